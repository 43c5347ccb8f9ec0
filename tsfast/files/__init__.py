"""Private: reading users' tables, and saved models."""

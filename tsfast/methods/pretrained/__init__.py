"""The small net that ships with the package, and its further training on a user's data."""

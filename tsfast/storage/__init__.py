"""Saved and pickled models. docs/saving.md gives the format."""

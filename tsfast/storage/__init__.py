"""Saved and pickled models. docs/format.md gives the format."""

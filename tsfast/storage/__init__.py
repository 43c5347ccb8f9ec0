"""Saves, pickles and opens models. docs/format.md gives the format."""

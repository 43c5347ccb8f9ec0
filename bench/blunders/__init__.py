"""Counts the default's blunders on made-up ordinary series whose noise-free future is known."""

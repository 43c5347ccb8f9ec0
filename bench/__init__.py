"""Benchmarks of speed and accuracy. Run them from the root of a clone: see the Makefile."""

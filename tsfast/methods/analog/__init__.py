"""Forecasting by analogues: what followed similar windows of the past."""

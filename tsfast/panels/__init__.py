"""Forecasts and backtests of many series at once."""

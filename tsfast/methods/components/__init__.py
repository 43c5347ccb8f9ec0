"""Splits a series, or its forecast, into a trend, seasons and the effects of what was known."""

"""Pairs a fit with its data, keeps it up to date, and turns it into forecasts."""

"""Forecasts of tops and bottoms."""

"""Fits that are made of other fits."""

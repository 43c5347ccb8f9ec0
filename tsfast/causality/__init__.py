"""Convergent cross mapping: whether one series drives another."""

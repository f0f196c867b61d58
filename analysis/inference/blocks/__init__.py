"""Fitting and ranking noise blocks by their distance from the data."""

"""Predictions for the members of a set, from PineAPPL grids or from tables."""

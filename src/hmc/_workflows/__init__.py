"""Whole jobs, built from sets, ensembles and statistics."""

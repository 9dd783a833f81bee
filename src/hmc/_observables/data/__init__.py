"""Measurements: from the columns of a file to values and their covariance."""

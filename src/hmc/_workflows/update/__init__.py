"""Updating a Hessian set with new data, by drawing from the posterior itself."""

"""Reducing a set to a few eigenvectors, as mc2hessian and SMPDF do (arXiv:1505.06736, 1602.00005)."""

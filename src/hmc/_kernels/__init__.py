"""The compiled kernels, their NumPy twins, and the choice between them."""

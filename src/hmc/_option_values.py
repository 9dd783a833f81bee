"""The values that options take. The command line reads them before NumPy is imported."""

METHODS = ("mc1", "mc2", "symmetric", "log-symmetric", "watt-thorne")
LOG_RECIPES = ("smooth", "guarded", "paper")
SAMPLERS = ("random", "sobol", "antithetic", "matched", "calibrated")
PROBES = ("standard", "wide")
ESTIMATORS = ("asymmetric", "lhapdf", "percentile")
BACKENDS = ("cython", "numpy")
BAD_KNOTS = ("error", "drop", "sort")
MISSING_FLAVORS = ("drop", "zero")
WEIGHTINGS = ("giele-keller", "nnpdf")
ROLES = ("value", "uncorrelated", "correlated", "total", "matrix", "bin", "ignore")
UNITS = ("absolute", "percent", "fraction")
SCALINGS = ("data", "theory", "xfitter")
ORDERS = {"quadratic": "mc1", "linear": "symmetric"}  # each with its method
BAND_VIEWS = ("ratio", "absolute", "errors")
SCATTER_VIEWS = ("sigma", "ratio", "paper")

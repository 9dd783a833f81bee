"""Every kernel in plain NumPy: the reference for the compiled ones, and their stand-in.

The ``threads`` arguments are ignored here.
"""

from hmc._kernels.twin.anneal import anneal
from hmc._kernels.twin.calibrate import calibration_residuals
from hmc._kernels.twin.descent import descend
from hmc._kernels.twin.displace import displace, expand, feature_means
from hmc._kernels.twin.draw import normal_draws, normal_quantiles
from hmc._kernels.twin.error_formulas import ErrorFormulas
from hmc._kernels.twin.format import format_rows, write_replicas
from hmc._kernels.twin.interpolate import interpolate, mark_rows
from hmc._kernels.twin.parse import parse_rows
from hmc._kernels.twin.pointwise import PointCoupling, PointValues
from hmc._kernels.twin.product import add_product, pair_sums
from hmc._kernels.twin.reduce import accumulate, accumulate_replicas
from hmc._kernels.twin.scan import plain_lines
from hmc._kernels.twin.shape import match_residuals, shape_residuals

__all__ = [
    "ErrorFormulas",
    "PointCoupling",
    "PointValues",
    "accumulate",
    "accumulate_replicas",
    "add_product",
    "anneal",
    "arithmetic",
    "calibration_residuals",
    "descend",
    "displace",
    "expand",
    "feature_means",
    "format_rows",
    "instruction_set",
    "instruction_sets",
    "interpolate",
    "mark_rows",
    "match_residuals",
    "normal_draws",
    "normal_quantiles",
    "pair_sums",
    "parse_rows",
    "plain_lines",
    "shape_residuals",
    "write_replicas",
]


def instruction_sets() -> list[str]:
    return ["numpy"]


def instruction_set() -> str:
    return "numpy"


def arithmetic() -> str:
    """A name that is the same wherever the kernels round alike."""
    return "numpy"

"""Errors from plain arrays, such as summed event weights, with no set."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hmc._arguments import as_array, member_table
from hmc._errors import InputError, UsageError
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import CORE_TYPES, error_scheme, sigmas
from hmc._kernels.engine import Engine
from hmc._statistics.uncertainty import Estimate, Uncertainty, checked_weights, reshaped

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def uncertainty(
    values: ArrayLike,
    *,
    error_type: str,
    input_cl: float | None = None,
    cl: float | None = None,
    estimator: str = "asymmetric",
    weights: ArrayLike | None = None,
) -> Uncertainty:
    """`PDFSet.uncertainty` without the set.

    Parameters
    ----------
    values : array (members, ...)
        An observable on member 0, the error members or replicas, and then any variations. Sum event weights into
        bins first: errors taken event by event ignore that the PDFs move all events together. A bin
        that holds NaN or a masked value gets NaN.
    error_type : str
        The set's ErrorType: ``"hessian"``, ``"symmhessian"`` or ``"replicas"``, with variations such as ``"+as"``.
    input_cl : float, optional
        The set's ErrorConfLevel in per cent, such as 90 for CT's sets; one sigma by default.
    cl, estimator, weights : optional
        As for `PDFSet.uncertainty`.
    """
    array, engine = as_array("values", values, finite=False), Engine()
    if not array.ndim or len(array) < 2:
        raise UsageError(f"values need a first axis over two or more members, not shape {array.shape}")
    if str(error_type).partition("+")[0].strip().lower() not in CORE_TYPES:
        raise UsageError(f"error_type {error_type!r} is unknown; it must start with one of {', '.join(CORE_TYPES)}")
    sigmas(input_cl, engine, "input_cl")
    labels = Metadata({"ErrorType": error_type, "ErrorConfLevel": input_cl and float(input_cl)})
    labels.file = f"values of shape {array.shape}"
    try:
        scheme = error_scheme(labels, len(array), engine)
    except InputError as error:
        remedy = "the first axis must run over member 0 and then all the others, as error_type describes them"
        raise UsageError(f"{str(error).partition('; ')[0]}; {remedy}") from None
    if scheme.core == "replicas" and input_cl is not None and abs(input_cl - 68.27) > 0.5:
        raise UsageError("replicas have no confidence level of their own; to get errors at another level, give cl")
    table, shape = member_table("values", array, len(array), finite=False)
    return reshaped(
        Estimate(scheme, cl, estimator, checked_weights(weights, scheme, len(array)), engine).of(table), shape
    )

"""A measurement from the arguments of `chi2`: loaded data, or plain or masked arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._kernels.arrays import Array, Mask
from hmc._observables.data.experiment import Error, Experiment, MatrixRows, PointMatrix
from hmc._observables.data.measurement import Measurement
from hmc._statistics.covariance import checked_matrix


def _unmasked(name: str, given: Any) -> tuple[Array, Mask]:
    """The numbers, with 0 for the masked ones, and the mask."""
    if not np.ma.is_masked(given):
        array = as_array(name, given)
        return array, np.zeros(array.shape, bool)
    return as_array(name, given.filled(0)), np.ma.getmaskarray(given)


def _of_arrays(data: object, covariance: object, errors: object, systematics: object) -> Measurement:
    values, masked = _unmasked("data", data)
    if values.ndim != 1 or not values.size:
        raise UsageError(f"data need shape (points,), not {values.shape}")
    if covariance is None and errors is None:
        raise UsageError("χ² needs the data's covariance or their uncorrelated errors")
    if covariance is not None and (errors is not None or systematics is not None):
        raise UsageError("the covariance is the whole uncertainty, so it does not go with errors or systematics")
    points, none = len(values), np.zeros(len(values))
    sizes, without_error = _unmasked("errors", 0 if errors is None else errors)
    if sizes.shape not in ((), (points,)):
        raise UsageError(f"errors need shape ({points},), not {sizes.shape}")
    shifts, without_shift = _unmasked("systematics", np.zeros((points, 0)) if systematics is None else systematics)
    if shifts.ndim != 2 or len(shifts) != points:
        raise UsageError(f"systematics need shape ({points}, sources), not {shifts.shape}")
    masked, sizes, matrices = masked | without_error | without_shift.any(1), sizes + none, []
    if covariance is not None:
        matrix, gaps = _unmasked("covariance", covariance)
        if matrix.shape == (points, points):
            masked |= gaps.diagonal()
            if gaps[np.ix_(~masked, ~masked)].any():
                raise UsageError("the covariance is masked between points that are not masked themselves")
            matrix = matrix * np.outer(~masked, ~masked)
        matrices = [PointMatrix(checked_matrix("covariance", matrix, points), [MatrixRows(0, None)])]
    if (negative := (sizes < 0) & ~masked).any():
        raise UsageError(
            f"errors must not be negative, but that of point {negative.argmax()} is {sizes[negative][0]:g}"
        )
    sources = [Error(f"source {number}", shift, none) for number, shift in enumerate(shifts.T)]
    experiment = Experiment("data", values, np.ones(points, bool), [Error("error", sizes, none)], sources)
    whole = Measurement([experiment], matrices)
    return whole.without(masked) if masked.any() else whole


def as_measurement(
    data: Any, covariance: object = None, errors: object = None, systematics: object = None
) -> Measurement:
    """From the result of `load_data`, a list of them, or arrays. A point that is masked in any array is left out."""
    parts = [data] if isinstance(data, Measurement) else data
    if not (isinstance(parts, list | tuple) and parts and all(isinstance(part, Measurement) for part in parts)):
        if isinstance(data, str) or hasattr(data, "__fspath__"):
            raise UsageError("data must be an array or the result of load_data, not a path")
        return _of_arrays(data, covariance, errors, systematics)
    if any(given is not None for given in (covariance, errors, systematics)):
        raise UsageError("loaded data have their own errors, so they do not go with covariance, errors or systematics")
    return Measurement.joined(parts)


def _masked_points(theory: Any, kept: Mask) -> tuple[Any, Mask]:
    """The theory for the points that stay, and which of the kept ones it masks."""
    if not np.ma.is_masked(theory) or theory.shape[-1:] not in ((kept.sum(),), kept.shape):
        return theory, np.zeros(kept.sum(), bool)
    own = theory if theory.shape[-1] == kept.sum() else theory[..., kept]
    mask = np.ma.getmaskarray(own).reshape(-1, own.shape[-1])
    if (partly := mask.any(0) & ~mask.all(0)).any():
        raise UsageError(f"the theory masks point {partly.argmax()} in some rows only; mask it in all, or in none")
    return np.ma.getdata(own)[..., ~mask[0]], mask[0]


def without_masked(theory: Any, data: Measurement, several: bool) -> tuple[Any, Measurement]:
    """Both, less the points that the theory masks. With `several`, there is a theory for each experiment."""
    rows = [one.kept for one in data.experiments] if several else [data.kept]
    theories, masks = zip(*map(_masked_points, theory if several else [theory], rows), strict=True)
    masked = np.concatenate(masks)
    return list(theories) if several else theories[0], data.without(masked) if masked.any() else data

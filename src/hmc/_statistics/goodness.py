"""χ² and the measures derived from it in the paper's appendix."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError, positive_number
from hmc._kernels.arrays import Array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def _covariance(
    points: int, covariance: ArrayLike | None, errors: ArrayLike | None, systematics: ArrayLike | None
) -> Array:
    if covariance is None and errors is None:
        raise UsageError("χ² needs the data's covariance or their uncorrelated errors")
    if covariance is not None and (errors is not None or systematics is not None):
        raise UsageError("the covariance is the whole uncertainty, so it does not go with errors or systematics")
    total = np.zeros((points, points))
    if covariance is not None:
        matrix = as_array("covariance", covariance)
        if matrix.shape != total.shape:
            raise UsageError(f"the covariance needs shape {total.shape}, not {matrix.shape}")
        size = np.sqrt(abs(np.outer(matrix.diagonal(), matrix.diagonal())))
        if (abs(matrix - matrix.T) > 1e-4 * size).any():
            raise UsageError("the covariance matrix is not symmetric")
        total += (matrix + matrix.T) / 2
    if errors is not None:
        s = as_array("errors", errors)
        if s.shape not in ((), (points,)) or s.min() < 0:
            raise UsageError(f"errors must be {points} numbers, none negative")
        total[np.diag_indices(points)] += s * s
    if systematics is not None:
        beta = as_array("systematics", systematics)
        if beta.ndim != 2 or len(beta) != points:
            raise UsageError(f"systematics need shape ({points}, sources), not {beta.shape}")
        total += beta @ beta.T
    return total


def chi2_against(
    data: ArrayLike, covariance: ArrayLike | None, errors: ArrayLike | None, systematics: ArrayLike | None
) -> Callable[[Array], Array]:
    """A function from predictions (rows, points) to their χ²."""
    measured = as_array("data", data)
    if measured.ndim != 1 or not measured.size:
        raise UsageError(f"data need shape (points,), not {measured.shape}")
    try:
        whitener = np.linalg.inv(np.linalg.cholesky(_covariance(len(measured), covariance, errors, systematics))).T
    except np.linalg.LinAlgError:
        raise UsageError("the data's covariance is not positive definite; is an error zero?") from None
    step = max(1, 2**20 // len(measured))

    def measure(rows: Array) -> Array:
        result = np.empty(len(rows))
        for start in range(0, len(rows), step):
            pulls = (rows[start : start + step] - measured) @ whitener
            result[start : start + step] = (pulls * pulls).sum(1)
        return result

    return measure


def chi2(
    theory: ArrayLike,
    data: ArrayLike,
    *,
    covariance: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    systematics: ArrayLike | None = None,
) -> Array:
    """χ² of each prediction against the data.

    With errors s and systematics β this is the paper's χ²_D + χ²_λ, Eqs. (31) to (33), at the nuisance
    parameters λ that minimise it, which equals the χ² with covariance diag(s²) + ββᵀ.

    Parameters
    ----------
    theory : array (..., points)
    data : array (points,)
    covariance : array (points, points)
    errors : array (points,)
        Uncorrelated, in the data's units.
    systematics : array (points, sources)
        The shift of each point for one sigma of each source, in the data's units.

    Returns
    -------
    array (...)
    """
    predicted, measure = as_array("theory", theory), chi2_against(data, covariance, errors, systematics)
    if predicted.shape[-1:] != np.shape(data):
        raise UsageError(f"theory needs shape (..., {np.size(data)}), not {predicted.shape}")
    return measure(predicted.reshape(-1, predicted.shape[-1])).reshape(predicted.shape[:-1])[()]


def equivalent_gaussian(chi2: ArrayLike, points: ArrayLike) -> Array:
    """The paper's Sₙ: the standard normal variable with the same cumulative probability as χ².

    It is computed exactly, where CT fits use an approximation to it. The arguments broadcast.
    """
    from scipy import special

    value, count = np.broadcast_arrays(as_array("chi2", chi2), as_array("points", points))
    if (value < 0).any() or (count <= 0).any():
        raise UsageError("χ² must not be negative, and the number of points must be positive")
    a, z = count / 2, value / 2
    above = special.gammaincc(a, z)
    # Where the tail underflows, its logarithm follows from the first terms of the continued fraction.
    far = np.maximum(z, a + 1)
    fraction = far + 41 - a
    for n in range(20, 0, -1):
        fraction = far + 2 * n - 1 - a - n * (n - a) / fraction
    log_far = a * np.log(far) - far - special.gammaln(a) - np.log(abs(fraction))
    log_above = np.where(above > 1e-290, np.log(np.maximum(above, 1e-300)), log_far)
    # Likewise for the lower tail, which noiseless pseudo-data reach.
    below, near = special.gammainc(a, z), np.where(z < a, z, 0.0)
    fraction = a + 40
    for n in range(20, 0, -1):
        fraction = a + 2 * n - 2 - (a + n - 1) * near / (a + 2 * n - 1 + n * near / fraction)
    log_near = special.xlogy(a, near) - near - special.gammaln(a) - np.log(abs(fraction))
    log_below = np.where(below > 1e-290, np.log(np.maximum(below, 1e-300)), log_near)
    return np.where(above > 0.5, special.ndtri_exp(log_below), -special.ndtri_exp(log_above))[()]


def tier2_penalty(chi2: ArrayLike, points: ArrayLike, power: float = 16) -> Array:
    """The paper's P = Σₙ Sₙ^p·θ(Sₙ), Eq. (34).

    With one number of points, χ² is that experiment's. With several, its last axis runs over the experiments.
    """
    terms = np.maximum(equivalent_gaussian(chi2, points), 0) ** positive_number("power", power)
    return terms.sum(-1) if np.ndim(points) else terms

"""The measures that the paper's appendix derives from χ²."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError, positive_number
from hmc._kernels.arrays import Array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def equivalent_gaussian(chi2: ArrayLike, points: ArrayLike) -> Array:
    """The paper's Sₙ: the standard normal variable with the same cumulative probability as χ².

    It is computed exactly, where CT fits use an approximation to it. The arguments broadcast.

    Parameters
    ----------
    chi2 : float or array
    points : int or array
        The number of data points.

    Returns
    -------
    array
        With the broadcast shape of the arguments.

    Examples
    --------
    >>> import hmc
    >>> hmc.equivalent_gaussian([100.0, 150.0], 100).round(2)
    array([0.05, 3.12])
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

    Parameters
    ----------
    chi2 : array (...) or (..., experiments)
    points : int or array (experiments,)
    power : float
        The exponent p.

    Returns
    -------
    array
        With the shape of `chi2`, less any axis of experiments.

    Examples
    --------
    >>> import hmc
    >>> hmc.tier2_penalty([[90.0, 30.0]], [100, 20]).round(1)
    array([512.3])
    """
    terms = np.maximum(equivalent_gaussian(chi2, points), 0) ** positive_number("power", power)
    return terms.sum(-1) if np.ndim(points) else terms

"""Normal draws. Recorded seeds rely on every operation here: none may change."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array


def _log(x: Array) -> Array:
    """ln x from the four basic operations, since NumPy's own differs between processors."""
    half, power = np.frexp(x)
    high = 2 * half > 1.4142135623730951
    m, e = np.where(high, half, 2 * half), np.where(high, power, power - 1)
    s = (m - 1) / (m + 1)
    z = s * s
    return e * 0.6931471805599453 + 2 * (s + s * z * np.polyval([1 / k for k in range(21, 1, -2)], z))


def normal_quantiles(values: Array, ratios: Array) -> None:
    """Replace probabilities by their normal quantiles, with Wichura's AS 241."""

    def rational(piece: int, r: Array) -> Array:
        above, below = ratios.reshape(3, 2, 8)[piece]
        return np.polyval(above, r) / np.polyval(below, r)

    q = values - 0.5
    outer = abs(q) > 0.425
    r = np.sqrt(-_log(np.maximum(np.minimum(values[outer], 1 - values[outer]), 2.0**-1000)))
    values[:] = q * rational(0, 0.180625 - q * q)
    values[outer] = np.copysign(np.where(r > 5, rational(2, r - 5), rational(1, r - 1.6)), q[outer])


def normal_draws(seed: int, stream: int, first: int, ratios: Array, out: Array, threads: int) -> None:
    """Fill row k with the draws of replica first + k.

    Eigenvector i takes word i mod 4 of Philox4x64-10 with key (seed, stream) and counter (replica, i div 4, 0, 0).
    """
    rows, dimension = out.shape
    for i in range(0, dimension, 4):
        # NumPy steps the counter before each block.
        generator = np.random.Philox(counter=(first + (i // 4 << 64) - 1) % 2**256, key=seed + (stream << 64))
        values = ((generator.random_raw(4 * rows) >> np.uint64(12)) + 0.5) * 2.0**-52
        normal_quantiles(values, ratios)
        out[:, i : i + 4] = values.reshape(rows, 4)[:, : dimension - i]

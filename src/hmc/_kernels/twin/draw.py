"""Normal draws. Recorded seeds rely on every operation here: none may change."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array

# Wichura's algorithm AS 241: three ratios of polynomials, each numerator then denominator, highest power first.
_RATIOS = np.array([
    2.5090809287301226727e3, 3.3430575583588128105e4, 6.7265770927008700853e4, 4.5921953931549871457e4,
    1.3731693765509461125e4, 1.9715909503065514427e3, 1.3314166789178437745e2, 3.3871328727963666080,
    5.2264952788528545610e3, 2.8729085735721942674e4, 3.9307895800092710610e4, 2.1213794301586595867e4,
    5.3941960214247511077e3, 6.8718700749205790830e2, 4.2313330701600911252e1, 1.0,
    7.74545014278341407640e-4, 2.27238449892691845833e-2, 2.41780725177450611770e-1, 1.27045825245236838258,
    3.64784832476320460504, 5.76949722146069140550, 4.63033784615654529590, 1.42343711074968357734,
    1.05075007164441684324e-9, 5.47593808499534494600e-4, 1.51986665636164571966e-2, 1.48103976427480074590e-1,
    6.89767334985100004550e-1, 1.67638483018380384940, 2.05319162663775882187, 1.0,
    2.01033439929228813265e-7, 2.71155556874348757815e-5, 1.24266094738807843860e-3, 2.65321895265761230930e-2,
    2.96560571828504891230e-1, 1.78482653991729133580, 5.46378491116411436990, 6.65790464350110377720,
    2.04426310338993978564e-15, 1.42151175831644588870e-7, 1.84631831751005468180e-5, 7.86869131145613259100e-4,
    1.48753612908506148525e-2, 1.36929880922735805310e-1, 5.99832206555887937690e-1, 1.0,
])  # fmt: skip


def _log(x: Array) -> Array:
    """ln x from the four basic operations, since NumPy's own differs between processors."""
    half, power = np.frexp(x)
    high = 2 * half > 1.4142135623730951
    m, e = np.where(high, half, 2 * half), np.where(high, power, power - 1)
    s = (m - 1) / (m + 1)
    z = s * s
    return e * 0.6931471805599453 + 2 * (s + s * z * np.polyval([1 / k for k in range(21, 1, -2)], z))


def normal_quantiles(values: Array) -> None:
    """Replace probabilities by their normal quantiles, with Wichura's AS 241."""

    def rational(piece: int, r: Array) -> Array:
        above, below = _RATIOS.reshape(3, 2, 8)[piece]
        return np.polyval(above, r) / np.polyval(below, r)

    q = values - 0.5
    outer = abs(q) > 0.425
    r = np.sqrt(-_log(np.maximum(np.minimum(values[outer], 1 - values[outer]), 2.0**-1000)))
    values[:] = q * rational(0, 0.180625 - q * q)
    values[outer] = np.copysign(np.where(r > 5, rational(2, r - 5), rational(1, r - 1.6)), q[outer])


def normal_draws(seed: int, stream: int, first: int, out: Array, threads: int) -> None:
    """Fill row k with the draws of replica first + k.

    Eigenvector i takes word i mod 4 of Philox4x64-10 with key (seed, stream) and counter (replica, i div 4, 0, 0).
    """
    rows, dimension = out.shape
    for i in range(0, dimension, 4):
        # NumPy steps the counter before each block.
        generator = np.random.Philox(counter=(first + (i // 4 << 64) - 1) % 2**256, key=seed + (stream << 64))
        values = ((generator.random_raw(4 * rows) >> np.uint64(12)) + 0.5) * 2.0**-52
        normal_quantiles(values)
        out[:, i : i + 4] = values.reshape(rows, 4)[:, : dimension - i]

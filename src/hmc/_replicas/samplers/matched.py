"""The `matched` sampler: draws adjusted until their sample moments are those of the normal distribution.

Let Z hold Rᵢ and (Rᵢ² − 1)/√2. In the limit of many replicas it has mean 0 and covariance 1, and any
`mc1` displacement is d = Z·c. Giving the sample exactly those moments thus fixes the mean, the variance
and the correlations of everything linear in the PDFs. The freedom that is left goes to the shape of
d at a sample of the set's knots, which is what the one-sided deviations depend on.

Only the kernels' products and correctly rounded operations are used, so a seed gives the same bits
for any thread count.
"""

from __future__ import annotations

import numpy as np

from hmc._errors import warn
from hmc._kernels.arrays import QUADRATIC, SPACE_LINEAR, Array, Hessian, Shape, Squares, TermTable, padded
from hmc._kernels.engine import Engine
from hmc._kernels.twin.shape import ROOT_HALF, standardised
from hmc._replicas.hessian import HessianSet
from hmc._replicas.samplers import basic
from hmc._replicas.samplers.minimise import minimise

_PROBES = 800
SHARPNESS = 4.0  # of the smooth stand-in for the sign of d
_SHAPE_WEIGHT = 100.0
_TUNING_STEPS = 1000  # for 100 replicas; more replicas get fewer, since they start closer
_MOST_TUNED = 5000
_LONGEST_SUM = 8192
_EXACT = 1e-24  # a sum of squares, so each moment is right to 1e-12


def knot_coefficients(hessian: HessianSet, pairs: bool, scale: float, seed: int, stream: int, engine: Engine) -> Array:
    """The aᵢ and the bᵢ (2·eigenvectors, probes) at a random sample of the knots that matter most."""
    x, central = np.repeat(hessian.layout.knots[0], len(hessian.layout.pids)), hessian.values[0]
    bulk = np.flatnonzero((x >= 1e-4) & (x <= 0.5) & (central > 1e-4))
    pool = bulk if len(bulk) >= 100 else np.arange(len(x))
    values = hessian.clipped(pool[basic.shuffled(len(pool), seed, stream, engine)[:_PROBES]])
    dimension = (len(values) - 1) // (1 + pairs)
    term_table = TermTable.empty(2 * dimension, values.shape[1])
    engine.kernels.expand(Hessian(values, pairs, hessian.floor, QUADRATIC, SPACE_LINEAR, scale), term_table, 1)
    return term_table.matrix()[1:]


def probe_knots(hessian: HessianSet, pairs: bool, scale: float, seed: int, stream: int, engine: Engine) -> Array:
    """The same as unit vectors c."""
    coefficients = knot_coefficients(hessian, pairs, scale, seed, stream, engine)
    c = coefficients * np.repeat([1, scale / ROOT_HALF], len(coefficients) // 2)[:, None]
    length = np.sqrt((c * c).sum(0))
    return c[:, length > 0] / length[length > 0]


def _shape_at(probes: Array, seed: int, stream: int, engine: Engine) -> Shape:
    """With the values that ⟨d·|d|⟩ and ⟨sign d⟩ have at the probes for very many replicas."""
    count = probes.shape[1]
    shape = Shape(
        TermTable.of(probes), TermTable.of(probes.T), np.zeros((2, padded(count))), SHARPNESS, _SHAPE_WEIGHT / count
    )

    def batch(number: int) -> Array:
        # Both averages are odd in d, so ± pairs of draws cancel most of the noise.
        half = basic.random(125, len(probes) // 2, seed, basic.REFERENCE_STREAM + stream, engine, 125 * number)
        averages = np.empty_like(shape.limits)
        engine.kernels.shape_residuals(standardised(np.vstack([half, -half])), shape, averages)
        return averages[:, :count]

    shape.limits[:, :count] = np.mean(engine.map(batch, range(200)), 0)
    return shape


class _MomentLoss:
    """The sum of squares to minimise, and its gradient."""

    def __init__(self, count: int, dimension: int, probes: int, engine: Engine) -> None:
        self.kernels, self.threads = engine.kernels, engine.threads
        self.squares = Squares.empty(count, dimension, probes)
        # Where not all can be matched, each draw's own moments come first. Otherwise the draws would
        # all become ±1, which removes the covariances of their squares along with the variances.
        self.weights = 1 + np.eye(2 * dimension) * (0 if count > 2 * dimension + 1 else 200)
        # The size that the largest of this many normal draws typically has.
        largest = np.array([1 - 0.5 / max(count * dimension, 500)])
        engine.kernels.normal_quantiles(largest)
        self.bound = float(largest[0])

    def __call__(self, draws: Array, shape: Shape | None = None) -> tuple[float, Array]:
        squares, gradient = self.squares, np.empty(draws.shape)
        self.kernels.match_residuals(draws, self.weights, self.bound, shape, squares, gradient, self.threads)
        value = 4 * squares.means.sum() + squares.covariances.sum() + squares.outliers.sum() / len(draws)
        return value if shape is None else value + shape.weight * squares.shapes.sum(), gradient


def matched(count: int, dimension: int, seed: int, stream: int, engine: Engine, probes: Array) -> Array:
    """Draws with exact moments, and with the right shape of d, Eq. (24), at the probes."""
    draws = basic.random(count, dimension, seed, stream, engine)
    mismatch = _MomentLoss(count, dimension, probes.shape[1], engine)
    # NumPy before 2.3 sums longer arrays in another order than the kernel, and seeds were recorded with both.
    summing = engine if draws.size <= _LONGEST_SUM else engine.using("numpy")
    if probes.size and 1 < count <= _MOST_TUNED:
        shape = _shape_at(probes, seed, stream, engine)
        steps = min(_TUNING_STEPS, 100 * _TUNING_STEPS // count)
        draws, _ = minimise(lambda r: mismatch(r, shape), draws, steps, summing, _EXACT)
    if count > 2 * dimension + 1:  # with fewer, the conditions outnumber the draws
        exact, left = minimise(mismatch, draws, 4000, summing, _EXACT)
        if left <= _EXACT:
            return exact
    reached = "covariances" if count > dimension else "variances"
    warn(
        f"{count} replicas are too few to match all moments of {dimension} eigenvectors (about "
        f"{2 * dimension + 8} "
        f"are needed); the draws have exact means and {reached}, and the rest is as close as it gets"
    )
    return basic.whitened(draws - draws.mean(0), count - 1 if count > dimension else 1) if count > 1 else 0 * draws

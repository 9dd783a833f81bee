"""A few draws that stand for a whole posterior, as those of the `matched` sampler do for the prior.

Their features get the posterior's mean and covariance, which fixes the variances and correlations of everything
linear in the PDFs, and the mean χ². The freedom that is left goes to the shape at some of the set's knots.
"""

from __future__ import annotations

import math

import numpy as np

from hmc._errors import warn
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._kernels.twin.shape import soft_sign
from hmc._replicas.posterior.model import features
from hmc._replicas.posterior.posterior import Posterior
from hmc._replicas.samplers.basic import shuffled
from hmc._replicas.samplers.matched import SHARPNESS
from hmc._replicas.samplers.minimise import minimise
from hmc._statistics.cholesky import roots
from hmc._statistics.resampling import even_steps

_MOST_TUNED = 5000
_PROBES = 256
_SHAPE_WEIGHT = 100.0
_SHAPE_STEPS, _MOMENT_STEPS = 120, 300  # for 100 replicas; more replicas get fewer, since they start closer
_CLOSE = 1e-12  # a sum of squares


class _PosteriorLoss:
    """The sum of squares to minimise, and its gradient, in coordinates y in which the posterior's R is white."""

    def __init__(self, moments: tuple[Array, Array], sample: Array, probes: Array, engine: Engine) -> None:
        (self._mean, covariance), self._engine, self._dimension = moments, engine, sample.shape[1]
        self._quadratic, d = len(self._mean) > self._dimension, self._dimension
        root, self._whitener = roots(covariance + 1e-13 * np.diag(covariance.diagonal()))
        self._root = root[:d, :d]
        probes = engine.product(root.T, probes[: len(root), :_PROBES])
        length = np.sqrt((probes * probes).sum(0))
        self._probes = probes[:, length > 0] / length[length > 0]
        z = self._white(sample)
        self._low, self._high = z.min(0), z.max(0)
        parts = np.array_split(z, 48)
        self._shape = np.mean([self._averages(engine.product(part, self._probes))[0] for part in parts], 0)
        self._shape[0] = 1

    def coordinates(self, draws: Array) -> Array:
        """From R to y."""
        d = self._dimension
        return self._engine.product(draws - self._mean[:d], self._whitener[:d, :d])

    def draws(self, y: Array) -> Array:
        """From y to R."""
        return self._mean[: self._dimension] + self._engine.product(y, self._root.T)

    def _white(self, draws: Array) -> Array:
        return self._engine.product(features(draws, self._quadratic) - self._mean, self._whitener)

    @staticmethod
    def _averages(d: Array) -> tuple[Array, Array, Array]:
        """⟨d²⟩, ⟨d·|d|⟩ and ⟨sign d⟩, which decide the one-sided errors; then what their slopes need."""
        size, (sign, root) = abs(d), soft_sign(d, SHARPNESS)
        return np.stack([np.einsum("kp,kp->p", d, d), np.einsum("kp,kp->p", d, size), sign.sum(0)]) / len(d), size, root

    def __call__(self, y: Array, shape: bool) -> tuple[float, Array]:
        product, count, draws = self._engine.product, len(y), self.draws(y)
        z = self._white(draws)
        mean, excess = z.mean(0), product(z.T, z) / count - np.eye(z.shape[1])
        beyond = z - z.clip(self._low, self._high)  # no draw is to be more extreme than any in the sample
        value = 4 * (mean * mean).sum() + (excess * excess).sum() + (beyond * beyond).sum()
        by_z = (8 * mean + 4 * product(z, excess)) / count + 2 * beyond
        if shape and self._probes.size:
            d, weight = product(z, self._probes), _SHAPE_WEIGHT / self._probes.shape[1]
            averages, size, root = self._averages(d)
            residual = averages - self._shape
            # Where not all covariances can be matched, the PDFs' own variances come first.
            stress = 1 if count > z.shape[1] + 1 else 100
            slope = (
                d * (2 * stress * residual[0])
                + size * (2 * residual[1])
                + root * root * root * (SHARPNESS * residual[2])
            )
            value += weight * (stress * (residual[0] ** 2).sum() + (residual[1:] ** 2).sum())
            by_z += product(slope, self._probes.T) * (2 * weight / count)
        by_phi, d = product(by_z, self._whitener.T), self._dimension
        by_draws = by_phi[:, :d] + 2 * draws * by_phi[:, d:] if self._quadratic else by_phi
        return value, product(by_draws, self._root)


def _in_proportion(posterior: Posterior, count: int, seed: int) -> tuple[Array, Array]:
    """Some of the sample, with each mode's share as nearly as whole numbers can give it.

    Also as much of the sample as has just those shares. Tuning to that moves no draw into a gap between modes.
    """
    order = shuffled(len(posterior.sample), seed, 0, posterior.model.engine)
    counts = np.bincount(even_steps(posterior.shares, count))
    places = [(np.flatnonzero(posterior.labels[order] == mode), n) for mode, n in enumerate(counts) if n]
    most = min(len(own) / n for own, n in places)
    few, many = (np.concatenate([own[: round(n * times)] for own, n in places]) for times in (1, most))
    return posterior.sample[order[np.sort(few)]], posterior.sample[np.sort(order[many])]


def representative(posterior: Posterior, count: int, seed: int, quadratic: bool, probes: Array) -> Array:
    """Draws (count, D). `probes` has the coefficients of R and R² at some knots, one column for each."""
    if not 1 < count <= _MOST_TUNED:
        return posterior.draws(count, seed)
    draws, sample = _in_proportion(posterior, count, seed)
    moments = posterior.moments(quadratic, sample)
    engine = posterior.model.engine
    mismatch = _PosteriorLoss(moments, sample, probes, engine)
    y, fewer, needed = mismatch.coordinates(draws), math.sqrt(min(1, 100 / count)), len(moments[0]) + 2
    y, _ = minimise(lambda y: mismatch(y, True), y, int(_SHAPE_STEPS * fewer), engine, _CLOSE)
    if count >= needed:
        y, _ = minimise(lambda y: mismatch(y, False), y, int(_MOMENT_STEPS * fewer), engine, _CLOSE)
    else:
        warn(
            f"{count} replicas are too few to match all moments of {draws.shape[1]} eigenvectors (about "
            f"{needed + 6} are needed); the PDFs' errors come first, and the rest is as close as it gets"
        )
    return mismatch.draws(y)

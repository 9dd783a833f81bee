"""n sums of replicas with their exact mean, their covariance in the n − 1 leading directions, and a like shape.

With B an orthonormal basis of those directions in the space of replicas, the blends are mean + √(n/N)·O·B·f for any
O whose columns are orthonormal and add up to zero. O starts as the one that brings the blends closest to the best
subset, and is then turned until the skewness, the kurtosis and the score's shares are the prior's.
"""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._replicas.compression.exact import ExactEngine
from hmc._replicas.compression.score import EDGES, Score, intervals
from hmc._replicas.samplers.minimise import minimise
from hmc._statistics.bases import nearest_orthonormal, orthonormal_rows

_ITERATIONS, _STEPS = 6, 80
_SKEWNESS, _KURTOSIS, _STIFFNESS = 1.0, 1.0, 0.03  # weights beside the score's
_BLUR = 0.15  # an interval's edges are smoothed over this many σ to either side


def _leading_directions(z: Array, subset: Indices, engine: Engine) -> Array:
    """B, by subspace iteration. It has fewer than n − 1 rows if the replicas span fewer directions."""
    transposed, projected = np.ascontiguousarray(z.T), z[subset[1:]]
    is_exact = isinstance(engine, ExactEngine)
    for _ in range(_ITERATIONS):
        basis = engine.product(projected, transposed)
        basis = orthonormal_rows(basis - basis.mean(1, keepdims=True), 1e-6 if is_exact else 1e-9, is_exact)[0]
        projected = engine.product(basis, z)
    return basis - basis.mean(1, keepdims=True)


class _Shape:
    """The weighted squared residuals of the shapes, and their gradient by a nearly orthonormal O."""

    def __init__(self, z: Array, projected: Array, score: Score, n: int, engine: Engine) -> None:
        self.engine, self.identity = engine, np.eye(len(projected))
        tuned = z.shape[1] - score.z.shape[1]  # the score's points come last
        self.scored, self.edges = slice(tuned, None), np.sqrt(n / (n - 1)) * np.array(EDGES)[:, None, None]
        self.shares, self.share_weights = (
            part[4].reshape(1 + len(EDGES), -1) for part in (score.wanted, score.weights)
        )
        self.forward = projected / np.maximum(np.sqrt((projected * projected).sum(0) / n), 1e-12)
        self.backward = np.ascontiguousarray(self.forward.T)
        square, shrink = z * z, (1 - 1 / n) / (1 - 1 / len(z))  # the score's moments are in units of σ with n − 1
        self.third, self.fourth = (
            (square * z).mean(0) / (shrink * np.sqrt(shrink)),
            (square * square).mean(0) / (shrink * shrink),
        )
        plain = [np.full(tuned, _SKEWNESS / tuned), _KURTOSIS / tuned / np.square(self.fourth[:tuned])]
        self.weights = np.hstack([plain, np.square(score.weights[2:4])])

    def _intervals(self, y: Array) -> tuple[float, Array]:
        """The score's term for the shares in intervals, and its gradient by y."""
        t = ((self.edges - y) / _BLUR).clip(-1, 1)
        slope = 1 - t * t
        residual = (intervals(0.5 + (t * (2 + slope)).mean(1) / 4) - self.shares) * self.share_weights
        by_below = -np.diff(residual * self.share_weights, axis=0)
        by_t = by_below * (-1.5 / _BLUR)
        is_exact = isinstance(self.engine, ExactEngine)  # einsum fuses its operations on some processors
        return (residual * residual).sum(), (by_t[:, None] * slope).sum(0) if is_exact else np.einsum(
            "ej,ekj->kj", by_t, slope
        )

    def __call__(self, a: Array) -> tuple[float, Array]:
        product = self.engine.product
        excess = product(a.T, a) - self.identity
        y = product(a - product(a, excess) / 2, self.forward)  # O, orthonormal to first order in the excess
        square = y * y
        third, fourth = (square * y).mean(0) - self.third, (square * square).mean(0) - self.fourth
        by_third, by_fourth = self.weights[0] * third, self.weights[1] * fourth
        value = (by_third * third + by_fourth * fourth).sum() + _STIFFNESS * (excess * excess).sum()
        by_y, (extra, by_scored) = square * (6 * by_third + 8 * by_fourth * y), self._intervals(y[:, self.scored])
        by_y[:, self.scored] += by_scored
        by_o = product(by_y, self.backward) / len(y)
        mixed = product(a.T, by_o)
        slope = by_o - product(by_o, excess) / 2 + product(a, 4 * _STIFFNESS * excess - (mixed + mixed.T) / 2)
        return value + extra, slope - slope.mean(0)


def _orthonormal(a: Array, engine: Engine) -> Array:
    """The nearest O, completed if `a` lacks a direction."""
    rows = np.vstack([np.ones(len(a)), nearest_orthonormal(a - a.mean(0), engine).T, np.eye(len(a))])
    return np.ascontiguousarray(orthonormal_rows(rows, 1e-6, isinstance(engine, ExactEngine))[0][1 : 1 + a.shape[1]].T)


def blends(score: Score, tuned: Array, subset: Indices, engine: Engine) -> Array:
    """The matrix (n, replicas) that gives the blends' distances from the mean. Each row adds up to zero."""
    n, scored = len(subset), score.z[1:] - score.z[1:].mean(0)
    z = np.hstack([tuned, scored / scored.std(0)])
    basis = _leading_directions(np.hstack([z, score.whitened(scored)]), subset, engine)
    shape = _Shape(z, engine.product(basis, z), score, n, engine)
    transposed, _ = minimise(shape, _orthonormal(basis[:, subset].T, engine), _STEPS, engine)
    return Engine(*engine).product(_orthonormal(transposed, engine), basis) * np.sqrt(n / len(z))

"""Improving a subset by simulated annealing, with the score's widths and shapes taken exactly.

Fitted replicas have outliers, and which of those a subset holds decides its kurtosis. No expansion about one subset
sees that far. Several chains cool together, and after each stretch the worst starts again from the best.
"""

from __future__ import annotations

import math

import numpy as np

from hmc._kernels.arrays import Array, Indices, SubsetCost
from hmc._kernels.engine import Engine
from hmc._kernels.threads import run_on_threads
from hmc._progress import tracked
from hmc._replicas.compression.score import Score

_CHAINS, _STRETCHES, _MOST_SWAPS = 8, 24, 30_000
_WARMEST, _COOLING = 0.008, 0.86  # in units of the score, for 100 replicas; and the factor for each stretch
_EXPONENTIAL = np.array([round(-math.log((k + 0.5) / 256), 4) for k in range(256)])


class _Annealing:
    """`plain` and `influences` are for the pool, as in `subset.py`."""

    def __init__(self, score: Score, pool: Indices, plain: Array, influences: Array, n: int, engine: Engine) -> None:
        self._score, self._pool, self._plain, self._influences, self._engine = score, pool, plain, influences, engine
        padding = [(0, 0), (0, -score.z.shape[1] % 8)]
        parts = score.z[1 + pool], np.array(score.wanted[1:4]), np.array(score.weights[1:4])
        z, wanted, weights = (np.ascontiguousarray(np.pad(part, padding), np.float32) for part in parts)
        pairs = (plain + engine.product(influences, influences.T)) / n**2
        self._cost = SubsetCost(pairs, np.zeros(len(pool)), z, wanted, weights)
        self._transposed = np.ascontiguousarray(influences.T, np.float32).astype(float)

    def judged(self, subsets: Indices) -> tuple[Array, Array]:
        """The exact costs, and for each subset what every replica would add to the part that `influences` miss."""
        residuals = self._score.term_residuals(1 + self._pool[subsets])
        costs = sum((residual * residual).sum(1) for residual in residuals) + np.array(
            [self._plain[np.ix_(own, own)].mean() for own in subsets]
        )
        rest = np.hstack([residuals[term] for term in (0, 4, 5)]) - [self._influences[own].mean(0) for own in subsets]
        return costs, self._engine.product(rest, self._transposed) / subsets.shape[1]

    def advance(self, subset: Indices, singles: Array, noise: np.ndarray, temperature: float) -> None:
        """A swap for each 64 random bits."""
        bits = [((noise >> np.uint64(shift)) & np.uint64(2**28 - 1)).astype(np.int64) for shift in (8, 36)]
        places, candidates = (own * size >> 28 for own, size in zip(bits, (len(subset), len(self._pool)), strict=True))
        limits = temperature * _EXPONENTIAL[noise.astype(np.uint8)]
        self._engine.kernels.anneal(self._cost._replace(singles=singles), places, candidates, limits, subset)


def annealed(
    score: Score, pool: Indices, plain: Array, influences: Array, start: Indices, generator: np.random.Philox
) -> Indices:
    """The best subset that is met, as places in the pool."""
    engine, n = score.engine, len(start)
    annealing = _Annealing(score, pool, plain, influences, n, engine)
    subsets, swaps, temperature = np.tile(start, (_CHAINS, 1)), min(_MOST_SWAPS, n * len(pool) // 2), _WARMEST * 100 / n
    (costs, singles), best = annealing.judged(subsets), start
    lowest = costs[0]
    for stretch in tracked(range(_STRETCHES), "rounds"):
        noise = generator.random_raw((_CHAINS, swaps))
        singles = singles * (stretch >= _STRETCHES // 3)  # a warm chain soon forgets where they were taken
        chains = [(subsets[k], singles[k], noise[k], temperature) for k in range(_CHAINS)]
        run_on_threads(lambda chain: annealing.advance(*chain), chains, engine.threads)
        (costs, singles), temperature = annealing.judged(subsets), temperature * _COOLING
        first, last = costs.argmin(), costs.argmax()
        if costs[first] < lowest:
            best, lowest = subsets[first].copy(), costs[first]
        subsets[last], singles[last] = subsets[first], singles[first]
    return best

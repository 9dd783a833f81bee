"""Choosing n distinct replicas whose statistics are those of all.

To first order, a subset's miss of any statistic is the mean of what its members add to it. So a weighted sum of
squared residuals is Σ K_rs over the pairs of chosen replicas, for one matrix K, and the effect of every possible swap
can be read off. The search starts by herding, and goes on by rounds of tabu search.

Outliers make the score's widths and shapes far from linear. So each round takes those terms about the subset at
hand, and ends with the exact score of its best ones. Where that is not enough, annealing follows.
"""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._progress import Advance, progress
from hmc._replicas.compression.anneal import annealed
from hmc._replicas.compression.score import Score
from hmc._replicas.samplers import basic

# The weights of the mean square residuals at the tuned points, beside the score, for 100 replicas.
_MEAN, _STD, _COVARIANCE = 25.0, 35.0, 5.0
_ROUNDS, _STEPS, _SHORTLIST, _FINALISTS = 6, 300, 128, 20
# Each annealing runs if the score is still above its first number, and takes that share of those weights.
_ANNEALINGS, _FEWEST_ANNEALED = ((0.08, 0.75), (0.1, 0.65), (0.1, 0.65), (0.1, 0.55)), 16
_POOL = 2000  # of a larger prior, the candidates are this many, or twice n


def _plain_matrix(z: Array, pool: Indices, engine: Engine) -> Array:
    """K for the means, widths, covariances and shapes at the tuned points."""
    points, own = z.shape[1], z[pool]
    features = (own * own - 1) * np.sqrt(_STD / (4 * points))
    overlap = engine.product(own, own.T) / points
    # The products of all pairs of points are never formed: their dot products are the squares of the overlaps.
    covariance = engine.product(z.T, z) / len(z)
    towards_all = (engine.product(own, covariance) * own).sum(1) / points**2
    pairs = overlap * overlap - towards_all - towards_all[:, None] + (covariance * covariance).mean()
    return engine.product(features, features.T) + _MEAN * overlap + _COVARIANCE * pairs


def _herded(matrix: Array, n: int, first: int) -> Indices:
    """From one replica on, always add the one that leaves the sum smallest."""
    chosen, cost = [first], matrix.diagonal().copy()
    for _ in range(n - 1):
        cost += 2 * matrix[chosen[-1]]
        cost[chosen[-1]] = np.inf
        chosen.append(int(cost.argmin()))
    return np.array(chosen)


def _tabu_search(matrix: Array, start: Indices, waits: Indices, advance: Advance) -> Indices:
    """The best subsets that are met.

    Each step makes the best swap, even if that is for the worse, and then bars both replicas for a few steps.
    """
    inside, half = start.copy(), matrix.diagonal() / 2
    pull = matrix[inside].sum(0)
    total, free_from = pull[inside].sum(), np.zeros(len(matrix), np.int64)
    taken = np.isin(np.arange(len(matrix)), inside)
    rows, met = matrix[inside], {np.sort(inside).tobytes(): total}
    for step, (wait_in, wait_out) in enumerate(waits.tolist()):
        barred = free_from > step
        leaving = np.where(barred[inside], np.inf, half[inside] - pull[inside])
        entering = np.where(barred | taken, np.inf, half + pull)
        places = leaving.argsort(kind="stable")[:_SHORTLIST]
        change = entering - rows[places]
        best = change.argmin(1)
        changes = change[np.arange(len(places)), best] + leaving[places]
        pick = changes.argmin()
        if np.isfinite(changes[pick]):
            place, new = places[pick], best[pick]
            old, total = inside[place], total + 2 * changes[pick]
            pull += matrix[new] - matrix[old]
            inside[place], rows[place], taken[old], taken[new] = new, matrix[new], False, True
            free_from[new], free_from[old] = step + 1 + wait_in, step + 1 + wait_out
            met[np.sort(inside).tobytes()] = total
        advance(1)
    finalists = sorted(met, key=met.__getitem__)[:_FINALISTS]
    return np.array([np.frombuffer(key, inside.dtype) for key in finalists])


def best_subset(score: Score, z: Array, n: int, seed: int, rough: bool = False, anneal: bool = False) -> Indices:
    """n rising rows of z, which holds the replicas' standardised values at the tuned points.

    A `rough` search, which is enough as a start for blends, stops after one round.
    """
    engine = score.engine
    order = basic.shuffled(len(z), seed, basic.COMPRESSION_STREAM, engine)
    pool = order[: max(_POOL, 2 * n)]
    influences = score.influences(1 + pool)
    # A random subset's score does not depend on n, but its plain squared residuals fall as 1/n.
    plain = _plain_matrix(z, pool, engine) * (n / 100)
    fixed = plain + engine.product(influences, influences.T)
    lengths = basic.shuffled(2 * _ROUNDS * _STEPS, seed, 1 + basic.COMPRESSION_STREAM, engine)
    waits = 1 + lengths.reshape(_ROUNDS, _STEPS, 2) % np.array([1 + min(n // 8, 8), 1 + min((len(pool) - n) // 4, 40)])
    latest = best = _herded(fixed, n, 0)
    lowest = np.inf
    waits = waits[:1] if rough else waits
    with progress(len(waits) * _STEPS, unit="swaps") as advance:
        for own_waits in waits:
            shapes = score.shape_influences(1 + pool, latest)
            finalists = _tabu_search(fixed + engine.product(shapes, shapes.T), latest, own_waits, advance)
            residuals = score.residuals(1 + pool[finalists])
            totals = (residuals * residuals).sum(1) + [plain[np.ix_(subset, subset)].mean() for subset in finalists]
            latest = finalists[totals.argmin()]
            if totals.min() < lowest:
                best, lowest = latest, totals.min()
    for number, (good_enough, share) in enumerate(_ANNEALINGS if anneal and n >= _FEWEST_ANNEALED else ()):
        if np.square(score.residuals(1 + pool[best][None])).sum() > good_enough:
            noise = np.random.Philox(key=seed + (2 + number + basic.COMPRESSION_STREAM << 64))
            best = annealed(score, pool, share * plain, influences, best, noise)
    return np.sort(pool[best])

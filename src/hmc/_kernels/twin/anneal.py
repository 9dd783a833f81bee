"""Annealing a subset of replicas."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array, Indices, Singles, SubsetCost

_HOPE = 0.1  # the share of the shapes' cost that one swap may be hoped to remove


def _shape_cost(cost: SubsetCost, n: int, means: Singles, change: Singles) -> tuple[float, Singles]:
    """The weighted squared residuals of the width, the skewness and the kurtosis, and the means of the four powers."""
    single = np.float32
    m1, m2, m3, m4 = moved = means + change * (single(1) / single(n))
    square = m1 * m1
    variance = abs(m2 - square) * (single(n) / single(n - 1)) + single(1e-8)
    width, inverse = np.sqrt(variance), single(1) / (variance * variance)
    skewness = (m3 - m1 * (3 * m2 - 2 * square)) * inverse * width
    kurtosis = (m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * square))) * inverse
    d1, d2, d3 = (np.array([width, skewness, kurtosis]) - cost.wanted) * cost.weights
    total = 0.0
    for part in (d1 * d1 + d2 * d2 + d3 * d3).reshape(-1, 8).sum(0).tolist():
        total += part
    return total, moved


def anneal(cost: SubsetCost, places: Indices, candidates: Indices, limits: Array, subset: Indices) -> None:
    """Put each candidate in turn in its place of the subset, if the cost rises by less than its limit."""
    square = cost.z * cost.z
    powers, pairs = np.stack([cost.z, square, square * cost.z, square * square], 1), cost.pairs
    means, pulls, shape, taken = np.zeros_like(powers[0]), cost.singles.copy(), 0.0, set(subset.tolist())
    with np.errstate(all="ignore"):
        for member in subset:
            shape, means = _shape_cost(cost, len(subset), means, powers[member])
            pulls += pairs[member]
        for place, new, limit in zip(places.tolist(), candidates.tolist(), limits.tolist(), strict=True):
            if new in taken:
                continue
            old = int(subset[place])
            change = 2 * (pulls[new] - pulls[old] - pairs[old, new]) + (pairs[new, new] + pairs[old, old])
            if change > limit + _HOPE * shape:
                continue
            after, moved = _shape_cost(cost, len(subset), means, powers[new] - powers[old])
            if change + (after - shape) < limit:
                means, shape, subset[place], taken = moved, after, new, taken - {old} | {new}
                pulls += pairs[new] - pairs[old]

"""Choosing knots: around thresholds, and for several sets at once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from hmc._errors import UsageError
from hmc._grids.layout import ROUNDING, Layout, Subgrid, all_flavors
from hmc._grids.resample import distinct
from hmc._kernels.arrays import Array


def thresholds(layout: Layout) -> list[float]:
    """The values of Q at which interpolation starts afresh."""
    return [float(sub.q[0]) for sub, _ in layout.patches[1:]]


def between(knots: Array, low: float, high: float) -> Array:
    """The two ends, and the knots that lie clearly between them."""
    return np.concatenate([[low], knots[(knots > low * (1 + ROUNDING)) & (knots < high * (1 - ROUNDING))], [high]])


def split_at(q: Array, cuts: Iterable[float]) -> list[Array]:
    """The Q knots of the subgrids between these thresholds."""
    edges = between(distinct(np.array([q[0], *cuts])), q[0], q[-1])
    pieces = [between(q, low, high) for low, high in itertools.pairwise(edges)]
    # With only two Q knots, LHAPDF would fall back to linear interpolation in x too.
    return [
        np.insert(p, 1, float(f"{math.sqrt(p[0] * p[1]):.8e}")) if len(p) == 2 < len(pieces) + 1 else p for p in pieces
    ]


def _thinned(candidates: Array, lists: list[Array]) -> Array:
    """Some of the candidates, with both ends: everywhere about as dense as the densest of the lists is there."""

    def spacing(at: float) -> float:
        above = [min(max(int(np.searchsorted(knots, at)), 1), len(knots) - 1) for knots in lists]
        return min(math.log(knots[i] / knots[i - 1]) for knots, i in zip(lists, above, strict=True))

    def apart(low: float, high: float, share: float) -> bool:
        return math.log(high / low) >= share * spacing(math.sqrt(low * high))

    kept = [candidates[0]]
    for knot in candidates[1:-1]:
        if apart(kept[-1], knot, 0.6) and apart(knot, candidates[-1], 0.3):
            kept.append(knot)
    return np.array([*kept, candidates[-1]])


def common_layout(layouts: Sequence[Layout]) -> Layout:
    """Knots over the range that all the sets cover, with the thresholds of all."""
    pids = all_flavors(layout.pids for layout in layouts)
    if all(layout.same_knots(layouts[0]) for layout in layouts):
        return Layout(pids, layouts[0].subgrids)
    merged = []
    for axis, ranges in enumerate(([one.x_range for one in layouts], [one.q_range for one in layouts])):
        low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
        if low >= high:
            raise UsageError(f"the sets have no range of {'xQ'[axis]} in common")
        lists = [distinct(layout.knots[axis]) for layout in layouts]
        merged.append((between(distinct(np.concatenate(lists)), low, high), lists))
    x, (q, q_lists) = _thinned(*merged[0]), merged[1]
    cuts = [cut for layout in layouts for cut in thresholds(layout)]
    q = distinct(np.concatenate([_thinned(piece, q_lists) for piece in split_at(q, cuts)]))
    return Layout(pids, (Subgrid(x, piece) for piece in split_at(q, cuts)))

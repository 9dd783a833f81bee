"""Whole grids as the kernels take them: flavours that only repeat another are left out."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hmc._grids.layout import Layout
from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine


def repeated_flavors(layout: Layout, values: Array, engine: Engine) -> dict[int, int]:
    """The antiquarks that equal their quark in every row of `values` (grids, size), each with that quark.

    Most sets have c̄ = c and b̄ = b, and many s̄ = s, so a quarter of the work need not be done twice.
    """
    grids = values.view(np.int64).reshape(-1, layout.rows, len(layout.pids))  # by bits: −0 is not 0

    def equal_in(pids: list[int], grid: Indices) -> list[int]:
        return [pid for pid in pids if np.array_equal(grid[:, layout.column(pid)], grid[:, layout.column(-pid)])]

    candidates = equal_in([pid for pid in layout.pids if pid < 0 and -pid in layout.pids], grids[0])
    shares = np.array_split(grids, min(engine.threads, 4) if candidates else 1)
    found = engine.map(lambda share: set(functools.reduce(equal_in, share, candidates)), shares)
    return {pid: -pid for pid in set.intersection(*found)}


class Packing(NamedTuple):
    """Which values of a layout are computed, and where the others are copied from."""

    chosen: Indices  # the flat index of each value that is computed
    order: list[int]  # for each flavour, its place among those that are kept

    @classmethod
    def of(cls, layout: Layout, repeats: Mapping[int, int]) -> Packing:
        """The packing that leaves out these repeated flavours."""
        originals = [layout.pids.index(repeats.get(pid, pid)) for pid in layout.pids]
        kept = sorted(set(originals))
        chosen = (np.arange(layout.rows)[:, None] * len(originals) + kept).ravel()
        return cls(chosen, [kept.index(column) for column in originals])

    def spread(self, values: Array) -> Array:
        """From (..., the chosen values, perhaps padded) to (..., rows, flavours)."""
        kept = values[..., : len(self.chosen)].reshape(*values.shape[:-1], -1, max(self.order) + 1)
        return kept.take(self.order, -1)

"""The weights of a theory grid, and their sums with PDFs.

A bin is Σ weight·αs(Q²)ⁿ·F₁(x₁, Q²)·F₂(x₂, Q²), where each F is a sum of flavours of xf. With one hadron there
is no F₂.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine


class Beam(NamedTuple):
    """Where one hadron's PDFs are needed, and in which sums of flavours."""

    x: Array
    q2: Array
    pids: Sequence[int]
    sums: Array  # (sums, pids)

    def table(self, xf: Callable[[int, Array, Array], Array], columns: int, engine: Engine) -> Array:
        """The values (sums, points, columns), from a function that gives one flavour as (columns, points)."""
        flavors = np.empty((len(self.pids), len(self.x), columns))
        for row, pid in enumerate(self.pids):
            flavors[row] = xf(pid, self.x, self.q2).T
        return engine.product(self.sums, flavors.reshape(len(flavors), -1)).reshape(-1, *flavors.shape[1:])


class Nodes(NamedTuple):
    """Some points and some sums of one beam."""

    points: Indices
    sums: Indices

    def pick(self, table: Array) -> Array:
        """Their values (points, sums, columns)."""
        return table[self.sums, self.points[:, None]]


class WeightBlock(NamedTuple):
    """The weights at one scale and one power of αs.

    With one hadron they are (bins, points·sums). With two they are (points of the second, points of the
    first), for one bin, and sum r of the first beam goes with sum r of the second.
    """

    bins: Indices
    power: int
    scale: int
    weights: Array
    first: Nodes
    second: Nodes | None = None


class Contraction(NamedTuple):
    """A grid at its central scales, for some bins and orders."""

    bins: int
    scales: Array  # Q² of αs
    beams: Sequence[Beam]
    blocks: Sequence[WeightBlock]

    def of(self, tables: Sequence[Array], alphas: Array, engine: Engine) -> Array:
        """The predictions (columns, bins), from each beam's table and αs (scales, columns). Columns broadcast."""
        total = np.zeros((self.bins, max(table.shape[2] for table in tables)))
        for block in self.blocks:
            first = block.first.pick(tables[0])
            if block.second is None:
                sums = engine.product(block.weights, first.reshape(-1, first.shape[2]))
            else:
                folded = engine.product(block.weights, first.reshape(len(first), -1)).reshape(-1, first.shape[2])
                sums = np.einsum("nk,nk->k", folded, block.second.pick(tables[1]).reshape(len(folded), -1))
            total[block.bins] += sums * alphas[block.scale] ** block.power
        return total.T

    def matrices(self, tables: Sequence[Array], alphas: Array, engine: Engine) -> Array:
        """For two hadrons: each bin as a bilinear form (bins, columns, columns), with αs (scales,)."""
        size = tables[0].shape[2]
        total = np.zeros((self.bins, size, size))
        for block in self.blocks:
            assert block.second is not None
            first = block.first.pick(tables[0])
            weights = block.weights * alphas[block.scale] ** block.power
            folded = engine.product(weights, first.reshape(len(first), -1)).reshape(-1, size)
            second = block.second.pick(tables[1]).reshape(-1, size)
            engine.kernels.add_product(np.ascontiguousarray(folded.T), second, total[block.bins[0]], 1)
        return total

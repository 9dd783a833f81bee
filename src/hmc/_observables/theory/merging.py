"""A large grid for two hadrons, rearranged for many members.

Bins and orders at one scale and in one channel need the same products of PDFs. Those are formed once, and one matrix
product then serves them all.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._observables.theory.contraction import Block, Contraction, Nodes

_MOST_PADDING = 3
"""How many times as many weights a group may have as its blocks, from the zeros where their nodes differ."""


class Group(NamedTuple):
    """Blocks on common nodes."""

    bins: Indices
    powers: Indices
    scale: int
    weights: Array  # (blocks, points of the second · points of the first)
    first: Nodes
    second: Nodes

    def of(self, tables: Sequence[Array], alphas: Array, engine: Engine) -> Array:
        """Each block's part (blocks, columns)."""
        products = np.einsum("jrk,irk->jik", self.second.pick(tables[1]), self.first.pick(tables[0]), order="C")
        sums = engine.product(self.weights, products.reshape(self.weights.shape[1], -1))
        return sums * alphas[self.scale] ** self.powers[:, None]


def _grouped(blocks: Sequence[Block]) -> Group | None:
    seconds = [block.second for block in blocks if block.second]
    first = Nodes(np.unique(np.concatenate([block.first.points for block in blocks])), blocks[0].first.sums)
    second = Nodes(np.unique(np.concatenate([nodes.points for nodes in seconds])), seconds[0].sums)
    shape = len(blocks), len(second.points), len(first.points)
    if len(blocks) < 3 or np.prod(shape) > _MOST_PADDING * sum(block.weights.size for block in blocks):
        return None
    weights = np.zeros(shape)
    for plane, block, own in zip(weights, blocks, seconds, strict=True):
        rows, columns = second.points.searchsorted(own.points), first.points.searchsorted(block.first.points)
        if (np.diff(rows) == 1).all() and (np.diff(columns) == 1).all():
            plane[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = block.weights
        else:
            np.add.at(plane, np.ix_(rows, columns), block.weights)
    bins, powers = np.array([(block.bins[0], block.power) for block in blocks]).T
    return Group(bins, powers, blocks[0].scale, weights.reshape(len(blocks), -1), first, second)


class Merged:
    """It gives what its `Contraction` gives, to rounding."""

    def __init__(self, contraction: Contraction) -> None:
        alike: dict[tuple[Any, ...], list[Block]] = defaultdict(list)
        for block in contraction.blocks:
            assert block.second is not None
            alike[block.scale, block.first.sums.tobytes(), block.second.sums.tobytes()].append(block)
        groups = [(blocks, _grouped(blocks)) for blocks in alike.values()]
        self._groups = [group for _, group in groups if group is not None]
        self._rest = contraction._replace(blocks=[one for blocks, group in groups if group is None for one in blocks])

    def of(self, tables: Sequence[Array], alphas: Array, engine: Engine) -> Array:
        """As `Contraction.of`."""
        total, alone = self._rest.of(tables, alphas, engine).T, engine.using(threads=1)
        parts = engine.map(lambda group: group.of(tables, alphas, alone), self._groups)
        for group, part in zip(self._groups, parts, strict=True):
            np.add.at(total, group.bins, part)
        return total.T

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
from hmc._observables.theory.contraction import Contraction, Nodes, WeightBlock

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
        first, second = self.first.pick(tables[0]), self.second.pick(tables[1])
        engine.kernels.pair_sums(second, first, products := np.empty((len(second), len(first), first.shape[2])))
        sums = engine.product(self.weights, products.reshape(self.weights.shape[1], -1))
        return sums * alphas[self.scale] ** self.powers[:, None]


def _places(common: Nodes, all_nodes: Sequence[Nodes]) -> list[Indices | slice]:
    """Where each block's points lie among the common ones."""
    found: dict[int, Indices | slice] = {}
    for nodes in all_nodes:
        if id(nodes) not in found:
            places = common.points.searchsorted(nodes.points)
            found[id(nodes)] = slice(places[0], places[-1] + 1) if (np.diff(places) == 1).all() else places
    return [found[id(nodes)] for nodes in all_nodes]


def _grouped(blocks: Sequence[WeightBlock]) -> Group | None:
    seconds = [block.second for block in blocks if block.second]
    first = Nodes(np.unique(np.concatenate([block.first.points for block in blocks])), blocks[0].first.sums)
    second = Nodes(np.unique(np.concatenate([nodes.points for nodes in seconds])), seconds[0].sums)
    shape = len(blocks), len(second.points), len(first.points)
    if len(blocks) < 3 or np.prod(shape) > _MOST_PADDING * sum(block.weights.size for block in blocks):
        return None
    if any(len(set(nodes.points.tolist())) < len(nodes.points) for nodes in [*seconds, *(one.first for one in blocks)]):
        return None  # a node that is listed twice
    weights = np.zeros(shape)
    rows, columns = _places(second, seconds), _places(first, [block.first for block in blocks])
    for plane, block, own_rows, own_columns in zip(weights, blocks, rows, columns, strict=True):
        if isinstance(own_rows, slice) or isinstance(own_columns, slice):
            plane[own_rows, own_columns] = block.weights
        else:
            plane[np.ix_(own_rows, own_columns)] = block.weights
    bins, powers = np.array([(block.bins[0], block.power) for block in blocks]).T
    return Group(bins, powers, blocks[0].scale, weights.reshape(len(blocks), -1), first, second)


class Merged:
    """It gives what its `Contraction` gives, to rounding."""

    def __init__(self, contraction: Contraction) -> None:
        alike: dict[tuple[Any, ...], list[WeightBlock]] = defaultdict(list)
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

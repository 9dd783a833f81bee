"""A run of members held in memory, side by side in one array where their knots allow."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hmc._formats.metadata import Metadata
from hmc._grids.conventions import NO_FLOOR, floor_of
from hmc._grids.evaluate import Inside, evaluate, extrapolator, from_rows, from_table
from hmc._grids.layout import Grid, Layout
from hmc._grids.resample import resample
from hmc._kernels.arrays import Array, aligned
from hmc._kernels.engine import Engine
from hmc._lazy import lazy

Reader = Callable[[int, "Array | None"], Grid]
"""Gives a member by number. It may put the values in the flat array that it is offered."""

TURNED_VALUES = 2**23
"""A run of up to this many values is transposed whole once a second flavour is wanted at many points. That reads its
memory once, where each flavour on its own would read nearly all of it."""


def _transposed(values: Array) -> Array:
    """With each row of the result on a cache line."""
    transposed = aligned(values.shape[1], -(-len(values) // 8) * 8)[:, : len(values)]
    transposed[:] = values.T
    return transposed


class _Group(NamedTuple):
    """Members that are evaluated alike."""

    members: list[int]
    layout: Layout
    floor: float
    mode: str
    values: Array  # (members, size)
    planes: dict[int, Array]  # by column: (rows, members), made when many points ask for them

    def _needs_few_rows(self, x: Array, q2: Array, engine: Engine) -> bool:
        if 16 * len(x) < self.layout.rows or len(x) > 2**16:
            return len(x) <= 2**16
        engine.kernels.mark_rows(self.layout.mesh, x, q2, used := np.zeros(self.layout.rows, np.uint8))
        return 3 * int(used.sum()) < self.layout.rows

    def inside(self, column: int, x: Array, q2: Array, engine: Engine) -> Inside:
        width = len(self.layout.pids)
        if column not in self.planes:
            if self._needs_few_rows(x, q2, engine):
                return from_rows(self.layout, lambda rows: self.values.take(rows * width + column, 1), engine)
            if self.planes and self.values.size <= TURNED_VALUES:
                transposed = _transposed(self.values)
                self.planes.update({one: transposed[one::width] for one in range(width)})
            else:
                self.planes[column] = _transposed(self.values[:, column::width])
        return from_table(self.layout, self.planes[column], engine)


class Slab:
    """The members from `start` on, one for each row of `block`."""

    def __init__(self, read: Reader, start: int, block: Array, info: Metadata, engine: Engine) -> None:
        def place(index: int) -> Grid:
            buffer = block[index]
            grid = read(start + index, buffer)
            if grid.layout.size != buffer.size or np.may_share_memory(grid.values, buffer):
                return grid
            buffer[:] = grid.values.ravel()
            return grid._replace(values=buffer.reshape(grid.values.shape))

        self.rows, self.block, self.info = slice(start, start + len(block)), block, info
        self.grids = engine.map(place, range(len(block)))
        self.floors = [floor_of(grid.header, info) for grid in self.grids]

    def on(self, layout: Layout, engine: Engine, count: int | None = None) -> tuple[Array, float]:
        """The first members' values on a layout as (members, size), and the floor that is still to be applied."""
        grids, floors = self.grids[:count], self.floors[:count]
        if (
            len(set(floors)) == 1
            and layout.size == self.block.shape[1]
            and all(grid.layout.matches(layout) for grid in grids)
        ):
            return self.block[:count], floors[0]
        rows = [
            resample(grid, self.info, layout, engine, floor).ravel() for grid, floor in zip(grids, floors, strict=True)
        ]
        return np.stack(rows), NO_FLOOR

    @lazy
    def _groups(self) -> list[_Group]:
        sorting: dict[tuple[Any, ...], list[int]] = {}
        for index, grid in enumerate(self.grids):
            sorting.setdefault((grid.layout.key, self.floors[index], extrapolator(grid.header, self.info)), []).append(
                index
            )
        groups = []
        for (_, floor, mode), members in sorting.items():
            layout = self.grids[members[0]].layout
            whole = len(sorting) == 1 and layout.size == self.block.shape[1]
            values = self.block if whole else np.stack([self.grids[index].values.ravel() for index in members])
            groups.append(_Group(members, layout, floor, mode, values, {}))
        return groups

    def evaluate(self, pid: int, x: Array, q2: Array, out: Array, extrapolate: bool, engine: Engine) -> None:
        for group in self._groups:
            column = group.layout.column(pid)
            part = out if len(self._groups) == 1 else np.empty((len(group.members), len(x)))
            if column is None:
                part[:] = 0
            else:
                inside = group.inside(column, x, q2, engine)
                evaluate(group.layout, inside, x, q2, group.mode if extrapolate else "error", group.floor, part)
            if part is not out:
                out[group.members] = part

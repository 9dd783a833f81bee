"""The knots and values of one member."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from hmc._formats.metadata import Metadata
from hmc._kernels.arrays import Array, Indices, Mesh

GLUON = 21
ROUNDING = 1e-5
"""Knots that agree to this, relatively, are the same knots printed with other digits."""


def same_values(a: Array, b: Array) -> bool:
    return a.shape == b.shape and bool((abs(a - b) <= ROUNDING * abs(b)).all())


class Subgrid(NamedTuple):
    x: Array
    q: Array

    def same_knots(self, other: Subgrid) -> bool:
        return same_values(self.x, other.x) and same_values(self.q, other.q)


class Layout:
    """Flavours and subgrids. Values lie as in the file: by subgrid, then x, then Q, one column for each flavour."""

    def __init__(self, pids: Iterable[int], subgrids: Iterable[Subgrid]) -> None:
        self.pids, self.subgrids = tuple(pids), tuple(subgrids)
        self.ends = list(itertools.accumulate(len(sub.x) * len(sub.q) for sub in self.subgrids))
        self.rows = self.ends[-1]
        self.size = self.rows * len(self.pids)
        self.key: tuple[Any, ...] = (self.pids, *((sub.x.tobytes(), sub.q.tobytes()) for sub in self.subgrids))
        self.x_range = max(float(sub.x[0]) for sub in self.subgrids), min(float(sub.x[-1]) for sub in self.subgrids)
        self.q_range = float(self.subgrids[0].q[0]), float(self.subgrids[-1].q[-1])

    def column(self, pid: int) -> int | None:
        pid = pid or GLUON
        return self.pids.index(pid) if pid in self.pids else None

    def same_knots(self, other: Layout) -> bool:
        mine, theirs = self.subgrids, other.subgrids
        return self.key[1:] == other.key[1:] or (
            len(mine) == len(theirs) and all(map(Subgrid.same_knots, mine, theirs))
        )

    def matches(self, other: Layout) -> bool:
        return self is other or (self.pids == other.pids and self.same_knots(other))

    def spans(self) -> Iterator[tuple[Subgrid, slice]]:
        """Each subgrid with its rows."""
        return zip(self.subgrids, map(slice, [0, *self.ends], self.ends), strict=False)

    @functools.cached_property
    def knots(self) -> tuple[Array, Array]:
        """The x and the Q of each row."""
        x = np.concatenate([np.repeat(sub.x, len(sub.q)) for sub in self.subgrids])
        q = np.concatenate([np.tile(sub.q, len(sub.x)) for sub in self.subgrids])
        x.flags.writeable = q.flags.writeable = False
        return x, q

    def describe(self, index: int) -> str:
        """Name the knot of a flat index."""
        row, column = divmod(index, len(self.pids))
        return f"x = {self.knots[0][row]:g}, Q = {self.knots[1][row]:g} GeV, flavour {self.pids[column]}"

    def summary(self) -> str:
        return " + ".join(f"{len(sub.x)} x by {len(sub.q)} Q" for sub in self.subgrids) + " knots"

    @functools.cached_property
    def patches(self) -> list[tuple[Subgrid, Indices]]:
        """The stretches that are interpolated as one, each with the rows (x, Q) of its knots.

        LHAPDF sees a threshold only where a Q knot is repeated, so subgrids with a gap between them join.
        """
        patches: list[tuple[Subgrid, Indices]] = []
        for sub, span in self.spans():
            rows: Indices = np.arange(span.start, span.stop, dtype=np.int64).reshape(len(sub.x), len(sub.q))
            if patches and patches[-1][0].q[-1] < sub.q[0] and same_values(patches[-1][0].x, sub.x):
                below, rows_below = patches.pop()
                sub, rows = Subgrid(below.x, np.concatenate([below.q, sub.q])), np.hstack([rows_below, rows])
            patches.append((sub, rows))
        return patches

    @functools.cached_property
    def mesh(self) -> Mesh:
        subgrids = [sub for sub, _ in self.patches]
        nx, nq = np.array([len(sub.x) for sub in subgrids]), np.array([len(sub.q) for sub in subgrids])
        return Mesh(
            np.stack([nx.cumsum() - nx, nx, nq.cumsum() - nq, nq, (nx * nq).cumsum() - nx * nq], 1).astype(np.int64),
            np.array([sub.q[0] * sub.q[0] for sub in subgrids]),
            np.log(np.concatenate([sub.x for sub in subgrids])),
            np.log(np.concatenate([sub.q * sub.q for sub in subgrids])),
            np.concatenate([rows.ravel() for _, rows in self.patches]),
            self.rows,
        )


class Grid(NamedTuple):
    """One member: values of xf (rows, flavours), as stored, and its own header."""

    layout: Layout
    values: Array
    header: Metadata

    def with_flavors(self, pids: tuple[int, ...]) -> Array:
        """The values with the columns of these flavours; an absent one is zero."""
        if pids == self.layout.pids:
            return self.values
        values = np.zeros((self.layout.rows, len(pids)))
        for column, pid in enumerate(pids):
            if pid in self.layout.pids:
                values[:, column] = self.values[:, self.layout.pids.index(pid)]
        return values


def first_not_finite(values: Array) -> int | None:
    """The flat index of the first NaN or infinity."""
    finite = np.isfinite(values)
    return None if finite.all() else int(finite.argmin())


def all_flavors(lists: Iterable[Iterable[int]]) -> tuple[int, ...]:
    """The flavours of any of the lists, in the order of first mention."""
    return tuple(dict.fromkeys(pid for pids in lists for pid in pids))

"""A set whose members a function supplies one by one: from files, or by a step that is not a sum of members."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hmc._formats.limits import SMALL
from hmc._formats.metadata import Metadata, format_metadata
from hmc._grids.conventions import NO_FLOOR, floor_of, setting
from hmc._grids.layout import Grid
from hmc._grids.points import Points
from hmc._grids.slab import TURNED_VALUES, Reader, Slab
from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._lazy import lazy
from hmc._progress import tracked
from hmc._sets.derived import derived_info
from hmc._sets.ensemble import HOLDABLE, Ensemble, Evaluator
from hmc._sets.headers import Headers, restated

RUN_VALUES = 2**21
"""The values that are in memory at a time while a set streams."""


class GridSet(Ensemble):
    """Each member may have its own knots. A small set is held in memory, and a large one streams."""

    def __init__(
        self, name: str, info: Metadata, size: int, engine: Engine, inputs: Sequence[str], read: Reader
    ) -> None:
        super().__init__(name, info, size, engine, inputs)
        self._read = read
        self.held: Slab | None = None
        self._passes = 0
        self._central = read(0, None)
        self.layout = self._central.layout
        self._seen = {0: self._central.header}  # the headers of the members that have been read
        self._latest = self._central.header

    def __reduce__(self) -> tuple[Any, ...]:
        return GridSet, (self.name, self.info, self.size, self.engine, self.inputs, self._read)

    def grid(self, index: int, buffer: Array | None = None) -> Grid:
        if self.held is not None:
            return self.held.grids[index]
        if index == 0:
            return self._central
        grid, latest = self._read(index, buffer), self._latest
        alike = list(latest.items()) == list(grid.header.items())  # then one object serves both
        self._seen[index] = self._latest = latest if alike else grid.header
        return grid

    def headers(self, members: Indices) -> Headers:
        wanted = members.tolist()
        self.engine.map(lambda index: self.grid(index).header, sorted(set(wanted) - self._seen.keys()))
        return Headers.listing([self._seen[index] for index in wanted])

    def hold(self, limit: float, block: Array | None = None) -> Slab | None:
        """All members in memory, unless they would take more bytes than this. They go into `block` if it is given."""
        if self.held is None and 8 * self.size * self.layout.size <= limit:
            block = np.empty((self.size, self.layout.size)) if block is None else block
            self.held = Slab(self.grid, 0, block, self.info, self.engine)
        return self.held

    def on_one_layout(self) -> bool:
        return self.held is not None and all(grid.layout.key[1:] == self.layout.key[1:] for grid in self.held.grids)

    def _slabs(self, hold: int = SMALL) -> Iterator[Slab]:
        """All members in runs. A run is valid only until the next is asked for."""
        if (held := self.hold(hold)) is not None:
            yield held
            return
        size = self.layout.size
        step = min(self.size, max(RUN_VALUES // size, min(2 * self.engine.threads, 2**24 // size), 1))
        block = np.empty((step, size))
        for start in tracked(range(0, self.size, step), "batches"):
            yield Slab(self.grid, start, block[: self.size - start], self.info, self.engine)

    def _limit_for_another_pass(self) -> int:
        """One question streams past the members. A script that asks again is likely to go on asking."""
        self._passes += 1
        return SMALL if self._passes == 1 else HOLDABLE

    def evaluate(self, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        self.evaluate_points(Points(np.array(pid), x, q2, x.shape), extrapolate, out)

    def evaluate_points(self, points: Points, extrapolate: bool, out: Array) -> None:
        for slab in self._slabs(self._limit_for_another_pass()) if out.size else []:
            points.fill(functools.partial(slab.evaluate, extrapolate=extrapolate, engine=self.engine), out[slab.rows])

    def evaluator(self, members: range, cache: dict[Any, Any]) -> Evaluator:
        rows = slice(members.start, members.stop)
        block = np.empty((len(members), self.layout.size)) if self.held is None else self.held.block[rows]
        slab = Slab(self.grid, members.start, block, self.info, self.engine)
        return functools.partial(slab.evaluate, extrapolate=True, engine=self.engine)

    def is_read_by_member(self) -> bool:
        return True

    def evaluators(self) -> Iterator[tuple[range, Evaluator]]:
        held = self.hold(self._limit_for_another_pass())
        if held is not None and self.size * self.layout.size <= TURNED_VALUES:
            yield range(self.size), functools.partial(held.evaluate, extrapolate=True, engine=self.engine)
        else:
            yield from super().evaluators()

    def columns(self, index: Indices) -> Array:
        if (held := self.hold(SMALL)) is not None:
            values, floor = held.on(self.layout, self.engine)
            return np.maximum(values.take(index, 1), floor)
        out = np.empty((self.size, len(index)))

        def pick(member: int) -> None:
            """Each thread picks from a member that is still in its cache."""
            self.values_on(member, self.layout, np.empty(self.layout.size)).take(index, out=out[member], mode="clip")

        self.engine.map(pick, range(self.size))
        return out

    def add_replicas(self, pivot: Array, weights: Array | None, table: Array) -> None:
        for slab in self._slabs():
            start = slab.rows.start
            first, last = max(start, 1), min(slab.rows.stop, 1 + self.scheme.count)
            if first < last:
                values, floor = slab.on(self.layout, self.engine)
                values = values[first - start : last - start]
                values = values if floor == NO_FLOOR else np.maximum(values, floor)
                chunk = None if weights is None else weights[first - 1 : last - 1]
                self.engine.kernels.accumulate(values, pivot, chunk, table, self.engine.threads)

    def _checksum_of_info(self) -> int:
        check = zlib.crc32(format_metadata(self.info) + b"".join(b"".join(knots) for knots in self.layout.key[1:]))
        if setting("ForcePositive", Metadata(), self.info) is not self.info:  # lhapdf.conf may clip the values
            floor = floor_of(Metadata(), self.info)
            check = check if floor == NO_FLOOR else zlib.crc32(repr(floor).encode(), check)
        return check

    @lazy
    def checksum(self) -> str:
        """Tells this set from others of its name. It guards against mix-ups, not against tampering."""
        from isal.isal_zlib import crc32

        of_labels, of_values = self._checksum_of_info(), 0
        for slab in self._slabs():
            for layout, values, header in slab.grids:
                labels = [format_metadata(header), repr(layout.pids).encode(), *map(b"".join, layout.key[1:])]
                of_labels, of_values = crc32(b"".join(labels), of_labels), crc32(values.ravel().data, of_values)
        return f"{of_labels:08x}{of_values:08x}"

    def has_checksum(self, recorded: str | None) -> bool:
        """One of eight digits is from hmc 0.2.0 or before, and covers only the sum of each member's values."""
        if recorded is None or len(recorded) != 8:
            return recorded is not None and recorded == self.checksum
        check = self._checksum_of_info()
        for slab in self._slabs():
            check = zlib.crc32(np.array([grid.values.view(np.uint64).sum() for grid in slab.grids]).tobytes(), check)
        return recorded == f"{check:08x}"


def computed_set(name: str, info: Metadata, size: int, parents: Sequence[Ensemble], read: Reader) -> GridSet:
    """A set computed member by member. A small one is computed at once, so that its errors show at once."""
    inputs = [path for parent in parents for path in parent.inputs]
    result = GridSet(name, info.changed({"NumMembers": size}), size, parents[0].engine, inputs, read)
    result.hold(SMALL)
    return result


def as_grid_set(pdf: Ensemble) -> GridSet:
    """The same set, in the kind that can be held."""
    return pdf if isinstance(pdf, GridSet) else computed_set(pdf.name, pdf.info, pdf.size, [pdf], pdf.grid)


def _read_member(pdf: Ensemble, first: int, index: int, buffer: Array | None) -> Grid:
    return pdf.grid(first + index)


def member_info(info: Metadata, name: str, index: int, header: Metadata) -> Metadata:
    """The ``.info`` of one member as a set of its own."""
    return derived_info(info, f"Member {index} of {name}", restated(info, header), ("ErrorType", "ErrorConfLevel"))


def single_member(pdf: Ensemble, index: int) -> GridSet:
    """One member as a set of its own."""
    info = member_info(pdf.info, pdf.name, index, pdf.header(index))
    return computed_set(f"{pdf.name}_{index:04d}", info, 1, [pdf], functools.partial(_read_member, pdf, index))

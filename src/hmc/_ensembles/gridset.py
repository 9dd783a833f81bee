"""A set whose members are grids that a function supplies: from files, or computed from other sets."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hmc._ensembles.pdfset import PDFSet
from hmc._files.grid import Grid, Layout
from hmc._files.metadata import Metadata, format_metadata
from hmc._kernels import Engine
from hmc._kernels.arrays import Array, Indices
from hmc._sets import alphas
from hmc._sets.conventions import NO_FLOOR
from hmc._sets.slab import Reader, Slab
from hmc._support import lazy

SMALL = 2**27
"""Sets with up to this many bytes of values are read at once and held."""

HOLDABLE = 2**31
"""Larger ones are held from their first evaluation at points, up to this size. Otherwise they stream."""

RUN_VALUES = 2**21
"""The values that are in memory at a time while a set streams."""


class GridSet(PDFSet):
    def __init__(
        self, name: str, info: Metadata, size: int, engine: Engine, inputs: Sequence[str], read: Reader
    ) -> None:
        super().__init__(name, info, size, engine, inputs)
        self._read = read
        self._held: Slab | None = None
        self._central = read(0, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return GridSet, (self.name, self._info, self._size, self._engine, self._inputs, self._read)

    @property
    def _layout(self) -> Layout:
        return self._central.layout

    def _fetch(self, index: int, room: Array | None) -> Grid:
        return self._read(index, room) if index else self._central

    def _grid(self, index: int) -> Grid:
        return self._fetch(index, None) if self._held is None else self._held.grids[index]

    def _hold(self, limit: float) -> Slab | None:
        """All members in memory, unless they would take more bytes than this."""
        if self._held is None and 8 * self._size * self._layout.size <= limit:
            self._held = Slab(self._fetch, 0, np.empty((self._size, self._layout.size)), self._info, self._engine)
        return self._held

    def _slabs(self, hold: int = SMALL) -> Iterator[Slab]:
        """All members in runs. A run is valid only until the next is asked for."""
        if (held := self._hold(hold)) is not None:
            yield held
            return
        size = self._layout.size
        step = min(self._size, max(RUN_VALUES // size, min(2 * self._engine.threads, 2**24 // size), 1))
        block = np.empty((step, size))
        for start in range(0, self._size, step):
            yield Slab(self._fetch, start, block[: self._size - start], self._info, self._engine)

    def _evaluate(self, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        for slab in self._slabs(HOLDABLE):
            slab.evaluate(pid, x, q2, extrapolate, out[slab.rows], self._engine)

    @lazy
    def _couplings(self) -> list[tuple[list[int], alphas.Coupling]]:
        """The members that share each αs table."""
        sharing: dict[str, tuple[list[int], Metadata]] = {}
        headers = (grid.header for slab in self._slabs() for grid in slab.grids)
        for index, header in enumerate(headers):
            sharing.setdefault(repr([header.get(key) for key in alphas.KEYS]), ([], header))[0].append(index)
        return [(members, alphas.Coupling.of(*alphas.read_table(own, self._info))) for members, own in sharing.values()]

    def _alphas(self, q2: Array, out: Array) -> None:
        for members, coupling in self._couplings:
            out[members] = coupling.at(q2, self._engine)

    def _columns(self, index: Indices) -> Array:
        out = np.empty((self._size, len(index)))
        for slab in self._slabs():
            values, floor = slab.on(self._layout, self._engine)
            np.maximum(values[:, index], floor, out=out[slab.rows])
        return out

    def _add_replicas(self, pivot: Array, weights: Array | None, table: Array) -> None:
        for slab in self._slabs():
            start = slab.rows.start
            first, last = max(start, 1), min(slab.rows.stop, 1 + self._scheme.count)
            if first < last:
                values, floor = slab.on(self._layout, self._engine)
                values = values[first - start : last - start]
                values = values if floor == NO_FLOOR else np.maximum(values, floor)
                some = None if weights is None else weights[first - 1 : last - 1]
                self._engine.kernels.accumulate(values, pivot, some, table, self._engine.threads)

    @lazy
    def _checksum(self) -> str:
        """Tells this set from others of its name. It guards against mix-ups, not against tampering."""
        check = zlib.crc32(format_metadata(self._info) + b"".join(b"".join(knots) for knots in self._layout.key[1:]))
        for slab in self._slabs():
            sums = [grid.values.view(np.uint64).sum() for grid in slab.grids]
            check = zlib.crc32(np.array(sums).tobytes(), check)
        return f"{check:08x}"


def derived_info(
    parent: Metadata, description: str, changes: Mapping[str, Any], without: Sequence[str] = ()
) -> Metadata:
    """The metadata of a set made from another: its physics, but not its identity or history."""
    dropped = ("SetIndex", *without, *(key for key in parent if key.startswith("Hmc") and key not in changes))
    return parent.changed({"SetDesc": description, **changes}, dropped)


def derived_set(name: str, info: Metadata, size: int, parents: Sequence[PDFSet], read: Reader) -> GridSet:
    """A set computed from others. A small one is computed at once, so that its errors show at once."""
    inputs = [path for parent in parents for path in parent._inputs]
    result = GridSet(name, info.changed({"NumMembers": size}), size, parents[0]._engine, inputs, read)
    result._hold(SMALL)
    return result


def _read_member(pdf: PDFSet, first: int, index: int, room: Array | None) -> Grid:
    return pdf._grid(first + index)


def single_member(pdf: PDFSet, index: int) -> GridSet:
    info = derived_info(pdf._info, f"Member {index} of {pdf.name}", {}, ("ErrorType", "ErrorConfLevel"))
    return derived_set(f"{pdf.name}_{index:04d}", info, 1, [pdf], functools.partial(_read_member, pdf, index))

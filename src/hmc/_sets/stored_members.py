"""The parts of a ``.hmc`` file, as arrays that view it."""

from __future__ import annotations

import bisect
import contextlib
import json
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import InputError, option
from hmc._formats import limits
from hmc._formats.metadata import Metadata, parse_metadata
from hmc._formats.replica_file import LEAD_LINES, MOST_MEMBERS, OUTSIDE, Record, ReplicaFile, StoredDraws
from hmc._formats.text import read_text
from hmc._grids.conventions import NO_FLOOR
from hmc._grids.evaluate import Inside, from_rows, from_table
from hmc._grids.layout import Grid, Layout, Subgrid
from hmc._grids.packing import Packing
from hmc._kernels.arrays import PANEL, Array, Features, Indices, TermTable
from hmc._kernels.engine import Engine
from hmc._lazy import lazy
from hmc._sets.displaced import RowsInTurn
from hmc._sets.header_numbers import NumericKey
from hmc._sets.terms import Terms


def term_table_of(table: Array, terms: int) -> TermTable:
    """From (columns, the base and the terms, then perhaps the link and the amplitude)."""
    term_table = TermTable.of(table[:, 1 : 1 + terms].T)
    base, *links = np.pad(table[:, [0, *range(1 + terms, table.shape[1])]].T, [(0, 0), (0, -len(table) % PANEL)])
    term_table.panels[:, 0] = base.reshape(len(term_table.panels), -1)
    return TermTable(term_table.panels, term_table.columns, *map(np.ascontiguousarray, links))


class StoredTerms(Terms):
    """The base and the terms of some blocks."""

    def __init__(self, layout: Layout, planes: list[int], values: Array, count: int, engine: Engine) -> None:
        super().__init__(layout, count, engine)
        self._planes, self._values = planes, values

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "whole"}

    def table(self, index: Indices) -> Array:
        """All that is stored (len(index), width) for flat indices of the layout."""
        rows, columns = np.divmod(index, len(self._planes))
        return self._values[np.take(self._planes, columns), rows]

    def at(self, index: Indices) -> Array:
        return np.ascontiguousarray(self.table(index)[:, : self.count].T)

    def repeats(self) -> dict[int, int]:
        firsts = [self.layout.pids[self._planes.index(plane)] for plane in self._planes]
        return {pid: first for pid, first in zip(self.layout.pids, firsts, strict=True) if pid != first}

    @lazy
    def whole(self) -> tuple[TermTable, Packing]:
        """For the kernels, with the base as theirs."""
        packing = Packing.of(self.layout, self.repeats())
        return term_table_of(self.table(packing.chosen), self.count - 1), packing


class MemberBlock(NamedTuple):
    """Consecutive members on the same knots. Its methods take runs of them, numbered as in the set."""

    members: range
    layout: Layout
    planes: list[int]  # for each flavour
    values: Array  # (planes, knots, width): each member's value or one for all; or else terms, for the draws
    draws: StoredDraws | None
    row: int  # of the draws, for the first member
    terms: StoredTerms

    @property
    def is_linked(self) -> bool:
        return self.draws is not None and self.values.shape[2] > self.terms.count

    def features(self, run: range) -> Features:
        assert self.draws is not None
        start = self.row + run.start - self.members.start
        return self.draws.features(range(start, start + len(run)))

    def _own(self, run: range) -> slice:
        start = run.start - self.members.start
        return slice(start, start + len(run)) if self.values.shape[2] > 1 else slice(0, 1)

    def _finish(self, table: Array, run: range, out: Array, engine: Engine) -> Array:
        """From what is stored (n, width) to the members' values (len(run), n)."""
        if self.draws is None:
            out[:] = table[:, self._own(run)].T
        else:
            engine.kernels.displace(self.features(run), term_table_of(table, self.draws.terms), out, engine.threads)
        return out

    def at(self, index: Indices, run: range, engine: Engine) -> Array:
        """The values (len(run), len(index)) at flat indices of the layout, not clipped."""
        return self._finish(self.terms.table(index), run, np.empty((len(run), len(index))), engine)

    def inside(self, column: int, run: range, engine: Engine) -> Inside:
        plane, flavors = self.values[self.planes[column]], len(self.planes)
        if self.is_linked:
            return from_rows(self.layout, lambda rows: self.at(rows * flavors + column, run, engine), engine)
        if self.draws is None and plane.shape[1] == len(self.members):
            return from_table(self.layout, plane[:, self._own(run)], engine)

        def inside(x: Array, q2: Array, floor: float, out: Array) -> None:
            """Interpolation and displacement are both linear, so only the terms need interpolating."""
            terms = np.empty((plane.shape[1], len(x)))
            from_table(self.layout, plane, engine)(x, q2, NO_FLOOR, terms)
            self._finish(terms.T, run, out, engine)
            if floor != NO_FLOOR:
                np.maximum(out, floor, out=out)

        return inside

    def grid_values(self, index: int, rows: RowsInTurn, engine: Engine) -> Array:
        """One member (knots, flavours)."""
        if self.draws is None:
            return self.values[:, :, self._own(range(index, index + 1)).start].T.take(self.planes, 1)
        term_table, packing = self.terms.whole
        return packing.spread(rows.row(self.members, index, self.members.stop, self.features, term_table, engine))


class HeaderRun:
    """Consecutive members with one header, apart from the numbers in it that move with their draws."""

    def __init__(self, members: range, record: Record, path: str) -> None:
        self.members, self._text, self._path = members, record.text("text"), path
        self.entries: list[NumericKey] = []  # their values are terms
        self.draws: StoredDraws | None = None

    @lazy
    def common(self) -> Metadata:
        header = parse_metadata(self._text, f"{self._path}/{self.members.start}")
        header.lines = {}
        return header

    def of(self, index: int, engine: Engine) -> Metadata:
        if self.draws is None:
            return self.common
        row, own = index - self.members.start, {}
        for entry in self.entries:
            term_table, numbers = term_table_of(entry.values.T, self.draws.terms), np.empty((1, entry.values.shape[1]))
            engine.kernels.displace(self.draws.features(range(row, row + 1)), term_table, numbers, 1)
            own[entry.key] = entry.spelt(numbers[0])
        return self.common.changed(own)


class StoredMembers:
    """An open file. Called with a number, it gives that member."""

    def __init__(self, path: str, engine: Engine, info_file: str | None = None) -> None:
        """An installed set has its own `info_file`, which LHAPDF follows."""
        self.file, self._engine, self._rows = ReplicaFile(path), engine, RowsInTurn()
        self._arguments = os.path.abspath(path), engine, info_file and os.path.abspath(info_file)
        self.name = os.path.basename(path).removesuffix(".hmc")
        (top,) = self.file.records("set")
        self.size, self._pids = top.number("members", 1, MOST_MEMBERS), top.numbers("flavors", -(2**31), 2**31 - 1)
        top.require(len(set(self._pids)) == len(self._pids) <= limits.FLAVORS, "flavors")
        self.info = parse_metadata("\n" * LEAD_LINES + top.text("info"), path)
        if info_file is not None:
            installed = parse_metadata(read_text(info_file, limits.METADATA_BYTES), info_file)
            self.info = installed.changed({"Format": self.info.get("Format")})
        self._grids = [self._subgrids(record) for record in self.file.records("grid")]
        self._draws = [StoredDraws(record, engine) for record in self.file.records("draws")]
        self._terms: dict[tuple[Any, ...], StoredTerms] = {}
        self._layouts: dict[tuple[Any, ...], Layout] = {}
        self._blocks = [self._block(record, own, self._pids) for record, own in self._runs("xf")]
        self._couplings = [self._block(record, own, [0]) for record, own in self._runs("alphas")]
        self.headers = [HeaderRun(own, record, path) for record, own in self._runs("header")]
        for record in self.file.records("entry"):
            self._add_entry(record)

    def __reduce__(self) -> tuple[Any, ...]:
        return _open_again, (self._arguments, self.file.checksum)

    def _runs(self, kind: str) -> Iterator[tuple[Record, range]]:
        """Only αs may leave members out."""
        done, has_gaps = 0, kind == "alphas"
        for record in self.file.records(kind):
            first = record.number("first", done, self.size if has_gaps else done)
            done = first + record.number("count", 1, self.size - first)
            yield record, range(first, done)
        if done < self.size and not has_gaps:
            raise self.file.damaged("its index does not cover all members")

    @staticmethod
    def _subgrids(record: Record) -> list[Subgrid]:
        sizes = record.numbers("subgrids", 1)
        x, q = record.doubles("x").copy(), record.doubles("q", sum(sizes)).copy()
        for key, knots in (("x", x), ("q", q)):
            record.require(((knots > 1e-150) & (knots < 1e150)).all() and (np.diff(knots) >= 0).all(), key)
        return [Subgrid(x, part) for part in np.split(q, np.cumsum(sizes)[:-1])]

    def _draws_of(self, record: Record) -> StoredDraws:
        return self._draws[record.number("draws", 0, len(self._draws) - 1)]

    def _block(self, record: Record, members: range, pids: list[int]) -> MemberBlock:
        grid, width = record.number("grid", 0, len(self._grids) - 1), record.number("width", 1)
        if (key := (grid, record.kind)) not in self._layouts:
            self._layouts[key] = Layout(pids, self._grids[grid])
        layout, planes = self._layouts[key], [0]
        if record.kind == "xf":
            planes = record.numbers("planes")
            record.require(len(planes) == len(pids), "planes")
            record.choice("outside", OUTSIDE), record.number("positive", 0, 2)
        values, draws, row = record.doubles("values", 1 + max(planes), layout.rows, width), None, 0
        if "draws" in record:
            draws = self._draws_of(record)
            row = record.number("row", 0, draws.rows - len(members))
        record.require(width in ((1 + draws.terms, 3 + draws.terms) if draws else (1, len(members))), "width")
        terms = StoredTerms(layout, planes, values, 1 + draws.terms if draws else width, self._engine)
        terms = self._terms.setdefault((record.span("values"), grid, terms.count, *planes), terms)
        return MemberBlock(members, layout, planes, values, draws, row, terms)

    def _add_entry(self, record: Record) -> None:
        run, draws, entry = self.header_run(record.number("first", 0, self.size - 1)), self._draws_of(record), None
        record.require(len(run.members) <= draws.rows and run.draws in (None, draws), "draws")
        count = max(1, record.span("values")[1] // 8 // (1 + draws.terms))
        terms = record.doubles("values", count, 1 + draws.terms).T
        with contextlib.suppress(ValueError, TypeError, RecursionError):
            key, form = json.loads(record.text("spelling"))
            entry = NumericKey(str(key), form if isinstance(form, str) else tuple(map(str, form)), terms)
        record.require(entry and entry.form, "spelling")
        run.draws, run.entries = draws, [*run.entries, *filter(None, [entry])]

    def overlaps(self, members: range, of_alphas: bool = False) -> Iterator[tuple[MemberBlock, range]]:
        """The blocks that have some of these members, each with those."""
        self.file.require_unchanged()
        blocks = self._couplings if of_alphas else self._blocks
        for number in range(bisect.bisect(blocks, members.start, key=lambda block: block.members.stop), len(blocks)):
            own = blocks[number].members
            if own.start >= members.stop:
                return
            yield blocks[number], range(max(own.start, members.start), min(own.stop, members.stop))

    def header_run(self, index: int) -> HeaderRun:
        return self.headers[bisect.bisect(self.headers, index, key=lambda run: run.members.stop)]

    def count(self, wanted: int | None) -> int:
        """The number of members that are to be used."""
        if wanted is not None and wanted > self.size:
            raise InputError(f"{self.file.path}: it has {self.size} members, fewer than {option('num_members')} says")
        return wanted or self.size

    def __call__(self, index: int, buffer: Array | None = None) -> Grid:
        block, _ = next(self.overlaps(range(index, index + 1)))
        values, header = (
            block.grid_values(index, self._rows, self._engine),
            self.header_run(index).of(index, self._engine),
        )
        return Grid(block.layout, values, header)


def _open_again(arguments: tuple[str, Engine, str | None], checksum: int) -> StoredMembers:
    members = StoredMembers(*arguments)
    if members.file.checksum != checksum:
        raise InputError(f"{arguments[0]}: this is not the set that was there when the object was pickled")
    return members

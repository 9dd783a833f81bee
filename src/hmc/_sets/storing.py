"""Writing a set as one ``.hmc`` file: terms and draws where its members are such, and otherwise their values."""

from __future__ import annotations

import itertools
import json
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, BinaryIO, Protocol

import numpy as np

from hmc._errors import InputError
from hmc._formats import staging
from hmc._formats.draws import DrawsFile
from hmc._formats.metadata import Metadata, format_metadata
from hmc._formats.replica_file import FORMS, MOST_TERMS, OUTSIDE, Appender
from hmc._grids import alphas
from hmc._grids.conventions import FLOORS, floor_of
from hmc._grids.evaluate import extrapolator
from hmc._grids.layout import Grid, Layout
from hmc._grids.packing import Packing, repeated_flavors
from hmc._kernels.arrays import PANEL, Array, Features, Indices, Seed, TermTable
from hmc._sets.ensemble import Ensemble, Fusable

_PLAIN_VALUES = 2**23
"""The values in one block of plain members, which is in memory while it is transposed."""


class WrittenMembers(Protocol):
    """The members as the text files would have them."""

    pdf: Ensemble
    target: str

    def info_text(self) -> bytes: ...
    def grid(self, index: int) -> Grid: ...
    def entries(self, index: int, layout: Layout, header: Metadata) -> dict[str, Any]: ...
    def fusable(self, members: Indices) -> list[Fusable]: ...
    def require_readable(self, layout: Layout, headers: Sequence[Metadata]) -> None: ...


def _terms_by_knot(term_table: TermTable, planes: int) -> Iterator[Array]:
    """For each plane in turn, the term table as (knots, terms)."""
    links = [] if term_table.link is None or term_table.amplitude is None else [term_table.link, term_table.amplitude]
    for plane in range(planes):
        columns = np.arange(plane, term_table.columns, planes)
        terms = term_table.panels[columns // PANEL, :, columns % PANEL]
        yield np.column_stack([terms, *(extra[columns] for extra in links)]) if links else terms


class _Storer:
    def __init__(self, members: WrittenMembers, file: BinaryIO, advance: Callable[[int], object]) -> None:
        self.members, self.pdf, self.advance = members, members.pdf, advance
        self.out, self.folder = Appender(file), os.path.dirname(file.name)
        self._grids: dict[tuple[Any, ...], int] = {}
        self._stored_terms: dict[int, str] = {}
        self._tables: list[Array] = []  # those of the records of draws

    def grid(self, layout: Layout) -> int:
        if layout.key[1:] not in self._grids:
            x, q = self.out.array([layout.subgrids[0].x]), self.out.array(sub.q for sub in layout.subgrids)
            sizes = [len(sub.q) for sub in layout.subgrids]
            self._grids[layout.key[1:]] = self.out.record("grid", x=x, q=q, subgrids=sizes)
        return self._grids[layout.key[1:]]

    def draws(self, features: Features, seed: Seed | None) -> int:
        (rows, columns), centre = features.draws.shape, features.centre
        self._tables.append(features.draws)
        return self.out.record(
            "draws",
            rows=rows,
            columns=columns,
            form=FORMS[features.form],
            scale=self.out.array([np.array([features.scale])]),
            centre=None if centre is None else self.out.array([centre]),
            **({"values": self.out.array([features.draws])} if seed is None else seed._asdict()),
        )

    def rules(self, header: Metadata) -> tuple[int, str, list[Any]]:
        """The level of ForcePositive, what happens outside the grid, and what the header itself says of those."""
        try:
            mode = extrapolator(header, self.pdf.info)
        except InputError:
            mode = "never"
        stated = [header.get(key) for key in ("ForcePositive", "Extrapolator", "Interpolator")]
        return FLOORS.index(floor_of(header, self.pdf.info)), mode if mode in OUTSIDE else "error", stated

    def block(self, first: int, count: int, layout: Layout, header: Metadata, **fields: object) -> None:
        positive, outside, _ = self.rules(header)
        grid = self.grid(layout)
        self.out.record("xf", first=first, count=count, grid=grid, positive=positive, outside=outside, **fields)

    def header(self, first: int, count: int, layout: Layout, header: Metadata) -> None:
        text = format_metadata(self.members.entries(first, layout, header))
        self.out.record("header", first=first, count=count, text=self.out.text(text))

    def coupling(self, first: int, count: int, q: Array, table: Array, **fields: object) -> None:
        """`table` is (width, Q knots)."""
        grid, values = self.grid(alphas.Coupling.of(q, table).layout), self.out.array([table.T])
        self.out.record("alphas", first=first, count=count, grid=grid, width=len(table), values=values, **fields)

    def table_of(self, header: Metadata) -> tuple[Array, Array] | None:
        return alphas.read_table(header, self.pdf.info) if alphas.is_tabulated(header, self.pdf.info) else None

    def own_headers(self, first: int, layouts: Sequence[Layout], headers: Sequence[Metadata]) -> None:
        """One for each member, and their αs."""
        for index, layout, header in zip(itertools.count(first), layouts, headers):
            self.header(index, 1, layout, header)
        for _, group in itertools.groupby(map(self.table_of, headers), lambda own: own and own[0].tobytes()):
            tables = list(group)
            if found := list(filter(None, tables)):
                values = np.array([own for _, own in found])
                self.coupling(first, len(found), found[0][0], values[:1] if (values == values[0]).all() else values)
            first += len(tables)

    def shared_header(self, run: Fusable, header: Metadata, draws: int) -> None:
        """One for all of a run, with the terms of the numbers in it that move with the draws."""
        first, count = int(run.members[0]), len(run.members)
        self.header(first, count, self.pdf.layout, header)
        for key, form, terms in run.entries:
            spelling, values = self.out.text(json.dumps([key, form]).encode()), self.out.array([terms.T])
            self.out.record("entry", first=first, draws=draws, spelling=spelling, values=values)
        if table := self.table_of(header):
            moving = [entry.values for entry in run.entries if entry.key == "AlphaS_Vals"]
            if moving:
                self.coupling(first, count, table[0], moving[0], draws=draws, row=0)
            else:
                self.coupling(first, count, table[0], table[1][None])

    def plain(self, members: range) -> None:
        step = min(1024, max(1, _PLAIN_VALUES // self.pdf.layout.size))
        for first in range(members.start, members.stop, step):
            chunk = range(first, min(members.stop, first + step))
            grids = [self.members.grid(first), *self.pdf.engine.map(self.members.grid, chunk[1:])]
            self.own_headers(first, [grid.layout for grid in grids], [grid.header for grid in grids])
            for _, group in itertools.groupby(grids, lambda grid: (grid.layout.key, self.rules(grid.header))):
                alike = list(group)
                (layout, _, header), count = alike[0], len(alike)
                values = np.stack([grid.values for grid in alike])
                planes = Packing.of(layout, repeated_flavors(layout, values, self.pdf.engine)).order
                stored = self.out.array(values[:, :, planes.index(plane)].T for plane in range(1 + max(planes)))
                self.block(first, count, layout, header, planes=planes, width=count, values=stored)
                first += count
            self.advance(len(chunk))

    def terms(self, run: Fusable) -> None:
        """A run of consecutive members."""
        term_table, layout, planes, first = run.term_table, self.pdf.layout, run.packing.order, int(run.members[0])
        if id(term_table) not in self._stored_terms:
            if not all(
                np.isfinite(part).all() for part in (term_table.panels, term_table.amplitude) if part is not None
            ):
                self.members.grid(first)  # raises, naming the knot
            self._stored_terms[id(term_table)] = self.out.array(_terms_by_knot(term_table, 1 + max(planes)))
        draws, width = (
            self.draws(run.features, run.seed),
            term_table.panels.shape[1] + 2 * (term_table.link is not None),
        )
        headers = self.pdf.headers(run.members[:1] if run.entries else run.members)
        self.members.require_readable(layout, headers.distinct)
        kinds = {self.members.entries(int(index), layout, headers.of(0))["PdfType"] for index in run.members[[0, -1]]}
        is_shared = len(headers.distinct) == 1 and not any(headers.origins) and "MemberID" not in headers.of(0)
        if is_shared and kinds == {"replica"}:
            self.shared_header(run, headers.of(0), draws)
            choice = np.zeros(len(run.members), np.int64)
        else:
            headers = self.pdf.headers(run.members)
            self.own_headers(first, [layout] * len(run.members), list(map(headers.of, range(len(run.members)))))
            rules = [self.rules(header) for header in headers.distinct]
            choice = np.array(list(map(rules.index, rules)))[headers.choice]
        fields = {"planes": planes, "width": width, "values": self._stored_terms[id(term_table)], "draws": draws}
        for start, stop in itertools.pairwise([0, *(1 + np.flatnonzero(np.diff(choice))).tolist(), len(choice)]):
            self.block(first + start, stop - start, layout, headers.of(start), **fields, row=start)
        self.advance(len(run.members))

    def runs(self) -> list[Fusable]:
        """The runs of consecutive members that are smaller as terms, or that have draws, in order."""
        found, runs = self.members.fusable(np.arange(self.pdf.size)), list[Fusable]()
        for run in found:
            count, terms = (
                sum(len(one.members) for one in found if one.term_table is run.term_table),
                run.term_table.panels.shape[1],
            )
            if terms <= MOST_TERMS and (count > terms or run.seed is not None):
                ends = [0, *(1 + np.flatnonzero(np.diff(run.members) > 1)).tolist(), len(run.members)]
                runs += [run.rows(slice(*span)) for span in itertools.pairwise(ends)]
        return sorted(runs, key=lambda run: run.members[0])

    def settings(self, file: DrawsFile) -> None:
        same = [number for number, table in enumerate(self._tables) if np.array_equal(table, file.draws)]
        draws = same[0] if same else self.draws(Features(file.draws), None)
        self.out.record("settings", draws=draws, text=self.out.text(file.header().encode()))

    def store(self) -> None:
        pdf, runs, done = self.pdf, self.runs(), 0
        self.out.record("set", members=pdf.size, flavors=pdf.layout.pids, info=self.out.text(self.members.info_text()))
        fields = {id(run.term_table): run.term_table.panels.nbytes for run in runs}
        plain = pdf.size - sum(len(run.members) for run in runs)
        least = sum(fields.values()) + 4 * plain * pdf.layout.size  # half of the flavours may be repeats
        staging.require_space(self.folder, self.members.target, least, 1)
        for run in runs:
            self.plain(range(done, run.members[0]))
            self.terms(run)
            done = int(run.members[-1]) + 1
        self.plain(range(done, pdf.size))
        if (file := pdf.draws_file()) is not None:
            self.settings(file)
        self.out.finish()


def store(members: WrittenMembers, path: str, advance: Callable[[int], object]) -> None:
    """Create the file."""
    with open(path, "x+b") as file:
        _Storer(members, file, advance).store()

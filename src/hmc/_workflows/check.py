"""Everything in a set that would break or mislead LHAPDF."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from hmc._errors import HmcError, UsageError, at
from hmc._formats import limits
from hmc._formats.lhagrid import MemberText
from hmc._formats.locate import locate
from hmc._formats.metadata import Metadata
from hmc._formats.source import Source, member_name
from hmc._formats.text import decode, wide_encoding
from hmc._grids import alphas
from hmc._grids.conventions import ErrorScheme, error_scheme, floor_of, setting
from hmc._grids.layout import GLUON, Grid, Layout
from hmc._grids.reading import require_whole
from hmc._grids.resample import on_shared_x
from hmc._grids.tidy import tidy
from hmc._kernels.engine import Engine
from hmc._sets.gridset import GridSet
from hmc._sets.loading import DEMO, doubts
from hmc._sets.writing import too_thin

_PLACEHOLDER = 1e10
_ASSUMED_KEYS = ("AlphaS_Type", "MDown", "MUp", "MStrange", "MCharm", "MBottom", "MTop")


class Finding(NamedTuple):
    """``severity`` is ``"error"`` or ``"warning"``; ``where`` is ``file:line``."""

    severity: str
    where: str
    message: str


def _unreadable_forms(body: bytes) -> Iterator[tuple[int, str]]:
    """The offsets of forms that hmc reads, but that make LHAPDF 6.5 fail. Quick tests spare most files the searches."""
    if match := re.search(rb"\n[ \t]*\n", body):
        yield match.end() - 1, "a blank line among the grids"
    if (b"D" in body or b"d" in body) and (match := re.search(rb"[0-9.][dD][+-]?[0-9]", body)):
        yield match.start(), "a Fortran D exponent"
    letters = body.count(b"e") + (body.count(b"E") if b"E" in body else 0)
    if body.count(b".") != letters and (match := re.search(rb"\.[0-9]*[+-][0-9]{3}(?![0-9.])", body)):
        yield match.start(), "an exponent without its E"


class _Checker:
    def __init__(self, source: Source, engine: Engine) -> None:
        self.source, self.engine = source, engine
        self.findings: list[Finding] = []
        self.info = Metadata()
        self.scheme: ErrorScheme | None = None
        self.central: Layout | None = None

    def report(self, where: str, message: str, error: bool = True) -> None:
        self.findings.append(Finding("error" if error else "warning", where, message))

    def report_text(self, text: str, error: bool = True) -> None:
        """For a message that starts with its place in one of the set's files."""
        root = len(folder) if text.startswith(folder := os.path.dirname(self.source.members.get(0, ""))) else 0
        place, _, message = text[root:].partition(": ")
        self.report(text[:root] + place, message, error)

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except HmcError as error:
            self.report_text(str(error))

    def encoding(self, file: str, data: bytes) -> None:
        if wide_encoding(data):
            self.report(at(file, 1), "the file is UTF-16 or UTF-32, which LHAPDF cannot read")
        elif b"\r" in data[:4096] and (file.endswith(".dat") or b"\n" not in data[:4096]):
            self.report(at(file, 1), "the line ends have CR in them; LHAPDF needs LF")

    def info_file(self, file: str) -> None:
        data = self.source.read(file, limits.METADATA_BYTES)
        self.encoding(file, data)
        self.info = info = self.source.read_info()
        lines = decode(data).split("\n")
        if next((line for line in lines if line.strip()[:1] not in ("", "#")), "").startswith("---"):
            self.report(at(file, 1), "LHAPDF stops reading at the '---' that opens the file")
        for key, number in info.lines.items():
            if isinstance(info[key], list) and "[" not in lines[number - 1]:
                self.report(
                    info.where(key),
                    f"{key} is a block list; LHAPDF needs the form [a, b]",
                    key in ("Flavors", *alphas.KEYS),
                )
        folder = os.path.abspath(os.path.dirname(file))
        if os.path.basename(folder) != self.source.name:
            self.report(file, f"LHAPDF finds this set only in a folder named {self.source.name}")
        expected = member_name(file.removesuffix(".info"), 0)
        if self.source.members.get(0, expected) != expected:
            self.report(self.source.members[0], f"LHAPDF looks for this member as {expected}")
        for key in ("NumMembers", "Flavors"):
            if key not in info:
                self.report(file, f"there is no {key}")
        if absent := [key for key in _ASSUMED_KEYS if key not in info]:
            self.report(file, f"there is no {', '.join(absent)}; LHAPDF falls back on its global settings", False)

    def text_form(self, text: MemberText) -> None:
        start = text.data.rfind(b"\n", 0, text.blocks[0].x.offset)
        body = re.sub(rb"#[^\n]*", b"#", text.data[start:]) if b"#" in text.data[start:] else text.data[start:]
        first_line = text.data.count(b"\n", 0, start) + 1
        for offset, form in _unreadable_forms(body):
            self.report(at(text.file, first_line + body.count(b"\n", 0, offset)), f"{form}, which LHAPDF cannot read")
        if not text.blocks[-1].closed:
            self.report(
                text.where(len(text.data)), "the final '---' is missing, so LHAPDF cannot read the last subgrid"
            )
        if odd := re.search(rb"\A---|^[ \t]+---|^---[^\r\n]", text.data[: start + 1], re.MULTILINE):
            self.report(text.where(odd.start()), "LHAPDF needs the header to end at the first '---', alone on its line")
        if "Format" not in text.header:
            self.report(at(text.file, 1), "the header has no 'Format: lhagrid1'")
        listed = text.blocks[0].flavors
        if 0 in listed.values and GLUON not in listed.values:
            self.report(text.where(listed.offset), "the gluon is listed as 0; LHAPDF misreads it unless it is 21")

    def knots(self, text: MemberText, layout: Layout) -> None:
        where = text.where(text.blocks[0].x.offset)
        if cause := too_thin(layout):
            self.report(where, cause)
        if not on_shared_x(layout).same_knots(layout):
            self.report(where, "the subgrids have different x knots; LHAPDF needs the same in all")
        if layout.x_range[1] > 1:
            self.report(where, f"the x knots reach {layout.x_range[1]:g}, above 1", False)
        if self.central is not None and not layout.same_knots(self.central):
            self.report(where, "the knots are not member 0's", False)

    def against_info(self, index: int, text: MemberText, grid: Grid) -> None:
        header, layout, info = grid.header, grid.layout, self.info
        source = setting("Flavors", header, info)
        if "Flavors" in source:
            with self.reporting():
                listed, columns = sorted(source.numbers("Flavors")), sorted(text.blocks[0].flavors.values.tolist())
                if listed != columns:
                    spelt = [[int(pid) for pid in pids] for pids in (columns, listed)]
                    self.report(
                        text.where(text.blocks[0].flavors.offset),
                        "the flavours are {}, but Flavors lists {}".format(*spelt),
                    )
        with self.reporting():
            floor_of(header, info)
        if alphas.is_tabulated(header, info):
            with self.reporting():
                q, values = alphas.read_table(header, info)
                if ((values[1:] > values[:-1]) & (q[1:] > q[:-1] * 1.01)).any():
                    self.report(
                        setting("AlphaS_Vals", header, info).where("AlphaS_Vals"),
                        "αs rises with Q; are the values in order?",
                        False,
                    )
        kind, wanted = header.get("PdfType"), self.scheme.kind(index) if self.scheme else None
        if wanted and kind != wanted and not (kind == "variation" and index and wanted == "central"):
            self.report(
                header.where("PdfType") if kind else at(text.file, 1), f"PdfType is {kind}, but should be {wanted}"
            )
        if index == 0:
            for key, actual in zip(("XMin", "XMax", "QMin", "QMax"), (*layout.x_range, *layout.q_range), strict=True):
                with self.reporting():
                    if (stated := info.number(key)) is not None and abs(stated - actual) > 1e-3 * actual:
                        self.report(info.where(key), f"{key} is {stated:g}, but the grid has {actual:g}", False)

    def member(self, index: int) -> Grid:
        file = self.source.members[index]
        data = self.source.read(file, limits.MEMBER_BYTES)
        self.encoding(file, data)
        text = MemberText(data, file, self.engine.kernels)
        self.text_form(text)
        grid, repairs = tidy(text, "drop")
        for repair in repairs:
            self.report(repair.where, repair.what.partition(";")[0], repair.breaks_lhapdf)
        if self.central is not None:
            require_whole(file, grid.layout, self.source.members[0], self.central)
        self.knots(text, grid.layout)
        self.against_info(index, text, grid)
        if abs(grid.values).max() >= _PLACEHOLDER:
            knot = int(abs(grid.values).argmax())
            value = f"xf is {grid.values.flat[knot]:g} at {grid.layout.describe(knot)}"
            self.report(file, f"{value}; if that is a placeholder, it spoils the interpolation around it", False)
        return grid

    def run(self) -> None:
        source, count = self.source, max(self.source.members, default=0) + 1
        if source.info_file is None:
            self.report(source.members[0], "there is no .info file, so this is a member and not a set", False)
        else:
            with self.reporting():
                self.info_file(source.info_file)
            with self.reporting():
                count = int(min(max(self.info.number("NumMembers") or count, 1), limits.MEMBERS))
                source.count(self.info, None)
            with self.reporting():
                self.scheme = error_scheme(self.info, count, self.engine)
        grids = {}
        for index in sorted(source.members):
            with self.reporting():
                grid = self.member(index)
                self.central = grid.layout if index == 0 else self.central
                if self.scheme is not None and self.scheme.core != "replicas":
                    grids[index] = grid
        if all(index in grids for index in range(count)):
            with self.reporting():
                pdf = GridSet(source.name, self.info, count, self.engine, (), lambda index, _: grids[index])
                for doubt in doubts(pdf, {}):
                    self.report_text(doubt, False)


def check(name: str | os.PathLike[str]) -> list[Finding]:
    """List all that would break or mislead LHAPDF in a set, given by name or path as for `load`.

    Returns
    -------
    list of (severity, where, message)
        The severity is ``"error"`` or ``"warning"``, and the place is ``file:line``.
    """
    if name == DEMO:
        raise UsageError("the demo set has no files to check; write a set from it first")
    checker = _Checker(Source(locate(os.fspath(name))), Engine())
    checker.run()
    return list(dict.fromkeys(checker.findings))

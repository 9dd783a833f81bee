"""Going through the files of a set."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

import numpy as np

from hmc._errors import HmcError, InputError, UsageError, at
from hmc._formats import limits
from hmc._formats.identity import doubt_ids, doubt_name
from hmc._formats.lhagrid import MemberText
from hmc._formats.locate import find_config, locate, read_config, split_member, stored_at
from hmc._formats.metadata import Metadata
from hmc._formats.source import Source, member_name
from hmc._formats.text import decode
from hmc._grids.conventions import ErrorScheme, setting
from hmc._grids.interpolant import Interpolant
from hmc._grids.layout import GLUON, Grid, Layout
from hmc._grids.reading import require_whole
from hmc._grids.tidy import tidy
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._kernels.threads import run_on_threads
from hmc._progress import tracked
from hmc._sets.gridset import GridSet
from hmc._sets.loading import DEMO, doubts
from hmc._sets.stored import StoredSet
from hmc._sets.writing import too_thin
from hmc._workflows.check.entries import check_errors, check_keys, check_member_keys, check_set_keys
from hmc._workflows.check.findings import Finding, Findings
from hmc._workflows.check.physics import PLACEHOLDER, check_physics
from hmc._workflows.check.text import check_entries, check_info_text, check_member_text

_LABELS = {"PdfType", "Format", "PdfDesc", "MemDesc", "MemberID", "Origin"}


def _check_values(index: int, file: str, grid: Grid, info: Metadata | None, engine: Engine, found: Findings) -> None:
    if info is not None:
        # What a header leaves to the .info has the same faults in every member.
        is_bare = grid.header.keys() <= _LABELS
        if not (is_bare and found.has_seen_bare_header):
            found.has_seen_bare_header |= is_bare
            check_member_keys(index, grid.header, info, grid.layout, engine, found)
        if index == 0:
            check_physics(Interpolant(grid, info, engine), found)
    if max(grid.values.max(), -grid.values.min()) >= PLACEHOLDER:
        knot = int(abs(grid.values).argmax())
        value = f"xf is {grid.values.flat[knot]:g} at {grid.layout.describe(knot)}"
        found.warning(file, f"{value}; if that is a placeholder, it spoils the interpolation around it")


def _check_stored(path: str, info_file: str | None, only: int | None) -> list[Finding]:
    """hmc wrote all the text in such a file, so what is left to check is what it means."""
    from hmc._sets.stored_members import StoredMembers

    engine, found = Engine(), Findings(os.path.dirname(path))
    try:
        members = StoredMembers(path, engine, info_file)
    except InputError as error:
        found.add_text(str(error), True)
        return found.listed()
    info, name, size = members.info, members.name, members.size
    if only is not None and only >= size:
        raise UsageError(f"{name} has members 0 to {size - 1}, not {only}")
    info.defaults = read_config(find_config())
    check_keys(info, found)
    check_set_keys(info, found)
    if doubt := doubt_name(name):
        found.warning(path, doubt)
    with found.catching(False):
        if (first := int(info.number("SetIndex") or 0)) > 0 and (doubt := doubt_ids(name, first, size, certain=True)):
            found.warning(info.where("SetIndex"), doubt)
    scheme = check_errors(info, size, engine, found)
    for index in tracked(range(size) if only is None else [only], "members"):
        with found.catching():
            check_keys((grid := members(index)).header, found)
            _check_values(index, f"{path}/{index}", grid, info, engine, found)
    if scheme is not None and scheme.core != "replicas" and only is None:
        with contextlib.suppress(HmcError):
            for doubt in doubts(StoredSet(name, info, size, engine, (), members), {}):
                found.add_text(doubt, False)
    return found.listed()


class _Checker:
    def __init__(self, source: Source, engine: Engine) -> None:
        self.source, self.engine = source, engine
        self.found = Findings(os.path.dirname(source.info_file or source.members[0]))
        self.info: Metadata | None = None  # if there is one that can be read
        self.scheme: ErrorScheme | None = None
        self.central: Layout | None = None

    def names(self, file: str) -> None:
        source = self.source
        if os.path.basename(os.path.abspath(os.path.dirname(file))) != source.name:
            self.found.error(file, f"LHAPDF finds this set only in a folder named {source.name}")
        if doubt := doubt_name(source.name):
            self.found.warning(file, doubt)
        expected = member_name(file.removesuffix(".info"), 0)
        if source.members.get(0, expected) != expected:
            self.found.error(source.members[0], f"LHAPDF looks for this member as {expected}")

    def info_file(self, file: str, count: int) -> int:
        """Returns the number of members that LHAPDF reads."""
        found, data = self.found, self.source.read(file, limits.METADATA_BYTES)
        check_info_text(file, data, found)
        self.info = info = self.source.read_info()
        info.defaults = read_config(find_config())
        check_entries(info, decode(data), found)
        check_keys(info, found)
        check_set_keys(info, found)
        with found.catching():
            count = int(min(max(info.number("NumMembers") or count, 1), limits.MEMBERS))
            if surplus := self.source.surplus(info, self.source.count(info, None)):
                found.add_text(surplus.partition(", unless")[0], False)
        with found.catching(False):
            first = int(info.number("SetIndex") or 0)
            if first > 0 and (doubt := doubt_ids(self.source.name, first, count, certain=True)):
                found.warning(info.where("SetIndex"), doubt)
        self.scheme = check_errors(info, count, self.engine, found)
        return count

    def knots(self, text: MemberText, layout: Layout) -> None:
        where = text.where(text.blocks[0].x.offset)
        if cause := too_thin(layout):
            self.found.error(where, cause)
        if not all(np.array_equal(block.x.values, text.blocks[0].x.values) for block in text.blocks):
            self.found.error(where, "the subgrids have different x knots; LHAPDF needs the same in all")
        if layout.x_range[1] > 1:
            self.found.warning(where, f"the x knots reach {layout.x_range[1]:g}, above 1")
        if self.central is not None and not layout.same_knots(self.central):
            self.found.warning(where, "the knots are not member 0's")

    def flavors(self, text: MemberText, info: Metadata) -> None:
        line, source = text.blocks[0].flavors, setting("Flavors", text.header, info)
        if 0 in line.values and GLUON not in line.values:
            self.found.error(text.where(line.offset), "the gluon is listed as 0; LHAPDF misreads it unless it is 21")
        elif source.get("Flavors") is None:
            self.found.error(info.file, "there is no Flavors")
        else:
            with self.found.catching():
                columns, listed = (sorted(map(int, pids)) for pids in (line.values, source.numbers("Flavors")))
                if listed != columns:
                    self.found.error(text.where(line.offset), f"the flavours are {columns}, but Flavors lists {listed}")

    def member_type(self, index: int, header: Metadata) -> None:
        kind, wanted = header.get("PdfType"), self.scheme.kind(index) if self.scheme else None
        if wanted and kind != wanted and not (kind == "variation" and index and wanted == "central"):
            where = at(header.file, header.lines.get("PdfType", 1))
            self.found.warning(where, f"PdfType is {kind or 'missing'}, but should be {wanted}", "PdfType")

    def parsed(self, index: int, buffer: Array | None) -> tuple[bytes, MemberText] | HmcError:
        """The part of the work that threads can share."""
        try:
            data = self.source.read(file := self.source.members[index], limits.MEMBER_BYTES)
            text = MemberText(data, file, self.engine.kernels, buffer)
        except HmcError as error:
            return error
        _ = text.is_plain
        return data, text

    def all_parsed(self, members: list[int]) -> Iterator[tuple[int, tuple[bytes, MemberText] | HmcError]]:
        """Each is valid only until the next is asked for."""
        if not members:
            return
        yield members[0], self.parsed(members[0], None)
        size = 0 if self.central is None else self.central.size
        step = max(1, min(8 * self.engine.threads, 2**22 // max(1, size)))
        buffers = np.empty((step, size))
        for start in range(1, len(members), step):
            chunk = members[start : start + step]
            texts = run_on_threads(
                lambda job: self.parsed(*job), list(zip(chunk, buffers, strict=False)), self.engine.threads
            )
            yield from zip(chunk, texts, strict=True)

    def member(self, index: int, parsed: tuple[bytes, MemberText] | HmcError) -> Grid:
        if isinstance(parsed, HmcError):
            raise parsed
        found, file, (data, text) = self.found, self.source.members[index], parsed
        check_member_text(text, data, found)
        check_keys(text.header, found)
        grid, repairs = tidy(text, "drop")
        for repair in repairs:
            found.add(repair.where, repair.what.partition(";")[0], repair.breaks_lhapdf)
        if self.central is not None:
            require_whole(file, grid.layout, self.source.members[0], self.central)
        self.knots(text, grid.layout)
        if self.info is not None:
            self.flavors(text, self.info)
            self.member_type(index, text.header)
        _check_values(index, file, grid, self.info, self.engine, found)
        return grid

    def run(self, only: int | None) -> list[Finding]:
        source, found, count = self.source, self.found, max(self.source.members, default=0) + 1
        if source.info_file is None:
            found.warning(source.members[0], "there is no .info file, so this is a member and not a set")
        else:
            self.names(source.info_file)
            with found.catching():
                count = self.info_file(source.info_file, count)
        grids = {}
        if only is not None and only >= count:
            raise UsageError(f"{source.name} has members 0 to {count - 1}, not {only}")
        members = sorted(index for index in source.members if index < count and only in (None, index))
        for _, (index, parsed) in zip(tracked(members, "members"), self.all_parsed(members), strict=True):
            with found.catching():
                grid = self.member(index, parsed)
                self.central = grid.layout if index == 0 else self.central
                if self.scheme is not None and self.scheme.core != "replicas":
                    grids[index] = grid
        if self.info is not None and len(grids) == count:
            with contextlib.suppress(HmcError):  # whatever stops this has been found above
                pdf = GridSet(source.name, self.info, count, self.engine, (), lambda index, _: grids[index])
                for doubt in doubts(pdf, {}):
                    found.add_text(doubt, False)
        return found.listed()


def check(name: str | os.PathLike[str]) -> list[Finding]:
    """List all that would break or mislead LHAPDF in a set, given by name or path as for `load`.

    Parameters
    ----------
    name : str or path

    Returns
    -------
    list of Finding
        The severity is ``"error"`` if LHAPDF refuses the set or returns a wrong number. All else is a
        ``"warning"``, given once for each kind. The place is ``file:line``.

    Examples
    --------
    >>> import hmc
    >>> hmc.check(hmc.generate("demo", 5, seed=1).write("demoMC"))
    []
    """
    if name == DEMO:
        raise UsageError("the demo set has no files to check; write a set from it first")
    own, member = split_member(os.fspath(name))
    if stored := stored_at(path := locate(own)):
        return _check_stored(*stored, member)
    return _Checker(Source(path), Engine()).run(member)

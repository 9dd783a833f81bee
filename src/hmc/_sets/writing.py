"""Writing a set in the form that LHAPDF reads."""

from __future__ import annotations

import contextlib
import functools
import os
import resource
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from hmc._errors import InputError, OutputError, UsageError, warn, whole_number
from hmc._formats import limits, outputs, staging
from hmc._formats.identity import doubt_ids, doubt_name
from hmc._formats.locate import ARCHIVE_ENDINGS, ONE_FILE_ENDINGS, STORED_ENDING, starts_as_stored
from hmc._formats.metadata import Metadata, format_metadata
from hmc._formats.source import member_name
from hmc._grids import alphas, keys
from hmc._grids import writing as lhagrid
from hmc._grids.conventions import ErrorScheme
from hmc._grids.layout import Grid, Layout, first_not_finite
from hmc._grids.resample import on_shared_x, resample
from hmc._kernels.arrays import Indices
from hmc._progress import progress
from hmc._sets.ensemble import Ensemble, Fusable
from hmc._version import __version__

Task = Callable[[], object]
Done = Callable[[Sequence[int]], object]

_REPLACED = ("PdfType", "Format", "Flavors")
_BAND = 24  # the rows that the fused kernel works on at once
_LARGEST_GROUP = 7 * _BAND
"""The files that a thread fills side by side. More spread the cost of setting up its buffers."""


def too_thin(layout: Layout) -> str | None:
    """Why LHAPDF could not interpolate these knots, if so."""
    if min(len(sub.x) for sub in layout.subgrids) < 4 or min(len(sub.q) for sub in layout.subgrids) < 2:
        return f"LHAPDF needs 4 x knots and 2 Q knots in each subgrid, and this has {layout.summary()}"
    return None


def require_free(path: str, force: bool, inputs: Sequence[str]) -> None:
    """Raise if something is in the way of a new set."""
    output, packed = outputs.OutputFile(path, force, inputs), os.path.abspath(path).endswith(ARCHIVE_ENDINGS)
    stored = os.path.abspath(path).endswith(STORED_ENDING)
    if not (packed or stored or output.target.endswith(".dat")):
        outputs.require_replaceable(output.target, force, inputs)
        return
    output.require_free()
    if not (os.path.exists(output.target) and os.path.getsize(output.target)):
        return
    if stored and not starts_as_stored(output.target):
        raise OutputError(f"{output.target}: this is not a .hmc file; hmc never replaces it")
    if packed:
        from hmc._formats.archive import file_names

        names = file_names(output.target)
        entry = outputs.foreign_entry(names or [])
        if names is None or entry:
            cause = f"it holds {entry}" if entry else "it is no whole tar archive"
            raise OutputError(f"{output.target}: the file is not just one set ({cause}); hmc never replaces it")


def _ranges(layout: Layout) -> dict[str, float]:
    return dict(zip(keys.RANGES, (*layout.x_range, *layout.q_range), strict=True))


class SetWriter:
    """Writes any set: by the fused kernel where its members are sums of terms, and otherwise one by one."""

    def __init__(self, pdf: Ensemble, path: str | os.PathLike[str], set_index: int | None = None) -> None:
        self.pdf, self.engine, self._path = pdf, pdf.engine, os.fspath(path)
        self.set_index = None if set_index is None else whole_number("set_index", set_index, 1, 2**31 - 1 - pdf.size)
        if not os.fspath(path):
            raise UsageError("the output path is empty")
        self.target = os.path.realpath(os.path.expanduser(path))
        self.name = os.path.basename(os.path.abspath(path))
        self._ending = next((ending for ending in ONE_FILE_ENDINGS if self.name.endswith(ending)), "")
        self.name, self.packed = self.name.removesuffix(self._ending), bool(self._ending)
        self._largest_group = _BAND if self.packed else _LARGEST_GROUP
        if not self.name:
            raise UsageError(f"{self.target}: the output needs a name for the set")
        self._scheme: ErrorScheme | None = None
        with contextlib.suppress(InputError):  # writing needs no errors, so a set may leave them open
            self._scheme = pdf.scheme

    def path(self, folder: str, index: int) -> str:
        return os.path.join(folder, member_name(self.name, index))

    def info_text(self) -> bytes:
        """The ``.info``, with the entries that describe the files taken from the files."""
        pdf, layout = self.pdf, on_shared_x(self.pdf.layout)
        if pdf.size > limits.MEMBERS and self._ending != STORED_ENDING:
            raise UsageError(f"{pdf.size:,} members are past the limit of {limits.MEMBERS:,} for a set of text files")
        entries = {"SetDesc": pdf.name, "Format": "lhagrid1", "DataVersion": 1, **pdf.info}
        entries |= {"NumMembers": pdf.size, "Flavors": list(layout.pids), "HmcVersion": __version__}
        entries |= _ranges(layout) | ({} if self.set_index is None else {"SetIndex": self.set_index})
        if self._scheme is not None and self._scheme.count:
            entries["ErrorType"] = self._scheme.core + self._scheme.suffix
        return format_metadata(keys.spelt_for_lhapdf({key: v for key, v in entries.items() if v is not None}))

    def warn_of_names(self) -> None:
        """Say where the set's name or ID would lead a program astray."""
        if self.name.endswith((".zip", ".gz", ".7z", ".zst")):
            warn(f"{self.name} will be a folder; for an archive, end the name with .tar.gz")
        elif doubt := doubt_name(self.name):
            warn(doubt)
        if self.set_index is not None and (doubt := doubt_ids(self.name, self.set_index, self.pdf.size)):
            warn(doubt)

    def entries(self, index: int, layout: Layout, header: Metadata) -> dict[str, Any]:
        """A member's header as it is written. What it says of the file or of the set is brought up to date."""
        facts = {**{key: self.pdf.info.get(key) for key in keys.OF_THE_SET}, **_ranges(layout), "MemberID": index}
        facts["SetIndex"] = self.set_index or facts["SetIndex"]
        stale = {key: facts[key] for key in header if key in facts}
        own = header.changed(stale, tuple(key for key, value in stale.items() if value is None))
        kind = self._scheme.kind(index) if self._scheme else header.get("PdfType") or ("error" if index else "central")
        return {"PdfType": kind, "Format": "lhagrid1", **keys.spelt_for_lhapdf(own.changed({}, _REPLACED))}

    def _head(self, index: int, layout: Layout, header: Metadata) -> bytes:
        return lhagrid.head(layout, self.entries(index, layout, header))

    def write_info(self, folder: str, text: bytes) -> str:
        with open(os.path.join(folder, f"{self.name}.info"), "xb") as file:
            file.write(text)
        return file.name

    def require_readable(self, layout: Layout, headers: Sequence[Metadata]) -> None:
        """Refuse to write members that LHAPDF could not use."""
        if cause := too_thin(layout):
            raise OutputError(f"{self.target}: {cause}")
        alphas.couplings([header for header in headers if alphas.is_tabulated(header, self.pdf.info)], self.pdf.info)

    def require_space(self, folder: str, members: int) -> None:
        staging.require_space(folder, self.target, members * lhagrid.file_size(self.pdf.layout), members + 2)

    def require_finite(self, index: int, grid: Grid) -> None:
        if (place := first_not_finite(grid.values)) is not None:
            knot = grid.layout.describe(place)
            raise OutputError(f"{self.target}: member {index} is not finite at {knot}; nothing was written")

    def grid(self, index: int, in_set: bool = True) -> Grid:
        """A member as it is written."""
        grid = self.pdf.grid(index)
        self.require_finite(index, grid)
        layout = on_shared_x(Layout(self.pdf.layout.pids, grid.layout.subgrids))
        if not set(grid.layout.pids) <= set(layout.pids):
            raise OutputError(f"{self.target}: member {index} has flavours that member 0 has not")
        grid = Grid(layout, resample(grid, self.pdf.info, layout, self.engine), grid.header)
        if in_set:
            self.require_readable(layout, [grid.header])
        return grid

    def write_member(self, path: str, index: int, in_set: bool = True) -> None:
        grid = self.grid(index, in_set)
        lhagrid.write_member(path, grid, self._head(index, grid.layout, grid.header), self.engine.kernels)

    def fusable(self, members: Indices) -> list[Fusable]:
        """Those of some rising members that can be written as a kernel computes them."""
        return self.pdf.fusable(members) if len(members) and on_shared_x(self.pdf.layout) is self.pdf.layout else []

    def _groups(self, count: int, later: int) -> Iterator[slice]:
        """Groups within the limit on open files. They shrink towards the end, so that the threads finish together."""
        threads, limit = self.engine.threads, resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        most = max(1, min(self._largest_group, (limit if limit > 0 else 2**20) // (2 * threads)))
        start = 0
        while start < count:
            share = (count + later - start) // (2 * threads)
            size = min(most, max(_BAND, share - share % _BAND))
            yield slice(start, start + size)
            start += size

    def _fused_tasks(self, folder: str, run: Fusable, later: int, done: Done) -> list[Task]:
        """Tasks that compute, format and write a run of members in one go. `later` more are to follow."""
        layout, headers = self.pdf.layout, self.pdf.headers(run.members)
        self.require_readable(layout, headers.distinct)
        sections, common = lhagrid.sections(layout), None
        replicas = self._scheme is not None and 0 < run.members[0] <= run.members[-1] <= self._scheme.count
        if replicas and len(headers.distinct) == 1 and not any(headers.origins) and "MemberID" not in headers.of(0):
            common = self._head(1, layout, headers.of(0))

        def write(group: slice) -> None:
            places, members = range(len(run.members))[group], run.members[group].tolist()
            paths = [self.path(folder, index) for index in members]
            heads = [common or self._head(run.members[place].item(), layout, headers.of(place)) for place in places]
            features = run.features.rows(group)
            try:
                self.engine.kernels.write_replicas(features, run.term_table, run.packing.order, sections, paths, heads)
            except FloatingPointError:
                for index in members:  # find the knot, to name it
                    self.require_finite(index, self.pdf.grid(index))
                raise
            done(members)

        return [functools.partial(write, group) for group in self._groups(len(run.members), later)]

    def member_tasks(self, folder: str, members: Sequence[int], done: Done) -> list[Task]:
        """Tasks that write these members into a folder, and report each batch that is complete."""

        def write(index: int) -> None:
            self.write_member(self.path(folder, index), index)
            done([index])

        left, tasks = set(members), []
        for run in self.fusable(np.array(sorted(members), np.int64)):
            left.difference_update(run.members.tolist())
            tasks += self._fused_tasks(folder, run, len(left), done)
        return [*tasks, *(functools.partial(write, index) for index in sorted(left))]

    def draws_path(self, folder: str) -> str:
        return os.path.join(folder, f"{self.name}.draws")

    def write_extras(self, folder: str) -> list[str]:
        """Write the files other than the members and the ``.info``, and return their paths."""
        if (file := self.pdf.draws_file()) is None:
            return []
        file.write(self.draws_path(folder))
        return [self.draws_path(folder)]

    def run(self, tasks: Sequence[Task]) -> None:
        self.engine.map(lambda task: task(), tasks)

    def write_file(self, force: bool) -> str:
        """Write a single member on its own."""
        if self.pdf.size > 1:
            raise UsageError(f"{self.target}: a .dat file holds one member, not {self.pdf.size}; give a folder")
        with outputs.OutputFile(self._path, force, self.pdf.inputs).staged() as path:
            self.write_member(path, 0, in_set=False)
        return self.target

    def write_archive(self, force: bool) -> str:
        """Members are written as usual, and each is compressed and removed by the thread that wrote it."""
        from hmc._formats.packer import packer_for

        info, members = self.info_text(), range(self.pdf.size)
        require_free(self._path, force, self.pdf.inputs)
        with outputs.OutputFile(self._path, force, self.pdf.inputs).staged() as path, open(path, "xb") as file:
            os.mkdir(folder := os.path.join(os.path.dirname(path), "members"))
            self.require_space(
                folder,
                self.pdf.size // (1 if self._ending == ".tar" else 2)
                + min(self.pdf.size, self._largest_group * self.engine.threads),
            )
            others = [self.write_info(folder, info), *self.write_extras(folder)]
            packer = packer_for(
                self._ending, file, self.name, [*others, *(self.path(folder, index) for index in members)]
            )
            for other in others:
                packer.add(other)
            with progress(self.pdf.size, 0) as advance:

                def pack(group: Sequence[int]) -> None:
                    for index in group:
                        packer.add(self.path(folder, index))
                        advance(1)

                self.run([*self.member_tasks(folder, members[:1], pack), *self.member_tasks(folder, members[1:], pack)])
            packer.finish()
        return self.target

    def write_stored(self, force: bool) -> str:
        """Write one ``.hmc`` file."""
        from hmc._sets.storing import store

        require_free(self._path, force, self.pdf.inputs)
        output = outputs.OutputFile(self._path, force, self.pdf.inputs)
        with output.staged() as path, progress(self.pdf.size) as advance:
            store(self, path, advance)
        return self.target

    def write(self, force: bool) -> str:
        if self.target.endswith(".dat"):
            return self.write_file(force)
        self.warn_of_names()
        if self._ending == STORED_ENDING:
            return self.write_stored(force)
        if self.packed:
            return self.write_archive(force)
        info = self.info_text()
        require_free(self._path, force, self.pdf.inputs)
        with staging.staging(self.target) as folder:
            self.require_space(folder, self.pdf.size)
            with progress(self.pdf.size, 0) as advance:
                tasks = self.member_tasks(folder, range(self.pdf.size), lambda members: advance(len(members)))
                self.run([*tasks[:1], functools.partial(self.write_extras, folder), *tasks[1:]])
            self.write_info(folder, info)
            outputs.publish_folder(folder, self.target, force, self.pdf.inputs)
        return self.target

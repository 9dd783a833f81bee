"""Writing a set in the form that LHAPDF reads."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence

from hmc._ensembles.pdfset import PDFSet
from hmc._errors import OutputError, UsageError
from hmc._files import lhagrid, limits, staging
from hmc._files.grid import Grid, Layout, first_not_finite
from hmc._files.metadata import format_metadata
from hmc._files.source import member_name
from hmc._sets import alphas
from hmc._sets.resample import on_shared_x, resample
from hmc._support import progress
from hmc._version import __version__

Task = Callable[[], None]
Done = Callable[[Sequence[int]], object]


def too_thin(layout: Layout) -> str | None:
    """Why LHAPDF could not interpolate these knots, if so."""
    if min(len(sub.x) for sub in layout.subgrids) < 4 or min(len(sub.q) for sub in layout.subgrids) < 2:
        return f"LHAPDF needs 4 x knots and 2 Q knots in each subgrid, and this has {layout.summary()}"
    return None


class SetWriter:
    def __init__(self, pdf: PDFSet, path: str | os.PathLike[str]) -> None:
        self.pdf, self.engine = pdf, pdf._engine
        if not os.fspath(path):
            raise UsageError("the output path is empty")
        self.target = os.path.realpath(os.path.expanduser(path))
        self.name = os.path.basename(os.path.abspath(path))

    def path(self, folder: str, index: int) -> str:
        return os.path.join(folder, member_name(self.name, index))

    def info_text(self) -> bytes:
        """The ``.info``, with the entries that describe the files taken from the files."""
        pdf, layout = self.pdf, on_shared_x(self.pdf._layout)
        if len(pdf) > limits.MEMBERS:
            raise UsageError(f"{len(pdf):,} members are past the limit of {limits.MEMBERS:,} for a written set")
        entries = {"SetDesc": pdf.name, "Format": "lhagrid1", "DataVersion": 1, **pdf._info}
        entries |= {"NumMembers": len(pdf), "Flavors": list(layout.pids), "HmcVersion": __version__}
        entries |= dict(zip(("XMin", "XMax", "QMin", "QMax"), (*layout.x_range, *layout.q_range), strict=True))
        if pdf._scheme.count:
            entries["ErrorType"] = pdf._scheme.core + pdf._scheme.suffix
        return format_metadata({key: value for key, value in entries.items() if value is not None})

    def write_info(self, folder: str, text: bytes) -> str:
        with open(os.path.join(folder, f"{self.name}.info"), "xb") as file:
            file.write(text)
        return file.name

    def require_readable(self, grid: Grid) -> None:
        if cause := too_thin(grid.layout):
            raise OutputError(f"{self.target}: {cause}")
        if alphas.is_tabulated(grid.header, self.pdf._info):
            alphas.read_table(grid.header, self.pdf._info)

    def require_space(self, folder: str, members: int) -> None:
        staging.require_space(folder, self.target, members * lhagrid.file_size(self.pdf._layout), members + 2)

    def require_finite(self, index: int, grid: Grid) -> None:
        if (place := first_not_finite(grid.values)) is not None:
            knot = grid.layout.describe(place)
            raise OutputError(f"{self.target}: member {index} is not finite at {knot}; nothing was written")

    def write_member(self, path: str, index: int, in_set: bool = True) -> None:
        grid = self.pdf._grid(index)
        self.require_finite(index, grid)
        layout = on_shared_x(Layout(self.pdf.flavors, grid.layout.subgrids))
        if not set(grid.layout.pids) <= set(layout.pids):
            raise OutputError(f"{self.target}: member {index} has flavours that member 0 has not")
        grid = Grid(layout, resample(grid, layout, self.engine), grid.header)
        if in_set:
            self.require_readable(grid)
        lhagrid.write_member(path, grid, self.pdf._scheme.kind(index), self.engine.kernels)

    def member_tasks(self, folder: str, members: Sequence[int], done: Done) -> list[Task]:
        """Tasks that write these members into a folder, and report each batch that is complete."""

        def write(index: int) -> None:
            self.write_member(self.path(folder, index), index)
            done([index])

        return [functools.partial(write, index) for index in members]

    def write_extras(self, folder: str) -> None:
        """Write the files other than the members and the ``.info``."""

    def run(self, tasks: Sequence[Task]) -> None:
        self.engine.map(lambda task: task(), tasks)

    def write_file(self, force: bool, in_place: bool = False) -> str:
        """Write a single member on its own. With `in_place` it may replace a file that it was computed from."""
        if len(self.pdf) > 1:
            raise UsageError(f"{self.target}: a .dat file holds one member, not {len(self.pdf)}; give a folder")
        with staging.staged_file(self.target, force, () if in_place else self.pdf._inputs) as path:
            self.write_member(path, 0, in_set=False)
        return self.target

    def write(self, force: bool, quiet: bool) -> str:
        if self.target.endswith(".dat"):
            return self.write_file(force)
        info = self.info_text()
        staging.require_replaceable(self.target, force, self.pdf._inputs)
        with staging.staging(self.target) as folder:
            self.require_space(folder, len(self.pdf))
            with progress(len(self.pdf), quiet) as advance:
                tasks = self.member_tasks(folder, range(len(self.pdf)), lambda members: advance(len(members)))
                self.run([*tasks[:1], functools.partial(self.write_extras, folder), *tasks[1:]])
            self.write_info(folder, info)
            staging.publish_folder(folder, self.target, force, self.pdf._inputs)
        return self.target

"""The members of a set on disk, read on demand."""

from __future__ import annotations

import numpy as np

from hmc._errors import InputError, warn
from hmc._formats import limits
from hmc._formats.ahead import ReadAhead
from hmc._formats.lhagrid import MemberText
from hmc._formats.metadata import Metadata
from hmc._formats.source import Source
from hmc._grids.keys import doubt_keys
from hmc._grids.layout import Grid, Layout, Subgrid
from hmc._grids.tidy import tidy
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine


def require_whole(file: str, layout: Layout, other_file: str, other: Layout) -> None:
    """A file cut at a ``---`` is well formed. It shows by having only the first subgrids of another member."""
    if len(layout.subgrids) != len(other.subgrids) and all(map(Subgrid.same_knots, layout.subgrids, other.subgrids)):
        (count, short), (full, long) = sorted([(len(layout.subgrids), file), (len(other.subgrids), other_file)])
        raise InputError(
            f"{short}: the file is truncated: it ends after {count} of the {full} subgrids that {long} has"
        )


class FileReader:
    """Gives the members of a set by number, as `Reader` asks."""

    def __init__(self, source: Source, bad_knots: str, engine: Engine) -> None:
        self.source, self.bad_knots, self.engine = source, bad_knots, engine
        self._told: set[str] = set()
        self._central: Layout | None = None  # that of the first member read, usually member 0
        self._central_file, self._ready = "", dict[int, Grid]()
        # Member 0's lines of knots and flavours, if they needed no repair. Members that repeat them need no checks.
        self._regular_heading: list[bytes] | None = None

    def _tell(self, where: str, what: str) -> None:
        """Warn once for the set, not for each of its members."""
        if what not in self._told:
            self._told.add(what)
            warn(f"{where}: {what}")

    def adopt(self, ahead: ReadAhead, count: int) -> Array | None:
        """After member 0: the block (count, size) in which members lie parsed already, if they fit it."""
        assert self._central is not None
        if ahead.row_bytes != 8 * self._central.size or count * ahead.row_bytes > len(ahead.block):
            return None
        block = np.frombuffer(ahead.block, count=count * self._central.size).reshape(count, -1)
        for index in range(count):
            parsed = ahead.parsed.get(self.source.members[index])
            if parsed is not None and parsed.heading == self._regular_heading:
                self._ready[index] = Grid(self._central, block[index].reshape(self._central.rows, -1), parsed.header)
        return block

    def _doubt(self, header: Metadata) -> None:
        for _, doubt in doubt_keys(header):
            self._tell(*doubt.rsplit(": ", 1))

    def __call__(self, index: int, buffer: Array | None) -> Grid:
        if (ready := self._ready.pop(index, None)) is not None:
            self._doubt(ready.header)
            return ready
        file = self.source.member(index)
        text = MemberText(self.source.read(file, limits.MEMBER_BYTES), file, self.engine.kernels, buffer)
        self._doubt(text.header)
        if (
            buffer is not None
            and text.in_buffer
            and self._central is not None
            and text.heading == self._regular_heading
        ):
            return Grid(self._central, buffer.reshape(self._central.rows, -1), text.header)
        grid, repairs = tidy(text, self.bad_knots)
        for repair in repairs:
            self._tell(repair.where, repair.what)
        if self._central is None:
            self._central_file = file
            self._central, self._regular_heading = grid.layout, None if repairs else text.heading
        require_whole(file, grid.layout, self._central_file, self._central)
        return grid._replace(layout=self._central) if grid.layout.key == self._central.key else grid

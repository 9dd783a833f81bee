"""The members of a set on disk, read on demand."""

from __future__ import annotations

from hmc._errors import InputError, warn
from hmc._formats import limits
from hmc._formats.lhagrid import MemberText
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
        self._central_file = ""
        # Member 0's lines of knots and flavours, if they needed no repair. Members that repeat them need no checks.
        self._regular_heading: list[bytes] | None = None

    def _tell(self, where: str, what: str) -> None:
        """Warn once for the set, not for each of its members."""
        if what not in self._told:
            self._told.add(what)
            warn(f"{where}: {what}")

    def __call__(self, index: int, room: Array | None) -> Grid:
        file = self.source.members[index]
        text = MemberText(self.source.read(file, limits.MEMBER_BYTES), file, self.engine.kernels, room)
        for _, doubt in doubt_keys(text.header):
            self._tell(*doubt.rsplit(": ", 1))
        heading = [axis.text for block in text.blocks for axis in (block.x, block.q, block.flavors)]
        if room is not None and text.in_room and self._central is not None and heading == self._regular_heading:
            return Grid(self._central, room.reshape(self._central.rows, -1), text.header)
        grid, repairs = tidy(text, self.bad_knots)
        for repair in repairs:
            self._tell(repair.where, repair.what)
        if self._central is None:
            self._central_file = file
            self._central, self._regular_heading = grid.layout, None if repairs else heading
        require_whole(file, grid.layout, self._central_file, self._central)
        return grid._replace(layout=self._central) if grid.layout.key == self._central.key else grid

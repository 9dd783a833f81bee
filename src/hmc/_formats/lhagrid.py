"""Reading the text of an ``lhagrid1`` member file into a header and blocks.

This needs no NumPy until the values are used, so files can be read ahead while it is being imported.
"""

from __future__ import annotations

import array
import functools
import operator
import re
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.metadata import Metadata, parse_metadata
from hmc._formats.text import decode, narrow
from hmc._kernels.spelling import BAD_NUMBER, BAD_ROW, EXTRA_ROW, PARSED, read_numbers
from hmc._lazy import lazy

if TYPE_CHECKING:
    from hmc._kernels.arrays import Array
    from hmc._kernels.interface import Kernels

_separator = re.compile(rb"^[ \t]*---[^\n]*\n?", re.MULTILINE).search
_next_content = re.compile(rb"^[ \t\r]*([^ \t\r\n#])", re.MULTILINE).search
_ZERO = bytes.maketrans(b"123456789-EDd", b"000000000+eee")


def _as_array(numbers: memoryview) -> Array:
    import numpy as np

    return np.asarray(numbers)


class KnotLine(NamedTuple):
    """A line of knots or flavours, and its place in the text."""

    numbers: memoryview
    offset: int
    rising: bool
    text: bytes

    @property
    def values(self) -> Array:
        return _as_array(self.numbers)


class RawSubgrid(NamedTuple):
    """A subgrid just as the file has it."""

    x: KnotLine
    q: KnotLine
    flavors: KnotLine
    numbers: memoryview  # (x·Q, flavours)
    closed: bool  # by a "---"
    end: int  # the offset of that

    @property
    def values(self) -> Array:
        return _as_array(self.numbers)


@functools.lru_cache(64)
def _read_axis(line: bytes) -> tuple[memoryview, bool]:
    """Cached, because the members of a set repeat these lines."""
    values = read_numbers(line)
    rising = values[0] > 1e-150 and values[-1] < 1e150 and all(map(operator.lt, values, values[1:]))
    return memoryview(array.array("d", values).tobytes()).cast("d"), rising  # type: ignore[return-value]


class MemberText:
    """The header and the blocks of one file. Values are parsed into `buffer` for as long as they fit."""

    def __init__(self, data: bytes, file: str, kernels: Kernels, buffer: Array | memoryview | None = None) -> None:
        self.data, self.file = narrow(data), file
        self._kernels, self._used, self._position = kernels, 0, 0
        self._buffer = memoryview(b"" if buffer is None else cast(Any, buffer)).cast("B")
        self.header = self._read_header()
        self.blocks: list[RawSubgrid] = []
        while (axis := self._read_line("x knots", after_block=True)) is not None:
            if len(self.blocks) == limits.SUBGRIDS:
                raise self.fault(axis.offset, f"more subgrids than the limit of {limits.SUBGRIDS}")
            self.blocks.append(self._read_block(axis))
        if not self.blocks:
            raise self.fault(len(self.data), "the file ends after its header; it has no grid")
        self.in_buffer = 8 * self._used == len(self._buffer)
        self.heading = [axis.text for block in self.blocks for axis in (block.x, block.q, block.flavors)]

    @lazy
    def is_plain(self) -> bool:
        """Whether all after the header is lines of plainly spelt numbers, and a ``---`` for each block."""
        lines = sum(4 + len(block.numbers) for block in self.blocks)
        start = self.data.rfind(b"\n", 0, self.blocks[0].x.offset) + 1
        is_closed = self.blocks[-1].closed and self.data.endswith(b"\n")
        return is_closed and self._kernels.plain_lines(self.data, start) == lines

    def where(self, offset: int) -> str:
        return at(self.file, self.data.count(b"\n", 0, min(offset, len(self.data) - 1)) + 1)

    def fault(self, offset: int, cause: str) -> InputError:
        return InputError(f"{self.where(offset)}: {cause}")

    def _line_at(self, offset: int) -> bytes:
        end = self.data.find(b"\n", offset)
        return self.data[offset : end if end >= 0 else None]

    def _read_header(self) -> Metadata:
        end = _separator(self.data, 0, limits.METADATA_BYTES * 16)
        if end is not None and not _next_content(self.data, 0, end.start()):
            following = _next_content(self.data, end.end())
            if following is not None and following[1].isalpha():  # that one only opened the YAML document
                end = _separator(self.data, end.end(), limits.METADATA_BYTES * 16)
        if end is None:
            cause = "no '---' line ends the header; is this an lhagrid1 file?" if self.data else "the file is empty"
            raise self.fault(0, cause)
        self._position = end.end()
        header = parse_metadata(decode(self.data[: end.start()]), self.file)
        if str(header.get("Format", "lhagrid1")).lower() != "lhagrid1":
            raise InputError(f"{header.where('Format')}: the format is {header['Format']!r}; hmc reads lhagrid1")
        return header

    def _read_line(self, what: str, after_block: bool = False) -> KnotLine | None:
        while (content := _next_content(self.data, self._position)) is not None:
            offset = content.start(1)
            line = self._line_at(offset)
            self._position = offset + len(line) + 1
            if line.startswith(b"---"):
                if after_block:
                    continue
                raise self.fault(offset, f"expected the {what}, found '---'")
            if len(line) > limits.KNOT_LINE_BYTES:
                raise self.fault(offset, f"the line of {what} is past the limit of {limits.KNOT_LINE_BYTES:,} bytes")
            try:
                values, rising = _read_axis(line)
            except ValueError as word:
                raise self.fault(offset, f"{str(word)!r} among the {what} is not a finite number") from None
            return KnotLine(values, offset, rising, line)
        return None

    def _read_block(self, x: KnotLine) -> RawSubgrid:
        q, flavors = self._read_line("Q knots"), self._read_line("flavours")
        if q is None or flavors is None:
            raise self.fault(len(self.data), "the file is truncated: it ends in the heading of a subgrid")
        rows, columns = len(x.numbers) * len(q.numbers), len(flavors.numbers)
        if columns > limits.FLAVORS:
            raise self.fault(flavors.offset, f"more flavours than the limit of {limits.FLAVORS}")
        if self._used + rows * columns > limits.VALUES_PER_MEMBER:
            promise = f"the knots promise {self._used + rows * columns:,} values"
            raise self.fault(x.offset, f"{promise}, past the limit of {limits.VALUES_PER_MEMBER:,} a member")
        # A number takes two bytes or more, so a short file cannot make us allocate much.
        start = min(self._position, len(self.data))
        values = self._allocate(min(rows, (len(self.data) - start + 1) // (2 * columns) + 1), columns)
        done, offset, outcome = self._kernels.parse_rows(self.data, start, values)
        if outcome != PARSED or done < rows:
            raise self._row_fault(outcome, offset, done, rows, columns)
        self._position = offset + len(self._line_at(offset)) + 1
        if offset == len(self.data):
            self._check_last_number()
        return RawSubgrid(x, q, flavors, values, offset < len(self.data), offset)

    def _allocate(self, rows: int, columns: int) -> Any:
        start, self._used = self._used, self._used + rows * columns
        fits = 8 * self._used <= len(self._buffer)
        buffer = self._buffer[8 * start : 8 * self._used] if fits else memoryview(bytearray(8 * rows * columns))
        return buffer.cast("d", (rows, columns))

    def _row_fault(self, outcome: int, offset: int, done: int, rows: int, columns: int) -> InputError:
        line = self._line_at(offset)
        if outcome == EXTRA_ROW:
            return self.fault(offset, f"expected '---': the knots of this subgrid call for {rows} rows only")
        if (
            offset + len(line) == len(self.data)
            and not line.startswith(b"---")
            and (outcome != BAD_NUMBER or done + 1 < rows)
        ):
            return self.fault(offset, f"the file is truncated: it ends after {done} of the subgrid's {rows} rows")
        try:
            count = len(read_numbers(line, 10 * limits.FLAVORS)) if outcome in (BAD_NUMBER, BAD_ROW) else None
        except ValueError as word:
            return self.fault(offset, f"{str(word)!r} is not a finite number")
        if count is not None:
            return self.fault(offset, f"the row has {count} numbers, but there are {columns} flavours")
        return self.fault(offset, f"the subgrid ends after {done} rows, but its knots call for {rows}")

    def _check_last_number(self) -> None:
        """With no line end after it, the last number may have lost digits and still look like a number."""
        if not self.data[-1:].strip() or b"#" in self.data[self.data.rfind(b"\n") + 1 :]:
            return
        *others, last = (word.translate(_ZERO).lstrip(b"+") for word in self.data[-400:].split()[-9:])
        if last not in others and all(other.startswith(last) for other in others[-2:]):
            raise self.fault(len(self.data), "the file is truncated: its last number is cut short")

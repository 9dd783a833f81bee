"""A measurement's columns, with only what its file says about them. Every format of data is read into this."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.tables import Table, number_of
from hmc._kernels.arrays import Array, Mask

_SIDES = {"+": r"\+|up|upper|plus|pos|hi|high", "-": r"[-\u2212]|down|dn|lower|minus|neg|lo|low"}
_UNIT = r"((?:[\s_]*(?:%|pct|percent|rel|abs|\[[^]]*\]|\([^)]*\)))?)"
_SIDE = {
    side: re.compile(rf"(.*?[^\s_])(?:[\s_]*(?=[^A-Za-z])|[\s_]+|(?<=[a-z0-9])(?=[A-Z]))(?i:{words})(?i:{_UNIT})")
    for side, words in _SIDES.items()
}


@dataclass(frozen=True)
class Column:
    """`role` and `unit` are None where the file does not say."""

    name: str
    cells: Sequence[str]
    lines: Sequence[int]
    values: Array  # NaN where a cell is no finite number
    percent: Mask  # the cells that end in %
    role: str | None = None  # also "error", for one that may or may not be correlated
    unit: str | None = None  # also "unknown", where the format has no usual one
    side: str = ""  # "+" or "-" for one of a pair, whose columns have the same name

    @classmethod
    def of(cls, name: str, cells: Sequence[str], lines: Sequence[int], comma: bool = False, **stated: Any) -> Column:
        """From cells of text, which may have decimal commas."""
        numbers = [number_of(cell.rstrip("% "), comma) for cell in cells]
        values = np.array([number if number is not None and math.isfinite(number) else np.nan for number in numbers])
        return cls(name, cells, lines, values, np.array([cell.endswith("%") for cell in cells], bool), **stated)

    @property
    def is_text(self) -> bool:
        """Whether it has no number at all."""
        return bool(np.isnan(self.values).all())


@dataclass(frozen=True)
class Sheet:
    """The columns of one measurement."""

    file: str
    form: str  # the name of the format
    columns: Sequence[Column]
    dropped: Mask | None = None  # rows that the file itself leaves out

    @property
    def rows(self) -> int:
        """The number of points, before any are dropped."""
        return len(self.columns[0].cells)

    @property
    def where(self) -> str:
        """The place of the first row."""
        return at(self.file, self.columns[0].lines[0])

    def numbers(self, column: Column, kept: Mask | None = None) -> Array:
        """A column's values, in all rows or some. Any that is not a number is an error."""
        bad = np.isnan(column.values) if kept is None else np.isnan(column.values) & kept
        if bad.any():
            row = int(bad.argmax())
            cell, name = column.cells[row], f"column {column.name + column.side!r}"
            cause = f"{cell!r} in {name} is not a finite number" if cell else f"{name} is empty"
            raise InputError(f"{at(self.file, column.lines[row])}: {cause}")
        return column.values if kept is None else column.values[kept]


def require_size(where: str, rows: int, columns: int) -> None:
    """Refuse a table that is empty or past the limits."""
    if not rows or not columns:
        raise InputError(f"{where}: there are no rows of numbers in it")
    if columns > limits.DATA_COLUMNS or rows * columns > limits.DATA_VALUES:
        limit = f"the limits of {limits.DATA_COLUMNS:,} columns and {limits.DATA_VALUES:,} values"
        raise InputError(f"{where}: {rows:,} rows of {columns:,} columns are past {limit}")


def paired(columns: Sequence[Column]) -> list[Column]:
    """The columns, with the sides of ± pairs marked, and a number after each name that comes again."""
    sides: list[tuple[str, str]] = []
    for column in columns:
        matches = [(side, pattern.fullmatch(column.name)) for side, pattern in _SIDE.items()]
        found = next(((match[1] + match[2], side) for side, match in matches if match), (column.name, ""))
        sides.append(
            (column.name, column.side)
            if column.side or column.role not in (None, "error", "correlated", "uncorrelated")
            else found
        )
    present, seen, result = Counter(sides), Counter[tuple[str, str]](), []
    for column, (stem, side) in zip(columns, sides, strict=True):
        name, side = (stem, side) if present[stem, "+"] == present[stem, "-"] else (column.name, "")
        seen[name, side] += 1
        result.append(
            replace(column, name=name if seen[name, side] == 1 else f"{name} ({seen[name, side]})", side=side)
        )
    return result


def table_columns(table: Table) -> list[Column]:
    """The columns of a plain table. Those without a name are called ``column 1`` and so on."""
    width = len(table.rows[0])
    require_size(table.file, len(table.rows), width)
    names = table.names or [f"column {number + 1}" for number in range(width)]
    cells = zip(*table.rows, strict=True)
    return [Column.of(name, own, table.lines, table.decimal_comma) for name, own in zip(names, cells, strict=True)]


def array_table(array: Any, file: str) -> Table:
    """A NumPy array of one or two dimensions as a table. The fields of a structured one name its columns."""
    names = list(array.dtype.names or ())
    if array.ndim not in ((1,) if names else (1, 2)):
        raise InputError(f"{file}: the array has shape {array.shape}, but a table needs one row for each point")
    require_size(file, len(array), len(names) or array[:1].size)
    rows = [list(map(str, row)) for row in (array if names else array.reshape(len(array), -1)).tolist()]
    return Table(file, names, rows, [0] * len(rows), [], False, True)

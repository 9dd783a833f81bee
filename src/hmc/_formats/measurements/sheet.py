"""A measurement's columns, with only what its file says about them. Every format of data is read into this."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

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


class Treatment(NamedTuple):
    """What xFitter's name for an error says, beside whether it is correlated."""

    source: str = ""  # the name by which files share it
    power: float = 1.0  # of theory/data, by which it is scaled
    statistical: bool = False
    form: str = "N"  # a nuisance parameter; or C, O or E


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
    treatment: Treatment | None = None
    role_doubt: str = ""  # a warning, unless the user gives the role
    unit_doubt: str = ""  # likewise, for a unit that the format only suggests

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


class Matrix(NamedTuple):
    """A square matrix as its file has it."""

    file: str
    values: Array
    labels: Array | None = None  # in long form: the numbers (bins, n) that name each bin


@dataclass(frozen=True)
class Sheet:
    """The columns of one measurement."""

    file: str
    form: str  # the name of the format
    columns: Sequence[Column]
    dropped: Mask | None = None  # rows that the file itself leaves out
    title: str = ""  # the name by which xFitter's matrix files refer to it
    matrix: Matrix | None = None  # ePump's: the correlation of the errors with the role "matrix", or the covariance

    @property
    def present(self) -> Mask:
        """The rows that the file does not leave out."""
        return np.ones(self.rows, bool) if self.dropped is None else ~self.dropped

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


class Variable(NamedTuple):
    """One dependent variable of a HEPData table. Its sheet is made only if it is chosen."""

    name: str
    qualifiers: tuple[str, ...]
    sheet: Callable[[], Sheet]
    is_doubtful: bool = False  # whether it is a dependent variable at all, in a file whose columns were moved


def hepdata_sheet(file: str, columns: Sequence[Column]) -> Sheet:
    """Points without a value are left out."""
    value = next(column for column in columns if column.role == "value")
    return Sheet(file, "HEPData", paired(columns), np.array([cell.strip() in ("-", "") for cell in value.cells]))


def hepdata_error(name: str, side: str, cells: Sequence[str], lines: Sequence[int], comma: bool = False) -> Column:
    """One side of an error. Where that is missing it is zero, and HEPData's own CSV may give it two signs."""
    cells = ["0" if cell.lower().lstrip(".") in ("", "nan") else cell for cell in cells]
    cells = [cell.removeprefix("--").replace("-+", "-", 1) if cell[:1] == "-" else cell for cell in cells]
    return Column.of(name, cells, lines, comma, role="error", unit="absolute", side=side)


def require_size(where: str, rows: int, columns: int) -> None:
    """Refuse a table that is empty or past the limits."""
    if not rows or not columns:
        raise InputError(f"{where}: there are no rows of numbers in it")
    if columns > limits.DATA_COLUMNS or rows * columns > limits.DATA_VALUES:
        limit = f"the limits of {limits.DATA_COLUMNS:,} columns and {limits.DATA_VALUES:,} values"
        raise InputError(f"{where}: {rows:,} rows of {columns:,} columns are past {limit}")


def numbered(columns: Sequence[Column]) -> list[Column]:
    """The columns, with a number after each name that comes again."""
    seen, result = Counter[tuple[str, str]](), []
    for column in columns:
        seen[column.name, column.side] += 1
        count = seen[column.name, column.side]
        result.append(column if count == 1 else replace(column, name=f"{column.name} ({count})"))
    return result


def _stem_and_side(column: Column) -> tuple[str, str]:
    if not column.side and column.role in (None, "error", "correlated", "uncorrelated"):
        for side, pattern in _SIDE.items():
            if match := pattern.fullmatch(column.name):
                return match[1] + match[2], side
    return column.name, column.side


def paired(columns: Sequence[Column]) -> list[Column]:
    """The columns, `numbered`, with the sides of ± pairs marked."""
    sides = [_stem_and_side(column) for column in columns]
    present = Counter(sides)
    return numbered(
        [
            replace(column, name=stem, side=side) if side and present[stem, "+"] == present[stem, "-"] else column
            for column, (stem, side) in zip(columns, sides, strict=True)
        ]
    )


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

"""Tables of numbers, as CSV or separated by blanks, in the forms that editors and spreadsheets save."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, at, warn
from hmc._formats import limits
from hmc._formats.text import read_text
from hmc._kernels.arrays import Array

_is_number = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?").fullmatch
_may_be_thousands = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}").fullmatch
_SPELLINGS = str.maketrans({"\u2212": "-", "d": "e", "D": "e"})
_SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "####")
_MISSING = ("", "nan", "inf", "-inf", "+inf", "infinity", "na", "n/a", "null", "none", "-", *_SHEET_ERRORS)
INDEX_NAMES = ("", "unnamed: 0", "member", "replica", "index", "id", "bin", "point", "#")
UNIT = (
    r"[kmgt]?ev|[afpnuµμm]b|barns?|[cmf]?m|sr|rad|deg|events?|counts?|units?|unitless|dimensionless|none|a\.u|arb"
    r"|%|pct|per ?cent|abs(?:olute)?|rel(?:ative)?"
)
"""A pattern for the words that units are made of, in any case."""
is_member_name = re.compile(r"(?i)(pdf[ _]?)?(i?mem(ber)?|i?rep(lica)?)([ _]?(id|no|number|index))?").fullmatch
_is_unit = re.compile(rf"(?i)\[.*\]|\(.*\)|(?:[^A-Za-z]|(?<![A-Za-z])(?:{UNIT}|c)(?![A-Za-z]))*").fullmatch


class Table(NamedTuple):
    """Cells as text, with the line that each row came from."""

    file: str
    names: list[str]  # of the columns; empty without a header
    rows: list[list[str]]
    lines: list[int]
    comments: list[tuple[int, str]]  # those before the first row
    decimal_comma: bool
    ended: bool  # by a line end

    def number(self, row: int, column: int) -> float:
        cell = self.rows[row][column]
        value = number_of(cell, self.decimal_comma)
        if value is None or not math.isfinite(value):
            name = f"column {self.names[column]!r}" if self.names else f"column {column + 1}"
            cause = f"{cell!r} in {name} is not a finite number" if cell else f"{name} is empty"
            raise InputError(f"{at(self.file, self.lines[row])}: {cause}")
        return value

    def column(self, column: int) -> Array:
        return np.array([self.number(row, column) for row in range(len(self.rows))])

    def number_columns(self) -> list[int]:
        """All but columns of text, and the row index that pandas and R add."""
        columns = range(len(self.rows[0]))
        text = [
            c
            for c in columns
            if any(_is_word(row[c]) for row in self.rows)
            and not any(number_of(row[c], True) is not None for row in self.rows)
        ]
        return [column for column in columns if column not in text + self.index_columns()] or list(columns)

    def index_columns(self) -> list[int]:
        """Those whose names say that they number the rows."""
        leading = [c for c, name in enumerate(self.names[:2]) if name.lower() in INDEX_NAMES]
        members = [c for c, name in enumerate(self.names) if is_member_name(name)]
        return sorted({*(leading if 0 in leading + members else []), *members})

    def without_counters(self) -> Table:
        """Less the first row 0, 1, 2, ... and the column of row numbers that pandas adds to a table of reals."""
        names, rows, lines = self.names, self.rows, self.lines
        if all(_is_whole(cell) for row in rows for cell in row) and len(rows[0]) < 4:
            return self  # too short to tell a count from numbers that were typed in
        has_index = len(rows[0]) > 1 and len(rows) > 1 and not self.index_columns()
        if len(rows) > 1 and rows[0] in _countings(len(rows[0])):
            warn(f"{at(self.file, lines[0])}: the row {', '.join(rows[0][:3])}, ... is taken as a header")
            rows, lines = rows[1:], lines[1:]
        first = [row[0] for row in rows]
        distinct_counts = all(cell.isdecimal() for cell in first) and len(set(first)) == len(first) > 1
        if has_index and distinct_counts and not all(_is_whole(cell) for row in rows for cell in row[1:]):
            warn(f"{at(self.file, lines[0])}: the first column, {', '.join(first[:3])}, ..., is taken as row numbers")
            names = ["index", *(names[1:] or [f"column {place}" for place in range(2, len(rows[0]) + 1)])]
        return self._replace(names=names, rows=rows, lines=lines)

    def matrix(self) -> Array:
        """The columns of numbers, as (rows, columns)."""
        return np.stack([self.column(column) for column in self.number_columns()], 1)


def _is_whole(cell: str) -> bool:
    return cell.lstrip("+-").isdecimal()


def _is_word(cell: str) -> bool:
    return cell.lower() not in _MISSING and not cell.lstrip("+-.\u2212")[:1].isdigit()


def _is_comment(line: str) -> bool:
    """A spreadsheet's error value also starts with #, but its row must not vanish."""
    text = line.lstrip(' \t"').lower()
    return text.startswith("#") and not (text.startswith(_SHEET_ERRORS) and re.search(r"[,;\t]|^[^\s]*[^#\s]", text))


def number_of(cell: str, decimal_comma: bool = False) -> float | None:
    text = cell.translate(_SPELLINGS)
    if decimal_comma and "." not in text:
        text = text.replace(",", ".")
    return float(text) if _is_number(text) else None


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
    return [cell.strip().removeprefix("'") for cell in cells]


def _count_numbers(cells: list[str]) -> int:
    return sum(number_of(cell.rstrip("% "), True) is not None for cell in cells)


def _delimiter(lines: list[str]) -> str | None:
    """The one that finds the most numbers. A comma loses to others that explain its every use as a decimal sign."""
    sample = lines[-20:]

    def numbers(delimiter: str | None) -> int:
        return sum(_count_numbers(_split(line, delimiter)) for line in sample)

    for delimiter in (";", "\t", "|"):
        if any(delimiter in line.strip() for line in sample) and numbers(delimiter) >= max(numbers(None), 1):
            return delimiter
    words = [word for line in sample[-3:] for word in line.split()]
    blank_separated = len(words) > len(sample[-3:]) and _count_numbers(words) == len(words)
    blank_separated &= not any(word.endswith(",") for word in words)
    return "," if any("," in line for line in sample) and not blank_separated and numbers(",") else None


def has_decimal_commas(file: str, rows: Sequence[Sequence[str]], lines: Sequence[int]) -> bool:
    """Whether these cells have them. Commas that could also mark thousands are an error."""
    found = [(cell, line) for row, line in zip(rows, lines, strict=True) for cell in row if "," in cell]
    found = [(cell, line) for cell, line in found if number_of(cell.rstrip("% "), True) is not None]
    points = any("." in cell and number_of(cell, False) is not None for row in rows for cell in row) if found else False
    if found and (points or all(_may_be_thousands(cell) for cell, _ in found)):
        cause = f"the comma in {found[0][0]!r} could mark decimals or thousands; write the number with a point or none"
        raise InputError(f"{at(file, found[0][1])}: {cause}")
    return bool(found)


def _is_header(cells: list[str], last: list[str]) -> bool:
    """Whether a line above the data is a title or a header. In doubt it is data, so that a typo gets an error."""
    corners = next((i for i, cell in enumerate(cells) if cell.lower() not in INDEX_NAMES), 0)
    if corners and cells[corners:] in _countings(len(cells) - corners):
        return True  # the 0, 1, 2, ... that pandas puts after its corner cells
    filled, numbers = len(list(filter(None, cells))), _count_numbers(cells)
    words = sum(cell.lower() not in _MISSING for cell in cells) - numbers
    return words > 0 if numbers == 0 else number_of(cells[0], True) is None and words > numbers and filled != len(last)


def _countings(size: int) -> list[list[str]]:
    return [[str(i) for i in range(first, first + size)] for first in (0, 1)]


def read_table(file: str) -> Table:
    """The table in a text file."""
    return parse_table(read_text(file, limits.TABLE_BYTES), file)


class Lines(NamedTuple):
    """A file's lines, each with its number."""

    cells: list[tuple[int, list[str]]]
    comments: list[tuple[int, str]]
    delimiter: str | None
    start: int  # the place in `cells` of the first row of numbers


def are_units(cells: Sequence[str]) -> bool:
    """Whether a row holds units, with blanks, dashes or ones for the columns that have none."""
    units = [cell for cell in cells if cell not in ("", "-", "1")]
    if not units:
        return "-" in cells and "1" not in cells
    return all(
        _is_unit(cell) and re.search(r"[A-Za-z%]", cell) and not re.match(r"[-+.]?[0-9][^/^*]*$", cell)
        for cell in units
    )


def split_lines(text: str, file: str) -> Lines:
    """The cells of each line, however many there are."""
    content: list[tuple[int, str]] = []
    comments: list[tuple[int, str]] = []
    for number, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        if _is_comment(line):
            comments.append((number, line.strip().strip('"').lstrip("#").strip()))
        elif line.strip(' \t,;|"') and not re.fullmatch(r'"?sep=."?|```\w*', line.strip()):
            content.append((number, re.sub(r"\s#(\s.*)?$", "", line)))
    try:
        delimiter = _delimiter([line for _, line in content])
        split = [(number, _split(line, delimiter)) for number, line in content]
    except csv.Error as error:
        raise InputError(f"{file}: not a table: {error}") from None
    for start, (_, cells) in enumerate(split):
        if not (_is_header(cells, split[-1][1]) or (are_units(cells) and (start or comments))):
            return Lines(split, [comment for comment in comments if comment[0] < split[start][0]], delimiter, start)
    raise InputError(f"{file}: there are no rows of numbers in it")


def _names(lines: Lines, file: str) -> list[str]:
    """The last line of words that fits the rows, or else such a comment, as numpy.savetxt writes it.

    A row of units under it is added to the names.
    """
    first = lines.cells[lines.start][1]
    width = max(i + 1 for i, cell in enumerate(first) if cell)
    candidates = [cells for _, cells in lines.cells[: lines.start]][::-1]
    for place, (_, comment) in enumerate(reversed(lines.comments)):
        if comment and (not place or (candidates and are_units(candidates[-1]))):
            forms = [_split(comment, how) for how in (lines.delimiter, None)]
            candidates.append(next((form for form in forms if width <= len(form) <= len(first)), forms[0]))
    units = candidates.pop(0) if len(candidates) > 1 and are_units(candidates[0]) else []
    candidates = [names[: max((i + 1 for i, name in enumerate(names) if name), default=0)] for names in candidates]
    names = next((names for names in candidates if width <= len(names) <= len(first)), [])
    if not names or not units:
        return names or (units if width <= len(units) <= len(first) else [])
    if any(units[len(names) :]) or (lines.delimiter is None and len(units) < len(names)):
        if any(re.search(r"(?i)%|pct|cent|rel", unit) for unit in units):
            cause = f"the row of units has {len(units)} entries for {len(names)} columns; write - where there is none"
            raise InputError(f"{at(file, lines.cells[lines.start][0] - 1)}: {cause}")
        return names
    units = [unit[1:-1] if unit[:1] in ("[", "(") else unit for unit in units + [""] * len(names)]
    return [name if unit in ("", "-", "1") else f"{name} [{unit}]" for name, unit in zip(names, units, strict=False)]


def parse_table(text: str, file: str) -> Table:
    """The rows below any titles and comments, and the names of their columns if a header gives them."""
    split = split_lines(text, file)
    lines = [number for number, _ in split.cells[split.start :]]
    rows = [cells for _, cells in split.cells[split.start :]]
    names = _names(split, file)
    width = len(names) or max(i + 1 for i, cell in enumerate(rows[0]) if cell)
    for line_number, cells in zip(lines, rows, strict=True):
        if len(cells) < width or any(cells[width:]):
            count = len(list(filter(None, cells)))
            raise InputError(f"{at(file, line_number)}: {count} values, where line {lines[0]} has {width}")
        del cells[width:]
    while width > 1 and not any(row[0] for row in rows):  # a sheet that starts in column B
        names, rows, width = names[1:], [row[1:] for row in rows], width - 1
    return Table(file, names, rows, lines, split.comments, has_decimal_commas(file, rows, lines), text.endswith("\n"))


def read_list(file: str) -> Array:
    """Numbers separated by blanks or commas, over any number of lines."""
    values = []
    for number, line in enumerate(read_text(file, limits.METADATA_BYTES).split("\n"), 1):
        for word in re.split(r"\s+|,\s|,$|;", line.partition("#")[0].strip()):
            # Commas without blanks separate only numbers that have points: 1,5 may mean one and a half.
            for cell in filter(None, word.split(",") if "." in word or word.count(",") > 1 else [word]):
                value = number_of(cell, False)
                if value is None or not math.isfinite(value):
                    raise InputError(f"{at(file, number)}: {cell!r} is not a finite number")
                values.append(value)
    if not values:
        raise InputError(f"{file}: there are no numbers in it")
    return np.array(values)

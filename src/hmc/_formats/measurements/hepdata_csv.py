"""HEPData's tables as CSV, also after a spreadsheet has saved them again."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hmc._errors import InputError, at, warn
from hmc._formats.measurements.sheet import Column, Sheet, Variable, hepdata_error, hepdata_sheet, require_size
from hmc._formats.tables import are_units, has_decimal_commas, number_of


class _Table(NamedTuple):
    """The lines of one block."""

    qualifiers: list[str]
    lines: list[int]
    rows: list[list[str]]  # the header first


def _records(text: str, file: str) -> Iterator[tuple[int, list[str] | str]]:
    """Each line's cells, or the text of a ``#:`` line."""
    lines = text.split("\n")
    filled = [line for line in lines if line.strip() and "#:" not in line[:4]]
    delimiter = next((mark for mark in ";\t|" if filled and all(mark in line for line in filled[-2:])), ",")
    if delimiter != "," and filled[-1].count(delimiter) < len(re.findall(r",(?![0-9])|,[0-9]+\.", filled[-1])):
        delimiter = ","  # the mark is part of a cell
    for number, line in enumerate(lines, 1):
        if comment := re.match(r'.?"?#:(.*)', line):
            yield number, comment[1]
        elif (line.strip(' \t,;|"') and not line.startswith(("#", "sep=", "```"))) or re.match(r"#[A-Z]", line):
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
            except csv.Error as error:
                raise InputError(f"{at(file, number)}: not a row of a table: {error}") from None
            yield number, [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return number_of(cell.rstrip("% "), True) is not None


def _is_header(cells: list[str]) -> bool:
    """It names an error, or has no number at either end. So a row with a typo or a remark is none."""
    last = next((cell for cell in reversed(cells) if cell), "")
    names_an_error = any(cell.endswith(" +") for cell in cells) and not any(map(_is_number, cells))
    return names_an_error or not (_is_number(cells[0]) or _is_number(last) or last == "-")


def _tables(text: str, file: str) -> list[_Table]:
    tables: list[_Table] = []
    qualifiers: list[str] = []
    previous = 0
    for number, record in _records(text, file):
        if isinstance(record, str):
            if not re.match(r" *(table_doi|name|description|data_file|keyword [^:]*):", record):
                qualifiers.append(re.sub(r'[,;\t"]+', " ", record).strip())
            continue
        only_header = bool(tables) and len(tables[-1].rows) == 1
        is_first_row = only_header and number == previous + 1 and any(map(_is_number, record))
        is_units = only_header and number == previous + 1 and are_units(record)
        if is_units and any("%" in cell for cell in record):
            raise InputError(f"{at(file, number)}: HEPData's tables have no row of units; put % after each number")
        is_apart = number > previous + 1 or not tables or only_header
        if is_apart and _is_header(record) and not (is_first_row or is_units):
            if only_header:
                tables.pop()  # that was no header, but the rest of a description with line ends in it
            tables.append(_Table(qualifiers, [], []))
            qualifiers = []
        if not tables:
            raise InputError(f"{at(file, number)}: expected the names of the columns")
        if not is_units:
            tables[-1].lines.append(number)
            tables[-1].rows.append(record)
        previous = number
    return tables


class _Layout(NamedTuple):
    """The places of a variable's columns."""

    value: int
    errors: Sequence[int]
    remark: str = ""  # a warning whenever it is read
    is_doubtful: bool = False  # whether it is a dependent variable at all


def _layouts(names: list[str], rows: list[list[str]]) -> tuple[list[_Layout], list[int]]:
    """The dependent variables of a block, and the places of all errors.

    HEPData writes the bins, one variable, and then its errors. With other layouts the variable has to be the only
    column that can be one, or else be chosen.
    """
    counts = Counter(names)
    sides = [place for place, name in enumerate(names) if name[-2:] in (" +", " -")]
    errors = [place for place in sides if counts[names[place][:-1] + "+"] == counts[names[place][:-1] + "-"]]
    limits = {name.rpartition(" ")[0] for name in names if name.endswith((" LOW", " HIGH"))}
    others = [place for place in range(len(names)) if place not in errors]
    numeric = [place for place in others if any(_is_number(cell) for row in rows for cell in row[place : place + 1])]
    candidates = [
        place for place in numeric if names[place] not in limits and not names[place].endswith((" LOW", " HIGH"))
    ]
    before = [place for place in others if place + 1 in errors]
    if not errors or not candidates:
        return [_Layout((before or candidates or others or [0])[-1], errors)], errors
    in_pairs = [names[place][-1] for place in errors] == ["+", "-"] * (len(errors) // 2)
    if in_pairs and len(before) == 1 and max(numeric) <= before[0] < errors[0]:
        # Values that are missing, or limits such as <0.5, are no column of remarks.
        spelt = [re.fullmatch(r"-?|\W*[0-9].*", cell) for row in rows for cell in row[before[0] : before[0] + 1]]
        if before[0] in candidates or (all(spelt) and before[0] not in numeric):
            return [_Layout(before[0], errors)], errors
    if len(candidates) == 1:
        return [_Layout(candidates[0], errors)], errors
    if len(before) > 1 and in_pairs and set(before) <= set(candidates) and before[0] < errors[0]:  # --pack
        ends = [next((other for other in others if other > place), len(names)) for place in before]
        repeated = any(counts[names[place]] > 1 for place in errors)
        remark = "" if repeated else "the errors that follow another variable's column are taken to be that one's"
        return [_Layout(place, range(place + 1, end), remark) for place, end in zip(before, ends, strict=True)], errors
    candidates.sort(key=lambda place: place not in before)
    return [_Layout(place, errors, is_doubtful=True) for place in candidates], errors


def _variables(table: _Table, file: str) -> list[Variable]:
    header, *rows = table.rows
    names = header[: max(index + 1 for index, name in enumerate(header) if name)]
    (layouts, errors), lines = _layouts(names, rows), table.lines[1:]
    for place, name in enumerate(names):
        is_side = name[-2:] in (" +", " -") and place not in errors
        if is_side and (place > min(errors, default=place) or re.match(r"(?i)stat|sys|err", name)):
            raise InputError(
                f"{at(file, table.lines[0])}: the column {name!r} is one side of an error, and the other is missing"
            )

    def variable(layout: _Layout) -> Variable:
        def sheet() -> Sheet:
            require_size(at(file, table.lines[0]), len(rows), len(names))
            for line, row in zip(lines, rows, strict=True):
                split_pair = len(row) - 1 in errors and names[len(row) - 1].endswith("+") and len(row) < len(names)
                if len(row) <= layout.value or any(row[len(names) :]) or split_pair:
                    cause = f"{len(row)} values, where line {table.lines[0]} names {len(names)}"
                    raise InputError(f"{at(file, line)}: {cause}")
            if len(rows[-1]) < min(len(row) for row in [header, *rows[:-1]]):
                raise InputError(f"{at(file, lines[-1])}: the file is truncated: its last row is short")
            if layout.remark:
                warn(f"{at(file, table.lines[0])}: {layout.remark}")
            comma, columns = has_decimal_commas(file, rows, lines), []
            other_variables = {other.value for other in layouts if not other.is_doubtful} - {layout.value}
            for index, name in enumerate(names):
                cells = [row[index] if index < len(row) else "" for row in rows]
                if index in layout.errors:
                    columns.append(hepdata_error(name[:-2], name[-1], cells, lines, comma))
                elif index not in errors and index not in other_variables:
                    role = "value" if index == layout.value else "bin"
                    columns.append(Column.of(name, cells, lines, comma, role=role))
            return hepdata_sheet(file, columns)

        return Variable(names[layout.value], tuple(table.qualifiers), sheet, layout.is_doubtful)

    return [variable(layout) for layout in layouts]


def read_csv(text: str, file: str) -> list[Variable]:
    """The dependent variables of a table in CSV, where each has a block of its own or all are packed in one."""
    tables = _tables(text, file)
    require_size(file, len(tables), 1)
    return [variable for table in tables for variable in _variables(table, file)]

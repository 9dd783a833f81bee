"""HEPData's tables, as YAML and as CSV. Each dependent variable becomes a sheet."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.metadata import Metadata, parse_metadata
from hmc._formats.sheet import Column, Sheet, paired, require_size


class Variable(NamedTuple):
    """One dependent variable. Its sheet is made only if it is chosen."""

    name: str
    qualifiers: tuple[str, ...]
    sheet: Callable[[], Sheet]


def _sheet(file: str, columns: list[Column]) -> Sheet:
    value = next(column for column in columns if column.role == "value")
    return Sheet(file, "HEPData", paired(columns), np.array([cell.strip() in ("-", "") for cell in value.cells]))


# YAML


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _mappings(parent: Metadata, key: str, needed: bool = True) -> list[Metadata]:
    items = parent.get(key) or []
    if (
        not isinstance(items, list)
        or not all(isinstance(item, Metadata) and item for item in items)
        or (needed and not items)
    ):
        where = at(parent.file, parent.lines.get(key) or _line(parent))
        raise InputError(f"{where}: expected a list of {key}, as in a HEPData table")
    return items


def _line(mapping: Metadata) -> int:
    return min(mapping.lines.values(), default=1)


def _name(variable: Metadata) -> str:
    header = variable.get("header")
    if not isinstance(header, Metadata):
        raise InputError(f"{at(variable.file, _line(variable))}: the variable has no header")
    return _text(header.get("name")) + (f" [{header['units']}]" if header.get("units") else "")


def _column(name: str, entries: list[Metadata], key: str, **stated: Any) -> Column:
    return Column.of(name, [_text(entry.get(key)) for entry in entries], list(map(_line, entries)), **stated)


def _bin_columns(variable: Metadata, rows: int) -> Iterator[Column]:
    name, entries = _name(variable), _mappings(variable, "values")
    if len(entries) != rows:
        raise InputError(f"{variable.where('values')}: {name} has {len(entries)} bins, but there are {rows} values")
    for key, suffix in (("value", ""), ("low", " LOW"), ("high", " HIGH")):
        if any(key in entry for entry in entries):
            yield _column(name + suffix, entries, key, role="bin")


def _error_columns(entries: list[Metadata]) -> Iterator[Column]:
    """An error that a point does not list is zero there. A label that a point repeats is another error."""
    cells: dict[tuple[str, int], dict[int, tuple[str, ...]]] = {}
    for row, entry in enumerate(entries):
        seen = Counter[str]()
        for error in _mappings(entry, "errors", needed=False):
            label, sides = _text(error.get("label")) or "error", error.get("asymerror")
            seen[label] += 1
            if isinstance(sides, Metadata) and sides.keys() >= {"plus", "minus"}:
                found: tuple[str, ...] = _text(sides["plus"]) or "0", _text(sides["minus"]) or "0"
            elif "symerror" in error:
                found = (_text(error["symerror"]),)
            else:
                raise InputError(
                    f"{at(error.file, _line(error))}: an error needs symerror, or asymerror with plus and minus"
                )
            cells.setdefault((label, seen[label]), {})[row] = found
    require_size(entries[0].file, len(entries), 1 + len(cells))
    lines = list(map(_line, entries))
    for (label, _), by_row in cells.items():
        rows = [by_row.get(row, ("0",)) for row in range(len(entries))]
        # Both sides are given even for a symmetric error, as in the CSV, so that the two forms number alike.
        minus = [row[1] if len(row) > 1 else f"-{row[0].lstrip('+')}".removeprefix("--") for row in rows]
        for side, own in (("+", [row[0] for row in rows]), ("-", minus)):
            yield Column.of(label, own, lines, role="error", unit="absolute", side=side)


def read_yaml(text: str, file: str) -> list[Variable]:
    """The dependent variables of a table in YAML."""
    table = parse_metadata(text, file, limits.DATA_VALUES)

    def variable_of(variable: Metadata) -> Variable:
        def sheet() -> Sheet:
            entries = _mappings(variable, "values")
            independent = _mappings(table, "independent_variables", needed=False)
            bins = [column for other in independent for column in _bin_columns(other, len(entries))]
            return _sheet(
                file, [*bins, _column(_name(variable), entries, "value", role="value"), *_error_columns(entries)]
            )

        qualifiers = _mappings(variable, "qualifiers", needed=False)
        return Variable(_name(variable), tuple(f"{one.get('name')} {one.get('value')}" for one in qualifiers), sheet)

    return [variable_of(variable) for variable in _mappings(table, "dependent_variables")]


# CSV


class _Block(NamedTuple):
    qualifiers: list[str]
    lines: list[int]
    rows: list[list[str]]  # the header first


def _records(text: str, file: str) -> Iterator[tuple[int, list[str] | str]]:
    """Each line's cells, or the text of a ``#:`` line."""
    lines = text.split("\n")
    headers = [line for line in lines if line.strip() and "#:" not in line[:4]]
    delimiter = next((mark for mark in ";\t" if headers and all(mark in line for line in headers)), ",")
    for number, line in enumerate(lines, 1):
        if comment := re.match(r'.?"?#:(.*)', line):
            yield number, comment[1]
        elif (line.strip(' \t,;"') and not line.startswith(("#", "sep="))) or re.match(r"#[A-Z]", line):
            try:
                yield (
                    number,
                    [
                        cell.strip()
                        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
                    ],
                )
            except csv.Error as error:
                raise InputError(f"{at(file, number)}: not a row of a table: {error}") from None


def _is_header(cells: list[str]) -> bool:
    """The last cell of a row is a number, or stands for a missing one."""
    last = next((cell for cell in reversed(cells) if cell), "")
    return not re.fullmatch(r"[-+\u2212]?[0-9.,]+([eEdD][-+]?[0-9]+)? ?%?|-", last)


def _blocks(text: str, file: str) -> list[_Block]:
    blocks: list[_Block] = []
    qualifiers: list[str] = []
    previous = 0
    for number, record in _records(text, file):
        if isinstance(record, str):
            if not re.match(r" *(table_doi|name|description|data_file|keyword [^:]*):", record):
                qualifiers.append(re.sub(r'[,"]+', " ", record).strip())
            continue
        apart = number > previous + 1 or not blocks or len(blocks[-1].rows) == 1
        # A faulty row is not a header: it starts with a number.
        if apart and _is_header(record) and not re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", record[0]):
            if blocks and len(blocks[-1].rows) == 1:
                blocks.pop()  # that was no header, but the rest of a description with line ends in it
            blocks.append(_Block(qualifiers, [], []))
            qualifiers = []
        if not blocks:
            raise InputError(f"{at(file, number)}: expected the names of the columns")
        blocks[-1].lines.append(number)
        blocks[-1].rows.append(record)
        previous = number
    return blocks


def _csv_variable(block: _Block, file: str) -> Variable:
    header, *rows = block.rows
    names = header[: max(index + 1 for index, name in enumerate(header) if name)]
    place = len(names) - 1
    while place > 1 and names[place].endswith(" -") and names[place - 1].endswith(" +"):
        place -= 2

    def sheet() -> Sheet:
        require_size(at(file, block.lines[0]), len(rows), len(names))
        for line, row in zip(block.lines[1:], rows, strict=True):
            if len(row) <= place or any(row[len(names) :]) or (len(row[: len(names)]) - place) % 2 == 0:
                raise InputError(f"{at(file, line)}: {len(row)} values, where line {block.lines[0]} names {len(names)}")
        if len(rows[-1]) < min(len(row) for row in [header, *rows[:-1]]):
            raise InputError(f"{at(file, block.lines[-1])}: the file is truncated: its last row is short")
        columns = []
        for index, name in enumerate(names):
            cells = [row[index] if index < len(row) else "" for row in rows]
            if index <= place:
                columns.append(Column.of(name, cells, block.lines[1:], role="value" if index == place else "bin"))
            else:
                column = Column.of(name[:-2], [cell or "0" for cell in cells], block.lines[1:], role="error")
                columns.append(replace(column, unit="absolute", side=name[-1]))
        return _sheet(file, columns)

    return Variable(names[place], tuple(block.qualifiers), sheet)


def read_csv(text: str, file: str) -> list[Variable]:
    """The dependent variables of a table in CSV, where each has a block of its own."""
    blocks = _blocks(text, file)
    require_size(file, len(blocks), 1)
    return [_csv_variable(block, file) for block in blocks]

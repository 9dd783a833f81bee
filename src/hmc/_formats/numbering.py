"""Checking the numbers that a table gives to its rows or its columns, before they are dropped."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

from hmc._errors import InputError, at, warn
from hmc._formats.tables import Table, is_member_name, number_of


def numbered_labels(labels: Sequence[str]) -> tuple[str, list[int]] | None:
    """The common text and the numbers of labels that differ in one number alone, such as ``mem_0`` and ``mem_1``."""
    pieces = [re.split(r"([0-9]{1,18})", label) for label in labels]
    if len({len(own) for own in pieces}) != 1:
        return None
    varying = [place for place, own in enumerate(zip(*pieces, strict=True)) if len(set(own)) > 1]
    if len(varying) != 1 or varying[0] % 2 == 0:
        return None
    return "".join(pieces[0][: varying[0]]).strip(" _-[("), [int(own[varying[0]]) for own in pieces]


def _labels_numbers(labels: Sequence[str]) -> tuple[str, list[int]] | None:
    """Likewise, where the first label may be another, such as ``central``."""
    if found := numbered_labels(labels):
        return found
    rest = None if re.search("[0-9]", labels[0]) else numbered_labels(labels[1:])
    return rest and (rest[0], [min(rest[1]) - 1, *rest[1]])


def _first_fall(numbers: Sequence[float]) -> int | None:
    return next((place for place in range(1, len(numbers)) if numbers[place] <= numbers[place - 1]), None)


def _member_order(file: str, numbers: Sequence[float], lines: Sequence[int]) -> list[int]:
    """The places of members 0, 1, 2 and so on."""
    order = sorted(range(len(numbers)), key=numbers.__getitem__)
    steps = [(numbers[after] - numbers[before], after) for before, after in itertools.pairwise(order)]
    for step, place in steps:
        if not step:
            raise InputError(f"{at(file, lines[place])}: member {numbers[place]:.0f} is given twice")
    for step, place in [gap for gap in steps if gap[0] != 1][:1]:
        warn(
            f"{at(file, lines[place])}: the members' numbers jump from {numbers[place] - step:.0f} to "
            f"{numbers[place]:.0f}; they are taken for consecutive members"
        )
    return order


def warn_of_disorder(file: str, what: str, numbers: Sequence[float], lines: Sequence[int]) -> None:
    """For numbers that need not be those of members, so that the file's own order may be the right one."""
    if (place := _first_fall(numbers)) is not None:
        warn(
            f"{at(file, lines[place])}: {what} are used in the order in which they stand, which is not that of their "
            f"names or numbers: {numbers[place]:g} follows {numbers[place - 1]:g}; if that is wrong, sort them"
        )


def _row_numbers(table: Table) -> list[tuple[bool, Sequence[float]]]:
    """Each numbering of the rows, after whether it is one of members."""
    found: list[tuple[bool, Sequence[float]]] = []
    index, values = table.index_columns(), set(table.number_columns())
    for column in range(len(table.rows[0])):
        cells = [row[column] for row in table.rows]
        of_members = bool(table.names and is_member_name(table.names[column]))
        if column in index and all(number_of(cell, table.decimal_comma) is not None for cell in cells):
            found.append((of_members, table.column(column).tolist()))
        elif column not in values and (labels := _labels_numbers(cells)):
            found.append((of_members or bool(is_member_name(labels[0])), labels[1]))
    return found


def in_order(table: Table) -> Table:
    """The table, with rows or columns that are numbered as members in the order of those numbers."""
    if len(table.rows) > 1 and (numberings := _row_numbers(table)):
        of_members, numbers = max(numberings, key=lambda numbering: numbering[0])
        if of_members:
            order = _member_order(table.file, numbers, table.lines)
            table = table._replace(rows=[table.rows[row] for row in order], lines=[table.lines[row] for row in order])
        else:
            warn_of_disorder(table.file, "the rows", numbers, table.lines)
    columns = table.number_columns()
    if table.names and len(columns) > 1 and (labels := _labels_numbers([table.names[own] for own in columns])):
        lines = [min(table.lines) - 1] * len(columns)
        if not is_member_name(labels[0]):
            warn_of_disorder(table.file, "the columns", labels[1], lines)
            return table
        order = [own for own in range(len(table.names)) if own not in columns]
        order += [columns[place] for place in _member_order(table.file, labels[1], lines)]
        rows = [[row[own] for own in order] for row in table.rows]
        return table._replace(names=[table.names[own] for own in order], rows=rows)
    return table

"""ePump's ``.data`` and ``.theory`` files."""

from __future__ import annotations

import os

import numpy as np

from hmc._errors import InputError, at
from hmc._formats.sheet import Column, Sheet, paired, require_size
from hmc._formats.tables import number_of
from hmc._kernels.arrays import Array


def _lines(text: str) -> list[tuple[int, list[str]]]:
    """The words of the lines that are not comments, from the one after the first title."""
    lines = [(number, line.replace(",", " ").split()) for number, line in enumerate(text.split("\n"), 1)]
    return [(number, words) for number, words in lines if words and not words[0].startswith("*")][1:]


def read_sheet(text: str, file: str) -> Sheet:
    """The measurement. The file does not say what unit its correlated sources are in."""
    (place, counts), *rest = _lines(text)
    sources, value, stat, uncor, first = (int(count[:9]) for count in counts)
    titles, rows = (rest[0][1] if rest else []), rest[1:]
    correlated = range(first, first + sources)
    width = max(value, stat, uncor, *correlated[-1:])
    require_size(at(file, place), len(rows), width)
    if min(value, stat, uncor, *correlated[:1]) < 1 or len({value, stat, uncor, *correlated}) != 3 + sources:
        raise InputError(f"{at(file, place)}: the columns are counted from 1, and must all differ")
    if all(number_of(word) is not None for word in titles):
        raise InputError(f"{at(file, rest[0][0])}: expected a title line above the rows")
    for line, words in rows:
        if len(words) < width:
            raise InputError(f"{at(file, line)}: {len(words)} values, but line {place} calls for {width}")

    def column(number: int, name: str, role: str, unit: str | None = None) -> Column:
        return Column.of(
            name, [words[number - 1] for _, words in rows], [line for line, _ in rows], role=role, unit=unit
        )

    stem = os.path.splitext(os.path.basename(file))[0]  # the sources have no names, so no other file shares them
    leading = range(1, min(value, stat, uncor, *correlated[:1]))
    columns = [column(k, titles[k - 1] if k <= len(titles) else f"column {k}", "bin") for k in leading]
    columns += [column(value, "data", "value")]
    columns += [column(k, name, "uncorrelated", "absolute") for k, name in ((stat, "stat"), (uncor, "uncor"))]
    columns += [column(k, f"sys{k - first + 1} of {stem}", "correlated", "unknown") for k in correlated]
    return Sheet(file, "ePump", paired(columns))


def read_theory(text: str, file: str) -> Array:
    """The predictions (members, points). Each member's rows follow a line that is not numbers."""
    (place, (counted,)), *rest = _lines(text)
    column = int(counted[:9])
    members: list[tuple[int, list[float]]] = []
    for line, words in rest:
        if (
            number_of(words[0]) is None
            and words[0][0] not in "0123456789+-."
            and words[0].lower() not in ("nan", "inf")
        ):
            members.append((line, []))
        elif not members or not 1 <= column <= len(words):
            raise InputError(
                f"{at(file, line)}: {len(words)} values, but line {place} puts the theory in column {column}"
            )
        elif (value := number_of(words[column - 1])) is None or not np.isfinite(value):
            raise InputError(f"{at(file, line)}: {words[column - 1]!r} is not a finite number")
        else:
            members[-1][1].append(value)
    require_size(file, len(members[0][1]) if members else 0, len(members))
    for line, values in members:
        if len(values) != len(members[0][1]):
            raise InputError(
                f"{at(file, line)}: this member has {len(values)} rows, but the first {len(members[0][1])}"
            )
    return np.array([values for _, values in members])

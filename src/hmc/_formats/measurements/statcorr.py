"""xFitter's files of matrices, which start with ``&StatCorr`` and name the data that they are for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, at, warn
from hmc._formats import limits
from hmc._formats.measurements.namelist import Namelist, Row, read_namelist, whole_rows
from hmc._formats.tables import Table
from hmc._kernels.arrays import Array

MATRIX_TYPES = (
    "Statistical correlations",
    "Systematic correlations",
    "Full correlation matrix",
    "Systematic covariance matrix",
    "Full covariance matrix",
)


class PairedPoints(NamedTuple):
    """One point of each pair."""

    title: str  # the Name of their file of data
    columns: list[str]  # that identify a point
    bins: Array  # (pairs, columns)


class StatCorr(NamedTuple):
    """A value for each of some pairs of points."""

    file: str
    kind: str  # one of MATRIX_TYPES
    first: PairedPoints
    second: PairedPoints
    values: Array


def _numbers(lines: list[Row], width: int, count: int, entries: Namelist, key: str) -> Array:
    if not 0 < width * count <= limits.DATA_VALUES:
        raise InputError(
            f"{entries.where(key.lower())}: {key} is zero, or past the limit of {limits.DATA_VALUES:,} values"
        )
    rows = whole_rows(lines, width, count, entries, ("the length of a row", key))
    if rows[count:]:
        warn(f"{at(entries.file, rows[count][0])}: the rows from here on are past {key}, and not read, as in xFitter")
    table = Table(entries.file, [], [words for _, words in rows], [line for line, _ in rows], [], False, True)
    return np.array([[table.number(row, column) for column in range(width)] for row in range(count)])


def read_statcorr(text: str, file: str) -> StatCorr:
    """From rows of two points and a value, or from a table with the bins along its top and its left."""
    entries, lines = read_namelist(text, file, "StatCorr")
    kind = entries.word("MatrixType")
    if kind not in MATRIX_TYPES:
        raise InputError(f"{entries.where('matrixtype')}: MatrixType must be one of {', '.join(MATRIX_TYPES)}")
    columns = [entries.words(f"IdColumns{side}", entries.count(f"NIdColumns{side}"), "columns") for side in "12"]
    left, top = map(len, columns)
    if any(entries.flags("MatrixFormatIsTable")):
        height, width = entries.count("NBins1"), entries.count("NBins2")
        table = _numbers(lines, left + width, top + height, entries, "NBins1")
        bins = [table[top:, :left].repeat(width, 0), np.tile(table[:top, left:].T, (height, 1))]
        values = table[top:, left:].ravel()
    else:
        table = _numbers(lines, left + top + 1, entries.count("NCorr"), entries, "NCorr")
        bins, values = [table[:, :left], table[:, left:-1]], table[:, -1]
    first, second = (PairedPoints(entries.word(f"Name{side + 1}"), columns[side], bins[side]) for side in range(2))
    return StatCorr(file, kind, first, second, values)

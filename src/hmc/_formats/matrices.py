"""Covariance and correlation matrices: square, or in long form with a row for each pair of bins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.kinds import read_any
from hmc._formats.measurements import variables_of
from hmc._formats.sheet import Column, Sheet, require_size, table_columns
from hmc._formats.tables import parse_table
from hmc._kernels.arrays import Array


class Matrix(NamedTuple):
    """A square matrix as its file has it."""

    file: str
    values: Array
    labels: Array | None  # in long form: the numbers (bins, n) that name each bin


def _long_form(sheet: Sheet, labels: Sequence[Column], value: Column) -> Matrix:
    """The first half of the labels name one bin, and the second half the other. One triangle is enough."""
    if not labels or len(labels) % 2:
        raise InputError(f"{sheet.where}: a matrix needs two independent variables of the same form, one for each bin")
    keys = [column.cells if np.isnan(column.values).any() else column.values.tolist() for column in labels]
    half = len(labels) // 2
    firsts, seconds = list(zip(*keys[:half], strict=True)), list(zip(*keys[half:], strict=True))
    places = {
        key: place
        for place, key in enumerate(dict.fromkeys(key for pair in zip(firsts, seconds, strict=True) for key in pair))
    }
    if len(places) > limits.MATRIX_POINTS or len(places) * (len(places) + 1) // 2 > sheet.rows:
        raise InputError(f"{sheet.where}: {sheet.rows} rows are too few for all pairs of {len(places)} bins")
    numbers = sheet.numbers(value) / np.where(value.percent | ("%" in value.name), 100, 1)
    matrix = np.full((len(places), len(places)), np.nan)
    for first, second, number, line in zip(firsts, seconds, numbers, value.lines, strict=True):
        if not np.isnan(matrix[places[first], places[second]]):
            raise InputError(f"{at(sheet.file, line)}: this pair of bins has come before")
        matrix[places[first], places[second]] = number
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if np.isnan(matrix).any():
        first, second = np.argwhere(np.isnan(matrix))[0] + 1
        raise InputError(f"{sheet.where}: there is no row for the pair of bins {first} and {second}")
    numeric = not any(isinstance(part, str) for key in places for part in key)
    return Matrix(sheet.file, matrix, np.array(list(places), float) if numeric else None)


def _from_hepdata(kind: str, text: str, file: str, points: int) -> Matrix:
    sheets = [variable.sheet() for variable in variables_of(kind, text, file)]
    values = [next(column for column in sheet.columns if column.role == "value") for sheet in sheets]
    if len(sheets) == 1:
        return _long_form(sheets[0], [column for column in sheets[0].columns if column.role == "bin"], values[0])
    if {sheet.rows for sheet in sheets} != {len(sheets)}:
        raise InputError(
            f"{file}: {len(sheets)} dependent variables of {sheets[0].rows} rows are no matrix of {points} points"
        )
    return Matrix(file, np.array([sheet.numbers(value) for sheet, value in zip(sheets, values, strict=True)]).T, None)


def read_matrix(file: str, points: int) -> Matrix:
    """The matrix for a measurement of about this many points."""
    kind, content = read_any(file, limits.TABLE_BYTES)
    if kind.startswith("hepdata"):
        return _from_hepdata(kind, content, file, points)
    if kind == "npy":
        if content.dtype.names or content.ndim != 2 or not np.isfinite(content).all():
            raise InputError(f"{file}: expected a square array of finite numbers, not one of shape {content.shape}")
        return Matrix(file, content.astype(float), None)
    if kind != "table":
        raise InputError(f"{file}: expected a matrix, as a table, a HEPData table or .npy")
    table = parse_table(content, file)
    rows, width = len(table.rows), len(table.rows[0])
    if width in (3, 5) and rows in (points**2, points * (points + 1) // 2) and rows != points:
        *labels, value = columns = table_columns(table)
        return _long_form(Sheet(file, "table", columns), labels, value)
    require_size(file, rows, 1)
    return Matrix(file, table.without_counters().matrix() if rows != width else table.matrix(), None)

"""Covariance and correlation matrices: square, as a triangle, or in long form with a row for each pair of bins."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.measurements.kinds import read_any
from hmc._formats.measurements.read import variables_of
from hmc._formats.measurements.sheet import Column, Matrix, Sheet, require_size, table_columns
from hmc._formats.measurements.statcorr import StatCorr, read_statcorr
from hmc._formats.numbering import in_order
from hmc._formats.tables import Table, has_decimal_commas, number_of, parse_table, split_lines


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


def _from_hepdata(kind: str, text: str, file: str) -> Matrix:
    """One variable in long form, or a variable for each column. Of the latter, one triangle is enough."""
    sheets = [variable.sheet() for variable in variables_of(kind, text, file)]
    values = [next(column for column in sheet.columns if column.role == "value") for sheet in sheets]
    if len(sheets) == 1:
        bins = [column for column in sheets[0].columns if column.role == "bin"]
        labels = bins if len(bins) % 2 == 0 else [column for column in bins if not column.is_text]  # less remarks
        return _long_form(sheets[0], labels, values[0])
    if {sheet.rows for sheet in sheets} != {len(sheets)}:
        raise InputError(f"{file}: {len(sheets)} dependent variables of {sheets[0].rows} rows are no square matrix")
    matrix = np.array([value.values / np.where(value.percent, 100, 1) for value in values]).T
    for sheet, value, mirror in zip(sheets, values, matrix, strict=True):
        sheet.numbers(value, sheet.present | np.isnan(mirror))
    return Matrix(file, np.where(np.isnan(matrix), matrix.T, matrix))


def _triangle(text: str, file: str) -> Matrix | None:
    """The matrix whose lower or upper triangle this is, if the rows grow or shrink by one number each."""
    split = split_lines(text, file)
    lines = [line for line, _ in split.cells[split.start :]]
    rows = [[cell for cell in cells if cell not in ("", "-")] for _, cells in split.cells[split.start :]]
    if all(number_of(row[0], True) is None for row in rows if row):  # labels
        rows = [row[1:] for row in rows]
    sizes, size = [len(row) for row in rows], len(rows)
    if size < 2 or sizes not in (list(range(1, size + 1)), list(range(size, 0, -1))):
        return None
    table = Table(file, [], rows, lines, [], has_decimal_commas(file, rows, lines), True)
    numbers = [table.number(row, column) for row in range(size) for column in range(sizes[row])]
    matrix, places = np.empty((size, size)), np.tril_indices(size) if sizes[0] == 1 else np.triu_indices(size)
    matrix[places] = matrix[places[::-1]] = numbers
    return Matrix(file, matrix)


def read_matrix(file: str) -> Matrix | StatCorr:
    """From a table, a HEPData table, ``.npy``, or a file of xFitter's."""
    kind, content = read_any(file, limits.TABLE_BYTES, limits.MATRIX_POINTS)
    if kind.startswith("hepdata"):
        return _from_hepdata(kind, content, file)
    if kind == "xfitter-matrix":
        return read_statcorr(content, file)
    if kind == "npy":
        if content.dtype.names or content.ndim != 2 or not np.isfinite(content).all():
            raise InputError(f"{file}: expected a square array of finite numbers, not one of shape {content.shape}")
        return Matrix(file, content.astype(float))
    if kind != "table":
        raise InputError(f"{file}: expected a matrix, as a table, a HEPData table, xFitter's &StatCorr or .npy")
    if triangle := _triangle(content, file):
        return triangle
    table = parse_table(content, file)
    rows, width = len(table.rows), len(table.rows[0])
    bins = len({tuple(row[: width // 2]) for row in table.rows})
    if width in (3, 5) and rows != width and (bins < rows or rows == 1):
        *labels, value = columns = table_columns(table)
        return _long_form(Sheet(file, "table", columns), labels, value)
    require_size(file, rows, 1)
    return Matrix(file, in_order(table.without_counters() if rows != width else table).matrix())

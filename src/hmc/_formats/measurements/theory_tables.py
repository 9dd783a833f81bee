"""Tables of predictions and of K factors, and the tables of results that hmc writes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.measurements import epump, xfitter
from hmc._formats.measurements.kinds import read_any
from hmc._formats.measurements.sheet import array_table
from hmc._formats.numbering import in_order, warn_of_disorder
from hmc._formats.outputs import OutputFile
from hmc._formats.tables import Table, number_of, parse_table
from hmc._kernels.arrays import Array, Indices


class BinAxis(NamedTuple):
    """One variable of a binning. For points, the two limits are equal."""

    name: str
    low: Array
    high: Array

    def take(self, bins: Indices | slice) -> BinAxis:
        """That of some bins."""
        return BinAxis(self.name, self.low[bins], self.high[bins])

    def spelt(self, index: int) -> str:
        """One bin, for a message or a table."""
        return f"{self.low[index]:g}" + (f" to {self.high[index]:g}" if self.high[index] != self.low[index] else "")


class Predictions(NamedTuple):
    """The ways in which a file can be read as (members, points), the likeliest first."""

    readings: list[Array]
    axes: list[BinAxis]


def _recorded_axes(table: Table) -> list[BinAxis]:
    """From the comments ``bins of NAME: LOW:HIGH ...`` that `write_predictions` leaves."""
    axes = []
    for _, text in table.comments:
        if match := re.fullmatch(r"bins of (.*): ((?:[^\s:]+:[^\s:]+ ?)+)", text):
            edges = np.array([[number_of(edge) for edge in pair.split(":")] for pair in match[2].split()], float)
            axes.append(BinAxis(match[1], edges[:, 0], edges[:, 1]))
    return axes


def _is_numbering(numbers: Array) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ... in some order."""
    return numbers.min() in (0, 1) and bool((np.diff(np.sort(numbers)) == 1).all())


def _readings(table: Table) -> list[Array]:
    table = in_order(table)
    matrix = table.matrix()
    headed = len(matrix) > 1 and _is_numbering(matrix[0]) and all(cell.isdecimal() for cell in table.rows[0])
    if headed:  # as pandas does it
        warn_of_disorder(table.file, "the columns", matrix[0].tolist(), table.lines[:1] * len(matrix[0]))
    matrices = [matrix] if not headed else [matrix[1:], matrix] if matrix.shape[1] > 1 else [matrix, matrix[1:]]
    numbered = [one for one in matrices if one.shape[1] > 1 and _is_numbering(one[:, 0])]
    for one in numbered[:1]:
        warn_of_disorder(table.file, "the rows", one[:, 0].tolist(), table.lines[-len(one) :])
    # A few numbers may be 0, 1, 2 by chance.
    bare = [one[:, 1:] for one in numbered]
    likeliest = [*bare, *matrices] if len(matrix) > 4 else [*matrices, *bare]
    return [reading for one in likeliest for reading in (one, one.T)]


def read_predictions(file: str) -> Predictions:
    """From a table, ``.npy``, or ePump's or xFitter's theory file."""
    kind, content = read_any(file, limits.TABLE_BYTES)
    if kind == "epump-theory":
        return Predictions([epump.read_theory(content, file)], [])
    if kind == "xfitter":
        sheet = xfitter.read_sheet(content, file)
        bins = [(column.name, sheet.numbers(column)) for column in sheet.columns if column.role == "bin"]
        return Predictions([xfitter.members_of(sheet)], [BinAxis(name, values, values) for name, values in bins])
    if kind == "npy":
        if content.dtype.names or content.ndim not in (1, 2) or not content.size or not np.isfinite(content).all():
            raise InputError(f"{file}: expected finite numbers (members, points); the array has shape {content.shape}")
        matrix = content.astype(float).reshape(len(content), -1)
        return Predictions([matrix, matrix.T], [])
    if kind != "table":
        what = {"epump": "ePump's data", "xfitter": "xFitter's matrix"}.get(kind.partition("-")[0], "a HEPData table")
        raise InputError(f"{file}: this is {what}, but the theory needs a prediction for each member of the set")
    table = parse_table(content, file)
    return Predictions(_readings(table), _recorded_axes(table))


def read_k_factors(file: str) -> tuple[Array, BinAxis | None]:
    """A factor for each bin: a list, or rows of the lower limit, the upper limit and the factor."""
    kind, content = read_any(file)
    if kind not in ("table", "npy"):
        raise InputError(f"{file}: expected a plain table of K factors")
    matrix = in_order(parse_table(content, file) if kind == "table" else array_table(content, file)).matrix()
    if 1 in matrix.shape and matrix.shape != (1, 3):
        return matrix.ravel(), None
    if matrix.shape[1] != 3 or not (matrix[:, 0] <= matrix[:, 1]).all():
        cause = f"it has {matrix.shape[1]}" if matrix.shape[1] != 3 else "here a lower limit is above its upper one"
        raise InputError(f"{file}: K factors need one column, or three with the bin's limits first; {cause}")
    return matrix[:, 2], BinAxis("the bin", matrix[:, 0], matrix[:, 1])


def write_predictions(output: OutputFile, values: Array, title: str, axes: Sequence[BinAxis]) -> None:
    """Write (members, bins) as ``.npy``, or as text that also records the bins."""
    with output.staged() as path, open(path, "xb") as table:
        if output.path.lower().endswith(".npy"):
            np.save(table, values)
            return
        separator = "," if output.path.lower().endswith(".csv") else " "
        lines = [f"# {' '.join(title.split())}: a row for each member, a column for each bin"]
        for name, low, high in axes:
            pairs = zip(low.tolist(), high.tolist(), strict=True)
            lines.append(f"# bins of {name}: {' '.join(f'{a!r}:{b!r}' for a, b in pairs)}")
        table.write("\n".join([*lines, "#", ""]).encode())
        table.writelines((separator.join(map(repr, row.tolist())) + "\n").encode() for row in values)


def write_weights(output: OutputFile, chi2: Array, weights: Array) -> None:
    """Write each replica's χ² and weight as CSV."""
    with output.staged() as path, open(path, "x") as table:
        table.write("replica,chi2,weight\n")
        table.writelines(
            f"{k},{c!r},{w!r}\n" for k, (c, w) in enumerate(zip(chi2.tolist(), weights.tolist(), strict=True), 1)
        )


def read_weights(file: str) -> Array:
    """A single column, or the one named weight."""
    kind, content = read_any(file, limits.TABLE_BYTES)
    if kind not in ("table", "npy"):
        raise InputError(f"{file}: expected a plain table of weights")
    table = parse_table(content, file) if kind == "table" else array_table(content, file)
    is_named = bool({"weight", "weights"} & {name.lower() for name in table.names})
    table = in_order(table if is_named else table.without_counters())
    named = [number for number, name in enumerate(table.names) if name.lower() in ("weight", "weights")]
    columns = named or table.number_columns()
    if len(table.rows) == 1 and not named:
        return table.matrix()[0]
    if len(columns) > 1:
        raise InputError(f"{at(file, table.lines[0])}: there are {len(columns)} columns, and none is named weight")
    weights = table.column(columns[0])
    if weights.min() < 0:
        raise InputError(f"{at(file, table.lines[int(weights.argmin())])}: a weight is negative")
    return weights


def write_matrix(output: OutputFile, matrix: Array) -> None:
    """Write CSV with no header."""
    with output.staged() as path, open(path, "x") as table:
        table.writelines(",".join(map(repr, row.tolist())) + "\n" for row in matrix)

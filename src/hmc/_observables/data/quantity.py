"""One column of a sheet, or a ± pair of them, with what has been settled about it.

Everything here is taken over all the rows that the file has, so no cut can change it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hmc._formats.measurements.sheet import Column, Sheet
from hmc._formats.tables import number_of
from hmc._kernels.arrays import Array
from hmc._observables.data.labels import Label

ERROR_ROLES = ("uncorrelated", "correlated", "total", "matrix", "error")
"""The last is that of an error whose role is still open."""


def _rounding(cell: str) -> float:
    """Half a unit of the last digit. Zeros that only fill a number up, as in 1100.0, may be rounded away too."""
    match = re.fullmatch(r"[-+\u2212]?([0-9]*)[.,]?([0-9]*)(?:[eEdD]([-+]?[0-9]{1,3}))? ?%?", cell)
    if match is None or not (digits := (match[1] + match[2]).lstrip("0")):
        return 0.0
    if len(digits) > 17 and (number := number_of(cell.rstrip("% "), True)) and math.isfinite(number):
        return _rounding(repr(number))  # as numpy.savetxt spells out a rounded number
    filling = len(digits) - max(2, len(digits.rstrip("0"))) if not match[2].strip("0") else 0
    return 0.5 * 10.0 ** min(300, int(match[3] or 0) - len(match[2]) + max(0, filling))


@dataclass
class Quantity:
    """The sides of a pair come + first."""

    name: str
    columns: list[Column]
    role: str | None
    label: Label
    unit: str | None = None
    chosen: bool = False  # the role, by the user and by name
    remark: str = ""
    matrix_file: str = ""  # that covers it
    magnitudes: bool = False  # whether a pair's sides are sizes, not shifts with their signs

    @property
    def is_error(self) -> bool:
        """Whether it is an error, of whichever role."""
        return self.role in ERROR_ROLES

    def _shares(self) -> list[Array]:
        """For each side and row, what turns the number into a fraction of the value; 0 if it is absolute."""
        return [
            np.where(column.percent | (self.unit == "percent"), 0.01, float(self.unit == "fraction"))
            for column in self.columns
        ]

    def parts(self, values: Array) -> tuple[Array, Array]:
        """The error as an absolute part and a fraction of the value. A pair counts as (plus − minus)/2."""
        sides, shares = [column.values for column in self.columns], self._shares()
        if self.magnitudes and self.role != "correlated":
            sides = [abs(side) for side in sides]
        elif len(sides) == 2 and not (self.magnitudes and not (sides[0] * sides[1] < 0).any()):
            sides[1] = -sides[1]
        absolute = np.mean([np.where(share == 0, side, 0) for side, share in zip(sides, shares, strict=True)], 0)
        fraction = np.mean([side * share for side, share in zip(sides, shares, strict=True)], 0)
        if self.role == "correlated":
            return absolute, fraction
        sign = np.where(absolute + fraction * abs(values) < 0, -1, 1)
        return absolute * sign, fraction * sign

    def size(self, values: Array) -> Array:
        """The error's magnitude in the data's units."""
        absolute, fraction = self.parts(values)
        return abs(absolute + fraction * (values if self.role == "correlated" else abs(values)))

    def bounds(self, values: Array) -> Array:
        """The least and the most that its size can be, given its rounding, as (2, readings, rows).

        The readings are the mean of its sides, the larger side, its reach upwards, and its reach downwards.
        """
        sides, roundings = [], []
        for column, share in zip(self.columns, self._shares(), strict=True):
            scale = np.where(share == 0, 1, share * abs(values))
            sides.append(column.values * scale)
            roundings.append(np.array([_rounding(cell) for cell in column.cells]) * scale)
        if len(sides) == 1 or self.magnitudes:
            sides = [abs(sides[0]), -abs(sides[-1])]
        up, down = np.maximum(np.max(sides, 0), 0), np.maximum(-np.min(sides, 0), 0)
        sizes, rounding = np.array([self.size(values), np.maximum(up, down), up, down]), np.max(roundings, 0)
        return np.array([np.maximum(sizes - rounding, 0), sizes + rounding])


def joined(sheet: Sheet) -> list[Quantity]:
    """The columns, with the two sides of an error as one."""
    found: dict[str, Quantity] = {}
    for column in sorted(sheet.columns, key=lambda column: column.side == "-"):
        found.setdefault(column.name, Quantity(column.name, [], column.role, Label(), column.unit))
        found[column.name].columns.append(column)
    return [found[name] for name in dict.fromkeys(column.name for column in sheet.columns)]


def names_of(quantities: Sequence[Quantity]) -> list[str]:
    """For messages."""
    return [quantity.name for quantity in quantities]


def quadrature(errors: Sequence[Quantity], values: Array) -> Array:
    """The errors added in quadrature."""
    return np.sqrt(sum((error.size(values) ** 2 for error in errors), np.zeros(len(values))))

"""The values and errors of one experiment, and how the errors go with the theory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmc._errors import UsageError
from hmc._formats.measurements.theory_tables import BinAxis
from hmc._kernels.arrays import Array, Indices, Mask


class Error(NamedTuple):
    """One source of uncertainty, for the points that are kept."""

    name: str  # correlated errors of one name are one source
    absolute: Array
    fraction: Array  # of the value
    power: float = 1.0  # of theory/data, under xFitter's scaling
    statistical: bool = False
    is_nuisance: bool = True  # or else xFitter counts it as a part of the matrix

    def take(self, points: Mask | Indices) -> Error:
        """That of some points."""
        return self._replace(absolute=self.absolute[points], fraction=self.fraction[points])


class Experiment(NamedTuple):
    """The points of one file."""

    name: str
    values: Array  # of the points that are kept
    kept: Mask  # for each row of the file
    uncorrelated: Sequence[Error]  # what a matrix adds to the covariance of these is in the measurement's `matrices`
    correlated: Sequence[Error]
    covered: Sequence[Error] = ()  # by a correlation matrix, diagonal and all
    axes: Sequence[BinAxis] = ()
    scale_with: str = "data"  # or "theory" or "xfitter"; or "t0", where uncorrelated fractions are of the theory too
    label: str = ""  # the name of the column of values
    files: Sequence[str] = ()
    account: Sequence[tuple[str, str, str]] = ()  # of the columns: their names, their role, their unit
    origin: str = ""  # the format, and what was cut

    def take(self, points: Mask) -> Experiment:
        """That with only some of its points."""
        kept = self.kept.copy()
        kept[self.kept] = points
        return self._replace(
            values=self.values[points],
            kept=kept,
            uncorrelated=[error.take(points) for error in self.uncorrelated],
            correlated=[error.take(points) for error in self.correlated],
            covered=[error.take(points) for error in self.covered],
            axes=[axis.take(np.flatnonzero(points)) for axis in self.axes],
        )

    def _ratios(self, theory: Array | None) -> Array:
        """Theory/data under xFitter's scaling, and otherwise 1."""
        if theory is None or self.scale_with != "xfitter":
            return np.ones(len(self.values))
        is_scaled = any(error.power for error in (*self.uncorrelated, *self.correlated, *self.covered))
        if is_scaled and not self.values.all():
            row = np.flatnonzero(self.kept)[np.argmin(abs(self.values))]
            raise UsageError(
                f"xFitter's scaling takes errors as fractions of the data, but row {row} of {self.name} is 0"
            )
        return theory / np.where(self.values == 0, 1, self.values)

    def variances(self, errors: Sequence[Error], theory: Array | None, rescale: Array | float = 1.0) -> Array:
        """The sum of the squares of some errors that are not sources, where the central prediction is this.

        xFitter's is stat²·D·T + (uncor·T)² + (const·D)², with D for a T that is not positive. `rescale` multiplies
        the first term.
        """
        ratios = self._ratios(theory)
        ratios = ratios if theory is None else np.where(theory > 0, abs(ratios), 1)
        total, base = (
            np.zeros(len(self.values)),
            theory if theory is not None and self.scale_with == "t0" else self.values,
        )
        for error in errors:
            size = (error.absolute + error.fraction * abs(base)) * ratios**error.power
            total = total + size * size * (rescale if error.power == 0.5 else 1)
        return total

    def shifts(self, theory: Array | None) -> list[Array]:
        """What one sigma of each correlated error moves the points by."""
        ratios = self._ratios(theory)
        base = theory if theory is not None and self.scale_with in ("theory", "t0") else self.values
        scales = {0.0: np.ones(len(ratios)), 0.5: np.sqrt(abs(ratios)), 1.0: ratios}
        return [(error.absolute + error.fraction * base) * scales[error.power] for error in self.correlated]


class MatrixRows(NamedTuple):
    """One experiment's rows of a matrix."""

    experiment: int
    errors: Sequence[Error] | None  # those that it correlates; None for a covariance


class PointMatrix(NamedTuple):
    """A covariance, or a correlation of some errors, over all the kept points of one experiment or of several."""

    values: Array
    shares: Sequence[MatrixRows]

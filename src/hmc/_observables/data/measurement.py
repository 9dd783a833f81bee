"""Measured values and their errors, of one experiment or several."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._formats.theory_tables import Axis
from hmc._kernels.arrays import Array, Mask
from hmc._statistics.covariance import Covariance, checked_matrix, full_matrix
from hmc._text import table_text


class Error(NamedTuple):
    """One source of uncertainty, for the points that are kept."""

    name: str
    absolute: Array
    fraction: Array | float = 0.0  # of the value


class Experiment(NamedTuple):
    """The points of one file."""

    name: str
    values: Array  # of the points that are kept
    kept: Mask  # for each row of the file
    uncorrelated: Sequence[Error]
    correlated: Sequence[Error]
    matrix: Array | None = None
    axes: Sequence[Axis] = ()
    scale_with: str = "data"
    label: str = ""  # the name of the column of values
    files: Sequence[str] = ()
    account: Sequence[tuple[str, str, str]] = ()  # of the columns: their names, their role, their unit
    origin: str = ""  # the format, and what was cut

    def errors(self, theory: Array | None) -> tuple[Array, dict[str, Array]]:
        """The uncorrelated error and the correlated shifts by name, where the central prediction is this."""
        values = self.values
        if theory is not None and self.scale_with == "xfitter":
            if not (theory * values > 0).all():
                raise UsageError(f"xFitter's scaling needs data and theory of one sign, which {self.name} has not")
            ratio = theory / values
            powers = [0.5 if error.name.lower().startswith("stat") else 1 for error in self.uncorrelated]
        else:
            ratio, powers = np.ones(len(values)), [0] * len(self.uncorrelated)
        sizes = [
            (e.absolute + e.fraction * abs(values)) * ratio**power
            for e, power in zip(self.uncorrelated, powers, strict=True)
        ]
        base = theory if theory is not None and self.scale_with == "theory" else values
        shifts = {error.name: (error.absolute + error.fraction * base) * ratio for error in self.correlated}
        return np.sqrt(sum((size * size for size in sizes), np.zeros(len(values)))), shifts


class Measurement:
    """The result of `load_data`. Printing it shows the role and the unit that each column got.

    Attributes
    ----------
    values : array (points,)
        Those that the cuts keep, of all the experiments in order.
    """

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        # Files of one name, such as two variables of one table, are told apart by a number.
        counts, seen = Counter(one.name for one in experiments), Counter[str]()
        self.experiments = []
        for one in experiments:
            seen[one.name] += 1
            self.experiments.append(
                one._replace(name=f"{one.name} ({seen[one.name]})") if counts[one.name] > 1 else one
            )
        self.values: Array = np.concatenate([one.values for one in experiments])
        self.kept: Mask = np.concatenate([one.kept for one in experiments])
        ends = np.cumsum([len(one.values) for one in experiments]).tolist()
        self.spans = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @classmethod
    def of_arrays(cls, data: object, covariance: object, errors: object, systematics: object) -> Measurement:
        """From the arguments of `chi2`."""
        values = as_array("data", data)
        if values.ndim != 1 or not values.size:
            raise UsageError(f"data need shape (points,), not {values.shape}")
        if covariance is None and errors is None:
            raise UsageError("χ² needs the data's covariance or their uncorrelated errors")
        if covariance is not None and (errors is not None or systematics is not None):
            raise UsageError("the covariance is the whole uncertainty, so it does not go with errors or systematics")
        points = len(values)
        sizes = as_array("errors", 0 if errors is None else errors)
        if sizes.shape not in ((), (points,)) or sizes.min() < 0:
            raise UsageError(f"errors must be {points} numbers, none negative")
        shifts = as_array("systematics", np.zeros((points, 0)) if systematics is None else systematics)
        if shifts.ndim != 2 or len(shifts) != points:
            raise UsageError(f"systematics need shape ({points}, sources), not {shifts.shape}")
        matrix = None if covariance is None else checked_matrix("covariance", covariance, points)
        sources = [Error(f"source {number}", shift) for number, shift in enumerate(shifts.T)]
        return cls([Experiment("data", values, np.ones(points, bool), [Error("error", sizes)], sources, matrix)])

    def __len__(self) -> int:
        return len(self.values)

    def _parts(self, theory: Array | None) -> tuple[Array, Array, Array | None]:
        """The uncorrelated errors, the shifts (points, sources) with one source for each name, and any matrix."""
        pieces = [
            one.errors(None if theory is None else theory[span])
            for one, span in zip(self.experiments, self.spans, strict=True)
        ]
        names = {name: place for place, name in enumerate(dict.fromkeys(name for _, own in pieces for name in own))}
        sources = np.zeros((len(self), len(names)))
        dense = any(one.matrix is not None for one in self.experiments)
        matrix = np.zeros((len(self), len(self))) if dense else None
        for one, span, (_, shifts) in zip(self.experiments, self.spans, pieces, strict=True):
            for name, shift in shifts.items():
                sources[span, names[name]] = shift
            if matrix is not None and one.matrix is not None:
                matrix[span, span] = one.matrix
        return np.concatenate([errors for errors, _ in pieces]), sources, matrix

    @property
    def covariance(self) -> Array:
        """The whole covariance (points, points), with per-cent errors taken of the data."""
        return full_matrix(*self._parts(None))

    def covariance_at(self, theory: Array) -> Covariance:
        """The covariance that goes with this central prediction."""
        return Covariance(*self._parts(theory))

    def shared_sources(self) -> list[str]:
        """The names of the sources that more than one experiment has."""
        counts = Counter(error.name for one in self.experiments for error in one.correlated)
        return [name for name, count in counts.items() if count > 1]

    def __repr__(self) -> str:
        lines = []
        for one in self.experiments:
            lines.append(f"{one.name}: {len(one.values)} point{'s' * (len(one.values) > 1)} ({one.origin})")
            if one.account:
                lines.append(table_text([("", *row) for row in one.account]))
        if shared := self.shared_sources():
            span = ", ".join(shared) if len(shared) < 5 else f"{shared[0]} ... {shared[-1]}"
            lines.append(f"{len(shared)} source{'s are' if len(shared) > 1 else ' is'} shared by name: {span}")
        return "\n".join(lines)

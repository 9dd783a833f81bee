"""Measured values and their errors, of one experiment or several."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hmc._errors import UsageError
from hmc._kernels.arrays import Array, Indices, Mask
from hmc._observables.data.experiment import Error, Experiment, MatrixRows, PointMatrix
from hmc._statistics.covariance import BlockCovariance, Covariance, full_matrix
from hmc._text import table_text


def _with_first_treatments(experiments: Sequence[Experiment]) -> list[Experiment]:
    """As in xFitter, the first mention of a source fixes how it is treated."""
    first: dict[str, Error] = {}

    def treated(error: Error) -> Error:
        leader = first.setdefault(error.name, error)
        return error._replace(power=leader.power, is_nuisance=leader.is_nuisance)

    return [one._replace(correlated=list(map(treated, one.correlated))) for one in experiments]


def _groups(count: int, links: Sequence[Sequence[int]]) -> list[list[int]]:
    """The numbers up to `count`, in the groups that these links join."""
    labels = np.arange(count)
    for link in set(map(tuple, links)):
        labels[np.isin(labels, labels[list(link)])] = labels[list(link)].min()
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]


class Measurement:
    """The result of `load_data`. Printing it shows the role and the unit that each column got.

    Attributes
    ----------
    values : array (points,)
        Those that the cuts keep, of all the experiments in order.
    """

    _internal = (
        "joined", "with_sources", "alone", "without", "sources", "parts", "point_errors", "covariance_at",
        "shared_sources",
    )  # fmt: skip

    def __init__(self, experiments: Sequence[Experiment], matrices: Sequence[PointMatrix] = ()) -> None:
        # Files of one name, such as two variables of one table, are told apart by a number.
        counts, seen = Counter(one.name for one in experiments), Counter[str]()
        self.experiments, self.matrices = [], list(matrices)
        for one in _with_first_treatments(experiments):
            seen[one.name] += 1
            self.experiments.append(
                one._replace(name=f"{one.name} ({seen[one.name]})") if counts[one.name] > 1 else one
            )
        self.values: Array = np.concatenate([one.values for one in experiments])
        self.kept: Mask = np.concatenate([one.kept for one in experiments])
        ends = np.cumsum([len(one.values) for one in experiments]).tolist()
        self.spans = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @classmethod
    def joined(cls, parts: Sequence[Measurement]) -> Measurement:
        """All the experiments of several."""
        experiments: list[Experiment] = []
        matrices = []
        for part in parts:
            for values, shares in part.matrices:
                matrices.append(
                    PointMatrix(values, [MatrixRows(len(experiments) + own, errors) for own, errors in shares])
                )
            experiments += part.experiments
        return cls(experiments, matrices)

    def __len__(self) -> int:
        return len(self.values)

    def _points(self, experiments: Sequence[int]) -> Indices:
        return np.concatenate([np.arange(self.spans[own].start, self.spans[own].stop) for own in experiments])

    def _only(self, chosen: Sequence[int], points: Mask | None = None) -> Measurement:
        """Some of the experiments, and of all the points perhaps only some."""
        places, matrices = {own: place for place, own in enumerate(chosen)}, []
        wanted = np.zeros(len(self), bool)
        wanted[self._points(chosen)] = True if points is None else points
        for values, shares in self.matrices:
            rows = wanted[self._points([share.experiment for share in shares])]
            own = [
                MatrixRows(places[number], errors and [error.take(wanted[self.spans[number]]) for error in errors])
                for number, errors in shares
                if number in places
            ]
            matrices += [PointMatrix(values if rows.all() else values[np.ix_(rows, rows)], own)] if own else []
        experiments = [self.experiments[own] for own in chosen]
        if points is not None:
            experiments = [one.take(points[span]) for one, span in zip(experiments, self.spans, strict=True)]
        return Measurement(experiments, matrices)

    def with_sources(self, name: str, shifts: Array) -> Measurement:
        """With further sources (sources, points), which are common to all the experiments and never rescaled."""
        experiments = []
        for one, span in zip(self.experiments, self.spans, strict=True):
            more = [Error(f"{name} {k}", own[span], 0 * own[span], 0.0) for k, own in enumerate(shifts, 1)]
            experiments.append(one._replace(correlated=[*one.correlated, *more]))
        return Measurement(experiments, self.matrices)

    def alone(self, experiment: int) -> Measurement:
        """One experiment, as if there were no others."""
        return self._only([experiment])

    def without(self, points: Mask) -> Measurement:
        """Less some of the points that are kept."""
        for one, span in zip(self.experiments, self.spans, strict=True):
            if points[span].all():
                raise UsageError(f"all the points of {one.name} are masked")
        return self._only(range(len(self.experiments)), ~points)

    def sources(self, theory: Array | None) -> tuple[list[Error], Array]:
        """The first mention of each correlated source, and their shifts (points, sources)."""
        first: dict[str, tuple[int, Error]] = {}
        for one in self.experiments:
            for error in one.correlated:
                first.setdefault(error.name, (len(first), error))
        shifts = np.zeros((len(self), len(first)))
        for one, span in zip(self.experiments, self.spans, strict=True):
            for error, shift in zip(one.correlated, one.shifts(None if theory is None else theory[span]), strict=True):
                shifts[span, first[error.name][0]] = shift
        return [error for _, error in first.values()], shifts

    def parts(self, theory: Array | None, rescale: Array | None = None) -> tuple[Array, Array, Array | None]:
        """The uncorrelated errors, the shifts (points, sources), and any matrix, at this central prediction."""

        def sizes(number: int, errors: Sequence[Error] | None) -> Array:
            one, span = self.experiments[number], self.spans[number]
            if errors is None:
                return np.ones(len(one.values))
            factor = 1.0 if rescale is None else rescale[span]
            return np.sqrt(one.variances(errors, None if theory is None else theory[span], factor))

        matrix = np.zeros((len(self), len(self))) if self.matrices else None
        for values, shares in self.matrices:
            assert matrix is not None
            points = self._points([share.experiment for share in shares])
            scale = np.concatenate([sizes(*share) for share in shares])
            matrix[np.ix_(points, points)] += values * np.outer(scale, scale)
        errors = [sizes(number, one.uncorrelated) for number, one in enumerate(self.experiments)]
        return np.concatenate(errors), self.sources(theory)[1], matrix

    def point_errors(self) -> Array:
        """Each point's error without the correlated sources, with per-cent errors taken of the data."""
        variances = np.concatenate([one.variances([*one.uncorrelated, *one.covered], None) for one in self.experiments])
        for values, shares in self.matrices:
            if shares[0].errors is None:
                variances[self._points([share.experiment for share in shares])] += abs(values.diagonal())
        return np.sqrt(variances)

    @property
    def covariance(self) -> Array:
        """The whole covariance (points, points), with per-cent errors taken of the data."""
        return full_matrix(*self.parts(None))

    def covariance_at(self, theory: Array, rescale: Array | None = None) -> BlockCovariance:
        """The covariance that goes with this central prediction. Independent experiments are solved apart."""
        users: dict[str, list[int]] = {}
        for number, one in enumerate(self.experiments):
            for error in one.correlated:
                users.setdefault(error.name, []).append(number)
        count, blocks = len(self.experiments), []
        by_matrices = [[share.experiment for share in shares] for _, shares in self.matrices]
        for group in _groups(count, [*by_matrices, *(own for own in users.values() if len(own) > 1)]):
            part, points = self if len(group) == count else self._only(group), self._points(group)
            blocks.append(
                (points, Covariance(*part.parts(theory[points], None if rescale is None else rescale[points])))
            )
        return BlockCovariance(blocks)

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

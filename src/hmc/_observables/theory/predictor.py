"""Predictions for a run of members at a time, so that a set of any size takes bounded memory."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hmc._formats.measurements.theory_tables import BinAxis
from hmc._grids import alphas
from hmc._kernels.arrays import Array, Indices
from hmc._lazy import lazy
from hmc._progress import progress
from hmc._sets.ensemble import Ensemble, Evaluator
from hmc._sets.terms import Product, disjoint


class Batch:
    """A run of members, with what all the predictions for it can share."""

    def __init__(self, pdf: Ensemble, members: range, cache: dict[Any, Any]) -> None:
        self.pdf, self.members, self._cache = pdf, members, cache
        self._latest: tuple[range, Evaluator] | None = None

    @lazy
    def products(self) -> list[Product]:
        """The members that are sums of a few terms. Rows count from the start of the run."""
        return disjoint(self.pdf.factored(np.arange(self.members.start, self.members.stop), True), 0)

    @lazy
    def couplings(self) -> tuple[list[alphas.Coupling], Indices]:
        """The different αs tables, and the number of each member's."""
        return self.pdf.couplings(np.arange(self.members.start, self.members.stop))

    def evaluator(self, members: range) -> Evaluator:
        """That of some of the run. The last is kept, so that several grids read a member's file once."""
        if self._latest is None or self._latest[0] != members:
            self._latest = members, self.pdf.evaluator(members, self._cache)
        return self._latest[1]


class Predictor(ABC):
    """One theory for one set."""

    def __init__(self, pdf: Ensemble, name: str, points: int, axes: Sequence[BinAxis]) -> None:
        self.pdf, self.name, self.points, self.axes = pdf, name, points, axes
        self.step = max(1, min(2**15, 2**21 // points))
        """The members that a batch should have at most."""

    @abstractmethod
    def __call__(self, batch: Batch) -> Array:
        """The predictions (members of the batch, points)."""

    def linear(self, product: Product) -> Array | None:
        """The predictions (terms, points) for a lazy ensemble's terms, if those for its replicas are their sums."""
        return None

    def degree(self, moving_alphas: bool) -> int:
        """1 if the predictions are linear in the members, 2 if lazy replicas' are quick to get, and otherwise 0.

        Unless it is 1, the predictor also takes batches of the set's lazy replicas.
        """
        return 1

    def central(self) -> Array:
        """Member 0's prediction."""
        return self(Batch(self.pdf, range(1), {}))[0]


def batches(pdf: Ensemble, members: range, step: int) -> Iterator[Batch]:
    """These members in runs. A bar shows the progress if they take long."""
    cache: dict[Any, Any] = {}
    with progress(len(members)) as advance:
        for start in range(0, len(members), step):
            yield Batch(pdf, members[start : start + step], cache)
            advance(len(members[start : start + step]))


def predict_all(predictor: Predictor, out: Array, pdf: Ensemble | None = None) -> Array:
    """Fill `out` with the predictions for the first ``len(out)`` members of its set, or of that set's lazy replicas."""
    for batch in batches(pdf or predictor.pdf, range(len(out)), predictor.step):
        out[batch.members.start : batch.members.stop] = predictor(batch)
    return out

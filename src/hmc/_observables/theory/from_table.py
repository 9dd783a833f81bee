"""Predictions that were made elsewhere."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hmc._errors import UsageError
from hmc._formats.measurements.theory_tables import BinAxis
from hmc._kernels.arrays import Array
from hmc._observables.theory.predictor import Batch, Predictor
from hmc._replicas.ensemble import LazyReplicas
from hmc._sets.ensemble import Ensemble
from hmc._sets.terms import Product


def row_counts(pdf: Ensemble) -> dict[int, str]:
    """The numbers of rows that a table of predictions may have, and what they are then for."""
    rows = {pdf.scheme.count: "the replicas"} if pdf.scheme.core == "replicas" and pdf.scheme.count else {}
    rows[pdf.size] = "all members"
    return rows | ({pdf.source.size: "the Hessian members"} if isinstance(pdf, LazyReplicas) else {})


class _Listed(Predictor):
    """From a row for each member. Given only the replicas, the other members get their mean."""

    def __init__(self, pdf: Ensemble, name: str, values: Array, axes: Sequence[BinAxis]) -> None:
        super().__init__(pdf, name, values.shape[1], axes)
        if len(values) < pdf.size:
            mean = values.mean(0, keepdims=True)
            values = np.vstack([mean, values, mean.repeat(pdf.size - 1 - len(values), 0)])
        self._values = values

    def __call__(self, batch: Batch) -> Array:
        if isinstance(batch.pdf, LazyReplicas) and not isinstance(self.pdf, LazyReplicas):  # replicas of this set
            return _Propagated(batch.pdf, self.name, np.ascontiguousarray(self._values), self.axes)(batch)
        return self._values[batch.members.start : batch.members.stop]


class _Propagated(Predictor):
    """From a row for each Hessian member, by the method's expansion."""

    def __init__(self, pdf: LazyReplicas, name: str, values: Array, axes: Sequence[BinAxis]) -> None:
        super().__init__(pdf, name, values.shape[1], axes)
        self._expansion, self._variations = pdf.expansion, pdf.propagated_variations(values)
        self._expanded = pdf.expansion.observable(values[: 1 + pdf.source_scheme.count])

    def __call__(self, batch: Batch) -> Array:
        start, stop, core = batch.members.start, batch.members.stop, self.pdf.size - len(self._variations)
        replicas = (
            [self._expansion.member_values(self._expanded, range(start, min(stop, core)))] if start < core else []
        )
        return np.vstack([*replicas, self._variations[max(0, start - core) : max(0, stop - core)]])

    def linear(self, product: Product) -> Array | None:
        return self._expanded.term_table.matrix()


def table_predictor(pdf: Ensemble, name: str, values: Array, axes: Sequence[BinAxis]) -> Predictor:
    """For a table with one of the `row_counts`."""
    if not isinstance(pdf, LazyReplicas) or len(values) != pdf.source.size:
        return _Listed(pdf, name, values, axes)
    if len(values) in (pdf.size, pdf.scheme.count):
        raise UsageError(
            f"{len(values)} rows of theory could be the Hessian members' or the replicas'; pass chi2 instead"
        )
    return _Propagated(pdf, name, np.ascontiguousarray(values), axes)

"""Some members of a set, as they are."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from hmc._errors import UsageError, warn
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import ErrorScheme, error_scheme
from hmc._grids.layout import Grid
from hmc._grids.points import Points
from hmc._kernels.arrays import Array, Indices
from hmc._lazy import lazy
from hmc._sets.derived import derived_info
from hmc._sets.ensemble import Ensemble, Evaluator, Fusable
from hmc._sets.headers import Headers
from hmc._sets.tabulate import runs_of
from hmc._sets.terms import Product


def _info(whole: Ensemble, members: range, name: str) -> Metadata:
    """Errors are kept only by all the members, or by member 0 and the first replicas."""
    if members == range(whole.size):
        return whole.info
    changes: dict[str, Any] = {"NumMembers": len(members), "HmcCalibrated": whole.info.get("HmcCalibrated")}
    replicas = str(whole.info.get("ErrorType")).strip().lower().startswith("replicas")
    if replicas and members == range(len(members)) and 1 < len(members) <= 1 + whole.scheme.count:
        changes["ErrorType"] = "replicas"
    changes = {key: value for key, value in changes.items() if value is not None}
    dropped = [key for key in ("ErrorType", "ErrorConfLevel") if key not in changes]
    return derived_info(whole.info, f"The members {name}", changes, dropped)


class Sliced(Ensemble):
    """Everything is passed on to the whole set."""

    def __init__(self, whole: Ensemble, members: range) -> None:
        if not members:
            raise UsageError(f"the slice is empty: {whole.name} has members 0 to {whole.size - 1}")
        ends = [members.start, "" if members.stop < 0 else members.stop, *[members.step] * (members.step != 1)]
        name = f"{whole.name}[{':'.join(map(str, ends))}]"
        super().__init__(name, _info(whole, members, name), len(members), whole.engine, whole.inputs)
        self.layout, self._whole, self._range = whole.layout, whole, members

    def __reduce__(self) -> tuple[Any, ...]:
        return Sliced, (self._whole, self._range)

    def _numbers(self, members: Indices) -> Indices:
        return self._range.start + self._range.step * members

    @lazy
    def scheme(self) -> ErrorScheme:
        if self.size > 1 and self.info.get("ErrorType") is None:
            raise UsageError(f"{self.name} has no errors: they need the whole set, or member 0 and the first replicas")
        whole = self._whole
        tuning = "calibrated" if whole.info.get("HmcCalibrated") else whole.info.get("HmcSampler")
        if tuning in ("calibrated", "matched", "antithetic") and 1 < self.size <= whole.scheme.count:
            warn(f"{whole.name} has {tuning} replicas, which are accurate only all together; {self.name} is a part")
        return error_scheme(self.info, self.size, self.engine)

    def grid(self, index: int, buffer: Array | None = None) -> Grid:
        return self._whole.grid(self._range[index], buffer)

    def headers(self, members: Indices) -> Headers:
        return self._whole.headers(self._numbers(members))

    def has_quick_knots(self, index: int) -> bool:
        return self._whole.has_quick_knots(self._range[index])

    def member_at(self, index: int, knots: Indices) -> Array:
        return self._whole.member_at(self._range[index], knots)

    def is_read_by_member(self) -> bool:
        return self._whole.is_read_by_member()

    def describe(self, index: int) -> str:
        return self._whole.describe(self._range[index])

    def on_one_layout(self) -> bool:
        return self._whole.on_one_layout()

    def factored(self, members: Indices, clipped: bool) -> list[Product]:
        return self._whole.factored(self._numbers(members), clipped)

    def fusable(self, members: Indices) -> list[Fusable]:
        start, step = self._range.start, self._range.step
        runs = self._whole.fusable(self._numbers(members)) if step > 0 else []
        return [run._replace(members=(run.members - start) // step) for run in runs]

    def evaluator(self, members: range, cache: dict[Any, Any]) -> Evaluator:
        own = self._range[members.start : members.stop]
        run = range(min(own[0], own[-1]), 1 + max(own[0], own[-1]))
        inner = self._whole.evaluator(run, cache)

        def evaluate(pid: int, x: Array, q2: Array, out: Array) -> None:
            values = np.empty((len(run), len(x)))
            inner(pid, x, q2, values)
            out[:] = values[:: own.step]

        return evaluate

    def evaluate(self, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        self.evaluate_points(Points(np.array(pid), x, q2, x.shape), extrapolate, out)

    def evaluate_points(self, points: Points, extrapolate: bool, out: Array) -> None:
        if not extrapolate:
            points.fill(functools.partial(self.interpolant(0).evaluate, extrapolate=False), out[:1])
        cache: dict[Any, Any] = {}
        for run in runs_of(self, range(self.size), abs(self._range.step)) if out.size else []:
            points.fill(self.evaluator(run, cache), out[run.start : run.stop])

    def columns(self, index: Indices) -> Array:
        return self._whole.columns(index)[self._numbers(np.arange(self.size))]

    def add_replicas(self, pivot: Array, weights: Array | None, table: Array) -> None:
        shares = np.zeros(self._whole.scheme.count)
        shares[: self.scheme.count] = 1 if weights is None else weights
        self._whole.add_replicas(pivot, shares, table)

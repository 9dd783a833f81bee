"""A replica set made of chosen members of other sets, behind their mean."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hmc._ensembles.gridset import derived_info, derived_set
from hmc._ensembles.pdfset import PDFSet
from hmc._errors import warn
from hmc._files.grid import Grid, Layout
from hmc._files.metadata import Metadata
from hmc._kernels.arrays import Array
from hmc._sets import alphas
from hmc._sets.conventions import NO_FLOOR, floor_of, setting
from hmc._sets.resample import resample
from hmc._support import lazy

_MASSES = ("MZ", "MDown", "MUp", "MStrange", "MCharm", "MBottom", "MTop")
_PHYSICS = ("AlphaS_MZ", "AlphaS_OrderQCD", *alphas.KEYS, "OrderQCD", "Particle", *_MASSES)


class Selection:
    """Reads the members. Each keeps its own αs and masses, and its header says where it came from."""

    def __init__(
        self, parts: Sequence[tuple[PDFSet, Iterable[int]]], layout: Layout | None = None, keep_central: bool = False
    ) -> None:
        self.parents = [pdf for pdf, _ in parts]
        self.picks = [(pdf, int(index)) for pdf, indices in parts for index in indices]
        self.first, self.keep_central = self.parents[0], keep_central
        self.layout = layout or self.first._layout
        # Where the sets clip alike, the result does too. Otherwise the values are clipped now.
        self.clip_now = len({floor_of(Metadata(), pdf._info) for pdf in self.parents}) > 1
        self.differing = [key for key in _PHYSICS if len({repr(pdf.info.get(key)) for pdf in self.parents}) > 1]

    def member(self, pdf: PDFSet, index: int) -> Grid:
        grid = pdf._grid(index)
        own = {key: pdf.info[key] for key in self.differing if key in pdf.info}
        header = Metadata({**own, **grid.header, "Origin": pdf._describe(index)})
        floor = floor_of(grid.header, pdf._info) if self.clip_now else NO_FLOOR
        values = resample(grid, self.layout, pdf._engine, floor)
        return Grid(self.layout, values, header.changed({}, ("ForcePositive",) if self.clip_now else ()))

    def _sum(self, picks: Sequence[tuple[PDFSet, int]]) -> tuple[Array, list[Metadata]]:
        total, headers = np.zeros((self.layout.rows, len(self.layout.pids))), []
        for pdf, index in picks:
            grid = self.member(pdf, index)
            total += grid.values if self.clip_now else np.maximum(grid.values, floor_of(grid.header, pdf._info))
            headers.append(grid.header)
        return total, headers

    def _mean_coupling(self, headers: list[Metadata]) -> dict[str, Any]:
        """The mean αs on the first set's Q knots, if the members differ in it."""
        info, mean = self.first._info, {}
        if any("AlphaS_MZ" in header for header in headers):
            known = [setting("AlphaS_MZ", header, info).number("AlphaS_MZ") for header in headers]
            mean["AlphaS_MZ"] = np.mean([value for value in known if value is not None]).round(9).item()
        if any("AlphaS_Vals" in h for h in headers) and all(
            alphas.is_tabulated(h, info) for h in [Metadata(), *headers]
        ):
            q2 = alphas.knots_squared(alphas.read_table(Metadata(), info)[0])
            tables = [alphas.Coupling.of(*alphas.read_table(h, info)).at(q2, self.first._engine)[0] for h in headers]
            mean["AlphaS_Vals"] = np.mean(tables, 0).round(9).tolist()
        return mean

    @lazy
    def central(self) -> Grid:
        if self.keep_central:
            return self.member(self.first, 0)
        for pdf, index in dict(self.picks).items():
            pdf._grid(index)  # a lazy set prepares itself once, not in each thread
        step = -(-len(self.picks) // 16)  # the same sums for any number of threads
        sums = self.first._engine.map(self._sum, [self.picks[i : i + step] for i in range(0, len(self.picks), step)])
        headers = [header for _, some in sums for header in some]
        shared = {key: value for key, value in headers[0].items() if all(h.get(key) == value for h in headers)}
        header = Metadata({**shared, **self._mean_coupling(headers)}).changed({}, ("Origin",))
        return Grid(self.layout, np.sum([total for total, _ in sums], 0) / len(self.picks), header)

    def __call__(self, index: int, room: Array | None) -> Grid:
        return self.member(*self.picks[index - 1]) if index else self.central

    def info(self, description: str, record: dict[str, Any]) -> Metadata:
        changes = {"ErrorType": "replicas", **record, **({"ForcePositive": 0} if self.clip_now else {})}
        changes |= {key: self.central.header[key] for key in self.differing if key in self.central.header}
        for key in ("Authors", "Reference"):
            if credits := [str(pdf.info[key]) for pdf in self.parents if pdf.info.get(key)]:
                changes[key] = "; ".join(dict.fromkeys(credits))
        return derived_info(self.first._info, description, changes, ["ErrorConfLevel"])


def selected_set(selection: Selection, name: str, description: str, **record: Any) -> PDFSet:
    for pdf in selection.parents:
        if pdf._scheme.suffix:
            warn(
                f"the variations {pdf._scheme.suffix} of {pdf.name} are left out, "
                "since they belong to its central value"
            )
    count = len(selection.picks)
    centre = "central member" if selection.keep_central else "average of the replicas"
    info = selection.info(f"{description}. mem=0 => {centre}; mem=1-{count} => replicas", record)
    return derived_set(name, info, 1 + count, selection.parents, selection)


def mean_member(selection: Selection, name: str) -> PDFSet:
    info = selection.info(f"The mean of the replicas of {selection.first.name}", {}).changed({}, ("ErrorType",))
    return derived_set(name, info, 1, selection.parents, selection)

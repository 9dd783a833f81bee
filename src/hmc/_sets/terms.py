"""A few grids, of which many members are sums. They are computed only at the knots that are asked for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._grids.conventions import NO_FLOOR
from hmc._grids.evaluate import evaluate, from_rows
from hmc._grids.layout import Layout
from hmc._grids.packing import Packing, repeated_flavors
from hmc._grids.resample import knot_points
from hmc._kernels.arrays import Array, Indices, TermTable
from hmc._kernels.engine import Engine
from hmc._kernels.threads import run_on_threads
from hmc._lazy import lazy


class Terms(ABC):
    """`count` grids on one layout."""

    def __init__(self, layout: Layout, count: int, engine: Engine) -> None:
        self.layout, self.count, self.engine = layout, count, engine

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "packed"}

    @abstractmethod
    def at(self, index: Indices) -> Array:
        """The values (count, len(index)) at rising flat indices of the layout."""

    @abstractmethod
    def repeats(self) -> dict[int, int]:
        """The flavours that equal another in every term, each with that other."""

    def interpolated(self, pid: int, x: Array, q2: Array) -> Array:
        """One flavour (count, points) at points on the grid, where interpolation is linear."""
        out, column, width = np.zeros((self.count, len(x))), self.layout.column(pid), len(self.layout.pids)
        if column is not None:
            from_rows(self.layout, lambda rows: self.at(rows * width + column), self.engine)(x, q2, NO_FLOOR, out)
        return out

    @lazy
    def packed(self) -> tuple[TermTable, Packing]:
        """The whole grids, for the kernels."""
        packing = Packing.of(self.layout, self.repeats())
        return TermTable.of(self.at(packing.chosen)), packing


class Product(NamedTuple):
    """Members that are coefficients × terms."""

    rows: Indices  # rising
    coefficients: Array  # (rows, terms)
    terms: Terms


class HeldTerms(Terms):
    """The rows of an array (count, size)."""

    def __init__(self, layout: Layout, values: Array, engine: Engine) -> None:
        super().__init__(layout, len(values), engine)
        self._values = values

    def at(self, index: Indices) -> Array:
        return self._values.take(index, 1)

    def repeats(self) -> dict[int, int]:
        return repeated_flavors(self.layout, self._values, self.engine)


class StackedTerms(Terms):
    """The terms of several others on one layout, in order."""

    def __init__(self, parts: Sequence[Terms]) -> None:
        super().__init__(parts[0].layout, sum(part.count for part in parts), parts[0].engine)
        self._parts = tuple(parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StackedTerms) and self._parts == other._parts

    def __hash__(self) -> int:
        return hash(self._parts)

    def at(self, index: Indices) -> Array:
        return np.vstack([part.at(index) for part in self._parts])

    def repeats(self) -> dict[int, int]:
        return dict(set.intersection(*(set(part.repeats().items()) for part in self._parts)))


class ResampledTerms(Terms):
    """Other terms, interpolated to a layout within their range. Flavours that they lack are zero."""

    def __init__(self, source: Terms, layout: Layout) -> None:
        super().__init__(layout, source.count, source.engine)
        self._source = source
        self._points = None if source.layout.same_knots(layout) else knot_points(source.layout, layout)

    def _flavor(self, column: int, rows: Indices) -> Array:
        """One of the source's flavours at some rows of the new layout."""
        own = self._source.layout

        def fetch(own_rows: Indices) -> Array:
            return self._source.at(own_rows * len(own.pids) + column)

        if self._points is None:
            return fetch(rows)
        x, q2 = self._points
        out = np.empty((self.count, len(rows)))
        evaluate(own, from_rows(own, fetch, self.engine), x[rows], q2[rows], "error", NO_FLOOR, out)
        return out

    def at(self, index: Indices) -> Array:
        rows, columns = np.divmod(index, len(self.layout.pids))
        by_flavor = columns.argsort(kind="stable")
        counts = np.bincount(columns, minlength=len(self.layout.pids))
        values = np.zeros((self.count, len(index)))
        for pid, stop, count in zip(self.layout.pids, counts.cumsum(), counts, strict=True):
            if count and (column := self._source.layout.column(pid)) is not None:
                values[:, stop - count : stop] = self._flavor(column, rows[by_flavor[stop - count : stop]])
        return values if counts.max() == len(index) else values.take(by_flavor.argsort(), 1)

    def repeats(self) -> dict[int, int]:
        pids = self.layout.pids
        return {pid: other for pid, other in self._source.repeats().items() if pid in pids and other in pids}


def quadratic_forms(coefficients: Array, forms: Array, engine: Engine) -> Array:
    """cᵀ·M·c as (rows, matrices), for each row c of the coefficients. `forms` is (terms, matrices·terms)."""
    out = np.empty((len(coefficients), forms.shape[1] // len(forms)))
    step, alone = max(24, 2**18 // forms.shape[1]), engine.using(threads=1)

    def fill(start: int) -> None:
        chunk = coefficients[start : start + step]
        halves = alone.product(chunk, forms).reshape(len(chunk), out.shape[1], -1)
        np.einsum("kbt,kt->kb", halves, chunk, out=out[start : start + step])

    run_on_threads(fill, range(0, len(out), step), engine.threads)
    return out


def overlap(rows: Indices, wanted: Indices) -> tuple[Indices, Indices]:
    """The places in `wanted` of those that are among some rising rows, and their places there."""
    places = np.minimum(np.searchsorted(rows, wanted), len(rows) - 1)
    found = np.flatnonzero(rows[places] == wanted)
    return found, places[found]


def disjoint(products: Sequence[Product], few: int) -> list[Product]:
    """Products that add to the same rows, as products that each have rows of their own.

    A run of rows that takes part in several gets the stack of their terms, or is left out if it has only a `few`.
    """
    if len(products) < 2:
        return list(products)
    takes_part = np.zeros((1 + max(product.rows[-1] for product in products), len(products)), bool)
    for number, product in enumerate(products):
        takes_part[product.rows, number] = True
    changes = 1 + np.flatnonzero((takes_part[1:] != takes_part[:-1]).any(1))
    runs = []
    for rows in np.split(np.arange(len(takes_part)), changes):
        parts = [products[number] for number in np.flatnonzero(takes_part[rows[0]]).tolist()]
        if len(parts) == 1 or (parts and len(rows) > few):
            coefficients = np.hstack([part.coefficients[overlap(part.rows, rows)[1]] for part in parts])
            terms = parts[0].terms if len(parts) == 1 else StackedTerms([part.terms for part in parts])
            runs.append(Product(rows, coefficients, terms))
    return runs

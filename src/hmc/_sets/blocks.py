"""Coefficients × members of some parents, brought into the form that is cheapest to compute."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._formats.limits import SMALL
from hmc._grids.conventions import floor_of
from hmc._grids.evaluate import extrapolator
from hmc._grids.layout import Layout
from hmc._grids.resample import resample
from hmc._kernels.arrays import Array, Indices
from hmc._lazy import lazy
from hmc._progress import tracked
from hmc._sets.ensemble import Ensemble
from hmc._sets.terms import HeldTerms, Product, ResampledTerms, Terms

RUN_VALUES = 2**24
"""The values that are in memory at a time while a parent's members stream."""


class Contribution(NamedTuple):
    """What one parent adds to some rising rows of a derived set.

    With a number as `coefficients`, row i gets that times member i. With a matrix (rows, members), each row
    gets a sum of all the members. `clipped` applies the parent's ForcePositive to them first.
    """

    rows: Indices
    parent: Ensemble
    members: Indices
    coefficients: float | Array = 1.0
    clipped: bool = True


class ChosenMembers:
    """Chosen members of a parent, on a layout. They are read one by one, and held if they are few."""

    def __init__(self, parent: Ensemble, members: Indices, layout: Layout, clipped: bool) -> None:
        self.parent, self.members, self.layout, self.clipped = parent, members, layout, clipped
        self.count = len(members)
        self._held: Array | None = None
        self._prepared = False

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_held": None, "_prepared": False}

    def take(self, places: Indices) -> ChosenMembers:
        """Some of them."""
        return ChosenMembers(self.parent, self.members[places], self.layout, self.clipped)

    def _read(self, place: int, buffer: Array) -> None:
        parent, index = self.parent, int(self.members[place])
        if self.clipped:
            values = parent.values_on(index, self.layout, buffer)
        else:
            values = resample(parent.grid(index, buffer), parent.info, self.layout, parent.engine)
        if not np.may_share_memory(values, buffer):
            buffer[:] = values.ravel()

    def read(self, places: Indices, out: Array | None = None) -> Array:
        """Whole grids (len(places), size)."""
        out = np.empty((len(places), self.layout.size)) if out is None else out
        if self._held is not None:
            return self._held.take(places, 0, out)
        alone = 0 if self._prepared else 1  # a lazy parent prepares itself once, not in each thread
        for rows in (range(alone), range(alone, len(places))):
            self.parent.engine.map(lambda row: self._read(places[row], out[row]), rows)
        self._prepared = True
        return out

    def runs(self) -> Iterator[tuple[slice, Array]]:
        """All the grids, in runs. A run is valid only until the next is asked for."""
        block = np.empty((min(self.count, max(1, RUN_VALUES // self.layout.size)), self.layout.size))
        for start in tracked(range(0, self.count, len(block)), "batches"):
            places = np.arange(start, min(self.count, start + len(block)))
            yield slice(start, start + len(places)), self.read(places, block[: len(places)])

    def hold(self, limit: int) -> None:
        """Keep all in memory, unless they would take more bytes than this."""
        if self._held is None and 8 * self.count * self.layout.size <= limit:
            self._held = self.read(np.arange(self.count))

    @lazy
    def has_quick_knots(self) -> bool:
        """Whether they are much of a lazy parent on the same knots, whose clipping is wanted or changes no knot."""
        parent, members = self.parent, self.members
        if 8 * self.count < parent.size or not parent.layout.matches(self.layout):
            return False
        if not all(map(parent.has_quick_knots, members.tolist())):
            return False
        # Lazy members that are no products and are not to be clipped are those of a log method.
        return self.clipped or all(floor_of(own, parent.info) <= 0 for own in parent.headers(members).distinct)

    def at(self, index: Indices) -> Array:
        """The values (count, len(index)) at flat indices of the layout."""
        if self.has_quick_knots:
            return self.parent.columns(index)[self.members]
        self.hold(SMALL)
        if self._held is not None:
            return self._held.take(index, 1)
        out = np.empty((self.count, len(index)))
        for places, values in self.runs():
            out[places] = values.take(index, 1)
        return out


class Copies(NamedTuple):
    """Rows that are each a multiple of one member of a parent."""

    rows: Indices  # rising
    factor: float
    terms: ChosenMembers


Block = Product | Copies


def _summed(rows: Indices, matrix: Array, members: ChosenMembers) -> Product:
    """A matrix times members that have to be read. Whichever is smaller is held: they, or the result."""
    layout, engine = members.layout, members.parent.engine
    if members.count <= len(rows):
        return Product(rows, matrix, HeldTerms(layout, members.read(np.arange(members.count)), engine))
    total = np.zeros((len(rows), layout.size))
    for places, values in members.runs():
        engine.kernels.add_product(np.ascontiguousarray(matrix[:, places]), values, total, engine.threads)
    return Product(rows, np.eye(len(rows)), HeldTerms(layout, total, engine))


def blocks_of(shares: Sequence[Contribution], layout: Layout) -> list[Block]:
    """The shares as blocks on a layout, to be added up.

    Where a parent's members are themselves sums of a few terms, the coefficients are multiplied out, and only
    those terms are resampled.
    """
    blocks: list[Block] = []
    resampled: dict[Terms, Terms] = {}
    for rows, parent, members, coefficients, clipped in shares:
        left = np.ones(len(members), bool)
        for places, factors, own_terms in parent.factored(members, clipped):
            left[places] = False
            if not own_terms.layout.same_knots(layout):
                for header in parent.headers(members[places]).distinct:
                    extrapolator(header, parent.info)  # refuses a member that asks for another interpolation
            terms = own_terms if own_terms.layout is layout else ResampledTerms(own_terms, layout)
            terms = resampled.setdefault(own_terms, terms)
            if isinstance(coefficients, np.ndarray):
                blocks.append(Product(rows, parent.engine.product(coefficients.take(places, 1), factors), terms))
            else:
                blocks.append(Product(rows[places], coefficients * factors, terms))
        if left.any():
            rest = ChosenMembers(parent, members[left], layout, clipped)
            if isinstance(coefficients, np.ndarray):
                blocks.append(_summed(rows, np.ascontiguousarray(coefficients[:, left]), rest))
            else:
                blocks.append(Copies(rows[left], coefficients, rest))
    return blocks

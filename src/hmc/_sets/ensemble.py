"""What every kind of set provides to the rest of hmc. Users hold a `PDFSet` in front of it."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._formats.draws import DrawsFile
from hmc._formats.metadata import Metadata
from hmc._grids import alphas
from hmc._grids.conventions import ErrorScheme, error_scheme, floor_of
from hmc._grids.interpolant import Interpolant, LazyInterpolant
from hmc._grids.layout import Grid, Layout
from hmc._grids.packing import Packing
from hmc._grids.points import Points
from hmc._grids.resample import resample
from hmc._grids.slab import TURNED_VALUES
from hmc._kernels.arrays import Array, Features, Indices, Seed, TermTable
from hmc._kernels.engine import Engine
from hmc._lazy import lazy
from hmc._sets.header_numbers import NumericKey
from hmc._sets.headers import Headers
from hmc._sets.terms import Product

HOLDABLE = 2**31
"""Sets larger than `SMALL` are held from their second evaluation at points, up to this size. Otherwise they stream."""


Evaluator = Callable[[int, Array, Array, Array], None]
"""Given a flavour, x and Q², fills an array (members, points) with xf."""


class Fusable(NamedTuple):
    """Members that a kernel can compute while it writes them: one for each row of the features."""

    members: Indices
    features: Features
    term_table: TermTable
    packing: Packing
    seed: Seed | None = None  # if it gives the draws
    entries: Sequence[
        NumericKey
    ] = ()  # all that differs between the headers, with terms for the features as its values

    def rows(self, places: slice | Indices) -> Fusable:
        """Some of the members."""
        places = np.arange(len(self.members))[places]
        is_run = self.seed is not None and (np.diff(places) == 1).all()
        seed = self.seed._replace(first=self.seed.first + int(places[0])) if self.seed and is_run else None
        return self._replace(members=self.members[places], features=self.features.rows(places), seed=seed)


class Ensemble(ABC):
    """The members of a set, and its ``.info``."""

    layout: Layout
    """Member 0's."""

    def __init__(self, name: str, info: Metadata, size: int, engine: Engine, inputs: Sequence[str] = ()) -> None:
        self.name, self.info, self.size, self.engine = name, info, size, engine
        self.inputs = tuple(inputs)  # the paths it comes from, which output must not replace

    def __repr__(self) -> str:
        return f"<hmc set {self.name}: {self.size} members, {self.info.get('ErrorType', 'no ErrorType')}>"

    @abstractmethod
    def grid(self, index: int, buffer: Array | None = None) -> Grid:
        """One member, not clipped. Its values may be put in the flat array that is offered."""

    @abstractmethod
    def headers(self, members: Indices) -> Headers:
        """The headers of some members."""

    @abstractmethod
    def evaluate(self, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        """Fill `out` (members, points) with one flavour's xf."""

    @abstractmethod
    def evaluator(self, members: range, cache: dict[Any, Any]) -> Evaluator:
        """`evaluate` for a run of members, in memory that does not grow with the others.

        Work that the next run at the same points can use again may be left in the cache.
        """

    @abstractmethod
    def columns(self, index: Indices) -> Array:
        """The clipped values (members, len(index)) at rising flat indices of the layout."""

    @abstractmethod
    def add_replicas(self, pivot: Array, weights: Array | None, table: Array) -> None:
        """Add the clipped whole grids of the replicas to a table of sums."""

    @abstractmethod
    def on_one_layout(self) -> bool:
        """Whether it is known, without reading any files, that all members are on member 0's knots."""

    def evaluate_points(self, points: Points, extrapolate: bool, out: Array) -> None:
        """Fill `out` (members, *shape) for any mixture of flavours."""
        points.fill(lambda pid, x, q2, part: self.evaluate(pid, x, q2, extrapolate, part), out)

    def is_read_by_member(self) -> bool:
        """Whether whole members are all that there is, so that a job should go through `evaluators` once."""
        return False

    def evaluators(self) -> Iterator[tuple[range, Evaluator]]:
        """All members, in runs that fit in memory."""
        step, cache = max(2 * self.engine.threads, TURNED_VALUES // self.layout.size), dict[Any, Any]()
        for start in range(0, self.size, step):
            yield (run := range(start, min(self.size, start + step))), self.evaluator(run, cache)

    def factored(self, members: Indices, clipped: bool) -> list[Product]:
        """Those of the members that are sums of a few terms. The products' rows are places in `members`."""
        return []

    def fusable(self, members: Indices) -> list[Fusable]:
        """Those of some rising members that the fused kernel can write."""
        return []

    def draws_file(self) -> DrawsFile | None:
        """The ``NAME.draws`` that is written with the set."""
        return None

    def describe(self, index: int) -> str:
        """Name a member, for the `Origin` of its copies."""
        return f"{self.name}, member {index}"

    @lazy
    def scheme(self) -> ErrorScheme:
        """What the members after the central one are. An InputError if the ``.info`` leaves that open."""
        return error_scheme(self.info, self.size, self.engine)

    def _changed(self, **attributes: Any) -> Ensemble:
        other = object.__new__(type(self))  # a copy would go by way of pickling, and load the set again
        vars(other).update(vars(self), **attributes)
        return other

    def with_threads(self, threads: int) -> Ensemble:
        """The same set, sharing what is in memory, for work on another number of threads."""
        return self._changed(engine=self.engine.using(threads=threads))

    def named(self, name: str) -> Ensemble:
        """Likewise, under another name."""
        return self if name == self.name else self._changed(name=name)

    def header(self, index: int) -> Metadata:
        """One member's header."""
        return self.headers(np.array([index])).of(0)

    def has_quick_knots(self, index: int) -> bool:
        """Whether `member_at` costs less than the member's whole grid."""
        return False

    def member_at(self, index: int, knots: Indices) -> Array:
        """One member at rising flat indices of the layout, not clipped."""
        return self.grid(index).values.ravel()[knots]

    def interpolant(self, index: int, info: Metadata | None = None) -> Interpolant:
        """One member as a function of x and Q, under the set's ``.info`` or another."""
        info = self.info if info is None else info
        if not self.has_quick_knots(index):
            return Interpolant(self.grid(index), info, self.engine)
        at, whole = functools.partial(self.member_at, index), functools.partial(self.grid, index)
        return LazyInterpolant(self.layout, self.header(index), at, whole, info, self.engine)

    def values_on(self, index: int, layout: Layout, buffer: Array | None = None) -> Array:
        """A member's clipped values (rows, flavours)."""
        grid = self.grid(index, buffer)
        return resample(grid, self.info, layout, self.engine, floor_of(grid.header, self.info))

    def couplings(self, members: Indices) -> tuple[list[alphas.Coupling], Indices]:
        """The different αs tables among some members, and the number of each member's."""
        headers = self.headers(members)
        tables, choice = alphas.couplings(headers.distinct, self.info)
        return tables, choice[headers.choice]

    @lazy
    def _couplings(self) -> tuple[list[alphas.Coupling], Indices]:
        return self.couplings(np.arange(self.size))

    def alphas(self, q2: Array, out: Array) -> None:
        """Fill `out` (members, points) with αs."""
        tables, choice = self._couplings
        np.vstack([table.at(q2, self.engine) for table in tables]).take(choice, 0, out)

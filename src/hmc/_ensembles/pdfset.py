"""What every set can do."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hmc._ensembles.member import Member, points_of
from hmc._ensembles.operators import Operators
from hmc._errors import UsageError, positive_number
from hmc._files.grid import Grid, Layout
from hmc._files.metadata import Metadata
from hmc._kernels import Engine
from hmc._kernels.arrays import Array, Indices
from hmc._sets.conventions import ErrorScheme, error_scheme, floor_of
from hmc._sets.resample import resample
from hmc._stats import integrals
from hmc._stats.moments import moments, total_weight
from hmc._stats.uncertainty import Estimate, Uncertainty, checked_weights, directions, reshaped
from hmc._support import as_array, lazy, member_table, output_array

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

_Result = TypeVar("_Result")


class PDFSet(Operators):
    """A set of parton distributions. `load`, `generate` and the other functions of hmc make these.

    Arrays over members have the member as their first axis, with member 0 the central one.
    ``len(pdf)`` counts the members and ``pdf[k]`` is one of them.

    Attributes
    ----------
    name : str
    """

    def __init__(self, name: str, info: Metadata, size: int, engine: Engine, inputs: Sequence[str] = ()) -> None:
        self.name, self._info, self._size, self._engine = name, info, size, engine
        self._inputs = tuple(inputs)  # the paths it comes from, which output must not replace

    # What each kind of set provides.

    def _grid(self, index: int) -> Grid:
        raise NotImplementedError

    @property
    def _layout(self) -> Layout:
        """Member 0's."""
        raise NotImplementedError

    def _evaluate(self, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        raise NotImplementedError

    def _alphas(self, q2: Array, out: Array) -> None:
        raise NotImplementedError

    def _columns(self, index: Indices) -> Array:
        """The clipped values (members, len(index)) at flat indices of member 0's layout."""
        raise NotImplementedError

    def _add_replicas(self, pivot: Array, weights: Array | None, table: Array) -> None:
        """Add the whole grids of the replicas to a table of sums."""
        raise NotImplementedError

    # What follows from that.

    @lazy
    def _scheme(self) -> ErrorScheme:
        return error_scheme(self._info, self._size, self._engine)

    def _describe(self, index: int) -> str:
        return f"{self.name}, member {index}"

    def _values_on(self, index: int, layout: Layout) -> Array:
        """A member's clipped values (rows, flavours)."""
        grid = self._grid(index)
        return resample(grid, layout, self._engine, floor_of(grid.header, self._info))

    def _column_batches(self) -> Iterator[Array]:
        """All of `_columns`, in pieces of bounded size."""
        size, step = self._layout.size, max(32, 2**24 // self._size)
        return (self._columns(np.arange(start, min(size, start + step))) for start in range(0, size, step))

    def _estimate(self, cl: float | None, estimator: str, weights: ArrayLike | None) -> Estimate:
        return Estimate(self._scheme, cl, estimator, checked_weights(weights, self._scheme, self._size), self._engine)

    def _band(self, values: Array, cl: float | None, weights: ArrayLike | None = None) -> Uncertainty:
        """`uncertainty` for display, where a single member is a band of no width."""
        if self._size > 1:
            return self.uncertainty(values, cl, weights=weights)
        return Uncertainty(values[0], *np.zeros((3, *values.shape[1:])))

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> Member:
        if not -self._size <= operator.index(index) < self._size:
            raise IndexError(f"{self.name} has members 0 to {self._size - 1}, not {index}")
        return Member(self, int(index) % self._size)

    def __iter__(self) -> Iterator[Member]:
        return (Member(self, index) for index in range(self._size))

    def __repr__(self) -> str:
        return f"<hmc set {self.name}: {self._size} members, {self._info.get('ErrorType', 'no ErrorType')}>"

    @property
    def info(self) -> Mapping[str, Any]:
        """The entries of the ``.info`` file, read-only."""
        return MappingProxyType(self._info)

    @property
    def flavors(self) -> tuple[int, ...]:
        """The PDG IDs, in the order of member 0's columns. The gluon is 21."""
        return self._layout.pids

    @property
    def knots(self) -> tuple[Array, Array]:
        """The x and the Q of every knot of member 0, in file order: two arrays (knots,)."""
        return self._layout.knots

    def xfxQ(
        self, pid: ArrayLike, x: ArrayLike, Q: ArrayLike, *, extrapolate: bool = True, out: Array | None = None
    ) -> Array:
        """x·f(x, Q) for every member, interpolated as LHAPDF does.

        Parameters
        ----------
        pid, x, Q : numbers or arrays that broadcast to one shape
            The PDG ID (0 also means the gluon; an absent flavour gives 0) and Q in GeV.
        extrapolate : bool
            If false, a point outside the grid is an error.
        out : C-contiguous float64 array (members, *shape), optional

        Returns
        -------
        array (members, *shape)
        """
        scale = as_array("Q", Q)
        return self.xfxQ2(pid, x, scale * abs(scale), extrapolate=extrapolate, out=out)

    def xfxQ2(
        self, pid: ArrayLike, x: ArrayLike, Q2: ArrayLike, *, extrapolate: bool = True, out: Array | None = None
    ) -> Array:
        """As `xfxQ`, with the scale as Q² in GeV²."""
        points = points_of(pid, x, Q2)
        out = output_array(out, (self._size, *points.shape))
        points.fill(lambda pid, x, q2, part: self._evaluate(pid, x, q2, extrapolate, part), out)
        return out

    def alphasQ(self, Q: ArrayLike, *, out: Array | None = None) -> Array:
        """αs(Q) for every member, from the set's table: an array (members, *Q.shape)."""
        scale = as_array("Q", Q)
        out = output_array(out, (self._size, *scale.shape))
        self._alphas((scale * abs(scale)).ravel(), out.reshape(self._size, scale.size))
        return out

    def uncertainty(
        self,
        values: ArrayLike,
        cl: float | None = None,
        *,
        estimator: str = "asymmetric",
        weights: ArrayLike | None = None,
    ) -> Uncertainty:
        """The central value and errors of an observable. Parameter variations such as ``+as`` are included.

        Parameters
        ----------
        values : array (members, ...)
        cl : float, optional
            The confidence level in per cent; one sigma by default.
        estimator : {"asymmetric", "lhapdf", "percentile"}
            For replicas: the paper's one-sided deviations; the N − 1 standard deviation; or the median
            and the central interval. For Hessian sets the first two are the master formulas.
        weights : array (replicas,) or (members,), or the result of `reweight`, optional
        """
        table, shape = member_table("values", values, self._size)
        return reshaped(self._estimate(cl, estimator, weights).of(table), shape)

    def grid_uncertainty(
        self, cl: float | None = None, *, estimator: str = "asymmetric", weights: ArrayLike | None = None
    ) -> Uncertainty:
        """`uncertainty` of xf at every knot, as arrays (knots, flavours); see `knots` and `flavors`.

        The members stream past, so memory does not grow with their number.
        """
        estimate, layout, count = self._estimate(cl, estimator, weights), self._layout, self._scheme.count
        if self._scheme.core != "replicas" or estimator == "percentile":
            result = Uncertainty(*np.hstack([np.stack(estimate.of(batch)) for batch in self._column_batches()]))
        else:
            w = estimate.weights
            central, *variations = (self._values_on(k, layout).ravel() for k in (0, *range(1 + count, self._size)))
            found = moments(lambda pivot, table: self._add_replicas(pivot, w, table), central, total_weight(w, count))
            result = estimate.of_moments(found, np.array(variations))
        return reshaped(result, (layout.rows, len(layout.pids)))

    def correlation(self, a: ArrayLike, b: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
        """The PDF correlation of two observables (members, ...), whose other axes broadcast.

        Parameter variations are left out. Where either does not vary, the result is NaN.
        """
        w = self._estimate(None, "asymmetric", weights).weights
        tables = [member_table(name, values, self._size) for name, values in (("a", a), ("b", b))]
        units = [directions(self._scheme, table, w, self._engine) for table, _ in tables]
        shaped = [unit.reshape(len(unit), *shape) for unit, (_, shape) in zip(units, tables, strict=True)]
        try:
            return np.clip(np.einsum("k...,k...->...", *shaped, order="C"), -1, 1)
        except ValueError:
            raise UsageError(f"the shapes {tables[0][1]} and {tables[1][1]} do not broadcast") from None

    def luminosity(
        self, channel: str | tuple[int, int], M: ArrayLike, sqrt_s: float = 13000.0, y_cut: float | None = 5.0
    ) -> Array:
        """The paper's parton luminosity L_ab for every member: an array (members, *M.shape).

        Parameters
        ----------
        channel : (a, b) or {"gg", "qqbar", "qg", "qq"}
            Two PDG IDs, or a sum: qqbar over the flavours, and qg and qq over all quarks and antiquarks.
        M, sqrt_s : GeV
        y_cut : float or None
            The largest rapidity of the final state; None for no cut.
        """
        masses, terms = as_array("M", M), integrals.channel_terms(channel, self.flavors)
        energy = positive_number("sqrt_s", sqrt_s)
        cut = math.inf if y_cut in (None, math.inf) else positive_number("y_cut", y_cut)
        if ((masses <= 0) | (masses > energy)).any():
            raise UsageError(f"M must lie above 0 and not above sqrt_s = {energy:g} GeV")
        out = np.empty((self._size, masses.size))
        for column, mass in enumerate(masses.flat):
            out[:, column] = integrals.luminosity(self.xfxQ, self._size, terms, mass, energy, cut)
        return out.reshape(self._size, *masses.shape)

    def sum_rules(self, Q: float) -> dict[str, Array]:
        """Arrays (members,) of the total ``"momentum"`` and the valence numbers ``"d"``, ``"u"``, ``"s"``, ...

        The integrals run over the grid's range of x.
        """
        return integrals.sum_rules(self.xfxQ, self._size, self._layout, positive_number("Q", Q))

    def map(
        self, function: Callable[[Member], _Result], *, executor: Executor | None = None, quiet: bool = False
    ) -> list[_Result]:
        """Call a function on every member, member 0 too, and return the results in order.

        Parameters
        ----------
        executor : concurrent.futures.Executor, optional
            Where to run; here, one after another, by default. Workers load the set from the same path.
        quiet : bool
            Show no progress bar on a terminal.
        """
        from hmc._ensembles.mapping import map_members

        return map_members(self, function, executor, quiet)

    def write(self, path: str | os.PathLike[str], *, force: bool = False, quiet: bool = False) -> str:
        """Write an LHAPDF6 set, whole or not at all, and return its path.

        The last component of the path is the set's name. A single member can also go to a ``.dat`` file.

        Parameters
        ----------
        force : bool
            Replace a set that is there, once the new one is complete.
        quiet : bool
            Show no progress bar on a terminal.
        """
        from hmc._ensembles.output import SetWriter

        return SetWriter(self, path).write(force, quiet)

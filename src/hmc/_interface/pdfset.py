"""A set and its members, as users hold them. They check arguments, and leave the work to an `Ensemble`.

What converting a set does not need is imported where it is used.
"""

from __future__ import annotations

import copy
import functools
import math
import operator
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeVar, overload

from hmc._arguments import as_array, output_array
from hmc._errors import UsageError, positive_number
from hmc._grids.evaluate import covers
from hmc._grids.flavors import MASS_KEYS, flavor_id
from hmc._grids.interpolant import Interpolant
from hmc._grids.points import points_of, signed_square
from hmc._kernels.arrays import Array, Fallback
from hmc._kernels.engine import with_compiled_calls
from hmc._lazy import lazy
from hmc._progress import quietable
from hmc._sets.ensemble import Ensemble
from hmc._sets.gridset import single_member
from hmc._sets.loading import open_set
from hmc._sets.writing import SetWriter
from hmc._text import Printed, facts_text

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

    from hmc._statistics.uncertainty import Uncertainty

_Result = TypeVar("_Result")


def ensemble_of(pdf: _Operators) -> Ensemble:
    """What is behind a set, or a member as a set of its own. The rest of hmc works with that."""
    return pdf._as_ensemble()  # noqa: SLF001


def as_ensemble(pdf: _Operators | str | os.PathLike[str], **options: Any) -> Ensemble:
    """Functions that take a set also take its name, or one member as a set of its own."""
    return ensemble_of(pdf) if isinstance(pdf, _Operators) else open_set(pdf, **options)


def _sum(operands: list[_Operators], weights: list[Any]) -> PDFSet:
    from hmc._sets import algebra

    return PDFSet(algebra.weighted_sum([ensemble_of(operand) for operand in operands], weights))


def _product(operands: list[_Operators], powers: list[Any]) -> PDFSet:
    from hmc._sets import algebra

    return PDFSet(algebra.power_product([ensemble_of(operand) for operand in operands], powers))


class _Entries(dict[str, Any]):
    """A dict that refuses changes, which would have no effect on the set."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a set's info is read-only")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _Entries, (dict(self),)


class _Operators:
    """``a + b``, ``a - b``, ``a * b`` and ``a / b`` knot by knot; ``2 * a``, ``a / 2``, ``-a`` and ``a ** 2``."""

    __array_ufunc__ = None  # so that a NumPy number on the left defers to us

    def _as_ensemble(self) -> Ensemble:
        raise NotImplementedError

    def __add__(self, other: _Operators) -> PDFSet:
        return _sum([self, other], [1, 1]) if isinstance(other, _Operators) else NotImplemented

    def __sub__(self, other: _Operators) -> PDFSet:
        return _sum([self, other], [1, -1]) if isinstance(other, _Operators) else NotImplemented

    def __mul__(self, other: _Operators | float) -> PDFSet:
        if isinstance(other, Real):
            return _sum([self], [other])
        return _product([self, other], [1, 1]) if isinstance(other, _Operators) else NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, other: _Operators | float) -> PDFSet:
        if isinstance(other, Real):
            return self * (1 / float(other))
        return _product([self, other], [1, -1]) if isinstance(other, _Operators) else NotImplemented

    def __neg__(self) -> PDFSet:
        return self * -1

    def __pow__(self, power: float) -> PDFSet:
        return _product([self], [power]) if isinstance(power, Real) else NotImplemented


class PDFSet(_Operators, Printed):
    """A set of parton distributions. `load`, `generate` and the other functions of hmc make these.

    Arrays over members have the member as their first axis, with member 0 the central one.
    ``len(pdf)`` counts the members and ``pdf[k]`` is one of them. ``pdf[a:b]`` is a set of those members, which keep
    their `memberID`; it has errors only if it is member 0 and the first replicas. ``print(pdf)`` describes the set.
    """

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, self._size = ensemble, ensemble.size

    def _as_ensemble(self) -> Ensemble:
        return self._ensemble

    def __getstate__(self) -> tuple[dict[str, Any], str]:
        return vars(self), self.name

    def __setstate__(self, state: tuple[dict[str, Any], str]) -> None:
        vars(self).update(state[0])
        self.name = state[1]

    def __len__(self) -> int:
        return self._size

    @overload
    def __getitem__(self, index: int) -> Member: ...
    @overload
    def __getitem__(self, index: slice) -> PDFSet: ...
    def __getitem__(self, index: int | slice) -> Member | PDFSet:
        if isinstance(index, slice):
            return _Slice(self, range(self._size)[index])
        if not -self._size <= operator.index(index) < self._size:
            raise IndexError(f"{self.name} has members 0 to {self._size - 1}, not {index}")
        return self._member(int(index) % self._size)

    def _member(self, index: int) -> Member:
        return Member(self, index)

    def __iter__(self) -> Iterator[Member]:
        return map(self._member, range(self._size))

    def __str__(self) -> str:
        from hmc._sets.description import facts_of

        return facts_text(facts_of(self._ensemble))

    def __repr__(self) -> str:
        return repr(self._ensemble)

    @property
    def name(self) -> str:
        """The set's name, which labels it in plots and messages."""
        return self._ensemble.name

    @name.setter
    def name(self, name: str) -> None:
        self._ensemble = self._ensemble.named(name)

    @property
    def info(self) -> Mapping[str, Any]:
        """The entries of the ``.info`` file: a read-only copy."""
        return _Entries(copy.deepcopy(dict(self._ensemble.info)))

    @property
    def flavors(self) -> tuple[int, ...]:
        """The PDG IDs, in the order of member 0's columns. The gluon is 21."""
        return self._ensemble.layout.pids

    @property
    def knots(self) -> tuple[Array, Array]:
        """The x and the Q of every knot of member 0, in file order: two arrays (knots,)."""
        return self._ensemble.layout.knots

    def xfxQ(
        self, pid: ArrayLike, x: ArrayLike, Q: ArrayLike, *, extrapolate: bool = True, out: Array | None = None
    ) -> Array:
        """x·f(x, Q) for every member, interpolated as LHAPDF does.

        Parameters
        ----------
        pid, x, Q : numbers or arrays that broadcast to one shape
            A PDG ID or a name such as ``"g"`` or ``"ubar"``, and Q in GeV. The gluon is 21 or 0. An absent
            flavour gives 0.
        extrapolate : bool
            If false, a point outside the grid is an error.
        out : C-contiguous float64 array (members, *shape), optional

        Returns
        -------
        array (members, *shape)

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo").xfxQ("g", [0.001, 0.01, 0.1], 10.0).shape
        (17, 3)
        """
        return self.xfxQ2(pid, x, signed_square(Q), extrapolate=extrapolate, out=out)

    def xfxQ2(
        self, pid: ArrayLike, x: ArrayLike, Q2: ArrayLike, *, extrapolate: bool = True, out: Array | None = None
    ) -> Array:
        """As `xfxQ`, with the scale as Q² in GeV².

        Parameters
        ----------
        pid : int, str or array
        x : float or array
        Q2 : float or array
            These three broadcast to one shape.
        extrapolate : bool
            If false, a point outside the grid is an error.
        out : C-contiguous float64 array of the result's shape, optional

        Returns
        -------
        array (members, *shape)

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo").xfxQ2([1, 2], 0.1, 100.0).shape
        (17, 2)
        """
        points = points_of(pid, x, Q2)
        out = output_array(out, (self._size, *points.shape))
        self._ensemble.evaluate_points(points, extrapolate, out)
        return out

    def alphasQ(self, Q: ArrayLike, *, out: Array | None = None) -> Array:
        """αs(Q) for every member, from the set's table.

        Parameters
        ----------
        Q : float or array
            In GeV.
        out : C-contiguous float64 array of the result's shape, optional

        Returns
        -------
        array (members, *Q.shape)

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo").alphasQ([10.0, 91.2]).shape
        (17, 2)
        """
        q2 = signed_square(Q)
        out = output_array(out, (self._size, *q2.shape))
        self._ensemble.alphas(q2.ravel(), out.reshape(self._size, q2.size))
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

        Returns
        -------
        Uncertainty
            Each of its arrays has the shape of ``values[0]``.

        Examples
        --------
        >>> import hmc
        >>> pdf = hmc.load("demo")
        >>> pdf.uncertainty(pdf.xfxQ("g", [0.01, 0.1], 10.0)).errsymm.round(3)
        array([0.202, 0.031])
        """
        from hmc._sets import uncertainties

        return uncertainties.of_values(self._ensemble, values, cl, estimator, weights)

    def grid_uncertainty(
        self, cl: float | None = None, *, estimator: str = "asymmetric", weights: ArrayLike | None = None
    ) -> Uncertainty:
        """`uncertainty` of xf at every knot, as arrays (knots, flavours); see `knots` and `flavors`.

        The members stream past, so memory does not grow with their number.

        Parameters
        ----------
        cl : float, optional
            The confidence level in per cent; one sigma by default.
        estimator : str
            As for `uncertainty`.
        weights : array (replicas,), or the result of `reweight`, optional

        Returns
        -------
        Uncertainty
            Of arrays (knots, flavours).

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo").grid_uncertainty().errplus.shape
        (1422, 11)
        """
        from hmc._sets import uncertainties

        estimate = uncertainties.estimate_for(self._ensemble, cl, estimator, weights)
        return uncertainties.of_grid(self._ensemble, estimate)

    def correlation(self, a: ArrayLike, b: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
        """The PDF correlation of two observables (members, ...), whose other axes broadcast.

        Parameter variations are left out. Where either does not vary, the result is NaN.

        Parameters
        ----------
        a : array (members, ...)
        b : array (members, ...)
        weights : array (replicas,), or the result of `reweight`, optional

        Returns
        -------
        array
            With the broadcast shape of ``a[0]`` and ``b[0]``.

        Examples
        --------
        >>> import hmc
        >>> pdf = hmc.load("demo")
        >>> pdf.correlation(pdf.xfxQ("g", [0.01, 0.1], 10.0), pdf.xfxQ("g", 0.1, 10.0)).round(2)
        array([0.06, 1.  ])
        """
        from hmc._sets import uncertainties

        return uncertainties.correlation(self._ensemble, a, b, weights)

    def luminosity(
        self,
        channel: str | tuple[int | str, int | str],
        M: ArrayLike,
        sqrt_s: float = 13000.0,
        y_cut: float | None = 5.0,
    ) -> Array:
        """The paper's parton luminosity L_ab for every member.

        Parameters
        ----------
        channel : (a, b) or {"gg", "qqbar", "qg", "qq"}
            Two flavours, or a sum: qqbar over the flavours, and qg and qq over all quarks and antiquarks.
        M, sqrt_s : GeV
        y_cut : float or None
            The largest rapidity of the final state; None for no cut. The integral also stops at the grid's last x.

        Returns
        -------
        array (members, *M.shape)

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo").luminosity("gg", [125.0, 1000.0]).shape
        (17, 2)
        """
        return luminosities_of(self, [channel], M, sqrt_s, y_cut)[0]

    def sum_rules(self, Q: float) -> dict[str, Array]:
        """Arrays (members,) of the total ``"momentum"`` and the valence numbers ``"d"``, ``"u"``, ``"s"``, ...

        The integrals run over the grid's range of x.

        Parameters
        ----------
        Q : float
            The scale in GeV.

        Returns
        -------
        dict of arrays (members,)

        Examples
        --------
        >>> import hmc
        >>> round(float(hmc.load("demo").sum_rules(10.0)["u"][0]), 2)
        2.0
        """
        from hmc._sets.integrals import sum_rules

        return sum_rules(self._ensemble, positive_number("Q", Q))

    @quietable
    def predict(
        self,
        grid: Any,
        *,
        bins: Any = None,
        orders: str | Sequence[str] | None = None,
        other: PDFSet | Member | str | os.PathLike[str] | None = None,
        beam: int | None = None,
        out: Array | None = None,
        quiet: bool = False,
        scales: int | Sequence[tuple[float, float]] | None = None,
    ) -> Array:
        """The exact prediction of a theory grid for every member.

        Parameters
        ----------
        grid : a PineAPPL grid or FK table or its path, a list of them to add, or the result of `load_theory`
        bins : numbers counted from 0, a slice or a mask, optional
        orders : str or list of str, optional
            ``"lo"``, ``"nlo"`` or ``"nnlo"`` for QCD up to that order, or powers of αs and α such as ``"as1a2"``.
        other : set or member, optional
            What the other hadron is. A set stands for its member 0.
        beam : {1, 2}, optional
            Which of the grid's hadrons this set is, if there is an `other` and their PDG IDs do not tell.
        out : C-contiguous float64 array (members, bins), optional
        quiet : bool
            Show no progress bar on a terminal.
        scales : 7, 9 or list of (ξ_R, ξ_F), optional
            Give member 0 at these factors on the scales instead, as (pairs, bins). 7 and 9 are the usual pairs of ½, 1
            and 2, with (1, 1) first; their envelope is ``min(0)`` and ``max(0)``.

        Returns
        -------
        array (members, bins)
            With `scales`, (pairs, bins).

        Examples
        --------
        >>> import hmc
        >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)  # a table stands in for a grid
        >>> hmc.generate("demo", 100, seed=1).predict(theory).shape
        (101, 2)
        """
        from hmc._observables.theory.load import as_theory, by_scales
        from hmc._observables.theory.predictor import predict_all

        theory = as_theory(grid, bins, orders, other=None if other is None else as_ensemble(other), beam=beam)
        if scales is not None:
            values = by_scales(theory, self._ensemble, scales)
            (out := output_array(out, values.shape))[:] = values
            return out
        predictor = theory.predictor(self._ensemble)
        return predict_all(predictor, output_array(out, (self._size, predictor.points)))

    @quietable
    def map(
        self, function: Callable[[Member], _Result], *, executor: Executor | None = None, quiet: bool = False
    ) -> list[_Result]:
        """Call a function on every member, member 0 too, and return the results in order.

        Parameters
        ----------
        function : callable
            It takes a `Member`.
        executor : concurrent.futures.Executor, optional
            Where to run; here, one after another, by default. Workers load the set from the same path.
        quiet : bool
            Show no progress bar on a terminal.

        Returns
        -------
        list

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo").map(lambda member: member.memberID)[:3]
        [0, 1, 2]
        """
        from hmc._interface.mapping import map_members

        return map_members(self, function, executor)

    @quietable
    def write(
        self, path: str | os.PathLike[str], *, force: bool = False, quiet: bool = False, set_index: int | None = None
    ) -> str:
        """Write an LHAPDF6 set, whole or not at all, and return its path.

        The last component of the path is the set's name. ``NAME.hmc`` gives one small file that hmc and its C++
        and Fortran interfaces read, and ``NAME.tar.gz`` an archive. A single member can also go to a ``.dat`` file.

        Parameters
        ----------
        path : str or path
        force : bool
            Replace a set that is there, once the new one is complete.
        quiet : bool
            Show no progress bar on a terminal.
        set_index : int, optional
            The LHAPDF ID of member 0, for programs that address sets by number.

        Returns
        -------
        str
            The path that was written.

        Examples
        --------
        >>> import hmc
        >>> hmc.load(hmc.load("demo").write("copy")).name
        'copy'
        """
        return SetWriter(self._ensemble, path, set_index).write(force)


def luminosities_of(pdf: PDFSet, channels: Sequence[Any], M: ArrayLike, sqrt_s: float, y_cut: float | None) -> Array:
    """`PDFSet.luminosity` for several channels in one pass, as (channels, members, *M.shape)."""
    from hmc._sets.integrals import luminosities
    from hmc._statistics import integrals

    masses, terms = as_array("M", M), [integrals.channel_terms(channel, pdf.flavors) for channel in channels]
    energy, ensemble = positive_number("sqrt_s", sqrt_s), ensemble_of(pdf)
    cut = math.inf if y_cut in (None, math.inf) else positive_number("y_cut", y_cut)
    integrals.check_energies(masses, energy, ensemble.layout.q_range[0])
    return luminosities(ensemble, terms, masses.ravel(), energy, cut).reshape(len(terms), len(pdf), *masses.shape)


class _Slice(PDFSet):
    """``pdf[a:b]``. Its members are those of the whole set."""

    def __init__(self, whole: PDFSet, members: range) -> None:
        from hmc._sets.sliced import Sliced

        super().__init__(Sliced(ensemble_of(whole), members))
        self._whole, self._members = whole, members

    def _member(self, index: int) -> Member:
        return self._whole[self._members[index]]


class Member(_Operators):
    """``pdf[k]``: one member of a set. It has the usual calls of an LHAPDF ``PDF``, but they broadcast over arrays.

    For a script written against LHAPDF, use `hmc.lhapdf`.

    Attributes
    ----------
    memberID : int
    """

    def __new__(cls, pdf: PDFSet, index: int) -> Member:
        return (
            with_compiled_calls(cls, "MemberCalls", ensemble_of(pdf).engine) if cls is Member else super().__new__(cls)
        )

    def __init__(self, pdf: PDFSet, index: int) -> None:
        self._pdf, self.memberID = pdf, index

    def __reduce__(self) -> tuple[Any, ...]:
        return Member, (self._pdf, self.memberID)

    def __repr__(self) -> str:
        return f"<hmc member {self.memberID} of {self._pdf.name}>"

    def _as_ensemble(self) -> Ensemble:
        return single_member(ensemble_of(self._pdf), self.memberID)

    @lazy
    def _values(self) -> Interpolant:
        return ensemble_of(self._pdf).interpolant(self.memberID)

    @lazy
    def _xf(self) -> Any:
        return self._values.point_values(self._broadcast)

    @property
    def _broadcast(self) -> Fallback:
        return functools.partial(_broadcast, self._values)

    def _call(self, squared: bool, *arguments: Any) -> Any:
        """The compiled base comes here only until it has `_xf`."""
        if self._values.is_seldom_asked():
            return self._broadcast(squared, *arguments)
        return (self._xf.xfxQ2 if squared else self._xf.xfxQ)(*arguments)

    @lazy
    def _alphas(self) -> Any:
        return self._values.point_coupling(self._values.alphas)

    def xfxQ2(self, *arguments: Any) -> Any:
        """x·f at one point or many.

        Parameters
        ----------
        *arguments : (pid, x, Q2) or (x, Q2)
            Numbers, or arrays that broadcast, with Q2 in GeV². Without a PDG ID, all flavours.

        Returns
        -------
        float or array, or a dict of them by flavour

        Examples
        --------
        >>> import hmc
        >>> member = hmc.load("demo")[0]
        >>> round(member.xfxQ2(21, 0.1, 100.0), 3)
        1.435
        """
        return self._call(True, *arguments)

    def xfxQ(self, *arguments: Any) -> Any:
        """x·f at one point or many.

        Parameters
        ----------
        *arguments : (pid, x, Q) or (x, Q)
            Numbers, or arrays that broadcast, with Q in GeV. Without a PDG ID, all flavours.

        Returns
        -------
        float or array, or a dict of them by flavour

        Examples
        --------
        >>> import hmc
        >>> member = hmc.load("demo")[0]
        >>> round(member.xfxQ(21, 0.1, 10.0), 3)
        1.435
        """
        return self._call(False, *arguments)

    def alphasQ2(self, Q2: ArrayLike) -> Any:
        """The strong coupling αs.

        Parameters
        ----------
        Q2 : float or array
            The squared scale in GeV².

        Returns
        -------
        float, or an array of the shape of Q2

        Examples
        --------
        >>> import hmc
        >>> round(hmc.load("demo")[0].alphasQ2(100.0), 3)
        0.173
        """
        return self._alphas.alphasQ2(Q2)

    def alphasQ(self, Q: ArrayLike) -> Any:
        """The strong coupling αs.

        Parameters
        ----------
        Q : float or array
            The scale in GeV.

        Returns
        -------
        float, or an array of the shape of Q

        Examples
        --------
        >>> import hmc
        >>> round(hmc.load("demo")[0].alphasQ(10.0), 3)
        0.173
        """
        return self._alphas.alphasQ(Q)

    def set(self) -> PDFSet:
        """The set that this is a member of.

        Returns
        -------
        PDFSet

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo")[0].set().name
        'demo'
        """
        return self._pdf

    def flavors(self) -> list[int]:
        """The PDG IDs, rising. The gluon is 21.

        Returns
        -------
        list of int

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo")[0].flavors()
        [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 21]
        """
        return sorted(self._values.layout.pids)

    def hasFlavor(self, pid: int | str) -> bool:
        """Whether the grid has this flavour.

        Parameters
        ----------
        pid : int
            A PDG ID.

        Returns
        -------
        bool

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo")[0].hasFlavor(22)
        False
        """
        return self._values.layout.column(flavor_id(pid)) is not None

    def quarkMass(self, pid: int | str) -> float:
        """The mass in GeV of this quark.

        Parameters
        ----------
        pid : int
            A PDG ID.

        Returns
        -------
        float

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo")[0].quarkMass(5)
        4.75
        """
        quark = abs(flavor_id(pid))
        return self._number(f"M{MASS_KEYS[quark]}" if quark in MASS_KEYS else f"mass for {pid}")

    def _number(self, key: str) -> float:
        return self._values.number(key, self._pdf.name)

    @property
    def orderQCD(self) -> int:
        """0 for LO, 1 for NLO, and so on."""
        return int(self._number("OrderQCD"))

    @property
    def xMin(self) -> float:
        """The first x knot."""
        return self._values.layout.x_range[0]

    @property
    def xMax(self) -> float:
        """The last x knot."""
        return self._values.layout.x_range[1]

    @property
    def q2Min(self) -> float:
        """The first Q knot, squared."""
        return self._values.layout.q_range[0] ** 2

    @property
    def q2Max(self) -> float:
        """The last Q knot, squared."""
        return self._values.layout.q_range[1] ** 2

    def inRangeXQ2(self, x: float, Q2: float) -> bool:
        """Whether the point lies within the grid.

        Parameters
        ----------
        x : float
            The momentum fraction.
        Q2 : float
            The squared scale in GeV².

        Returns
        -------
        bool

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo")[0].inRangeXQ2(0.1, 100.0)
        True
        """
        return covers(self._values.layout, x, x, Q2, Q2)

    def inRangeXQ(self, x: float, Q: float) -> bool:
        """Whether the point lies within the grid.

        Parameters
        ----------
        x : float
            The momentum fraction.
        Q : float
            The scale in GeV.

        Returns
        -------
        bool

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo")[0].inRangeXQ(0.1, 10.0)
        True
        """
        return self.inRangeXQ2(x, Q * Q)

    def inRangeX(self, x: float) -> bool:
        """Whether x lies within the grid.

        Parameters
        ----------
        x : float
            The momentum fraction.

        Returns
        -------
        bool

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo")[0].inRangeX(0.1)
        True
        """
        return self.inRangeXQ2(x, self.q2Min)

    def inRangeQ2(self, Q2: float) -> bool:
        """Whether Q² lies within the grid.

        Parameters
        ----------
        Q2 : float
            The squared scale in GeV².

        Returns
        -------
        bool

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo")[0].inRangeQ2(100.0)
        True
        """
        return self.inRangeXQ2(self.xMin, Q2)

    def inRangeQ(self, Q: float) -> bool:
        """Whether Q lies within the grid.

        Parameters
        ----------
        Q : float
            The scale in GeV.

        Returns
        -------
        bool

        Examples
        --------
        >>> import hmc
        >>> hmc.load("demo")[0].inRangeQ(1.0)
        False
        """
        return self.inRangeQ2(Q * Q)


def _broadcast(values: Interpolant, squared: bool, *arguments: Any) -> Any:
    """A member's xf for anything but plain numbers on the grid."""
    if len(arguments) == 2:
        return {pid: values.xf(squared, pid, *arguments) for pid in sorted(values.layout.pids)}
    if len(arguments) != 3:
        raise UsageError("give (pid, x, Q) or (x, Q)")
    return values.xf(squared, *arguments)

"""LHAPDF's class for a member."""

from __future__ import annotations

import enum
import functools
from typing import Any

from hmc._formats.metadata import Metadata
from hmc._grids.flavors import MASS_KEYS, flavor_id
from hmc._grids.interpolant import Interpolant
from hmc._kernels.engine import with_compiled_calls
from hmc._lazy import lazy
from hmc.lhapdf import _calls
from hmc.lhapdf._failure import as_runtime_error
from hmc.lhapdf._info import PDFInfo


class PIDCode(enum.IntEnum):
    """The PDG IDs of the partons, with the gluon as 0."""

    ATOP, ABOTTOM, ACHARM, ASTRANGE, AUP, ADOWN = range(-6, 0)
    GLUON, DOWN, UP, STRANGE, CHARM, BOTTOM, TOP = range(7)


class PDF:
    """One member, from `mkPDF`.

    Attributes
    ----------
    memberID : int
    """

    def __new__(cls, owner: Any, index: int, values: Interpolant) -> PDF:
        return with_compiled_calls(cls, "LhapdfCalls", values.engine) if cls is PDF else super().__new__(cls)

    def __reduce__(self) -> tuple[Any, ...]:
        return PDF, (self._set, self.memberID, self._values)

    def _forget(self) -> None:
        """The compiled base drops what it holds of `_xf` and `_alphas`."""

    def _weight(self, other: PDF, id1: int, x1: float, id2: int | None, x2: float, q2: float, tolerance: float) -> Any:
        """The compiled base has a quick way for the usual case."""

    def __init__(self, owner: Any, index: int, values: Interpolant) -> None:
        self._set, self.memberID, self._values = owner, index, values
        self._info = PDFInfo(functools.partial(getattr, self, "_values"), self._change_header)
        self._masses, self._thresholds = dict[int, float](), dict[int, float]()

    def __repr__(self) -> str:
        return f"<hmc.lhapdf.PDF {self._set.name}/{self.memberID}>"

    @lazy
    def _xf(self) -> Any:
        with as_runtime_error():
            return self._values.point_values(functools.partial(_calls.zipped, self._values), as_lhapdf=True)

    def _call(self, squared: bool, *args: Any) -> Any:
        """The compiled base comes here only until it has `_xf`."""
        if self._values.is_seldom_asked():
            return _calls.zipped(self._values, squared, *args)
        return (self._xf.xfxQ2 if squared else self._xf.xfxQ)(*args)

    @lazy
    def _alphas(self) -> Any:
        with as_runtime_error():
            return self._values.point_coupling(functools.partial(_calls.coupling, self._values))

    def xfxQ2(self, *args: Any) -> Any:
        """x·f for ``(pid, x, Q2)``, or a dict of it by flavour for ``(x, Q2)`` or a pid of None.

        A sequence of flavours gives a list. Sequences of x and Q2 are zipped, and give a list of those results.

        Parameters
        ----------
        *args : (pid, x, Q2) or (x, Q2)

        Returns
        -------
        float, list or dict

        Examples
        --------
        >>> from hmc import lhapdf
        >>> round(lhapdf.mkPDF("demo").xfxQ2(21, 0.1, 100.0), 3)
        1.435
        """
        return self._call(True, *args)

    def xfxQ(self, *args: Any) -> Any:
        """As `xfxQ2`, with the scale as Q.

        Parameters
        ----------
        *args : (pid, x, Q) or (x, Q)

        Returns
        -------
        float, list or dict

        Examples
        --------
        >>> from hmc import lhapdf
        >>> round(lhapdf.mkPDF("demo").xfxQ(21, 0.1, 10.0), 3)
        1.435
        """
        return self._call(False, *args)

    def alphasQ2(self, q2: float) -> float:
        """αs at Q² in GeV².

        Parameters
        ----------
        q2 : float
            The squared scale in GeV².

        Returns
        -------
        float

        Examples
        --------
        >>> from hmc import lhapdf
        >>> round(lhapdf.mkPDF("demo").alphasQ2(100.0), 3)
        0.173
        """
        return self._alphas.alphasQ2(q2)

    def alphasQ(self, q: float) -> float:
        """αs at Q in GeV.

        Parameters
        ----------
        q : float
            The scale in GeV.

        Returns
        -------
        float

        Examples
        --------
        >>> from hmc import lhapdf
        >>> round(lhapdf.mkPDF("demo").alphasQ(10.0), 3)
        0.173
        """
        return self._alphas.alphasQ(q)

    def set(self) -> Any:
        """The `PDFSet` that this is a member of.

        Returns
        -------
        PDFSet

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").set().name
        'demo'
        """
        return self._set

    def _change_header(self, header: Metadata) -> None:
        owner, index, values = self._set, self.memberID, self._values.with_header(header)
        vars(self).clear()  # with the compiled calls, which follow the old header
        self._forget()
        PDF.__init__(self, owner, index, values)

    def info(self) -> PDFInfo:
        """The metadata.

        Returns
        -------
        PDFInfo

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").info().get_entry("NumMembers")
        17
        """
        return self._info

    @lazy
    def _flavors(self) -> list[int]:
        return sorted(self._values.layout.pids)

    def _has_flavor(self, pid: int) -> bool:
        return flavor_id(pid) in self._flavors

    def flavors(self) -> list[int]:
        """The PDG IDs, rising. The gluon is 21.

        Returns
        -------
        list of int

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").flavors()
        [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 21]
        """
        return self._flavors.copy()

    def hasFlavor(self, pid: int) -> bool:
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
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").hasFlavor(22)
        False
        """
        return self._has_flavor(pid)

    @as_runtime_error()
    def _number(self, key: str, default: float | None = None) -> float:
        return (
            default
            if default is not None and not self.info().has_key(key)
            else self._values.number(key, self._set.name)
        )

    def quarkMass(self, id: int) -> float:
        """The mass in GeV; −1 for what is no quark.

        Parameters
        ----------
        id : int
            A PDG ID.

        Returns
        -------
        float

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").quarkMass(5)
        4.75
        """
        if id not in self._masses:
            quark = MASS_KEYS.get(abs(flavor_id(id)))
            self._masses[id] = -1.0 if quark is None else self._number(f"M{quark}")
        return self._masses[id]

    def quarkThreshold(self, id: int) -> float:
        """The scale at which a quark becomes active: its mass, unless the set says otherwise.

        Parameters
        ----------
        id : int
            A PDG ID.

        Returns
        -------
        float

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").quarkThreshold(4)
        1.3
        """
        if id not in self._thresholds:
            key = f"Threshold{MASS_KEYS.get(abs(flavor_id(id)))}"
            self._thresholds[id] = self._number(key) if self.info().has_key(key) else self.quarkMass(id)
        return self._thresholds[id]

    @lazy
    def lhapdfID(self) -> int:
        """The member's global ID, or −1."""
        return -1 if self._set.lhapdfID < 0 else self._set.lhapdfID + self.memberID

    @lazy
    def type(self) -> str:
        """PdfType in lower case."""
        return str(self.info().get_entry("PdfType", "")).lower()

    @lazy
    def description(self) -> str:
        """The member's own description, if it has one."""
        return str(self.info().get_entry("MemDesc") or self.info().get_entry("PdfDesc") or "")

    @lazy
    def orderQCD(self) -> int:
        """0 for LO, 1 for NLO, and so on."""
        return int(self._number("OrderQCD"))

    @lazy
    def xMin(self) -> float:
        """XMin, or else the first x knot."""
        return self._number("XMin", self._values.layout.x_range[0])

    @lazy
    def xMax(self) -> float:
        """XMax, or else the last x knot."""
        return self._number("XMax", self._values.layout.x_range[1])

    @lazy
    def q2Min(self) -> float:
        """The square of QMin, or else of the first Q knot."""
        return self._number("QMin", self._values.layout.q_range[0]) ** 2

    @lazy
    def q2Max(self) -> float:
        """The square of QMax, or else of the last Q knot."""
        return self._number("QMax", self._values.layout.q_range[1]) ** 2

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
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").inRangeX(0.1)
        True
        """
        return bool(self._values.layout.x_range[0] <= x <= self._values.layout.x_range[1])

    def inRangeQ2(self, q2: float) -> bool:
        """Whether Q² lies within the grid.

        Parameters
        ----------
        q2 : float
            The squared scale in GeV².

        Returns
        -------
        bool

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").inRangeQ2(100.0)
        True
        """
        low, high = self._values.layout.q_range
        return bool(low * low <= q2 <= high * high)

    def inRangeQ(self, q: float) -> bool:
        """Whether Q lies within the grid.

        Parameters
        ----------
        q : float
            The scale in GeV.

        Returns
        -------
        bool

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").inRangeQ(1.0)
        False
        """
        return self.inRangeQ2(q * q)

    def inRangeXQ2(self, x: float, q2: float) -> bool:
        """Whether the point lies within the grid.

        Parameters
        ----------
        x : float
            The momentum fraction.
        q2 : float
            The squared scale in GeV².

        Returns
        -------
        bool

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").inRangeXQ2(0.1, 100.0)
        True
        """
        return self.inRangeX(x) and self.inRangeQ2(q2)

    def inRangeXQ(self, x: float, q: float) -> bool:
        """Whether the point lies within the grid.

        Parameters
        ----------
        x : float
            The momentum fraction.
        q : float
            The scale in GeV.

        Returns
        -------
        bool

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").inRangeXQ(0.1, 10.0)
        True
        """
        return self.inRangeXQ2(x, q * q)

    def _print(self) -> None:
        number = f"; LHAPDF ID = {self.lhapdfID}" * (self.lhapdfID > 0)
        print(f"{self._set.name} PDF set, member #{self.memberID}, version {self._set.dataversion}{number}")

"""LHAPDF's class for a coupling."""

from __future__ import annotations

import bisect
import enum
import itertools
import math

from hmc._lazy import lazy
from hmc.lhapdf import _running
from hmc.lhapdf._failure import LhapdfError
from hmc.lhapdf._info import as_text
from hmc.lhapdf._member import PDF

_QUARKS = range(1, 7)


class FlavorScheme(enum.IntEnum):
    """Whether the number of active quarks depends on the scale."""

    FIXED, VARIABLE = 0, 1


class AlphaS:
    """A member's tabulated coupling, from `mkAlphaS`, or one that runs by its settings, from `mkBareAlphaS`.

    Attributes
    ----------
    type : {"ipol", "ode", "analytic"}
    """

    def __init__(self, member: PDF | None, kind: str = "ipol") -> None:
        self.type, self._member = kind, member
        self._order, self._z_mass, self._at_z_mass = 5, 91.1876, 0.118
        self._scheme, self._most_flavors = FlavorScheme.VARIABLE, 6
        self._masses, self._thresholds, self._lambdas = dict[int, float](), dict[int, float](), dict[int, float]()
        if member is not None:
            vars(self).update(alphasQ=member.alphasQ, alphasQ2=member.alphasQ2)  # no setting changes a table
            info = member.info()
            order, flavors, scheme = (
                info.get_entry(f"AlphaS_{key}", info.get_entry(key))
                for key in ("OrderQCD", "NumFlavors", "FlavorScheme")
            )
            self._order = self._order if order is None else int(order)
            self.setFlavorScheme("FIXED" if str(scheme).lower() == "fixed" else "VARIABLE", int(flavors or 6))

    def _changed(self) -> None:
        vars(self).pop("_steps", None)

    def quarkMass(self, id: int) -> float:
        """The mass in GeV.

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
        >>> lhapdf.mkAlphaS("demo").quarkMass(5)
        4.75
        """
        if abs(id) in self._masses or self._member is None:
            return self._setting(self._masses, id, "mass")
        return self._member.quarkMass(id)

    def quarkThreshold(self, id: int) -> float:
        """The scale at which a quark becomes active. A member's is its mass, unless it says otherwise.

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
        >>> lhapdf.mkAlphaS("demo").quarkThreshold(4)
        1.3
        """
        if abs(id) in self._thresholds or self._member is None:
            return self._setting(self._thresholds, id, "threshold")
        return self._masses.get(abs(id)) or self._member.quarkThreshold(id)

    @staticmethod
    def _setting(values: dict[int, float], id: int, what: str) -> float:
        if abs(id) not in values:
            raise LhapdfError(f"the {what} of quark {id} is not set")
        return values[abs(id)]

    def _set(self, values: dict[int, float], id: int, value: float) -> None:
        if abs(id) not in _QUARKS:
            raise LhapdfError(f"{id} is no quark")
        values[abs(id)] = float(value)
        self._changed()

    def setQuarkMass(self, id: int, value: float) -> None:
        """Set a quark's mass.

        Parameters
        ----------
        id : int
            A PDG ID.
        value : float
            In GeV.

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkBareAlphaS("ode").setQuarkMass(5, 4.75)
        """
        self._set(self._masses, id, value)

    def setQuarkThreshold(self, id: int, value: float) -> None:
        """Set a threshold. Once a bare coupling has one, its masses no longer count.

        Parameters
        ----------
        id : int
            A PDG ID.
        value : float
            In GeV.

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkBareAlphaS("ode").setQuarkThreshold(5, 4.75)
        """
        self._set(self._thresholds, id, value)

    def setLambda(self, id: int, val: float) -> None:
        """Λ in GeV for this number of flavours, for the type ``"analytic"``.

        Parameters
        ----------
        id : int
            The number of flavours.
        val : float

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkBareAlphaS("analytic").setLambda(5, 0.226)
        """
        self._set(self._lambdas, id, val)

    def setMZ(self, mz: float) -> None:
        """The scale of `setAlphaSMZ`, in GeV.

        Parameters
        ----------
        mz : float

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkBareAlphaS("ode").setMZ(91.1876)
        """
        self._z_mass = float(mz)

    def setAlphaSMZ(self, alphas: float) -> None:
        """The value from which the type ``"ode"`` starts.

        Parameters
        ----------
        alphas : float

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkBareAlphaS("ode").setAlphaSMZ(0.118)
        """
        self._at_z_mass = float(alphas)

    def orderQCD(self) -> int:
        """For a bare coupling, the number of loops.

        Returns
        -------
        int

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkAlphaS("demo").orderQCD()
        0
        """
        return self._order

    def setOrderQCD(self, order: int) -> None:
        """Set the number of loops.

        Parameters
        ----------
        order : int
            From 0, for a constant, to 5.

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkBareAlphaS("ode").setOrderQCD(2)
        """
        self._order = int(order)

    def flavorScheme(self, as_str: bool = True) -> str | FlavorScheme:
        """The scheme, or its name.

        Parameters
        ----------
        as_str : bool

        Returns
        -------
        str or FlavorScheme

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkAlphaS("demo").flavorScheme()
        'VARIABLE'
        """
        return self._scheme.name if as_str else self._scheme

    def setFlavorScheme(self, scheme: str | int, nf: int) -> None:
        """Set the flavour scheme.

        Parameters
        ----------
        scheme : str or FlavorScheme
        nf : int
            The number of flavours, which in a variable scheme is the most.

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkBareAlphaS("ode").setFlavorScheme("FIXED", 4)
        """
        self._scheme = FlavorScheme(scheme) if isinstance(scheme, int) else FlavorScheme[as_text(scheme).upper()]
        self._most_flavors = 6 if nf < 0 else nf
        self._changed()

    @lazy
    def _steps(self) -> tuple[list[float], list[int]]:
        """The rising Q² of the thresholds, and the number of flavours below each and above the last."""
        if self._scheme == FlavorScheme.FIXED:
            return [], [self._most_flavors]
        scales = self._thresholds or self._masses
        if self._member is not None:
            scales = {pid: self.quarkThreshold(pid) for pid in _QUARKS[: self._most_flavors]}
        fewest, most = (min(self._lambdas), max(self._lambdas)) if self.type == "analytic" and self._lambdas else (0, 6)
        ordered = sorted((scale * scale, pid) for pid, scale in scales.items() if pid <= most)
        counts = itertools.accumulate([fewest, *(pid for _, pid in ordered)], max)
        return [q2 for q2, _ in ordered], [min(count, self._most_flavors) for count in counts]

    def numFlavorsQ(self, q: float) -> int:
        """The quarks whose thresholds lie below Q, up to the scheme's number. A fixed scheme always has them all.

        Parameters
        ----------
        q : float
            The scale in GeV.

        Returns
        -------
        int

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkAlphaS("demo").numFlavorsQ(10.0)
        5
        """
        thresholds, counts = self._steps
        return counts[bisect.bisect_left(thresholds, q * q)]

    def numFlavorsQ2(self, q2: float) -> int:
        """As `numFlavorsQ`, with the scale as Q².

        Parameters
        ----------
        q2 : float
            The squared scale in GeV².

        Returns
        -------
        int

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkAlphaS("demo").numFlavorsQ2(100.0)
        5
        """
        thresholds, counts = self._steps
        return counts[bisect.bisect_left(thresholds, q2)]

    def _analytic(self, q2: float) -> float:
        flavors = self.numFlavorsQ2(q2)
        if not (known := [count for count in self._lambdas if count <= flavors]):
            raise LhapdfError(f"an analytic αs needs setLambda for {flavors} flavours, or fewer")
        if q2 <= (scale := self._lambdas[max(known)]) ** 2:
            return _running.DIVERGED
        return _running.from_lambda(q2, scale, flavors, self._order) if self._order else self._at_z_mass

    def _solved(self, q2: float) -> float:
        alphas, start, (thresholds, _) = self._at_z_mass, self._z_mass**2, self._steps
        between = [own for own in thresholds if min(start, q2) <= own < max(start, q2)]
        for end in [*sorted(between, reverse=q2 < start), q2]:
            alphas = _running.evolved(alphas, start, end, self.numFlavorsQ2(max(start, end)), self._order)
            below, above = self.numFlavorsQ2(end), self.numFlavorsQ2(math.nextafter(end, math.inf))
            if end != q2 and above > below:
                alphas = _running.matched(alphas, below, self._order, q2 > end)
            start = end
        return alphas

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
        >>> round(lhapdf.mkAlphaS("demo").alphasQ2(100.0), 3)
        0.173
        """
        if self.type == "ipol":
            raise LhapdfError("a bare coupling of type ipol has no table; take a member's with mkAlphaS")
        if not q2 > 0:
            return _running.DIVERGED
        return self._analytic(q2) if self.type == "analytic" else self._solved(q2)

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
        >>> round(lhapdf.mkAlphaS("demo").alphasQ(10.0), 3)
        0.173
        """
        return self.alphasQ2(q * q)


def mkBareAlphaS(as_type: str) -> AlphaS:
    """A coupling of the type ``"ode"`` or ``"analytic"``, to be set up by hand.

    Parameters
    ----------
    as_type : str

    Returns
    -------
    AlphaS

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.mkBareAlphaS("ode").type
    'ode'
    """
    if (kind := as_text(as_type).lower()) not in ("ipol", "ode", "analytic"):
        raise LhapdfError(f"the type of a coupling is ipol, ode or analytic, not {as_type!r}")
    return AlphaS(None, kind)

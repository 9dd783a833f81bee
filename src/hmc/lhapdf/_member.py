"""LHAPDF's classes for a member, its metadata and its coupling."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any

from hmc._errors import InputError
from hmc._formats.metadata import Metadata, parse_metadata
from hmc._grids.conventions import setting
from hmc._grids.flavors import MASS_KEYS, flavor_id
from hmc._grids.interpolant import Interpolant
from hmc._lazy import lazy, shortcut
from hmc.lhapdf import _calls
from hmc.lhapdf._failure import as_runtime_error


class PDFInfo:
    """A member's metadata: its header, then the set's ``.info``, then ``lhapdf.conf``."""

    def __init__(self, current: Callable[[], Interpolant], change: Callable[[Metadata], None]) -> None:
        self._current, self._change = current, change

    def _holder(self, key: str) -> Metadata:
        return setting(key, self._current().grid.header, self._current().info)

    def has_key(self, key: str) -> bool:
        return key in self._holder(key)

    def has_key_local(self, key: str) -> bool:
        return key in self._current().grid.header

    def get_entry(self, key: str, fallback: Any = None) -> Any:
        """The entry as a number, a list or text."""
        return self._holder(key).get(key, fallback)

    @as_runtime_error()
    def set_entry(self, key: str, value: Any) -> None:
        """Set a key, such as ForcePositive, for this member alone."""
        with contextlib.suppress(InputError):
            value = parse_metadata(f"Key: {value}", key)["Key"]
        self._change(self._current().grid.header.changed({key: value}))


class PDF:
    """One member, from `mkPDF`.

    Attributes
    ----------
    memberID : int
    """

    def __init__(self, owner: Any, index: int, values: Interpolant) -> None:
        self._set, self.memberID, self._values = owner, index, values

    def __repr__(self) -> str:
        return f"<hmc.lhapdf.PDF {self._set.name}/{self.memberID}>"

    @lazy
    def _xf(self) -> Any:
        with as_runtime_error():
            return self._values.point_values(functools.partial(_calls.zipped, self._values))

    @lazy
    def _alphas(self) -> Any:
        with as_runtime_error():
            return self._values.point_coupling(functools.partial(_calls.coupling, self._values))

    @shortcut("_xf")
    def xfxQ2(self, *args: Any) -> Any:
        """x·f for ``(pid, x, Q2)``, or a dict of it by flavour for ``(x, Q2)`` or a pid of None.

        A sequence of flavours gives a list. Sequences of x and Q2 are zipped, and give a list of those results.
        """
        return self._xf.xfxQ2(*args)

    @shortcut("_xf")
    def xfxQ(self, *args: Any) -> Any:
        """As `xfxQ2`, with the scale as Q."""
        return self._xf.xfxQ(*args)

    @shortcut("_alphas")
    def alphasQ2(self, q2: float, /) -> float:
        """αs at Q² in GeV²."""
        return self._alphas.alphasQ2(q2)

    @shortcut("_alphas")
    def alphasQ(self, q: float, /) -> float:
        """αs at Q in GeV."""
        return self._alphas.alphasQ(q)

    def set(self) -> Any:
        """The `PDFSet` that this is a member of."""
        return self._set

    def _change_header(self, header: Metadata) -> None:
        grid, info, engine = self._values.grid._replace(header=header), self._values.info, self._values.engine
        owner, index = self._set, self.memberID
        vars(self).clear()  # with the compiled calls, which follow the old header
        PDF.__init__(self, owner, index, Interpolant(grid, info, engine))

    def info(self) -> PDFInfo:
        """The metadata, with ``has_key``, ``has_key_local``, ``get_entry`` and ``set_entry``."""
        return PDFInfo(lambda: self._values, self._change_header)

    def flavors(self) -> list[int]:
        """The PDG IDs, rising. The gluon is 21."""
        return sorted(self._values.layout.pids)

    def hasFlavor(self, pid: int) -> bool:
        """Whether the grid has this flavour."""
        return flavor_id(pid) in self._values.layout.pids

    @as_runtime_error()
    def _number(self, key: str, default: float | None = None) -> float:
        return (
            default
            if default is not None and not self.info().has_key(key)
            else self._values.number(key, self._set.name)
        )

    def quarkMass(self, id: int) -> float:
        """In GeV; −1 for what is no quark."""
        quark = MASS_KEYS.get(abs(flavor_id(id)))
        return -1.0 if quark is None else self._number(f"M{quark}")

    def quarkThreshold(self, id: int) -> float:
        """The scale at which a quark becomes active: its mass, unless the set says otherwise."""
        key = f"Threshold{MASS_KEYS.get(abs(flavor_id(id)))}"
        return self._number(key) if self.info().has_key(key) else self.quarkMass(id)

    @property
    def lhapdfID(self) -> int:
        """The member's global ID, or −1."""
        return -1 if self._set.lhapdfID < 0 else self._set.lhapdfID + self.memberID

    @property
    def type(self) -> str:
        """PdfType in lower case."""
        return str(self.info().get_entry("PdfType", "")).lower()

    @property
    def description(self) -> str:
        """The member's own description, if it has one."""
        return str(self.info().get_entry("MemDesc") or self.info().get_entry("PdfDesc") or "")

    @property
    def orderQCD(self) -> int:
        """0 for LO, 1 for NLO, and so on."""
        return int(self._number("OrderQCD"))

    @property
    def xMin(self) -> float:
        """XMin, or else the first x knot."""
        return self._number("XMin", self._values.layout.x_range[0])

    @property
    def xMax(self) -> float:
        """XMax, or else the last x knot."""
        return self._number("XMax", self._values.layout.x_range[1])

    @property
    def q2Min(self) -> float:
        """The square of QMin, or else of the first Q knot."""
        return self._number("QMin", self._values.layout.q_range[0]) ** 2

    @property
    def q2Max(self) -> float:
        """The square of QMax, or else of the last Q knot."""
        return self._number("QMax", self._values.layout.q_range[1]) ** 2

    def inRangeX(self, x: float) -> bool:
        """Whether x lies between the first and the last knot. So do the other ``inRange`` calls, for theirs."""
        low, high = self._values.layout.x_range
        return bool(low <= x <= high)

    def inRangeQ2(self, q2: float) -> bool:
        low, high = self._values.layout.q_range
        return bool(low * low <= q2 <= high * high)

    def inRangeQ(self, q: float) -> bool:
        return self.inRangeQ2(q * q)

    def inRangeXQ2(self, x: float, q2: float) -> bool:
        return self.inRangeX(x) and self.inRangeQ2(q2)

    def inRangeXQ(self, x: float, q: float) -> bool:
        return self.inRangeXQ2(x, q * q)


class AlphaS:
    """A member's coupling, from `mkAlphaS`."""

    type = "ipol"

    def __init__(self, member: PDF) -> None:
        self.alphasQ, self.alphasQ2, self._member = member.alphasQ, member.alphasQ2, member
        self.quarkMass, self.quarkThreshold = member.quarkMass, member.quarkThreshold

    def orderQCD(self) -> int:
        return int(self._member.info().get_entry("AlphaS_OrderQCD", self._member.info().get_entry("OrderQCD")))

    def numFlavorsQ(self, q: float) -> int:
        """The quarks whose thresholds lie below Q, up to the set's NumFlavors. A fixed scheme always has them all."""
        info = self._member.info()
        most = int(info.get_entry("AlphaS_NumFlavors", info.get_entry("NumFlavors", len(MASS_KEYS))))
        if str(info.get_entry("AlphaS_FlavorScheme", info.get_entry("FlavorScheme"))).lower() == "fixed":
            return most
        return max((pid for pid in range(1, 1 + most) if self.quarkThreshold(pid) < q), default=0)

    def numFlavorsQ2(self, q2: float) -> int:
        return self.numFlavorsQ(q2**0.5)

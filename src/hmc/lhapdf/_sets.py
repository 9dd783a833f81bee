"""LHAPDF's class for a set."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hmc._errors import UsageError
from hmc._formats.index import ids_by_name
from hmc._formats.locate import local_index
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import ErrorScheme, error_scheme, of_set, sigmas
from hmc._grids.interpolant import Interpolant
from hmc._kernels.engine import Engine
from hmc._lazy import lazy
from hmc.lhapdf._errors import ONE_SIGMA, PDFErrInfo, PDFUncertainty, formulas_of, interval
from hmc.lhapdf._failure import LhapdfError, as_runtime_error
from hmc.lhapdf._info import as_text, configured, getConfig
from hmc.lhapdf._member import PDF


class PDFSet:
    """A set's metadata, from `getPDFSet`. Its members are read as they are asked for.

    Attributes
    ----------
    name : str
    size, errSize, errorSize : int
        The number of members, with and without member 0.
    """

    def __init__(
        self, name: str, info: Metadata, size: int, member: Callable[[int, Metadata], Interpolant], engine: Engine
    ) -> None:
        self.name, self.size, self.errSize, self.errorSize = name, size, size - 1, size - 1
        self._scales: dict[float, float] = {}
        self._texts: dict[str, str] = {}
        self._info, self._member, self._engine = info, member, engine

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"<hmc.lhapdf.PDFSet {self.name}: {self.size} members>"

    def keys(self) -> list[str]:
        """Those of ``lhapdf.conf``, then the others of the ``.info``.

        Returns
        -------
        list of str

        Examples
        --------
        >>> from hmc import lhapdf
        >>> "NumMembers" in lhapdf.getPDFSet("demo").keys()
        True
        """
        return list(dict.fromkeys([*getConfig().keys(), *self.keys_local()]))

    def keys_local(self) -> list[str]:
        """Those of the ``.info``, sorted.

        Returns
        -------
        list of str

        Examples
        --------
        >>> from hmc import lhapdf
        >>> "NumMembers" in lhapdf.getPDFSet("demo").keys_local()
        True
        """
        return sorted(self._info)

    def has_key(self, key: str) -> bool:
        """Whether the ``.info`` or ``lhapdf.conf`` has it.

        Parameters
        ----------
        key : str

        Returns
        -------
        bool

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.getPDFSet("demo").has_key("NumMembers")
        True
        """
        return key in self._info or getConfig().has_key(key)

    def has_key_local(self, key: str) -> bool:
        """Whether the ``.info`` has it.

        Parameters
        ----------
        key : str

        Returns
        -------
        bool

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.getPDFSet("demo").has_key_local("NumMembers")
        True
        """
        return key in self._info

    def get_entry(self, key: str, fallback: Any = None) -> Any:
        """The entry as text, or else the fallback.

        Parameters
        ----------
        key : str
        fallback : optional
            What to give if the key is absent.

        Returns
        -------
        str

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.getPDFSet("demo").get_entry("NumMembers")
        '17'
        """
        if key in self._texts:
            return self._texts[key]
        if (value := of_set(key, configured(self._info)).get(key)) is None:
            return fallback
        text = str(value).lower() if isinstance(value, bool) else str(value)
        return self._texts.setdefault(key, text) if key in self._info else text

    @lazy
    def description(self) -> str:
        """SetDesc."""
        return self.get_entry("SetDesc", "")

    @lazy
    def lhapdfID(self) -> int:
        """That of member 0, from SetIndex or else the index; −1 if it has none."""
        stated = self._info.get("SetIndex")
        return stated if isinstance(stated, int) else ids_by_name(local_index()).get(self.name, -1)

    @lazy
    def dataversion(self) -> int:
        """DataVersion, or −1."""
        return int(float(self.get_entry("DataVersion", -1)))

    @lazy
    def errorType(self) -> str:
        """ErrorType in lower case."""
        return self.get_entry("ErrorType", "unknown").lower()

    @lazy
    def errorConfLevel(self) -> float:
        """In per cent. If the set does not say, it is one sigma, or −1 for replicas."""
        return float(self.get_entry("ErrorConfLevel", -1 if self.errorType.startswith("replicas") else ONE_SIGMA))

    @lazy
    def _scheme(self) -> ErrorScheme:
        with as_runtime_error():
            return error_scheme(self._info, self.size, self._engine)

    @lazy
    def errorInfo(self) -> PDFErrInfo:
        """The parts of the ErrorType."""
        return PDFErrInfo.of(self._scheme, self.errorConfLevel)

    @as_runtime_error()
    def mkPDF(self, mem: int) -> PDF:
        """One member.

        Parameters
        ----------
        mem : int
            Its number.

        Returns
        -------
        PDF

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.getPDFSet("demo").mkPDF(3).memberID
        3
        """
        if not 0 <= mem < self.size:
            raise UsageError(f"{self.name} has members 0 to {self.size - 1}, not {mem}")
        values = self._member(int(mem), configured(self._info))
        if "PdfType" not in values.header:  # it is not from a file
            with contextlib.suppress(LhapdfError):
                values = values.with_header(values.header.changed({"PdfType": self._scheme.kind(mem)}))
        return PDF(self, int(mem), values)

    def mkPDFs(self) -> list[PDF]:
        """All members.

        Returns
        -------
        list of PDF

        Examples
        --------
        >>> from hmc import lhapdf
        >>> len(lhapdf.getPDFSet("demo").mkPDFs())
        17
        """
        return [self.mkPDF(0), *self._engine.map(self.mkPDF, range(1, self.size))]

    @lazy
    def _formulas(self) -> Any:
        with as_runtime_error():
            return formulas_of(self._scheme, self._engine)

    def _scale(self, cl: float) -> float:
        with as_runtime_error():
            self._scales[cl] = sigmas(cl, self._engine) / self._scheme.sigmas if cl >= 0 else 1.0
        return self._scales[cl]

    def _percentiles(self, vals: Sequence[float], cl: float) -> tuple[float, ...]:
        if self._scheme.core != "replicas":
            raise LhapdfError(f"alternative=True is for replicas, not for a {self._scheme.core} set")
        return interval(np.array(vals[1 : 1 + self._scheme.count], float), ONE_SIGMA if cl < 0 else cl)

    def uncertainty(self, vals: Sequence[float], cl: float = ONE_SIGMA, alternative: bool = False) -> PDFUncertainty:
        """The central value and the errors of an observable.

        Parameters
        ----------
        vals : sequence (members,)
            An observable on each member.
        cl : float
            The level in per cent, or −1 for the set's own.
        alternative : bool
            For replicas, give the median and percentiles.

        Returns
        -------
        PDFUncertainty

        Examples
        --------
        >>> from hmc import lhapdf
        >>> pdfs = lhapdf.getPDFSet("demo")
        >>> gluon = [pdf.xfxQ(21, 0.1, 10.0) for pdf in pdfs.mkPDFs()]
        >>> round(pdfs.uncertainty(gluon).errsymm, 3)
        0.032
        """
        scale = self._scales.get(cl) or self._scale(cl)
        try:
            core = self._percentiles(vals := list(vals), cl) if alternative else None
            return tuple.__new__(PDFUncertainty, self._formulas.uncertainty(vals, scale, core))
        except (ValueError, IndexError) as error:
            raise LhapdfError(f"the values for the members of {self.name}: {error}") from None

    def correlation(self, valsA: Sequence[float], valsB: Sequence[float]) -> float:
        """The PDF correlation of two observables.

        Parameters
        ----------
        valsA : sequence (members,)
        valsB : sequence (members,)

        Returns
        -------
        float

        Examples
        --------
        >>> from hmc import lhapdf
        >>> pdfs = lhapdf.getPDFSet("demo")
        >>> gluon = [pdf.xfxQ(21, 0.1, 10.0) for pdf in pdfs.mkPDFs()]
        >>> round(pdfs.correlation(gluon, gluon), 3)
        1.0
        """
        try:
            return self._formulas.correlation(valsA, valsB)
        except ValueError as error:
            raise LhapdfError(f"the values for the members of {self.name}: {error}") from None

    def randomValueFromHessian(self, vals: Sequence[float], randoms: Sequence[float], symmetrise: bool = True) -> float:
        """An observable on one replica, from a unit normal draw for each eigenvector.

        These are hmc's methods ``symmetric`` and, without `symmetrise`, ``watt-thorne``; neither is shifted.

        Parameters
        ----------
        vals : sequence (members,)
            An observable on each member.
        randoms : sequence (eigenvectors,)
        symmetrise : bool

        Returns
        -------
        float

        Examples
        --------
        >>> from hmc import lhapdf
        >>> pdfs = lhapdf.getPDFSet("demo")
        >>> gluon = [pdf.xfxQ(21, 0.1, 10.0) for pdf in pdfs.mkPDFs()]
        >>> round(pdfs.randomValueFromHessian(gluon, [0.5] * 8), 3)
        1.434
        """
        if self._scheme.core == "replicas":
            raise LhapdfError(f"{self.name} is not a Hessian set")
        try:
            return self._formulas.random_value(vals, randoms, 1 / self._scheme.sigmas, symmetrise)
        except ValueError as error:
            raise LhapdfError(f"the values for the members of {self.name}, or its eigenvectors: {error}") from None

    def _checkPdfType(self, pdftypes: Sequence[str]) -> None:
        """Raise unless these are the types that the ErrorType gives the members."""
        if len(pdftypes) != self.size:
            raise LhapdfError(f"{self.name} has {self.size} members, but there are {len(pdftypes)} types")
        for member, kind in enumerate(pdftypes):
            if as_text(kind) != (wanted := self._scheme.kind(member)):
                raise LhapdfError(f"member {member} of {self.name} has the type {as_text(kind)}, not {wanted}")

    def _print(self) -> None:
        print(f"{self.name}, version {self.dataversion}; {self.size} PDF members")

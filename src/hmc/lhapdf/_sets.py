"""LHAPDF's class for a set."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._formats.index import ids_by_name
from hmc._formats.locate import local_index
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import ErrorScheme, error_scheme, of_set
from hmc._grids.interpolant import Interpolant
from hmc._grids.slab import Reader
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._lazy import lazy
from hmc._statistics.uncertainty import directions
from hmc.lhapdf._errors import ONE_SIGMA, PDFErrInfo, PDFUncertainty, uncertainty_of
from hmc.lhapdf._failure import LhapdfError, as_runtime_error
from hmc.lhapdf._member import PDF


class PDFSet:
    """A set's metadata, from `getPDFSet`. Its members are read as they are asked for.

    Attributes
    ----------
    name : str
    size, errSize : int
        The number of members, with and without member 0.
    """

    def __init__(self, name: str, info: Metadata, size: int, read: Reader, engine: Engine) -> None:
        self.name, self.size, self.errSize = name, size, size - 1
        self._info, self._read, self._engine = info, read, engine

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"<hmc.lhapdf.PDFSet {self.name}: {self.size} members>"

    def has_key(self, key: str) -> bool:
        """Whether the ``.info`` or ``lhapdf.conf`` has it."""
        return key in of_set(key, self._info)

    def has_key_local(self, key: str) -> bool:
        """Whether the ``.info`` has it."""
        return key in self._info

    def get_entry(self, key: str, fallback: Any = None) -> Any:
        """The entry as text, or else the fallback."""
        value = of_set(key, self._info).get(key)
        return fallback if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    @property
    def description(self) -> str:
        """SetDesc."""
        return self.get_entry("SetDesc", "")

    @lazy
    def lhapdfID(self) -> int:
        """That of member 0, from SetIndex or else the index; −1 if it has none."""
        stated = self._info.get("SetIndex")
        return stated if isinstance(stated, int) else ids_by_name(local_index()).get(self.name, -1)

    @property
    def dataversion(self) -> int:
        """DataVersion, or −1."""
        return int(float(self.get_entry("DataVersion", -1)))

    @property
    def errorType(self) -> str:
        """ErrorType in lower case."""
        return self.get_entry("ErrorType", "unknown").lower()

    @property
    def errorConfLevel(self) -> float:
        """In per cent. If the set does not say, it is one sigma, or −1 for replicas."""
        return float(self.get_entry("ErrorConfLevel", -1 if self.errorType.startswith("replicas") else ONE_SIGMA))

    @lazy
    def _scheme(self) -> ErrorScheme:
        with as_runtime_error():
            return error_scheme(self._info, self.size, self._engine)

    @property
    def errorInfo(self) -> PDFErrInfo:
        """The parts of the ErrorType."""
        return PDFErrInfo.of(self._scheme, self.errorConfLevel)

    @as_runtime_error()
    def mkPDF(self, mem: int) -> PDF:
        """One member."""
        if not 0 <= mem < self.size:
            raise UsageError(f"{self.name} has members 0 to {self.size - 1}, not {mem}")
        grid = self._read(int(mem), None)
        if "PdfType" not in grid.header:  # it is not from a file
            with contextlib.suppress(LhapdfError):
                grid = grid._replace(header=grid.header.changed({"PdfType": self._scheme.kind(mem)}))
        return PDF(self, int(mem), Interpolant(grid, self._info, self._engine))

    def mkPDFs(self) -> list[PDF]:
        """All members."""
        return [self.mkPDF(0), *self._engine.map(self.mkPDF, range(1, self.size))]

    def _checked(self, name: str, values: Sequence[float]) -> Array:
        array = as_array(name, list(values), finite=False)
        if array.shape != (self.size,):
            raise UsageError(f"{name} need one number for each of the {self.size} members, not shape {array.shape}")
        return array

    @as_runtime_error()
    def uncertainty(self, vals: Sequence[float], cl: float = ONE_SIGMA, alternative: bool = False) -> PDFUncertainty:
        """At a level in per cent, or for −1 at the set's own. `alternative` gives replicas' median and percentiles."""
        own = ONE_SIGMA if self._scheme.core == "replicas" else self.errorConfLevel
        return uncertainty_of(
            self._scheme, self._checked("values", vals), own if cl < 0 else cl, alternative, self._engine
        )

    @as_runtime_error()
    def correlation(self, valsA: Sequence[float], valsB: Sequence[float]) -> float:
        """The PDF correlation of two observables."""
        both = np.stack([self._checked("values", valsA), self._checked("values", valsB)], 1)
        return float(directions(self._scheme, both, None, self._engine).prod(1).sum())

    @as_runtime_error()
    def randomValueFromHessian(self, vals: Sequence[float], randoms: Sequence[float], symmetrise: bool = True) -> float:
        """An observable on one replica, from a unit normal draw for each eigenvector.

        These are hmc's methods ``symmetric`` and, without `symmetrise`, ``watt-thorne``; neither is shifted.
        """
        scheme, values, draws = self._scheme, self._checked("values", vals), as_array("randoms", list(randoms))
        if scheme.core == "replicas" or draws.shape != (scheme.dimension,):
            raise UsageError(f"{self.name} must be a Hessian set, with one random number for each eigenvector")
        steps = (values[1 : 1 + scheme.count] - values[0]) / scheme.sigmas
        if scheme.pairs:
            up, down = steps[::2], -steps[1::2]
            steps = (up + down) / 2 if symmetrise else np.where(draws < 0, down, up)
        return float(values[0] + (draws * steps).sum())

"""Uncertainties in LHAPDF's form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import UsageError
from hmc._grids.conventions import ErrorScheme, variation_size
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine

ONE_SIGMA = 68.268949


def _side(index: int, name: str) -> property:
    return property(lambda self: getattr(self, name)[index])


def _sides(part: str) -> property:
    return property(lambda self: [getattr(self, f"errminus{part}"), getattr(self, f"errplus{part}")])


def _range(part: str) -> property:
    return property(lambda self: [self.central - (errs := getattr(self, f"errs{part}"))[0], self.central + errs[1]])


class _Fields(NamedTuple):
    central: float = 0.0
    errplus: float = 0.0
    errminus: float = 0.0
    errsymm: float = 0.0  # the mean of those two
    scale: float = 1.0
    errplus_pdf: float = 0.0
    errminus_pdf: float = 0.0
    errsymm_pdf: float = 0.0
    errplus_par: float = 0.0
    errminus_par: float = 0.0
    errsymm_par: float = 0.0
    errparts: Sequence[tuple[float, float]] = ()  # (+, −) of the PDF, then of each variation before it is scaled


class PDFUncertainty(_Fields):
    """The errors in all, from the PDF members (``_pdf``), and from parameter variations (``_par``)."""

    __slots__ = ()

    err_par = property(lambda self: self.errsymm_par)
    errs, errs_pdf, errs_par = _sides(""), _sides("_pdf"), _sides("_par")
    errrange, errrange_pdf, errrange_par = _range(""), _range("_pdf"), _range("_par")
    errmin, errmin_pdf, errmin_par = (_side(0, f"errrange{part}") for part in ("", "_pdf", "_par"))
    errmax, errmax_pdf, errmax_par = (_side(1, f"errrange{part}") for part in ("", "_pdf", "_par"))


class PDFErrInfo(NamedTuple):
    """What the ErrorType says: `qparts` are added in quadrature, each an envelope of (name, members)."""

    qparts: list[list[tuple[str, int]]]
    qpartNames: list[str]
    confLevel: float
    errType: str
    coreType: str
    nmemCore: int
    nmemPar: int

    @classmethod
    def of(cls, scheme: ErrorScheme, level: float) -> PDFErrInfo:
        varied = [[(part, variation_size(part)) for part in parts] for parts in scheme.envelopes]
        names = [parts[0] if len(parts) == 1 else f"[{','.join(parts)}]" for parts in scheme.envelopes]
        qparts, count = [[(scheme.core, scheme.count)], *varied], sum(size for parts in varied for _, size in parts)
        return cls(qparts, [scheme.core, *names], level, scheme.core + scheme.suffix, scheme.core, scheme.count, count)


def interval(replicas: Array, level: float) -> tuple[float, ...]:
    """The median and its distances to the ends of the central interval, which lie between the replicas."""
    low, median, high = np.quantile(replicas, [0.5 - level / 200, 0.5, 0.5 + level / 200]).tolist()
    plus, minus = high - median, median - low
    return median, plus, minus, (plus + minus) / 2


def formulas_of(scheme: ErrorScheme, engine: Engine) -> Any:
    """The kernel for a set's errors."""
    if not scheme.count:
        raise UsageError("the set has a single member, so it has no uncertainty")
    sizes = [[-1 if part.startswith("$") else variation_size(part) for part in parts] for parts in scheme.envelopes]
    return engine.kernels.ErrorFormulas(scheme.core, scheme.count, tuple(map(tuple, sizes)))

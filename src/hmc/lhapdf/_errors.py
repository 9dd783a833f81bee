"""Uncertainties in LHAPDF's form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmc._errors import UsageError
from hmc._grids.conventions import ErrorScheme, variation_size
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._statistics.uncertainty import Estimate, envelope_reaches

ONE_SIGMA = 68.268949


@dataclass(frozen=True)
class PDFUncertainty:
    """The errors in all, from the PDF members (``_pdf``), and from parameter variations (``_par``)."""

    central: float
    errplus: float
    errminus: float
    errsymm: float  # the mean of those two
    scale: float
    errplus_pdf: float
    errminus_pdf: float
    errsymm_pdf: float
    errplus_par: float
    errminus_par: float
    errsymm_par: float
    errparts: list[tuple[float, float]]  # (+, −) of the PDF, then of each variation before it is scaled

    @property
    def err_par(self) -> float:
        return self.errsymm_par

    @property
    def errs(self) -> list[float]:
        return [self.errminus, self.errplus]

    @property
    def errmin(self) -> float:
        return self.central - self.errminus

    @property
    def errmax(self) -> float:
        return self.central + self.errplus

    @property
    def errrange(self) -> list[float]:
        return [self.errmin, self.errmax]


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


def _interval(replicas: Array, level: float) -> list[float]:
    """The median and its distances to the replicas whose ranks, counted from 1, bound the central interval."""
    ordered, count, median = np.sort(replicas), len(replicas), float(np.median(replicas))
    high, low = (math.floor((1 + sign * level / 100) * count / 2 + 0.5) for sign in (1, -1))
    plus, minus = float(ordered[high - 1]) - median, median - float(ordered[min(low, count - 1)])
    return [median, plus, minus, (plus + minus) / 2]


def uncertainty_of(
    scheme: ErrorScheme, values: Array, level: float, alternative: bool, engine: Engine
) -> PDFUncertainty:
    """For values (members,), at a level in per cent."""
    estimate = Estimate(scheme._replace(envelopes=()), level, "lhapdf", None, engine)
    if not alternative:
        central, plus, minus, both = (part.item() for part in estimate.of(values[:, None]))
    elif scheme.core == "replicas":
        central, plus, minus, both = _interval(values[1 : 1 + scheme.count], level)
    else:
        raise UsageError(f"alternative=True is for replicas, not for a {scheme.core} set")
    reaches = envelope_reaches(scheme, values[1 + scheme.count :, None] - central)
    parts = [(up.item(), abs(down.item())) for up, down in reaches]
    up, down = (estimate.scale * math.hypot(*(part[side] for part in parts)) for side in (0, 1))
    total = math.hypot(plus, up), math.hypot(minus, down)
    own, varied = (plus, minus, both), (up, down, (up + down) / 2)
    return PDFUncertainty(central, *total, sum(total) / 2, estimate.scale, *own, *varied, [(plus, minus), *parts])

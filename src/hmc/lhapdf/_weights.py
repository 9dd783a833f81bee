"""The weights that turn an event made with one PDF into one made with another."""

from __future__ import annotations

import math

from hmc._errors import warn
from hmc.lhapdf._member import PDF


def _check_couplings(q2: float, basepdf: PDF, newpdf: PDF, aschk: float) -> None:
    if aschk >= 0:
        base, new = basepdf.alphasQ2(q2), newpdf.alphasQ2(q2)
        if 2 * abs(base - new) > aschk * (base + new):
            warn(f"the two PDFs differ in αs by more than {aschk:.1%}, which their weight does not make up for")


def weightxQ2(id: int, x: float, Q2: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05) -> float:
    """The new xf over the old. It warns if αs differs by more than `aschk`, unless that is negative."""
    _check_couplings(Q2, basepdf, newpdf, aschk)
    old, new = basepdf.xfxQ2(id, x, Q2), newpdf.xfxQ2(id, x, Q2)
    return new / old if old else new * math.inf


def weightxQ(id: int, x: float, Q: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05) -> float:
    """As `weightxQ2`, with the scale as Q."""
    return weightxQ2(id, x, Q * Q, basepdf, newpdf, aschk)


def weightxxQ2(
    id1: int, id2: int, x1: float, x2: float, Q2: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05
) -> float:
    """The product of `weightxQ2` for two partons."""
    return weightxQ2(id1, x1, Q2, basepdf, newpdf, aschk) * weightxQ2(id2, x2, Q2, basepdf, newpdf, -1)


def weightxxQ(
    id1: int, id2: int, x1: float, x2: float, Q: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05
) -> float:
    """As `weightxxQ2`, with the scale as Q."""
    return weightxxQ2(id1, id2, x1, x2, Q * Q, basepdf, newpdf, aschk)

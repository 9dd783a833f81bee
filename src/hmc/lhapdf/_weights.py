"""The weights that turn an event made with one PDF into one made with another.

They are called for each event and member, so none calls another.
"""

# ruff: noqa: SLF001

from __future__ import annotations

import math

from hmc._errors import warn
from hmc.lhapdf._member import PDF


def _check_couplings(q2: float, basepdf: PDF, newpdf: PDF, aschk: float) -> None:
    base, new = basepdf.alphasQ2(q2), newpdf.alphasQ2(q2)
    if abs(base - new) * 2.0 > aschk * (base + new):
        warn(f"the two PDFs differ in αs by more than {aschk:.1%}, which their weight does not make up for")


def weightxQ2(id: int, x: float, Q2: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05) -> float:
    """The new xf over the old. It warns if αs differs by more than `aschk`, unless that is negative."""
    if basepdf._alphas_source is not newpdf._alphas_source and aschk >= 0:
        _check_couplings(Q2, basepdf, newpdf, aschk)
    old, new = basepdf.xfxQ2(id, x, Q2), newpdf.xfxQ2(id, x, Q2)
    return new / old if old else new * math.inf


def weightxQ(id: int, x: float, Q: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05) -> float:
    """As `weightxQ2`, with the scale as Q."""
    if basepdf._alphas_source is not newpdf._alphas_source and aschk >= 0:
        _check_couplings(Q * Q, basepdf, newpdf, aschk)
    old, new = basepdf.xfxQ(id, x, Q), newpdf.xfxQ(id, x, Q)
    return new / old if old else new * math.inf


def weightxxQ2(
    id1: int, id2: int, x1: float, x2: float, Q2: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05
) -> float:
    """The product of `weightxQ2` for two partons."""
    if basepdf._alphas_source is not newpdf._alphas_source and aschk >= 0:
        _check_couplings(Q2, basepdf, newpdf, aschk)
    base, other = basepdf.xfxQ2, newpdf.xfxQ2
    old, new = base(id1, x1, Q2) * base(id2, x2, Q2), other(id1, x1, Q2) * other(id2, x2, Q2)
    return new / old if old else new * math.inf


def weightxxQ(
    id1: int, id2: int, x1: float, x2: float, Q: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05
) -> float:
    """As `weightxxQ2`, with the scale as Q."""
    if basepdf._alphas_source is not newpdf._alphas_source and aschk >= 0:
        _check_couplings(Q * Q, basepdf, newpdf, aschk)
    base, other = basepdf.xfxQ, newpdf.xfxQ
    old, new = base(id1, x1, Q) * base(id2, x2, Q), other(id1, x1, Q) * other(id2, x2, Q)
    return new / old if old else new * math.inf

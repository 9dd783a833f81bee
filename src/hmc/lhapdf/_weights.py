"""The weights that turn an event made with one PDF into one made with another."""

# ruff: noqa: SLF001

from __future__ import annotations

import math

from hmc._errors import warn
from hmc.lhapdf._member import PDF


def _weight(partons: list[tuple[int, float]], q2: float, basepdf: PDF, newpdf: PDF, aschk: float) -> float:
    if aschk >= 0:
        base, new = basepdf.alphasQ2(q2), newpdf.alphasQ2(q2)
        if 2 * abs(base - new) > aschk * (base + new):
            warn(f"the two PDFs differ in αs by more than {aschk:.1%}, which their weight does not make up for")
    old, new = (math.prod(pdf.xfxQ2(pid, x, q2) for pid, x in partons) for pdf in (basepdf, newpdf))
    return new / old if old else new * math.inf


def weightxQ2(id: int, x: float, Q2: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05) -> float:
    """The new xf over the old. It warns if αs differs by more than `aschk`, unless that is negative.

    Parameters
    ----------
    id : int
        A PDG ID.
    x : float
        The momentum fraction.
    Q2 : float
        The squared scale in GeV².
    basepdf : PDF
        The member that the event was made with.
    newpdf : PDF
    aschk : float
        The relative difference in αs above which it warns.

    Returns
    -------
    float

    Examples
    --------
    >>> from hmc import lhapdf
    >>> old, new = lhapdf.mkPDF("demo/0"), lhapdf.mkPDF("demo/1")
    >>> round(lhapdf.weightxQ2(21, 0.1, 100.0, old, new), 3)
    0.991
    """
    return basepdf._weight(newpdf, id, x, None, x, Q2, aschk) or _weight([(id, x)], Q2, basepdf, newpdf, aschk)


def weightxQ(id: int, x: float, Q: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05) -> float:
    """As `weightxQ2`, with the scale as Q.

    Parameters
    ----------
    id : int
        A PDG ID.
    x : float
        The momentum fraction.
    Q : float
        The scale in GeV.
    basepdf : PDF
        The member that the event was made with.
    newpdf : PDF
    aschk : float
        The relative difference in αs above which it warns.

    Returns
    -------
    float

    Examples
    --------
    >>> from hmc import lhapdf
    >>> old, new = lhapdf.mkPDF("demo/0"), lhapdf.mkPDF("demo/1")
    >>> round(lhapdf.weightxQ(21, 0.1, 10.0, old, new), 3)
    0.991
    """
    return basepdf._weight(newpdf, id, x, None, x, Q * Q, aschk) or _weight([(id, x)], Q * Q, basepdf, newpdf, aschk)


def weightxxQ2(
    id1: int, id2: int, x1: float, x2: float, Q2: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05
) -> float:
    """The product of `weightxQ2` for two partons.

    Parameters
    ----------
    id1 : int
        The first parton's PDG ID.
    id2 : int
        The second's.
    x1 : float
        The first parton's momentum fraction.
    x2 : float
        The second's.
    Q2 : float
        The squared scale in GeV².
    basepdf : PDF
        The member that the event was made with.
    newpdf : PDF
    aschk : float
        The relative difference in αs above which it warns.

    Returns
    -------
    float

    Examples
    --------
    >>> from hmc import lhapdf
    >>> old, new = lhapdf.mkPDF("demo/0"), lhapdf.mkPDF("demo/1")
    >>> round(lhapdf.weightxxQ2(21, 2, 0.1, 0.01, 100.0, old, new), 3)
    0.991
    """
    quick = basepdf._weight(newpdf, id1, x1, id2, x2, Q2, aschk)
    return quick or _weight([(id1, x1), (id2, x2)], Q2, basepdf, newpdf, aschk)


def weightxxQ(
    id1: int, id2: int, x1: float, x2: float, Q: float, basepdf: PDF, newpdf: PDF, aschk: float = 0.05
) -> float:
    """As `weightxxQ2`, with the scale as Q.

    Parameters
    ----------
    id1 : int
        The first parton's PDG ID.
    id2 : int
        The second's.
    x1 : float
        The first parton's momentum fraction.
    x2 : float
        The second's.
    Q : float
        The scale in GeV.
    basepdf : PDF
        The member that the event was made with.
    newpdf : PDF
    aschk : float
        The relative difference in αs above which it warns.

    Returns
    -------
    float

    Examples
    --------
    >>> from hmc import lhapdf
    >>> old, new = lhapdf.mkPDF("demo/0"), lhapdf.mkPDF("demo/1")
    >>> round(lhapdf.weightxxQ(21, 2, 0.1, 0.01, 10.0, old, new), 3)
    0.991
    """
    quick = basepdf._weight(newpdf, id1, x1, id2, x2, Q * Q, aschk)
    return quick or _weight([(id1, x1), (id2, x2)], Q * Q, basepdf, newpdf, aschk)

"""Grid algebra: sums, products, means and other knots."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from hmc._errors import UsageError
from hmc._interface.load import SetLike, as_ensembles
from hmc._interface.pdfset import PDFSet, as_ensemble
from hmc._sets.algebra import power_product, weighted_sum
from hmc._sets.regrid import regridded
from hmc._sets.selection import mean_of_replicas

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def add(a: SetLike, b: SetLike, w1: float = 1.0, w2: float = 1.0) -> PDFSet:
    """w1·a + w2·b at every knot of every member.

    The operands are sets, members or paths, on the same knots. Flavours are matched by PDG ID. A
    single member goes with every member of the other operand.

    Parameters
    ----------
    a : set, member or path
    b : set, member or path
    w1 : float
    w2 : float

    Returns
    -------
    PDFSet

    Examples
    --------
    >>> import hmc
    >>> pdf = hmc.load("demo")
    >>> len(hmc.add(pdf, pdf[0], 1.0, -1.0))  # each member less the central one
    17
    """
    return PDFSet(weighted_sum(as_ensembles([a, b]), [w1, w2]))


def multiply(a: SetLike, b: SetLike, p1: float = 1.0, p2: float = 1.0) -> PDFSet:
    """a^p1 · b^p2 of the values xf, with operands as for `add`.

    Parameters
    ----------
    a : set, member or path
    b : set, member or path
    p1 : float
    p2 : float

    Returns
    -------
    PDFSet

    Examples
    --------
    >>> import hmc
    >>> pdf = hmc.load("demo")
    >>> len(hmc.multiply(pdf, pdf[0], 1.0, 1.0))
    17
    """
    return PDFSet(power_product(as_ensembles([a, b]), [p1, p2]))


def average(sets: Iterable[SetLike] | SetLike) -> PDFSet:
    """The mean of several operands as for `add`. Of one replica set, the mean of its replicas.

    Parameters
    ----------
    sets : list of sets, members or paths, or one replica set

    Returns
    -------
    PDFSet

    Examples
    --------
    >>> import hmc
    >>> pdf = hmc.load("demo")
    >>> len(hmc.average([pdf[1], pdf[2]]))
    1
    """
    operands = as_ensembles(sets)
    first = operands[0]
    if len(operands) > 1 or first.size == 1:
        return PDFSet(weighted_sum(operands, [1 / len(operands)] * len(operands)))
    if first.scheme.core != "replicas":
        raise UsageError(f"{first.name} is a Hessian set, whose members have no meaningful average; give several sets")
    return PDFSet(mean_of_replicas(first))


def regrid(
    pdf: SetLike,
    x: ArrayLike | None = None,
    Q: ArrayLike | None = None,
    *,
    like: SetLike | None = None,
    extrapolate: bool = False,
) -> PDFSet:
    """Interpolate every member onto other knots.

    Parameters
    ----------
    pdf : set, or a name or path for `load`
    x, Q : arrays, optional
        The new knots; one that is left out stays. The set's thresholds are added to Q.
    like : set, optional
        Take exactly this set's knots and thresholds instead, as `add` and `multiply` need.
    extrapolate : bool
        Allow knots outside the set's range.

    Returns
    -------
    PDFSet

    Examples
    --------
    >>> import numpy as np
    >>> import hmc
    >>> len(hmc.regrid("demo", x=np.geomspace(1e-5, 1, 30)))
    17
    """
    source = as_ensemble(pdf)
    return PDFSet(regridded(source, x, Q, None if like is None else as_ensemble(like), extrapolate))

"""Arithmetic operators for sets and members."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hmc._ensembles.pdfset import PDFSet


def _apply(name: str, *arguments: Any) -> PDFSet:
    from hmc._ensembles import algebra

    return getattr(algebra, name)(*arguments)


class Operators:
    """``a + b``, ``a - b``, ``a * b`` and ``a / b`` knot by knot; ``2 * a``, ``a / 2``, ``-a`` and ``a ** 2``."""

    __array_ufunc__ = None  # so that a NumPy number on the left defers to us

    def __add__(self, other: Operators) -> PDFSet:
        return _apply("add", self, other) if isinstance(other, Operators) else NotImplemented

    def __sub__(self, other: Operators) -> PDFSet:
        return _apply("add", self, other, 1, -1) if isinstance(other, Operators) else NotImplemented

    def __mul__(self, other: Operators | float) -> PDFSet:
        if isinstance(other, Real):
            return _apply("weighted_sum", [self], [other])
        return _apply("multiply", self, other) if isinstance(other, Operators) else NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, other: Operators | float) -> PDFSet:
        if isinstance(other, Real):
            return self * (1 / float(other))
        return _apply("multiply", self, other, 1, -1) if isinstance(other, Operators) else NotImplemented

    def __neg__(self) -> PDFSet:
        return self * -1

    def __pow__(self, power: float) -> PDFSet:
        return _apply("power_product", [self], [power]) if isinstance(power, Real) else NotImplemented

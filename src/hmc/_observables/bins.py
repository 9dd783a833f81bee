"""Whether two lists of bins are the same."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from hmc._formats.measurements.theory_tables import BinAxis
from hmc._kernels.arrays import Array, Mask


def plain_name(name: str) -> str:
    """A variable's name in letters and digits: ``Q2`` for ``Q**2 [GEV**2]``, and ``eta`` for ``$|\\eta|$``."""
    without_unit = re.sub(r"\[[^]]*\]|\s\([^)]*\)", " ", unicodedata.normalize("NFKC", name))
    return re.sub(r"\s+", "_", re.sub(r"[^\w\s]", "", without_unit).strip())


def _close(a: Array, b: Array) -> Mask:
    """Equal to the three or four digits that tables give."""
    return np.isclose(a, b, 5e-3, 0)


def _agree(one: BinAxis, other: BinAxis) -> Mask:
    """The bins that have the same limits, or where one side gives only a point, which lies in the other's bin."""
    same = _close(one.low, other.low) & _close(one.high, other.high)
    for point, span in ((one, other), (other, one)):
        if (point.low == point.high).all():
            same |= (span.low <= point.low) & (point.low <= span.high)
    return same


def first_difference(one: BinAxis, other: BinAxis) -> str | None:
    """A description of the first bin that differs, if one does."""
    same = _agree(one, other)
    if same.all():
        return None
    index = int(same.argmin())
    return f"bin {index} is {one.spelt(index)} in one, and {other.spelt(index)} in the other"


def _is_counter(axis: BinAxis) -> bool:
    """Whether the limits only number the bins, as in a grid of total cross sections or of scattered points."""
    return bool(((axis.high - axis.low == 1) & (axis.low % 1 == 0)).all())


def _same_variable(one: BinAxis, other: BinAxis) -> bool:
    """Whether two axes that differ were evidently meant to be the same."""
    if plain_name(one.name).lower() == plain_name(other.name).lower() != "":
        return True
    reordered = _close(np.sort(one.low), np.sort(other.low)).all()
    return bool(reordered or (len(one.low) > 3 and _agree(one, other).mean() > 0.5))


def mismatch(theory: Sequence[BinAxis], data: Sequence[BinAxis]) -> tuple[BinAxis, str] | None:
    """A variable of the data whose bins are not the theory's, and how. Either side may lack variables."""
    unmatched = [axis for axis in theory if not any(_agree(axis, own).all() for own in data)]
    spare = [own for own in data if not any(_agree(axis, own).all() for axis in theory)]
    pairs = [(axis, own) for axis in unmatched for own in spare if _same_variable(axis, own)]
    if len(unmatched) == len(theory):  # nothing agrees, although both sides have ranges
        ranges = [[one for one in axes if (one.low < one.high).all()] for axes in (unmatched, spare)]
        pairs += [(axis, own) for axis in ranges[0] for own in ranges[1] if not _is_counter(axis)]
    for axis, own in pairs:
        index = int(_agree(axis, own).argmin())
        return own, f"point {index} has {own.name} = {own.spelt(index)}, but the theory has {axis.spelt(index)}"
    return None

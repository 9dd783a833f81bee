"""A set on other knots."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from hmc._ensembles.gridset import derived_info, derived_set
from hmc._ensembles.load import SetLike, as_set
from hmc._ensembles.pdfset import PDFSet
from hmc._errors import UsageError, option, warn
from hmc._files import limits
from hmc._files.grid import ROUNDING, Grid, Layout, Subgrid
from hmc._kernels.arrays import Array
from hmc._sets.evaluate import extrapolator
from hmc._sets.resample import distinct, on_shared_x, resample
from hmc._support import as_array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def thresholds(layout: Layout) -> list[float]:
    return [float(sub.q[0]) for sub, _ in layout.patches[1:]]


def between(knots: Array, low: float, high: float) -> Array:
    """The two ends, and the knots that lie clearly between them."""
    return np.concatenate([[low], knots[(knots > low * (1 + ROUNDING)) & (knots < high * (1 - ROUNDING))], [high]])


def split_at(q: Array, cuts: Iterable[float]) -> list[Array]:
    """The Q knots of the subgrids between these thresholds."""
    edges = between(distinct(np.array([q[0], *cuts])), q[0], q[-1])
    pieces = [between(q, low, high) for low, high in itertools.pairwise(edges)]
    # With only two Q knots, LHAPDF would fall back to linear interpolation in x too.
    return [
        np.insert(p, 1, float(f"{math.sqrt(p[0] * p[1]):.8e}")) if len(p) == 2 < len(pieces) + 1 else p for p in pieces
    ]


def _knot_list(name: str, values: ArrayLike, least: int) -> Array:
    knots = as_array(name, values).ravel()
    if not knots.size or knots.min() <= 0 or len(distinct(knots)) < least:
        raise UsageError(f"{name} needs at least {least} different values, all positive")
    if name == "x" and knots.max() > 1 + ROUNDING:
        raise UsageError(f"x cannot be above 1, but reaches {knots.max():g}")
    return distinct(knots)


def _target(own: Layout, name: str, x: ArrayLike | None, q: ArrayLike | None, like: SetLike | None) -> Layout:
    if (like is None) == (x is None and q is None):
        raise UsageError("give the new knots either as lists of x and Q, or as another set's")
    if like is not None:
        other = as_set(like)
        layout = Layout(own.pids, other._layout.subgrids)
        kept = np.array([*thresholds(layout), *layout.q_range])
        for cut in thresholds(own):
            if layout.q_range[0] < cut < layout.q_range[1] and abs(kept / cut - 1).min() > ROUNDING:
                warn(
                    f"{other.name} has no threshold at Q = {cut:g} GeV, so that of {name} is smoothed over; "
                    "lists of x and Q keep it"
                )
        return layout
    x_knots = on_shared_x(own).subgrids[0].x if x is None else _knot_list("x", x, 4)
    pieces = [sub.q for sub in own.subgrids] if q is None else split_at(_knot_list("Q", q, 2), thresholds(own))
    return Layout(own.pids, (Subgrid(x_knots, piece) for piece in pieces))


def _read(pdf: PDFSet, layout: Layout, index: int, room: Array | None) -> Grid:
    grid = pdf._grid(index)
    return Grid(layout, resample(grid, layout, pdf._engine, mode=extrapolator(grid.header, pdf._info)), grid.header)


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
    x, Q : arrays, optional
        The new knots; one that is left out stays. The set's thresholds are added to Q.
    like : set, optional
        Take exactly this set's knots and thresholds instead, as `add` and `multiply` need.
    extrapolate : bool
        Allow knots outside the set's range.
    """
    source = as_set(pdf)
    own = source._layout
    layout = _target(own, source.name, x, Q, like)
    if layout.size > limits.VALUES_PER_MEMBER:
        raise UsageError(f"{layout.size:,} values a member are past the limit of {limits.VALUES_PER_MEMBER:,}")
    for axis, old, new in (("x", own.x_range, layout.x_range), ("Q", own.q_range, layout.q_range)):
        if not extrapolate and (new[0] < old[0] * (1 - ROUNDING) or new[1] > old[1] * (1 + ROUNDING)):
            raise UsageError(
                f"the new {axis} knots run from {new[0]:g} to {new[1]:g}, but {source.name} only from "
                f"{old[0]:g} to {old[1]:g}; {option('extrapolate')} allows that"
            )
    info = derived_info(source._info, f"{source.info.get('SetDesc', source.name)} (on other knots)", {})
    return derived_set(source.name, info, len(source), [source], functools.partial(_read, source, layout))

"""A set on other knots."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError, option, warn
from hmc._formats import limits
from hmc._grids.evaluate import extrapolator
from hmc._grids.knots import split_at, thresholds
from hmc._grids.layout import ROUNDING, Grid, Layout, Subgrid
from hmc._grids.resample import distinct, on_shared_x, resample
from hmc._kernels.arrays import Array
from hmc._sets.derived import derived_info
from hmc._sets.ensemble import Ensemble
from hmc._sets.gridset import computed_set

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def _knot_list(name: str, values: ArrayLike, least: int) -> Array:
    knots = as_array(name, values).ravel()
    if not knots.size or knots.min() <= 0 or len(distinct(knots)) < least:
        raise UsageError(f"{name} needs at least {least} different values, all positive")
    if name == "x" and knots.max() > 1 + ROUNDING:
        raise UsageError(f"x cannot be above 1, but reaches {knots.max():g}")
    return distinct(knots)


def _target(own: Layout, name: str, x: ArrayLike | None, q: ArrayLike | None, like: Ensemble | None) -> Layout:
    if (like is None) == (x is None and q is None):
        raise UsageError("give the new knots either as lists of x and Q, or as another set's")
    if like is not None:
        layout = Layout(own.pids, like.layout.subgrids)
        kept = np.array([*thresholds(layout), *layout.q_range])
        for cut in thresholds(own):
            if layout.q_range[0] < cut < layout.q_range[1] and abs(kept / cut - 1).min() > ROUNDING:
                warn(
                    f"{like.name} has no threshold at Q = {cut:g} GeV, so that of {name} is smoothed over; "
                    "lists of x and Q keep it"
                )
        return layout
    x_knots = on_shared_x(own).subgrids[0].x if x is None else _knot_list("x", x, 4)
    pieces = [sub.q for sub in own.subgrids] if q is None else split_at(_knot_list("Q", q, 2), thresholds(own))
    return Layout(own.pids, (Subgrid(x_knots, piece) for piece in pieces))


def _read(pdf: Ensemble, layout: Layout, index: int, buffer: Array | None) -> Grid:
    grid = pdf.grid(index)
    values = resample(grid, pdf.info, layout, pdf.engine, mode=extrapolator(grid.header, pdf.info))
    return Grid(layout, values, grid.header)


def regridded(
    source: Ensemble, x: ArrayLike | None, q: ArrayLike | None, like: Ensemble | None, extrapolate: bool
) -> Ensemble:
    """Every member on new knots. It is not a derived set, because extrapolation is not linear."""
    own = source.layout
    layout = _target(own, source.name, x, q, like)
    if layout.size > limits.VALUES_PER_MEMBER:
        raise UsageError(f"{layout.size:,} values a member are past the limit of {limits.VALUES_PER_MEMBER:,}")
    for axis, old, new in (("x", own.x_range, layout.x_range), ("Q", own.q_range, layout.q_range)):
        if not extrapolate and (new[0] < old[0] * (1 - ROUNDING) or new[1] > old[1] * (1 + ROUNDING)):
            raise UsageError(
                f"the new {axis} knots run from {new[0]:g} to {new[1]:g}, but {source.name} only from "
                f"{old[0]:g} to {old[1]:g}; {option('extrapolate')} allows that"
            )
    info = derived_info(source.info, f"{source.info.get('SetDesc', source.name)} (on other knots)", {})
    return computed_set(source.name, info, source.size, [source], functools.partial(_read, source, layout))

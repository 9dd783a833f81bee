"""One member's values on other knots."""

from __future__ import annotations

import numpy as np

from hmc._formats.metadata import Metadata
from hmc._grids.conventions import NO_FLOOR
from hmc._grids.evaluate import evaluate, extrapolator, from_table
from hmc._grids.layout import ROUNDING, Grid, Layout, Subgrid, same_values
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine


def _snap(knots: Array, marks: list[float]) -> Array:
    """Move knots onto the edges and thresholds that they miss only by their printed digits."""
    for mark in marks:
        knots = np.where(abs(knots - mark) <= ROUNDING * mark, mark, knots)
    return knots


def knot_points(own: Layout, layout: Layout) -> tuple[Array, Array]:
    """The x and Q² at which to interpolate a grid on `own`, for each row of another layout."""
    edges = [float(q) for sub in own.subgrids for q in (sub.q[-1], sub.q[0])]
    x, q2 = _snap(layout.knots[0], list(own.x_range)), _snap(layout.knots[1], edges) ** 2
    for sub, rows in layout.spans():  # a subgrid's last knot belongs below a threshold there
        last = slice(rows.start + len(sub.q) - 1, rows.stop, len(sub.q))
        q2[last] = np.nextafter(q2[last], 0)
    return x, q2


def resample(
    grid: Grid, info: Metadata, layout: Layout, engine: Engine, floor: float = NO_FLOOR, mode: str = "continuation"
) -> Array:
    """The values (rows, flavours) on a layout. Flavours are matched by ID, and absent ones are zero."""
    own = grid.layout
    if own is layout and floor == NO_FLOOR:
        return grid.values
    if own.same_knots(layout):
        values = grid.values if floor == NO_FLOOR else np.maximum(grid.values, floor)
    else:
        extrapolator(grid.header, info)  # refuses a member that asks for another interpolation
        x, q2 = knot_points(own, layout)
        out = np.empty((len(own.pids), layout.rows))
        evaluate(own, from_table(own, grid.values, engine), x, q2, mode, floor, out)
        values = np.ascontiguousarray(out.T)
    return Grid(Layout(own.pids, layout.subgrids), values, grid.header).with_flavors(layout.pids)


def distinct(knots: Array) -> Array:
    """Sorted, with one of any that differ only by rounding."""
    knots = np.sort(knots)
    return knots[np.concatenate([[True], knots[1:] > knots[:-1] * (1 + ROUNDING)])]


def on_shared_x(layout: Layout) -> Layout:
    """The layout with the same x knots in every subgrid, which LHAPDF requires."""
    x = layout.subgrids[0].x
    if all(np.array_equal(sub.x, x) for sub in layout.subgrids):
        return layout
    if not all(same_values(sub.x, x) for sub in layout.subgrids):
        x = distinct(np.concatenate([sub.x for sub in layout.subgrids]))
        x = x[x <= layout.x_range[1]]
    return Layout(layout.pids, (Subgrid(x, sub.q) for sub in layout.subgrids))

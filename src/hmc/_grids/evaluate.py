"""Values at any x and Q: interpolation inside the grid, and LHAPDF's continuation outside it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hmc._errors import InputError, UsageError
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import NO_FLOOR, setting
from hmc._grids.layout import Layout
from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._progress import tracked

EDGE = 1e-12
"""A point that misses the grid by this, relatively, is a rounding error and counts as inside."""

Inside = Callable[[Array, Array, float, Array], None]
"""Given x and Q² on the grid and a floor, fills an array (columns, points)."""


def extrapolator(header: Metadata, info: Metadata) -> str:
    """The member's Extrapolator, after checking that hmc interpolates as the member asks."""
    source = setting("Interpolator", header, info)
    if str(source.get("Interpolator") or "logcubic").lower() not in ("logcubic", "logbicubic"):
        raise InputError(
            f"{source.where('Interpolator')}: Interpolator is {source['Interpolator']!r}; hmc has logcubic only"
        )
    return str(setting("Extrapolator", header, info).get("Extrapolator") or "continuation").lower()


def from_table(layout: Layout, table: Array, engine: Engine) -> Inside:
    """Interpolate a table (the layout's rows, columns)."""
    return lambda x, q2, floor, out: engine.kernels.interpolate(layout.mesh, table, x, q2, floor, out, engine.threads)


def from_rows(layout: Layout, fetch: Callable[[Indices], Array], engine: Engine) -> Inside:
    """Interpolate values that are costly to get: `fetch` gives (columns, rows) for just the rows in use."""

    def inside(x: Array, q2: Array, floor: float, out: Array) -> None:
        step = len(x) if layout.rows * len(out) <= 2**24 else max(1, 2**20 // len(out))  # bounds the table's size
        for start in tracked(range(0, len(x), step), "batches") if step < len(x) else [0]:
            chunk = slice(start, start + step)
            used = np.zeros(layout.rows, np.uint8)
            engine.kernels.mark_rows(layout.mesh, x[chunk], q2[chunk], used)
            rows = np.flatnonzero(used.view(bool))
            table, places = np.ascontiguousarray(fetch(rows).T), np.zeros(layout.rows, np.int64)
            places[rows] = np.arange(len(rows))
            in_order = len(layout.patches) == len(layout.subgrids)  # then the mesh's rows are the layout's
            mesh = layout.mesh._replace(rows=places if in_order else places[layout.mesh.rows], height=len(table))
            part = out if step >= len(x) else np.empty((len(out), len(x[chunk])))
            engine.kernels.interpolate(mesh, table, x[chunk], q2[chunk], floor, part, engine.threads)
            if part is not out:
                out[:, chunk] = part

    return inside


def _line(at: Array, edge: Array | float, inner: Array | float, f_edge: Array, f_inner: Array) -> Array:
    """Continue straight in the logarithm of the variable: ln f where f is safely positive, and otherwise f."""
    t = np.log(at / edge) / np.log(inner / edge)
    safe = (f_edge > 1e-3) & (f_inner > 1e-3)
    with np.errstate(over="ignore"):
        power = f_edge * (np.where(safe, f_inner, 1.0) / np.where(safe, f_edge, 1.0)) ** t
    return np.where(safe, power, f_edge + t * (f_inner - f_edge))


class _Continuation:
    """The MSTW extrapolation (arXiv:0901.0002), in three nested steps: large Q, small x, small Q."""

    def __init__(self, layout: Layout, inside: Inside, columns: int) -> None:
        self.layout, self.inside, self.columns = layout, inside, columns
        self.q2_min, self.q2_max = (q * q for q in layout.q_range)

    def x_knot(self, index: int, q2: Array) -> Array:
        """That x knot of the subgrid which serves each Q²."""
        patch = np.maximum(np.searchsorted(self.layout.mesh.lowest_q2, q2, "right") - 1, 0)
        return np.array([sub.x.take(index, mode="wrap") for sub, _ in self.layout.patches])[patch]

    def on_grid(self, x: Array, q2: Array, floor: float = NO_FLOOR) -> Array:
        values = np.empty((self.columns, len(x)))
        self.inside(x, q2, floor, values)
        return values

    def to_large_q(self, x: Array, q2: Array) -> Array:
        f = self.on_grid(x, q2)
        high = q2 > self.q2_max * (1 + EDGE)
        if high.any():
            inner = float(self.layout.subgrids[-1].q[-2]) ** 2
            f[:, high] = _line(
                q2[high], self.q2_max, inner, f[:, high], self.on_grid(x[high], np.full(high.sum(), inner))
            )
        return f

    def to_small_x(self, x: Array, q2: Array) -> Array:
        f = self.to_large_q(x, q2)
        edge = self.x_knot(0, q2)
        low = x < edge * (1 - EDGE)
        if low.any():
            inner = self.x_knot(1, q2[low])
            f[:, low] = _line(x[low], edge[low], inner, f[:, low], self.to_large_q(inner, q2[low]))
        return f

    def to_small_q(self, x: Array, q2: Array) -> Array:
        f = self.to_small_x(x, np.maximum(q2, self.q2_min))
        low = q2 < self.q2_min * (1 - EDGE)
        if low.any():
            # f falls as a power of Q², which moves from its value at the edge to 1 as Q² goes to zero.
            edge, above = f[:, low], self.to_small_x(x[low], np.full(low.sum(), 1.01 * self.q2_min))
            sizeable = abs(edge) >= 1e-5
            power = np.where(sizeable, np.maximum(-2.5, (above - edge) / np.where(sizeable, edge, 1.0) / 0.01), 1.0)
            ratio = q2[low] / self.q2_min
            f[:, low] = edge * ratio ** (power * ratio + 1 - ratio)
        return f


def covers(layout: Layout, x_low: float, x_high: float, q2_low: float, q2_high: float) -> bool:
    (x_min, x_max), (q_min, q_max) = layout.x_range, layout.q_range
    return (
        x_min * (1 - EDGE) <= x_low
        and x_high <= x_max * (1 + EDGE)
        and q_min * q_min * (1 - EDGE) <= q2_low
        and q2_high <= q_max * q_max * (1 + EDGE)
    )


def evaluate(layout: Layout, inside: Inside, x: Array, q2: Array, mode: str, floor: float, out: Array) -> None:
    """Fill `out` (columns, points). `mode` is an Extrapolator. The floor is applied last."""
    if covers(layout, x.min(), x.max(), q2.min(), q2.max()):
        inside(x, q2, floor, out)
        return
    steps = _Continuation(layout, inside, len(out))
    beyond = x > steps.x_knot(-1, q2) * (1 + EDGE)
    off_q = (q2 < steps.q2_min * (1 - EDGE)) | (q2 > steps.q2_max * (1 + EDGE))
    outside = beyond | off_q | (x < steps.x_knot(0, q2) * (1 - EDGE))
    if mode == "nearest" or not outside.any():
        inside(x, q2, floor, out)
        return
    thin = min(min(len(sub.x), len(sub.q)) for sub in layout.subgrids) < 2
    if mode != "continuation" or beyond.any() or thin:
        point = (beyond if beyond.any() else outside).argmax()
        (x_min, x_max), (q_min, q_max) = layout.x_range, layout.q_range
        unknown = "" if mode in ("error", "continuation") else f", and hmc has no Extrapolator {mode!r}"
        raise UsageError(
            f"x = {x[point]:g}, Q = {q2[point] ** 0.5:g} GeV is outside the grid "
            f"(x from {x_min:g} to {x_max:g}, Q from {q_min:g} to {q_max:g} GeV){unknown}"
        )
    inside(x, q2, floor, out)
    out[:, outside] = np.maximum(steps.to_small_q(x[outside], q2[outside]), floor)

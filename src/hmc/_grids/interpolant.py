"""One member as a function of x and Q."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._formats.metadata import Metadata
from hmc._grids import alphas
from hmc._grids.conventions import floor_of, setting
from hmc._grids.evaluate import Inside, evaluate, extrapolator, from_rows, from_table
from hmc._grids.layout import Grid, Layout
from hmc._grids.points import points_of, signed_square
from hmc._kernels.arrays import Array, Fallback, Indices
from hmc._kernels.engine import Engine
from hmc._lazy import lazy

_CALL_IN_KNOTS = 6000
"""The values of a whole grid that take as long to compute as a call for a few knots takes."""


class Interpolant:
    """A member's grid, under the rules of its header and its set's ``.info``."""

    def __init__(self, grid: Grid, info: Metadata, engine: Engine) -> None:
        self.grid, self.layout, self.header, self.info, self.engine = grid, grid.layout, grid.header, info, engine

    def with_header(self, header: Metadata) -> Interpolant:
        """The same values under other rules."""
        return Interpolant(self.grid._replace(header=header), self.info, self.engine)

    def is_seldom_asked(self) -> bool:
        """Whether `point_values` would first have to compute a grid that is not yet worth it."""
        return False

    def _inside(self, column: int, points: int) -> Inside:
        return from_table(self.layout, self.grid.values[:, column : column + 1], self.engine)

    @lazy
    def _rules(self) -> tuple[str, float]:
        return extrapolator(self.header, self.info), floor_of(self.header, self.info)

    @lazy
    def coupling(self) -> alphas.Coupling:
        """The member's αs."""
        return alphas.Coupling.of(*alphas.read_table(self.header, self.info))

    def evaluate(self, pid: int, x: Array, q2: Array, out: Array, extrapolate: bool = True) -> None:
        """Fill `out` (1, points) with one flavour's xf."""
        column = self.layout.column(pid)
        if column is None:
            out[:] = 0
            return
        mode, floor = self._rules
        evaluate(self.layout, self._inside(column, len(x)), x, q2, mode if extrapolate else "error", floor, out)

    def xf(self, squared: bool, pid: Any, x: Any, scale: Any) -> Any:
        """For the user's arguments, broadcast: a number or an array. The scale is Q, or Q² if `squared`."""
        points = points_of(pid, x, scale if squared else signed_square(scale))
        out = np.empty((1, *points.shape))
        points.fill(self.evaluate, out)
        return out[0] if points.shape else float(out[0])

    def alphas(self, squared: bool, scale: Any) -> Any:
        """Likewise for αs."""
        q2 = as_array("Q", scale) if squared else signed_square(scale)
        values = self.coupling.at(np.ravel(q2), self.engine).reshape(np.shape(q2))
        return values if values.ndim else float(values)

    def number(self, key: str, owner: str) -> float:
        """An entry that must be there, from the header or else the set."""
        value = setting(key, self.header, self.info).number(key)
        if value is None:
            raise UsageError(f"{owner} has no {key}")
        return value

    def point_values(self, fallback: Fallback, as_lhapdf: bool = False) -> Any:
        """An object whose ``xfxQ`` and ``xfxQ2`` take plain numbers at the kernels' speed."""
        (x_min, x_max), (q_min, q_max), layout = self.layout.x_range, self.layout.q_range, self.layout
        table, limits = np.ascontiguousarray(self.grid.values), (x_min, x_max, q_min * q_min, q_max * q_max)
        (mode, floor), kind = self._rules, self.engine.kernels.PointValues
        continues = mode == "continuation" and min(len(sub.q) for sub in layout.subgrids) > 1
        return kind(layout.mesh, table, layout.pids, floor, limits, continues, as_lhapdf, fallback)

    def point_coupling(self, fallback: Fallback) -> Any:
        """Likewise for ``alphasQ`` and ``alphasQ2``."""
        return self.engine.kernels.PointCoupling(self.coupling.layout.mesh, self.coupling.table, fallback)


class LazyInterpolant(Interpolant):
    """A member that computes only the knots around the points that it is asked for, until its whole grid is cheaper.

    `at` gives its values at rising flat indices of the layout, with the bits that they have in the `whole`.
    """

    def __init__(
        self,
        layout: Layout,
        header: Metadata,
        at: Callable[[Indices], Array],
        whole: Callable[[], Grid],
        info: Metadata,
        engine: Engine,
    ) -> None:
        self.layout, self.header, self.info, self.engine = layout, header, info, engine
        self._at, self._whole, self._knots_left = at, whole, layout.size

    def with_header(self, header: Metadata) -> Interpolant:
        return LazyInterpolant(self.layout, header, self._at, self._whole, self.info, self.engine)

    @lazy
    def grid(self) -> Grid:
        self._knots_left = 0
        return self._whole()._replace(header=self.header)

    def is_seldom_asked(self) -> bool:
        return self._knots_left > _CALL_IN_KNOTS

    def _inside(self, column: int, points: int) -> Inside:
        self._knots_left -= _CALL_IN_KNOTS + 64 * points
        if self._knots_left < 0:
            return super()._inside(column, points)
        return from_rows(self.layout, lambda rows: self._at(rows * len(self.layout.pids) + column)[None], self.engine)

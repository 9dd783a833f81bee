"""One member as a function of x and Q."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hmc._formats.metadata import Metadata
from hmc._grids import alphas
from hmc._grids.conventions import floor_of
from hmc._grids.evaluate import covers, evaluate, extrapolator, from_table
from hmc._grids.layout import Grid
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._lazy import lazy


class Interpolant:
    """A member's grid, under the rules of its header and its set's ``.info``."""

    def __init__(self, grid: Grid, info: Metadata, engine: Engine) -> None:
        self.grid, self.layout, self.info, self.engine = grid, grid.layout, info, engine

    @lazy
    def _rules(self) -> tuple[str, float]:
        return extrapolator(self.grid.header, self.info), floor_of(self.grid.header, self.info)

    @lazy
    def coupling(self) -> alphas.Coupling:
        """The member's αs."""
        return alphas.Coupling.of(*alphas.read_table(self.grid.header, self.info))

    def evaluate(self, pid: int, x: Array, q2: Array, out: Array, extrapolate: bool = True) -> None:
        """Fill `out` (1, points) with one flavour's xf."""
        column = self.layout.column(pid)
        if column is None:
            out[:] = 0
            return
        inside = from_table(self.layout, self.grid.values[:, column : column + 1], self.engine)
        mode, floor = self._rules
        evaluate(self.layout, inside, x, q2, mode if extrapolate else "error", floor, out)

    def value(self, pid: int, x: float, q2: float) -> float:
        """xf at one point."""
        column = self.layout.column(pid)
        if covers(self.layout, x, x, q2, q2):
            return 0.0 if column is None else self._at_point(x, q2)[column]
        out = np.empty((1, 1))
        self.evaluate(pid, np.array([x], float), np.array([q2], float), out)
        return out.item()

    @lazy
    def _at_point(self) -> Callable[[float, float], list[float]]:
        """All flavours at one point inside the grid: a short cut for programs that call in a loop."""
        kernels, (layout, values, _), floor = self.engine.kernels, self.grid, self._rules[1]

        def at_point(x: float, q2: float) -> list[float]:
            out = np.empty((len(layout.pids), 1))
            kernels.interpolate(layout.mesh, values, np.array([x], float), np.array([q2], float), floor, out, 1)
            return out.ravel().tolist()

        return at_point

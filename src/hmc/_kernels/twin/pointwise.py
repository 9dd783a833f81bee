"""One member at one point, for programs that call in a loop. Any other call goes to a fallback."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hmc._kernels.arrays import Array, Fallback, Mesh
from hmc._kernels.twin.interpolate import interpolate


def _plain(value: object) -> float:
    return float(value) if isinstance(value, float) or (type(value) is int and abs(value) < 2**63) else math.nan


def _at(mesh: Mesh, table: Array, x: float, q2: float, floor: float) -> list[float]:
    out = np.empty((table.shape[1], 1))
    interpolate(mesh, table, np.array([x]), np.array([q2]), floor, out, 1)
    return out.ravel().tolist()


class PointValues:
    """xf for (pid, x, Q), and a dict of it by flavour for (x, Q), within limits (low x, high x, low Q², high Q²).

    The compiled class also takes points off the grid if the member `continues` there, and `as_lhapdf` sequences.
    """

    def __init__(
        self,
        mesh: Mesh,
        table: Array,
        pids: Sequence[int],
        floor: float,
        limits: Sequence[float],
        continues: bool,
        as_lhapdf: bool,
        fallback: Fallback,
    ) -> None:
        self._mesh, self._table, self._pids, self._floor = mesh, table, pids, floor
        self._limits, self._fallback = limits, fallback

    def _call(self, squared: bool, *arguments: Any) -> Any:
        if len(arguments) in (2, 3):
            (x, scale), (x_low, x_high, q2_low, q2_high) = map(_plain, arguments[-2:]), self._limits
            q2 = scale if squared else scale * abs(scale)
            if x_low <= x <= x_high and q2_low <= q2 <= q2_high:
                values = dict(sorted(zip(self._pids, _at(self._mesh, self._table, x, q2, self._floor), strict=True)))
                if len(arguments) == 2:
                    return values
                if _plain(arguments[0]) in range(-32, 32):
                    return values.get(arguments[0] or 21, 0.0)
        return self._fallback(squared, *arguments)

    def xfxQ2(self, *arguments: Any) -> Any:
        return self._call(True, *arguments)

    def xfxQ(self, *arguments: Any) -> Any:
        return self._call(False, *arguments)


class PointCoupling:
    """αs from a table (Q knots, 1), at or above its first knot."""

    def __init__(self, mesh: Mesh, table: Array, fallback: Fallback) -> None:
        self._mesh, self._table, self._fallback = mesh, table, fallback

    def _call(self, squared: bool, given: Any) -> Any:
        scale = _plain(given)
        q2 = scale if squared else scale * abs(scale)
        if self._mesh.lowest_q2[0] <= q2 < math.inf:
            return _at(self._mesh, self._table, 1.0, q2, -math.inf)[0]
        return self._fallback(squared, given)

    def alphasQ2(self, Q2: Any) -> Any:
        return self._call(True, Q2)

    def alphasQ(self, Q: Any) -> Any:
        return self._call(False, Q)

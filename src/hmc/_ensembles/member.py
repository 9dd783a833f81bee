"""One member, with the calls of an LHAPDF ``PDF``."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hmc._ensembles.operators import Operators
from hmc._errors import UsageError
from hmc._files.grid import Grid
from hmc._kernels.arrays import Array
from hmc._sets import alphas
from hmc._sets.conventions import floor_of, setting
from hmc._sets.evaluate import covers, evaluate, extrapolator, from_table
from hmc._sets.flavors import QUARK_NAMES
from hmc._support import as_array, lazy

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from hmc._ensembles.pdfset import PDFSet


class Points(NamedTuple):
    """Flavours, x and Q², broadcast and flattened."""

    pids: Array
    x: Array
    q2: Array
    shape: tuple[int, ...]

    def fill(self, evaluate_flavor: Callable[[int, Array, Array, Array], None], out: Array) -> None:
        """Fill `out` (members, *shape), one flavour at a time."""
        table = out.reshape(len(out), len(self.x))
        if self.pids.size == 1 and table.size:
            evaluate_flavor(int(self.pids.item()), self.x, self.q2, table)
        elif table.size:
            pids = np.broadcast_to(self.pids, self.shape).ravel()
            for pid in set(pids.tolist()):
                chosen = pids == pid
                part = np.empty((len(out), chosen.sum()))
                evaluate_flavor(int(pid), self.x[chosen], self.q2[chosen], part)
                table[:, chosen] = part


def points_of(pid: ArrayLike, x: ArrayLike, q2: ArrayLike) -> Points:
    arrays = as_array("pid", pid), as_array("x", x), as_array("Q", q2)
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        raise UsageError(f"pid, x and Q do not broadcast: their shapes are {[a.shape for a in arrays]}") from None
    if (arrays[0] % 1).any():
        raise UsageError("pid must be a whole PDG ID")
    if arrays[1].min(initial=1) <= 0 or arrays[2].min(initial=1) < 0:
        raise UsageError("x must be positive, and Q not negative")
    flat_x, flat_q2 = (np.ascontiguousarray(np.broadcast_to(array, shape).ravel()) for array in arrays[1:])
    return Points(arrays[0], flat_x, flat_q2, shape)


class Member(Operators):
    """``pdf[k]``: one member of a set, which stands in for an LHAPDF ``PDF`` object.

    Attributes
    ----------
    memberID : int
    """

    def __init__(self, pdf: PDFSet, index: int) -> None:
        self._pdf, self.memberID = pdf, index

    def __reduce__(self) -> tuple[Any, ...]:
        return Member, (self._pdf, self.memberID)

    def __repr__(self) -> str:
        return f"<hmc member {self.memberID} of {self._pdf.name}>"

    @lazy
    def _grid(self) -> Grid:
        return self._pdf._grid(self.memberID)

    @lazy
    def _rules(self) -> tuple[str, float]:
        return extrapolator(self._grid.header, self._pdf._info), floor_of(self._grid.header, self._pdf._info)

    @lazy
    def _coupling(self) -> alphas.Coupling:
        return alphas.Coupling.of(*alphas.read_table(self._grid.header, self._pdf._info))

    def _evaluate(self, pid: int, x: Array, q2: Array, out: Array) -> None:
        layout, column = self._grid.layout, self._grid.layout.column(pid)
        if column is None:
            out[:] = 0
        else:
            inside = from_table(layout, self._grid.values[:, column : column + 1], self._pdf._engine)
            evaluate(layout, inside, x, q2, *self._rules, out)

    @lazy
    def _at_point(self) -> Callable[[float, float], list[float]]:
        """All flavours at one point inside the grid: a short cut for programs that call in a loop."""
        kernels, (layout, values, _), floor = self._pdf._engine.kernels, self._grid, self._rules[1]

        def at_point(x: float, q2: float) -> list[float]:
            out = np.empty((len(layout.pids), 1))
            kernels.interpolate(layout.mesh, values, np.array([x], float), np.array([q2], float), floor, out, 1)
            return out.ravel().tolist()

        return at_point

    def xfxQ2(self, *arguments: Any) -> Any:
        """``xfxQ2(pid, x, Q2)`` is x·f, broadcast over arrays. ``xfxQ2(x, Q2)`` is a dict of it by flavour."""
        if len(arguments) == 2:
            return {pid: self.xfxQ2(pid, *arguments) for pid in self.flavors()}
        if len(arguments) != 3:
            raise UsageError("give (pid, x, Q) or (x, Q)")
        pid, x, q2 = arguments
        layout = self._grid.layout
        if (
            isinstance(pid, int)
            and isinstance(x, float)
            and isinstance(q2, float | int)
            and covers(layout, x, x, q2, q2)
        ):
            column = layout.column(pid)
            return 0.0 if column is None else self._at_point(x, q2)[column]
        points = points_of(pid, x, q2)
        out = np.empty((1, *points.shape))
        points.fill(self._evaluate, out)
        return out[0] if points.shape else float(out[0])

    def xfxQ(self, *arguments: Any) -> Any:
        """As `xfxQ2`, with the scale as Q."""
        return self.xfxQ2(*arguments[:-1], *map(_square, arguments[-1:]))

    def alphasQ2(self, Q2: ArrayLike) -> Any:
        scale = as_array("Q", Q2)
        values = self._coupling.at(scale.ravel(), self._pdf._engine).reshape(scale.shape)
        return values if scale.ndim else float(values)

    def alphasQ(self, Q: ArrayLike) -> Any:
        return self.alphasQ2(_square(Q))

    def set(self) -> PDFSet:
        return self._pdf

    def flavors(self) -> list[int]:
        return sorted(self._grid.layout.pids)

    def hasFlavor(self, pid: int) -> bool:
        return self._grid.layout.column(pid) is not None

    def quarkMass(self, pid: int) -> float:
        names = dict(zip(QUARK_NAMES, ("MDown", "MUp", "MStrange", "MCharm", "MBottom", "MTop"), strict=True))
        return self._number(names.get(abs(pid), f"mass for {pid}"))

    def _number(self, key: str) -> float:
        value = setting(key, self._grid.header, self._pdf._info).number(key)
        if value is None:
            raise UsageError(f"{self._pdf.name} has no {key}")
        return value

    @property
    def orderQCD(self) -> int:
        return int(self._number("OrderQCD"))

    @property
    def xMin(self) -> float:
        return self._grid.layout.x_range[0]

    @property
    def xMax(self) -> float:
        return self._grid.layout.x_range[1]

    @property
    def q2Min(self) -> float:
        return self._grid.layout.q_range[0] ** 2

    @property
    def q2Max(self) -> float:
        return self._grid.layout.q_range[1] ** 2

    def inRangeXQ2(self, x: float, Q2: float) -> bool:
        return covers(self._grid.layout, x, x, Q2, Q2)

    def inRangeXQ(self, x: float, Q: float) -> bool:
        return self.inRangeXQ2(x, Q * Q)

    def inRangeX(self, x: float) -> bool:
        return self.inRangeXQ2(x, self.q2Min)

    def inRangeQ2(self, Q2: float) -> bool:
        return self.inRangeXQ2(self.xMin, Q2)

    def inRangeQ(self, Q: float) -> bool:
        return self.inRangeQ2(Q * Q)


def _square(q: Any) -> Any:
    """Q², keeping the sign so that a negative Q is still refused."""
    q = q if isinstance(q, float | int) else as_array("Q", q)
    return q * abs(q)

"""The points at which users ask for values."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._grids.flavors import flavor_id
from hmc._kernels.arrays import Array
from hmc._progress import tracked

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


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
            for pid in tracked(set(pids.tolist()), "flavours"):
                chosen = pids == pid
                part = np.empty((len(out), chosen.sum()))
                evaluate_flavor(int(pid), self.x[chosen], self.q2[chosen], part)
                table[:, chosen] = part


def signed_square(q: ArrayLike) -> Array:
    """Q², keeping the sign so that a negative Q is still refused."""
    scale = as_array("Q", q)
    return scale * abs(scale)


def _flavor_ids(pid: ArrayLike) -> Array:
    """From PDG IDs, names, or a mixture."""
    try:
        return np.asarray(pid, np.float64)
    except (TypeError, ValueError):
        return np.vectorize(flavor_id, [np.float64])(np.array(pid, object))


def points_of(pid: ArrayLike, x: ArrayLike, q2: ArrayLike) -> Points:
    """The user's arguments, checked."""
    arrays = as_array("pid", _flavor_ids(pid)), as_array("x", x), as_array("Q", q2)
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

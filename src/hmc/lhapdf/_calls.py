"""What LHAPDF's calls do with what the compiled calls pass on."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from hmc._errors import UsageError
from hmc._grids.flavors import flavor_id
from hmc._grids.interpolant import Interpolant
from hmc._kernels.arrays import Array
from hmc.lhapdf._failure import as_runtime_error


def _listed(given: Any) -> list[Any] | None:
    """The items of a sequence, or None for one number or name."""
    single = isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    return None if single else list(given)


def _table(values: Interpolant, pids: list[Any], x: Array, q2: Array) -> Array:
    """xf (points, flavours). As in LHAPDF, x may be 0 and Q infinite, whatever that gives."""
    if not ((x >= 0) & (x <= 1) & (q2 >= 0)).all():
        raise UsageError("x must be from 0 to 1, and Q² not negative")
    table, x = np.empty((len(pids), len(x))), np.ascontiguousarray(x)
    with np.errstate(all="ignore"):
        for row, pid in enumerate(pids if len(x) else []):
            values.evaluate(flavor_id(pid) if isinstance(pid, str) else int(pid), x, q2, table[row : row + 1])
    return table.T


@as_runtime_error()
def zipped(values: Interpolant, squared: bool, *arguments: Any) -> Any:
    """xf as [point][flavour], without the axes that were not given as sequences. No flavour means a dict of all."""
    if len(arguments) not in (2, 3):
        raise UsageError(f"give (pid, x, Q) or (x, Q), not {len(arguments)} arguments")
    pid, x, scale = (None, *arguments)[-3:]
    pids, xs, scales = sorted(values.layout.pids) if pid is None else _listed(pid), _listed(x), _listed(scale)
    if (xs is None) != (scales is None):
        raise TypeError("x and Q must both be numbers, or both be sequences, which are zipped")
    points = np.array([(x, scale)] if xs is None or scales is None else list(zip(xs, scales, strict=False)), float)
    points = points.reshape(-1, 2)
    rows = _table(values, [pid] if pids is None else pids, points[:, 0], points[:, 1] ** (2 - squared)).tolist()
    if pids is None:
        rows = [row[0] for row in rows]
    elif pid is None:
        rows = [dict(zip(pids, row, strict=True)) for row in rows]
    return rows[0] if xs is None else rows


@as_runtime_error()
def coupling(values: Interpolant, squared: bool, scale: Any) -> float:
    q2 = float(scale) if squared else float(scale) * float(scale)
    if not q2 > 0:
        return math.inf if q2 == 0 else math.nan
    return values.alphas(True, min(q2, sys.float_info.max))

"""Many flavours and points of a set in one pass over its members, without holding their grids."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._kernels.arrays import Array
from hmc._progress import progress
from hmc._sets.ensemble import Ensemble


class Lattice(NamedTuple):
    """Every one of the flavours at every (x, Q)."""

    pids: Sequence[int]
    x: Array
    q: Array


def runs_of(pdf: Ensemble, members: range, stride: int = 1) -> list[range]:
    """The members in runs that fit in memory. Sums of a few terms need no grids, so their runs are long.

    With a stride, each member costs as much as that many.
    """
    chunk = np.array(members[:: max(1, len(members) // 1000)])
    summed = {row for product in pdf.factored(chunk, False) for row in product.rows.tolist()}
    step = 2**13 if len(summed) == len(chunk) else max(2 * pdf.engine.threads, 2**23 // pdf.layout.size)
    step = max(1, step // stride)
    return [members[start : start + step] for start in range(0, len(members), step)]


def tabulate(pdf: Ensemble, runs: Sequence[range], groups: Sequence[Lattice]) -> list[Array]:
    """For each group, xf as (members of the runs, flavours·points)."""
    count, row, cache = sum(map(len, runs)), 0, dict[Any, Any]()
    tables = [np.empty((count, len(group.pids), len(group.x))) for group in groups]
    with progress(count) as advance:
        for run in runs:
            evaluate = pdf.evaluator(run, cache)
            for pid in dict.fromkeys(pid for group in groups for pid in group.pids):
                wanted = [(group, table) for group, table in zip(groups, tables, strict=True) if pid in group.pids]
                x = np.concatenate([group.x for group, _ in wanted])
                q = np.concatenate([group.q for group, _ in wanted])
                values, start = np.empty((len(run), len(x))), 0
                evaluate(pid, x, q * q, values)
                for group, table in wanted:
                    table[row : row + len(run), group.pids.index(pid)] = values[:, start : start + len(group.x)]
                    start += len(group.x)
            row += len(run)
            advance(len(run))
    return [table.reshape(count, -1) for table in tables]

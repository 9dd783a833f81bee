"""Sums over replicas of their deviations from a pivot."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array, Features, TermTable
from hmc._kernels.twin.displace import tiles


def _add(d: Array, weights: Array | None, table: Array) -> None:
    w = 1.0 if weights is None else weights[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        if len(table) == 1:
            table[0] += (w * d).sum(0)
            return
        up, down = np.maximum(d, 0.0), np.minimum(d, 0.0)
        for row, term in zip(table, (d > 0, d < 0, up, down, d * up, d * down), strict=False):
            row += (w * term).sum(0)
    table[6] = np.minimum(table[6], np.where(d > 0, d, np.inf).min(0))
    table[7] = np.maximum(table[7], np.where(d < 0, d, -np.inf).max(0))


def accumulate(values: Array, pivot: Array, weights: Array | None, table: Array, threads: int) -> None:
    """Add the rows of `values` to a table of sums, with d = value − pivot.

    Its rows come in pairs, for d > 0 and for d < 0: Σw, Σw·d, Σw·d², and the d nearest to zero.
    The table and the pivot are padded to whole panels.
    """
    columns = values.shape[1]
    height = max(1, 2**19 // columns)
    for first in range(0, len(values), height):
        rows = slice(first, first + height)
        _add(values[rows] - pivot[:columns], None if weights is None else weights[rows], table[:, :columns])


def accumulate_replicas(
    features: Features, term_table: TermTable, pivot: Array, weights: Array | None, table: Array, threads: int
) -> None:
    """As `accumulate`, for replicas computed on the way. A table of one row gets Σw·d alone."""
    for rows, columns, tile in tiles(features, term_table):
        _add(tile - pivot[columns], None if weights is None else weights[rows], table[:, columns])

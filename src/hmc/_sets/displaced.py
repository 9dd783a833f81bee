"""Replicas that a kernel computes as it goes, so that few or none are held."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from hmc._grids.packing import Packing
from hmc._kernels.arrays import Array, Features, TermTable, padded
from hmc._kernels.engine import Engine
from hmc._progress import tracked


def accumulate(
    features: Features, term_table: TermTable, pivot: Array, weights: Array | None, table: Array, engine: Engine
) -> None:
    """Add the replicas to a table of sums, in steps short enough for Ctrl-C to be answered."""
    step = 768 * max(1, 2**19 // term_table.columns)  # a whole number of either back end's tiles
    for start in tracked(range(0, len(features.draws), step), "batches"):
        rows = slice(start, start + step)
        chunk = None if weights is None else weights[rows]
        engine.kernels.accumulate_replicas(features.rows(rows), term_table, pivot, chunk, table, engine.threads)


def accumulate_grids(
    features: Features,
    term_table: TermTable,
    packing: Packing,
    pivot: Array,
    weights: Array | None,
    table: Array,
    engine: Engine,
) -> None:
    """Likewise for a packed term table, and a table that has all flavours."""
    index = np.resize(packing.chosen, padded(len(packing.chosen)))
    sums = table.take(index, 1)
    accumulate(features, term_table, pivot[index], weights, sums, engine)
    spread = packing.spread(sums).reshape(len(table), -1)
    table[:, : spread.shape[1]] = spread


class RowsInTurn:
    """Single rows of products. A row alone costs a pass over all terms, so a loop over members gets them in bands."""

    def __init__(self) -> None:
        self._lock, self._key, self._asked = threading.Lock(), None, [-2, -2]
        self._band: tuple[range, Array] = range(0), np.empty(0)

    def __reduce__(self) -> tuple[Any, ...]:
        return RowsInTurn, ()

    def row(
        self,
        key: Any,
        row: int,
        count: int,
        features: Callable[[range], Features],
        term_table: TermTable,
        engine: Engine,
    ) -> Array:
        """Row `row` of the `count` that the key stands for. It must not be written to."""
        with self._lock:
            if key != self._key:
                self._key, self._asked, self._band = key, [-2, -2], (range(0), np.empty(0))
            (rows, values), is_loop = self._band, all(0 < row - one <= 2 + engine.threads for one in self._asked)
            self._asked = [self._asked[1], row]
            if row not in rows and is_loop:
                rows = range(row, min(count, row + max(1, min(24, 2**22 // term_table.columns))))
                values = np.empty((len(rows), term_table.columns))
                engine.kernels.displace(features(rows), term_table, values, engine.threads)
                self._band = rows, values
        if row not in rows:
            rows, values = range(row, row + 1), np.empty((1, term_table.columns))
            engine.kernels.displace(features(rows), term_table, values, 1)
        return values[row - rows.start]

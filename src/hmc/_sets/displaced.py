"""Sums over replicas that a kernel computes as it goes, so that none is held."""

from __future__ import annotations

import numpy as np

from hmc._grids.packing import Packing
from hmc._kernels.arrays import Array, Features, Field, padded
from hmc._kernels.engine import Engine
from hmc._progress import tracked


def accumulate(
    features: Features, field: Field, pivot: Array, weights: Array | None, table: Array, engine: Engine
) -> None:
    """Add the replicas to a table of sums, in steps short enough for Ctrl-C to be answered."""
    step = 768 * max(1, 2**19 // field.columns)  # a whole number of either back end's tiles
    for start in tracked(range(0, len(features.draws), step), "batches"):
        rows = slice(start, start + step)
        some = None if weights is None else weights[rows]
        engine.kernels.accumulate_replicas(features.rows(rows), field, pivot, some, table, engine.threads)


def accumulate_grids(
    features: Features,
    field: Field,
    packing: Packing,
    pivot: Array,
    weights: Array | None,
    table: Array,
    engine: Engine,
) -> None:
    """Likewise for a packed field, and a table that has all flavours."""
    index = np.resize(packing.chosen, padded(len(packing.chosen)))
    sums = table.take(index, 1)
    accumulate(features, field, pivot[index], weights, sums, engine)
    spread = packing.spread(sums).reshape(len(table), -1)
    table[:, : spread.shape[1]] = spread

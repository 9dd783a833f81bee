"""The mean and the three deviations of replicas, usually in one pass over them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmc._kernels.arrays import SUM_COUNT, Array, padded
from hmc._kernels.engine import Engine

Adder = Callable[[Array, Array], None]
"""Given a pivot, adds all replicas to a table of sums (see the `accumulate` kernel)."""


class Moments(NamedTuple):
    mean: Array
    std: Array
    up: Array
    down: Array


def _sums(add: Adder, pivot: Array) -> Array:
    table = np.zeros((SUM_COUNT, padded(len(pivot))))
    table[6], table[7] = np.inf, -np.inf
    add(np.pad(pivot, (0, table.shape[1] - len(pivot))), table)
    return table[:, : len(pivot)]


def _root_mean(total: Array, weight: Array | float) -> Array:
    return np.sqrt(np.maximum(total, 0) / np.where(np.greater(weight, 0), weight, 1.0))


def moments(add: Adder, guess: Array, weight: float) -> Moments:
    """The paper's δX, δ>X and δ<X: Eqs. (23), (25) and (26). `guess` is near the mean.

    A one-sided sum about the pivot can be moved exactly to the mean if no replica lies between the
    two. Only if one does is a second pass needed, with the mean as its pivot.
    """
    pivot = guess
    for _ in range(2):
        w_up, w_down, first_up, first_down, second_up, second_down, near_up, near_down = _sums(add, pivot)
        offset = (first_up + first_down) / weight
        clear = (near_down < offset) & (offset < near_up)
        pivot = pivot + offset
        if clear.all():
            break
    std = _root_mean(second_up + second_down - weight * offset**2, weight)
    offset = np.where(clear, offset, 0.0)  # what the second pass leaves is rounding
    tied = np.maximum(weight - w_up - w_down, 0)  # replicas equal to the pivot
    w_up, w_down = w_up + tied * (offset < 0), w_down + tied * (offset > 0)
    up = _root_mean(second_up - offset * (2 * first_up - offset * w_up), w_up)
    down = _root_mean(second_down - offset * (2 * first_down - offset * w_down), w_down)
    return Moments(pivot, std, up, down)


def moments_of(values: Array, weights: Array | None, engine: Engine) -> Moments:
    """For values (replicas, columns) in memory."""
    if not values.size:
        return Moments(*np.zeros((4, 0)))

    def add(pivot: Array, table: Array) -> None:
        engine.kernels.accumulate(values, pivot, weights, table, engine.threads)

    return moments(add, values[0 if weights is None else weights.argmax()], total_weight(weights, len(values)))


def total_weight(weights: Array | None, count: int) -> float:
    return float(count if weights is None else weights.sum())

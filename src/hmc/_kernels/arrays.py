"""The arrays that kernels take. ``hmc/detail/model.hpp`` is the C++ side of the same definitions."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Array = np.ndarray[Any, np.dtype[np.float64]]
Singles = np.ndarray[Any, np.dtype[np.float32]]
Indices = np.ndarray[Any, np.dtype[np.int64]]
Mask = np.ndarray[Any, np.dtype[np.bool_]]
Flags = np.ndarray[Any, np.dtype[np.uint8]]
Fallback = Callable[..., Any]
"""Takes a call that is not for plain numbers on the grid: whether the scale is squared, and then its arguments."""

PANEL = 32
"""Columns that lie together in memory."""

LINEAR, QUADRATIC, SPLIT = range(3)
"""The features of r = scale·R: r alone; r, then r²; max(r, 0), then max(−r, 0)."""

SPACE_LINEAR, SPACE_LOG, SPACE_GUARDED, SPACE_OBSERVABLE = range(4)
LINK_NONE, LINK_EXP, LINK_GUARD = range(3)
"""A link of 1 + λ is exp(asinh(λd)/λ), which runs from exp(d) at λ = 0 to the guard d + √(1 + d²) at 1."""

SUM_COUNT = 8


def padded(columns: int) -> int:
    return -(-columns // PANEL) * PANEL


def aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    buffer = np.empty(size + 8)
    start = -buffer.__array_interface__["data"][0] % 64 // 8
    return buffer[start : start + size].reshape(shape)


def term_count(form: int, dimension: int) -> int:
    return dimension if form == LINEAR else 2 * dimension


class Seed(NamedTuple):
    """What gives a table of `random` draws."""

    seed: int
    stream: int
    first: int  # the number of its first row in the seed's sequence


class Features(NamedTuple):
    """The left factor of the product: features of the draws (rows, dimension), less their centre."""

    draws: Array
    form: int = LINEAR
    scale: float = 1.0
    centre: Array | None = None

    def rows(self, index: slice | Indices) -> Features:
        return self._replace(draws=np.ascontiguousarray(self.draws[index]))


class TermTable(NamedTuple):
    """The right factor: column j of a replica is amplitude[j]·link[j](base[j] + features·coefficients[:, j])."""

    panels: Array  # (panels, 1 + terms, PANEL): the base, then the coefficients
    columns: int
    link: Array | None = None
    amplitude: Array | None = None

    @classmethod
    def empty(cls, terms: int, columns: int, linked: bool = False) -> TermTable:
        width = padded(columns)
        links = (np.empty(width), np.empty(width)) if linked else ()
        return cls(aligned(width // PANEL, 1 + terms, PANEL), columns, *links)

    @classmethod
    def of(cls, coefficients: Array) -> TermTable:
        """The term table that multiplies by a matrix (terms, columns)."""
        terms, columns = coefficients.shape
        term_table = cls.empty(terms, columns)
        whole, rest = divmod(columns, PANEL)
        term_table.panels[:, 0] = term_table.panels[whole:] = 0
        term_table.panels[:whole, 1:] = coefficients[:, : whole * PANEL].reshape(terms, whole, PANEL).swapaxes(0, 1)
        term_table.panels[whole:, 1:, :rest] = coefficients[:, whole * PANEL :]
        return term_table

    def matrix(self) -> Array:
        """The base and the coefficients as (1 + terms, columns)."""
        return self.panels.swapaxes(0, 1).reshape(self.panels.shape[1], -1)[:, : self.columns]

    def base(self) -> Array:
        return self.panels[:, 0].reshape(-1)[: self.columns]


class Hessian(NamedTuple):
    """Values on the Hessian members (members, columns), and how to expand them."""

    values: Array
    pairs: bool
    floor: float
    form: int
    space: int
    scale: float
    chosen: Indices | None = None  # the columns to expand, in rising order; None for all
    smooth: bool = False  # the guard sets in gradually, not at a threshold


class ErrorTargets(NamedTuple):
    """The upper and lower errors that the columns of a term table should have; relative ones where they have a link."""

    up: Array  # padded to whole panels, and positive throughout
    down: Array
    sharpness: float  # the sign of a deviation is smoothed within 1/sharpness errors of zero
    tolerance: float  # a relative miss counts by its square below this, and by its size above
    tail_weight: float  # of a kurtosis above 3


class Shape(NamedTuple):
    """What ⟨d·|d|⟩ and ⟨soft sign of d⟩ should be, for displacements d = z·matrix."""

    forward: TermTable  # `TermTable.of` the matrix
    backward: TermTable  # likewise, of its transpose
    limits: Array  # (2, columns padded to whole panels)
    sharpness: float
    weight: float  # of each squared miss


class Squares(NamedTuple):
    """The terms of the sum that `matched` minimises, each kind as a flat array."""

    means: Array
    covariances: Array
    outliers: Array
    shapes: Array

    @classmethod
    def empty(cls, rows: int, dimension: int, probes: int) -> Squares:
        return cls(*map(np.empty, (2 * dimension, 4 * dimension * dimension, rows * dimension, probes)))


class SubsetCost(NamedTuple):
    """Σ pairs + 2·Σ singles over a subset's members, plus the weighted squared residuals of its shapes."""

    pairs: Array  # (replicas, replicas), symmetric
    singles: Array
    z: Singles  # (replicas, points); the points are a multiple of 8
    wanted: Singles  # (3, points): the standard deviation with n − 1, then ⟨z³⟩ and ⟨z⁴⟩ in its units
    weights: Singles  # likewise


class Mesh(NamedTuple):
    """Rectangles of knots, by rising Q, and the row of a table that holds each knot."""

    patches: Indices  # (patches, 5): x start, x count, Q start, Q count, row start
    lowest_q2: Array
    log_x: Array
    log_q2: Array
    rows: Indices
    height: int  # the table's rows

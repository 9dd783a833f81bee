"""Cubic Hermite interpolation in ln x and ln Q²."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hmc._kernels.arrays import Array, Flags, Indices, Mesh


def _axis(t: Array, at: Array, cubic: bool) -> tuple[Indices, Array]:
    """The four knots around each point and their weights, both (4, points)."""
    n = len(t)
    if n == 1:
        return np.zeros((4, len(at)), np.int64), np.full((4, len(at)), 0.25)
    i = np.clip(np.searchsorted(t, at, "right") - 1, 0, n - 2)
    knots = np.clip(i + np.arange(-1, 3)[:, None], 0, n - 1)
    width = t[i + 1] - t[i]
    u = np.clip((at - t[i]) / width, 0, 1)
    f0, f1, f2, f3 = np.eye(4)[:, :, None]
    if not cubic:
        return knots, (1 - u) * f1 + u * f2
    # A slope is the mean of the two neighbouring differences, or the one that an edge has.
    first, last, chord = i == 0, i == n - 2, (f2 - f1) / width
    before = np.where(first, chord, (f1 - f0) / np.where(first, 1, t[i] - t[knots[0]]))
    beyond = np.where(last, chord, (f3 - f2) / np.where(last, 1, t[knots[3]] - t[i + 1]))
    slopes = u * (1 - u) ** 2 * (before + chord) - u**2 * (1 - u) * (chord + beyond)
    return knots, (1 + 2 * u) * (1 - u) ** 2 * f1 + u**2 * (3 - 2 * u) * f2 + width * slopes / 2


def _stencils(mesh: Mesh, x: Array, q2: Array) -> Iterator[tuple[Indices, Indices, Array]]:
    """For each patch: its points, and their 16 rows and weights, both (16, points)."""
    owner = np.maximum(np.searchsorted(mesh.lowest_q2, q2, "right") - 1, 0)
    for number, (x_start, x_count, q_start, q_count, row_start) in enumerate(mesh.patches):
        points = np.flatnonzero(owner == number)
        ix, wx = _axis(mesh.log_x[x_start : x_start + x_count], np.log(x[points]), q_count != 2)
        iq, wq = _axis(mesh.log_q2[q_start : q_start + q_count], np.log(q2[points]), q_count != 2)
        rows = mesh.rows[row_start + ix[:, None] * q_count + iq]
        yield points, rows.reshape(16, -1), (wx[:, None] * wq).reshape(16, -1)


def interpolate(mesh: Mesh, table: Array, x: Array, q2: Array, floor: float, out: Array, threads: int) -> None:
    """Fill `out` (columns, points) from a table (rows, columns), with nothing below `floor`.

    Points off the mesh get the value at its edge.
    """
    for points, rows, weights in _stencils(mesh, x, q2):
        out[:, points] = sum(table[row].T * weight for row, weight in zip(rows, weights, strict=True))
    np.maximum(out, floor, out=out)


def mark_rows(mesh: Mesh, x: Array, q2: Array, used: Flags) -> None:
    """Flag the rows that interpolating at these points reads."""
    for _, rows, _ in _stencils(mesh, x, q2):
        used[rows] = 1

"""Cholesky's decomposition in plain sums and the kernels' products.

LAPACK's rounding varies with its number of threads, and a Markov chain would amplify that into other replicas.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine

_BLOCK = 48


def _factor(stack: Array) -> None:
    """In place, from [A; B] (..., n + m, n) to [L; B·L⁻ᵀ]. Where A is not positive definite, L ends in NaN."""
    with np.errstate(all="ignore"):
        for j in range(stack.shape[-1]):
            column = stack[..., j:, j] - np.einsum("...ik,...k->...i", stack[..., j:, :j], stack[..., j, :j])
            stack[..., :j, j] = 0
            stack[..., j:, j] = column / np.sqrt(column[..., :1])


def roots(matrices: Array) -> tuple[Array, Array]:
    """L and L⁻ᵀ of small matrices (..., n, n) = L·Lᵀ."""
    n = matrices.shape[-1]
    stack = np.concatenate([matrices, np.broadcast_to(np.eye(n), matrices.shape)], -2)
    _factor(stack)
    return stack[..., :n, :], stack[..., n:, :]


def whitener(matrix: Array, engine: Engine) -> Callable[[Array], Array]:
    """The map from rows to rows·L⁻ᵀ, for one matrix L·Lᵀ of any size. The matrix is decomposed once, here."""
    root, corners = matrix.copy(), {}

    def reduced(rows: Array, start: int) -> Array:
        """A block of the rows' columns, less what the columns before it account for."""
        panel = rows[:, start : start + _BLOCK]
        if start:
            panel -= engine.product(rows[:, :start], root[start : start + _BLOCK, :start].T)
        return panel

    for start in range(0, len(root), _BLOCK):
        panel = reduced(root[start:], start)
        corners[start] = panel[:_BLOCK].copy()
        _factor(panel)

    def whitened(rows: Array) -> Array:
        rows = np.array(rows, order="C")
        for start, corner in corners.items():
            stack = np.vstack([corner, reduced(rows, start)])
            _factor(stack)
            rows[:, start : start + _BLOCK] = stack[len(corner) :]
        return rows

    return whitened

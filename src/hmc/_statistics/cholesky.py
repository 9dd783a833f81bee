"""Cholesky's decomposition in plain sums and the kernels' products.

LAPACK's rounding varies with its number of threads, and a Markov chain would amplify that into other replicas.
"""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._progress import tracked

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


class Whitener:
    """The map from rows to rows·L⁻ᵀ, for one matrix L·Lᵀ of any size. The matrix is decomposed once, here."""

    def __init__(self, matrix: Array, engine: Engine) -> None:
        self._root, self._corners, self._engine = matrix.copy(), dict[int, Array](), engine
        for start in tracked(range(0, len(matrix), _BLOCK), "blocks"):
            panel = self._reduced(self._root[start:], start)
            self._corners[start] = panel[:_BLOCK].copy()
            _factor(panel)

    def _reduced(self, rows: Array, start: int) -> Array:
        """A block of the rows' columns, less what the columns before it account for."""
        panel = rows[:, start : start + _BLOCK]
        if start:
            panel -= self._engine.product(rows[:, :start], self._root[start : start + _BLOCK, :start].T)
        return panel

    def __call__(self, rows: Array) -> Array:
        rows = np.array(rows, order="C")
        for start, corner in self._corners.items():
            stack = np.vstack([corner, self._reduced(rows, start)])
            _factor(stack)
            rows[:, start : start + _BLOCK] = stack[len(corner) :]
        return rows

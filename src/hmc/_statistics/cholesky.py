"""Cholesky's decomposition in plain sums and the kernels' products.

LAPACK's rounding varies with its number of threads, and a Markov chain would amplify that into other replicas.
"""

from __future__ import annotations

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


def whitened(rows: Array, matrix: Array, engine: Engine) -> Array:
    """rows·L⁻ᵀ, for one matrix L·Lᵀ of any size."""
    stack, n = np.vstack([matrix, rows]), len(matrix)
    for start in range(0, n, _BLOCK):
        stop = min(n, start + _BLOCK)
        panel = stack[start:, start:stop]
        if start:
            panel -= engine.product(stack[start:, :start], stack[start:stop, :start].T)
        _factor(panel)
    return stack[n:]

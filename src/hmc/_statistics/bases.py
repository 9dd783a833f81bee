"""Orthonormal bases in plain sums and the kernels' products, whose bits do not depend on the threads."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine


def orthonormal_rows(rows: Array, tolerance: float = 1e-9, unfused: bool = False) -> tuple[Array, Indices]:
    """Gram-Schmidt's basis and the rows that it comes from.

    A row is left out if what it adds to the earlier ones is below `tolerance` times its length. `unfused` is slower,
    but has the same bits on processors whose NumPy fuses multiplications and additions.
    """
    basis, kept = np.empty_like(rows), list[int]()
    for number, row in enumerate(rows):
        earlier, rest = basis[: len(kept)], row
        for _ in range(2):  # the second round removes the rounding of the first
            if unfused:
                rest = rest - ((earlier * rest).sum(1)[:, None] * earlier).sum(0)
            else:
                rest = rest - np.einsum("i,ij->j", np.einsum("ij,j->i", earlier, rest), earlier)
        length = np.sqrt((rest * rest).sum())
        if length > tolerance * np.sqrt((row * row).sum()):
            basis[len(kept)] = rest / length
            kept.append(number)
    return basis[: len(kept)], np.array(kept, np.int64)


def whitening(columns: Array, tolerance: float, unfused: bool = False) -> tuple[Indices, Array]:
    """The independent ones among centred columns, and the matrix that gives them unit covariance (with n − 1).

    Unlike Cholesky's decomposition of the covariance, this does not square the condition number.
    """
    count, trace = len(columns), 2.0**-200  # so small a tail records the steps without changing them
    basis, kept = orthonormal_rows(np.hstack([columns.T, trace * np.eye(columns.shape[1])]), tolerance, unfused)
    return kept, np.ascontiguousarray(basis[:, count + kept].T) * (np.sqrt(count - 1) / trace)


def nearest_orthonormal(columns: Array, engine: Engine) -> Array:
    """The polar factor of a matrix of full column rank, by the iteration of Newton and Schulz."""
    result, identity = columns / np.sqrt((columns * columns).sum()), np.eye(columns.shape[1])
    for _ in range(100):
        excess = engine.product(result.T, result) - identity
        if abs(excess).max() < 1e-14:
            break
        result = result - engine.product(result, excess) / 2
    return result

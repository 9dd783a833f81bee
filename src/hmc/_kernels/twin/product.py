"""A plain matrix product."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array


def add_product(left: Array, right: Array, out: Array, threads: int) -> None:
    """Add left·right to `out`. It is not BLAS's, whose rounding depends on the thread count."""
    for start in range(0, right.shape[1], 2048):
        columns = slice(start, start + 2048)
        out[:, columns] += np.einsum("kt,tj->kj", left, right[:, columns])


def pair_sums(a: Array, b: Array, out: Array) -> None:
    """out[j, i, k] = Σᵣ a[j, r, k]·b[i, r, k]."""
    np.einsum("jrk,irk->jik", a, b, out=out)

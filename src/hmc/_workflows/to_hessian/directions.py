"""The few directions that keep most of the variance of many quantities."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array
from hmc._progress import tracked

_ROUNDS = 60
_LARGEST_DIRECT, _MOST_ITERATIONS, _STEP = 600, 200, 2 * 10**9


def _products(d: Array, rows: Array) -> tuple[Array, Array]:
    """rows·d and that times dᵀ, in steps between which a signal is seen."""
    step = max(1, _STEP // (len(rows) * len(d)))
    projected, back = np.empty((len(rows), d.shape[1])), np.zeros_like(rows)
    for start in tracked(range(0, d.shape[1], step), "batches"):
        chunk = slice(start, start + step)
        projected[:, chunk] = rows @ d[:, chunk]
        back += projected[:, chunk] @ d[:, chunk].T
    return projected, back


def _iterated(d: Array, n: int) -> tuple[Array, Array]:
    """The largest eigenvalues of d·dᵀ, rising, and their vectors as columns, by subspace iteration."""
    back = np.random.default_rng(0).normal(size=(2 * n + 60, len(d)))
    for _ in tracked(range(_MOST_ITERATIONS), "rounds"):
        basis = np.linalg.qr(back.T)[0].T
        projected, back = _products(d, basis)
        variances, vectors = np.linalg.eigh(projected @ projected.T)
        wanted = vectors[:, -n:].T
        if abs(wanted @ back - variances[-n:, None] * (wanted @ basis)).max() < 1e-11 * variances[-1]:
            break
    return variances, basis.T @ vectors


def leading(d: Array, n: int) -> Array:
    """Up to n left singular vectors of (deviations, quantities), as rows."""
    is_large = min(d.shape) > max(_LARGEST_DIRECT, 4 * n + 120)
    wide = is_large or d.shape[0] <= d.shape[1]
    variances, vectors = _iterated(d, n) if is_large else np.linalg.eigh(d @ d.T if wide else d.T @ d)
    kept = np.flatnonzero(variances > 1e-12 * variances[-1])[::-1][:n]
    rows = vectors[:, kept].T if wide else (d @ vectors[:, kept] / np.sqrt(variances[kept])).T
    return rows * np.sign(rows[np.arange(len(rows)), abs(rows).argmax(1)])[:, None]


def variances_kept(vectors: Array, d: Array) -> Array:
    """That of each quantity."""
    return np.square(vectors @ d).sum(0)


def share_kept(vectors: Array, d: Array) -> float:
    """Of the variance of all quantities."""
    return float(variances_kept(vectors, d).sum() / np.einsum("kj,kj->", d, d))


def _fairest(d: Array, n: int, enough: float) -> tuple[Array, float]:
    """n directions that keep as much as they can of the worst served quantity, and that share of its variance.

    Each round gives more weight to the quantities that the last left short. Since no n directions keep more of the
    weighted mean than the leading ones, the search ends when even that mean is not `enough`.
    """
    weights, best, best_share = np.full(d.shape[1], 1 / d.shape[1]), d[:0], -1.0
    for number in range(_ROUNDS):
        vectors = leading(d * np.sqrt(weights), n)
        kept = variances_kept(vectors, d)
        if kept.min() > best_share:
            best, best_share = vectors, float(kept.min())
        if best_share >= enough or weights @ kept < enough <= 1:
            break
        weights *= np.exp((1 - kept) / max(1 - kept.min(), 1e-12) / np.sqrt(1 + number / 4))
        weights = np.maximum(weights / weights.sum(), 1e-6 / len(weights))
    return best, best_share


def fewest(d: Array, accuracy: float, n: int | None = None) -> Array:
    """The fewest directions that give every quantity's error to this relative accuracy, or else the best n.

    The columns of d have unit length.
    """
    basis = leading(d, min(d.shape))
    reduced, enough = basis @ d, (1 - accuracy) ** 2
    if n is not None:
        return _fairest(reduced, n, np.inf)[0] @ basis if n < len(basis) else basis
    means = np.square(reduced).mean(1).cumsum()
    for count in range(1 + int(np.searchsorted(means, enough)), len(basis)):
        vectors, share = _fairest(reduced, count, enough)
        if share >= enough:
            return vectors @ basis
    return basis


def correction(shortfall: Array, d: Array) -> Array:
    """What to add to each vector to move the quantities by (vectors, quantities), as far as short steps can."""
    left, sizes, right = np.linalg.svd(d, full_matrices=False)
    return (shortfall @ right.T * (sizes / (sizes * sizes + 1e-3))) @ left.T

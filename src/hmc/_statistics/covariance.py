"""The data's covariance, as the map that turns residuals into independent unit normal pulls."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._progress import tracked
from hmc._statistics.cholesky import Whitener


def checked_matrix(name: str, values: object, points: int) -> Array:
    """A symmetric matrix (points, points)."""
    matrix = as_array(name, values)
    if matrix.shape != (points, points):
        raise UsageError(f"the {name} needs shape {points, points}, not {matrix.shape}")
    size = np.sqrt(abs(np.outer(matrix.diagonal(), matrix.diagonal())))
    if (abs(matrix - matrix.T) > 1e-4 * size).any():
        raise UsageError(f"the {name} matrix is not symmetric")
    return (matrix + matrix.T) / 2


def _is_separable(errors: Array, sources: Array, matrix: Array | None) -> bool:
    """Whether the sources are best solved for on their own. A tiny error beside large ones would cost digits."""
    is_sound = bool((errors > 1e-5 * np.sqrt((sources * sources).sum(1))).all())
    return matrix is None and is_sound and sources.shape[1] < len(errors)


def _inverse_root(matrix: Array) -> Array:
    """L⁻¹ for the matrix L·Lᵀ, by blocks of rows, between which a signal is seen."""
    result, step = np.zeros_like(matrix), min(1024, max(32, 5 * 10**9 // len(matrix) ** 2))
    for start in tracked(range(0, len(matrix), step), "blocks"):
        rows, known = slice(start, start + step), result[:start, :start]
        left = matrix[rows, :start] @ known.T
        result[rows, rows] = np.linalg.inv(np.linalg.cholesky(matrix[rows, rows] - left @ left.T))
        result[rows, :start] = -result[rows, rows] @ (left @ known)
    return result


class Covariance:
    """C = diag(errors²) + sources·sourcesᵀ + matrix.

    χ² with this covariance is the paper's χ²_D + χ²_λ, Eqs. (31) to (33), at the nuisance parameters λ that
    minimise it. Without a matrix, and with fewer sources than points, the cost is linear in the points.
    """

    def __init__(self, errors: Array, sources: Array, matrix: Array | None = None) -> None:
        self.errors, self.sources, self.matrix = errors, sources, matrix
        self._whitener: Array | None = None
        if _is_separable(errors, sources, matrix):
            self._directions, sizes, _ = np.linalg.svd(sources / errors[:, None], full_matrices=False)
            self._shrink = 1 - 1 / np.sqrt(1 + sizes * sizes)
            return
        try:
            self._whitener = _inverse_root(full_matrix(errors, sources, matrix)).T
        except np.linalg.LinAlgError:
            raise UsageError(
                "the data's covariance is not positive definite; is an error zero, or a matrix rounded too far?"
            ) from None

    def pulls(self, residuals: Array) -> Array:
        """A linear map of rows (..., points), after which χ² is the sum of squares."""
        if self._whitener is not None:
            return residuals @ self._whitener
        scaled = residuals / self.errors
        return scaled - (scaled @ self._directions * self._shrink) @ self._directions.T

    def solve(self, residuals: Array) -> Array:
        """Rows (..., points) times C⁻¹."""
        if self._whitener is not None:
            return self.pulls(residuals) @ self._whitener.T
        return self.pulls(self.pulls(residuals) * self.errors) / self.errors

    def shifts(self, residuals: Array) -> Array:
        """The part of the residuals (points,) that the correlated sources account for: β·λ at the best λ."""
        return self.sources @ (self.solve(residuals) @ self.sources)


class BlockCovariance:
    """The covariance of groups of points that are independent of one another."""

    def __init__(self, blocks: Sequence[tuple[Indices, Covariance]]) -> None:
        self.blocks = blocks

    def _by_block(self, function: Callable[[Covariance, Array], Array], rows: Array) -> Array:
        if len(self.blocks) == 1:
            return function(self.blocks[0][1], rows)
        result = np.empty(rows.shape)
        for points, block in self.blocks:
            result[..., points] = function(block, rows[..., points])
        return result

    def pulls(self, residuals: Array) -> Array:
        """A linear map of rows (..., points), after which χ² is the sum of squares."""
        return self._by_block(Covariance.pulls, residuals)

    def solve(self, residuals: Array) -> Array:
        """Rows (..., points) times C⁻¹."""
        return self._by_block(Covariance.solve, residuals)

    def chi2(self, predictions: Array, data: Array) -> Array:
        """χ² of each row of the predictions."""
        result, step = np.empty(len(predictions)), max(1, 2**18 // len(data))
        for start in range(0, len(predictions), step):
            pulls = self.pulls(predictions[start : start + step] - data)
            result[start : start + step] = np.einsum("kj,kj->k", pulls, pulls)
        return result


def _divided(errors: Array, residuals: Array) -> Array:
    return residuals / errors


def _pulls_with_nuisances(errors: Array, sources: Array, solver: Array, engine: Engine, residuals: Array) -> Array:
    """Those of χ²_D and of χ²_λ."""
    nuisances = engine.product(residuals / errors, solver)
    return np.hstack([residuals / errors - engine.product(nuisances, sources.T), nuisances])


def repeatable_pulls(errors: Array, sources: Array, matrix: Array | None, engine: Engine) -> Callable[[Array], Array]:
    """Like `Covariance.pulls`, a map of rows (n, points), but one whose bits do not depend on BLAS and its threads."""
    if not _is_separable(errors, sources, matrix):
        whole = np.diag(errors**2) + (0 if matrix is None else matrix)
        whole += engine.product(sources, sources.T) if sources.size else 0
        return Whitener(whole, engine)
    if not sources.size:
        return functools.partial(_divided, errors)
    sources, unit = sources / errors[:, None], np.eye(sources.shape[1])
    inverse = Whitener(unit + engine.product(sources.T, sources), engine)(unit)
    solver = engine.product(sources, engine.product(inverse, inverse.T))
    return functools.partial(_pulls_with_nuisances, errors, sources, solver, engine)


def full_matrix(errors: Array, sources: Array, matrix: Array | None) -> Array:
    """diag(errors²) + sources·sourcesᵀ + matrix."""
    total = sources @ sources.T + (0 if matrix is None else matrix)
    total[np.diag_indices(len(errors))] += errors * errors
    return total

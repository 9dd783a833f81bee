"""The data's covariance, as the map that turns residuals into independent unit normal pulls."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._statistics.cholesky import whitener


def checked_matrix(name: str, values: object, points: int) -> Array:
    """A symmetric matrix (points, points)."""
    matrix = as_array(name, values)
    if matrix.shape != (points, points):
        raise UsageError(f"the {name} needs shape {points, points}, not {matrix.shape}")
    size = np.sqrt(abs(np.outer(matrix.diagonal(), matrix.diagonal())))
    if (abs(matrix - matrix.T) > 1e-4 * size).any():
        raise UsageError(f"the {name} matrix is not symmetric")
    return (matrix + matrix.T) / 2


class Covariance:
    """C = diag(errors²) + sources·sourcesᵀ + matrix.

    χ² with this covariance is the paper's χ²_D + χ²_λ, Eqs. (31) to (33), at the nuisance parameters λ that
    minimise it. Without a matrix, and with fewer sources than points, the cost is linear in the points.
    """

    def __init__(self, errors: Array, sources: Array, matrix: Array | None = None) -> None:
        self.errors, self.sources, self.matrix = errors, sources, matrix
        self._whitener: Array | None = None
        # A tiny error beside large sources would cost the short way its digits.
        separable = (errors > 1e-5 * np.sqrt((sources * sources).sum(1))).all()
        if matrix is None and separable and (sources.shape[1] < len(errors)):
            self._directions, sizes, _ = np.linalg.svd(sources / errors[:, None], full_matrices=False)
            self._shrink = 1 - 1 / np.sqrt(1 + sizes * sizes)
            return
        try:
            self._whitener = np.linalg.inv(np.linalg.cholesky(self.full())).T
        except np.linalg.LinAlgError:
            raise UsageError("the data's covariance is not positive definite; is an error zero?") from None

    def full(self) -> Array:
        """C as an array (points, points)."""
        return full_matrix(self.errors, self.sources, self.matrix)

    def pulls(self, residuals: Array) -> Array:
        """A linear map of rows (..., points), after which χ² is the sum of squares."""
        if self._whitener is not None:
            return residuals @ self._whitener
        scaled = residuals / self.errors
        return scaled - (scaled @ self._directions * self._shrink) @ self._directions.T

    def repeatable_pulls(self, engine: Engine) -> Callable[[Array], Array]:
        """Another such map for rows (n, points), whose bits do not depend on BLAS and its threads."""
        if self._whitener is not None:
            matrix = np.diag(self.errors**2) + (0 if self.matrix is None else self.matrix)
            matrix += engine.product(self.sources, self.sources.T) if self.sources.size else 0
            return whitener(matrix, engine)
        if not self.sources.size:
            return lambda residuals: residuals / self.errors
        sources, unit = self.sources / self.errors[:, None], np.eye(self.sources.shape[1])
        inverse = whitener(unit + engine.product(sources.T, sources), engine)(unit)
        solver = engine.product(sources, engine.product(inverse, inverse.T))

        def pulls(residuals: Array) -> Array:
            """Those of χ²_D and of χ²_λ."""
            nuisances = engine.product(residuals / self.errors, solver)
            return np.hstack([residuals / self.errors - engine.product(nuisances, sources.T), nuisances])

        return pulls

    def chi2(self, predictions: Array, data: Array) -> Array:
        """χ² of each row of the predictions."""
        result, step = np.empty(len(predictions)), max(1, 2**18 // len(data))
        for start in range(0, len(predictions), step):
            pulls = self.pulls(predictions[start : start + step] - data)
            result[start : start + step] = np.einsum("kj,kj->k", pulls, pulls)
        return result

    def shifts(self, residuals: Array) -> Array:
        """The part of the residuals (points,) that the correlated sources account for: β·λ at the best λ."""
        return self.sources @ (self.pulls(self.sources.T) @ self.pulls(residuals))


def full_matrix(errors: Array, sources: Array, matrix: Array | None) -> Array:
    """diag(errors²) + sources·sourcesᵀ + matrix."""
    total = sources @ sources.T + (0 if matrix is None else matrix)
    total[np.diag_indices(len(errors))] += errors * errors
    return total

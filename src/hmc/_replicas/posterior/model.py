"""The posterior exp(−U), with U(R) = |R|²/2 + χ²(R)/2T².

The predictions are linear in the features φ = (1, R, R²), so χ²/T² = φ·G·φ. The size of G does not depend on the
number of data points.
"""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine

_NEGLIGIBLE = 1e-10


def features(draws: Array, quadratic: bool) -> Array:
    """R, followed by R² if the expansion has it."""
    return np.hstack([draws, draws * draws]) if quadratic else draws


class Model:
    """From the pulls over T of each feature: an array (1 + D or 1 + 2·D, any number)."""

    def __init__(self, pulls: Array, dimension: int, engine: Engine) -> None:
        self.dimension, self.engine = dimension, engine.using(threads=1)  # its products are small
        gram, linear = engine.product(pulls, pulls.T), 1 + dimension
        self.gaussian = bool(abs(gram[linear:]).max(initial=0) < _NEGLIGIBLE)
        size = linear if self.gaussian else len(gram)
        self._constant, self._first, self._second = gram[0, 0], gram[0, 1:size], gram[1:size, 1:size].copy()

    def _slopes(self, draws: Array) -> tuple[Array, Array]:
        """The features but the first, and the derivative of χ²/2T² by each."""
        phi = features(draws, not self.gaussian)
        slopes = self.engine.product(phi, self._second)
        slopes += self._first
        return phi, slopes

    def misfit(self, draws: Array) -> Array:
        """χ²/2T² for each row."""
        phi, slopes = self._slopes(draws)
        return (np.einsum("kj,kj->k", phi, slopes + self._first) + self._constant) / 2

    def energy(self, draws: Array) -> Array:
        """U for each row."""
        return self.misfit(draws) + np.einsum("kj,kj->k", draws, draws) / 2

    def gradient(self, draws: Array, beta: float = 1.0) -> Array:
        """That of U, with χ² taken beta times."""
        slopes, d = self._slopes(draws)[1], self.dimension
        if self.gaussian:
            return beta * slopes + draws
        gradient = slopes[:, d:] * (2 * beta)
        gradient += 1
        gradient *= draws
        gradient += slopes[:, :d] if beta == 1 else beta * slopes[:, :d]
        return gradient

    def _stiffness(self, first: Array, second: Array) -> Array:
        """JᵀJ for the derivatives J of the pulls, from Rᵢ and RᵢRⱼ or from their means."""
        g, d = self._second, self.dimension
        if self.gaussian:
            return np.broadcast_to(g, second.shape)
        mixed = 2 * g[:d, d:] * first[..., None, :]
        return g[:d, :d] + mixed + mixed.swapaxes(-1, -2) + 4 * g[d:, d:] * second

    def curvature(self, draws: Array, whole: bool = False) -> Array:
        """The second derivatives (rows, D, D) of U.

        Unless `whole`, the predictions' own curvature is left out, as by Gauss and Newton, so that the matrix is
        positive definite anywhere.
        """
        own = np.ones_like(draws)
        if whole and not self.gaussian:
            own += 2 * self._slopes(draws)[1][:, self.dimension :]
        return self._stiffness(draws, draws[:, :, None] * draws[:, None, :]) + own[:, None] * np.eye(self.dimension)

    def mean_curvature(self, draws: Array, beta: float) -> Array:
        """The mean of `curvature` over the rows, with χ² taken beta times."""
        second = self.engine.product(draws.T, draws) / len(draws)
        return beta * self._stiffness(draws.mean(0), second) + np.eye(self.dimension)

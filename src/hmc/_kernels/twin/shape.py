"""The `matched` sampler's measures of the moments of its features z, and of the shape of displacements."""

from __future__ import annotations

import math

import numpy as np

from hmc._kernels.arrays import Array, Features, Shape, Squares, TermTable
from hmc._kernels.twin.displace import displace

ROOT_HALF = math.sqrt(0.5)


def soft_sign(d: Array, sharpness: float) -> tuple[Array, Array]:
    """A smooth step from −1 to 1, and the cube root of its slope over the sharpness."""
    inverse = 1 / np.sqrt(1 + sharpness**2 * d * d)
    return sharpness * d * inverse, inverse


def standardised(draws: Array) -> Array:
    """The features z: R, then (R² − 1)/√2. For normal draws they have mean 0 and covariance 1."""
    return np.hstack([draws, (draws * draws - 1) * ROOT_HALF])


def _product(left: Array, right: TermTable) -> Array:
    out = np.empty((len(left), right.columns))
    displace(Features(np.ascontiguousarray(left)), right, out, 1)
    return out


def _shape(z: Array, shape: Shape) -> tuple[Array, Array]:
    """The residuals, and the derivatives of the sum of their squares by d, times half the number of rows."""
    d = _product(z, shape.forward)
    size, (sign, root) = abs(d), soft_sign(d, shape.sharpness)
    residuals = np.stack([(d * size).mean(0), sign.mean(0)]) - shape.limits[:, : shape.forward.columns]
    return residuals, size * (2 * residuals[0]) + root * root * root * (shape.sharpness * residuals[1])


def shape_residuals(z: Array, shape: Shape, residuals: Array) -> None:
    """Fill `residuals` (2, padded columns) with the shape's two averages, less their limits."""
    residuals[:, : shape.forward.columns] = _shape(z, shape)[0]


def match_residuals(
    draws: Array, weights: Array, bound: float, shape: Shape | None, squares: Squares, gradient: Array, threads: int
) -> None:
    """Fill `squares`, and `gradient` with that of 4·Σ means + Σ covariances + Σ outliers/rows + weight·Σ shapes.

    These are the squares of ⟨z⟩; of ⟨z·zᵀ⟩ − 1, times `weights`; of how far draws exceed the bound; and of the
    shape's residuals, if there is a shape.
    """
    (count, dimension), z = draws.shape, standardised(draws)
    mean, excess = z.mean(0), _product(z.T, TermTable.of(z)) / count - np.eye(2 * dimension)
    beyond = draws - draws.clip(-bound, bound)
    squares.means[:], squares.outliers[:] = mean * mean, (beyond * beyond).ravel()
    squares.covariances[:] = (weights * excess * excess).ravel()
    by_z = (8 * mean + 4 * _product(z, TermTable.of(weights * excess))) / count
    if shape is not None:
        (square, sign), slope = _shape(z, shape)
        squares.shapes[:] = square * square + sign * sign
        by_z += _product(slope, shape.backward) * (2 * shape.weight / count)
    gradient[:] = by_z[:, :dimension] + by_z[:, dimension:] * draws / ROOT_HALF + 2 * beyond / count

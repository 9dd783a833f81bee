"""The `matched` sampler's measures of the moments of its features z, and of the shape of displacements."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array, Features, Field
from hmc._kernels.twin.displace import displace


def soft_sign(d: Array, sharpness: float) -> tuple[Array, Array]:
    """A smooth step from −1 to 1, and the cube root of its slope over the sharpness."""
    inverse = 1 / np.sqrt(1 + sharpness**2 * d * d)
    return sharpness * d * inverse, inverse


def shape_misses(
    z: Array,
    forward: Field,
    sharpness: float,
    limits: Array,
    misses: Array,
    backward: Field,
    gradient: Array | None,
    threads: int,
) -> None:
    """Fill `misses` with ⟨d·|d|⟩ and ⟨soft sign of d⟩ less their `limits`, both (2, padded columns).

    `gradient` gets the derivatives of the sum of their squares by the features, times half the number of rows.
    `forward` is `Field.of` a matrix, and `backward` that of its transpose.
    """
    d, own = np.empty((len(z), forward.columns)), slice(forward.columns)
    displace(Features(z), forward, d, threads)
    size, (sign, root) = abs(d), soft_sign(d, sharpness)
    misses[:, own] = np.stack([(d * size).mean(0), sign.mean(0)]) - limits[:, own]
    if gradient is not None:
        slope = size * (2 * misses[0, own]) + root * root * root * (sharpness * misses[1, own])
        displace(Features(slope), backward, gradient, threads)


def moment_misses(z: Array, weights: Array, mean: Array, excess: Array, gradient: Array) -> None:
    """Fill `mean` with ⟨z⟩, `excess` with ⟨z·zᵀ⟩ − 1, and `gradient` with that of 4·Σ mean² + Σ weights·excess²."""
    mean[:] = z.mean(0)
    displace(Features(np.ascontiguousarray(z.T)), Field.of(z), excess, 1)
    excess[:] = excess / len(z) - np.eye(len(mean))
    displace(Features(z), Field.of(weights * excess), gradient, 1)
    gradient[:] = (8 * mean + 4 * gradient) / len(z)

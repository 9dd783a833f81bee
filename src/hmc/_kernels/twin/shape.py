"""The `matched` sampler's measure of the shape of displacements."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array, Features, Field
from hmc._kernels.twin.displace import displace


def soft_sign(d: Array, sharpness: float) -> tuple[Array, Array]:
    """A smooth step from −1 to 1, and the cube root of its slope over the sharpness."""
    inverse = 1 / np.sqrt(1 + sharpness**2 * d * d)
    return sharpness * d * inverse, inverse


def shape_misses(
    features: Features,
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
    `backward` is the transpose of `forward`.
    """
    d, own = np.empty((len(features.draws), forward.columns)), slice(forward.columns)
    displace(features, forward, d, threads)
    size, (sign, root) = abs(d), soft_sign(d, sharpness)
    misses[:, own] = np.stack([(d * size).mean(0), sign.mean(0)]) - limits[:, own]
    if gradient is not None:
        slope = size * (2 * misses[0, own]) + root * root * root * (sharpness * misses[1, own])
        displace(Features(slope), backward, gradient, threads)

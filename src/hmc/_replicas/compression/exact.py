"""Arithmetic with the same bits on every processor and back end.

A search amplifies a difference in the last bit into another result. So its input is rounded far above that, and the
factors of its products are rounded to so few bits that no product or sum is, whether or not the two are fused.
"""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine

_SMALL = 4_000_000  # multiplications, up to which a product gets twice the bits


def _rounded(values: Array, largest: Array, bits: int) -> Array:
    """To that many bits of `largest`."""
    unit = np.ldexp(1.0, np.maximum(np.frexp(largest)[1], -400) - bits)
    return np.rint(values / unit) * unit


def coarse(values: Array) -> Array:
    """Replicas (members, points), to 2⁻¹⁶ of their spread at each point."""
    return _rounded(values, np.where(values.std(0) > 0, values.std(0), abs(values[0]) * 2.0**-20), 17)


class ExactEngine(Engine):
    """Its products are good to about 1e-7 of their largest terms, or if they are small to 1e-13."""

    def product(self, left: Array, right: Array) -> Array:
        """left·right."""
        bits = (53 - len(right).bit_length()) // 2

        def leading(values: Array, axis: int) -> Array:
            return _rounded(values, abs(values).max(axis, keepdims=True, initial=0), bits)

        first, second = leading(left, 1), leading(right, 0)
        result = super().product(first, second)
        if left.size * right.shape[1] <= _SMALL:
            result += super().product(first, leading(right - second, 0)) + super().product(
                leading(left - first, 1), second
            )
        return result

"""The direction of a step of L-BFGS."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hmc._kernels.arrays import Array


def _dot(a: Array, b: Array) -> float:
    return float(np.add.reduce(a * b))


def descend(history: Sequence[tuple[Array, Array]], direction: Array) -> None:
    """Turn the steepest descent into the step, in place, by the two-loop recursion (Nocedal, Math. Comp. 35, 773).

    `history` has the earlier steps, oldest first, each with the change of the gradient along it. All arrays are flat.
    """
    curvatures, alphas = [_dot(step, change) for step, change in history], []
    for (step, change), curvature in zip(reversed(history), reversed(curvatures), strict=True):
        alphas.append(_dot(step, direction) / curvature)
        direction -= alphas[-1] * change
    if history:
        direction *= curvatures[-1] / _dot(history[-1][1], history[-1][1])
    for (step, change), curvature, alpha in zip(history, curvatures, reversed(alphas), strict=True):
        direction += (alpha - _dot(change, direction) / curvature) * step

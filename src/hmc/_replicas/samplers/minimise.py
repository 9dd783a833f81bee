"""Limited-memory BFGS that gives the same bits on any machine and thread count.

SciPy's sums through BLAS, whose rounding varies with both. A minimisation amplifies such differences,
and slices of one ensemble from different cluster nodes would then not fit together.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from hmc._kernels.arrays import Array
from hmc._progress import tracked


def _dot(a: Array, b: Array) -> float:
    return float(np.add.reduce(a * b, None))


def _direction(gradient: Array, history: deque[tuple[Array, Array, float]]) -> Array:
    """The two-loop recursion (Nocedal, Math. Comp. 35, 773)."""
    direction, alphas = -gradient, []
    for step, change, curvature in reversed(history):
        alphas.append(_dot(step, direction) / curvature)
        direction -= alphas[-1] * change
    if history:
        direction *= history[-1][2] / _dot(history[-1][1], history[-1][1])
    for (step, change, curvature), alpha in zip(history, reversed(alphas), strict=True):
        direction += (alpha - _dot(change, direction) / curvature) * step
    return direction


def minimise(
    objective: Callable[[Array], tuple[float, Array]],
    start: Array,
    steps: int,
    goal: float = 0.0,
) -> tuple[Array, float]:
    """The point and the value after that many steps, or once the value is down to `goal` or stops falling."""
    point, (value, gradient) = start, objective(start)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=8)
    for _ in tracked(range(steps), "steps"):
        if value <= goal:
            break
        step = _direction(gradient, history)
        step /= max(1.0, 2 * abs(step).max())
        for _ in range(30):
            new_value, new_gradient = objective(point + step)
            if new_value < value + 1e-4 * _dot(gradient, step):
                break
            step /= 2
        else:
            break
        change = new_gradient - gradient
        if (curvature := _dot(step, change)) > 0:
            history.append((step, change, curvature))
        point, value, gradient = point + step, new_value, new_gradient
    return point, value

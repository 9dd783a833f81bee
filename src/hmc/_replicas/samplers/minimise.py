"""Limited-memory BFGS that gives the same bits on any machine and thread count.

SciPy's sums through BLAS, whose rounding varies with both. A minimisation amplifies such differences,
and slices of one ensemble from different cluster nodes would then not fit together.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._progress import tracked


def minimise(
    objective: Callable[[Array], tuple[float, Array]],
    start: Array,
    steps: int,
    engine: Engine,
    goal: float = 0.0,
) -> tuple[Array, float]:
    """The point and the value after that many steps, or once the value is down to `goal` or stops falling."""
    point, (value, gradient), descend = start, objective(start), engine.kernels.descend
    history: deque[tuple[Array, Array]] = deque(maxlen=8)
    for _ in tracked(range(steps), "steps"):
        if value <= goal:
            break
        step = -gradient.ravel()
        descend(history, step)
        step /= max(1.0, 2 * abs(step).max())
        for _ in range(30):
            new_point = point + step.reshape(point.shape)
            new_value, new_gradient = objective(new_point)
            if new_value < value + 1e-4 * (gradient.ravel() * step).sum():
                break
            step /= 2
        else:
            break
        change = (new_gradient - gradient).ravel()
        if (step * change).sum() > 0:
            history.append((step, change))
        point, value, gradient = new_point, new_value, new_gradient
    return point, value

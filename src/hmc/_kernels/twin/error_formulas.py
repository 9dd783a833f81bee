"""LHAPDF's formulas for one observable, for programs that call them in a loop."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from hmc._kernels.arrays import Array


def _numbers(values: Iterable[float], count: int) -> Array:
    array = np.array([float(value) for value in values])
    if len(array) != count:
        raise ValueError(f"{count} numbers are needed, not {len(array)}")
    return array


class ErrorFormulas:
    """For member 0, `count` error members or replicas, and then the variations.

    Each envelope lists its parts: 2 for a pair of members, 1 for one member, and −1 for one that is mirrored.
    """

    def __init__(self, core: str, count: int, envelopes: tuple[tuple[int, ...], ...]) -> None:
        self._core, self._count, self._envelopes = core, count, envelopes
        self._size = 1 + count + sum(abs(part) for parts in envelopes for part in parts)

    def _steps(self, values: Array) -> tuple[float, Array]:
        """The central value, and steps whose squares add up to the variance."""
        members = values[1 : 1 + self._count]
        central = float(members.mean() if self._core == "replicas" else values[0])
        return central, (members[::2] - members[1::2]) / 2 if self._core == "hessian" else members - central

    def uncertainty(self, values: Iterable[float], scale: float, core: tuple[float, ...] | None = None) -> Any:
        """The fields of a ``PDFUncertainty``. `core` replaces the central value and the three errors of the PDF."""
        array = _numbers(values, self._size)
        central, steps = self._steps(array)
        freedom = max(self._count - 1, 1) if self._core == "replicas" else 1
        plus = minus = both = scale * math.sqrt((steps * steps).sum() / freedom)
        if self._core == "hessian":
            pairs = (array[1 : 1 + self._count] - central).reshape(-1, 2)
            plus, minus = (scale * float(np.linalg.norm((sign * pairs).max(1).clip(0))) for sign in (1, -1))
        central, plus, minus, both = core or (central, plus, minus, both)
        offsets, reaches = iter(array[1 + self._count :] - central), []
        for parts in self._envelopes:
            reach = [0.0]
            for part in parts:
                reach += [next(offsets) for _ in range(abs(part))]
                reach += [-reach[-1]] * (part < 0)
            reaches.append((float(np.max(reach)), abs(float(np.min(reach)))))
        up, down = (scale * math.hypot(*(reach[side] for reach in reaches)) for side in (0, 1))
        total = math.hypot(plus, up), math.hypot(minus, down)
        own, varied = (plus, minus, both), (up, down, (up + down) / 2)
        return central, *total, sum(total) / 2, scale, *own, *varied, [(plus, minus), *reaches]

    def correlation(self, first: Iterable[float], second: Iterable[float]) -> float:
        """NaN if either does not vary."""
        a, b = (self._steps(_numbers(values, self._size))[1] for values in (first, second))
        with np.errstate(invalid="ignore"):
            return float((a * b).sum() / np.sqrt((a * a).sum() * (b * b).sum()))

    def random_value(self, values: Iterable[float], draws: Iterable[float], scale: float, symmetrise: bool) -> float:
        """On the replica that has these draws, one for each eigenvector."""
        array, pairs = _numbers(values, self._size), self._core == "hessian"
        r, steps = _numbers(draws, self._count // (1 + pairs)), array[1 : 1 + self._count] - array[0]
        if pairs:
            up, down = steps[::2], -steps[1::2]
            steps = (up + down) / 2 if symmetrise else np.where(r < 0, down, up)
        return float(array[0] + scale * (r * steps).sum())

"""The running of αs in the MS-bar scheme, from the Review of Particle Physics, chapter "Quantum Chromodynamics"."""

from __future__ import annotations

import math
import sys

DIVERGED = sys.float_info.max
"""LHAPDF's value below the Landau pole."""
_BETAS = (
    (11, -2 / 3),
    (102, -38 / 3),
    (2857 / 2, -5033 / 18, 325 / 54),
    (29242.96414, -6946.289617, 405.0890405, 1.499314129),
    (537147.6741, -186161.9495, 17567.75765, -231.2776727, -1.842474408),
)
_DECOUPLING = ((11 / 72,), (0.9720566867, -0.0846514918), (5.170346991, -1.009931525, -0.0219783749))
_STEP = 0.02  # in ln Q²


def _polynomial(coefficients: tuple[float, ...], flavors: int) -> float:
    return sum(coefficient * flavors**power for power, coefficient in enumerate(coefficients))


def betas(flavors: int, loops: int) -> list[float]:
    """The bᵢ of dαs/d ln Q² = −Σ bᵢ·αs^(i + 2)."""
    return [_polynomial(own, flavors) / (4 * math.pi) ** power for power, own in enumerate(_BETAS[:loops], 1)]


def from_lambda(q2: float, scale: float, flavors: int, loops: int) -> float:
    """The expansion in 1/ln(Q²/Λ²), to at most four loops."""
    b0, b1, b2, b3 = betas(flavors, 4)
    t = math.log(q2 / scale**2)
    log = math.log(t)
    terms = [
        1,
        -b1 * log,
        b1**2 * (log**2 - log - 1) + b0 * b2,
        -(b1**3 * (log**3 - 2.5 * log**2 - 2 * log + 0.5) + 3 * b0 * b1 * b2 * log - 0.5 * b0**2 * b3),
    ]
    return sum(term / (b0**2 * t) ** power for power, term in enumerate(terms[:loops])) / (b0 * t)


def evolved(alphas: float, start: float, end: float, flavors: int, loops: int) -> float:
    """From one Q² to another with no threshold between, by the Runge-Kutta method."""
    coefficients, distance = betas(flavors, loops), math.log(end / start)
    steps = max(1, math.ceil(abs(distance) / _STEP))
    step = distance / steps

    def slope(value: float) -> float:
        return -sum(own * value**power for power, own in enumerate(coefficients, 2))

    for _ in range(steps):
        if alphas > 2:
            return DIVERGED
        first = slope(alphas)
        second = slope(alphas + step * first / 2)
        third = slope(alphas + step * second / 2)
        alphas += step * (first + 2 * second + 2 * third + slope(alphas + step * third)) / 6
    return alphas


def matched(alphas: float, light_flavors: int, loops: int, upwards: bool) -> float:
    """Across the threshold of one quark, at its mass."""
    if alphas == DIVERGED:
        return alphas
    factors = [_polynomial(own, light_flavors) for own in _DECOUPLING[: max(0, loops - 2)]]

    def ratio(above: float) -> float:
        return 1 + sum(factor * (above / math.pi) ** power for power, factor in enumerate(factors, 2))

    return alphas / ratio(alphas / ratio(alphas)) if upwards else alphas * ratio(alphas)

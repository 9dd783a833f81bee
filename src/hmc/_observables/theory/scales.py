"""Predictions at other renormalisation and factorisation scales."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from hmc._arguments import as_array
from hmc._errors import UsageError

Factors = tuple[float, float]
"""ξ_R and ξ_F."""

CENTRAL = 1.0, 1.0
_NINE = [CENTRAL, (2.0, 2.0), (0.5, 0.5), (2.0, 1.0), (1.0, 2.0), (0.5, 1.0), (1.0, 0.5), (2.0, 0.5), (0.5, 2.0)]


def factors_of(scales: Any) -> list[Factors]:
    """From 7, 9, or the user's pairs."""
    given = as_array("scales", scales)
    if given.shape == () and given in (7, 9):
        return _NINE[: int(given)]
    if given.ndim != 2 or given.shape[1] != 2 or not given.size or given.min() <= 0:
        raise UsageError(f"scales must be 7, 9, or a list of positive pairs (ξ_R, ξ_F), not {scales!r}")
    return [(renormalisation, factorisation) for renormalisation, factorisation in given.tolist()]


def missing_logarithm(
    chosen: Collection[tuple[int, ...]], orders: Collection[tuple[int, ...]], factors: Factors
) -> str | None:
    """The first that a grid with these orders lacks, for the chosen powers of αs and α.

    An order that lies g powers of αs above the leading one has logarithms of μ_F up to the power g. It has the same of
    μ_R, or one fewer if the leading order has no αs.
    """
    for power, electroweak in sorted(chosen):
        leading = min(order[0] for order in orders if order[1] == electroweak and not any(order[2:]))
        own = [order for order in orders if order[:2] == (power, electroweak)]
        for place, name, needed in ((0, "μ_R", power - leading - (leading == 0)), (1, "μ_F", power - leading)):
            if factors[place] != 1 and max(order[2 + place] for order in own) < needed:
                return f"ln{f'^{needed}' * (needed > 1)} {name} at the order as{power}a{electroweak}"
    return None

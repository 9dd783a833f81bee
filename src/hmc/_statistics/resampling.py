"""From weights to an unweighted choice."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array, Indices


def even_steps(weights: Array, count: int) -> Indices:
    """Rising places at even steps of the cumulative weight. Each comes count·w/Σw times, rounded up or down."""
    cumulative = weights.cumsum()
    return np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * cumulative[-1])

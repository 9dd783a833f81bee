"""How far the replicas' one-sided deviations are from their targets."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import LINK_EXP, LINK_NONE, Array, ErrorTargets, Features, TermTable
from hmc._kernels.twin.displace import apply_link, displace

_TINY = 1e-12  # keeps a column finite if all its replicas are alike


def _residuals(e: Array, lopsided: Array, targets: ErrorTargets) -> tuple[Array, Array]:
    """Each column's miss and its derivatives, for deviations e in units of √(up·down). `lopsided` is up/down."""
    square, t = e * e, (targets.sharpness * e).clip(-1, 1)
    above, below = (square * (e > 0)).mean(0) + _TINY, (square * (e <= 0)).mean(0) + _TINY
    high = 0.5 + (t * (3 - t * t)).mean(0) * (0.25 - _TINY)  # the share of replicas above the mean, smoothed
    miss_up, miss_down = np.log(above / (high * lopsided)) / 2, np.log(below * lopsided / (1 - high)) / 2
    root_up, root_down = np.hypot(miss_up, targets.tolerance), np.hypot(miss_down, targets.tolerance)
    variance = above + below
    kurtosis = (square * square).mean(0) / variance**2
    excess = np.maximum(kurtosis - 3, 0)
    root_tail = np.hypot(1, excess)

    by_up, by_down = miss_up / root_up, miss_down / root_down
    slope = e * np.where(e > 0, by_up / above, by_down / below)
    slope += 0.375 * targets.sharpness * (by_down / (1 - high) - by_up / high) * (1 - t * t)
    slope += 4 * targets.tail_weight * excess / (root_tail * variance) * e * (square / variance - kurtosis)
    return root_up + root_down + targets.tail_weight * (root_tail - 1), slope / len(e)


def calibration_residuals(
    features: Features, term_table: TermTable, targets: ErrorTargets, residuals: Array, gradient: Array, threads: int
) -> None:
    """Fill `residuals` (columns,), and `gradient` (rows, terms) with the derivatives of their sum by the features.

    A column's miss is the sum of a robust size of ln(δ>X/up), the same of ln(δ<X/down), and one of any kurtosis
    above 3. The deviations are from the mean, and relative to it where the column has a link.
    """
    d, count = np.empty((len(features.draws), term_table.columns)), term_table.columns
    displace(features, term_table._replace(link=None, amplitude=None), d, threads)
    link = np.full(count, float(LINK_NONE)) if term_table.link is None else term_table.link[:count]
    linked, y = link != LINK_NONE, d if term_table.link is None else apply_link(d, link)
    up, down, mean = targets.up[:count], targets.down[:count], y.mean(0)
    unit = np.sqrt(up * down)
    factor = 1 / np.where(linked, mean * unit, unit)
    e = (y - mean) * factor
    residuals[:], slope = _residuals(e, up / down, targets)
    slope = (slope - (slope * (1 + linked * unit * e)).mean(0)) * factor
    if term_table.link is not None:
        slope *= np.where(linked, y / np.hypot(1, (link - LINK_EXP) * d), 1)
    gradient[:] = np.einsum("kj,tj->kt", slope, term_table.matrix()[1:])

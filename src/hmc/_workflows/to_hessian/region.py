"""The values of xf whose errors the directions are chosen for."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._grids.flavors import flavors_among
from hmc._kernels.arrays import Array, Mask
from hmc._replicas.samplers.basic import shuffled
from hmc._sets.ensemble import Ensemble
from hmc._sets.tabulate import Lattice, runs_of, tabulate

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_USUAL_X, _SMALLEST_XF = (1e-5, 0.8), 1e-4


def _in_range(x: Array, x_range: ArrayLike | None, pdf: Ensemble) -> Mask:
    limits = as_array("x_range", _USUAL_X if x_range is None else x_range)
    if limits.shape != (2,) or limits[0] >= limits[1]:
        raise UsageError(f"x_range must be a lower and a higher limit, not {x_range!r}")
    inside = (x >= limits[0]) & (x <= limits[1])
    if x_range is not None and not inside.any():
        raise UsageError(f"{pdf.name} has no knots from x = {limits[0]:g} to {limits[1]:g}")
    return inside if inside.any() else ~inside


def _large(central: Array, wanted: Mask, least: int) -> Mask:
    """Those that are not tiny, if that leaves so many."""
    large = wanted & (abs(central) > _SMALLEST_XF)
    return large if large.sum() >= least else wanted


def values_in_region(
    pdf: Ensemble,
    Q: ArrayLike | None,
    x_range: ArrayLike | None,
    flavors: Iterable[int | str] | int | str | None,
) -> Array:
    """xf (members, points) at the x knots in the range, and at every Q knot or the given scales.

    For a large ensemble it is a fixed sample of those.
    """
    layout, count = pdf.layout, pdf.scheme.count
    pids = list(layout.pids) if flavors is None else flavors_among(flavors, layout.pids, pdf.name)
    most = 2**24 // count if count <= 2000 else max(200, min(3000, 2**26 // count))
    if Q is None:
        wanted = np.outer(_in_range(layout.knots[0], x_range, pdf), np.isin(layout.pids, pids)).ravel()
        chosen = x_range is not None or flavors is not None
        pool = np.flatnonzero(_large(pdf.values_on(0, layout).ravel(), wanted, 1 if chosen else 100))
        pool = pool if chosen or len(pool) >= 100 else np.arange(layout.size)
        return pdf.columns(np.sort(pool[shuffled(len(pool), 0, 0, pdf.engine)[:most]]))
    scales, (low, high) = as_array("Q", Q).ravel(), layout.q_range
    if not len(scales) or scales.min() < low or scales.max() > high:
        raise UsageError(f"Q must lie on the grid of {pdf.name}, from {low:g} to {high:g} GeV, not {scales.tolist()}")
    x = np.unique(layout.knots[0])
    x = x[_in_range(x, x_range, pdf)]
    x = x[:: -(-len(x) * len(scales) * len(pids) // most)]
    points = Lattice(pids, np.tile(x, len(scales)), np.repeat(scales, len(x)))
    values = tabulate(pdf, runs_of(pdf, range(1 + count)), [points])[0]
    return values.compress(_large(values[0], np.ones(values.shape[1], bool), 1), 1)

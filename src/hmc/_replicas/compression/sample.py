"""The points at which a compressed set is tuned and judged, and replicas' values there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hmc._grids.layout import GLUON, Layout
from hmc._kernels.arrays import Array, Mask
from hmc._sets.ensemble import Ensemble
from hmc._sets.tabulate import Lattice, runs_of

MOST_SAMPLED = 10_000
"""Of a set with more replicas, this many stand for the rest."""

SCORE_FLAVORS = (-4, -3, -2, -1, GLUON, 1, 2, 3, 4)
SCORE_X = np.concatenate([10 ** (-9 + 16 * np.arange(25, 50) / 99), 0.1 + 0.9 * np.arange(45) / 49])
SCORE_Q, _TUNED_Q, _CHECKED_Q = 1.65, (2.2, 5.0, 30.0, 300.0, 2000.0), (3.0, 10.0, 100.0, 1000.0)


def score_points(layout: Layout) -> Lattice:
    """Those of the field's score. Beyond the grid they move to its edge."""
    return Lattice(
        SCORE_FLAVORS, SCORE_X.clip(*layout.x_range), np.full(len(SCORE_X), np.clip(SCORE_Q, *layout.q_range))
    )


def _lattice(layout: Layout, scales: Sequence[float], count: int) -> Lattice:
    """From x = 1e-5 to 0.7, evenly in ln x + 5x, and staggered from one scale to the next."""
    low, high = np.clip([1e-5, 0.7], *layout.x_range)
    fine = np.geomspace(low, high, 200)
    measure = np.log(fine) + 5 * fine
    steps = (np.arange(count) + (np.arange(len(scales))[:, None] + 0.5) / len(scales)) / count
    x = np.interp(measure[0] + steps.ravel() * (measure[-1] - measure[0]), measure, fine)
    pids = [pid for pid in sorted(layout.pids) if pid not in (-6, -5, -4, 6)] or layout.pids
    return Lattice(pids, x, np.repeat(np.clip(scales, *layout.q_range), count))


def tuned_points(layout: Layout) -> Lattice:
    """Where the search works, beside the score's points."""
    return _lattice(layout, _TUNED_Q, 24)


def checked_points(layout: Layout) -> Lattice:
    """At other x and Q, where the figures are taken."""
    return _lattice(layout, _CHECKED_Q, 23)


def sampled_runs(pdf: Ensemble) -> list[range]:
    """Member 0, and all replicas or evenly spaced runs of them."""
    count = pdf.scheme.count
    if count <= MOST_SAMPLED:
        return runs_of(pdf, range(1 + count))
    starts = (1 + count * part // 200 for part in range(200))
    return [range(1), *(range(start, start + MOST_SAMPLED // 200) for start in starts)]


def varying(values: Array, least: float = 1e-6) -> Mask:
    """The columns in which the replicas differ by more than the rounding of the files, and by more than `least`.

    Its default leaves out the noise that some fits have in place of a heavy quark below its threshold.
    """
    return values.std(0) > 1e-7 * abs(values.mean(0)) + least


def standardised(values: Array) -> Array:
    """The varying columns, with mean 0 and variance 1."""
    kept = values.compress(varying(values), 1)
    return (kept - kept.mean(0)) / kept.std(0)

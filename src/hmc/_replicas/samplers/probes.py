"""A sample of what PDFs are used for, on the Hessian members: single values, luminosities and ratios.

All are made of values at knots, without interpolation, so they have the same bits on any machine.
"""

from __future__ import annotations

import itertools

import numpy as np

from hmc._grids.flavors import QUARK_NAMES
from hmc._grids.layout import GLUON
from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._replicas.hessian import HessianSet
from hmc._replicas.samplers import basic
from hmc._statistics.integrals import Term, channel_terms

_VALUES, _LUMINOSITIES, _BOSONS, _RATIOS = 2800, 480, 700, 420
_X_RANGE, _HIGHEST_Q = (3e-5, 0.65), 2000.0
_NODES = 8  # of a luminosity's integral over rapidity
_W_PLUS: list[Term] = [([2], [-1], 1.0), ([4], [-3], 1.0)]
_W_MINUS: list[Term] = [([1], [-2], 1.0), ([3], [-4], 1.0)]
_Z: list[Term] = [([pid], [-pid], 1.3 if pid % 2 else 1.0) for pid in range(1, 6)]
_W_CHARM: list[Term] = [([3, -3], [GLUON], 1.0), ([1, -1], [GLUON], 0.05)]
_GLUON_SHARE = -0.003  # makes the qg channel of W and Z about as large as it is at NLO
_RATIO_FLAVORS = [([1], [2]), ([-1], [-2]), ([3, -3], [-1, -2])]


def _nearest(knots: Array, values: Array) -> Indices:
    return np.searchsorted(np.sqrt(knots[1:] * knots[:-1]), values)


class _Sample:
    """Random places in a set. Each coordinate is spread evenly over its range, as in a Latin hypercube."""

    def __init__(self, hessian: HessianSet, seed: int, stream: int, engine: Engine) -> None:
        self.hessian, self.layout = hessian, hessian.layout
        self._seed, self._engine, self._streams = seed, engine, itertools.count(basic.PROBE_STREAM + 64 * stream)
        patches = self.layout.patches
        self._x, self._q = patches[0][0].x, np.concatenate([sub.q for sub, _ in patches])
        self._rows = np.hstack([rows for _, rows in patches])

    def uniform(self, count: int) -> Array:
        return (basic.shuffled(count, self._seed, next(self._streams), self._engine) + 0.5) / count

    def logarithmic(self, count: int, low: float, high: float) -> Array:
        return low * (high / low) ** self.uniform(count)

    def rows(self, x: Array, q: Array) -> Indices:
        """Those of the nearest knots."""
        return self._rows[_nearest(self._x, x), _nearest(self._q, q)]

    def anywhere(self, count: int) -> Indices:
        """Rows with more weight at low Q, where the errors are most lopsided."""
        (x_min, x_max), (q_min, q_max) = self.layout.x_range, self.layout.q_range
        x = self.logarithmic(count, max(x_min, _X_RANGE[0]), min(x_max, _X_RANGE[1]))
        return self.rows(x, q_min * (min(q_max, _HIGHEST_Q) / q_min) ** self.uniform(count) ** 1.2)

    def summed(self, pids: list[int], rows: Indices) -> Array:
        """Σ xf (members, *rows.shape) over those of the flavours that the set has."""
        total = np.zeros((len(self.hessian.values), *rows.shape))
        for column in (self.layout.column(pid) for pid in pids):
            if column is not None:
                total += self.hessian.clipped(rows * len(self.layout.pids) + column)
        return total


def _values(sample: _Sample) -> Array:
    """Light flavours count most: heavy quarks follow the gluon."""
    pids = sample.layout.pids
    shares = [6 if pid == GLUON or abs(pid) <= 3 else 3 if abs(pid) == 4 else 1 for pid in pids]
    columns = np.resize(np.repeat(np.arange(len(pids)), shares), _VALUES)
    return sample.hessian.clipped(sample.anywhere(_VALUES) * len(pids) + columns)


def _luminosities(sample: _Sample, count: int, masses: tuple[float, float], channels: list[list[Term]]) -> list[Array]:
    """At hadron colliders of 5 to 15 TeV: over all rapidities, or in a bin of any width.

    A lepton's angle tells something of which beam gave the quark, so a bin may weigh the two cases differently.
    """
    mass = sample.logarithmic(count, *masses)[:, None]
    root_tau = np.minimum(mass / sample.logarithmic(count, 5e3, 15e3)[:, None], 0.4)
    reach, nodes = np.minimum(-np.log(root_tau) - 0.15, 5), (np.arange(_NODES) + 0.5) / _NODES
    middle, width, kind, share = (sample.uniform(count)[:, None] for _ in range(4))
    in_bin = 0.8 * middle * np.minimum(reach, 3.5) + (nodes - 0.5) * (0.1 + width) * np.minimum(reach, 3)
    y = np.where(kind < 0.25, nodes * reach, in_bin.clip(-reach, reach))
    share = np.where(kind < 0.5, 0.5, 0.15 + 0.7 * share)
    beams, result = [sample.rows(root_tau * np.exp(sign * y), mass) for sign in (1, -1)], []
    for number, terms in enumerate(channels):
        one, other = (rows[number :: len(channels)] for rows in beams)
        forward = share[number :: len(channels)]
        integrand = np.zeros((len(sample.hessian.values), *one.shape))
        for first, second, factor in terms:
            integrand += factor * forward * sample.summed(first, one) * sample.summed(second, other)
            integrand += factor * (1 - forward) * sample.summed(first, other) * sample.summed(second, one)
        result.append(np.add.reduce(list(np.moveaxis(integrand, 2, 0))))
    return result


def _ratios(sample: _Sample) -> list[Array]:
    """d/u, d̄/ū and the strangeness fraction, where the members keep them within a half of the central value."""
    rows, result = sample.anywhere(_RATIOS), []
    for number, flavors in enumerate(_RATIO_FLAVORS):
        above, below = (sample.summed(pids, rows[number :: len(_RATIO_FLAVORS)]) for pids in flavors)
        defined = (below > 0).all(0)
        ratio = above[:, defined] / below[:, defined]
        result.append(ratio[:, abs(ratio - ratio[0]).max(0) < abs(ratio[0]) / 2])
    return result


def probes(hessian: HessianSet, seed: int, stream: int, engine: Engine) -> Array:
    """The quantities (members, probes), each with the sign that makes its central value positive or zero."""
    sample = _Sample(hessian, seed, stream, engine)
    parts, pids = [_values(sample), *_ratios(sample)], hessian.layout.pids
    if any(abs(pid) in QUARK_NAMES for pid in pids):
        general = [channel_terms(name, pids) for name in ("gg", "qg", "qq", "qqbar")]
        corrected = [[*terms, (general[1][0][0], [GLUON], _GLUON_SHARE)] for terms in (_W_PLUS, _W_MINUS, _Z)]
        bosons = [_W_PLUS, _W_MINUS, _Z, *corrected, _W_CHARM]
        parts += _luminosities(sample, _LUMINOSITIES, (10, 4000), [*general, _W_PLUS, _W_MINUS, _W_CHARM])
        parts += _luminosities(sample, _BOSONS, (60, 130), bosons)
    values = np.hstack(parts)
    return np.ascontiguousarray(np.where(values[0] < 0, -values, values))

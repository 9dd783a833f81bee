"""A sample of what PDFs are used for, on the Hessian members: single values, luminosities and ratios.

All are made of values at knots, without interpolation, so they have the same bits on any machine.
"""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from hmc._grids.flavors import QUARK_NAMES
from hmc._grids.layout import GLUON
from hmc._kernels.arrays import Array, Indices, Mask
from hmc._kernels.engine import Engine
from hmc._replicas.hessian import HessianSet
from hmc._replicas.samplers import basic
from hmc._statistics.integrals import Term, channel_terms

_VALUES, _LUMINOSITIES, _BOSONS, _RATIOS = 2800, 480, 700, 420
_X_RANGE, _HIGHEST_Q = (3e-5, 0.65), 2000.0
NODES = 8  # of a luminosity's integral over rapidity
W_PLUS: list[Term] = [([2], [-1], 1.0), ([4], [-3], 1.0)]
W_MINUS: list[Term] = [([1], [-2], 1.0), ([3], [-4], 1.0)]
Z: list[Term] = [([pid], [-pid], 1.3 if pid % 2 else 1.0) for pid in range(1, 6)]
W_CHARM: list[Term] = [([3, -3], [GLUON], 1.0), ([1, -1], [GLUON], 0.05)]
_GLUON_SHARE = -0.003  # makes the qg channel of W and Z about as large as it is at NLO
_RATIO_FLAVORS = [([1], [2]), ([-1], [-2]), ([3, -3], [-1, -2])]


def _nearest(knots: Array, values: Array) -> Indices:
    return np.searchsorted(np.sqrt(knots[1:] * knots[:-1]), values)


class ProbePoints:
    """Random places in a set. Each coordinate is spread evenly over its range, as in a Latin hypercube."""

    def __init__(self, hessian: HessianSet, seed: int, stream: int, engine: Engine) -> None:
        self.layout = hessian.layout
        self.values_at: Callable[[Indices], Array] = hessian.clipped
        """Gives (members, *shape) for flat indices of any shape. A copy with another one has the same places."""
        self._seed, self._engine, self._stream = seed, engine, basic.PROBE_STREAM + 64 * stream
        patches = self.layout.patches
        self._x, self._q = patches[0][0].x, np.concatenate([sub.q for sub, _ in patches])
        self._rows = np.hstack([rows for _, rows in patches])

    def uniform(self, count: int) -> Array:
        self._stream += 1
        return (basic.shuffled(count, self._seed, self._stream - 1, self._engine) + 0.5) / count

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
        columns = [column for column in map(self.layout.column, pids) if column is not None]
        total = 0.0 * self.values_at(rows * len(self.layout.pids)) if not columns else 0.0
        return sum((self.values_at(rows * len(self.layout.pids) + column) for column in columns), np.array(total))

    def luminosity(self, terms: list[Term], one: Indices, other: Indices, forward: Array) -> Array:
        """Sums (members, probes) over the beams' rows (probes, nodes). `forward` weighs the first beam's partons."""
        integrand = np.array(0.0)
        for first, second, factor in terms:
            integrand = integrand + factor * forward * self.summed(first, one) * self.summed(second, other)
            integrand += factor * (1 - forward) * self.summed(first, other) * self.summed(second, one)
        return np.add.reduce(list(np.moveaxis(integrand, 2, 0)))


class ProbeRecipe:
    """Some probes on the Hessian members, which can then be computed in the same way for replicas."""

    def __init__(self, probes: Callable[[ProbePoints], list[Array]], sample: ProbePoints) -> None:
        self._probes, self._sample, asked = probes, sample, list[Indices]()

        def recording(index: Indices) -> Array:
            asked.append(index.ravel())
            return sample.values_at(index)

        self.on_members = self._with(recording)
        self.knots: Indices = np.unique(np.concatenate(asked))
        """The flat indices at which replicas are needed."""
        self._places = np.zeros(sample.layout.size, np.int64)
        self._places[self.knots] = np.arange(len(self.knots))

    def _with(self, values_at: Callable[[Indices], Array]) -> list[Array]:
        sample = copy.copy(self._sample)
        sample.values_at = values_at
        return self._probes(sample)

    def on_replicas(self, values: Array) -> list[Array]:
        """From their values (replicas, knots)."""
        by_knot = np.ascontiguousarray(values.T)  # whole rows are gathered far faster
        return self._with(lambda index: np.moveaxis(by_knot[self._places[index]], -1, 0))


def single_values(sample: ProbePoints, count: int) -> Array:
    """xf itself. Light flavours count most: heavy quarks follow the gluon."""
    pids = sample.layout.pids
    shares = [6 if pid == GLUON or abs(pid) <= 3 else 3 if abs(pid) == 4 else 1 for pid in pids]
    columns = np.resize(np.repeat(np.arange(len(pids)), shares), count)
    return sample.values_at(sample.anywhere(count) * len(pids) + columns)


def _luminosities(
    sample: ProbePoints, count: int, masses: tuple[float, float], channels: list[list[Term]]
) -> list[Array]:
    """At hadron colliders of 5 to 15 TeV: over all rapidities, or in a bin of any width.

    A lepton's angle tells something of which beam gave the quark, so a bin may weigh the two cases differently.
    """
    mass = sample.logarithmic(count, *masses)[:, None]
    root_tau = np.minimum(mass / sample.logarithmic(count, 5e3, 15e3)[:, None], 0.4)
    reach, nodes = np.minimum(-np.log(root_tau) - 0.15, 5), (np.arange(NODES) + 0.5) / NODES
    middle, width, kind, share = (sample.uniform(count)[:, None] for _ in range(4))
    in_bin = 0.8 * middle * np.minimum(reach, 3.5) + (nodes - 0.5) * (0.1 + width) * np.minimum(reach, 3)
    y = np.where(kind < 0.25, nodes * reach, in_bin.clip(-reach, reach))
    share = np.where(kind < 0.5, 0.5, 0.15 + 0.7 * share)
    beams, step = [sample.rows(root_tau * np.exp(sign * y), mass) for sign in (1, -1)], len(channels)
    return [
        sample.luminosity(terms, beams[0][number::step], beams[1][number::step], share[number::step])
        for number, terms in enumerate(channels)
    ]


def are_sound(above: Array, below: Array) -> Mask:
    """The columns whose ratio the members keep within a half of its central value."""
    ratio = above / np.where(below > 0, below, np.nan)
    return abs(ratio - ratio[0]).max(0) < abs(ratio[0]) / 2


def _ratios(sample: ProbePoints) -> list[Array]:
    """d/u, d̄/ū and the strangeness fraction."""
    rows, result = sample.anywhere(_RATIOS), []
    for number, flavors in enumerate(_RATIO_FLAVORS):
        above, below = (sample.summed(pids, rows[number :: len(_RATIO_FLAVORS)]) for pids in flavors)
        sound = are_sound(above, below)
        result.append(above[:, sound] / below[:, sound])
    return result


def with_gluon_channel(terms: list[Term], pids: tuple[int, ...]) -> list[Term]:
    """Those of W or Z production, with a stand-in for its next order."""
    return [*terms, (channel_terms("qg", pids)[0][0], [GLUON], _GLUON_SHARE)]


def general_luminosities(sample: ProbePoints, count: int) -> list[Array]:
    """Of the usual channels, at any mass."""
    general = [channel_terms(name, sample.layout.pids) for name in ("gg", "qg", "qq", "qqbar")]
    return _luminosities(sample, count, (10, 4000), [*general, W_PLUS, W_MINUS, W_CHARM])


def probes(sample: ProbePoints) -> Array:
    """The quantities (members, probes)."""
    parts, pids = [single_values(sample, _VALUES), *_ratios(sample)], sample.layout.pids
    if any(abs(pid) in QUARK_NAMES for pid in pids):
        corrected = [with_gluon_channel(terms, pids) for terms in (W_PLUS, W_MINUS, Z)]
        parts += general_luminosities(sample, _LUMINOSITIES)
        parts += _luminosities(sample, _BOSONS, (60, 130), [W_PLUS, W_MINUS, Z, *corrected, W_CHARM])
    return np.hstack(parts)

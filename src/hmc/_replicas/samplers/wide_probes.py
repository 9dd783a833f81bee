"""Probes in which the leading directions cancel: ratios of W and Z cross sections, and valence distributions."""

from __future__ import annotations

import numpy as np

from hmc._grids.flavors import QUARK_NAMES
from hmc._kernels.arrays import Array, Indices
from hmc._replicas.samplers.probes import (
    NODES,
    W_MINUS,
    W_PLUS,
    ProbePoints,
    ProbeRecipe,
    Z,
    are_sound,
    with_gluon_channel,
)
from hmc._statistics.integrals import Term

_VALENCE, _CHARGE, _BOSON, _NORMALISED, _TEVATRON = 480, 260, 260, 360, 80
_DIFFERENCES = [(2, -2), (1, -1), (2, -2), (1, -1), (-1, -2), (3, -3)]
_W_MASS, _Z_MASS = 80.4, 91.2


def _valence(sample: ProbePoints) -> list[Array]:
    """q − q̄, and d̄ − ū."""
    rows, step = sample.anywhere(_VALENCE), len(_DIFFERENCES)
    return [
        sample.summed([first], rows[number::step]) - sample.summed([second], rows[number::step])
        for number, (first, second) in enumerate(_DIFFERENCES)
    ]


class _Bins:
    """Random bins of a boson's rapidity, or of its lepton's, which smears that and prefers one beam's quark."""

    def __init__(self, sample: ProbePoints, count: int, antiproton: bool = False) -> None:
        self._sample, self._antiproton = sample, antiproton
        self._energy = np.full((count, 1), 1960.0) if antiproton else sample.logarithmic(count, 6e3, 14e3)[:, None]
        self._reach = np.minimum(np.log(self._energy / _Z_MASS) - 0.5, 4.3)
        middle, width, kind, self._lean = (sample.uniform(count)[:, None] for _ in range(4))
        self._middle, self._is_lepton = np.where(kind % 0.5 < 0.4, 0.6, 0.95) * middle * self._reach, kind < 0.5
        self._width = np.where(self._is_lepton, 1.5 + 1.5 * width, 0.3 + 0.5 * width)

    def _rows(self, mass: float, y: Array) -> list[Indices]:
        return [self._sample.rows(mass / self._energy * np.exp(sign * y), np.full(y.shape, mass)) for sign in (1, -1)]

    def cross_section(self, terms: list[Term], mass: float, lean: float = 0.0, whole: bool = False) -> Array:
        """In the bins, or over the `whole` acceptance. `lean` is the sign of the lepton's preference."""
        terms, nodes = with_gluon_channel(terms, self._sample.layout.pids), (np.arange(NODES) + 0.5) / NODES
        if self._antiproton:
            terms = [(first, [pid if pid == 21 else -pid for pid in second], factor) for first, second, factor in terms]
        y = (self._middle + (nodes - 0.5) * self._width).clip(-self._reach, self._reach)
        forward = 0.5 + lean * self._is_lepton * (0.2 + 0.6 * self._lean) * (nodes - 0.5)
        if whole:
            y = nodes * np.maximum((0.45 + 0.3 * self._lean) * self._reach, self._middle)
        one, other = self._rows(mass, y)
        return self._sample.luminosity(terms, one, other, forward)


def boson_cross_sections(sample: ProbePoints, count: int) -> Array:
    """W⁺, W⁻ and Z in that many bins, and Z over as many acceptances."""
    bins = _Bins(sample, count)
    charged = [bins.cross_section(W_PLUS, _W_MASS, 1), bins.cross_section(W_MINUS, _W_MASS, -1)]
    return np.hstack([*charged, *(bins.cross_section(Z, _Z_MASS, whole=whole) for whole in (False, True))])


def _fractions(sample: ProbePoints) -> list[Array]:
    """The numerators and the denominators."""
    pairs = [(own, np.ones(own.shape)) for own in _valence(sample)]
    if any(abs(pid) in QUARK_NAMES for pid in sample.layout.pids):
        for count, antiproton in ((_CHARGE, False), (_TEVATRON, True)):
            bins = _Bins(sample, count, antiproton)
            pairs.append((bins.cross_section(W_PLUS, _W_MASS, 1), bins.cross_section(W_MINUS, _W_MASS, -1)))
        bins = _Bins(sample, _BOSON)
        both = bins.cross_section(W_PLUS, _W_MASS, 1) + bins.cross_section(W_MINUS, _W_MASS, -1)
        pairs.append((both, bins.cross_section(Z, _Z_MASS)))
        for count, antiproton in ((_NORMALISED, False), (_TEVATRON, True)):
            bins = _Bins(sample, count, antiproton)
            pairs.append((bins.cross_section(Z, _Z_MASS), bins.cross_section(Z, _Z_MASS, whole=True)))
    return [np.hstack(part) for part in zip(*pairs, strict=True)]


class WideProbes:
    """The quantities on the Hessian members, and on replicas."""

    def __init__(self, sample: ProbePoints) -> None:
        self._recipe = ProbeRecipe(_fractions, sample)
        above, below = self._recipe.on_members
        self._kept = are_sound(above, below) | (below == 1).all(0)
        self.knots, self.on_members = self._recipe.knots, above[:, self._kept] / below[:, self._kept]

    def __call__(self, values: Array) -> Array:
        """The probes (replicas, probes), from the replicas' values at the `knots`."""
        above, below = (own[:, self._kept] for own in self._recipe.on_replicas(values))
        return above / np.maximum(below, 0.1 * self._recipe.on_members[1][0, self._kept])

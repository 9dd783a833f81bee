"""Parton luminosities and sum rules, for all members at once."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from hmc._errors import UsageError, warn
from hmc._grids.flavors import QUARK_NAMES, flavor_id
from hmc._grids.layout import GLUON, Layout
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine

Values = Callable[[int, Array, "Array | float"], Array]
"""Gives xf (members, *shape) for a flavour, values of x, and values of Q that broadcast to them."""

Term = tuple[list[int], list[int], float]

_RAPIDITY_STEPS = 64


def _quadrature(edges: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights along the last axis, four to an interval."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    middle, half = (edges[..., 1:] + edges[..., :-1])[..., None] / 2, np.diff(edges)[..., None] / 2
    return (middle + half * nodes).reshape(*edges.shape[:-1], -1), (half * weights).reshape(*edges.shape[:-1], -1)


def channel_terms(channel: object, pids: tuple[int, ...]) -> list[Term]:
    """Each term is the flavours summed in one hadron, those in the other, and 1/(1 + δ_ab)."""
    quarks = [pid for pid in pids if abs(pid) in QUARK_NAMES]
    if isinstance(channel, str):
        named: dict[str, list[Term]] = {
            "gg": [([GLUON], [GLUON], 0.5)],
            "qqbar": [([pid], [-pid], 1.0) for pid in quarks if pid > 0],
            "qg": [(quarks, [GLUON], 1.0)],
            "qq": [(quarks, quarks, 0.5)],
        }
        if channel in named:
            return named[channel]
    elif isinstance(channel, tuple | list) and len(channel) == 2:
        a, b = map(flavor_id, channel)
        return [([a], [b], 0.5 if a == b else 1.0)]
    raise UsageError(f"a channel is gg, qqbar, qg, qq or a pair of flavours, not {channel!r}")


def check_energies(masses: Array, sqrt_s: float, q_min: float) -> None:
    """Refuse impossible masses, and say so if an energy looks as if it were in TeV."""
    hint = f"energies are in GeV, so {sqrt_s:g} TeV would be {1000 * sqrt_s:g}"
    if ((masses <= 0) | (masses > sqrt_s)).any():
        because = f"; {hint}" if sqrt_s <= 100 and masses.min() > 0 else ""
        raise UsageError(f"M must lie above 0 and not above sqrt_s = {sqrt_s:g} GeV{because}")
    if sqrt_s < 15:  # the LHC's energies in TeV are below this, and fixed-target Drell-Yan's in GeV above it
        warn(f"sqrt_s = {sqrt_s:g} GeV is below that of any hadron collider; {hint}")
    elif masses.size and masses.min() < q_min:
        warn(f"M = {masses.min():g} GeV is below the grid, which starts at {q_min:g} GeV; masses are in GeV, not TeV")


class Luminosities:
    """The paper's L_ab, Eq. (28), with x₁ = √τ·e^y and x₂ = √τ·e^−y, as far as the grid's last x.

    The range of y is symmetric, so the term a ↔ b equals the first and doubles it.
    """

    def __init__(self, terms: list[Term], masses: Array, sqrt_s: float, y_cut: float, x_max: float) -> None:
        self._terms, self._masses, self._root_tau, self._x_max = terms, masses, masses / sqrt_s, x_max
        if (beyond := self._root_tau > x_max).any():
            mass = masses[beyond][0]
            raise UsageError(f"M = {mass:g} GeV needs x above {mass / sqrt_s:g}, but the grid ends at {x_max:g}")
        self._wanted = np.minimum(y_cut, -np.log(self._root_tau))
        self._reach = np.minimum(self._wanted, np.log(x_max / self._root_tau))

    @property
    def lowest_x(self) -> Array:
        """For each mass."""
        return self._root_tau * np.exp(-self._reach)

    @property
    def points(self) -> int:
        """At which each flavour is evaluated."""
        return 4 * _RAPIDITY_STEPS * len(self._masses)

    def _factors(self, xf: Values, chunk: slice, y: Array, weights: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each term: x₁f(x₁) and x₂f(x₂) as (members, masses, nodes), and the nodes' weights.

        The nodes lie symmetrically about y = 0, so x₂ is x₁ in reverse.
        """
        root_tau, masses = self._root_tau[chunk, None], self._masses[chunk, None]
        x = root_tau * np.exp(y)

        def summed(pids: list[int]) -> Array:
            return functools.reduce(np.add, (xf(pid, x, masses) for pid in pids))

        for first, second, factor in self._terms:
            if first and second:
                one = summed(first)
                yield one, (one if first == second else summed(second))[..., ::-1], 2 * factor * weights / root_tau**2

    def _batches(self, xf: Values, members: int) -> Iterator[tuple[slice, Array, Array, Array]]:
        """`_factors` for as many masses at a time as are worth evaluating together."""
        step = max(1, 2**21 // (4 * _RAPIDITY_STEPS * members))
        for start in range(0, len(self._masses), step):
            chunk = slice(start, start + step)
            nodes = _quadrature(np.outer(self._reach[chunk], np.linspace(-1, 1, 1 + _RAPIDITY_STEPS)))
            yield from ((chunk, *factors) for factors in self._factors(xf, chunk, *nodes))

    def of(self, xf: Values, members: int) -> Array:
        """As (members, masses)."""
        total = np.zeros((members, len(self._masses)))
        for chunk, one, other, weights in self._batches(xf, members):
            total[:, chunk] += np.einsum("kmy,kmy,my->km", one, other, weights)
        return total

    def matrices(self, xf: Values, terms: int, engine: Engine) -> Array:
        """For each mass, the bilinear form (terms, terms) that gives the luminosity of a sum of terms."""
        total = np.zeros((len(self._masses), terms, terms))
        for chunk, one, other, weights in self._batches(xf, terms):
            for number, matrix in enumerate(total[chunk]):
                matrix += engine.product(one[:, number] * weights[number], other[:, number].T)
        return total

    def doubt_range(self, xf: Values, central: Array) -> None:
        """Warn if the grid's end cuts off much of member 0's results, which are `central`."""
        left_out = (self._wanted - self._reach)[:, None]
        if left_out.max(initial=0) > 1e-9:
            # PDFs fall to zero at x = 1, so the part beyond the grid is less than a triangle on its edge.
            factors = self._factors(xf, slice(None), np.outer(self._reach, [-1, 1]), left_out / 2)
            bound = abs(sum((one[0] * other[0] * weights for one, other, weights in factors), 0 * left_out)).sum(1)
            if (bound > 1e-3 * abs(central))[left_out[:, 0] > 1e-9].any():
                warn(
                    f"the grid ends at x = {self._x_max:g}; "
                    "luminosities leave out larger x, which may matter by over 0.1%"
                )


class SumRules:
    """∫ Σ xf dx and each ∫ (q − q̄) dx, over the grid's range of x."""

    def __init__(self, layout: Layout, q: float) -> None:
        knots = next((sub for sub in layout.subgrids[::-1] if sub.q[0] <= q), layout.subgrids[0]).x
        self._quarks = [pid for pid in QUARK_NAMES if pid in layout.pids or -pid in layout.pids]
        self.names = ["momentum", *(QUARK_NAMES[pid] for pid in self._quarks)]
        log_x, self._weights = _quadrature(np.log(np.unique(np.minimum(knots, 1.0))))
        self.x, self._pids, self._q = np.exp(log_x), layout.pids, q

    def of(self, xf: Values) -> Array:
        """As (members, names)."""
        totals: list[Array | float] = [0.0] * len(self.names)
        for pid in self._pids:
            values = xf(pid, self.x, self._q)
            totals[0] += (values * (self.x * self._weights)).sum(1)
            if abs(pid) in self._quarks:
                totals[1 + self._quarks.index(abs(pid))] += math.copysign(1, pid) * (values * self._weights).sum(1)
        return np.column_stack(totals)

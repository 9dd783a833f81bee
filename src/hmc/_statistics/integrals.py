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
from hmc._progress import tracked

Evaluator = Callable[[int, Array, "Array | float"], Array]
"""Gives xf (members, *shape) for a flavour, values of x, and values of Q that broadcast to them."""

Term = tuple[list[int], list[int], float]

_RAPIDITY_STEPS = 64


def _quadrature(edges: Array, members: int) -> Iterator[tuple[Array, Array]]:
    """Gauss-Legendre nodes and weights along the last axis, four to an interval, in batches that bound the memory."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    middle, half = (edges[..., 1:] + edges[..., :-1])[..., None] / 2, np.diff(edges)[..., None] / 2
    nodes, weights = (part.reshape(*edges.shape[:-1], -1) for part in (middle + half * nodes, half * weights))
    step = max(1, 2**22 // members)
    return ((nodes[..., i : i + step], weights[..., i : i + step]) for i in range(0, nodes.shape[-1], step))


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

    def _integral(self, xf: Evaluator, members: int, some: slice, y: Array, weights: Array) -> Array:
        """Of Σ x₁f(x₁)·x₂f(x₂) over nodes (masses, nodes), as (members, masses)."""
        root_tau, masses = self._root_tau[some, None], self._masses[some, None]

        def summed(pids: list[int], x: Array) -> Array:
            return functools.reduce(np.add, (xf(pid, x, masses) for pid in pids))

        x1, x2, total = root_tau * np.exp(y), root_tau * np.exp(-y), np.zeros((members, len(y)))
        mirrored = np.array_equal(x1[:, ::-1], x2)  # unless the nodes come in batches
        for first, second, factor in self._terms:
            if first and second:
                one = summed(first, x1)
                other = one[..., ::-1] if mirrored and first == second else summed(second, x2)
                total += factor * np.einsum("kmy,kmy,my->km", one, other, weights)
        return total * (2 / self._root_tau[some] ** 2)

    def batches(self, members: int) -> list[slice]:
        """The masses that are worth evaluating together."""
        step = max(1, 2**18 // (4 * _RAPIDITY_STEPS * members))
        return [slice(start, start + step) for start in range(0, len(self._masses), step)]

    def of(self, xf: Evaluator, members: int, some: slice) -> Array:
        """As (members, masses)."""
        edges = np.outer(self._reach[some], np.linspace(-1, 1, 1 + _RAPIDITY_STEPS))
        parts = (self._integral(xf, members, some, *nodes) for nodes in _quadrature(edges, members))
        return functools.reduce(np.add, parts)

    def doubt_range(self, xf: Evaluator, members: int, central: Array) -> None:
        """Warn if the grid's end cuts off much. The first of the members is member 0, whose results are `central`."""
        left_out = (self._wanted - self._reach)[:, None]
        if left_out.max(initial=0) > 1e-9:
            # PDFs fall to zero at x = 1, so the part beyond the grid is less than a triangle on its edge.
            edge = self._reach[:, None]
            bound = sum(abs(self._integral(xf, members, slice(None), y, left_out / 2)[0]) for y in (-edge, edge))
            if (bound > 1e-3 * abs(central))[left_out[:, 0] > 1e-9].any():
                warn(
                    f"the grid ends at x = {self._x_max:g}; "
                    "luminosities leave out larger x, which may matter by over 0.1%"
                )


def sum_rules(xf: Evaluator, members: int, layout: Layout, q: float) -> dict[str, Array]:
    """∫ Σ xf dx and each ∫ (q − q̄) dx, over the grid's range of x."""
    knots = next((sub for sub in layout.subgrids[::-1] if sub.q[0] <= q), layout.subgrids[0]).x
    quarks = [pid for pid in QUARK_NAMES if pid in layout.pids or -pid in layout.pids]
    totals = {name: np.zeros(members) for name in ("momentum", *(QUARK_NAMES[pid] for pid in quarks))}
    for log_x, weights in _quadrature(np.log(np.unique(np.minimum(knots, 1.0))), members):
        x = np.exp(log_x)
        for pid in tracked(layout.pids, "flavours"):
            values = xf(pid, x, q)
            totals["momentum"] += (values * (x * weights)).sum(1)
            if abs(pid) in quarks:
                totals[QUARK_NAMES[abs(pid)]] += math.copysign(1, pid) * (values * weights).sum(1)
    return totals

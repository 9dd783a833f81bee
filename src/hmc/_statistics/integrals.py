"""Parton luminosities and sum rules, for all members at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from hmc._errors import UsageError, warn
from hmc._grids.flavors import QUARK_NAMES, flavor_id
from hmc._grids.layout import GLUON, Layout
from hmc._kernels.arrays import Array
from hmc._progress import tracked

Evaluator = Callable[[int, Array, float], Array]
"""Gives xf (members, points) for a flavour, values of x and a Q."""

Term = tuple[list[int], list[int], float]


def _quadrature(edges: Array, members: int) -> Iterator[tuple[Array, Array]]:
    """Gauss-Legendre nodes and weights, four to an interval, in batches that bound the memory."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    middle, half = (edges[1:] + edges[:-1])[:, None] / 2, np.diff(edges)[:, None] / 2
    nodes, weights = (middle + half * nodes).ravel(), (half * weights).ravel()
    step = max(1, 2**22 // members)
    return ((nodes[i : i + step], weights[i : i + step]) for i in range(0, len(nodes), step))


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


def _integrand(xf: Evaluator, members: int, terms: list[Term], mass: float, root_tau: float, y: Array) -> Array:
    """Σ x₁f(x₁)·x₂f(x₂) as (members, len(y))."""

    def summed(pids: list[int], x: Array) -> Array:
        return sum((xf(pid, x, mass) for pid in pids), np.zeros((members, len(x))))

    x1, x2 = root_tau * np.exp(y), root_tau * np.exp(-y)
    total = np.zeros((members, len(y)))
    for first, second, factor in terms:
        total += factor * summed(first, x1) * summed(second, x2)
    return total


def luminosity(
    xf: Evaluator, members: int, terms: list[Term], mass: float, sqrt_s: float, y_cut: float, x_max: float
) -> Array:
    """The paper's L_ab, Eq. (28), with x₁ = √τ·e^y and x₂ = √τ·e^−y, as far as the grid's last x.

    The range of y is symmetric, so the term a ↔ b equals the first and doubles it.
    """
    root_tau = mass / sqrt_s
    if root_tau > x_max:
        raise UsageError(f"M = {mass:g} GeV needs x above {root_tau:g}, but the grid ends at {x_max:g}")
    wanted = min(y_cut, -math.log(root_tau))
    reach = min(wanted, math.log(x_max / root_tau))
    total = np.zeros(members)
    for y, weights in _quadrature(np.linspace(-reach, reach, 65), members):
        total += (_integrand(xf, members, terms, mass, root_tau, y) * weights).sum(1)
    if wanted - reach > 1e-9:
        # PDFs fall to zero at x = 1, so the part beyond the grid is less than a triangle on its edge.
        at_edges = _integrand(xf, members, terms, mass, root_tau, np.array([-reach, reach]))[0]
        if abs(at_edges).sum() * (wanted - reach) / 2 > 1e-3 * abs(total[0]):
            warn(f"the grid ends at x = {x_max:g}; luminosities leave out larger x, which may matter by over 0.1%")
    return 2 * total / root_tau**2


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

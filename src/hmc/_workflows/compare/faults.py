"""Saying where values are wrong."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hmc._grids.flavors import flavor_name, reading_order
from hmc._kernels.arrays import Array, Indices


class Fault(NamedTuple):
    """The wrong values of one flavour."""

    pid: int
    x_range: tuple[float, float]
    q_range: tuple[float, float]
    size: float  # the largest difference, in units of the Hessian error


def faults_at(pids: Indices, x: Array, q: Array, sizes: Array) -> list[Fault]:
    """From the points that are wrong, the worst flavour first."""
    faults = []
    for pid in sorted(set(pids.tolist()), key=reading_order):
        own = pids == pid
        ranges = [(float(axis[own].min()), float(axis[own].max())) for axis in (x, q)]
        faults.append(Fault(pid, ranges[0], ranges[1], float(sizes[own].max())))
    return sorted(faults, key=lambda fault: -fault.size)


def _number(value: float) -> str:
    """To two digits, with an exponent only where it is small or huge."""
    return f"{float(f'{value:.2g}'):g}"


def _span(name: str, low: float, high: float) -> str:
    ends = dict.fromkeys(map(_number, (low, high)))
    return f"{name} {'from' if len(ends) > 1 else '='} {' to '.join(ends)}"


def faults_text(faults: Sequence[Fault]) -> str:
    """A clause for each of the worst few."""
    clauses = []
    for pid, x_range, q_range, size in faults[:3]:
        region = f"{_span('x', *x_range)} and {_span('Q', *q_range)} GeV"
        clauses.append(f"by up to {_number(size)}σ in {flavor_name(pid)}, for {region}")
    rest = [flavor_name(fault.pid) for fault in faults[3:]]
    return "; ".join(clauses + [f"also in {', '.join(rest)}"] * bool(rest))

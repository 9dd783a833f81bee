"""A grid's channels, as sums of flavours."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from hmc._grids.layout import GLUON

Sum = tuple[tuple[int, float], ...]
"""PDG IDs, each with its factor."""

Entry = tuple[Sequence[int], float]
_QUARKS = (2, 1, 3, 4, 5, 6)


def _evolution_basis() -> dict[int, Sum]:
    """Σ and V are 100 and 200. With n quarks, T and V number n² − 1 are q₁ + ... + qₙ₋₁ − (n − 1)·qₙ of q ± q̄."""
    basis = {}
    for base, sign in ((100, 1.0), (200, -1.0)):
        factors = {0: [1.0] * 6, **{n * n - 1: [1.0] * (n - 1) + [1.0 - n] for n in range(2, 7)}}
        for number, own in factors.items():
            pairs = zip(_QUARKS, own, strict=False)
            basis[base + number] = tuple(
                part for pid, factor in pairs for part in ((pid, factor), (-pid, sign * factor))
            )
    return basis


_EVOLUTION = _evolution_basis()


def conjugate(pid: int) -> int:
    """The parton's antiparticle."""
    return pid if pid in (GLUON, 22, 23, 25) else -pid


def _collected(parts: Iterable[tuple[int, float]], evolution: bool) -> Sum:
    total: dict[int, float] = defaultdict(float)
    for pid, factor in parts:
        for own, share in _EVOLUTION[pid] if evolution and pid in _EVOLUTION else ((pid or GLUON, 1.0),):
            total[own] += factor * share
    return tuple(sorted(total.items()))


def factorised(channel: Sequence[Entry], evolution: bool) -> list[tuple[Sum, ...]]:
    """The channel as few products, each of one sum for each hadron."""
    if len(channel[0][0]) == 1:
        return [(_collected(((pids[0], factor) for pids, factor in channel), evolution),)]
    partners = defaultdict(list)
    for (first, second), factor in channel:
        partners[first].append((second, factor))
    sharing = defaultdict(list)  # flavours of the first hadron that have the same partners are summed
    for first, parts in partners.items():
        sharing[_collected(parts, evolution)].append((first, 1.0))
    return [(_collected(firsts, evolution), second) for second, firsts in sharing.items()]

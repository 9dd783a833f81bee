"""Which set describes each of a grid's hadrons."""

from __future__ import annotations

from typing import NamedTuple

from hmc._errors import UsageError, option, warn
from hmc._observables.theory.pineappl_grid import PineapplGrid
from hmc._sets.ensemble import Ensemble


class Side(NamedTuple):
    """What stands for one hadron."""

    fixed: Ensemble | None  # a set whose member 0 it is; None for each member of the set in turn
    conjugated: bool


def _particle(pdf: Ensemble) -> int:
    stated = pdf.info.get("Particle")
    return stated if type(stated) is int else 2212


def _side(grid: PineapplGrid, number: int, pdf: Ensemble, fixed: bool) -> Side:
    wanted, particle = grid.hadrons[number].pid, _particle(pdf)
    # Sets for nuclei are given for each nucleon, and grids for them commonly name the proton.
    nucleons = all(abs(pid) in (2212, 2112) or abs(pid) > 10**9 for pid in (wanted, particle))
    if abs(wanted) != abs(particle) and not (nucleons and fixed):
        warn(f"{grid.name} is for the hadron {wanted}, but {pdf.name} has Particle {particle}; using it all the same")
    hadron, kind = grid.hadrons[number], str(pdf.info.get("SetType", "")).lower()
    # LHAPDF has no key for either kind of set, but some sets say so all the same.
    for needed, is_stated, what, content in (
        (hadron.polarized, pdf.info.get("Polarized") is True, "polarised", "polarised PDFs"),
        (hadron.time_like, kind.startswith(("frag", "time")), "fragmenting", "fragmentation functions"),
    ):
        if needed and not is_stated:
            warn(f"{grid.name} is for a {what} hadron, so {pdf.name} must hold {content}; its .info does not say")
    return Side(pdf if fixed else None, (wanted < 0) != (particle < 0))


def sides_of(grid: PineapplGrid, pdf: Ensemble, other: Ensemble | None, beam: int | None) -> list[Side]:
    """One for each of the grid's hadrons. `beam`, 1 or 2, is the set's if there is another."""
    hadrons = grid.hadrons
    if len(hadrons) not in (1, 2):
        raise UsageError(f"{grid.name} has {len(hadrons)} convolutions, but hmc takes one or two hadrons")
    if other is None:
        if beam is not None:
            raise UsageError(f"a beam can only be chosen with a set for the other one: {option('other')}")
        if len({hadron._replace(pid=abs(hadron.pid)) for hadron in hadrons}) > 1:
            kinds = " and ".join(
                f"{one.pid}{', polarised' * one.polarized}{', fragmenting' * one.time_like}" for one in hadrons
            )
            raise UsageError(
                f"{grid.name} is for two different hadrons ({kinds}); give a second set with {option('other')}"
            )
        return [_side(grid, number, pdf, False) for number in range(len(hadrons))]
    if len(hadrons) == 1:
        raise UsageError(f"{grid.name} has one hadron, so there is no beam for {other.name}")
    if beam is None:
        pids, particles = [abs(hadron.pid) for hadron in hadrons], [abs(_particle(one)) for one in (pdf, other)]
        straight, crossed = (
            sum(a == b for a, b in zip(pids, order, strict=True)) for order in (particles, particles[::-1])
        )
        if straight == crossed:
            raise UsageError(
                f"{grid.name} does not show which beam is {pdf.name}; say so with {option('beam', '1 or 2')}"
            )
        beam = 1 if straight > crossed else 2
    return [_side(grid, number, pdf if number + 1 == beam else other, number + 1 != beam) for number in range(2)]

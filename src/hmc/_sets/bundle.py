"""A set with two members for its αs error, as PDF4LHC's ``_pdfas`` sets have them (arXiv:1510.03865, section 6)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmc._errors import UsageError, warn
from hmc._formats.metadata import Metadata
from hmc._grids import alphas
from hmc._grids.conventions import setting
from hmc._grids.layout import Grid
from hmc._kernels.arrays import Array
from hmc._sets.blocks import Contribution, blocks_of
from hmc._sets.derived import DerivedSet, derived_info
from hmc._sets.ensemble import Ensemble
from hmc._sets.gridset import computed_set
from hmc._sets.headers import Headers

_Z_MASS = 91.1876


def at_z_mass(pdf: Ensemble, index: int = 0) -> float:
    """A member's αs(MZ): as it is stated, unless its table says otherwise."""
    stated = setting("AlphaS_MZ", pdf.header(index), pdf.info).number("AlphaS_MZ")
    if not alphas.is_tabulated(pdf.header(index), pdf.info):
        raise UsageError(f"{pdf.name} has no table of αs, which a variation needs")
    tabulated = float(pdf.interpolant(index).alphas(False, _Z_MASS))
    return stated if stated and abs(stated - tabulated) < 2e-4 else round(tabulated, 5)


class _Varied(NamedTuple):
    """One input's fit at another αs, and the factor on its distance from the input's central member."""

    central: Ensemble
    other: Ensemble
    step: float  # in αs(MZ), before the factor
    factor: float


def _sides(pdf: Ensemble, pair: Sequence[Ensemble], error: float | None, sigmas: float) -> list[_Varied]:
    """The lower and the upper variation, for a result whose members are at so many sigma."""
    sides = sorted(((at_z_mass(other) - at_z_mass(pdf), other) for other in pair), key=lambda side: side[0])
    if not sides[0][0] < -1e-5 < 1e-5 < sides[1][0]:
        found = " and ".join(f"{at_z_mass(other):g} in {other.name}" for other in pair)
        raise UsageError(f"{pdf.name} has αs(MZ) = {at_z_mass(pdf):g}, and needs a variation on each side, not {found}")
    for _, other in sides:
        for key in ("OrderQCD", "Particle"):
            if len({own.info[key] for own in (pdf, other) if key in own.info}) > 1:
                warn(f"{other.name} and {pdf.name} differ in {key}, and not only in αs")
        if absent := set(pdf.layout.pids) - set(other.layout.pids):
            raise UsageError(f"{other.name} lacks the flavours {sorted(absent)} of {pdf.name}")
    factors = [sigmas / pdf.scheme.sigmas if error is None else sigmas * error / abs(step) for step, _ in sides]
    return [_Varied(pdf, other, step, factor) for (step, other), factor in zip(sides, factors, strict=True)]


def _variation(base: Ensemble, sides: Sequence[_Varied]) -> tuple[Grid, float]:
    """Member 0, moved by the mean of the inputs' own moves, and that move of αs(MZ)."""
    layout, header = base.layout, base.header(0)
    knots = alphas.read_table(header, base.info)[0]

    def parts(pdf: Ensemble) -> list[Array]:
        return [pdf.values_on(0, layout), pdf.interpolant(0).alphas(True, alphas.knots_squared(knots))]

    values, table = parts(base)
    for central, other, _, factor in sides:
        moves = [factor / len(sides) * (new - old) for new, old in zip(parts(other), parts(central), strict=True)]
        values, table = values + moves[0], table + moves[1]
    step = float(np.mean([side.step * side.factor for side in sides]))
    own = {"AlphaS_MZ": round(at_z_mass(base) + step, 9), "AlphaS_Vals": table.round(9).tolist()}
    return Grid(layout, values, Metadata(header.changed(own, ("PdfDesc", "MemDesc", "Origin")))), step


def with_alphas(
    base: Ensemble, inputs: Sequence[Ensemble], varied: Sequence[Ensemble], error: float | None
) -> DerivedSet:
    """`base` is made of the `inputs`, and `varied` has two fits for each of those. `error` is δαs(MZ) at one sigma."""
    if len(varied) != 2 * len(inputs):
        raise UsageError(f"{len(inputs)} sets need {2 * len(inputs)} αs variations, two for each, not {len(varied)}")
    scheme = base.scheme
    if not scheme.count or any("as" in parts for parts in scheme.envelopes):
        raise UsageError(f"{base.name} has {'αs variations already' if scheme.count else 'no errors to add to'}")
    pairs = [_sides(pdf, varied[2 * k : 2 * k + 2], error, scheme.sigmas) for k, pdf in enumerate(inputs)]
    grids, steps = zip(*(_variation(base, sides) for sides in zip(*pairs, strict=True)), strict=True)
    one_sigma = round((steps[1] - steps[0]) / 2 / scheme.sigmas, 7)
    if error is None and any(abs(pdf.scheme.sigmas - 1) > 0.01 for pdf in inputs):
        warn(
            f"as in LHAPDF, the variations count as being at their set's level, so δαs(MZ) is {one_sigma:.2g} at one "
            "sigma; --alphas-error (alphas_error= in Python) gives another"
        )
    members, moved = np.arange(base.size), computed_set(base.name, base.info, 2, varied, lambda k, _: grids[k])
    shares = [
        Contribution(members, base, members, clipped=False),
        Contribution(base.size + np.arange(2), moved, np.arange(2), 1.0, False),
    ]
    values = " and ".join(f"{grid.header['AlphaS_MZ']:g}" for grid in grids)
    description = f"{base.info.get('SetDesc') or base.name}; mem={base.size}-{base.size + 1} => alphas(MZ) = {values}"
    changes = {key: value for key, value in base.info.items() if key.startswith("Hmc")}
    changes |= {"ErrorType": f"{scheme.core}{scheme.suffix}+as", "HmcAlphasError": one_sigma}
    headers = Headers.joined([base.headers(members), Headers.listing([grid.header for grid in grids])])
    info, blocks = derived_info(base.info, description, changes), blocks_of(shares, base.layout)
    return DerivedSet(f"{base.name}_pdfas", info, base.layout, blocks, headers, [base, *varied])

"""Sums and products of sets, knot by knot and member by member."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError, warn
from hmc._formats.limits import SMALL
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import floor_of, setting
from hmc._grids.layout import Grid, Layout, all_flavors, first_not_finite
from hmc._grids.resample import resample
from hmc._kernels.arrays import Array
from hmc._sets.blocks import Contribution, blocks_of
from hmc._sets.derived import DerivedSet, derived_info
from hmc._sets.ensemble import Ensemble
from hmc._sets.gridset import computed_set
from hmc._sets.headers import unclipped


def _leader(sets: Sequence[Ensemble]) -> Ensemble:
    """The operand whose labels and headers the result gets."""
    return max(sets, key=lambda pdf: pdf.size)


def _check_operands(sets: Sequence[Ensemble]) -> None:
    leader, pids = _leader(sets), all_flavors(pdf.layout.pids for pdf in sets)
    for pdf in sets:
        if pdf.size not in (1, leader.size):
            raise UsageError(
                f"{leader.name} has {leader.size} members, but {pdf.name} has {pdf.size}; they must agree, or one be 1"
            )
        if pdf.size > 1 and str(pdf.info.get("ErrorType")).lower() != str(leader.info.get("ErrorType")).lower():
            warn(f"{pdf.name} and {leader.name} have different error types; the result gets {leader.name}'s")
        elif pdf.size > 1 and pdf.info.number("ErrorConfLevel") != leader.info.number("ErrorConfLevel"):
            warn(f"{pdf.name} and {leader.name} have different confidence levels; the result gets {leader.name}'s")
        if absent := [pid for pid in pids if pid not in pdf.layout.pids]:
            warn(f"{pdf.name} has no flavours {absent}; they count as zero")
    couplings = {setting("AlphaS_MZ", pdf.header(0), pdf.info).number("AlphaS_MZ") for pdf in sets}
    if len(stated := sorted({round(value, 4) for value in couplings if value is not None})) > 1:
        warn(
            f"the sets differ in αs(MZ), from {stated[0]:g} to {stated[-1]:g}; the result keeps the αs of {leader.name}"
        )


def _info(sets: Sequence[Ensemble], terms: list[str], sign: str) -> Metadata:
    formula = sign.join(terms if len(terms) < 7 else [*terms[:3], "...", terms[-1]])
    return derived_info(_leader(sets).info, f"Knot by knot: {formula}", {"ForcePositive": 0})


def _require_finite(values: Array, index: int, layout: Layout) -> None:
    if (knot := first_not_finite(values)) is not None:
        raise UsageError(f"the result is {values.flat[knot]} in member {index} at {layout.describe(knot)}")


def _knot_by_knot(sets: Sequence[Ensemble], numbers: list[float], product: bool, index: int, buffer: object) -> Grid:
    """One member of the result, on the knots that this member of the operands has."""
    grids = [pdf.grid(index if pdf.size > 1 else 0) for pdf in sets]
    layout = Layout(all_flavors(pdf.layout.pids for pdf in sets), grids[0].layout.subgrids)
    total = np.full((layout.rows, len(layout.pids)), float(product))
    for pdf, grid, number in zip(sets, grids, numbers, strict=True):
        if not grid.layout.same_knots(layout):
            raise UsageError(
                f"{grid.header.file or pdf.name} is on other knots ({grid.layout.summary()}) than "
                f"{grids[0].header.file or sets[0].name} ({layout.summary()}); put one on the other's with regrid"
            )
        values = resample(grid, pdf.info, layout, pdf.engine, floor_of(grid.header, pdf.info))
        with np.errstate(all="ignore"):
            total = total * values**number if product else total + number * values
    _require_finite(total, index, layout)
    return Grid(layout, total, unclipped(grids[sets.index(_leader(sets))].header))


def weighted_sum(sets: Sequence[Ensemble], weights: object) -> Ensemble:
    """Σ weight·set. A single member goes with every member of the others."""
    numbers, leader = as_array("weights and powers", weights).tolist(), _leader(sets)
    _check_operands(sets)
    name = f"{leader.name}_sum"
    info = _info(sets, [f"{weight:g} {pdf.name}" for pdf, weight in zip(sets, numbers, strict=True)], " + ")
    layout = Layout(all_flavors(pdf.layout.pids for pdf in sets), sets[0].layout.subgrids)
    if not all(pdf.on_one_layout() and pdf.layout.same_knots(layout) for pdf in sets):
        # A derived set has one layout, but here each member keeps the knots that it turns out to have.
        return computed_set(name, info, leader.size, sets, functools.partial(_knot_by_knot, sets, numbers, False))

    rows = np.arange(leader.size)
    shares = [
        Contribution(
            rows, pdf, np.arange(pdf.size), weight if pdf.size == leader.size else np.full((len(rows), 1), weight)
        )
        for pdf, weight in zip(sets, numbers, strict=True)
    ]
    result = DerivedSet(name, info, layout, blocks_of(shares, layout), leader.headers(rows).changed(unclipped), sets)
    with np.errstate(all="ignore"):  # as with a product, the errors of a small set show at once
        for run, values in result.runs(range(result.size if 8 * result.size * layout.size <= SMALL else 1)):
            for index, member in zip(run, values, strict=True):
                _require_finite(member, index, layout)
    return result


def power_product(sets: Sequence[Ensemble], powers: object) -> Ensemble:
    """Π set^power, of the values xf."""
    numbers, leader = as_array("weights and powers", powers).tolist(), _leader(sets)
    _check_operands(sets)
    info = _info(sets, [f"{pdf.name}^{power:g}" for pdf, power in zip(sets, numbers, strict=True)], " * ")
    read = functools.partial(_knot_by_knot, sets, numbers, True)
    return computed_set(f"{leader.name}_product", info, leader.size, sets, read)

"""Sums and products of sets, knot by knot and member by member."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from hmc._ensembles.gridset import derived_info, derived_set
from hmc._ensembles.load import SetLike, as_set, as_sets
from hmc._ensembles.pdfset import PDFSet
from hmc._ensembles.selection import Selection, mean_member
from hmc._errors import UsageError, warn
from hmc._files.grid import Grid, Layout, all_flavors, first_not_finite
from hmc._kernels.arrays import Array
from hmc._sets.conventions import floor_of
from hmc._sets.resample import resample
from hmc._support import as_array


def _read(sets: Sequence[PDFSet], numbers: list[float], product: bool, index: int, room: Array | None) -> Grid:
    grids = [pdf._grid(index if len(pdf) > 1 else 0) for pdf in sets]
    layout = Layout(all_flavors(pdf.flavors for pdf in sets), grids[0].layout.subgrids)
    total = np.full((layout.rows, len(layout.pids)), float(product))
    for pdf, grid, number in zip(sets, grids, numbers, strict=True):
        if not grid.layout.same_knots(layout):
            raise UsageError(
                f"{grid.header.file or pdf.name} is on other knots ({grid.layout.summary()}) than "
                f"{grids[0].header.file or sets[0].name} ({layout.summary()}); put one on the other's with regrid"
            )
        values = resample(grid, layout, pdf._engine, floor_of(grid.header, pdf._info))
        with np.errstate(all="ignore"):
            total = total * values**number if product else total + number * values
    if (knot := first_not_finite(total)) is not None:
        raise UsageError(f"the result is {total.flat[knot]} in member {index} at {layout.describe(knot)}")
    header = max(zip(sets, grids, strict=True), key=lambda pair: len(pair[0]))[1].header
    return Grid(layout, total, header.changed({}, ("ForcePositive",)))


def _combined(operands: Iterable[SetLike], numbers: object, product: bool) -> PDFSet:
    sets, factors = [as_set(operand) for operand in operands], as_array("weights and powers", numbers).tolist()
    leader = max(sets, key=len)
    for pdf in sets:
        if len(pdf) not in (1, len(leader)):
            raise UsageError(
                f"{leader.name} has {len(leader)} members, but {pdf.name} has {len(pdf)}; they must agree, or one be 1"
            )
        if len(pdf) > 1 and str(pdf.info.get("ErrorType")).lower() != str(leader.info.get("ErrorType")).lower():
            warn(f"{pdf.name} and {leader.name} have different error types; the result gets {leader.name}'s")
        elif len(pdf) > 1 and pdf._info.number("ErrorConfLevel") != leader._info.number("ErrorConfLevel"):
            warn(f"{pdf.name} and {leader.name} have different confidence levels; the result gets {leader.name}'s")
        if absent := [pid for pid in all_flavors(other.flavors for other in sets) if pid not in pdf.flavors]:
            warn(f"{pdf.name} has no flavours {absent}; they count as zero")
    terms = [f"{pdf.name}^{f:g}" if product else f"{f:g} {pdf.name}" for pdf, f in zip(sets, factors, strict=True)]
    formula = (" * " if product else " + ").join(terms if len(terms) < 7 else [*terms[:3], "...", terms[-1]])
    info = derived_info(leader._info, f"Knot by knot: {formula}", {"ForcePositive": 0})
    name = f"{leader.name}_{'product' if product else 'sum'}"
    return derived_set(name, info, len(leader), sets, functools.partial(_read, sets, factors, product))


def weighted_sum(sets: Sequence[SetLike], weights: Sequence[float]) -> PDFSet:
    return _combined(sets, weights, False)


def power_product(sets: Sequence[SetLike], powers: Sequence[float]) -> PDFSet:
    return _combined(sets, powers, True)


def add(a: SetLike, b: SetLike, w1: float = 1.0, w2: float = 1.0) -> PDFSet:
    """w1·a + w2·b at every knot of every member.

    The operands are sets, members or paths, on the same knots. Flavours are matched by PDG ID. A
    single member goes with every member of the other operand.
    """
    return weighted_sum([a, b], [w1, w2])


def multiply(a: SetLike, b: SetLike, p1: float = 1.0, p2: float = 1.0) -> PDFSet:
    """a^p1 · b^p2 of the values xf, with operands as for `add`."""
    return power_product([a, b], [p1, p2])


def average(sets: Iterable[SetLike] | SetLike) -> PDFSet:
    """The mean of several operands as for `add`. Of one replica set, the mean of its replicas."""
    operands = as_sets(sets)
    first = operands[0]
    if len(operands) > 1 or len(first) == 1:
        return weighted_sum(operands, [1 / len(operands)] * len(operands))
    if first._scheme.core != "replicas":
        raise UsageError(f"{first.name} is a Hessian set, whose members have no meaningful average; give several sets")
    return mean_member(Selection([(first, range(1, 1 + first._scheme.count))]), f"{first.name}_mean")

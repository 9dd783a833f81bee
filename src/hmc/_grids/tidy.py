"""From the blocks of a member file to a grid with rising knots and one column for each flavour."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from hmc._errors import option
from hmc._formats.lhagrid import KnotLine, MemberText, RawSubgrid
from hmc._grids.layout import GLUON, ROUNDING, Grid, Layout, Subgrid, all_flavors
from hmc._kernels.arrays import Array


class Repair(NamedTuple):
    """Something irregular in a file that was put right on reading."""

    where: str
    what: str
    breaks_lhapdf: bool


class _Tidier:
    def __init__(self, text: MemberText, bad_knots: str) -> None:
        self.text, self.bad_knots = text, bad_knots
        self.repairs: list[Repair] = []

    def note(self, axis: KnotLine, what: str, breaks_lhapdf: bool) -> None:
        self.repairs.append(Repair(self.text.where(axis.offset), what, breaks_lhapdf))

    def flavors(self, block: RawSubgrid) -> tuple[tuple[int, ...], Array]:
        listed = block.flavors.values.tolist()
        if any(pid != int(pid) or abs(pid) > 2**40 for pid in listed):
            raise self.text.fault(block.flavors.offset, "expected the flavours, as whole PDG IDs")
        pids = [int(pid) or GLUON for pid in listed]
        if len(set(pids)) == len(pids):
            return tuple(pids), block.values
        kept = {pid: listed.index(pid if pid in listed else 0) for pid in pids}
        for column, pid in enumerate(pids):
            if np.array_equal(block.values[:, column], block.values[:, kept[pid]]):
                continue
            if listed[column] == pid or GLUON not in listed:
                raise self.text.fault(block.flavors.offset, f"flavour {pid} has two columns, and they differ")
            self.note(block.flavors, "columns 0 and 21 differ; taking 21 as the gluon, as LHAPDF does", False)
        self.note(block.flavors, "a flavour has two columns; keeping one", False)
        order = sorted(kept, key=kept.__getitem__)
        return tuple(order), block.values[:, [kept[pid] for pid in order]]

    def rising(self, name: str, axis: KnotLine, values: Array) -> tuple[Array, Array]:
        """Knots that never fall, with the values along their first axis. Only a Q knot may still be repeated."""
        knots = axis.values
        if knots.min() <= 1e-150 or knots.max() >= 1e150:
            raise self.text.fault(axis.offset, f"the {name} knots must be positive and of a sensible size")
        falls = np.flatnonzero(knots[1:] < knots[:-1])
        if len(falls):
            cause = f"the {name} knots are out of order: {knots[falls[0]]:g} comes before {knots[falls[0] + 1]:g}"
            if self.bad_knots == "error":
                raise self.text.fault(
                    axis.offset,
                    f"{cause}. If such knots are misprints, give {option('bad_knots', 'drop')}; "
                    "if the rows belong to them, --bad-knots sort",
                )
            below_the_rest = knots <= np.minimum.accumulate(knots[::-1])[::-1]
            order = np.argsort(knots, kind="stable") if self.bad_knots == "sort" else np.flatnonzero(below_the_rest)
            self.note(axis, f"{cause}; {'sorted' if self.bad_knots == 'sort' else 'dropped such knots'}", True)
            knots, values = knots[order], values[order]
        keep = np.ones(len(knots), bool)
        for i in np.flatnonzero(knots[1:] == knots[:-1]):
            if name == "x" and self.bad_knots != "drop" and not np.array_equal(values[i], values[i + 1]):
                cause = f"the x knot {knots[i]:g} is repeated with other values"
                raise self.text.fault(axis.offset, f"{cause}; {option('bad_knots', 'drop')} keeps the later ones")
            if name == "x":
                keep[i] = False
                self.note(axis, f"the x knot {knots[i]:g} is repeated; keeping one", True)
        return knots[keep], values[keep]

    def pieces(self, block: RawSubgrid, values: Array) -> list[tuple[Subgrid, Array]]:
        """The block's subgrids: as in LHAPDF, a repeated Q knot is a threshold."""
        if block.x.rising and block.q.rising:
            return [(Subgrid(block.x.values, block.q.values), values)]
        x, cube = self.rising("x", block.x, values.reshape(len(block.x.values), len(block.q.values), -1))
        q, cube = self.rising("Q", block.q, cube.swapaxes(0, 1))
        cuts = np.flatnonzero(q[1:] == q[:-1]) + 1
        if len(cuts):
            self.note(block.q, f"the Q knot {q[cuts[0]]:g} is repeated within a subgrid; taken as a threshold", False)
        parts = list(zip(np.split(q, cuts), np.split(cube, cuts), strict=True))
        # A knot that is alone between two thresholds bounds no interval.
        parts = [part for part in parts if len(part[0]) > 1] or parts[-1:]
        return [(Subgrid(x, knots), part.swapaxes(0, 1).reshape(-1, values.shape[1])) for knots, part in parts]


def tidy(text: MemberText, bad_knots: str) -> tuple[Grid, list[Repair]]:
    """The member's grid, in memory of its own, and what had to be put right."""
    tidier = _Tidier(text, bad_knots)
    parts = []
    for block in text.blocks:
        pids, values = tidier.flavors(block)
        parts += [(block, pids, *piece) for piece in tidier.pieces(block, values)]
    pids = all_flavors(part[1] for part in parts)
    for (_, pids_below, below, _), (block, own_pids, above, _) in itertools.pairwise(parts):
        if above.q[0] < below.q[-1] * (1 - ROUNDING) or above.q[0] <= below.q[0]:
            cause = f"this subgrid starts at Q = {above.q[0]:g}, within or below the one before it"
            raise text.fault(block.q.offset, cause)
        if own_pids != pids_below:
            tidier.note(block.flavors, "the subgrids list different flavours; matched by ID, absent ones zero", True)
    layout = Layout(pids, (part[2] for part in parts))
    tables = [Grid(Layout(own, [sub]), values, text.header).with_flavors(pids) for _, own, sub, values in parts]
    return Grid(layout, np.concatenate(tables), text.header), tidier.repairs

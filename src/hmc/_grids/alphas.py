"""The strong coupling from a set's table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, UsageError
from hmc._formats.metadata import Metadata, comparable
from hmc._grids.conventions import NO_FLOOR, setting
from hmc._grids.layout import Layout, Subgrid
from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine

KEYS = ("AlphaS_Type", "AlphaS_Qs", "AlphaS_Vals")


def read_table(header: Metadata, info: Metadata) -> tuple[Array, Array]:
    """A member's Q knots and values of αs."""
    kind, knots, values = (setting(key, header, info) for key in KEYS)
    if not is_tabulated(header, info):
        found = f"AlphaS_Type is {kind['AlphaS_Type']!r}" if "AlphaS_Type" in kind else "there is no AlphaS_Type"
        raise InputError(f"{kind.where('AlphaS_Type')}: {found}; hmc evaluates only the tables of type ipol")
    q, alphas = np.array(knots.numbers("AlphaS_Qs")), np.array(values.numbers("AlphaS_Vals"))
    if len(q) != len(alphas):
        raise InputError(
            f"{values.where('AlphaS_Vals')}: AlphaS_Vals has {len(alphas)} values, but AlphaS_Qs has {len(q)}"
        )
    if len(q) < 2 or not 0 < q[0] < q[-1] or (np.diff(q) < 0).any():
        raise InputError(f"{knots.where('AlphaS_Qs')}: AlphaS_Qs must be two or more positive values in rising order")
    if alphas.min() <= 0:
        raise InputError(f"{values.where('AlphaS_Vals')}: AlphaS_Vals must be positive")
    return q, alphas


def is_tabulated(header: Metadata, info: Metadata) -> bool:
    return str(setting("AlphaS_Type", header, info).get("AlphaS_Type")).lower() == "ipol"


class Coupling(NamedTuple):
    """αs of one or more members on the same Q knots. It is interpolated like a grid with a single x."""

    layout: Layout
    table: Array  # (Q knots, members)

    @classmethod
    def of(cls, q: Array, values: Array) -> Coupling:
        pieces = np.split(q, np.flatnonzero(q[1:] == q[:-1]) + 1)  # a repeated knot is a threshold
        table = np.ascontiguousarray(values.reshape(-1, len(q)).T)
        return cls(Layout([0], (Subgrid(np.ones(1), piece) for piece in pieces)), table)

    def at(self, q2: Array, engine: Engine) -> Array:
        """αs (members, points): constant above the table and a power of Q² below it, as in LHAPDF."""
        out = np.empty((self.table.shape[1], len(q2)))
        if not len(q2):
            return out
        lowest = q2.min()
        if not lowest > 0:
            raise UsageError("αs needs Q > 0")
        engine.kernels.interpolate(self.layout.mesh, self.table, np.ones(len(q2)), q2, NO_FLOOR, out, engine.threads)
        if lowest < self.layout.q_range[0] ** 2:
            knots = self.layout.knots[1] ** 2
            second, low = (knots > knots[0]).argmax(), q2 < knots[0]
            power = np.log(self.table[second] / self.table[0]) / np.log(knots[second] / knots[0])
            out[:, low] = self.table[0, :, None] * (q2[low] / knots[0]) ** power[:, None]
        return out


def knots_squared(q: Array) -> Array:
    """Q² at which to evaluate a table's knots: the first of a repeated pair lies just below the threshold."""
    return np.where(np.append(q[1:] == q[:-1], False), np.nextafter(q * q, 0), q * q)


def couplings(headers: Sequence[Metadata], info: Metadata) -> tuple[list[Coupling], Indices]:
    """The different αs tables that these headers give, and the number of each header's."""
    numbers: dict[tuple[object, ...], int] = {}
    tables: list[Coupling] = []
    choice = np.empty(len(headers), np.int64)
    for index, header in enumerate(headers):
        entries = tuple(comparable(header.get(key)) for key in KEYS)
        if entries not in numbers:
            numbers[entries] = len(tables)
            tables.append(Coupling.of(*read_table(header, info)))
        choice[index] = numbers[entries]
    return tables, choice

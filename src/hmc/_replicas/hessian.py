"""A Hessian set made ready for sampling: its error members side by side on one layout."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, UsageError, warn
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import ErrorScheme
from hmc._grids.layout import Layout
from hmc._grids.resample import on_shared_x
from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._sets.gridset import GridSet
from hmc._sets.header_numbers import NumericKey, differing_keys, require_same_q_knots, varying_entries

_OWN_KEYS = ("PdfType", "Format", "PdfDesc", "MemDesc", "MemberID", "ForcePositive")


class HessianSet(NamedTuple):
    """All that sampling needs of a Hessian set."""

    layout: Layout
    values: Array  # (central and error members, size), not yet clipped
    floor: float
    header: Metadata  # what every replica inherits
    entries: dict[str, NumericKey]  # numbers in the headers that differ between the members

    def clipped(self, index: Indices) -> Array:
        return np.maximum(self.values[:, index], self.floor)


def prepare(pdf: GridSet, scheme: ErrorScheme, engine: Engine) -> HessianSet:
    """The central and error members X₀ and X±ᵢ of Eqs. (7) and (8), on member 0's knots."""
    slab = pdf.hold(math.inf)
    assert slab is not None
    grids, layout = slab.grids[: 1 + scheme.count], on_shared_x(pdf.layout)
    for index, grid in enumerate(grids):
        if set(grid.layout.pids) != set(layout.pids):
            odd = sorted(set(grid.layout.pids) ^ set(layout.pids))
            raise InputError(
                f"{grid.header.file or pdf.name}: only one of members 0 and {index} has the flavours {odd}"
            )
    if not layout.same_knots(pdf.layout):
        warn(f"{pdf.name}: its subgrids have different x knots, which LHAPDF refuses; the replicas have them all")
    if others := [index for index, grid in enumerate(grids) if not grid.layout.same_knots(pdf.layout)]:
        warn(f"{pdf.name}: {len(others)} members, first {others[0]}, are on other knots; interpolated to member 0's")
    headers = [grid.header for grid in grids]
    require_same_q_knots(headers, pdf.info)
    differing = differing_keys(headers, pdf.info)
    entries = varying_entries(differing, headers, pdf.info)
    if lost := [key for key in differing if key not in (*entries, "AlphaS_Qs")]:
        warn(f"{pdf.name}: the members differ in {', '.join(lost)}, which hmc cannot sample; replicas get member 0's")
    values, floor = slab.on(layout, engine, len(grids))
    return HessianSet(layout, values, floor, headers[0].changed({}, _OWN_KEYS), entries)


def require_unsigned(hessian: HessianSet, name: str) -> None:
    """Refuse a set that is signed by nature, as polarised PDFs are.

    That is one with a flavour that matters at moderate x and is negative there for much of its size.
    """
    x = hessian.layout.knots[0]
    rows = (x >= 0.01) & (x <= 0.3)
    central = np.maximum(hessian.values[0].reshape(len(x), -1)[rows if rows.any() else slice(None)], hessian.floor)
    central = central / np.maximum(abs(central).sum(1, keepdims=True), 1e-300)
    size, negative = abs(central).mean(0), -central.clip(max=0).mean(0)
    signed = (size > 0.01) & (negative > 0.25 * size)
    if signed.any():
        pid = hessian.layout.pids[signed.argmax()]
        raise UsageError(
            f"{name} is a signed set (flavour {pid} is largely negative), so ln f cannot be sampled; use the method mc1"
        )

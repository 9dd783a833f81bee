"""A Hessian set made ready for sampling: its error members side by side on one layout."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, UsageError, warn
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import ErrorScheme, setting
from hmc._grids.layout import Layout
from hmc._grids.resample import on_shared_x
from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._sets.gridset import GridSet

_DISPLACED_KEYS = ("AlphaS_MZ", "AlphaS_Vals")
_OWN_KEYS = ("PdfType", "Format", "PdfDesc", "MemDesc", "MemberID", "ForcePositive")


class HessianSet(NamedTuple):
    """All that sampling needs of a Hessian set."""

    layout: Layout
    values: Array  # (central and error members, size), not yet clipped
    floor: float
    header: Metadata  # what every replica inherits
    couplings: dict[str, Array]  # αs entries that differ between the members: (members, values)

    def clipped(self, index: Indices) -> Array:
        return np.maximum(self.values[:, index], self.floor)


def _couplings(headers: list[Metadata], info: Metadata) -> dict[str, Array]:
    def entry(key: str, header: Metadata) -> list[float]:
        source = setting(key, header, info)
        return source.numbers(key) if key != "AlphaS_MZ" or source.get(key) is None else [source.number(key) or 0.0]

    varied = {}
    for key in (*_DISPLACED_KEYS, "AlphaS_Qs"):
        if any(key in header for header in headers):
            rows = [entry(key, header) for header in headers]
            for row, header in zip(rows, headers, strict=True):
                if len(row) != len(rows[0]) or (key == "AlphaS_Qs" and not np.allclose(row, rows[0], 1e-5, 0)):
                    raise InputError(
                        f"{header.where(key)}: {key} is on other Q knots than member 0's, so it cannot be displaced"
                    )
            if key in _DISPLACED_KEYS and any(row != rows[0] for row in rows):
                varied[key] = np.array(rows)
    return varied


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
    keys = {key for header in headers for key in header} - {*_OWN_KEYS, *_DISPLACED_KEYS, "AlphaS_Qs"}
    if lost := sorted(key for key in keys if len({repr(setting(key, h, pdf.info).get(key)) for h in headers}) > 1):
        warn(f"{pdf.name}: the members differ in {', '.join(lost)}, which hmc does not sample; replicas get member 0's")
    values, floor = slab.on(layout, engine, len(grids))
    return HessianSet(layout, values, floor, headers[0].changed({}, _OWN_KEYS), _couplings(headers, pdf.info))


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

"""Parameter variations, such as ``+as``, at the replicas' confidence level.

LHAPDF takes a Hessian set's variations to be at the level of its eigenvectors, and a replica set's to be at
one sigma. So their distance from the central member gets the same scale as the draws.
"""

from __future__ import annotations

import numpy as np

from hmc._formats.metadata import Metadata
from hmc._grids import alphas
from hmc._grids.conventions import FLOORS, floor_of
from hmc._grids.layout import Grid
from hmc._sets.ensemble import Ensemble
from hmc._sets.header_numbers import differing_keys, varying_entries


def _scaled_header(source: Ensemble, header: Metadata, scale: float) -> Metadata:
    central, info = source.header(0), source.info
    tabulated = all(alphas.is_tabulated(own, info) for own in (central, header))
    if tabulated and "AlphaS_Qs" in differing_keys([central, header], info):
        # A varied quark mass moves the table's thresholds, so the central αs is put on the variation's knots.
        q2 = alphas.knots_squared(alphas.read_table(header, info)[0])
        on_these_knots = source.interpolant(0).coupling.at(q2, source.engine)[0]
        central = central.changed({"AlphaS_Vals": on_these_knots.tolist()})
    changes = {}
    for key, entry in varying_entries(differing_keys([central, header], info), [central, header], info).items():
        middle, varied = entry.values
        changes[key] = entry.spelt(middle + scale * (varied - middle))
    return header.changed(changes, ("PdfDesc", "MemDesc"))  # they name the old values


def carried_over(source: Ensemble, index: int, scale: float, info: Metadata) -> Grid:
    """A variation of the source, as a member of the replica set that has this ``.info``."""
    layout, values, header = source.grid(index)
    floor = floor_of(header, source.info)
    if scale != 1:
        central = source.values_on(0, layout)
        values = central + scale * (np.maximum(values, floor) - central)
        header = _scaled_header(source, header, scale)
    if floor != floor_of(header, info):
        header = header.changed({"ForcePositive": FLOORS.index(floor)})
    return Grid(layout, values, header)

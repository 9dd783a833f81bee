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
from hmc._grids.resample import resample
from hmc._sets.ensemble import Ensemble
from hmc._sets.header_numbers import differing_keys, varying_entries


def varied_header(source: Ensemble, header: Metadata, scale: float, moved: Metadata | None) -> Metadata:
    """A variation's, with its distance from the central member scaled, and then taken from `moved` if given."""
    if scale == 1 and moved is None:
        return header
    centres, info = [source.header(0), source.header(0) if moved is None else moved], source.info
    tabulated = all(alphas.is_tabulated(own, info) for own in (centres[0], header))
    if tabulated and "AlphaS_Qs" in differing_keys([centres[0], header], info):
        # A varied quark mass moves the table's thresholds, so the central αs is put on the variation's knots.
        q2 = alphas.knots_squared(alphas.read_table(header, info)[0])
        tables = [alphas.Coupling.of(*alphas.read_table(own, info)).at(q2, source.engine)[0] for own in centres]
        centres = [own.changed({"AlphaS_Vals": table.tolist()}) for own, table in zip(centres, tables, strict=True)]
    changes, headers = {}, [*centres, header]
    for key, entry in varying_entries(differing_keys(headers, info), headers, info).items():
        middle, new, varied = entry.values
        changes[key] = entry.spelt(new + scale * (varied - middle))
    return header.changed(changes, ("PdfDesc", "MemDesc"))  # they name the old values


def carried_over(source: Ensemble, index: int, scale: float, info: Metadata, centre: Grid | None = None) -> Grid:
    """A variation of the source, as a member of the replica set that has this ``.info``, and maybe another centre."""
    layout, values, header = source.grid(index)
    floor = floor_of(header, source.info)
    if scale != 1 or centre is not None:
        central = source.values_on(0, layout)
        new = central if centre is None else resample(centre, info, layout, source.engine)
        values = new + scale * (np.maximum(values, floor) - central)
        header = varied_header(source, header, scale, centre and centre.header)
    if floor != floor_of(header, info):
        header = header.changed({"ForcePositive": FLOORS.index(floor)})
    return Grid(layout, values, header)

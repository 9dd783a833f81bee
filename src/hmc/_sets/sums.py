"""A set whose members are sums of one other set's members."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hmc._formats.metadata import Metadata
from hmc._grids import alphas
from hmc._grids.conventions import setting
from hmc._grids.evaluate import extrapolator
from hmc._kernels.arrays import Array, Indices
from hmc._sets.blocks import Contribution, blocks_of
from hmc._sets.derived import DerivedSet, derived_info
from hmc._sets.ensemble import Ensemble
from hmc._sets.header_numbers import differing_keys, own_entries
from hmc._sets.headers import Headers, unclipped
from hmc._sets.selection import Part


def _headers(pdf: Ensemble, members: Indices, coefficients: Array) -> list[Metadata]:
    """Member 0's header for all, with αs and the set's own numbers carried along where the members differ in them."""
    central, terms = unclipped(pdf.header(0)), pdf.headers(members)
    changes: list[dict[str, Any]] = [{} for _ in coefficients]
    tabulated = all(alphas.is_tabulated(header, pdf.info) for header in [central, *terms.distinct])
    if tabulated and any("AlphaS_Vals" in header for header in terms.distinct):
        q2 = alphas.knots_squared(alphas.read_table(central, pdf.info)[0])
        z_mass = setting("MZ", central, pdf.info).number("MZ") or 91.1876
        values = np.empty((pdf.size, len(q2) + 1))
        pdf.alphas(np.append(q2, z_mass**2), values)
        rows = pdf.engine.product(coefficients, values[members]).round(9).tolist()
        changes = [{"AlphaS_Vals": row[:-1], "AlphaS_MZ": row[-1]} for row in rows]
    for key, entry in own_entries(terms.distinct, pdf.info).items():
        for own, row in zip(changes, pdf.engine.product(coefficients, entry.values[terms.choice]), strict=True):
            own[key] = entry.spelt(row)
    if "Interpolator" in differing_keys([central, *terms.distinct], pdf.info):
        for header in terms.distinct:
            extrapolator(header, pdf.info)  # refuses: a sum cannot follow several interpolations
    return [central.changed(own) for own in changes]


def summed_set(
    terms: Part, coefficients: Array, carried: Part, name: str, description: str, changes: Mapping[str, Any]
) -> DerivedSet:
    """A member for each row of coefficients × the clipped terms, and then the carried members as they are.

    Nothing is clipped again, since that would move the means and errors that the coefficients are chosen for.
    """
    source, rows = terms.parent, np.arange(len(coefficients) + len(carried.members))
    shares = [
        Contribution(rows[: len(coefficients)], *terms, coefficients),
        Contribution(rows[len(coefficients) :], *carried),
    ]
    blocks = blocks_of(shares, source.layout)
    headers = [
        *_headers(*terms, coefficients),
        *(unclipped(carried.parent.header(k)) for k in carried.members.tolist()),
    ]
    dropped = [] if "ErrorConfLevel" in changes else ["ErrorConfLevel"]
    info = derived_info(source.info, description, {**changes, "ForcePositive": 0}, dropped)
    return DerivedSet(name, info, source.layout, blocks, Headers.listing(headers), [source])

"""The account of a file's columns that a measurement prints."""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence

from hmc._kernels.arrays import Mask
from hmc._observables.data.quantity import Quantity

_ROLES = {"total": "a total, not added", "matrix": "covered by the matrix", "ignore": "not used"}
_UNITS = {"percent": "per cent", "fraction": "a fraction", "absolute": "absolute"}


def _unit(error: Quantity, kept: Mask, scale_with: str) -> str:
    marked = error.columns[0].percent[kept]
    unit = "per cent" if marked.all() else _UNITS[error.unit or ""] + ", or per cent where marked" * bool(marked.any())
    if scale_with == "theory" and error.role == "correlated" and unit != "absolute":
        unit += " of the theory"
    if scale_with == "xfitter" and error.role != "total":
        treatment = error.columns[0].treatment
        unit += ", never rescaled" if treatment and not treatment.power else ", scaled as in xFitter"
    if len(error.columns) == 2:
        plus, minus = (abs(column.values[kept]) for column in error.columns)
        unit += "; a ± pair" + ", averaged" * bool((plus != minus).any())
    return unit


def account_of(quantities: Sequence[Quantity], kept: Mask, scale_with: str) -> list[tuple[str, str, str]]:
    """Each column's role and unit, with runs of alike ones on one line."""

    def described(one: Quantity) -> tuple[str, str]:
        role = _ROLES.get(one.role or "", one.role or "") + (f" ({one.remark})" if one.remark else "")
        role += f" in {os.path.basename(one.matrix_file)}" * bool(one.matrix_file)
        return role, _unit(one, kept, scale_with) if one.is_error else ""

    rows = []
    for (role, unit), run in itertools.groupby(quantities, described):
        names = [(one.name[:37] + "..." if len(one.name) > 40 else one.name) or "(no name)" for one in run]
        listed = ", ".join(names)
        rows.append((listed if len(listed) <= 40 else f"{names[0]} ... {names[-1]} ({len(names)})", role, unit))
    return rows

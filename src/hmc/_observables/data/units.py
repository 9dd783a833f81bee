"""The unit of each error: from the user, or else the format, or else its name."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hmc._errors import InputError, option, warn
from hmc._formats.measurements.sheet import Sheet
from hmc._kernels.arrays import Array
from hmc._observables.data.choices import Choices, advice, for_all, listing
from hmc._observables.data.labels import unit_of
from hmc._observables.data.quantity import Quantity, names_of


def _excess(errors: Sequence[Quantity], values: Array) -> float:
    """The median of the largest error over the value, for a quantity that has one sign; otherwise 0."""
    if not errors:
        return 0.0
    ratios = np.max([error.size(values) for error in errors], 0) / np.where(values > 0, values, np.nan)
    ratios = ratios[np.isfinite(ratios)]
    return float(np.median(ratios)) if len(ratios) > 3 and not (values <= 0).any() else 0.0


def _stated(error: Quantity, sheet: Sheet) -> str | None:
    """The unit that the file gives it; "unknown" if it must be asked for, and None if it is taken to be absolute."""
    marked = any(column.percent.any() for column in error.columns)
    if sheet.form == "HEPData" and error.unit == "absolute":
        # The format calls numbers without % absolute. Where the label itself is in per cent, one of them is wrong.
        in_label = error.label.is_known and unit_of(error.name) == "percent"
        return "unknown" if in_label and not marked and np.nan_to_num(error.columns[0].values).any() else "absolute"
    stated = error.unit or unit_of(error.name)
    return "absolute" if stated in (None, "unknown") and marked else stated


def assign_units(sheet: Sheet, errors: Sequence[Quantity], units: Choices, values: Array) -> None:
    """Settle the unit of each error. ``*`` takes those that the file leaves open, or that it evidently has wrong."""
    unmarked, suggested = [], []
    for error in errors:
        stated, given = _stated(error, sheet), units.named(error.name)
        is_open = stated in (None, "unknown") or error.columns[0].unit_doubt
        given = given or (units.for_the_rest if is_open else None)
        error.unit = given or stated or "absolute"
        if given is None and error.columns[0].unit_doubt and error.role != "total" and stated != "unknown":
            suggested.append(error)
        elif given is None and not any(column.percent.any() for column in error.columns):
            unmarked += [error] * (stated is None or (sheet.form == "HEPData" and stated == "absolute"))
    if unknown := names_of([error for error in errors if error.unit == "unknown"]):
        hint = f". For ePump's type 1, also give {option('scale_with', 'theory')}" if sheet.form == "ePump" else ""
        raise InputError(
            f"{sheet.where}: the file does not settle what unit {listing(unknown)} "
            f"{'is' if len(unknown) == 1 else 'are'} in; give {advice('units', for_all(unknown, 'percent'))}, "
            f"or fraction or absolute{hint}"
        )
    if suggested:
        other = "absolute" if suggested[0].unit == "percent" else "percent"
        warn(
            f"{suggested[0].columns[0].unit_doubt}; taking {listing(names_of(suggested))} to be {suggested[0].unit} "
            f"like the last entry. If not, give {advice('units', for_all(names_of(suggested), other))}"
        )
    # Errors of over 100% on most points of a quantity that has one sign are far likelier to be percentages.
    excess = _excess([error for error in unmarked if error.role != "correlated"], values)
    question = "most errors are larger than their values, so are they in per cent?"
    if sheet.form != "HEPData" and excess > 1:
        raise InputError(f"{sheet.where}: {question} Give {advice('units', {'*': 'percent'})}, or absolute")
    if excess > 3 and units.for_the_rest is None:
        warn(
            f"{sheet.where}: {question} They are read as written; if they are, give {advice('units', {'*': 'percent'})}"
        )
    elif excess > 3:
        for error in unmarked:
            error.unit = units.for_the_rest

"""The role of each column, by the five rules of docs/data.md.

1. What the user says holds. 2. What the format defines holds. 3. A label that is known as a whole gives a role.
4. A total is left out only if the numbers prove it. 5. Otherwise hmc stops, and names an option that then works.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hmc._errors import InputError, at, option, warn
from hmc._formats.measurements.sheet import Sheet
from hmc._kernels.arrays import Array
from hmc._observables.data import labels, totals
from hmc._observables.data.choices import Choices, advice, for_all, listing
from hmc._observables.data.quantity import Quantity, joined, names_of, quadrature

_TREATMENTS = {"O": "offset", "E": "fitted"}


def _first_role(quantity: Quantity, sheet: Sheet) -> str | None:
    """By the format, or else by the label; None if the column need not be an error."""
    column = quantity.columns[0]
    if column.role not in (None, "error"):
        return column.role
    kind = column.role or labels.column_kind(quantity.name)
    if column.is_text and kind in (None, "bin"):
        return "bin"
    if kind != "error" and (kind is not None or len(quantity.columns) == 1):
        return kind
    # In np_corr, numbers near 1 show a correction factor.
    is_factor = not quantity.label.is_known and "cor" in quantity.label.kinds and np.all(abs(column.values - 1) < 0.3)
    return "error" if is_factor else quantity.label.role or "error"


def _value_among(sheet: Sheet, quantities: list[Quantity]) -> Quantity:
    values = [one for one in quantities if one.role == "value"]
    if any(one.chosen for one in values):
        for one in values:
            one.role = one.role if one.chosen else "ignore"
    elif not values:
        for one in [one for one in quantities if labels.is_sigma(one.name) and not one.chosen][:1]:
            one.role = "value"
    values = [one for one in quantities if one.role == "value"]
    if len(values) == 1 and len(values[0].columns) == 1:
        return values[0]
    unnamed = all(one.name.startswith("column ") for one in quantities)
    named = f"the columns are named {listing(names_of(quantities), 12)}"
    raise InputError(
        f"{sheet.where}: {f'the {len(quantities)} columns have no names' if unnamed else named}; head one 'value', the "
        f"uncorrelated errors 'error' or 'stat', and correlated ones 'sys1', 'sys2', ..., or give "
        f"{option('roles', 'NAME=value')} with its name"
    )


def _heed_the_format(sheet: Sheet, quantities: Sequence[Quantity]) -> None:
    """Stop or warn where it gives a role that the user may not expect."""
    for one in quantities:
        column, remedy = one.columns[0], advice("roles", {one.name: "correlated"})
        if one.chosen:
            continue
        if one.role == "correlated" and column.treatment and column.treatment.form in _TREATMENTS:
            raise InputError(
                f"{sheet.where}: {one.name} asks for xFitter's {_TREATMENTS[column.treatment.form]} treatment, which "
                f"needs a whole fit and which hmc does not have; to profile it like the others, give {remedy}"
            )
        if column.role_doubt:
            warn(f"{sheet.file}: the column {one.name} {column.role_doubt}; {option('roles')} can give it another role")


def assign_roles(sheet: Sheet, roles: Choices) -> tuple[list[Quantity], Quantity]:
    """The quantities, and the one that holds the values. Roles that depend on sizes are left to `settle_errors`."""
    quantities, in_table = joined(sheet), sheet.form == "table"
    for one in quantities:
        if one.columns[0].role in (None, "error"):
            one.label = labels.label_of(one.name, in_table)
        given = roles.named(one.name)
        one.role, one.chosen = given or _first_role(one, sheet), given is not None
        # A named source shifts the points, with its signs. A sum of sources has only sizes, however they are written.
        is_sum = one.label.is_known and (one.label.total or one.label.role == "uncorrelated")
        one.magnitudes = len(one.columns) == 2 and one.columns[0].treatment is None and (in_table or bool(is_sum))
    value = _value_among(sheet, quantities)
    _heed_the_format(sheet, quantities)
    unknown = [one for one in quantities if one.role is None]
    if unknown and roles.for_the_rest is None:
        warn(
            f"{sheet.file}: the columns {listing(names_of(unknown))} are not used; "
            f"if one is an error, give {advice('roles', {unknown[0].name: 'correlated'})}"
        )
    for one in unknown:
        one.role, one.remark = ("ignore", "its name says nothing") if roles.for_the_rest is None else ("error", "")
    return quantities, value


def _leave_out_totals(sheet: Sheet, errors: Sequence[Quantity], values: Array) -> None:
    for total, parts in totals.proven_totals(errors, values):
        if not total.chosen:
            total.role, total.remark = "total", f"the sum of {listing(names_of(parts), 3)}"
        elif total.role != "total" and not all(part.chosen for part in parts):
            warn(
                f"{sheet.file}: {total.name} is the sum of {listing(names_of(parts))}, so these count twice; "
                f"if that is not meant, give {advice('roles', {part.name: 'ignore' for part in parts[:6]})}"
            )


def _settle_by_company(errors: Sequence[Quantity], values: Array) -> None:
    """The open errors whose label is clear enough beside the others, or beside its numbers."""
    parts = [error for error in errors if error.role != "total"]
    for error in [error for error in parts if error.role == "error"]:
        label, others = error.label, [other for other in parts if other is not error]
        if label.is_bare and not any(other.label.is_bare or other.label.role == "uncorrelated" for other in others):
            error.role = "uncorrelated"
        elif label.total == "all" and not others:
            error.role, error.remark = "uncorrelated", "a total, with no parts to use instead"
        elif label.kinds - {"sys"} == {"norm"} and totals.is_fixed_fraction(error, values):
            error.role, error.remark = "correlated", "a fixed fraction, as a normalisation is"


def _unproven(sheet: Sheet, total: Quantity, errors: Sequence[Quantity], values: Array) -> str:
    """Why it is not left out."""
    parts = [error for error in errors if error is not total and error.role != "total"]
    row = totals.first_difference(total, parts, values)
    whole, summed = total.size(values)[row], quadrature(parts, values)[row]
    return (
        f"{at(sheet.file, total.columns[0].lines[row])}: {total.name} may be a total, but at {whole:.4g} it is "
        f"{'larger' if whole > summed else 'smaller'} than the sum of its parts, {summed:.4g}"
    )


def _question(sheet: Sheet, quantities: Sequence[Quantity], values: Array, has_matrix: bool) -> InputError:
    """One message for all the errors that are open, with options that settle them."""
    errors = [one for one in quantities if one.is_error]
    unclear = [error for error in errors if error.role == "error"]
    has_own = has_matrix or any(error.role == "uncorrelated" for error in errors)
    claimed = [error for error in unclear if error.label.total == "all"]
    rest = names_of([error for error in unclear if error.label.total != "all"])
    role = "correlated" if has_own else "uncorrelated"
    has_spare_columns = any(one.role == "ignore" and one.remark for one in quantities)  # which * would take too
    entries = dict.fromkeys(rest, role) if has_spare_columns or not rest else for_all(rest, role)
    if claimed:
        entries |= dict.fromkeys(names_of(claimed), "total" if has_own or rest else "uncorrelated")
        others = f", and nothing says whether {listing(rest)} {'is' if len(rest) == 1 else 'are'} correlated"
        return InputError(
            f"{_unproven(sheet, claimed[0], errors, values)}{others * bool(rest)}; give {advice('roles', entries)}. "
            "The role total leaves an error out, and correlated or uncorrelated adds it"
        )
    return InputError(
        f"{sheet.where}: nothing says whether {listing(rest)} {'is' if len(rest) == 1 else 'are'} correlated between "
        f"the points; give {advice('roles', entries)}, or {'un' * has_own}correlated, total or ignore"
    )


def settle_errors(sheet: Sheet, quantities: Sequence[Quantity], values: Array, rest: str | None) -> None:
    """Tell totals from their parts, and give the role `rest`, if there is one, to the errors that are left open."""
    errors = [one for one in quantities if one.is_error]
    _leave_out_totals(sheet, errors, values)
    _settle_by_company(errors, values)
    for error in [error for error in errors if error.role == "error" and rest is not None]:
        beside = [other for other in errors if other.role != "total" and other.label.kinds != {"norm"}]
        if error.label.total == "all" and len(beside) > 1 and rest in ("correlated", "uncorrelated"):
            remedy = advice("roles", {error.name: "total"})
            warn(f"{_unproven(sheet, error, errors, values)}, so * adds it to them; to leave it out, give {remedy}")
        error.role, error.remark = rest, "by *"
    pairs = [error for error in errors if len(error.columns) == 2 and not error.magnitudes]
    lopsided = [error for error in pairs if (error.columns[0].values != -error.columns[1].values).any()]
    sides = [column.values for error in lopsided for column in error.columns]
    if sheet.form == "HEPData" and sides and not (np.array(sides) < 0).any() and (sides[0] * sides[1] > 0).all():
        warn(
            f"{sheet.where}: both sides of {listing(names_of(lopsided))} are positive throughout; as HEPData defines "
            "them, they count as (plus − minus)/2. If they are sizes, give the lower sides a minus sign"
        )


def require_settled(sheet: Sheet, quantities: Sequence[Quantity], values: Array, points: int, has_matrix: bool) -> None:
    """Stop at any error that may or may not be correlated. With one point in all there is no difference."""
    unclear = [one for one in quantities if one.role == "error"]
    if unclear and (points > 1 or any(error.label.total == "all" for error in unclear)):
        raise _question(sheet, quantities, values, has_matrix)
    for error in unclear:
        error.role, error.remark = "uncorrelated", "of a single point"

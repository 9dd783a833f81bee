"""The role and the unit of each column: from the user, or else the file, or else its name. Nothing is guessed."""

from __future__ import annotations

import fnmatch
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hmc._errors import InputError, UsageError, one_of, option, warn
from hmc._formats.sheet import Column, Sheet
from hmc._kernels.arrays import Array, Mask
from hmc._observables.data import names
from hmc._option_values import ROLES, UNITS

ERROR_ROLES = ("uncorrelated", "correlated", "total", "matrix", "error")


class Choices:
    """The user's roles or units, by name or pattern. A later entry wins, and ``*`` alone settles only what is open."""

    def __init__(self, what: str, entries: Mapping[str, str] | str | None, allowed: Sequence[str]) -> None:
        if not isinstance(entries, Mapping | str | None):
            raise UsageError(f"{what} must be a dict from the names of columns to one of {', '.join(allowed)}")
        listed = {"*": entries} if isinstance(entries, str) else entries or {}
        self._what, self._entries = what, {str(key): one_of(what, value, allowed) for key, value in listed.items()}

    @classmethod
    def of_roles(cls, entries: Mapping[str, str] | str | None) -> Choices:
        """For roles."""
        return cls("roles", entries, ROLES)

    @classmethod
    def of_units(cls, entries: Mapping[str, str] | str | None) -> Choices:
        """For units."""
        return cls("units", entries, UNITS)

    def _matching(self, name: str) -> list[str]:
        """The keys that fit a name, the one that counts last."""
        lower, keys = name.lower(), [key for key in self._entries if key != "*"]
        exact = [key for key in keys if key.lower() in (lower, re.sub(r" *\[.*", "", lower))]
        return [key for key in keys if fnmatch.fnmatchcase(lower, key.lower())] + exact

    def named(self, name: str) -> str | None:
        """The choice for a column, other than by ``*``."""
        return next((self._entries[key] for key in reversed(self._matching(name))), None)

    @property
    def for_the_rest(self) -> str | None:
        """The choice for what is left open."""
        return self._entries.get("*")

    def require_columns(self, columns: Sequence[str]) -> None:
        """A name that matches none of these is a slip."""
        if unused := set(self._entries) - {"*", *(key for name in columns for key in self._matching(name))}:
            raise UsageError(f"{self._what}: no column is named {min(unused)!r}; there are {listing(columns, 20)}")


@dataclass
class Field:
    """One column, or a ± pair, with what has been settled about it."""

    name: str
    columns: list[Column]
    role: str | None
    unit: str | None = None
    chosen: bool = False  # the role, by the user
    remark: str = ""

    def parts(self, sheet: Sheet, kept: Mask) -> tuple[Array, Array]:
        """The error as an absolute part and a fraction of the value. A pair counts as the mean of its two sides."""
        sides = [sheet.numbers(column, kept) for column in self.columns]
        shares = [
            np.where(column.percent[kept] | (self.unit == "percent"), 0.01, float(self.unit == "fraction"))
            for column in self.columns
        ]
        if len(sides) == 2:
            product = sides[0] * sides[1]
            magnitudes = (product >= 0).all() and ((product > 0).any() or self.role != "correlated")
            sides[1] = sides[1] if magnitudes else -sides[1]
        if self.role != "correlated":
            sides = [abs(side) for side in sides]
        absolute = np.mean([np.where(share == 0, side, 0) for side, share in zip(sides, shares, strict=True)], 0)
        return absolute, np.mean([side * share for side, share in zip(sides, shares, strict=True)], 0)

    def size(self, sheet: Sheet, kept: Mask, values: Array) -> Array:
        """The error's magnitude in the data's units."""
        absolute, fraction = self.parts(sheet, kept)
        return abs(absolute + fraction * (values if self.role == "correlated" else abs(values)))


def listing(columns: Sequence[str], most: int = 6) -> str:
    """Names for a message."""
    shown = [name if len(name) < 40 else name[:36] + "..." for name in columns]
    return ", ".join(shown if len(shown) <= most else [*shown[: most - 2], "...", shown[-1]])


def _example(fields: Sequence[Field], choice: str) -> str:
    """An entry of an option, as a shell needs it."""
    return shlex.quote(f"{fields[0].name if len(fields) == 1 and len(fields[0].name) < 40 else '*'}={choice}")


def _joined(sheet: Sheet) -> list[Field]:
    """The columns, with the two sides of an error as one. The two limits of a bin stay apart."""
    fields: dict[str, Field] = {}
    for column in sorted(sheet.columns, key=lambda column: column.side == "-"):
        fields.setdefault(column.name, Field(column.name, [], column.role, column.unit)).columns.append(column)
    return [fields[name] for name in dict.fromkeys(column.name for column in sheet.columns)]


def _named_role(field: Field) -> str | None:
    if field.role == "error":
        return names.error_role(field.name, False)
    if field.role is not None:
        return field.role
    if field.columns[0].is_text and names.table_role(field.name) in (None, "bin"):
        return "bin"
    role = names.table_role(field.name)
    return "error" if role is None and len(field.columns) == 2 else role


def _settle_value(sheet: Sheet, fields: list[Field]) -> Field:
    values = [field for field in fields if field.role == "value"]
    if any(field.chosen for field in values):
        for field in values:
            field.role = field.role if field.chosen else "ignore"
    elif not values:
        for field in [field for field in fields if names.is_sigma(field.name) and not field.chosen][:1]:
            field.role = "value"
    values = [field for field in fields if field.role == "value"]
    if len(values) != 1 or len(values[0].columns) != 1:
        unnamed = all(field.name.startswith("column ") for field in fields)
        found = (
            f"the {len(fields)} columns have no names"
            if unnamed
            else f"the columns are named {listing([field.name for field in fields], 12)}"
        )
        raise InputError(
            f"{sheet.where}: {found}; head one 'value', the uncorrelated errors 'error' or 'stat', and correlated "
            f"ones 'sys1', 'sys2', ..., or give {option('roles', 'NAME=value')}"
        )
    return values[0]


def assign_roles(sheet: Sheet, roles: Choices) -> tuple[list[Field], Field]:
    """The fields, and the one that holds the values. Roles that depend on sizes are left to `settle_errors`."""
    fields = _joined(sheet)
    for field in fields:
        given = roles.named(field.name)
        field.role, field.chosen = given or _named_role(field), given is not None
    value = _settle_value(sheet, fields)
    if roles.for_the_rest is not None:
        for field in fields:
            if field.role in (None, "error"):
                field.role, field.chosen = roles.for_the_rest, True
    if unknown := [field for field in fields if field.role is None]:
        warn(
            f"{sheet.file}: the columns {listing([field.name for field in unknown])} are not used; "
            f"if one is an error, give {option('roles', _example(unknown[:1], 'correlated'))}"
        )
        for field in unknown:
            field.role = "ignore"
    return fields, value


def assign_units(sheet: Sheet, fields: Sequence[Field], units: Choices, kept: Mask, values: Array) -> None:
    """Settle the unit of each error."""
    errors, unmarked = [field for field in fields if field.role in ERROR_ROLES], []
    for field in errors:
        stated = field.unit or names.unit_of(field.name)
        stated = "absolute" if stated in (None, "unknown") and field.columns[0].percent.any() else stated
        field.unit = units.named(field.name) or (
            units.for_the_rest or stated if stated in (None, "unknown") else stated
        )
        if field.unit is None:
            field.unit = "absolute"
            unmarked.append(field)
    # Errors of over 100% on most points of a quantity that has one sign are far likelier to be percentages.
    sizes = [field.size(sheet, kept, values) for field in unmarked if field.role != "correlated"]
    if sizes and len(values) > 3 and (values > 0).all() and np.median(np.max(sizes, 0) / values) > 1:
        raise InputError(
            f"{sheet.where}: most errors are larger than their values, so are they in per cent? "
            f"Give {option('units', shlex.quote('*=percent'))}, or absolute"
        )
    if unknown := [field for field in errors if field.unit == "unknown"]:
        hint = f", with {option('scale_with', 'theory')} for ePump's type 1" if sheet.form == "ePump" else ""
        raise InputError(
            f"{sheet.where}: the file does not say what unit {listing([field.name for field in unknown])} "
            f"{'is' if len(unknown) == 1 else 'are'} in; give {option('units', _example(unknown, 'percent'))}, "
            f"or fraction or absolute{hint}"
        )


def quadrature(fields: Sequence[Field], sheet: Sheet, kept: Mask, values: Array) -> Array:
    """The errors added in quadrature."""
    return np.sqrt(sum((field.size(sheet, kept, values) ** 2 for field in fields), np.zeros(len(values))))


def sizes_agree(one: Array, other: Array) -> bool:
    """Whether two lists of errors are the same, but for their rounding."""
    return bool(np.median(abs(one - other) / np.maximum(np.maximum(one, other), 1e-300)) < 0.03)


def settle_errors(sheet: Sheet, fields: Sequence[Field], kept: Mask, values: Array) -> None:
    """Tell totals from their parts, and stop at any error that may or may not be correlated."""
    errors = [field for field in fields if field.role in ERROR_ROLES]
    for field in errors:
        others = [other for other in errors if other is not field and other.role != "total"]
        if field.role == "error" and names.is_plain_error(field.name):
            if len(others) > 1 and sizes_agree(
                field.size(sheet, kept, values), quadrature(others, sheet, kept, values)
            ):
                field.role = "total"
            elif all(other.role == "correlated" for other in others):
                field.role = "uncorrelated"
    parts = [field for field in errors if field.role != "total"]
    totals = sorted(
        (field for field in errors if field.role == "total"), key=lambda field: -field.size(sheet, kept, values).sum()
    )
    if totals and not parts:
        totals[0].role, totals[0].remark = "uncorrelated", "a total, with no parts to use instead"
    elif totals and not totals[0].chosen:
        whole, summed = totals[0].size(sheet, kept, values), quadrature(parts, sheet, kept, values)
        if np.median(whole / np.maximum(summed, 1e-300)) > 1.1:
            raise InputError(
                f"{sheet.where}: {totals[0].name} is a total, but larger than the sum of its parts. "
                f"To use it alone, give {option('roles', _example(totals[:1], 'uncorrelated'))} and ignore the parts; "
                "otherwise ignore it"
            )
    unclear = [field for field in errors if field.role == "error"]
    if unclear and len(values) > 1:
        raise InputError(
            f"{sheet.where}: nothing says whether {listing([field.name for field in unclear])} "
            f"{'is' if len(unclear) == 1 else 'are'} correlated between the points; give "
            f"{option('roles', _example(unclear, 'correlated'))}, or uncorrelated, total or ignore"
        )
    for field in unclear:  # with one point there is no difference
        field.role = "uncorrelated"

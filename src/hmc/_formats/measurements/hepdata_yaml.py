"""HEPData's tables as YAML. Each dependent variable becomes a sheet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.measurements.sheet import Column, Sheet, Variable, hepdata_error, hepdata_sheet, require_size
from hmc._formats.metadata import Metadata, parse_metadata

_SIDES = {"plus", "minus"}


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _mappings(parent: Metadata, key: str, needed: bool = True) -> list[Metadata]:
    items = parent.get(key) or []
    if (
        not isinstance(items, list)
        or not all(isinstance(item, Metadata) and item for item in items)
        or (needed and not items)
    ):
        where = at(parent.file, parent.lines.get(key) or _line(parent))
        raise InputError(f"{where}: expected a list of {key}, as in a HEPData table")
    return items


def _line(mapping: Metadata) -> int:
    return min(mapping.lines.values(), default=1)


def _name(variable: Metadata) -> str:
    header = variable.get("header")
    if not isinstance(header, Metadata):
        raise InputError(f"{at(variable.file, _line(variable))}: the variable has no header")
    return _text(header.get("name")) + (f" [{header['units']}]" if header.get("units") else "")


def _column(name: str, entries: list[Metadata], key: str, **stated: Any) -> Column:
    return Column.of(name, [_text(entry.get(key)) for entry in entries], list(map(_line, entries)), **stated)


def _bin_columns(variable: Metadata, rows: int) -> Iterator[Column]:
    name, entries = _name(variable), _mappings(variable, "values")
    if len(entries) != rows:
        raise InputError(f"{variable.where('values')}: {name} has {len(entries)} bins, but there are {rows} values")
    for key, suffix in (("value", ""), ("low", " LOW"), ("high", " HIGH")):
        if any(key in entry for entry in entries):
            yield _column(name + suffix, entries, key, role="bin")


def _error_columns(entries: list[Metadata]) -> Iterator[Column]:
    """An error that a point does not list is zero there. A label that a point repeats is another error."""
    cells: dict[tuple[str, int], dict[int, tuple[str, str]]] = {}
    for row, entry in enumerate(entries):
        seen = Counter[str]()
        for error in _mappings(entry, "errors", needed=False):
            label, sides = _text(error.get("label")) or "error", error.get("asymerror")
            seen[label] += 1
            if isinstance(sides, Metadata) and (sides.keys() >= _SIDES or set() < sides.keys() < _SIDES):
                found = _text(sides.get("plus")), _text(sides.get("minus"))
            elif "symerror" in error:
                size = _text(error["symerror"])
                found = size, "-" + size if size.lower().lstrip(".") not in ("", "nan") else ""
            else:
                raise InputError(
                    f"{at(error.file, _line(error))}: an error needs symerror, or asymerror with plus and minus"
                )
            cells.setdefault((label, seen[label]), {})[row] = found
    require_size(entries[0].file, len(entries), 1 + len(cells))
    lines = list(map(_line, entries))
    for (label, _), by_row in cells.items():
        rows = [by_row.get(row, ("", "")) for row in range(len(entries))]
        # Both sides are given even for a symmetric error, as in the CSV, so that the two forms number alike.
        for side, own in zip("+-", zip(*rows, strict=True), strict=True):
            yield hepdata_error(label, side, own, lines)


def read_yaml(text: str, file: str) -> list[Variable]:
    """The dependent variables of a table in YAML."""
    table = parse_metadata(text, file, limits.DATA_VALUES)

    def variable_of(variable: Metadata) -> Variable:
        def sheet() -> Sheet:
            entries = _mappings(variable, "values")
            independent = _mappings(table, "independent_variables", needed=False)
            bins = [column for other in independent for column in _bin_columns(other, len(entries))]
            return hepdata_sheet(
                file, [*bins, _column(_name(variable), entries, "value", role="value"), *_error_columns(entries)]
            )

        qualifiers = _mappings(variable, "qualifiers", needed=False)
        return Variable(_name(variable), tuple(f"{one.get('name')} {one.get('value')}" for one in qualifiers), sheet)

    return [variable_of(variable) for variable in _mappings(table, "dependent_variables")]

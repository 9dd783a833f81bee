"""xFitter's files of data and of theory: a Fortran namelist that describes the columns, then the rows."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.metadata import Metadata
from hmc._formats.sheet import Column, Sheet, paired, require_size
from hmc._kernels.arrays import Array

_TOKEN = re.compile(
    r"""(?P<key>[A-Za-z_]\w*)\s*(?P<place>\([^)]*\))?\s*=
      | (?P<end>&end\b|/)
      | (?:(?P<repeat>[0-9]{1,18})\*)?(?:'(?P<single>[^']*)'|"(?P<double>[^"]*)"|(?P<bare>[^\s,!'"/&]+))
      | (?P<comment>!.*)
      | (?P<stray>[^\s,])""",
    re.VERBOSE | re.IGNORECASE,
)
_ROLES = {"flag": "flag", "bin": "bin", "sigma": "value", "theory": "value", "dummy": "ignore"}


def _namelist(lines: list[str], start: int, file: str) -> tuple[Metadata, int]:
    """The entries, each a list of words under its key in lower case, and the index of the line after the list."""
    entries, places, words = Metadata(), dict[str, int](), list[str]()
    entries.file, entries.lines = file, places
    for index in range(start, len(lines)):
        line = re.sub(r"^\s*&\w+", "", lines[index]) if index == start else lines[index]
        for token in _TOKEN.finditer(line):
            if token["end"]:
                return entries, index + 1
            if token["stray"]:
                raise InputError(f"{at(file, index + 1)}: {token['stray']!r} does not belong in a namelist here")
            if token["key"]:
                key = token["key"].lower() + (token["place"] or "")
                words = entries[key] = []
                places[key] = index + 1
            elif not token["comment"]:
                count = int(token["repeat"] or 1)
                if len(words) + count > limits.DATA_COLUMNS:
                    raise InputError(f"{at(file, index + 1)}: more entries than the limit of {limits.DATA_COLUMNS:,}")
                words += [(token["single"] or token["double"] or token["bare"] or "").strip()] * count
    raise InputError(f"{at(file, start + 1)}: the namelist has no &End")


def _parse(text: str, file: str) -> tuple[Metadata, list[tuple[int, list[str]]]]:
    """The entries of ``&Data``, and the words of each line of the table."""
    lines, index = text.split("\n"), 0
    data, rows = None, []
    while index < len(lines):
        line = lines[index].strip()
        if line.lower().startswith("&data"):
            data, index = _namelist(lines, index, file)
        elif line.startswith("&"):  # other lists only style plots, and may quote across lines
            ends = (later for later in range(index, len(lines)) if re.search(r"(?i)&end\b|^\s*/\s*$", lines[later]))
            index = next(ends, len(lines)) + 1
        else:
            index += 1
            if data is not None and line[:1] not in ("", "*", "!", "#"):
                rows.append((index, line.partition("!")[0].replace(",", " ").split()))
    if data is None:
        raise InputError(f"{file}: there is no namelist &Data")
    return data, rows


def _listed(entries: Metadata, key: str, count: int, what: str) -> list[str]:
    if indexed := [other for other in entries if other.startswith(f"{key.lower()}(")]:
        raise InputError(f"{entries.where(indexed[0])}: hmc needs {key} as one list, without indices")
    words = entries.get(key.lower(), [])
    if len(words) < count:
        raise InputError(f"{entries.where(key.lower())}: {key} has {len(words)} entries, but there are {count} {what}")
    return words[:count]


def _count(entries: Metadata, key: str) -> int:
    words = entries.get(key.lower(), [])
    if len(words) != 1 or not re.fullmatch("[0-9]{1,9}", words[0]):
        raise InputError(f"{entries.where(key.lower())}: &Data needs {key}, as a whole number")
    return int(words[0])


def _error_role(name: str) -> str:
    if name.lower().startswith(("stat", "uncor")):
        return "uncorrelated"
    return "ignore" if name.lower() == "ignore" else "correlated"


def _cells(rows: list[tuple[int, list[str]]], entries: Metadata, width: int) -> list[tuple[int, list[str]]]:
    """The rows, each with its first line. As in Fortran, a row may go on over several lines."""
    joined: list[tuple[int, list[str]]] = []
    for line, words in rows:
        if joined and len(joined[-1][1]) < width:
            if len(joined[-1][1]) + len(words) > width:
                break
            joined[-1][1].extend(words)
        else:
            joined.append((line, words))
    for line, words in joined:
        if len(words) < width:
            raise InputError(f"{at(entries.file, line)}: {len(words)} values, but NColumn is {width}")
    if len(joined) != (count := _count(entries, "NData")):
        raise InputError(f"{entries.where('ndata')}: NData is {count}, but there are {len(joined)} rows")
    return joined


def read_sheet(text: str, file: str) -> Sheet:
    """The columns, with the roles and units that the namelist gives them."""
    entries, lines = _parse(text, file)
    width = _count(entries, "NColumn")
    require_size(entries.where("ndata"), _count(entries, "NData"), width)
    kinds = [kind.lower() for kind in _listed(entries, "ColumnType", width, "columns")]
    if unknown := [kind for kind in kinds if kind not in (*_ROLES, "error")]:
        raise InputError(f"{entries.where('columntype')}: the ColumnType {unknown[0]!r} is unknown")
    flags = [word.lower().lstrip(".")[:1] for word in _listed(entries, "Percent", kinds.count("error"), "errors")]
    if set(flags) - {"t", "f"}:
        raise InputError(f"{entries.where('percent')}: Percent must be a list of true and false")
    units, rows = iter("percent" if flag == "t" else "absolute" for flag in flags), _cells(lines, entries, width)
    columns = []
    for index, (name, kind) in enumerate(zip(_listed(entries, "ColumnName", width, "columns"), kinds, strict=True)):
        stated: dict[str, Any] = {"role": _ROLES.get(kind)}
        if kind == "error":
            stated = {"role": _error_role(name), "unit": next(units)}
        columns.append(Column.of(name, [words[index] for _, words in rows], [line for line, _ in rows], **stated))
    sheet = Sheet(file, "xFitter theory" if "theory" in kinds else "xFitter", paired(columns))
    dropped = [sheet.numbers(column) == 0 for column in columns if column.role == "flag"]
    return Sheet(file, sheet.form, sheet.columns, np.any(dropped, 0) if dropped else None)


def members_of(sheet: Sheet) -> Array:
    """From a theory file, the predictions (members, points): the central one, then each variation, + before −."""
    values = [column for column in sheet.columns if column.role == "value"]
    if sheet.form != "xFitter theory" or len(values) != 1:
        raise InputError(f"{sheet.file}: a theory file of xFitter's has one column of the type Theory; is this data?")
    central = sheet.numbers(values[0])
    variations = [column for column in sheet.columns if column.role == "correlated"]
    if uncorrelated := [column.name for column in sheet.columns if column.role == "uncorrelated"]:
        raise InputError(f"{sheet.file}: the theory's error {uncorrelated[0]!r} belongs to no member of a set")
    first = {column.name: place for place, column in reversed(list(enumerate(variations)))}
    variations.sort(key=lambda column: (first[column.name], column.side))
    steps = [sheet.numbers(column) * (central / 100 if column.unit == "percent" else 1) for column in variations]
    return central + np.array([np.zeros(len(central)), *steps])

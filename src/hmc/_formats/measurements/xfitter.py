"""xFitter's files of data and of theory, in which a namelist describes the columns."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from hmc._errors import InputError, at, warn
from hmc._formats.measurements.namelist import Namelist, read_namelist, whole_rows
from hmc._formats.measurements.sheet import Column, Sheet, Treatment, numbered, paired, require_size
from hmc._formats.tables import number_of
from hmc._kernels.arrays import Array

_ROLES = {"flag": "flag", "bin": "bin", "sigma": "value", "theory": "value", "dummy": "ignore", "error": "error"}
_POWERS = {"M": 1.0, "P": 0.5, "A": 0.0}
_FORMS = ("N", "C", "O", "E")


def _meaning(name: str, additive: bool) -> tuple[str, Treatment]:
    """An error's role and treatment, from its name. Case matters."""
    if name in ("total", "ignore"):
        return name, Treatment()
    if "uncor" in name:
        return "uncorrelated", Treatment(power=0.0 if "uncor const" in name or "uncor:A" in name else 1.0)
    if name in ("stat", "stat const", "stat:A"):
        return "uncorrelated", Treatment(power=0.5 if name == "stat" else 0.0, statistical=True)
    source, *suffixes = (name[:-1] if name.endswith(("+", "-")) else name).split(":")
    power = next((_POWERS[suffix] for suffix in reversed(suffixes) if suffix in _POWERS), 1.0)
    form = next((suffix for suffix in reversed(suffixes) if suffix in _FORMS), "N")
    return "correlated", Treatment(source, 0.0 if additive else power, False, form)


def _errors(columns: list[Column], entries: Namelist) -> list[Column]:
    """The columns of the type Error, with their roles, units and scales."""
    flags, additive = entries.flags("Percent"), any(entries.flags("ForceAdditive"))
    scales, last, errors = entries.get("systscales", []), None, []
    for place, column in enumerate(columns):
        role, treatment = _meaning(column.name, additive)
        scale = number_of(scales[place] or "1") if place < len(scales) else 1.0
        if scale is None:
            raise InputError(f"{entries.where('systscales')}: SystScales holds {scales[place]!r}, which is no number")
        # xFitter leaves an entry that Percent lacks as an earlier file set it. In real files that was the last one's.
        is_listed = place < len(flags) and flags[place] is not None
        last = flags[place] if is_listed else last
        unit = "unknown" if last is None else "percent" if last else "absolute"
        doubt = f"{entries.where('percent')}: Percent has {len(flags)} entries, but there are {len(columns)} errors"
        column = replace(column, values=column.values * scale, role=role, unit=unit, treatment=treatment)
        if role == "correlated" and column.name.lower() in ("stat", "stat const", "uncor", "total", "ignore"):
            column = replace(column, role_doubt="is a correlated source, since case matters in xFitter's names")
        errors.append(column if is_listed else replace(column, unit_doubt=doubt))
    return errors


def _sources_joined(columns: list[Column], file: str) -> list[Column]:
    """The sides of a source get one name. As in xFitter, a lone side is dropped, and a name's last use counts."""
    keys = {
        place: (column.treatment.source, column.name[-1:] if column.name.endswith(("+", "-")) else "")
        for place, column in enumerate(columns)
        if column.role == "correlated" and column.treatment
    }
    counts, result = Counter(keys.values()), list(columns)
    last, first = {}, dict[str, Column]()
    for place, (source, side) in keys.items():
        if side and counts[source, side] > 1:
            raise InputError(f"{file}: the side {columns[place].name!r} of a source is given more than once")
        first.setdefault(source, columns[place])
        if not side or counts[source, "+"] == counts[source, "-"]:
            last[source] = bool(side), place
    for place, (source, side) in keys.items():
        column, leader = columns[place], first[source]
        if side and counts[source, "+"] != counts[source, "-"]:
            result[place] = replace(column, role="ignore", role_doubt="has no partner, so xFitter drops it")
        elif (bool(side), last[source][1] if side else place) != last[source]:
            result[place] = replace(column, role="ignore", role_doubt="comes again, and xFitter uses only the last")
        else:
            name = leader.name.removesuffix("+").removesuffix("-") if side else column.name
            result[place] = replace(column, name=name, side=side, treatment=leader.treatment)
    return numbered(result)


def read_sheet(text: str, file: str) -> Sheet:
    """The columns, with the roles and units that the namelist gives them."""
    entries, lines = read_namelist(text, file, "Data")
    width, count = entries.count("NColumn"), entries.count("NData")
    require_size(entries.where("ndata"), count, width)
    kinds = [kind.lower() for kind in entries.words("ColumnType", width, "columns")]
    if unknown := [kind for kind in kinds if kind not in _ROLES]:
        raise InputError(f"{entries.where('columntype')}: the ColumnType {unknown[0]!r} is unknown")
    rows = whole_rows(lines, width, count, entries, ("NColumn", "NData"))
    if rows[count:]:
        warn(f"{at(file, rows[count][0])}: NData is {count}, so the rows from here on are not read, as in xFitter")
    numbers = [line for line, _ in rows[:count]]
    columns = [
        Column.of(name, [words[index] for _, words in rows[:count]], numbers, role=_ROLES[kind])
        for index, (name, kind) in enumerate(zip(entries.words("ColumnName", width, "columns"), kinds, strict=True))
    ]
    errors = iter(_errors([column for column in columns if column.role == "error"], entries))
    columns = [next(errors) if column.role == "error" else column for column in columns]
    if "theory" in kinds:
        return Sheet(file, "xFitter theory", paired(columns))
    sheet = Sheet(file, "xFitter", _sources_joined(columns, file), title=entries.word("Name"))
    dropped = [np.round(sheet.numbers(column)) == 0 for column in columns if column.role == "flag"]
    return replace(sheet, dropped=np.any(dropped, 0) if dropped else None)


def members_of(sheet: Sheet) -> Array:
    """From a theory file, the predictions (members, points): the central one, then each variation, + before −."""
    values = [column for column in sheet.columns if column.role == "value"]
    if sheet.form != "xFitter theory" or len(values) != 1:
        raise InputError(f"{sheet.file}: a theory file of xFitter's has one column of the type Theory; is this data?")
    central = sheet.numbers(values[0])
    variations = [column for column in sheet.columns if column.role == "correlated"]
    if uncorrelated := [column.name for column in sheet.columns if column.role == "uncorrelated"]:
        raise InputError(f"{sheet.file}: the theory's error {uncorrelated[0]!r} belongs to no member of a set")
    if doubts := [column.unit_doubt for column in variations if column.unit_doubt]:
        if any(column.unit == "unknown" for column in variations):
            raise InputError(doubts[0])
        warn(f"{doubts[0]}; the last entry is taken for the rest")
    first = {column.name: place for place, column in reversed(list(enumerate(variations)))}
    variations.sort(key=lambda column: (first[column.name], column.side))
    steps = [sheet.numbers(column) * (central / 100 if column.unit == "percent" else 1) for column in variations]
    return central + np.array([np.zeros(len(central)), *steps])

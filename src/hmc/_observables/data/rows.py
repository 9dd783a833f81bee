"""A sheet's bins, and the rows that its cuts keep."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hmc._errors import InputError, UsageError, warn
from hmc._formats.measurements.sheet import Column, Sheet
from hmc._kernels.arrays import Mask
from hmc._observables.bins import plain_name
from hmc._observables.data.choices import listing
from hmc._observables.data.cuts import Cut

_LOW = re.compile(r"(?i)(.*?)[ _]?(?:low?|min|lower)( \(\d+\))?").fullmatch
_HIGH = re.compile(r"(?i)(.*?)[ _]?(?:hi|high|max|up|upper)( \(\d+\))?").fullmatch


def _are_limits(low: Column, high: Column, adjacent: bool) -> bool:
    """Whether columns whose names match, or else `adjacent` ones, hold the two ends of the same bins."""
    if not ((low.values <= high.values).all() and (low.values < high.values).any()):
        return False
    if not adjacent or (_LOW(low.name) and _HIGH(high.name)):
        return True
    return len(low.values) > 1 and bool(np.mean(low.values[1:] == high.values[:-1]) > 0.5)


def bin_limits(columns: Sequence[Column]) -> list[tuple[str, Column, Column]]:
    """The numeric columns, with those that are the two ends of a bin as one."""
    numeric = [column for column in columns if not np.isnan(column.values).any()]
    lows = {(match.groups() if (match := _LOW(one.name)) else (one.name, one.side)): k for k, one in enumerate(numeric)}
    keys = [match.groups() if (match := _HIGH(one.name)) else (one.name, "-") for one in numeric]
    pairs = [(lows[key], high, False) for high, key in enumerate(keys) if key in lows]
    uppers: dict[int, int] = {}
    for low, high, adjacent in pairs + [(low, low + 1, True) for low in range(len(numeric) - 1)]:
        if not {low, high} & {*uppers, *uppers.values()} and _are_limits(numeric[low], numeric[high], adjacent):
            uppers[low] = high
    return [
        (re.sub(r"(?i)[ _]?(low?|min|lower|1)$", "", low.name) or low.name, low, numeric[uppers[place]])
        if place in uppers
        else (low.name, low, low)
        for place, low in enumerate(numeric)
        if place not in uppers.values()
    ]


def variables(sheet: Sheet, number: int) -> dict[str, Callable[[], Any]]:
    """What a cut can name: each column, the middle of a bin that has only limits, and the row's and file's number."""

    def fetch(column: Column) -> Any:
        if column.is_text:
            return np.array(column.cells)
        sheet.numbers(column, sheet.present)
        return column.values

    known: dict[str, Callable[[], Any]] = {
        "row": lambda: np.arange(sheet.rows),
        "file": lambda: np.full(sheet.rows, number),
    }
    for name, low, high in bin_limits([column for column in sheet.columns if column.role in ("bin", None)]):
        known[plain_name(name).lower()] = functools.partial(np.mean, [low.values, high.values], 0)
    for column in reversed(sheet.columns):
        suffix = {"+": "_high", "-": "_low", "": ""}[column.side]
        known[plain_name(column.name).lower() + suffix] = functools.partial(fetch, column)
    return known


def _pass_over(cut: Cut, sheet: Sheet, known: set[str]) -> None:
    """A cut is for the files that have its columns. It must be clear that it is not for this one."""
    own, missing = known - {"row", "file"}, listing(sorted(cut.names - known))
    cause = f"{sheet.file} has some columns of the cut {str(cut)!r}, but not {missing}"
    if any(names <= known and names & own for names in cut.names_by_part):
        raise UsageError(f"{cause}; give its conditions as separate cuts, and each applies where it can")
    if cut.names & own:
        warn(f"{cause}, so the cut is not applied to it")


def kept_rows(sheets: Sequence[Sheet], cuts: Sequence[Cut]) -> list[tuple[Mask, str]]:
    """For each sheet, the rows that count, and an account of the others."""
    knowns, result = [variables(sheet, number) if cuts else {} for number, sheet in enumerate(sheets)], []
    for cut in cuts:
        if not any(cut.names <= known.keys() for known in knowns):
            names = sorted(set(knowns[0]) - {"", "file"}, key=lambda name: (len(name), name))
            raise UsageError(
                f"no file has the columns of the cut {str(cut)!r}; {sheets[0].file} has {listing(names, 14)}"
            )
    for sheet, known in zip(sheets, knowns, strict=True):
        kept, notes = sheet.present, [sheet.form]
        if not kept.any() and sheet.form == "HEPData":
            raise InputError(f"{sheet.where}: no row of this variable has a value, so it is no measurement")
        if not kept.all():
            notes.append(f"{(~kept).sum()} {'without a value' if sheet.form == 'HEPData' else 'flagged off'}")
        for cut in cuts:
            if cut.names <= known.keys():
                passed = kept & cut.kept(known)
                notes.append(f"{cut} cuts {kept.sum() - passed.sum()}")
                kept = passed
            else:
                _pass_over(cut, sheet, set(known))
                notes.append(f"no column for {cut}")
        if not kept.any():
            raise InputError(f"{sheet.where}: no points are left ({'; '.join(notes)})")
        result.append((kept, "; ".join(notes)))
    return result

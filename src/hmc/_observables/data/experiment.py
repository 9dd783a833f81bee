"""From the files of one experiment and the user's choices to its values and errors."""

from __future__ import annotations

import functools
import itertools
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import InputError, at, option
from hmc._formats.kinds import read_any
from hmc._formats.measurements import read_sheet, variables_of
from hmc._formats.sheet import Column, Sheet, paired
from hmc._formats.theory_tables import Axis
from hmc._kernels.arrays import Array, Mask
from hmc._observables.bins import plain_name
from hmc._observables.data import matrix as matrices
from hmc._observables.data import names
from hmc._observables.data.cuts import Cut
from hmc._observables.data.measurement import Error, Experiment
from hmc._observables.data.roles import ERROR_ROLES, Choices, Field, assign_roles, assign_units, settle_errors

_ROLE_TEXTS = {"total": "a total, not added", "matrix": "covered by the matrix", "ignore": "not used", "flag": "flag"}
_UNIT_TEXTS = {"percent": "per cent", "fraction": "a fraction", "absolute": "absolute"}


class Files(NamedTuple):
    """What belongs to one experiment alone."""

    path: str
    variable: int | str | None
    covariance: str | None
    correlation: str | None
    sources: str | None
    factor: float


def _source_columns(file: str, sheet: Sheet) -> list[Column]:
    """From a HEPData table that has a row for each source and a dependent variable for each bin."""
    kind, text = read_any(file)
    bins = [variable.sheet() for variable in variables_of(kind, text, file)] if kind.startswith("hepdata") else []
    if len(bins) != sheet.rows or bins[0].columns[0].role != "bin":
        raise InputError(
            f"{file}: expected a HEPData table of sources, with a variable for each of the {sheet.rows} bins"
        )
    labels = bins[0].columns[0]
    values = [next(column for column in one.columns if column.role == "value") for one in bins]
    for one, column in zip(bins, values, strict=True):
        one.numbers(column)
    unit, columns = names.unit_of(f"{labels.name} {values[0].name}") or "unknown", []
    for row, label in enumerate(labels.cells):
        role = "uncorrelated" if names.error_role(label, False) == "uncorrelated" else "correlated"
        cells, lines = [column.cells[row] for column in values], [column.lines[row] for column in values]
        columns.append(Column.of(f"source {label.removesuffix('.0')}", cells, lines, role=role, unit=unit))
    return paired(columns)


def sheet_of(files: Files) -> Sheet:
    """The columns of the experiment's table, and those of its table of sources."""
    sheet = read_sheet(files.path, files.variable)
    return (
        sheet
        if files.sources is None
        else replace(sheet, columns=[*sheet.columns, *_source_columns(files.sources, sheet)])
    )


def _limits(columns: Sequence[Column]) -> list[tuple[str, Column, Column]]:
    """The numeric columns, with those that are the two ends of a bin as one."""
    found, rest = [], [column for column in columns if not np.isnan(column.values).any()]
    while rest:
        low, high = rest.pop(0), rest[0] if rest else None
        if high is not None and (low.values <= high.values).all() and (low.values < high.values).any():
            named = re.fullmatch(r"(?i)(.*?)[ _]?(low?|min|lower)( \(\d+\))?", low.name) and re.search(
                r"(?i)(hi|high|max|up|upper)( \(\d+\))?$", high.name
            )
            adjoining = len(low.values) > 1 and np.mean(low.values[1:] == high.values[:-1]) > 0.5
            if named or adjoining or low.name == high.name:
                found.append((re.sub(r"(?i)[ _]?(low?|min|lower|1)$", "", low.name) or low.name, low, rest.pop(0)))
                continue
        found.append((low.name, low, low))
    return found


def variables(sheet: Sheet) -> dict[str, Callable[[], Any]]:
    """What a cut can name: each column, the middle of a bin that has only limits, and the number of the row."""

    def fetch(column: Column) -> Any:
        if column.is_text:
            return np.array(column.cells)
        sheet.numbers(column, None if sheet.dropped is None else ~sheet.dropped)
        return column.values

    known: dict[str, Callable[[], Any]] = {"row": lambda: np.arange(sheet.rows)}
    for name, low, high in _limits([column for column in sheet.columns if column.role in ("bin", None)]):
        known[plain_name(name).lower()] = functools.partial(np.mean, [low.values, high.values], 0)
    for column in reversed(sheet.columns):
        suffix = {"+": "_high", "-": "_low", "": ""}[column.side]
        known[plain_name(column.name).lower() + suffix] = functools.partial(fetch, column)
    return known


def _kept(sheet: Sheet, cuts: Sequence[Cut]) -> tuple[Mask, str]:
    """The rows that count, and an account of the others."""
    kept, known = np.ones(sheet.rows, bool) if sheet.dropped is None else ~sheet.dropped, variables(sheet)
    notes = [sheet.form]
    if not kept.all():
        notes.append(f"{(~kept).sum()} {'without a value' if sheet.form == 'HEPData' else 'flagged off'}")
    for cut in cuts:
        if cut.names <= known.keys():
            passed = kept & cut.kept(known)
            notes.append(f"{cut.text} cuts {kept.sum() - passed.sum()}")
            kept = passed
        else:
            notes.append(f"no column for {cut.text}")
    if not kept.any():
        raise InputError(f"{sheet.file}: no points are left ({'; '.join(notes)})")
    return kept, "; ".join(notes)


def _account(fields: Sequence[Field], kept: Mask, scale_with: str) -> list[tuple[str, str, str]]:
    """Each column's role and unit, with runs of alike ones on one line."""

    def described(field: Field) -> tuple[str, str]:
        role = _ROLE_TEXTS.get(field.role or "", field.role or "") + (f" ({field.remark})" if field.remark else "")
        if field.role not in ERROR_ROLES:
            return role, ""
        marked = field.columns[0].percent[kept]
        unit = (
            "per cent"
            if marked.all()
            else _UNIT_TEXTS[field.unit or ""] + ", or per cent where marked" * bool(marked.any())
        )
        if scale_with == "theory" and field.role == "correlated" and unit != "absolute":
            unit += " of the theory"
        if scale_with == "xfitter":
            unit += ", scaled as in xFitter"
        if len(field.columns) == 2:
            plus, minus = (abs(column.values[kept]) for column in field.columns)
            unit += "; a ± pair" + ", averaged" * bool((plus != minus).any())
        return role, unit

    rows = []
    for (role, unit), run in itertools.groupby(fields, described):
        labels = [(field.name[:37] + "..." if len(field.name) > 40 else field.name) or "(no name)" for field in run]
        rows.append(
            (
                ", ".join(labels) if len(", ".join(labels)) <= 40 else f"{labels[0]} ... {labels[-1]} ({len(labels)})",
                role,
                unit,
            )
        )
    return rows


def _require_errors(sheet: Sheet, fields: Sequence[Field], kept: Mask, values: Array) -> None:
    if not any(field.role == "uncorrelated" for field in fields):
        remedy = f"name one with {option('roles', 'NAME=uncorrelated')}, or give {option('covariance')}"
        if sheet.form == "HEPData" and not any(field.role in ERROR_ROLES for field in fields):
            remedy = (
                "if this is a matrix or a table of sources, "
                "it goes with another table as --covariance, --correlation or --sources"
            )
        raise InputError(f"{sheet.where}: there is no column of uncorrelated errors; {remedy}")
    sizes = sum(field.size(sheet, kept, values) for field in fields if field.role in ("uncorrelated", "correlated"))
    if not np.all(sizes):
        row = int(np.flatnonzero(kept)[np.argmin(sizes)])
        raise InputError(
            f"{at(sheet.file, sheet.columns[0].lines[row])}: the error is zero; "
            f"{option('cuts', repr(f'row != {row}'))} leaves the point out"
        )


def experiment_of(
    files: Files, sheet: Sheet, roles: Choices, units: Choices, cuts: Sequence[Cut], scale_with: str
) -> Experiment:
    """Settle what each column is, and apply the cuts and the factor."""
    kept, origin = _kept(sheet, cuts)
    fields, value = assign_roles(sheet, roles)
    values, factor = sheet.numbers(value.columns[0], kept), files.factor
    if value.columns[0].percent.any():
        raise InputError(f"{sheet.where}: the values in {value.name!r} end in %; remove that")
    assign_units(sheet, fields, units, kept, values)
    matrix = None
    if files.covariance is not None:
        matrix = matrices.from_covariance(files.covariance, sheet, fields, kept, values)
    elif files.correlation is not None:
        matrix = matrices.from_correlation(files.correlation, sheet, fields, kept, values)
    elif any(field.role == "matrix" for field in fields):
        raise InputError(f"{sheet.file}: the role matrix needs {option('covariance')} or {option('correlation')}")
    if matrix is None or any(field.role not in ("total", "matrix") for field in fields if field.role in ERROR_ROLES):
        settle_errors(sheet, fields, kept, values)
    if matrix is None:
        _require_errors(sheet, fields, kept, values)

    def errors(role: str) -> list[Error]:
        parts = [(field.name, *field.parts(sheet, kept)) for field in fields if field.role == role]
        return [Error(name, absolute * factor, fraction) for name, absolute, fraction in parts]

    bins = [column for field in fields if field.role == "bin" for column in field.columns[::-1]]
    return Experiment(
        name=re.sub(r"\.(csv|txt|dat|data|ya?ml|npy|tsv)$", "", os.path.basename(files.path)),
        values=values * factor,
        kept=kept,
        uncorrelated=errors("uncorrelated"),
        correlated=errors("correlated"),
        matrix=None if matrix is None else matrix * factor**2,
        axes=[Axis(name, low.values[kept], high.values[kept]) for name, low, high in _limits(bins)],
        scale_with=scale_with,
        label=value.name if factor == 1 else f"{factor:g} × {value.name}",
        files=[file for file in (files.path, files.covariance, files.correlation, files.sources) if file],
        account=_account(fields, kept, scale_with),
        origin=origin + (f"; times {factor:g}" if factor != 1 else ""),
    )

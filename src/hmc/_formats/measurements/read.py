"""Reading a measurement's file, of whichever format, into a sheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from hmc._errors import InputError, option, warn
from hmc._formats.measurements import epump, xfitter
from hmc._formats.measurements.hepdata_csv import read_csv
from hmc._formats.measurements.hepdata_yaml import read_yaml
from hmc._formats.measurements.kinds import read_any
from hmc._formats.measurements.sheet import Sheet, Variable, array_table, paired, table_columns
from hmc._formats.tables import Table, parse_table


def _listing(variables: Sequence[Variable]) -> str:
    shared = set.intersection(*(set(variable.qualifiers) for variable in variables))
    rows = [", ".join([one.name, *(text for text in one.qualifiers if text not in shared)]) for one in variables]
    return "".join(f"\n  {number}  {row}" for number, row in enumerate(rows[:30], 1))


def _chosen_sheet(variables: Sequence[Variable], variable: int | str | None, file: str) -> Sheet:
    """That of the dependent variable with this name, or this number counted from 1."""
    wanted = str(variable).strip().lower()
    found = [one for number, one in enumerate(variables, 1) if wanted == str(number)]
    moved = "its columns are not in HEPData's order, so it does not show which one is measured"
    if found and found[0].is_doubtful:
        warn(f"{file}: {moved}; taking {found[0].name!r}. To choose it by its name, give {option('variable')}")
    found = found or [one for one in variables if wanted in (one.name.lower(), one.name.lower().rpartition(" [")[0])]
    if variable is None:
        found = list(variables)
    if variable is None and any(one.is_doubtful for one in variables):
        raise InputError(f"{file}: {moved}; choose it by name with {option('variable')}:{_listing(variables)}")
    if len(found) != 1:
        cause = (
            f"{len(variables)} dependent variables"
            if variable is None
            else f"{len(found) or 'no'} variables {variable!r}"
        )
        raise InputError(
            f"{file}: it has {cause}; choose one by number or name with {option('variable')}:{_listing(variables)}"
        )
    return found[0].sheet()


def variables_of(kind: str, text: str, file: str) -> list[Variable]:
    """The dependent variables of a HEPData table of either kind."""
    return (read_yaml if kind == "hepdata-yaml" else read_csv)(text, file)


def _table_sheet(table: Table) -> Sheet:
    columns = table_columns(table)
    if not table.names and len(columns) <= 2:
        columns = [replace(column, role=role) for column, role in zip(columns, ("value", "uncorrelated"), strict=False)]
    return Sheet(table.file, "table", paired(columns))


def read_sheet(file: str, variable: int | str | None = None) -> Sheet:
    """The columns of a measurement. `variable` picks one of a HEPData table's."""
    kind, content = read_any(file)
    if kind.startswith("hepdata"):
        return _chosen_sheet(variables_of(kind, content, file), variable, file)
    if variable is not None:
        raise InputError(f"{file}: only HEPData's tables have variables; here give {option('roles', 'COLUMN=value')}")
    if kind == "epump-data":
        return epump.read_sheet(content, file)
    if kind == "epump-covariance":
        return epump.read_with_covariance(content, file)
    if kind == "xfitter-matrix":
        raise InputError(
            f"{file}: this is one of xFitter's matrices; give it beside its data, as {option('correlation')}"
        )
    sheet = xfitter.read_sheet(content, file) if kind == "xfitter" else None
    if kind == "epump-theory" or (sheet is not None and sheet.form == "xFitter theory"):
        raise InputError(f"{file}: this is a file of theory, not of data")
    return sheet or _table_sheet(array_table(content, file) if kind == "npy" else parse_table(content, file))

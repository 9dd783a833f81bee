"""The data and theory tables of ``hmc reweight``."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, at, warn
from hmc._formats.staging import staged_file
from hmc._formats.tables import Table, read_table
from hmc._kernels.arrays import Array

_ROLES = {
    "value": re.compile(r"data|values?|measured|measurement|central|observed|xsec|cross_?section"),
    "error": re.compile(r"(total_?|abs_?)?(err|errors?|unc|uncertainty)|(stat|uncor).*"),
    "systematic": re.compile(r"(sys|corr?|beta|lumi|norm).*"),
    "label": re.compile(
        r"|(bin|id|index|point|name|label|unnamed|x|q2?|y|eta|pt|m|mass|z)_?([0-9]*|min|max|lo|hi|low|high|edge|cent(er|re))"
    ),
}


class Measurement(NamedTuple):
    data: Array
    errors: Array | None
    systematics: Array | None
    covariance: Array | None


def _roles(table: Table) -> dict[str, list[int]]:
    """The columns by what they hold."""
    width = len(table.rows[0])
    roles: dict[str, list[int]] = {role: [] for role in (*_ROLES, "unknown")}
    for column, name in enumerate(table.names):
        plain = re.sub(r"[\s:.-]+", "_", re.sub(r"[\[(].*", "", name.lower()).replace("%", "").strip())
        role = next((role for role, pattern in _ROLES.items() if pattern.fullmatch(plain)), "unknown")
        roles["error" if role == "systematic" and "uncor" in plain else role].append(column)
    if not table.names and width <= 2:
        roles["value"], roles["error"] = [0], list(range(1, width))
    if len(roles["value"]) != 1:
        found = (
            f"the columns are named {', '.join(table.names)}" if table.names else f"the {width} columns have no names"
        )
        raise InputError(
            f"{at(table.file, table.lines[0])}: {found}; head one 'value', the uncorrelated errors 'error' or "
            "'stat', and correlated ones 'sys1', 'sys2', ..."
        )
    if roles["unknown"]:
        names = ", ".join(table.names[column] for column in roles["unknown"])
        warn(f"{table.file}: the columns {names} are not used; those of errors start with stat, uncor or sys")
    return roles


def read_measurement(data_file: str, covariance_file: str | None) -> Measurement:
    table = read_table(data_file)
    roles = _roles(table)
    data = table.column(roles["value"][0])

    def absolute(column: int) -> Array:
        percent = bool(table.names) and "%" in table.names[column]
        return table.column(column) * (data / 100 if percent else 1)

    if covariance_file is not None:
        covariance = read_table(covariance_file).matrix()
        if covariance.shape != (len(data), len(data)):
            raise InputError(
                f"{covariance_file}: {covariance.shape[0]} by {covariance.shape[1]} values, "
                f"but {data_file} has {len(data)} points"
            )
        if roles["error"] or roles["systematic"]:
            warn(f"{data_file}: its errors are not used, since {covariance_file} is the whole covariance")
        return Measurement(data, None, None, covariance)
    if not roles["error"]:
        raise InputError(
            f"{at(data_file, table.lines[0])}: there is no column of uncorrelated errors; add one or give --covariance"
        )
    errors = np.sqrt(sum(absolute(column) ** 2 for column in roles["error"]))
    if not errors.all() and not roles["systematic"]:
        raise InputError(f"{at(data_file, table.lines[errors.argmin()])}: the error is zero")
    systematics = np.stack([absolute(column) for column in roles["systematic"]], 1) if roles["systematic"] else None
    return Measurement(data, errors, systematics, None)


def read_theory(file: str, points: int, rows: Mapping[int, str]) -> Array:
    """Predictions (members, points). `rows` says how many members there may be. The file may be transposed."""
    table = read_table(file)
    matrix = table.matrix()
    numbered = [re.fullmatch(r"(\D*)([0-9]+)", table.names[c]) for c in table.number_columns()] if table.names else []
    keys = [(match[1], int(match[2])) for match in numbered if match]
    if len(keys) == len(numbered) and len({stem for stem, _ in keys}) == 1 and keys != sorted(keys):
        warn(f"{file}: the columns are used in the order in which they stand, which is not that of their names")
    readings = [matrix, matrix.T]
    if any((matrix[:, 0] == np.arange(first, first + len(matrix))).all() for first in (0, 1)):  # rows are numbered
        readings += [matrix[:, 1:], matrix[:, 1:].T]
    for reading in readings:
        if reading.shape[1] == points and len(reading) in rows:
            if len(reading) == points:
                warn(f"{file}: there are as many points as members; taking each row to be a member")
            return reading
    wanted = " or ".join(f"{count} for {what}" for count, what in rows.items())
    raise InputError(
        f"{file}: {len(matrix)} rows of {matrix.shape[1]} values; expected rows of {points}, "
        f"one for each data point: {wanted}"
    )


def write_weights(file: str, chi2: Array, weights: Array) -> None:
    with staged_file(file) as path, open(path, "x") as table:
        table.write("replica,chi2,weight\n")
        table.writelines(
            f"{k},{c!r},{w!r}\n" for k, (c, w) in enumerate(zip(chi2.tolist(), weights.tolist(), strict=True), 1)
        )

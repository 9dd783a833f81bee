"""From the files of one experiment and the user's choices to its values and errors."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmc._errors import InputError, at, option, warn
from hmc._formats.measurements.kinds import read_any
from hmc._formats.measurements.read import read_sheet, variables_of
from hmc._formats.measurements.sheet import Column, Sheet, Treatment, paired
from hmc._formats.measurements.theory_tables import BinAxis
from hmc._kernels.arrays import Mask
from hmc._observables.data import labels
from hmc._observables.data.account import account_of
from hmc._observables.data.choices import Choices, advice, listing
from hmc._observables.data.experiment import Error, Experiment
from hmc._observables.data.quantity import Quantity, names_of, quadrature
from hmc._observables.data.roles import assign_roles, require_settled, settle_errors
from hmc._observables.data.rows import bin_limits
from hmc._observables.data.units import assign_units


def _source_columns(file: str, sheet: Sheet) -> list[Column]:
    """From a HEPData table that has a row for each source and a dependent variable for each bin."""
    kind, text = read_any(file)
    bins = [variable.sheet() for variable in variables_of(kind, text, file)] if kind.startswith("hepdata") else []
    if len(bins) != sheet.rows or bins[0].columns[0].role != "bin":
        raise InputError(
            f"{file}: expected a HEPData table of sources, with a variable for each of the {sheet.rows} bins"
        )
    names = bins[0].columns[0]
    values = [next(column for column in one.columns if column.role == "value") for one in bins]
    for one, column in zip(bins, values, strict=True):
        one.numbers(column)
    unit, columns = labels.unit_of(f"{names.name} {values[0].name}") or "unknown", []
    for row, name in enumerate(names.cells):
        cells, lines = [column.cells[row] for column in values], [column.lines[row] for column in values]
        role = labels.label_of(name, False).role or "correlated"
        columns.append(Column.of(f"source {name.removesuffix('.0')}", cells, lines, role=role, unit=unit))
    return paired(columns)


def sheet_of(path: str, variable: int | str | None, sources: str | None) -> Sheet:
    """The columns of an experiment's table, and those of its table of sources."""
    sheet = read_sheet(path, variable)
    return sheet if sources is None else replace(sheet, columns=[*sheet.columns, *_source_columns(sources, sheet)])


class Draft:
    """An experiment whose roles are settled as far as they can be before its matrices are known."""

    def __init__(self, sheet: Sheet, kept: Mask, origin: str, factor: float, roles: Choices, units: Choices) -> None:
        self.sheet, self.kept, self.origin, self.factor = sheet, kept, origin, factor
        self.quantities, self._value = assign_roles(sheet, roles)
        sheet.numbers(self._value.columns[0], kept)
        if self._value.columns[0].percent.any():
            raise InputError(f"{sheet.where}: the values in {self._value.name!r} end in %; remove that")
        self.values = np.where(sheet.present, self._value.columns[0].values, np.nan)
        """In all the rows, with NaN for those that the file leaves out."""
        assign_units(sheet, self.errors(), units, self.values)
        settle_errors(sheet, self.quantities, self.values, roles.for_the_rest)
        self.matrix_files: list[str] = []
        self.correlated_by_matrix: list[Quantity] = []

    def errors(self, *roles: str) -> list[Quantity]:
        """Those of some roles, or of any."""
        return [one for one in self.quantities if one.is_error and (not roles or one.role in roles)]

    def error_of(self, error: Quantity) -> Error:
        """Its numbers for the points that are kept."""
        for column in error.columns:
            self.sheet.numbers(column, self.kept)
        absolute, fraction = error.parts(self.values)
        statistical = ("stat" in error.label.kinds and error.label.is_known) or error.name.lower().startswith("stat")
        statistical &= error.role != "correlated"
        treatment = error.columns[0].treatment
        if treatment is None or (error.role == "correlated") != bool(treatment.source):
            treatment = Treatment(error.name, 0.5 if statistical else 1.0, statistical)
        name, power, statistical, form = treatment
        return Error(name, absolute[self.kept] * self.factor, fraction[self.kept], power, statistical, form != "C")

    def _name_negative_errors(self) -> None:
        """An uncorrelated error has no sign, so a negative one is likely a placeholder. A source may have one."""
        for error in self.errors("uncorrelated", "matrix"):
            column = error.columns[0]
            if column.treatment is not None:
                is_size = column.treatment.statistical or (
                    error.name == "uncor" and len(self.errors("uncorrelated")) < 3
                )
            else:
                is_size = column.role == "uncorrelated" or error.label.role == "uncorrelated" or error.label.is_bare
                is_size |= error.label.total == "all" or (error.chosen and self.sheet.form == "table")
            # The lower side of a pair is negative by nature, and per cent of a negative value may be.
            negative = (
                (column.values < 0) & self.kept & ~((self.values < 0) & (column.percent | (error.unit != "absolute")))
            )
            if is_size and negative.any():
                row = int(negative.argmax())
                warn(
                    f"{at(self.sheet.file, column.lines[row])}: the uncorrelated error {error.name} is negative, "
                    f"{column.cells[row]}; its size is used. If it is a placeholder, cut the point"
                )

    def _require_errors(self, number: int | None) -> None:
        """`number` is the file's, if there are several."""
        sheet, errors = self.sheet, self.errors("uncorrelated", "correlated")
        if not self.errors("uncorrelated") and len(errors) < self.kept.sum():
            remedy = f"name one with {option('roles', 'NAME=uncorrelated')}, or give {option('covariance')}"
            if candidates := self.errors("total") or errors:
                named = max(candidates, key=lambda one: ("stat" in one.name.lower(), "norm" not in one.label.kinds))
                remedy = f"if {named.name} is one, give {advice('roles', {named.name: 'uncorrelated'})}"
            elif sheet.form == "HEPData":
                raise InputError(
                    f"{sheet.where}: {self._value.name or 'the variable'} has no errors; if this is a matrix or a "
                    "table of sources, it goes with another table as --covariance, --correlation or --sources"
                )
            raise InputError(f"{sheet.where}: there is no column of uncorrelated errors; {remedy}")
        if len(rows := np.flatnonzero(self.kept & (quadrature(errors, self.values) == 0))) == self.kept.sum():
            raise InputError(f"{sheet.where}: the errors {listing(names_of(errors))} are zero at every point")
        if len(rows):
            cut = " and ".join(f"row != {row}" for row in rows)
            raise InputError(
                f"{at(sheet.file, sheet.columns[0].lines[rows[0]])}: the error is zero; "
                f"{option('cuts', repr(cut if number is None else f'file != {number} or {cut}'))} "
                f"leaves {'the point' if len(rows) == 1 else 'such points'} out"
            )

    def experiment(self, others: Sequence[Draft], scale_with: str, sources: str | None) -> Experiment:
        """The finished one, among all that are loaded together."""
        sheet, kept, factor = self.sheet, self.kept, self.factor
        if not self.matrix_files and self.errors("matrix"):
            raise InputError(f"{sheet.file}: the role matrix needs {option('covariance')} or {option('correlation')}")
        require_settled(sheet, self.quantities, self.values, int(kept.sum()), bool(self.matrix_files))
        uncorrelated, correlated = (
            list(map(self.error_of, self.errors(role))) for role in ("uncorrelated", "correlated")
        )
        if not self.matrix_files:
            self._require_errors(others.index(self) if len(others) > 1 else None)
        self._name_negative_errors()
        alone = {one.name for one in self.errors("uncorrelated") if one.remark == "of a single point"}
        for other in others[: others.index(self)]:
            if common := sorted(alone & set(names_of(other.errors()))):
                warn(
                    f"{sheet.file}: {listing(common)} is taken to be independent of that in {other.sheet.file}; "
                    f"if it is one source, give {advice('roles', {common[0]: 'correlated'})}"
                )
                break
        bins = [column for one in self.quantities if one.role == "bin" for column in one.columns[::-1]]
        return Experiment(
            name=re.sub(r"\.(csv|txt|dat|data|ya?ml|npy|tsv)$", "", os.path.basename(sheet.file)),
            values=self.values[kept] * factor,
            kept=kept,
            uncorrelated=uncorrelated,
            correlated=correlated,
            covered=list(map(self.error_of, self.correlated_by_matrix)),
            axes=[BinAxis(name, low.values[kept], high.values[kept]) for name, low, high in bin_limits(bins)],
            scale_with=scale_with,
            label=self._value.name if factor == 1 else f"{factor:g} × {self._value.name}",
            files=list(dict.fromkeys(file for file in (sheet.file, *self.matrix_files, sources) if file)),
            account=account_of(self.quantities, kept, scale_with),
            origin=self.origin + (f"; times {factor:g}" if factor != 1 else ""),
        )

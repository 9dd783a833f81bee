"""A measurement's covariance or correlation matrix, and which of its errors that covers."""

from __future__ import annotations

import shlex
from collections.abc import Sequence

import numpy as np

from hmc._errors import InputError, UsageError, option, warn
from hmc._formats.matrices import Matrix, read_matrix
from hmc._formats.sheet import Sheet
from hmc._kernels.arrays import Array, Mask
from hmc._observables.data.roles import ERROR_ROLES, Field, listing, quadrature, sizes_agree
from hmc._statistics.covariance import checked_matrix


def _in_the_order_of(sheet: Sheet, matrix: Matrix) -> Array:
    """A long-form matrix may list the data's bins in another order."""
    bins = [column.values for column in sheet.columns if column.role in ("bin", None) and not column.is_text]
    if matrix.labels is None or len(matrix.labels) != sheet.rows:
        return matrix.values
    columns = [
        next((own for own in bins if np.allclose(np.sort(own), np.sort(label), 1e-3, 0)), None)
        for label in matrix.labels.T
    ]
    found = [(own, label) for own, label in zip(columns, matrix.labels.T, strict=True) if own is not None]
    if len(found) == len(columns):
        ours, theirs = (np.lexsort(keys) for keys in zip(*found, strict=True))
    elif matrix.labels.shape[1] == 1 and sorted(matrix.labels[:, 0] - matrix.labels.min()) == list(range(sheet.rows)):
        ours, theirs = np.arange(sheet.rows), matrix.labels[:, 0].argsort()  # the bins are numbered
    elif matrix.labels.shape[1] > 1 and len(bins) > 1:
        raise InputError(f"{matrix.file}: its bins are not those of {sheet.file}")
    else:
        return matrix.values
    order = theirs[ours.argsort()]
    return matrix.values[np.ix_(order, order)]


def _read(file: str, sheet: Sheet, kept: Mask) -> tuple[Array, bool]:
    """The matrix of the points that are kept, and whether it was in long form."""
    matrix = read_matrix(file, sheet.rows)
    values, present = _in_the_order_of(sheet, matrix), kept if sheet.dropped is None else ~sheet.dropped
    for rows in (np.ones(sheet.rows, bool), present, kept):
        if values.shape == (rows.sum(), rows.sum()):
            try:
                return checked_matrix("covariance", values, len(values))[
                    np.ix_(kept[rows], kept[rows])
                ], matrix.labels is not None
            except UsageError:
                raise InputError(f"{file}: the matrix is not symmetric") from None
    raise InputError(f"{file}: {values.shape[0]} by {values.shape[1]} values, but {sheet.file} has {sheet.rows} points")


def _which(errors: Sequence[Field]) -> str:
    example = shlex.quote(f"{errors[-1].name}=matrix")
    names = listing([field.name for field in errors])
    return f"say which of {names} it covers, as in {option('roles', example)}; the others are added"


def from_covariance(file: str, sheet: Sheet, fields: Sequence[Field], kept: Mask, values: Array) -> Array:
    """The matrix. Unless the user has said which errors it covers, it must be plain that it covers them all."""
    matrix, long_form = _read(file, sheet, kept)
    errors = [field for field in fields if field.role in ERROR_ROLES and field.role != "total"]
    if not errors or any(field.role == "matrix" for field in errors):
        return matrix
    if not sizes_agree(np.sqrt(abs(matrix.diagonal())), quadrature(errors, sheet, kept, values)):
        if long_form and (matrix.diagonal() == 1).all():
            raise InputError(f"{file}: its diagonal is 1, so give it as {option('correlation')}")
        if long_form or sheet.form != "table":
            raise InputError(f"{file}: its diagonal is not the sum of the errors in {sheet.file}; {_which(errors)}")
        warn(
            f"{sheet.file}: its errors are not used, since {file} is taken as the whole covariance; "
            f"if not, {_which(errors)}"
        )
    for field in errors:
        field.role = "matrix"
    return matrix


def from_correlation(file: str, sheet: Sheet, fields: Sequence[Field], kept: Mask, values: Array) -> Array:
    """The covariance of the errors that have the role ``matrix``, or of the only one."""
    matrix, _ = _read(file, sheet, kept)
    matrix = matrix / 100 if np.allclose(matrix.diagonal(), 100) else matrix
    if not np.allclose(matrix.diagonal(), 1, 0, 0.011) or abs(matrix).max() > 1.011:
        raise InputError(
            f"{file}: a correlation matrix has 1, or 100, on its diagonal; is this a {option('covariance')}?"
        )
    errors = [field for field in fields if field.role in ERROR_ROLES]
    if not errors:
        raise InputError(f"{sheet.where}: a correlation matrix needs errors, and there are none")
    if len(errors) == 1:
        errors[0].role = "matrix"
    covered = [field for field in errors if field.role == "matrix"]
    if not covered:
        raise InputError(f"{file}: {_which(errors)}")
    sizes = quadrature(covered, sheet, kept, values)
    return matrix * np.outer(sizes, sizes)

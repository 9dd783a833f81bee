"""A covariance or correlation matrix: which points it is for, and which of their errors it covers."""

from __future__ import annotations

import fnmatch
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, UsageError, option, warn
from hmc._formats.measurements.sheet import Matrix
from hmc._formats.numbering import warn_of_disorder
from hmc._formats.tables import INDEX_NAMES
from hmc._kernels.arrays import Array, Indices, Mask
from hmc._observables.data.choices import advice, listing
from hmc._observables.data.draft import Draft
from hmc._observables.data.experiment import MatrixRows, PointMatrix
from hmc._observables.data.quantity import Quantity, names_of, quadrature
from hmc._statistics.covariance import checked_matrix


class Request(NamedTuple):
    """A matrix as the user gives it to an experiment."""

    file: str
    kind: str  # "covariance" or "correlation"
    covers: str | None  # a name of errors, or a pattern


def _rows_of(matrix: Matrix, drafts: Sequence[Draft]) -> list[Mask] | None:
    """The rows of each file that it has: all, or those with a value, or those that the cuts keep."""
    for masks in zip(*([np.ones(one.sheet.rows, bool), one.sheet.present, one.kept] for one in drafts), strict=True):
        if matrix.values.shape == (sum(mask.sum() for mask in masks),) * 2:
            return list(masks)
    return None


def _order(matrix: Matrix, drafts: Sequence[Draft], rows: Sequence[Mask]) -> Indices:
    """The matrix's row for each of the files'. In long form it may list their bins in another order."""
    size, labels = len(matrix.values), matrix.labels
    columns = [[one for one in own.sheet.columns if one.role in ("bin", None) and not one.is_text] for own in drafts]
    bins = [
        np.concatenate([column.values[mask] for column, mask in zip(own, rows, strict=True)])
        for own in zip(*columns, strict=False)
    ]
    if labels is not None:
        matching = [
            next((own for own in bins if np.allclose(np.sort(own), np.sort(label), 1e-3, 0)), None)
            for label in labels.T
        ]
        if len(found := [own for own in matching if own is not None]) == len(matching):
            return np.lexsort(labels.T)[np.lexsort(found).argsort()]
    is_numbered = labels is not None and bool((np.diff(np.sort(labels, 0), axis=0) == 1).all())
    if labels is not None and not is_numbered and labels.shape[1] > 1 and len(bins) > 1:
        raise InputError(f"{matrix.file}: its bins are not those of {listing([one.sheet.file for one in drafts])}")
    for draft, own, mask in zip(drafts, columns, rows, strict=True):
        for column in own:
            if column.name.lower() in INDEX_NAMES and (np.diff(np.sort(column.values[mask])) == 1).all():
                lines = np.array(column.lines)[mask].tolist()
                warn_of_disorder(
                    draft.sheet.file, f"beside {matrix.file}, the rows", column.values[mask].tolist(), lines
                )
    return labels[:, 0].argsort() if labels is not None and is_numbered else np.arange(size)


def _arranged(matrix: Matrix, drafts: Sequence[Draft], rows: Sequence[Mask]) -> Array:
    """Its values, in the order of the files' rows."""
    try:
        values = checked_matrix("covariance", matrix.values, len(matrix.values))
    except UsageError:
        raise InputError(f"{matrix.file}: the matrix is not symmetric") from None
    order = _order(matrix, drafts, rows)
    return values[np.ix_(order, order)]


def _sizes_agree(one: Array, other: Array) -> bool:
    """Whether two lists of errors are the same, but for their rounding."""
    differences = abs(one - other) / np.maximum(np.maximum(one, other), 1e-300)
    return bool(np.isfinite(differences).any() and np.nanmedian(differences) < 0.03)


def _which(errors: Sequence[Quantity], likeliest: Sequence[Quantity]) -> str:
    entries = dict.fromkeys(names_of(likeliest[:6]), "matrix")
    return f"say which of {listing(names_of(errors))} it covers, as in {advice('roles', entries)}; the others are added"


def _named(request: Request, draft: Draft) -> list[Quantity]:
    """The errors that the user says it covers."""
    if request.covers is None:
        return [error for error in draft.errors("matrix") if not error.matrix_file]
    pattern = request.covers.lower()
    errors = [one for one in draft.errors() if pattern == one.name.lower()]
    errors = errors or [
        one for one in draft.errors() if one.role != "total" and fnmatch.fnmatch(one.name.lower(), pattern)
    ]
    if not errors:
        raise UsageError(
            f"{request.kind}: {draft.sheet.file} has no error named {request.covers!r}; "
            f"there are {listing(names_of(draft.errors()), 20)}"
        )
    if twice := [error for error in errors if error.matrix_file]:
        raise UsageError(f"{twice[0].name} of {draft.sheet.file} is given two matrices")
    return errors


def _covered_by_covariance(matrix: Matrix, draft: Draft, diagonal: Array, rows: Mask) -> list[Quantity]:
    """All the errors, if it is plain that it covers them."""
    sheet, sizes = draft.sheet, np.sqrt(abs(diagonal))
    errors = [error for error in draft.errors() if error.role != "total" and not error.matrix_file]

    def agrees(chunk: Sequence[Quantity]) -> bool:
        return _sizes_agree(sizes, quadrature(chunk, draft.values)[rows])

    if not errors or agrees(errors):
        return errors
    if matrix.labels is not None and (diagonal == diagonal[0]).all() and diagonal[0] in (1, 100):
        remedy = option("correlation", shlex.quote(matrix.file))
        raise InputError(f"{matrix.file}: its diagonal is {diagonal[0]:g}, so give it as {remedy} instead")
    choices = [[error] for error in errors] + [[other for other in errors if other is not error] for error in errors]
    which = _which(errors, next(filter(agrees, choices), errors[-1:]))
    if matrix.labels is not None or sheet.form != "table":
        raise InputError(f"{matrix.file}: its diagonal is not the sum of the errors in {sheet.file}; {which}")
    warn(
        f"{sheet.file}: its errors are not used, since {matrix.file} is taken as the whole covariance; if not, {which}"
    )
    return errors


def _covered_by_correlation(matrix: Matrix, draft: Draft) -> list[Quantity]:
    """The only error that there is."""
    errors = [error for error in draft.errors() if not error.matrix_file]
    if not errors:
        raise InputError(f"{draft.sheet.where}: a correlation matrix needs errors, and there are none")
    if len(errors) > 1:
        likeliest = [error for error in errors if error.role == "error"] or errors[:1]
        raise InputError(f"{matrix.file}: {_which(errors, likeliest)}")
    return errors


def _as_correlation(values: Array, file: str) -> Array:
    values = values / 100 if np.allclose(values.diagonal(), 100, 0, 1.1) else values
    if not np.allclose(values.diagonal(), 1, 0, 0.011) or abs(values).max() > 1.011:
        raise InputError(
            f"{file}: a correlation matrix has 1, or 100, on its diagonal; is this a {option('covariance')}?"
        )
    return values


def _attached(request: Request, matrix: Matrix, drafts: dict[int, Draft], rows: list[Mask]) -> PointMatrix:
    """For the points that are kept. The errors that it covers get the role matrix."""
    values = _arranged(matrix, list(drafts.values()), rows)
    values = _as_correlation(values, matrix.file) if request.kind == "correlation" else values
    diagonals, shares = np.split(values.diagonal(), np.cumsum([mask.sum() for mask in rows])), []
    for (number, draft), mask, diagonal in zip(drafts.items(), rows, diagonals, strict=False):
        errors = _named(request, draft)
        if request.kind == "correlation":
            errors = errors or _covered_by_correlation(matrix, draft)
            draft.correlated_by_matrix += errors
        elif not errors:
            errors = _covered_by_covariance(matrix, draft, diagonal, mask)
        elif not _sizes_agree(np.sqrt(abs(diagonal)), sizes := quadrature(errors, draft.values)[mask]):
            ratio = np.nanmedian(np.sqrt(abs(diagonal)) / np.where(sizes > 0, sizes, np.nan)) if sizes.any() else 1
            if not 2 / 3 < ratio < 1.5:
                warn(
                    f"{matrix.file}: its errors are about {ratio:.3g} times {listing(names_of(errors))} of "
                    f"{draft.sheet.file}, which it replaces; check its unit, and what it covers"
                )
        for error in errors:
            error.role, error.remark, error.matrix_file = "matrix", "", matrix.file
        draft.matrix_files.append(matrix.file)
        shares.append(MatrixRows(number, list(map(draft.error_of, errors)) if request.kind == "correlation" else None))
    kept = np.concatenate([draft.kept[mask] for draft, mask in zip(drafts.values(), rows, strict=True)])
    values = values[np.ix_(kept, kept)]
    if request.kind == "covariance":
        factors = np.concatenate([np.full(draft.kept.sum(), draft.factor) for draft in drafts.values()])
        values = values * np.outer(factors, factors)
    return PointMatrix(values, shares)


def point_matrices(request: Request, matrix: Matrix, drafts: dict[int, Draft]) -> list[PointMatrix]:
    """For the experiments that are given this file: one matrix over them all if it has that size, or else one each."""
    apart = {number: _rows_of(matrix, [draft]) for number, draft in drafts.items()}
    is_for_each = all(rows is not None and rows[0].all() for rows in apart.values())
    if not is_for_each and (rows := _rows_of(matrix, list(drafts.values()))) is not None:
        return [_attached(request, matrix, drafts, rows)]
    if missing := [drafts[number].sheet for number, rows in apart.items() if rows is None]:
        together = f", and the files together {sum(one.sheet.rows for one in drafts.values())}" * (len(drafts) > 1)
        shape = " by ".join(map(str, matrix.values.shape))
        raise InputError(f"{matrix.file}: {shape} values, but {missing[0].file} has {missing[0].rows} points{together}")
    return [_attached(request, matrix, {number: drafts[number]}, rows or []) for number, rows in apart.items()]

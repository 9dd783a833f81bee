"""xFitter's matrices, matched to the points of the files that they name."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hmc._errors import InputError, warn
from hmc._formats.measurements.statcorr import PairedPoints, StatCorr
from hmc._kernels.arrays import Array, Indices
from hmc._observables.data.choices import listing
from hmc._observables.data.draft import Draft
from hmc._observables.data.experiment import MatrixRows, PointMatrix
from hmc._observables.data.quantity import Quantity


def _located(file: str, points: PairedPoints, drafts: Sequence[Draft]) -> tuple[int, Indices]:
    """The experiment of these points, and the place of each among those that it keeps; −1 for the others."""
    numbers = [number for number, draft in enumerate(drafts) if draft.sheet.title == points.title != ""]
    if len(numbers) != 1:
        titles = listing([repr(draft.sheet.title) for draft in drafts if draft.sheet.title]) or "none"
        cause = f"{len(numbers) or 'none'} of the files of data {'have' if numbers else 'has'} that Name"
        raise InputError(f"{file}: it is for {points.title!r}, but {cause}; theirs are {titles}")
    draft = drafts[numbers[0]]
    bins = {column.name: column.values for column in draft.sheet.columns if column.role == "bin"}
    if missing := [name for name in points.columns if name not in bins]:
        raise InputError(f"{file}: {draft.sheet.file} has no bin column {missing[0]!r}; it has {listing(list(bins))}")
    keys = list(zip(*(bins[name].tolist() for name in points.columns), strict=True))
    places = {keys[row]: place for place, row in enumerate(np.flatnonzero(draft.kept))}
    if len(places) < draft.kept.sum():
        raise InputError(f"{file}: {listing(points.columns)} do not tell the points of {draft.sheet.file} apart")
    wanted = list(map(tuple, points.bins.tolist()))
    if not set(wanted) & set(keys):
        raise InputError(f"{file}: none of its bins is one of {draft.sheet.file}; they must be equal exactly")
    if (absent := set(places) - set(wanted)) and set(wanted) - set(keys):
        warn(
            f"{file}: it has bins that {draft.sheet.file} has not, and lacks {min(absent)}; "
            "as in xFitter, bins must be equal exactly, and the other rows are skipped"
        )
    return numbers[0], np.array([places.get(key, -1) for key in wanted])


def _correlated_errors(matrix: StatCorr, draft: Draft) -> list[Quantity]:
    """Those that this type of matrix correlates."""
    wanted = {"Statistical correlations": [True], "Systematic correlations": [False]}.get(matrix.kind, [True, False])
    errors = [error for error in draft.errors("uncorrelated", "matrix") if draft.error_of(error).statistical in wanted]
    if not errors:
        names = " or ".join("stat" if statistical else "uncor" for statistical in wanted)
        raise InputError(
            f"{matrix.file}: its type, {matrix.kind}, needs a column {names}, and {draft.sheet.file} has none"
        )
    for error in errors:
        error.role, error.remark = "uncorrelated", "but for xFitter's matrix"
    return errors


def xfitter_matrices(matrices: Sequence[StatCorr], drafts: Sequence[Draft]) -> list[PointMatrix]:
    """What they add to the covariance. Files of one type fill one matrix, in which a missing half is mirrored."""
    tables: dict[tuple[str, tuple[int, ...]], tuple[StatCorr, Array]] = {}
    for matrix in matrices:
        (one, rows), (other, columns) = (_located(matrix.file, own, drafts) for own in (matrix.first, matrix.second))
        numbers = tuple(sorted({one, other}))
        starts = np.cumsum([0, *(drafts[number].kept.sum() for number in numbers)])
        _, table = tables.setdefault((matrix.kind, numbers), (matrix, np.full((starts[-1], starts[-1]), np.nan)))
        used = (rows >= 0) & (columns >= 0)
        table[starts[numbers.index(one)] + rows[used], starts[numbers.index(other)] + columns[used]] = matrix.values[
            used
        ]
        for number in numbers:
            drafts[number].matrix_files.append(matrix.file)
    result = []
    for (kind, numbers), (matrix, table) in tables.items():
        table, is_covariance = np.where(np.isnan(table), table.T, table), "covariance" in kind
        if not is_covariance and (abs(table) > 1.011).any():
            raise InputError(f"{matrix.file}: a correlation is at most 1, but it holds {np.nanmax(abs(table)):g}")
        # The errors themselves are on the diagonal already.
        table = np.nan_to_num(table if is_covariance else table - np.eye(len(table)))
        sizes = np.sqrt(abs(table.diagonal())) if is_covariance else np.ones(len(table))
        if (abs(table - table.T) > 0.02 * np.outer(sizes, sizes)).any() and len(numbers) == 1:
            warn(f"{matrix.file}: the matrix is not symmetric; the mean of its two halves is used")
        table, shares = (table + table.T) / 2, []
        for number in numbers:
            draft = drafts[number]
            if kind == "Full covariance matrix" and (beside := draft.errors("uncorrelated")) and len(numbers) == 1:
                twice = f"{beside[0].name} of {draft.sheet.file}"
                warn(f"{matrix.file}: as in xFitter, this full covariance is added to {twice}, which may count twice")
            errors = None if is_covariance else list(map(draft.error_of, _correlated_errors(matrix, draft)))
            shares.append(MatrixRows(number, errors))
        if is_covariance:
            factors = np.concatenate([np.full(drafts[number].kept.sum(), drafts[number].factor) for number in numbers])
            table = table * np.outer(factors, factors)
        result.append(PointMatrix(table, shares))
    return result

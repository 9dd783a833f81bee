"""ePump's ``.data`` and ``.theory`` files."""

from __future__ import annotations

import os

import numpy as np

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.measurements.namelist import Row
from hmc._formats.measurements.sheet import Column, Matrix, Sheet, numbered, require_size
from hmc._formats.numbering import numbered_labels, warn_of_disorder
from hmc._formats.tables import number_of
from hmc._kernels.arrays import Array


def _lines(text: str) -> list[Row]:
    """The words of the lines that are not comments, from the one after the first title."""
    lines = [(number, line.replace(",", " ").split()) for number, line in enumerate(text.split("\n"), 1)]
    return [(number, words) for number, words in lines if words and not words[0].startswith("*")][1:]


def _is_title(words: list[str]) -> bool:
    return words[0][0] not in "0123456789+-.\u2212" and words[0].lower() not in ("nan", "inf")


def _until_title(lines: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows, and the rest from the next title on."""
    end = next((place for place, (_, words) in enumerate(lines) if _is_title(words)), len(lines))
    return lines[:end], lines[end:]


def _number(word: str, line: int, file: str) -> float:
    if (value := number_of(word)) is None or not np.isfinite(value):
        raise InputError(f"{at(file, line)}: {word!r} is not a finite number")
    return value


def _entries(lines: list[Row], count: int, points: int, file: str) -> Array:
    """The numbers below the title of a matrix."""
    numbers = [_number(word, line, file) for line, words in lines[1:] if not _is_title(words) for word in words]
    if len(numbers) != count or points > limits.MATRIX_POINTS:
        cause = f"{len(numbers)} numbers follow this title, but the matrix of the {points} points above needs {count}"
        raise InputError(f"{at(file, lines[0][0])}: {cause}")
    return np.array(numbers)


def _mirrored(matrix: Array) -> Array:
    """ePump uses the lower triangle, so the upper one may be left zero."""
    return matrix if np.triu(matrix, 1).any() else matrix + np.tril(matrix, -1).T


def _correlation(lines: list[Row], points: int, file: str) -> Array:
    """Square below a title with the word Matrix, and otherwise a row for each pair of points."""
    if any("Matrix" in word for word in lines[0][1]):
        return _mirrored(_entries(lines, points**2, points, file).reshape(points, points))
    pairs = _entries([lines[0], *((line, words[:3]) for line, words in lines[1:])], 3 * points**2, points, file)
    first, second, values = pairs.reshape(-1, 3).T
    order = np.lexsort([second, first])
    if not np.array_equal(np.array([first, second])[:, order], 1 + np.indices((points, points)).reshape(2, -1)):
        raise InputError(f"{at(file, lines[0][0])}: the rows below need each pair of points from 1 to {points} once")
    return _mirrored(values[order].reshape(points, points))


def read_sheet(text: str, file: str) -> Sheet:
    """A measurement of the error types 1, 2 or 4. Only in type 2, which has a matrix, is the sources' unit known."""
    (place, counts), *rest = _lines(text)
    sources, value, stat, uncor, first = (int(count[:9]) for count in [*counts, "0"][:5])
    titles, (rows, below) = (rest[0][1] if rest else []), _until_title(rest[1:])
    correlated = range(first, first + sources)
    width = max(value, stat, uncor, *correlated[-1:])
    require_size(at(file, place), len(rows), width)
    if min(value, stat, uncor, *correlated[:1]) < 1 or len({value, stat, uncor, *correlated}) != 3 + sources:
        raise InputError(f"{at(file, place)}: the columns are counted from 1, and must all differ")
    if all(number_of(word) is not None for word in titles):
        raise InputError(f"{at(file, rest[0][0])}: expected a title line above the rows")
    for line, words in rows:
        if len(words) < width:
            raise InputError(f"{at(file, line)}: {len(words)} values, but line {place} calls for {width}")
    matrix = Matrix(file, _correlation(below, len(rows), file)) if below else None

    def column(number: int, name: str, role: str, unit: str | None = None) -> Column:
        cells = [words[number - 1] for _, words in rows]
        return Column.of(name, cells, [line for line, _ in rows], role=role, unit=unit)

    stem = os.path.splitext(os.path.basename(file))[0]  # the sources have no names, so no other file shares them
    leading, unit = range(1, min(value, stat, uncor, *correlated[:1])), "absolute" if below else "unknown"
    columns = [column(k, titles[k - 1] if k <= len(titles) else f"column {k}", "bin") for k in leading]
    columns += [column(value, "data", "value"), column(stat, "stat", "uncorrelated", "absolute")]
    columns += [column(uncor, *(("sys", "matrix") if below else ("uncor", "uncorrelated")), "absolute")]
    columns += [column(k, f"sys{k - first + 1} of {stem}", "correlated", unit) for k in correlated]
    return Sheet(file, "ePump", numbered(columns), matrix=matrix)


def read_with_covariance(text: str, file: str) -> Sheet:
    """A measurement of the error type 3: the values, then their covariance or the upper triangle of its inverse."""
    rows, below = _until_title(_lines(text))
    points = len(rows)
    require_size(file, points, len(below))
    if any("inverse" in word.lower() for word in below[0][1]):
        entries, inverse = _entries(below, points * (points + 1) // 2, points, file), np.zeros((points, points))
        inverse[np.triu_indices(points)] = entries
        try:
            root = np.linalg.inv(np.linalg.cholesky(_mirrored(inverse.T)))
        except np.linalg.LinAlgError:
            raise InputError(f"{at(file, below[0][0])}: the inverse covariance is not positive definite") from None
        covariance = root.T @ root
    else:
        covariance = _mirrored(_entries(below, points**2, points, file).reshape(points, points))
    values = Column.of("data", [words[0] for _, words in rows], [line for line, _ in rows], role="value")
    return Sheet(file, "ePump", [values], matrix=Matrix(file, covariance))


def read_theory(text: str, file: str) -> Array:
    """The predictions (members, points). Each member's rows follow a line that is not numbers."""
    (place, (counted,)), *rest = _lines(text)
    column = int(counted[:9])
    members: list[tuple[int, list[float]]] = []
    for line, words in rest:
        if _is_title(words):
            members.append((line, []))
        elif not members or not 1 <= column <= len(words):
            raise InputError(
                f"{at(file, line)}: {len(words)} values, but line {place} puts the theory in column {column}"
            )
        else:
            members[-1][1].append(_number(words[column - 1], line, file))
    require_size(file, len(members[0][1]) if members else 0, len(members))
    for line, values in members:
        if len(values) != len(members[0][1]):
            raise InputError(
                f"{at(file, line)}: this member has {len(values)} rows, but the first {len(members[0][1])}"
            )
    if labels := numbered_labels([" ".join(words) for _, words in rest if _is_title(words)]):
        warn_of_disorder(file, "the members", labels[1], [line for line, _ in members])
    return np.array([values for _, values in members])

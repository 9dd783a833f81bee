"""What an error's numbers prove: that it is the quadrature sum of others, or a normalisation."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from hmc._kernels.arrays import Array, Mask
from hmc._observables.data.quantity import Quantity

_SLACK = 1e-3
"""Beside the rounding, for totals that were added up from numbers which were then printed with too many digits."""
_MOST_GROUPS = 8


def _groups(parts: Sequence[Quantity]) -> list[list[Quantity]]:
    """What a total may take or leave whole: each error, or where there are many, those of a kind or of like names."""

    def kind(part: Quantity) -> str:
        return " ".join(sorted(part.label.kinds - {"sys"})) if part.label.is_known else ""

    def stem(part: Quantity) -> str:
        return kind(part) or re.split(r"[^a-z]", part.name.lower().removeprefix("sys,"))[0]

    for key in (lambda part: part.name, stem, kind, lambda part: kind(part) == "norm"):
        groups = [
            [part for part in parts if key(part) == own] for own in sorted(set(map(key, parts)))[: _MOST_GROUPS + 1]
        ]
        if len(groups) <= _MOST_GROUPS:
            break
    return groups


def _choices(total: Quantity, parts: Sequence[Quantity], rows: int) -> Iterator[list[Quantity]]:
    """The lists of errors whose sum the total's name allows it to be, the longest first."""
    label = total.label
    if label.kinds & ({"sys", "cor", "norm"} if label.is_known else {"sys"}) and "stat" not in label.kinds:
        parts = [part for part in parts if not ("stat" in part.label.kinds and part.label.role == "uncorrelated")]
    if label.total == "unsaid":  # so it takes more to prove it
        most = [part for part in parts if not (part.label.is_known and "norm" in part.label.kinds)]
        yield from (own for own in (list(parts), most) if len(own) > 1 and (rows > 2 or label.is_bare))
        return
    groups = _groups(parts)
    for count in range(len(groups), 0, -1):
        for chosen in itertools.combinations(groups, count):
            own = [part for group in chosen for part in group]
            if len(own) > 1 or (label.is_known and len(parts) == 1 and label.role is None):
                yield own


def _differs(total: Array, parts: Sequence[Array]) -> Mask:
    """The rows in which bounds cannot be those of a quadrature sum and its parts. A row with a gap shows nothing."""
    low, high = np.sqrt(sum((part * part for part in parts), np.zeros_like(total)))
    mean, larger, up, down = (total[0] > high * (1 + _SLACK)) | (total[1] < low * (1 - _SLACK))
    return mean & larger & (up | down)


def proven_totals(errors: Sequence[Quantity], values: Array) -> list[tuple[Quantity, list[Quantity]]]:
    """Each error that is the sum of others in every row and whose name allows that, with those others.

    `values` are NaN in the rows that do not count. The parts of a total are never totals themselves.
    """
    candidates = [error for error in errors if error.label.total and error.role != "total"]
    if not candidates or len(errors) < 2:
        return []
    rows, proven = np.isfinite(values), list[tuple[Quantity, list[Quantity]]]()
    bounds = {error.name: error.bounds(values)[..., rows] for error in errors}
    staying = [error for error in errors if error.role != "total" and np.nansum(bounds[error.name][1]) > 0]
    # From the smallest up, so that a total is found as the sum of the parts of the totals within it.
    for total in sorted(candidates, key=lambda error: (np.nansum(bounds[error.name]), error.name)):
        others = [error for error in staying if error is not total]
        is_part = any(total is part for _, parts in proven for part in parts)
        for parts in () if is_part else _choices(total, others, int(rows.sum())):
            own = [bounds[part.name] for part in parts]
            if not _differs(bounds[total.name], own).any() and np.isfinite(bounds[total.name] + sum(own)).any():
                proven.append((total, parts))
                staying = others
                break
    return proven


def first_difference(total: Quantity, parts: Sequence[Quantity], values: Array) -> int:
    """The first row in which it is not the sum of these."""
    return int((_differs(total.bounds(values), [part.bounds(values) for part in parts]) & np.isfinite(values)).argmax())


def is_fixed_fraction(error: Quantity, values: Array) -> bool:
    """Whether it is the same fraction of every value, within its rounding, as a normalisation is."""
    rows = np.isfinite(values) & (values != 0) & np.isfinite(error.size(values))
    low, high = error.bounds(values)[:, 0, rows] / abs(values[rows])
    return bool(rows.any() and low.max() <= high.min() * 1.01)

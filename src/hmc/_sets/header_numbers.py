"""Numbers in headers that vary from member to member, such as αs or a diffractive set's flux parameters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import InputError
from hmc._formats.metadata import Metadata, comparable
from hmc._grids import keys
from hmc._grids.conventions import setting
from hmc._kernels.arrays import Array

_NUMBER = re.compile(r"((?<![\w.])[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.]))")
_COUPLING = ("AlphaS_MZ", "AlphaS_Vals")


class NumericKey(NamedTuple):
    """One key's numbers in each member, and the form that they are written in."""

    key: str
    form: str | tuple[str, ...]  # "number", "list", or the text around the numbers
    values: Array  # (members, numbers)

    def rounded(self, values: Array) -> Array:
        """To the digits that are written."""
        if self.key in _COUPLING:
            return values.round(9)
        return np.array([float(f"{value:.9g}") for value in values.flat]).reshape(values.shape)

    def spelt(self, row: Array) -> Any:
        """The value of the key that has these numbers."""
        numbers = self.rounded(row).tolist()
        if isinstance(self.form, str):
            return numbers if self.form == "list" else numbers[0]
        return "".join(text + repr(number) for text, number in zip(self.form, numbers, strict=False)) + self.form[-1]


def _split(key: str, source: Metadata) -> tuple[str | tuple[str, ...], list[float]]:
    value = source.get(key)
    if value is not None and key == "AlphaS_Vals":
        return "list", source.numbers(key)
    if type(value) in (int, float):
        return "number", [source[key]]
    if isinstance(value, list) and {int, float} >= set(map(type, value)):
        return "list", value
    parts = _NUMBER.split(value) if isinstance(value, str) else [repr(value)]
    return tuple(parts[::2]), [float(part) for part in parts[1::2]]


def differing_keys(headers: Sequence[Metadata], info: Metadata) -> list[str]:
    """The keys in which members differ, other than those that only label a member or repeat the set's."""
    labels = {*keys.OF_THE_SET, *keys.OF_THE_FILE, "ForcePositive"}
    stated = {key for header in headers for key in header} - labels
    ordered = sorted(stated, key=lambda key: (key not in _COUPLING, key))
    return [key for key in ordered if len({comparable(setting(key, own, info).get(key)) for own in headers}) > 1]


def varying_entries(names: Iterable[str], headers: Sequence[Metadata], info: Metadata) -> dict[str, NumericKey]:
    """Those of these keys that differ in real numbers alone, and so can be added up like the grids.

    Under a key that LHAPDF does not know, whole numbers are taken to be counts or labels.
    """
    entries = {}
    for key in names:
        if key in keys.CHOICES or key == "AlphaS_Qs":
            continue
        forms, rows = zip(*(_split(key, setting(key, header, info)) for header in headers), strict=True)
        if len(set(forms)) == 1 and len(set(map(len, rows))) == 1:
            values = np.array(rows, float)
            varied = values[:, (values != values[0]).any(0)]
            if key in keys.QUANTITIES or (varied % 1).any():
                entries[key] = NumericKey(key, forms[0], values)
    return entries


def own_entries(headers: Sequence[Metadata], info: Metadata) -> dict[str, NumericKey]:
    """The varying entries under keys of the set's own, which LHAPDF does not know."""
    return varying_entries([key for key in differing_keys(headers, info) if key not in keys.KNOWN], headers, info)


def require_same_q_knots(headers: Sequence[Metadata], info: Metadata) -> None:
    """Tables of αs can be added up only on the same knots."""
    for key in ("AlphaS_Vals", "AlphaS_Qs"):
        if any(key in header for header in headers):
            rows = [setting(key, header, info).numbers(key) for header in headers]
            for row, header in zip(rows, headers, strict=True):
                if len(row) != len(rows[0]) or (key == "AlphaS_Qs" and not np.allclose(row, rows[0], 1e-5, 0)):
                    cause = f"{key} is on other Q knots than member 0's, so it cannot be displaced"
                    raise InputError(f"{header.where(key)}: {cause}")

"""Recognising data that a set holds already, under any name, cut, order or power of ten."""

from __future__ import annotations

import zlib
from collections.abc import Iterator

import numpy as np

from hmc._observables.data.measurement import Measurement
from hmc._sets.data_record import DataRecord

_KEPT = 8  # marks of each experiment: the lowest, so that a part of it has its share of them


def _marks(data: Measurement) -> list[set[str]]:
    """For each experiment, a checksum of each point's digits and of its relative error's."""
    result = []
    for one, errors in zip(
        data.experiments, np.split(data.point_errors(), [span.stop for span in data.spans]), strict=False
    ):
        sizes = np.sqrt(errors**2 + sum(shift**2 for shift in one.shifts(None)))
        ratios = sizes / np.where(one.values == 0, 1, abs(one.values))
        spelt = [
            f"{value:.6e}".partition("e")[0] + f" {ratio:.2e}" for value, ratio in zip(one.values, ratios, strict=True)
        ]
        result.append({f"{zlib.crc32(text.encode()):08x}" for text in spelt})
    return result


def record_of(data: Measurement) -> DataRecord:
    """What a set records of these data. The marks start with a letter, so that no reader takes them for a number."""
    marks = ["m" + "-".join(sorted(own)[:_KEPT]) for own in _marks(data)]
    return DataRecord.listing(zip((one.name for one in data.experiments), marks, strict=True))


def repeats(data: Measurement, held: DataRecord, holder: str) -> Iterator[str]:
    """A sentence for each experiment that the set, or an earlier one of the same data, has already."""
    earlier = [
        (f"{holder} already holds {name}", name, set(marks[1:].split("-")) - {""}) for name, marks in held.pairs()
    ]
    for one, own in zip(data.experiments, _marks(data), strict=True):
        for cause, name, marks in earlier:
            is_same = len(own & marks) >= min(2, len(marks)) if marks else bool(one.files) and name == one.name
            if is_same:
                alias = "" if name == one.name else f", which has points of {one.name}"
                yield (
                    f"{cause}{alias}, so these would count twice and the errors shrink too far; "
                    "start from the set that lacks them, and give all the data once, in one joint update"
                )
                break
        earlier += [(f"the data include {one.name} before", one.name, own)] * (len(own) > 2)

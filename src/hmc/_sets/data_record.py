"""The record, in a set's ``.info``, of the new data that it holds. Every set that is made from it inherits that."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

DATA_KEYS = ("HmcData", "HmcDataMarks")


class DataRecord(NamedTuple):
    """Experiments, in the order in which they were added."""

    names: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()  # for each, checksums of a few of its points, joined by "-"; "?" if there are none

    @classmethod
    def of(cls, info: Mapping[str, Any]) -> DataRecord:
        """A set's. One that was reweighted from bare χ², or by hmc 0.2.0, does not say with what."""
        stated = info.get("HmcData") or ""
        if not stated and "HmcEffectiveReplicas" in info:
            return UNNAMED
        names, marks = tuple(filter(None, str(stated).split(", "))), tuple(str(info.get("HmcDataMarks", "")).split())
        return cls(names, marks if len(marks) == len(names) else ("?",) * len(names))

    @classmethod
    def listing(cls, entries: Iterable[tuple[str, str]]) -> DataRecord:
        """From pairs of a name and its marks."""
        pairs = [(name.replace(", ", ","), marks) for name, marks in entries]
        return cls(tuple(name for name, _ in pairs), tuple(marks for _, marks in pairs))

    def pairs(self) -> list[tuple[str, str]]:
        """Each name with its marks."""
        return list(zip(self.names, self.marks, strict=True))

    def followed_by(self, later: DataRecord) -> DataRecord:
        """With more data."""
        return DataRecord(self.names + later.names, self.marks + later.marks)

    def entries(self) -> dict[str, str]:
        """For an ``.info``."""
        return dict(zip(DATA_KEYS, (", ".join(self.names), " ".join(self.marks)), strict=True)) if self.names else {}


UNNAMED = DataRecord(("unnamed data",), ("?",))


def inherited(infos: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """The entries for a set that is made from these."""
    records = list(dict.fromkeys(DataRecord.of(info) for info in infos))
    pairs = [pair for record in records for pair in record.pairs()]
    return DataRecord.listing(pairs if len(records) == 1 else dict.fromkeys(pairs)).entries()

"""The headers of many members, most of which are alike."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._formats.metadata import Metadata
from hmc._grids import keys
from hmc._kernels.arrays import Indices


def unclipped(header: Metadata) -> Metadata:
    """A header without its own ForcePositive."""
    return header.changed({}, ("ForcePositive",))


def restated(info: Metadata, central: Metadata) -> dict[str, Any]:
    """The entries of member 0's header, such as its αs, that outdate those of the ``.info``."""
    labels = (*keys.OF_THE_SET, *keys.OF_THE_FILE, *keys.CHOICES)
    return {
        key: value
        for key, value in central.items()
        if key not in labels and value is not None and info.get(key) not in (None, value)
    }


class Headers(NamedTuple):
    """Member k has the header ``distinct[choice[k]]``, and its `Origin` too if `origins` has one for it."""

    distinct: list[Metadata]
    choice: Indices
    origins: list[str | None]

    @classmethod
    def listing(cls, headers: Sequence[Metadata]) -> Headers:
        """From one header for each member."""
        distinct = {id(header): header for header in headers}
        numbers = {identity: number for number, identity in enumerate(distinct)}
        choice = np.array([numbers[id(header)] for header in headers], np.int64)
        return cls(list(distinct.values()), choice, [None] * len(headers))

    @classmethod
    def joined(cls, parts: Sequence[Headers]) -> Headers:
        """The members of all the parts, in order."""
        starts = np.cumsum([0, *(len(part.distinct) for part in parts[:-1])])
        choice = np.concatenate([start + part.choice for start, part in zip(starts, parts, strict=True)])
        distinct = [header for part in parts for header in part.distinct]
        return cls(distinct, choice, [origin for part in parts for origin in part.origins])

    def of(self, index: int) -> Metadata:
        """One member's header."""
        header, origin = self.distinct[self.choice[index]], self.origins[index]
        return header if origin is None else header.changed({"Origin": origin})

    def take(self, members: Indices) -> Headers:
        """Those of some members."""
        used, choice = np.unique(self.choice[members], return_inverse=True)
        return Headers([self.distinct[number] for number in used], choice, [self.origins[k] for k in members])

    def changed(self, change: Callable[[Metadata], Metadata]) -> Headers:
        """With a change to each."""
        return self._replace(distinct=[change(header) for header in self.distinct])

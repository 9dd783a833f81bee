"""From the LHAPDF IDs by which event files name their weights to a set and its members. No member file is needed."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from numbers import Integral
from typing import NamedTuple

from hmc._errors import HmcError, InputError, UsageError
from hmc._formats.index import INDEX_FILE, Index, look_up, require_member
from hmc._formats.locate import installed_info, installed_sets, local_index, search_path
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import error_scheme
from hmc._kernels.engine import Engine
from hmc._text import facts_text

_RANGE = r"([0-9]{1,9})(?:\s*(?:-|–|\.\.|to)\s*([0-9]{1,9}))?"
_MOST = 10**6


class Identified(NamedTuple):
    """The result of `identify`. What only the ``.info`` tells is None where that is not on the search path.

    Attributes
    ----------
    name : str
    members : list of int
        The member that each ID is.
    error_type : str
        The set's ErrorType.
    input_cl : float
        Its ErrorConfLevel, if it has one.
    size : int
        The number of members in the whole set.
    """

    name: str
    members: list[int]
    error_type: str | None = None
    input_cl: float | None = None
    size: int | None = None

    def _contents(self) -> str:
        if self.size is None:
            return f"unknown without {self.name}/{self.name}.info; hmc install {self.name} fetches it"
        scheme, there = error_scheme(Metadata({"ErrorType": self.error_type}), self.size, Engine()), set(self.members)
        groups = {
            "replicas" if scheme.core == "replicas" else "error members": range(1, 1 + scheme.count),
            f"variations {scheme.suffix}": range(1 + scheme.count, self.size),
        }
        counts = [f"{len(there.intersection(own))} of the {len(own)} {kind}" for kind, own in groups.items() if own]
        return ", ".join([f"{'the' if 0 in there else 'no'} central member", *counts])

    def __str__(self) -> str:
        level = f" at {self.input_cl:g}%" if self.input_cl else ""
        facts = {"Name": self.name, "Errors": f"{self.error_type}{level}" if self.error_type else "unknown"}
        span = " to ".join(map(str, dict.fromkeys([min(self.members), max(self.members)])))
        with contextlib.suppress(HmcError):  # the set may leave its errors open
            return facts_text({**facts, "Members": span, "These are": self._contents()})
        return facts_text({**facts, "Members": span})


def id_list(ids: object) -> list[int]:
    """From a number, numbers, or text that ends with an ID or a range of them."""
    if isinstance(ids, str):
        found = re.fullmatch(rf"\s*{_RANGE}\s*", ids) or re.search(rf"(?i)\b(?:LHA ?)?IDs?\b\W*{_RANGE}", ids)
        if found is None or not 0 <= int(found[2] or found[1]) - int(found[1]) < _MOST:
            raise UsageError(f"{ids!r} names no LHAPDF IDs; look them up in the sample's generator settings")
        return list(range(int(found[1]), 1 + int(found[2] or found[1])))
    numbers = list(ids) if isinstance(ids, Iterable) else [ids]
    if not numbers or not all(isinstance(one, Integral) or str(one).isdecimal() for one in numbers):
        raise UsageError(f"LHAPDF IDs are whole numbers, not {ids!r}")
    return [int(str(one)) for one in numbers]


def _known_ids() -> Index:
    """Those of the index, and for installed sets that it lacks, their SetIndex."""
    index = local_index()
    for name in installed_sets(search_path()).keys() - {name for name, _ in index.values()}:
        with contextlib.suppress(HmcError):
            if (first := int((installed_info(name) or Metadata()).number("SetIndex") or 0)) > 0:
                index.setdefault(first, (name, ""))
    return index


def identify(ids: int | str | Iterable[int]) -> Identified:
    """Find the set and the members that some LHAPDF IDs are, from the index and the ``.info`` alone.

    Parameters
    ----------
    ids : int, sequence of int, or str
        Text may be a range such as ``"91400-91432"``, or the title of NanoAOD's ``LHEPdfWeight``.

    Returns
    -------
    Identified

    Examples
    --------
    >>> import pathlib
    >>> import hmc
    >>> _ = pathlib.Path("pdfsets.index").write_text("900000 demo 1")
    >>> hmc.lhapdf.pathsPrepend(".")
    >>> hmc.identify("900000-900002").members
    [0, 1, 2]
    """
    numbers, index = id_list(ids), _known_ids()
    if not index or min(numbers) < min(index):
        raise InputError(
            f"no {INDEX_FILE} or .info on the search path has the LHAPDF ID {min(numbers)}; "
            f"hmc install {min(numbers)} fetches both"
        )
    (name, member), (last, _) = look_up(index, min(numbers)), look_up(index, max(numbers))
    info, first = installed_info(name) or Metadata(), min(numbers) - member
    size = int(info.number("NumMembers") or 0) or None
    if size is not None:
        require_member(min(numbers), name, member, size)
    if last != name:
        raise UsageError(f"the IDs {min(numbers)} to {max(numbers)} are of several sets, from {name} to {last}")
    if size is not None:
        require_member(max(numbers), name, max(numbers) - first, size)
    kind = info.get("ErrorType") and str(info["ErrorType"]).lower()
    level = None if str(kind).startswith("replicas") else info.number("ErrorConfLevel")
    return Identified(name, [number - first for number in numbers], kind, level, size)

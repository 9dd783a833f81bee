"""The name and the LHAPDF ID by which other programs ask for a set."""

from __future__ import annotations

import contextlib
import os
import shlex

from hmc._errors import HmcError
from hmc._formats.index import INDEX_FILE
from hmc._formats.locate import STORED_ENDING, installed_info, lhapdf_folders, local_index

_LARGEST_PUBLISHED = 1001  # members


def doubt_name(name: str) -> str | None:
    """Whether LHAPDF's Fortran calls would ask for another set. They drop blanks, and all from the last dot on."""
    taken = "".join(name.split())
    taken = taken.rpartition(".")[0] if "." in taken else taken
    if taken == name:
        return None
    return f"LHAPDF's Fortran calls take the name {name} for {taken or 'nothing'}; for them, avoid dots and blanks"


def _size_of(name: str) -> int | None:
    with contextlib.suppress(HmcError):
        return int(((info := installed_info(name)) and info.number("NumMembers")) or 0) or None
    return None


def doubt_ids(name: str, first: int, size: int, certain: bool = False) -> str | None:
    """Whether the IDs of a set's members collide with the index on the search path."""
    others = {number: own for number, (own, _) in local_index().items() if own != name}
    ids = f"the IDs {first} to {first + size - 1} of {name}"
    if inside := [number for number in others if first <= number < first + size]:
        return f"{ids} collide with {INDEX_FILE}, where {others[min(inside)]} starts at {min(inside)}"
    before = max((number for number in others if number < first), default=None)
    if before is None:
        return None
    known = _size_of(others[before])
    if known is not None and first < before + known:
        return f"{ids} collide with {INDEX_FILE}, where {others[before]} has {before} to {before + known - 1}"
    if known is None and not certain and first < before + _LARGEST_PUBLISHED:
        return (
            f"{ids} collide with {INDEX_FILE} if {others[before]}, which starts at {before} and is not installed, "
            f"has over {first - before} members"
        )
    return None


def how_to_register(path: str, first: int) -> str:
    """For a set that has been written to this path."""
    if path.endswith(STORED_ENDING):
        return f"{first}; to register it, run {shlex.join(['hmc', 'install', os.path.relpath(path)])}"
    folder, name = os.path.split(path.removesuffix(".tar.gz"))
    indexes = [os.path.join(one, INDEX_FILE) for one in lhapdf_folders()]
    index = next(filter(os.path.isfile, indexes), indexes[0])
    command = shlex.join(["hmc", "install", name, "--source", os.path.relpath(folder)])
    return f'{first}; to register it, run {command}, or add the line "{first} {name} 1" to {index}'

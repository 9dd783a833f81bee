"""``pdfsets.index``: a line of ``ID NAME VERSION`` for each set."""

from __future__ import annotations

from hmc._errors import InputError, at

INDEX_FILE = "pdfsets.index"
Index = dict[int, tuple[str, str]]
"""The name and the version of each set, by the ID of its member 0."""


def parse_index(text: str, file: str) -> Index:
    index = {}
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            if len(words) < 2 or not (words[0].isascii() and words[0].isdecimal() and len(words[0]) < 19):
                raise InputError(f"{at(file, number)}: expected an ID, a name and a version, not {line.strip()[:60]!r}")
            index[int(words[0])] = words[1], " ".join(words[2:3])
    return index


def look_up(index: Index, number: int) -> tuple[str, int]:
    """An ID belongs to the largest listed one that is not above it, and the difference is the member."""
    first = max((listed for listed in index if listed <= number), default=None)
    if first is None:
        raise InputError(f"no set has the LHAPDF ID {number}")
    return index[first][0], number - first


def require_member(number: int, name: str, member: int, size: int) -> None:
    """Refuse an ID that falls in the gap after a set."""
    if member >= size:
        last = number - member + size - 1
        raise InputError(f"no set in the index has the LHAPDF ID {number}; the one before it, {name}, ends at {last}")


def ids_by_name(index: Index) -> dict[str, int]:
    return {name: number for number, (name, _) in sorted(index.items(), reverse=True)}

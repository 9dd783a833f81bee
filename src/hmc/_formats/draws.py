"""``NAME.draws``: the settings of an ensemble in ``#`` lines, then one row of draws for each replica."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from hmc._errors import InputError, at
from hmc._formats.metadata import Metadata
from hmc._kernels.arrays import Array

FORMAT = 3
_FORMAT_KEY = "hmc-draws"
_setting = re.compile(r"([a-z][a-z-]*): *(.*)").fullmatch


def header_lines(settings: Mapping[str, object]) -> dict[str, str]:
    """Settings as the file spells them."""
    spelt = {key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in settings.items()}
    # A file gets the lowest version that describes it, so that older readers refuse only what they would misread.
    version = 3 if "centre" in spelt else 2 if spelt["log-recipe"] == "smooth" or "variation-scale" in spelt else 1
    return {_FORMAT_KEY: str(version), **{key: " ".join(ascii(text)[1:-1].split()) for key, text in spelt.items()}}


def write_draws(path: str, settings: Mapping[str, object], draws: Array) -> None:
    with open(path, "x", encoding="ascii", newline="\n") as file:
        file.writelines(f"# {key}: {value}\n" for key, value in header_lines(settings).items())
        for first in range(0, len(draws), 256):
            file.writelines(" ".join(map(repr, row)) + "\n" for row in draws[first : first + 256].tolist())


def _settings(file: str, comments: Iterable[tuple[int, str]]) -> Metadata:
    found = [(line, match) for line, text in comments if (match := _setting(text))]
    settings = Metadata({match[1]: match[2] for _, match in found})
    settings.file, settings.lines = file, {match[1]: line for line, match in found}
    return settings


def read_header(path: str) -> Metadata:
    """The settings alone, of a file that hmc wrote."""
    comments = []
    with open(path, encoding="ascii", errors="replace") as file:
        for number, line in enumerate(file, 1):
            if not line.startswith("#"):
                break
            comments.append((number, line[1:].strip()))
    return _settings(path, comments)


def read_draws(path: str) -> tuple[Array, Metadata]:
    """The draws, and the settings as text. A bare table has none."""
    from hmc._formats.numbering import in_order
    from hmc._formats.tables import is_member_name, read_table

    table = read_table(path)
    settings = _settings(path, table.comments)
    if (settings.number(_FORMAT_KEY) or 0) > FORMAT:
        raise InputError(f"{settings.where(_FORMAT_KEY)}: a later hmc wrote this file; upgrade to read it")
    if _FORMAT_KEY in settings and not table.ended:
        raise InputError(f"{at(path, table.lines[-1])}: the file is truncated: its last line has no end")
    if _FORMAT_KEY in settings:
        table = table._replace(names=[])
        if settings.number(_FORMAT_KEY) == 1:
            settings.setdefault("log-recipe", "guarded")
        settings.setdefault("variation-scale", "1")
    else:
        # Replicas may come in any order, so only a column that says which is which can be out of it.
        table = table.without_counters()
        table = in_order(table) if any(map(is_member_name, table.names)) else table
        settings.pop("centre", None)  # in a bare table that is just a comment
    draws = table.matrix()
    promised = settings.number("replicas")
    if promised is not None and promised != len(draws):
        cause = f"{len(draws)} rows, but line {settings.lines['replicas']} says {promised:.0f} replicas"
        raise InputError(f"{at(path, table.lines[-1])}: {cause}; if you edited the rows, delete that line")
    return draws, settings

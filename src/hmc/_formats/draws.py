"""``NAME.draws``: the settings of an ensemble in ``#`` lines, then one row of draws for each replica."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from hmc._errors import InputError, at
from hmc._formats.locate import stored_at
from hmc._formats.metadata import Metadata
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine

if TYPE_CHECKING:
    from hmc._formats.replica_file import ReplicaFile

FORMAT = 3
_FORMAT_KEY = "hmc-draws"
_setting = re.compile(r"([a-z][a-z-]*): *(.*)").fullmatch


def header_lines(settings: Mapping[str, object]) -> dict[str, str]:
    """Settings as the file spells them."""
    spelt = {key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in settings.items()}
    # A file gets the lowest version that describes it, so that older readers refuse only what they would misread.
    version = 3 if "centre" in spelt else 2 if spelt["log-recipe"] == "smooth" or "variation-scale" in spelt else 1
    return {_FORMAT_KEY: str(version), **{key: " ".join(ascii(text)[1:-1].split()) for key, text in spelt.items()}}


class DrawsFile(NamedTuple):
    """What the file holds."""

    settings: Mapping[str, str]  # as `header_lines` spells them
    draws: Array

    def header(self) -> str:
        return "".join(f"# {key}: {value}\n" for key, value in self.settings.items())

    def write(self, path: str) -> None:
        with open(path, "x", encoding="ascii", newline="\n") as file:
            file.write(self.header())
            for first in range(0, len(self.draws), 256):
                file.writelines(" ".join(map(repr, row)) + "\n" for row in self.draws[first : first + 256].tolist())


def _settings(file: str, comments: Iterable[tuple[int, str]]) -> Metadata:
    found = [(line, match) for line, text in comments if (match := _setting(text))]
    settings = Metadata({match[1]: match[2] for _, match in found})
    settings.file, settings.lines = file, {match[1]: line for line, match in found}
    return settings


def stored_settings(file: ReplicaFile) -> Metadata:
    """Those in a ``.hmc`` file; none if it has no draws file."""
    lines = [line for record in file.records("settings")[:1] for line in record.text("text").splitlines()]
    settings = _settings(file.path, [(0, line[1:].strip()) for line in lines])
    settings.lines = {}
    return settings


def stored_draws(file: ReplicaFile, engine: Engine) -> DrawsFile | None:
    """The draws file that is in a ``.hmc`` file, if any."""
    from hmc._formats.replica_file import StoredDraws

    for record in file.records("settings"):
        tables = file.records("draws")
        draws = StoredDraws(tables[record.number("draws", 0, len(tables) - 1)], engine)
        return DrawsFile(stored_settings(file), draws.features(range(draws.rows)).draws)
    return None


def _with_defaults(settings: Metadata) -> Metadata:
    if settings.number(_FORMAT_KEY) == 1:
        settings.setdefault("log-recipe", "guarded")
    settings.setdefault("variation-scale", "1")
    return settings


def _read_stored(path: str) -> tuple[Array, Metadata]:
    from hmc._formats.replica_file import ReplicaFile

    file = ReplicaFile(path)
    if (found := stored_draws(file, Engine())) is None:
        raise InputError(f"{path}: it has no draws, as it is not the replicas of one Hessian set")
    return found.draws.copy(), _with_defaults(stored_settings(file))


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

    if stored := stored_at(path):
        return _read_stored(stored[0])
    table = read_table(path)
    settings = _settings(path, table.comments)
    if (settings.number(_FORMAT_KEY) or 0) > FORMAT:
        raise InputError(f"{settings.where(_FORMAT_KEY)}: a later hmc wrote this file; upgrade to read it")
    if _FORMAT_KEY in settings and not table.ended:
        raise InputError(f"{at(path, table.lines[-1])}: the file is truncated: its last line has no end")
    if _FORMAT_KEY in settings:
        table, settings = table._replace(names=[]), _with_defaults(settings)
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

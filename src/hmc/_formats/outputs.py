"""The rule for every output: never over an input, and over nothing else unless it is forced."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from hmc._errors import OutputError, option, warn
from hmc._formats import staging
from hmc._formats.locate import stored_at
from hmc._formats.source import is_stray, member_pattern
from hmc._formats.text import has_been_read, recording_reads

before_publishing: list[Callable[[], object]] = []
"""Called just before a finished set takes its place."""

_is_a_result = re.compile(
    rb"(?s)\x89PNG|\xff\xd8|II\*\0|RIFF|\x93NUMPY|replica,chi2,weight\n|# [^\n]*: a row for each member"
    rb"|(?:-?[0-9]\.[0-9]{9,}(?:e-[0-9]+)?[,\n]){2}|.*?(?i:matplotlib)"
).match


def is_of_a_set(name: str) -> bool:
    """Whether a file has the name of a part of a set."""
    return name.endswith((".info", ".draws")) or bool(member_pattern(name))


def _holds_what_was_read(target: str) -> bool:
    files = [os.path.join(target, entry) for entry in os.listdir(target)] if os.path.isdir(target) else [target]
    return any(has_been_read(file) for file in files if file == target or file.endswith(".info"))


def refuse_input(path: str, inputs: Iterable[str]) -> None:
    """Raise if the path is, or holds, one of these or a file that the running command has read."""
    target = os.path.realpath(path)
    if not os.path.exists(target):
        return
    is_input = _holds_what_was_read(target)
    for one in inputs:
        for place in (target, os.path.abspath(path)):  # a member may be a link to a file elsewhere
            if os.path.realpath(os.path.dirname(place)) == one and is_of_a_set(os.path.basename(place)):
                raise OutputError(f"{place}: this is a member of an input set; hmc never replaces those")
        while not is_input and os.path.exists(one) and one != os.path.dirname(one):
            is_input, one = os.path.samefile(one, target), os.path.dirname(one)
    if is_input:
        raise OutputError(f"{target}: this is, or holds, an input; hmc never replaces those")


def foreign_entry(names: Iterable[str]) -> str | None:
    """Among the names in a folder, one that is no part of its set. Those of folders end with a slash."""
    entries = [name for name in sorted(names) if not is_stray(name)]
    installed = {f"{name.removesuffix('.info')}.hmc" for name in entries if name.endswith(".info")}
    entries = [name for name in entries if name not in installed]
    if foreign := [entry for entry in entries if not is_of_a_set(entry)]:
        return foreign[0].rstrip("/")
    heads = {entry.rpartition(".")[0] for entry in entries if not entry.endswith(".dat")}
    stems = heads | {entry.rpartition("_")[0] for entry in entries if entry.endswith(".dat")}
    return entries[-1] if entries and (len(stems) > 1 or not heads) else None


def require_replaceable(target: str, force: bool, inputs: Iterable[str]) -> None:
    """Raise unless a new set's folder may take this path."""
    if not os.path.lexists(target):
        return
    refuse_input(target, inputs)
    if not os.path.isdir(target):
        raise OutputError(f"{target}: a file of that name exists")
    if (entry := foreign_entry(one.name + "/" * one.is_dir() for one in os.scandir(target))) is not None:
        raise OutputError(
            f"{target}: the folder exists and is not just one set (it holds {entry}); hmc never replaces it"
        )
    with recording_reads():  # looking at it makes it no input
        is_installed = stored_at(target) is not None
    if not is_installed and (files := [name for name in os.listdir(target) if name.endswith(".hmc")]):
        raise OutputError(f"{target}: the folder holds {files[0]} beside a set; hmc never replaces it")
    if not force:
        raise OutputError(f"{target}: the folder exists; {option('force')} replaces it")


def publish_folder(new: str, target: str, force: bool, inputs: Iterable[str]) -> None:
    """Move a finished set from its staging folder into place. An old one goes when the stage does."""
    require_replaceable(target, force, inputs)
    for call in before_publishing:
        call()
    if force and os.path.lexists(target):
        staging.replace_folder(new, target)
    elif not staging.claim_folder(new, target):
        raise OutputError(f"{target}: another job has just written this folder; {option('force')} replaces it")


class OutputFile(NamedTuple):
    """A file to write. With `keeps_earlier`, a picture or table of hmc's kinds is renamed to make room.

    That lets a script run twice, as it could before there was a need for `force`, and still loses nothing.
    """

    path: str
    force: bool = False
    inputs: Sequence[str] = ()
    keeps_earlier: bool = False

    @property
    def target(self) -> str:
        """The absolute path, through any links."""
        return os.path.realpath(os.path.expanduser(self.path))

    def _is_earlier_result(self) -> bool:
        with contextlib.suppress(OSError), open(self.target, "rb") as file:
            start = file.read(2**12)
            file.seek(max(0, os.path.getsize(self.target) - 2**16))  # a PDF names its maker near its end
            return bool(_is_a_result(start) or (start.startswith(b"%PDF") and _is_a_result(file.read())))
        return False

    def _is_empty(self) -> bool:
        return self.keeps_earlier and os.path.isfile(self.target) and not os.path.getsize(self.target)

    def require_free(self) -> None:
        """Raise unless the file may be written."""
        refuse_input(os.path.expanduser(self.path), self.inputs)
        if not os.path.lexists(self.target):
            return
        if not os.path.isfile(self.target):
            raise OutputError(f"{self.target}: it exists and is not an ordinary file")
        if not (self.force or self._is_empty() or (self.keeps_earlier and self._is_earlier_result())):
            raise OutputError(f"{self.target}: the file exists; {option('force')} replaces it")

    def _set_aside(self) -> None:
        stem, ending = os.path.splitext(self.target)
        names = (f"{stem}.old{number}{ending}" for number in itertools.count(1))
        with contextlib.suppress(FileNotFoundError):
            kept = next(name for name in names if staging.claim_file(self.target, name))
            warn(f"the earlier {self.path} is kept as {os.path.basename(kept)}; --force replaces it instead")

    @contextlib.contextmanager
    def staged(self) -> Iterator[str]:
        """A path to write to, which becomes the file if all goes well."""
        self.require_free()
        with staging.staging(self.target) as folder:
            yield (new := os.path.join(folder, os.path.basename(self.target)))
            self.require_free()
            if self.force or self._is_empty():
                os.replace(new, self.target)
                return
            if self.keeps_earlier:
                self._set_aside()
            if not staging.claim_file(new, self.target):
                raise OutputError(f"{self.target}: another job has just written this file")

    def write(self, data: bytes) -> None:
        """The whole file at once."""
        with self.staged() as path, open(path, "xb") as file:
            file.write(data)

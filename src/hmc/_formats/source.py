"""Which files make up a set, in a folder or an archive."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable

from hmc._errors import InputError, option
from hmc._formats import limits
from hmc._formats.metadata import Metadata, parse_metadata
from hmc._formats.text import decode, read_bytes

member_pattern = re.compile(r"(.+)_([0-9]{4,9})\.dat", re.DOTALL).fullmatch


def member_name(name: str, index: int) -> str:
    return f"{name}_{index:04d}.dat"


def is_stray(entry: str) -> bool:
    """Whether a file is litter from a file manager."""
    return os.path.basename(entry).startswith("._") or os.path.basename(entry) in (".DS_Store", "Thumbs.db")


def _listing(folder: str) -> list[str]:
    try:
        return [entry for entry in os.listdir(folder or ".") if not is_stray(entry)]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


class Source:
    """The files of one set: its `.info`, if it has one, and its members by number."""

    def __init__(self, path: str, seen: Callable[[str, bytes], object] = lambda file, data: None) -> None:
        """`seen` gets the files of an archive as they come."""
        self.path = path
        self.archived: dict[str, bytes] | None = None
        self.info_file: str | None = None
        self.members: dict[int, str] = {}
        self._home = os.getcwd()  # a set read lazily must survive a change of folder
        self._stamps: dict[str, object] = {}
        if os.path.isdir(path):
            entries = _listing(path)
            inner = os.path.basename(os.path.abspath(path))
            if inner in entries and not any(entry.endswith(".dat") for entry in entries):  # NAME/NAME/
                entries += [os.path.join(inner, entry) for entry in _listing(os.path.join(path, inner))]
            self._choose(os.path.join(path, entry) for entry in entries)
        elif path.endswith(".info"):
            folder = os.path.dirname(path)
            self._choose([path, *(os.path.join(folder, entry) for entry in _listing(folder) if entry.endswith(".dat"))])
        elif path.endswith(".dat"):
            self._choose([path])
        else:
            from hmc._formats.archive import read_archive

            files = read_archive(path, lambda name, data: seen(f"{path}/{name}", data))
            self.archived = {f"{path}/{name}": data for name, data in files.items() if not is_stray(name)}
            self._choose(self.archived)
        self.pin()

    def _choose(self, paths: Iterable[str]) -> None:
        files = sorted(paths)
        infos = [file for file in files if file.endswith(".info")]
        grids = [file for file in files if file.endswith(".dat")]
        if not infos and len(grids) == 1:
            self.name, self.members = os.path.basename(grids[0]).removesuffix(".dat"), {0: grids[0]}
            return
        families: dict[str, dict[int, str]] = {}
        for match in filter(None, map(member_pattern, grids)):
            families.setdefault(match[1], {})[int(match[2])] = match[0]
        folder_name = os.path.basename(os.path.abspath(self.path))
        if len(infos) > 1:
            infos = [info for info in infos if info.removesuffix(".info") in families] or infos
        if len(infos) > 1:
            infos = [info for info in infos if os.path.basename(info) == f"{folder_name}.info"] or infos
        if not infos:
            unfinished = os.path.isdir(self.path) and any(file.endswith(".draws") for file in files)
            cause = "not all of its slices have been written" if unfinished else "this is not an LHAPDF set"
            raise InputError(f"{self.path}: there is no .info file; {cause}")
        if len(infos) > 1:
            names = ", ".join(os.path.basename(info) for info in infos[:6])
            raise InputError(f"{self.path}: it holds several sets ({names}); give the .info file of one, unpacked")
        self.info_file = infos[0]
        stem = self.info_file.removesuffix(".info")
        self.name = os.path.basename(stem)
        # The .info may have been renamed with the folder, or lie a level above the members.
        others = [family for family in families if not os.path.exists(f"{family}.info")]
        self.members = families.get(stem) or (families[others[0]] if len(others) == 1 else {})

    def member(self, index: int) -> str:
        """The file of a member, also if it is missing."""
        if index not in self.members:
            raise InputError(
                f"{member_name((self.info_file or '').removesuffix('.info'), index)}: this member is missing"
            )
        return self.members[index]

    def _absolute(self, file: str) -> str:
        return file if os.getcwd() == self._home else os.path.join(self._home, file)

    def _stamp(self, file: str) -> object:
        try:
            status = os.stat(self._absolute(file))
        except OSError:
            return None
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def pin(self, members: Iterable[int] = ()) -> None:
        """From now on, reading fails if the ``.info``, or the member that is read among these, has changed."""
        if self.archived is None:
            for file in filter(None, [self.info_file, *map(self.members.get, members)]):
                self._stamps.setdefault(file, self._stamp(file))

    def require_unchanged(self, file: str | None = None) -> None:
        for own in (self.info_file, file):
            if own is not None and own in self._stamps and self._stamp(own) != self._stamps[own]:
                raise InputError(f"{own}: the file has changed since the set was loaded; load the set again")

    def read(self, file: str, limit: int) -> bytes:
        if self.archived is not None:
            return self.archived[file]
        try:
            return read_bytes(self._absolute(file), limit)
        finally:
            self.require_unchanged(file)

    def read_info(self) -> Metadata:
        if self.info_file is None:
            return parse_metadata("", self.members[0])
        info = parse_metadata(decode(self.read(self.info_file, limits.METADATA_BYTES)), self.info_file)
        if not info:
            raise InputError(f"{self.info_file}:1: the file has no entries")
        return info

    def count(self, info: Metadata, wanted: int | None) -> int:
        """The number of members, once it is certain that they are all there."""
        present = next(index for index in range(len(self.members) + 1) if index not in self.members)
        declared = info.number("NumMembers")
        count = wanted or (max(self.members, default=0) + 1 if declared is None else declared)
        claim = f"{info.where('NumMembers')}: NumMembers is {count:.0f}"
        if count != int(count) or not 1 <= count <= limits.MEMBERS:
            raise InputError(f"{claim}, not from 1 to the limit of {limits.MEMBERS:,}; give {option('num_members')}")
        if present < count:
            missing = member_name((self.info_file or "").removesuffix(".info"), present)
            remedy = f"; {option('num_members', str(present))} takes those before it" if present else ""
            because = f" ({claim})" if declared is not None and not wanted else ""
            raise InputError(f"{missing}: this member is missing{because}{remedy}")
        return int(count)

    def surplus(self, info: Metadata, count: int) -> str | None:
        """A message if there are more member files than NumMembers says. LHAPDF leaves them out too."""
        if count not in self.members:
            return None
        claim = f"{info.where('NumMembers')}: NumMembers is {count}, but there are {len(self.members)} member files"
        return f"{claim}; only the first {count} count, unless you give {option('num_members')}"

"""Reading a set's files from a tar archive."""

from __future__ import annotations

import bz2
import lzma
import posixpath
import tarfile
from collections.abc import Callable, Iterator
from typing import Any

from isal import igzip, isal_zlib

from hmc._errors import InputError
from hmc._formats import limits
from hmc._formats.text import too_large
from hmc._progress import tracked

_FAULTS: Any = (OSError, EOFError, ValueError, RecursionError, tarfile.TarError, lzma.LZMAError, isal_zlib.error)
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": igzip.open, b"\xfd7zXZ": lzma.open, b"BZh": bz2.open}


class _Bounded:
    """The unpacked stream, which refuses a read or a seek that is too long before it does the work."""

    def __init__(self, stream: Any, path: str) -> None:
        self.stream, self.path = stream, path
        self.longest_read = limits.METADATA_BYTES  # tarfile reads a long name whole, whatever size it claims

    def reach(self, position: int) -> None:
        if position > limits.ARCHIVE_BYTES:
            limit = f"the limit of {limits.ARCHIVE_BYTES:,} bytes"
            raise InputError(f"{self.path}: it unpacks to more than {limit}; unpack it and give the folder")

    def read(self, size: int) -> bytes:
        if not 0 <= size <= self.longest_read:
            raise InputError(f"{self.path}: an entry's header is past the limit of {self.longest_read:,} bytes")
        self.reach(self.stream.tell() + size)
        return self.stream.read(size)

    def seek(self, position: int) -> int:
        self.reach(position)
        return self.stream.seek(position)

    def tell(self) -> int:
        return self.stream.tell()


def _read_entries(stream: Any, path: str) -> Iterator[tuple[str, bytes | str]]:
    files: set[str] = set()
    links: dict[str, str] = {}
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        for count, entry in enumerate(archive):
            if count == limits.ARCHIVE_ENTRIES:
                raise InputError(f"{path}: more entries than the limit of {limits.ARCHIVE_ENTRIES:,}")
            name = posixpath.normpath(entry.name)
            if name.startswith(("/", "../")):
                raise InputError(f"{path}: the entry {entry.name!r} reaches outside the archive")
            if not name.endswith((".info", ".dat", ".draws")):
                continue
            if entry.issym() or entry.islnk():
                folder = posixpath.dirname(name) if entry.issym() else ""
                links[name] = posixpath.normpath(posixpath.join(folder, entry.linkname))
            elif entry.isreg() and not entry.issparse():
                limit = limits.METADATA_BYTES if name.endswith(".info") else limits.MEMBER_BYTES
                if entry.size > limit:
                    raise too_large(f"{path}/{name}", entry.size, limit)
                stream.seek(entry.offset_data)
                stream.longest_read = limit
                data = stream.read(entry.size)
                stream.longest_read = limits.METADATA_BYTES
                if len(data) < entry.size:
                    raise EOFError(f"it ends within {name}")
                files.add(name)
                yield name, data
    while stream.read(limits.METADATA_BYTES):  # the checksum comes last
        pass
    for name, target in links.items():
        if target not in files:
            raise InputError(f"{path}: the link {name!r} points to {target!r}, which is no file inside the archive")
        files.add(name)
        yield name, target


def _opened(path: str) -> Any:
    with open(path, "rb") as file:
        start = file.read(8)
    return next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), open)(path, "rb")


def entries(path: str, label: str) -> Iterator[tuple[str, bytes | str]]:
    """A set's files as they come: each name with its bytes, or for a link with the name of an earlier file.

    The archive is known to be whole only once they end. Errors call it by the label.
    """
    try:
        with _opened(path) as stream:
            yield from _read_entries(_Bounded(stream, label), label)
    except _FAULTS as error:
        raise InputError(f"{label}: not a set, nor a whole tar archive of one ({error})") from None


def read_archive(path: str, seen: Callable[[str, bytes], object]) -> dict[str, bytes]:
    """All of those files, by their names in the archive. Each is also shown to `seen` as soon as it is there."""
    files: dict[str, bytes] = {}
    for name, data in tracked(entries(path, path), "files"):
        files[name] = files[data] if isinstance(data, str) else data
        seen(name, files[name])
    return files


def file_names(path: str) -> list[str] | None:
    """Those in an archive, without their folders. None if it is no whole one."""
    try:
        with _opened(path) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            return [posixpath.basename(entry.name) for entry in tracked(archive, "files") if not entry.isdir()]
    except _FAULTS:
        return None

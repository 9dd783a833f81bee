"""Writing a ``.tar.gz`` from files that several threads finish and compress.

Each file becomes a piece of one deflate stream, which ends on a whole byte and refers to nothing before it. Joined
gzip streams would be simpler, but some readers stop after the first.
"""

from __future__ import annotations

import bz2
import collections
import io
import lzma
import os
import shutil
import struct
import tarfile
import threading
import time
from collections.abc import Iterable
from typing import Any, BinaryIO, cast

from isal import isal_zlib

_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\x03"
_BLOCK, _RECORD, _CHUNK = 512, 10240, 2**19


class Packer:
    """The archive holds ``NAME/`` and the listed files, in that order. Pieces wait on disk until it is their turn."""

    def __init__(self, out: BinaryIO, name: str, paths: Iterable[str]) -> None:
        self._out, self._name, self._time = out, name, int(time.time())
        self._waiting, self._pieces = collections.deque(paths), dict[str, tuple[int, int]]()
        self._check, self._size, self._lock = 0, 0, threading.Lock()
        out.write(_HEADER)
        self._join(*self._deflate([self._entry(name, None)], out))

    def _entry(self, name: str, size: int | None) -> bytes:
        entry = tarfile.TarInfo(name)
        entry.type, entry.mode = (tarfile.DIRTYPE, 0o755) if size is None else (tarfile.REGTYPE, 0o644)
        entry.size, entry.mtime = size or 0, self._time
        return entry.tobuf(tarfile.PAX_FORMAT, "utf-8")

    @staticmethod
    def _deflate(chunks: Iterable[bytes], out: BinaryIO, last: bool = False) -> tuple[int, int]:
        """Returns the CRC and the length of what went in."""
        compressor, check, size = isal_zlib.compressobj(1, wbits=-15), 0, 0
        for chunk in chunks:
            check, size = isal_zlib.crc32(chunk, check), size + len(chunk)
            out.write(compressor.compress(chunk))
        out.write(compressor.flush(isal_zlib.Z_FINISH if last else isal_zlib.Z_FULL_FLUSH))
        return check, size

    def _join(self, check: int, size: int) -> None:
        self._check, self._size = isal_zlib.crc32_combine(self._check, check, size), self._size + size

    def _chunks(self, path: str) -> Iterable[bytes]:
        size = os.path.getsize(path)
        yield self._entry(f"{self._name}/{os.path.basename(path)}", size)
        with open(path, "rb", buffering=0) as file:
            yield from iter(lambda: file.read(_CHUNK), b"")
        yield bytes(-size % _BLOCK)

    def add(self, path: str) -> None:
        """Take one of the listed files, from any thread, and remove it."""
        with open(f"{path}.piece", "xb") as piece:
            summary = self._deflate(self._chunks(path), piece)
        os.unlink(path)
        with self._lock:
            self._pieces[path] = summary
            while self._waiting and self._waiting[0] in self._pieces:
                first = self._waiting.popleft()
                with open(f"{first}.piece", "rb") as ready:
                    shutil.copyfileobj(ready, self._out, 2 * _CHUNK)
                os.unlink(ready.name)
                self._join(*self._pieces.pop(first))

    def finish(self) -> None:
        assert not self._waiting
        self._join(*self._deflate([bytes(2 * _BLOCK + -(self._size + 2 * _BLOCK) % _RECORD)], self._out, last=True))
        self._out.write(struct.pack("<II", self._check, self._size % 2**32))


class _Recompressed(io.RawIOBase):
    """Takes a gzip stream, and writes its content with another compressor, or with none."""

    def __init__(self, out: BinaryIO, compressor: Any) -> None:
        self._out, self._compressor, self._inflater = out, compressor, isal_zlib.decompressobj(31)

    def write(self, data: Any) -> int:
        plain = self._inflater.decompress(data)
        self._out.write(self._compressor.compress(plain) if self._compressor else plain)
        if self._inflater.eof and self._compressor:
            self._out.write(self._compressor.flush())
        return len(data)


def packer_for(ending: str, out: BinaryIO, name: str, paths: Iterable[str]) -> Packer:
    """The slower kinds of tar archive are made from the quick one as it is written."""
    if ending not in (".tar.gz", ".tgz"):
        compressor = (
            None if ending == ".tar" else bz2.BZ2Compressor() if "bz2" in ending else lzma.LZMACompressor(preset=1)
        )
        out = cast(BinaryIO, _Recompressed(out, compressor))
    return Packer(out, name, paths)

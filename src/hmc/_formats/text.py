"""Reading files as people save them: any usual encoding and any line ends."""

from __future__ import annotations

import codecs
import contextlib
import os
import stat
from collections.abc import Iterator

from hmc._errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_recorders: list[set[tuple[int, int]]] = []


@contextlib.contextmanager
def recording_reads() -> Iterator[None]:
    """Within this, `has_been_read` knows the files that `read_bytes` opens."""
    _recorders.append(set())
    try:
        yield
    finally:
        _recorders.pop()


def note_read(status: os.stat_result) -> None:
    if _recorders:
        _recorders[-1].add((status.st_dev, status.st_ino))


def has_been_read(path: str) -> bool:
    return bool(_recorders) and os.path.isfile(path) and (os.stat(path).st_dev, os.stat(path).st_ino) in _recorders[-1]


def too_large(label: str, size: int, limit: int) -> InputError:
    return InputError(f"{label}: {size:,} bytes is past the limit of {limit:,} for this kind of file")


def read_bytes(path: str, limit: int) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            note_read(status)
            if status.st_size > limit:
                raise too_large(path, status.st_size, limit)
            if stat.S_ISREG(status.st_mode):
                return file.readall()
            data = bytearray()  # a pipe does not tell its size
            while piece := file.read(2**20):
                data += piece
                if len(data) > limit:
                    raise too_large(path, len(data), limit)
            return bytes(data)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None


def wide_encoding(data: bytes) -> str | None:
    """The UTF-16 or UTF-32 form that a byte-order mark, or else the zero bytes, show."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:8]
    if len(start) == 8 and start[1::2] == bytes(4) and 0 not in start[::2]:
        return "utf-16-le"
    if len(start) == 8 and start[::2] == bytes(4) and 0 not in start[1::2]:
        return "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """Text with LF line ends. What is not Unicode is taken as Windows-1252, which can only affect names."""
    try:
        text = data.decode(wide_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(wide_encoding(data) or "cp1252", "replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def narrow(data: bytes) -> bytes:
    """The same text with one byte for each digit and an LF in each line end. Usually `data` itself."""
    start = data[:4096]
    if wide_encoding(data) or data.startswith(codecs.BOM_UTF8) or (b"\r" in start and b"\n" not in start):
        return decode(data).encode()
    return data.rstrip(b"\x1a")


def read_text(path: str, limit: int) -> str:
    return decode(read_bytes(path, limit))

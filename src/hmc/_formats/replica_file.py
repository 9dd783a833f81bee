"""The syntax of ``.hmc`` files: four lines, aligned arrays and texts, and an index. docs/hmc-files.md has it in full.

``hmc/detail/contents.hpp`` is the C++ side.
"""

from __future__ import annotations

import contextlib
import math
import mmap
import os
import re
import weakref
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
from isal.isal_zlib import crc32

from hmc._errors import InputError
from hmc._formats.locate import STORED_MAGIC
from hmc._formats.text import note_read
from hmc._kernels.arrays import Array, Features, Seed, term_count
from hmc._kernels.engine import Engine

FORMAT = 1
FORMS = ("linear", "quadratic", "split")
OUTSIDE = ("continuation", "nearest", "error", "never")
MOST_TERMS, MOST_MEMBERS = 4096, 200_000_000
LEAD_LINES = 4
_is_whole = re.compile(r"-?[0-9]{1,20}").fullmatch


def _checksum(data: mmap.mmap, start: int) -> int:
    check = 0
    with memoryview(data) as view:
        for begin in range(start, len(data), 2**28):
            check = crc32(view[begin : begin + 2**28], check)
    return check


class Appender:
    """Fills a new file. What `text` and `array` return is the value of a field."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._index = file, list[str]()
        self._counts: dict[str, int] = {}
        file.write(b"".join(self._lead(0, 0, 0)))

    @staticmethod
    def _lead(check: int, length: int, index: int) -> tuple[bytes, bytes]:
        """The lines before what the checksum covers, and those within it."""
        return STORED_MAGIC + b"%d\ncrc32 %010d\n" % (FORMAT, check), b"length %017d\nindex %016d\n" % (length, index)

    def _append(self, parts: Iterable[bytes | memoryview], alignment: int) -> str:
        self._file.write(bytes(-self._file.tell() % alignment))
        start = self._file.tell()
        for part in parts:
            self._file.write(part)
        return f"{start},{self._file.tell() - start}"

    def text(self, text: bytes) -> str:
        return self._append([text], 8)

    def array(self, parts: Iterable[Array]) -> str:
        """These, one after another."""
        return self._append((np.ascontiguousarray(part, "<f8").data for part in parts), 64)

    def record(self, kind: str, **fields: object) -> int:
        """Add a line to the index, and return its number among those of its kind."""
        spelt = {key: ",".join(map(str, v)) if isinstance(v, list | tuple) else v for key, v in fields.items()}
        self._index.append(" ".join([kind, *(f"{key}={v}" for key, v in spelt.items() if v is not None)]) + "\n")
        self._counts[kind] = self._counts.get(kind, -1) + 1
        return self._counts[kind]

    def finish(self) -> None:
        self._file.write(b"\n")
        start, length = self._file.tell(), self._file.write("".join(self._index).encode())
        self._file.flush()
        with mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            first, second = self._lead(0, start + length, start)
            os.pwrite(self._file.fileno(), second, len(first))
            os.pwrite(self._file.fileno(), self._lead(_checksum(data, len(first)), 0, 0)[0], 0)


class Record:
    """A line of the index. Nothing in it is trusted, even if the checksum is right."""

    def __init__(self, text: str, line: int, file: ReplicaFile) -> None:
        self.kind, *fields = text.split(" ")
        self._fields = {key: value for key, _, value in (field.partition("=") for field in fields)}
        self._line, self._file = line, file

    def __contains__(self, key: str) -> bool:
        return key in self._fields

    def require(self, condition: object, key: str) -> None:
        if not condition:
            raise self._file.damaged(f"line {self._line} of its index has a wrong '{key}'")

    def choice(self, key: str, words: Sequence[str]) -> int:
        self.require(self._fields.get(key) in words, key)
        return words.index(self._fields[key])

    def numbers(self, key: str, low: int = 0, high: int = 2**64 - 1) -> list[int]:
        words = self._fields.get(key, "").split(",")
        self.require(all(_is_whole(word) and low <= int(word) <= high for word in words), key)
        return list(map(int, words))

    def number(self, key: str, low: int = 0, high: int = 2**64 - 1) -> int:
        self.require(len(values := self.numbers(key, low, high)) == 1, key)
        return values[0]

    def span(self, key: str) -> tuple[int, int]:
        """The start and the length, in bytes."""
        span = self.numbers(key)
        self.require(len(span) == 2 and span[0] % 8 == 0 and sum(span) <= self._file.index_start, key)
        return span[0], span[1]

    def text(self, key: str) -> str:
        start, length = self.span(key)
        return self._file.data[start : start + length].decode(errors="replace")

    def doubles(self, key: str, *shape: int) -> Array:
        """A read-only view of the file. With no shape, it is flat."""
        start, length = self.span(key)
        shape = shape or (length // 8,)
        self.require(0 < length == 8 * math.prod(shape), key)
        return np.frombuffer(self._file.data, "<f8", length // 8, start).reshape(shape)


class ReplicaFile:
    """A mapped file whose checksum is right."""

    def __init__(self, path: str) -> None:
        self.path = path
        try:
            self._descriptor = os.open(path, os.O_RDONLY)
            weakref.finalize(self, os.close, self._descriptor)
            self._stamp = self._stamp_now()
            if not self._stamp[0]:
                raise InputError(f"{path}: the file is empty")
            self.data = mmap.mmap(self._descriptor, 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        note_read(os.fstat(self._descriptor))
        self.checksum, self.index_start = self._verified()
        lines = self.data[self.index_start :].decode("ascii", "replace").removesuffix("\n").split("\n")
        self._records = [Record(text, line, self) for line, text in enumerate(lines, 1)]
        for line, record in enumerate(self._records, 1):
            record.require((record.kind == "set") == (line == 1), "set")

    def _stamp_now(self) -> tuple[int, int]:
        return (status := os.fstat(self._descriptor)).st_size, status.st_mtime_ns

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path}: the file is damaged: {cause}")

    def _line(self, name: str) -> int:
        text = self.data.readline()
        if not text.endswith(b"\n"):
            raise InputError(f"{self.path}: the file is truncated within its first lines")
        if not (match := re.fullmatch(rb"%s ([0-9]{1,20})\n" % name.encode(), text)):
            raise self.damaged(f"it lacks the line '{name}' at its start")
        return int(match[1])

    def _verified(self) -> tuple[int, int]:
        if not STORED_MAGIC.startswith(self.data[: len(STORED_MAGIC)]):
            raise InputError(f"{self.path}: this is not a .hmc file")
        if (version := self._line("hmc-replicas")) > FORMAT:
            raise InputError(f"{self.path}: a later hmc wrote this file, in format {version}; upgrade to read it")
        stated, covered = self._line("crc32"), self.data.tell()
        length, index = self._line("length"), self._line("index")
        if len(self.data) != length:
            state = "truncated" if len(self.data) < length else "damaged"
            raise InputError(f"{self.path}: the file is {state}: it has {len(self.data)} bytes, not {length}")
        if version < 1 or index > length or _checksum(self.data, covered) != stated:
            raise self.damaged("its checksum is wrong")
        return stated, index

    def records(self, kind: str) -> list[Record]:
        return [record for record in self._records if record.kind == kind]

    def require_unchanged(self) -> None:
        """A file that is replaced stays mapped as it was, but one that is overwritten in place does not."""
        with contextlib.suppress(OSError):
            if self._stamp_now() == self._stamp:
                return
        raise InputError(f"{self.path}: the file has changed since the set was loaded; load the set again")


class StoredDraws:
    """A table of draws, or the seed that gives it."""

    def __init__(self, record: Record, engine: Engine) -> None:
        self.rows, self._columns = record.number("rows", 1, MOST_MEMBERS), record.number("columns", 1, MOST_TERMS)
        self._form, self._scale, self._engine = record.choice("form", FORMS), record.doubles("scale", 1).item(), engine
        self.terms = term_count(self._form, self._columns)
        self._centre = record.doubles("centre", self.terms) if "centre" in record else None
        self.seed = Seed(*(record.number(key) for key in Seed._fields)) if "seed" in record else None
        self._table = None if self.seed else record.doubles("values", self.rows, self._columns)

    def _drawn(self, rows: range) -> Array:
        assert self.seed is not None
        (seed, stream, first), table = self.seed, np.empty((len(rows), self._columns))
        self._engine.kernels.normal_draws(seed, stream, (first + rows.start) % 2**64, table, self._engine.threads)
        return table

    def features(self, rows: range) -> Features:
        """A large table is made from its seed only once much of it is wanted."""
        if self._table is None and (8 * len(rows) >= self.rows or self.rows * self._columns <= 2**20):
            self._table = self._drawn(range(self.rows))
        table = self._drawn(rows) if self._table is None else self._table[rows.start : rows.stop]
        return Features(table, self._form, self._scale, self._centre)

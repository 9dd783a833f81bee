"""Parsing a small set's members in the background: while NumPy is imported, or while their archive is inflated.

Nothing is decided here. A member that is irregular or faulty is just left out, and is read again in the usual way.
"""

from __future__ import annotations

import contextlib
import mmap
import queue
import threading
from typing import NamedTuple

from hmc._errors import HmcError, InputError
from hmc._formats import limits
from hmc._formats.lhagrid import MemberText
from hmc._formats.limits import SMALL
from hmc._formats.locate import locate, stored_at
from hmc._formats.metadata import Metadata
from hmc._formats.source import Source, is_stray, member_pattern
from hmc._kernels.engine import Engine
from hmc._kernels.threads import helper_thread


class Parsed(NamedTuple):
    """A member whose values are in its row of the block."""

    header: Metadata
    heading: list[bytes]


class ReadAhead:
    """It starts at once. `finish` helps with what is left, and gives the set's files.

    Attributes
    ----------
    block : room for the values of member 0, 1, ..., each `row_bytes` long; pages that are not used cost nothing
    parsed : by file
    """

    def __init__(self, path: str, engine: Engine) -> None:
        self.path, self._engine, self._kernels = path, engine, engine.kernels
        self.block, self.row_bytes, self.parsed = mmap.mmap(-1, SMALL, mmap.MAP_PRIVATE), 0, dict[str, Parsed]()
        with contextlib.suppress(AttributeError, OSError):
            self.block.madvise(mmap.MADV_HUGEPAGE)
        self._files: queue.SimpleQueue[tuple[str, bytes | None] | None] = queue.SimpleQueue()
        self._source: Source | BaseException | None = None
        self._family, self._count, self._stopped, self._lock = "", 0, False, threading.Lock()
        self._claimed, self._repeated = set[int](), False
        lister = helper_thread(self._list, daemon=True)
        if lister is None:
            self._list()
        self._threads = list(filter(None, [lister, helper_thread(self._parse_all, daemon=True)]))

    def _arrived(self, file: str, data: bytes) -> None:
        if self._stopped:
            raise InputError(f"{self.path}: reading was interrupted")
        self._files.put((file, data))

    def _list(self) -> None:
        try:
            self._source = source = Source(self.path, self._arrived)
            if source.archived is None:
                self._count = len(source.members)
                for index in sorted(source.members):
                    self._files.put((source.members[index], None))
        except BaseException as failure:
            self._source = failure
        finally:
            self._files.put(None)

    def _text(self, file: str, data: bytes | None, buffer: memoryview | None) -> MemberText:
        if data is None:
            assert isinstance(self._source, Source)
            data = self._source.read(file, limits.MEMBER_BYTES)
        return MemberText(data, file, self._kernels, buffer)

    def _parse(self, file: str, data: bytes | None, family: str, index: int) -> None:
        with self._lock:
            if not self._family:  # the first member to come shows how long a row is
                self._family = family
                self.row_bytes = sum(block.numbers.nbytes for block in self._text(file, data, None).blocks)
            if family != self._family or not 0 < max(1 + index, self._count) * self.row_bytes <= SMALL:
                return
            self._repeated = self._repeated or index in self._claimed  # an archive may have a file twice
            self._claimed.add(index)
        text = self._text(file, data, memoryview(self.block)[index * self.row_bytes : (index + 1) * self.row_bytes])
        if text.in_buffer:
            self.parsed[file] = Parsed(text.header, text.heading)

    def _parse_all(self, _: object = None) -> None:
        try:
            while not self._stopped and (item := self._files.get()) is not None:
                if (match := member_pattern(item[0])) and not is_stray(item[0]):
                    with contextlib.suppress(HmcError, MemoryError):
                        self._parse(*item, match[1], int(match[2]))
        except BaseException:
            self._stopped = True
            raise
        finally:
            self._files.put(None)

    def finish(self) -> Source:
        self._engine.map(self._parse_all, range(max(1, self._engine.threads - 1)))
        for thread in self._threads:
            thread.join()
        if not isinstance(self._source, Source):
            raise self._source or AssertionError
        if self._repeated:
            self.parsed.clear()
        return self._source


started: dict[str, ReadAhead] = {}
"""By path, for the loader to take over."""


def start(name: str, engine: Engine) -> None:
    """Start on the set that a user's name means. Whatever is wrong with the name is said when it is loaded."""
    with contextlib.suppress(HmcError, OSError, RuntimeError):
        if name != "demo" and engine.threads > 1 and engine.kernels.instruction_set() != "numpy":
            path = locate(name)
            if stored_at(path) is None:
                started[path] = ReadAhead(path, engine)

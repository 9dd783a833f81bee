"""The progress bar."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, ParamSpec, TypeVar

Advance = Callable[[int], object]
_Item = TypeVar("_Item")
_Arguments = ParamSpec("_Arguments")
_LONG = 0.7
"""Seconds after which a step shows its progress."""

_open: list[Advance] = []  # the outermost step alone has a bar


def _is_watched() -> bool:
    """Whether the standard error is a terminal or a notebook."""
    return sys.stderr is not None and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))


class _Bar:
    """It waits to import tqdm until it is due."""

    def __init__(self, total: int | None, delay: float, unit: str) -> None:
        self._total, self._unit, self._due = total, unit, time.monotonic() + delay
        self._done, self._lock, self._drawn = 0, threading.RLock(), list[Any]()

    def _start(self) -> Any:
        from tqdm import tqdm

        tqdm.monitor_interval = 0  # it needs no thread
        tqdm.set_lock(self._lock)  # its own lock would import multiprocessing
        try:
            columns, rows = os.get_terminal_size(sys.stderr.fileno())
        except (OSError, ValueError):
            columns = rows = 0
        # A terminal that does not know its size would get no bar at all.
        size: dict[str, Any] = {"ncols": min(columns or 80, 100) - 1, "nrows": rows or 24}
        unit = self._unit if self._unit == "B" else f" {self._unit}"
        return tqdm(
            total=self._total, initial=self._done, unit=unit, unit_scale=unit == "B", leave=False, miniters=0, **size
        )

    def advance(self, done: int) -> None:
        with self._lock:
            self._done += done
            if self._drawn:
                self._drawn[0].update(done)
            elif time.monotonic() >= self._due:
                self._drawn.append(self._start())

    def close(self) -> None:
        for bar in self._drawn:
            bar.close()


@contextlib.contextmanager
def _outermost(advance: Advance) -> Iterator[Advance]:
    _open.append(advance)
    try:
        yield advance
    finally:
        _open.remove(advance)


@contextlib.contextmanager
def progress(total: int | None, delay: float | None = None, unit: str = "members") -> Iterator[Advance]:
    """A function that counts finished units, from any thread. It draws a bar after a delay, if someone is watching.

    Steps within this one only keep its bar alive.
    """
    if outermost := _open[:1]:
        yield lambda done: outermost[0](0)
        return
    bar = _Bar(total, _LONG if delay is None else delay, unit)
    with contextlib.closing(bar), _outermost(bar.advance if _is_watched() else bool) as advance:
        advance(0)
        yield advance


def tracked(items: Iterable[_Item], unit: str, total: int | None = None) -> Iterator[_Item]:
    """The items, with a bar if they take long."""
    with progress(len(items) if isinstance(items, Sized) else total, unit=unit) as advance:
        for item in items:
            yield item
            advance(1)


def silenced(quiet: bool) -> contextlib.AbstractContextManager[object]:
    """If `quiet`, no step within draws a bar. Only public functions and commands know of `quiet`."""
    return _outermost(bool) if quiet else contextlib.nullcontext()


def quietable(function: Callable[_Arguments, _Item]) -> Callable[_Arguments, _Item]:
    """Make the keyword `quiet` of a function hold for all its steps."""

    @functools.wraps(function)
    def wrapper(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Item:
        with silenced(bool(keywords.get("quiet"))):
            return function(*arguments, **keywords)

    return wrapper

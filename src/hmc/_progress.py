"""The progress bar."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from collections.abc import Callable, Iterator

_silencers: list[None] = []


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Draw no bar, not even for steps that take no `quiet`."""
    _silencers.append(None)
    try:
        yield
    finally:
        _silencers.pop()


@contextlib.contextmanager
def progress(total: int, quiet: bool, delay: float = 0.0, unit: str = "members") -> Iterator[Callable[[int], object]]:
    """A function that counts finished members, from any thread. It draws a bar on a terminal, after a delay."""
    if quiet or _silencers or sys.stderr is None or not sys.stderr.isatty():
        yield lambda done: None
        return
    from tqdm import tqdm

    lock = threading.RLock()
    tqdm.set_lock(lock)  # its own lock would import multiprocessing
    try:
        columns, rows = os.get_terminal_size(sys.stderr.fileno())
    except OSError:
        columns = rows = 0
    # A terminal that does not know its size would get no bar at all.
    width, height = min(columns or 80, 100) - 1, rows or 24
    with tqdm(total=total, unit=f" {unit}", leave=False, ncols=width, nrows=height, delay=delay) as bar:

        def advance(done: int) -> None:
            with lock:
                bar.update(done)

        yield advance

"""Stopping promptly, and without leaving partial output, on Ctrl-C or a batch system's request."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
import time
from typing import Any

from hmc._formats import outputs, staging

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PATIENCE = 1.0  # seconds that a command gets to unwind by itself

_handlers: dict[int, Any] = {}  # those that are put aside while a set takes its place
_held: list[int] = []


def _leave(number: int, frame: object) -> None:
    raise SystemExit(128 + number)


def _hold() -> None:
    """Once a set takes its place the job has succeeded, so clearing up is not interrupted."""
    for number in _STOP_SIGNALS:
        if callable(signal.getsignal(number)):
            _handlers.setdefault(number, signal.signal(number, lambda caught, _: _held.append(caught)))


def resume() -> None:
    """Before further work, such as a report, once a set has been written."""
    while _handlers:
        signal.signal(*_handlers.popitem())
    if _held:
        signal.raise_signal(_held.pop())


def _watch(pipe: int) -> None:
    """Python acts on a signal only between steps, and one step of a library can take minutes."""
    while True:
        number = os.read(pipe, 1)[0]
        if number in _STOP_SIGNALS:
            time.sleep(_PATIENCE)
            if not _handlers:
                staging.remove_open_stages()
                os._exit(128 + number)


def install() -> None:
    """For a command that has the process to itself."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _leave)
    outputs.before_publishing.append(_hold)
    pipe, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    with contextlib.suppress(RuntimeError):  # no thread may be started
        threading.Thread(target=_watch, args=[pipe], daemon=True).start()
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)

"""How many cores there are, and running Python calls that release the GIL on all of them."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import sys
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def allowed_cores() -> int:
    """The cores that the affinity mask and a container's CPU quota leave to this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as file:
            quota, period = map(int, file.read().split())
    except (OSError, ValueError):
        return cores
    return max(1, min(cores, -(-quota // period)))


@functools.cache
def cores_of(process: int) -> int:
    """Looked up once in each process, since a forked worker may be pinned differently."""
    return allowed_cores()


def _current_core() -> int | None:
    return ctypes.CDLL(None).sched_getcpu() if sys.platform == "linux" else None


def _leave(core: int | None) -> None:
    """Move this thread off its parent's core, where Linux may otherwise leave it for ten milliseconds."""
    if sys.platform == "linux" and core is not None:
        with contextlib.suppress(OSError):
            allowed = os.sched_getaffinity(0)
            os.sched_setaffinity(0, allowed - {core})
            os.sched_setaffinity(0, allowed)


def helper_thread(work: Callable[[], object], daemon: bool = False) -> threading.Thread:
    """A thread, not yet started, that works on another core than this one."""
    parent_core = _current_core()

    def help_out() -> None:
        _leave(parent_core)
        work()

    return threading.Thread(target=help_out, daemon=daemon)


def run_on_threads(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """The results in order. After a failure or Ctrl-C, running calls end and no more start."""
    results: dict[int, Result] = {}
    failures: dict[int, BaseException] = {}
    pending = enumerate(items)
    lock = threading.Lock()

    def work() -> None:
        while not failures:
            with lock:
                task = next(pending, None)
            if task is None:
                return
            try:
                results[task[0]] = function(task[1])
            except BaseException as failure:
                failures[task[0]] = failure

    helpers = [helper_thread(work) for _ in range(min(threads, len(items)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        work()
        for helper in helpers:
            helper.join()
    except BaseException as interruption:
        failures[-1] = interruption
        for helper in helpers:
            if helper.is_alive():
                helper.join()
    if failures:
        raise failures[min(failures)]
    return [results[index] for index in range(len(items))]

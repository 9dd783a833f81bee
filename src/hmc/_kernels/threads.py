"""How many cores there are, and running Python calls that release the GIL on all of them."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import resource
import sys
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_THREAD_BYTES = 80 * 2**20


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


@functools.cache
def affordable_threads(process: int) -> int:
    """Under a limit on the address space, those whose stacks and malloc arenas take at most a third of it."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return 4096 if limit == resource.RLIM_INFINITY else max(1, limit // (3 * _THREAD_BYTES))


def _current_core() -> int | None:
    return ctypes.CDLL(None).sched_getcpu() if sys.platform == "linux" else None


def _leave(core: int | None) -> None:
    """Move this thread off its parent's core, where Linux may otherwise leave it for ten milliseconds."""
    if sys.platform == "linux" and core is not None:
        with contextlib.suppress(OSError):
            allowed = os.sched_getaffinity(0)
            os.sched_setaffinity(0, allowed - {core})
            os.sched_setaffinity(0, allowed)


def helper_thread(work: Callable[[], object], daemon: bool = False) -> threading.Thread | None:
    """A running thread that works on another core than this one, or None if no more may be started."""
    parent_core = _current_core()

    def help_out() -> None:
        _leave(parent_core)
        work()

    thread = threading.Thread(target=help_out, daemon=daemon)
    try:
        thread.start()
    except (RuntimeError, MemoryError):
        return None
    return thread


def in_background(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start on some work, and return a function that waits for its result. That does it itself if need be."""
    results: list[Result] = []

    def attempt() -> None:
        with contextlib.suppress(Exception):  # it is raised again where the result is wanted
            results.append(work())

    def result() -> Result:
        if thread is not None:
            thread.join()
        if not results:
            results.append(work())
        return results[0]

    thread = helper_thread(attempt, daemon=True)
    return result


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

    helpers: list[threading.Thread] = []
    try:
        while len(helpers) < min(threads, len(items)) - 1 and (helper := helper_thread(work)):
            helpers.append(helper)
        work()
        for helper in helpers:
            helper.join()
    except BaseException as interruption:
        failures[-1] = interruption
        for helper in helpers:
            helper.join()
    if failures:
        raise failures[min(failures)]
    return [results[index] for index in range(len(items))]

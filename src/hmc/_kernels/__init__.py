"""The kernels, and the one place where their back end and thread count are chosen."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from hmc._choices import BACKENDS
from hmc._errors import UsageError, one_of, warn, whole_number

if TYPE_CHECKING:
    from hmc._kernels.interface import Kernels

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@functools.cache
def _compiled() -> Kernels | str:
    """The extension, or why it cannot be imported."""
    try:
        from hmc._kernels import _core
    except ImportError as error:
        return str(error)
    wanted = os.environ.get("HMC_ISA")
    if wanted:
        one_of("on this processor, HMC_ISA", wanted, _core.instruction_sets())
    return _core


@functools.cache
def _kernels_of(backend: str | None) -> Kernels:
    if backend != "numpy":
        core = _compiled()
        if not isinstance(core, str):
            return core
        if backend == "cython":
            raise UsageError(f"the compiled kernels cannot be imported ({core}); reinstall hmc or use --backend numpy")
        warn(f"the compiled kernels cannot be imported ({core}); using the much slower NumPy back end")
    from hmc._kernels import twin

    return twin


def allowed_cores() -> int:
    """The cores that the affinity mask and a container's CPU quota leave to this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as file:
            quota, period = map(int, file.read().split())
    except (OSError, ValueError):
        return cores
    return max(1, min(cores, -(-quota // period)))


class Engine(NamedTuple):
    """What the user asked for. Each process resolves it anew, so it can be sent to other machines."""

    backend: str | None = None
    wanted_threads: int | None = None

    def using(self, backend: str | None = None, threads: int | None = None) -> Engine:
        return Engine(
            self.backend if backend is None else one_of("backend", backend, BACKENDS),
            self.wanted_threads if threads is None else whole_number("threads", threads, 1, 4096),
        )

    @property
    def kernels(self) -> Kernels:
        backend = self.backend or os.environ.get("HMC_BACKEND") or None
        return _kernels_of(backend and one_of("HMC_BACKEND", backend, BACKENDS))

    @property
    def threads(self) -> int:
        setting = os.environ.get("HMC_NUM_THREADS")
        if self.wanted_threads or not setting:
            return self.wanted_threads or _cores_of(os.getpid())
        return whole_number("HMC_NUM_THREADS", int(setting) if setting.isdecimal() else setting, 1, 4096)

    def map(self, function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """Run the function on threads. After a failure or Ctrl-C, running calls end and no more start."""
        results: dict[int, _Result] = {}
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

        helpers = [threading.Thread(target=work) for _ in range(min(self.threads, len(items)) - 1)]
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


@functools.cache
def _cores_of(process: int) -> int:
    """Looked up once in each process, since a forked worker may be pinned differently."""
    return allowed_cores()

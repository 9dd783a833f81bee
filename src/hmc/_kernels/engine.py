"""The one place where the kernels' back end and thread count are chosen."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

from hmc._errors import UsageError, one_of, warn, whole_number
from hmc._kernels.threads import Item, Result, affordable_threads, cores_of, run_on_threads
from hmc._option_values import BACKENDS
from hmc._progress import progress

if TYPE_CHECKING:
    from hmc._kernels.arrays import Array
    from hmc._kernels.interface import Kernels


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
        count = self.wanted_threads
        if not count and setting:
            count = whole_number("HMC_NUM_THREADS", int(setting) if setting.isdecimal() else setting, 1, 4096)
        return min(count or cores_of(os.getpid()), affordable_threads(os.getpid()))

    def product(self, left: Array, right: Array) -> Array:
        """left·right, with the same bits for any number of threads."""
        import numpy as np  # not at the top, since files are read ahead while NumPy is being imported

        out = np.zeros((len(left), right.shape[1]))
        self.kernels.add_product(np.ascontiguousarray(left), np.ascontiguousarray(right), out, self.threads)
        return out

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The results in order, from all threads, with a bar if they take long."""
        with progress(len(items), unit="parts") as advance:

            def counted(item: Item) -> Result:
                result = function(item)
                advance(1)
                return result

            return run_on_threads(counted, items, self.threads)


@functools.cache
def _in_front_of(base: type, kind: type) -> type:
    return type(kind.__name__, (base, kind), {"__module__": kind.__module__, "__doc__": kind.__doc__})


def with_compiled_calls(kind: type[Item], base: str, engine: Engine) -> Item:
    """A new instance of a class of members. If the kernels have this base, its methods replace those of the class."""
    compiled, plain = getattr(engine.kernels, base, None), cast(type, kind)
    return object.__new__(kind) if compiled is None else compiled.__new__(_in_front_of(compiled, plain))

"""Small tools that every layer above the kernels uses."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import numpy as np

from hmc._errors import UsageError
from hmc._kernels.arrays import Array

_Value = TypeVar("_Value")


class lazy(Generic[_Value]):
    """A cached property with no lock.

    Before Python 3.12 the standard one has a lock for all instances, on which a set that reads
    another set from worker threads would wait for ever.
    """

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self.compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        return instance.__dict__.setdefault(self.compute.__name__, self.compute(instance))


def as_array(name: str, values: object) -> Array:
    """Finite doubles in C order, copied only if need be."""
    try:
        array = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} must be an array of numbers: {error}") from None
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        index = tuple(np.argwhere(~np.isfinite(array))[0].tolist()) if array.ndim else ()
        raise UsageError(f"{name} must be finite, but holds {array[index]}{f' at index {index}' if index else ''}")
    return array


def member_table(name: str, values: object, members: int) -> tuple[Array, tuple[int, ...]]:
    """Values with one row for each member as (members, columns), and the shape of a row."""
    array = as_array(name, values)
    if array.shape[:1] != (members,):
        raise UsageError(f"{name} needs a first axis of {members}, one for each member, but has shape {array.shape}")
    return array.reshape(members, array.size // members), array.shape[1:]


def output_array(out: Array | None, shape: tuple[int, ...]) -> Array:
    if out is None:
        return np.empty(shape)
    if not (isinstance(out, np.ndarray) and out.dtype == np.float64 and out.shape == shape and out.flags.carray):
        raise UsageError(f"out must be a writeable C-contiguous float64 array of shape {shape}")
    return out


@contextlib.contextmanager
def progress(total: int, quiet: bool) -> Iterator[Callable[[int], object]]:
    """A function that counts finished members, from any thread. It draws a bar on a terminal."""
    if quiet or sys.stderr is None or not sys.stderr.isatty():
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
    with tqdm(total=total, unit=" members", leave=False, ncols=min(columns or 80, 100) - 1, nrows=rows or 24) as bar:

        def advance(done: int) -> None:
            with lock:
                bar.update(done)

        yield advance

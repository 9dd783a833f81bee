"""Running a user's function on every member, here or on an executor."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, as_completed
from typing import Protocol, TypeVar

from hmc._progress import progress

_Result = TypeVar("_Result")
_Member = TypeVar("_Member", covariant=True)
_MOST_TASKS = 1024


class _Set(Protocol[_Member]):
    def __len__(self) -> int: ...
    def __getitem__(self, index: int) -> _Member: ...


def _run(pdf: _Set[_Member], function: Callable[[_Member], _Result], members: range) -> list[_Result]:
    return [function(pdf[index]) for index in members]


def map_members(pdf: _Set[_Member], function: Callable[[_Member], _Result], executor: Executor | None) -> list[_Result]:
    """The results in order. Each task gets the set and a range of its members."""
    step = -(-len(pdf) // _MOST_TASKS)
    tasks = [range(len(pdf))[start : start + step] for start in range(0, len(pdf), step)]
    with progress(len(pdf), 0) as advance:
        if executor is None:
            results = []
            for task in tasks:
                results += _run(pdf, function, task)
                advance(len(task))
            return results
        futures = [executor.submit(_run, pdf, function, task) for task in tasks]
        try:
            for future in as_completed(futures):
                advance(len(future.result()))
        except BaseException:
            for future in futures:
                future.cancel()
            raise
        return [result for future in futures for result in future.result()]

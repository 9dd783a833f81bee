"""Attributes that are computed on first use."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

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


class Recent(Generic[_Value]):
    """The latest few results by key, for loops that ask each member the same. It pickles as an empty one."""

    def __init__(self) -> None:
        self._known: dict[Hashable, _Value] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Recent, ()

    def get(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        if (found := self._known.get(key)) is None:
            if len(self._known) >= 64:
                self._known.clear()
            found = self._known[key] = compute()
        return found

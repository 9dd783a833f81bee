"""Attributes that are computed on first use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

_Value = TypeVar("_Value")
_Method = TypeVar("_Method", bound=Callable[..., Any])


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


def shortcut(target: str) -> Callable[[_Method], _Method]:
    """Make a method stand for the one of the same name on a lazy attribute.

    An instance then keeps that bound method, so a call in a loop runs no Python on its way to compiled code.
    The decorated function supplies the signature and the docstring, and serves calls through the class.
    """

    class Shortcut:
        def __init__(self, function: Callable[..., Any]) -> None:
            self.function = function

        def __get__(self, instance: object, owner: type | None = None) -> Any:
            if instance is None:
                return self.function
            name = self.function.__name__
            return instance.__dict__.setdefault(name, getattr(getattr(instance, target), name))

    return cast(Callable[[_Method], _Method], Shortcut)

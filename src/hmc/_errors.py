"""What hmc raises and warns with."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Collection
from numbers import Integral, Real


class HmcError(Exception):
    """The base of every error that a mistake in the input or the arguments causes."""


class InputError(HmcError):
    """A file is missing, malformed or ambiguous."""


class OutputError(HmcError):
    """A result cannot be written. Whatever was there before is unchanged."""


class UsageError(HmcError, ValueError):
    """An argument does not fit the call or the set."""


class HmcWarning(UserWarning):
    """The result stands, but rests on something that you should know."""


def at(file: object, line: int | None = None) -> str:
    """A place in a file, as compilers and editors spell it."""
    return f"{file}:{line}" if line else f"{file}"


def option(name: str, value: str = "") -> str:
    """How to give an option, on the command line and in Python."""
    flag = {"roles": "role", "units": "unit", "cuts": "cut"}.get(name, name)  # these take one entry at a time
    return f"--{flag.replace('_', '-')}{' ' + value if value else ''} ({name}= in Python)"


def warn(message: str) -> None:
    """Warn, from the innermost caller that is outside hmc."""
    package, frame, level = os.path.dirname(__file__) + os.sep, sys._getframe(), 1  # noqa: SLF001
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HmcWarning, stacklevel=level)


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """An integer, or a float such as 1e3 that is exactly one."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise UsageError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)


def positive_number(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < float("inf"):
        raise UsageError(f"{name} must be a positive number, not {value!r}")
    return float(value)

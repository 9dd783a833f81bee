"""Users' arguments as checked arrays."""

from __future__ import annotations

import re
import sys
from typing import Any

import numpy as np

from hmc._errors import UsageError, positive_number
from hmc._kernels.arrays import Array


def _holds_masked(values: Any, masked: Any) -> bool:
    rows = values if isinstance(values, list | tuple) and values and isinstance(values[0], np.ndarray) else [values]
    return any(isinstance(row, masked.MaskedArray) and masked.is_masked(row) for row in rows)


def as_array(name: str, values: Any, finite: bool = True) -> Array:
    """Doubles in C order, copied only if need be. Unless they must be `finite`, masked ones become NaN."""
    # NumPy imports its masked arrays on first use, so where that has not happened this cannot be one.
    masked = sys.modules.get("numpy.ma")
    try:
        if masked is not None and hasattr(masked, "is_masked") and _holds_masked(values, masked):
            if finite:
                raise ValueError("some are masked; leave them out or fill them in")
            values = masked.array(values, dtype=np.float64).filled(np.nan)
        array = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} must be an array of numbers: {error}") from None
    if finite and array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        index = tuple(np.argwhere(~np.isfinite(array))[0].tolist()) if array.ndim else ()
        raise UsageError(f"{name} must be finite, but holds {array[index]}{f' at index {index}' if index else ''}")
    return array


def member_table(name: str, values: object, members: int, finite: bool = True) -> tuple[Array, tuple[int, ...]]:
    """Values with one row for each member as (members, columns), and the shape of a row."""
    array = as_array(name, values, finite)
    if array.shape[:1] != (members,):
        raise UsageError(f"{name} needs a first axis of {members}, one for each member, but has shape {array.shape}")
    return array.reshape(members, array.size // members), array.shape[1:]


def output_array(out: Array | None, shape: tuple[int, ...]) -> Array:
    """The user's array for a result, or a new one."""
    if out is None:
        return np.empty(shape)
    if not (isinstance(out, np.ndarray) and out.dtype == np.float64 and out.shape == shape and out.flags.carray):
        raise UsageError(f"out must be a writeable C-contiguous float64 array of shape {shape}")
    return out


def checked_tolerance(tolerance: object) -> float:
    """Past these bounds, χ²/T² or its powers leave the range of floating-point numbers."""
    if not 1e-30 <= (value := positive_number("tolerance", tolerance)) <= 1e30:
        raise UsageError(f"tolerance must be from 1e-30 to 1e30, not {value:g}; usual ones are from 1 to 10")
    return value


def number_range(name: str, value: object) -> range:
    """From a range, a number, or text such as "49-106", which includes both ends."""
    if isinstance(value, range) and value and value.step == 1:
        return value
    ends = re.fullmatch(r"\s*([0-9]{1,10})\s*(?:(?:-|–|\.\.|to)\s*([0-9]{1,10})\s*)?", str(value))
    if ends is None or int(ends[2] or ends[1]) < int(ends[1]):
        raise UsageError(f"{name} must be a range such as 49-106, not {value!r}")
    return range(int(ends[1]), 1 + int(ends[2] or ends[1]))

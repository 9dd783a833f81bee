"""Rows of numbers from text."""

from __future__ import annotations

import io

import numpy as np

from hmc._kernels.arrays import Array
from hmc._kernels.spelling import BAD_NUMBER, BAD_ROW, EXTRA_ROW, PARSED, read_numbers


def _parse_tidy(block: bytes, out: Array) -> bool:
    """Let NumPy read a block that has nothing unusual in it."""
    if block.translate(None, b"0123456789eE+-. \n") or not block.strip():
        return False
    try:
        values = np.loadtxt(io.BytesIO(block), ndmin=2)
    except ValueError:
        return False
    if values.shape != out.shape or not np.isfinite(values).all():
        return False
    out[:] = values
    return True


def parse_rows(text: bytes, start: int, out: Array | memoryview) -> tuple[int, int, int]:
    """Fill the rows of `out` from the lines between `start` and the next ``---``.

    Returns the rows that were read, an offset and the outcome. The offset is that of the ``---`` or
    of the end, or after a fault that of the line which has it.
    """
    out = np.asarray(out)
    stop = text.find(b"\n---", start) + 1 or len(text)
    if _parse_tidy(text[start:stop], out):
        return len(out), stop, PARSED
    rows, per_line = 0, out.shape[1]
    while start < len(text):
        end = text.find(b"\n", start) + 1 or len(text) + 1
        line = text[start : end - 1]
        content = line.lstrip(b" \t\r")
        if content.startswith(b"---"):
            return rows, start + len(line) - len(content), PARSED
        try:
            numbers = read_numbers(content, per_line if rows < len(out) else 0)
        except ValueError:
            return rows, start, BAD_NUMBER
        if numbers:
            if rows == len(out) or len(numbers) != per_line:
                return rows, start, EXTRA_ROW if rows == len(out) else BAD_ROW
            out[rows] = numbers
            rows += 1
        start = end
    return rows, len(text), PARSED

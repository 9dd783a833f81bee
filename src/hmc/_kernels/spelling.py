"""How numbers may be spelt in a line of text. ``number.hpp`` accepts exactly the same."""

from __future__ import annotations

import math
import re

PARSED, BAD_NUMBER, BAD_ROW, EXTRA_ROW = range(4)
"""The outcomes of `parse_rows`."""

_LONGEST = 1100
_MANTISSA = re.compile(rb"[+-]?(\d*)(\.\d*)?")
_EXPONENT = re.compile(rb"[eEdD]([+-]?)(\d*)")
_BARE_EXPONENT = re.compile(rb"([+-])(\d{3})(?![\d.])")  # Fortran drops the letter to fit three digits
_BLANKS = re.compile(rb"[ \t\r]*")
_WORD = re.compile(rb"[^ \t\r]{1,40}")


def _read_number(line: bytes, start: int) -> tuple[float, int] | None:
    mantissa = _MANTISSA.match(line, start)
    assert mantissa is not None
    whole, fraction, end = mantissa[1], mantissa[2] or b"", mantissa.end()
    if not (whole or fraction[1:]) or len(whole + fraction) > _LONGEST:
        return None
    exponent = _EXPONENT.match(line, end) or (_BARE_EXPONENT.match(line, end) if fraction else None)
    if exponent is None:
        # Only an exponent shows where a number stops if another follows with no blank or sign.
        return None if line[end : end + 1] == b"." else (float(mantissa[0]), end)
    sign, digits, end = exponent[1], exponent[2], exponent.end()
    if whole and len(digits) >= 3 and line[end : end + 1] == b".":  # in 1.0e+002.0e+00 the last digit starts the next
        digits, end = digits[:-1], end - 1
    return (float(mantissa[0] + b"e" + sign + digits), end) if digits else None


def read_numbers(line: bytes, most: int = 1 << 62) -> list[float]:
    """The numbers before any ``#``, stopping one past `most`. A ValueError holds the word that is not one."""
    numbers: list[float] = []
    position = 0
    while len(numbers) <= most:
        position = _BLANKS.match(line, position).end()  # type: ignore[union-attr]
        if line[position : position + 1] in (b"", b"#"):
            break
        found = _read_number(line, position)
        if found is None or not math.isfinite(found[0]):
            start = max(position - 20, *(line.rfind(blank, 0, position) + 1 for blank in (b" ", b"\t", b"\r")))
            raise ValueError(_WORD.match(line, start)[0].decode("utf-8", "replace"))  # type: ignore[index]
        numbers.append(found[0])
        position = found[1]
    return numbers

"""A quick look at the numbers of a member file."""

from __future__ import annotations

import re

_odd = re.compile(rb"[^0-9.eE+\- \n]|[0-9.][+-]|[eE][+-]...\.", re.DOTALL).search


def plain_lines(text: bytes, start: int) -> int:
    """The line ends from `start` on, or −1 unless all there is spelt plainly.

    That allows digits, points, blanks, e, E and signs. A sign may not follow a digit or a point, and no point
    may lie four places after an exponent's sign.
    """
    return -1 if _odd(text, start) else text.count(b"\n", start)

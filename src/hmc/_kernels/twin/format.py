"""Rows of numbers as text."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from hmc._kernels.arrays import Array, Features, Flags, TermTable
from hmc._kernels.twin.displace import displace


@functools.cache
def _tables() -> tuple[Array, Flags]:
    """The powers of ten that bring exponents −100..100 to nine digits, and the text of 0000..9999."""
    powers = np.array([float(f"1e{8 - exponent}") for exponent in range(-100, 101)])
    return powers, np.frombuffer(b"".join(b"%04d" % n for n in range(10000)), np.uint8).reshape(-1, 4)


def _exact(value: float) -> bytes:
    return (b"%.8e" % value).rjust(15)


def format_rows(values: Array) -> bytes:
    """One line for each row, each number as ``%15.8e``.

    Raises FloatingPointError if a value is not finite.
    """
    if not np.isfinite(values).all():
        raise FloatingPointError("a value is not finite")
    powers, fours = _tables()
    flat = values.ravel()
    size = np.where(flat == 0, 1.0, np.clip(abs(flat), 1e-100, 1e100))
    exponent = np.floor(np.log10(size)).astype(np.int64)
    scaled = size * powers[exponent + 100]
    nearest = np.rint(scaled)
    unsure = (abs(scaled - nearest) > 0.499999) | (scaled < 1e8) | (nearest >= 1e9) | (abs(exponent) > 99)
    lead, decimals = np.divmod(np.where(flat == 0, 0, nearest).astype(np.int64), 10**8)

    cells = np.tile(np.frombuffer(b" 0.00000000e+00 ", np.uint8), (flat.size, 1))
    cells[np.signbit(flat), 0] = ord("-")
    cells[:, 1] = lead + ord("0")
    cells[:, 3:7], cells[:, 7:11] = fours[decimals // 10**4], fours[decimals % 10**4]
    cells[exponent < 0, 12] = ord("-")
    cells[:, 13:15] = fours[abs(exponent), 2:]
    cells[values.shape[1] - 1 :: values.shape[1], 15] = ord("\n")

    text, pieces, start = cells.tobytes(), [], 0
    for index in np.flatnonzero(unsure).tolist():
        pieces += [text[start : 16 * index], _exact(flat[index])]
        start = 16 * index + 15
    return b"".join([*pieces, text[start:]])


def write_replicas(
    features: Features,
    term_table: TermTable,
    order: Sequence[int],
    sections: Sequence[tuple[int, bytes]],
    paths: Sequence[str],
    heads: Sequence[bytes],
) -> None:
    """Create one file for each row of the features.

    It holds the row's head and then, for each section, the lines up to that one and its text.
    Number i of a line is its value order[i]; the term table has max(order) + 1 columns for each line.
    """
    for first in range(0, len(paths), 16):
        chunk = features.rows(slice(first, first + 16))
        block = np.empty((len(chunk.draws), term_table.columns))
        displace(chunk, term_table, block, 1)
        for index, values in enumerate(block, first):
            with open(paths[index], "xb") as file:
                file.write(heads[index])
                begin, lines = 0, values.reshape(-1, max(order) + 1)[:, order]
                for end, text in sections:
                    file.write(format_rows(lines[begin:end]) + text)
                    begin = end

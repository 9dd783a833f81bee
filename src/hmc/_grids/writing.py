"""A grid as an ``lhagrid1`` file: the text around its numbers."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hmc._formats.metadata import format_metadata
from hmc._grids.layout import Grid, Layout

if TYPE_CHECKING:
    from hmc._kernels.interface import Kernels

CELL = 16
"""The bytes that a value takes, bar a few with three-digit exponents."""

SEPARATOR = b"---\n"


def _knot(value: float) -> str:
    """Nine digits like the values, or as many as give the knot back exactly."""
    short = f"{value:.8e}"
    return short if float(short) == value else f"{value:.16e}"


@functools.lru_cache(8)
def _headings(key: tuple[Any, ...]) -> list[bytes]:
    flavors = " ".join(map(str, key[0]))
    lines = [[" ".join(map(_knot, memoryview(knots).cast("d"))) for knots in sub] for sub in key[1:]]
    return [SEPARATOR + f"{x}\n{q}\n{flavors}\n".encode() for x, q in lines]


def head(layout: Layout, entries: Mapping[str, Any]) -> bytes:
    """All that comes before the first value."""
    return format_metadata(entries) + _headings(layout.key)[0]


def sections(layout: Layout) -> list[tuple[int, bytes]]:
    """For each subgrid, the row after its last and the text that follows there."""
    texts = [*_headings(layout.key)[1:], SEPARATOR]
    return list(zip(layout.ends, texts, strict=True))


def file_size(layout: Layout) -> int:
    """About the bytes of one member, rounded up to whole disk blocks."""
    return (layout.size * CELL + sum(map(len, _headings(layout.key)))) // 4096 * 4096 + 4096


def write_member(path: str, grid: Grid, opening: bytes, kernels: Kernels) -> None:
    """Create a member's file, which starts with its `head`."""
    with open(path, "xb") as file:
        file.write(opening)
        for (_, rows), (_, text) in zip(grid.layout.spans(), sections(grid.layout), strict=True):
            file.write(kernels.format_rows(grid.values[rows]))
            file.write(text)

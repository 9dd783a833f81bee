"""Laying out text."""

from __future__ import annotations

from collections.abc import Sequence


def table_text(cells: Sequence[Sequence[str]]) -> str:
    """Rows of cells, in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)

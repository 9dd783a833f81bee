"""Laying out text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


def table_text(cells: Sequence[Sequence[str]]) -> str:
    """Rows of cells, in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


class Printed:
    """A result whose ``repr`` is a table. IPython would show one that is also a list or a tuple as such."""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

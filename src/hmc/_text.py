"""Laying out text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any


def table_text(cells: Sequence[Sequence[str]]) -> str:
    """Rows of cells, in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def facts_text(facts: Mapping[str, object]) -> str:
    """A line for each heading and its fact."""
    width = max(map(len, facts))
    return "\n".join(f"{name:<{width}}  {value}" for name, value in facts.items())


def show_in_notebook(result: object, printer: Any, cycle: bool) -> None:
    """IPython's ``_repr_pretty_``, for a result whose ``str`` is a table. Without it, lists and tuples show as such."""
    printer.text(str(result))


class Printed:
    """A result that a notebook shows as ``print`` does."""

    _repr_pretty_ = show_in_notebook

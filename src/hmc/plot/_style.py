"""What all the plots share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from hmc._errors import UsageError
from hmc._extras import require_matplotlib
from hmc._interface.load import as_set
from hmc._interface.pdfset import PDFSet
from hmc._workflows.reweight import Weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STYLES: list[dict[str, Any]] = [
    {"color": "#007a55", "linestyle": "-"},
    {"color": "#d55e00", "linestyle": (0, (2.5, 1.5))},
    {"color": "#003f88", "linestyle": (0, (8, 2.5))},
    {"color": "#9a3f8c", "linestyle": (0, (6, 1.5, 1, 1.5))},
    {"color": "#000000", "linestyle": (0, (1, 1.5))},
]


def axes_for(ax: Axes | None) -> Axes:
    """The user's axes, or new ones."""
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def entries_of(sets: Any, labels: Sequence[str] | None) -> list[tuple[PDFSet, Weights | None, str]]:
    """Each set with its weights, if any, and its label."""
    items = sets if isinstance(sets, Iterable) and not isinstance(sets, str | PDFSet) else [sets]
    pairs = [(item.pdf, item) if isinstance(item, Weights) else (as_set(item), None) for item in items]
    names = labels or [pdf.name + (", reweighted" if weights else "") for pdf, weights in pairs]
    if not pairs or len(names) != len(pairs):
        raise UsageError("give one or more sets, and as many labels if any")
    return [(pdf, weights, name) for (pdf, weights), name in zip(pairs, names, strict=True)]


def level_text(cl: float | None, symmetric: bool) -> str:
    """The confidence level, for a title."""
    return ("1σ" if cl is None else f"{cl:g}%") + (", symmetric" if symmetric else "")


def as_text(name: str) -> str:
    """A name from a file, in the form that matplotlib shows as it stands."""
    return ("\u200b" if name.startswith("_") else "") + name.replace("$", r"\$")

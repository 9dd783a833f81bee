"""What all the plots share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from hmc._errors import UsageError
from hmc._extras import require_matplotlib
from hmc._interface.load import as_set, distinct_names
from hmc._interface.pdfset import PDFSet, ensemble_of
from hmc._workflows.reweight import Weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STYLES: list[dict[str, Any]] = [
    {"color": "#007a55", "linestyle": "-"},
    {"color": "#d55e00", "linestyle": (0, (2.5, 1.5))},
    {"color": "#003f88", "linestyle": (0, (8, 2.5))},
    {"color": "#9a3f8c", "linestyle": (0, (6, 1.5, 1, 1.5))},
    {"color": "#000000", "linestyle": (0, (1, 1.5))},
    {"color": "#8c6d00", "linestyle": (0, (5, 1, 1, 1, 1, 1))},
    {"color": "#1f9bcf", "linestyle": (0, (4, 4))},
    {"color": "#c2185b", "linestyle": (0, (10, 1.5, 3, 1.5))},
]


def style_of(number: int) -> dict[str, Any]:
    """Beyond the list, colours and dashes come in new pairs."""
    dashes = STYLES[(number + number // len(STYLES)) % len(STYLES)]["linestyle"]
    return {"color": STYLES[number % len(STYLES)]["color"], "linestyle": dashes}


def add_legend(ax: Axes, **look: Any) -> None:
    """Below the axes, where it covers no curve."""
    from matplotlib.transforms import offset_copy

    labels = ax.get_legend_handles_labels()[1]
    columns = max(1, min(len(labels), 60 // (10 + max(map(len, labels)))))
    below = offset_copy(ax.transAxes, ax.get_figure(), y=-32, units="points")  # type: ignore[arg-type]
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    ax.legend(**place, ncols=columns, frameon=False, fontsize="small", handlelength=3.5, **look)


def axes_for(ax: Axes | None) -> Axes:
    """The user's axes, or new ones."""
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def entries_of(sets: Any, labels: Sequence[str] | None) -> list[tuple[PDFSet, Weights | None, str]]:
    """Each set with its weights, if any, and its label as matplotlib takes it."""
    items = sets if isinstance(sets, Iterable) and not isinstance(sets, str | PDFSet) else [sets]
    pairs = [(item.pdf, item) if isinstance(item, Weights) else (as_set(item), None) for item in items]
    if not pairs or len(labels or pairs) != len(pairs):
        raise UsageError("give one or more sets, and as many labels if any")
    distinct = list(dict.fromkeys(ensemble_of(pdf) for pdf, _ in pairs))
    own = dict(zip(distinct, distinct_names(distinct), strict=True))
    plain = [as_text(own[ensemble_of(pdf)]) + (", reweighted" if weights else "") for pdf, weights in pairs]
    names = plain if not labels else [as_label(label) for label in labels]
    return [(pdf, weights, name) for (pdf, weights), name in zip(pairs, names, strict=True)]


def level_text(cl: float | None, symmetric: bool) -> str:
    """The confidence level, for a title."""
    return ("1σ" if cl is None else f"{cl:g}%") + (", symmetric" if symmetric else "")


def as_text(name: str) -> str:
    """A name from a file, in the form that matplotlib shows as it stands."""
    return ("\u200b" if name.startswith("_") else "") + name.replace("$", r"\$")


def as_label(label: str) -> str:
    """A user's own label, which may hold mathematics between dollar signs."""
    from matplotlib.cbook import is_math_text
    from matplotlib.mathtext import MathTextParser

    try:
        if is_math_text(label):
            MathTextParser("path").parse(label)
    except ValueError as error:
        cause = str(error).strip().splitlines()[-1]
        raise UsageError(f"the label {label!r} is not valid mathematics ({cause}); write a plain $ as \\$") from None
    return "\u200b" * label.startswith("_") + label

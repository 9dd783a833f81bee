"""Figures of several panels, and the options for their frames."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from hmc._cli import common
from hmc._cli.figures import new_figure
from hmc._errors import UsageError
from hmc._progress import tracked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hmc._interface.pdfset import PDFSet
    from hmc._kernels.arrays import Array


class Frame(NamedTuple):
    """The options for what a picture shows of its curves."""

    labels: Sequence[str] = ()
    y_range: tuple[float, float] | None = None
    y_label: str | None = None
    title: str | None = None


def framed(command: common.Command) -> common.Command:
    """Add those options, and pass them on as `frame`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        return command(frame=Frame(*(arguments.pop(name) for name in Frame._fields)), **arguments)

    return common.stacked(
        click.option(
            "--label", "labels", multiple=True, metavar="TEXT", help="One for each set; $...$ is mathematics."
        ),
        click.option("--y-range", nargs=2, type=float, metavar="LOW HIGH", help="[default: all that is drawn]"),
        click.option("--y-label", metavar="TEXT", help="Replace the vertical axis' label."),
        click.option("--title", metavar="TEXT", help="A heading above all panels."),
    )(wrapper)


def spanning(flag: str, limits: tuple[float, float] | None, count: int) -> Array | None:
    import numpy as np

    if limits is not None and not 0 < limits[0] < limits[1] < np.inf:
        raise UsageError(f"{flag} needs a lower and a higher limit, both positive")
    return None if limits is None else np.geomspace(*limits, count)


def panels(
    draw: Callable[..., Any], sets: Sequence[PDFSet], subjects: Sequence[object], frame: Frame, **options: Any
) -> Figure:
    """One panel for each flavour or channel, and one legend below them."""
    columns = min(len(subjects), 2 if len(subjects) < 7 else 3)
    rows = -(-len(subjects) // columns)
    figure = new_figure(5.2 * columns, 3.5 * rows + 0.3 + 0.1 * len(sets) / columns)
    from hmc.plot._style import as_label

    if frame.y_range is not None and not -math.inf < frame.y_range[0] < frame.y_range[1] < math.inf:
        raise UsageError("--y-range needs a lower and a higher limit")
    for number, subject in enumerate(tracked(subjects, "panels"), 1):
        ax = draw(sets, subject, ax=figure.add_subplot(rows, columns, number), labels=frame.labels, **options)
        ax.get_legend().remove()
        ax.set(ylim=frame.y_range, ylabel=ax.get_ylabel() if frame.y_label is None else as_label(frame.y_label))
    handles, labels = ax.get_legend_handles_labels()
    most = max(1, 62 * columns // (10 + max(map(len, labels))))
    across = -(-len(labels) // -(-len(labels) // most))  # as few as give the same number of lines
    figure.legend(
        handles, labels, loc="outside lower center", ncols=across, frameon=False, handlelength=3.5, markerscale=2
    )
    if frame.title:
        figure.suptitle(as_label(frame.title))
    return figure

"""The report on what new data did to a set."""

from __future__ import annotations

import functools
import io
import os
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hmc._errors import UsageError, positive_number
from hmc._extras import require_matplotlib
from hmc._formats.outputs import OutputFile
from hmc._grids.flavors import flavor_id
from hmc._interface.pdfset import PDFSet
from hmc._kernels.arrays import Array
from hmc._progress import progress, quietable
from hmc._statistics.uncertainty import Uncertainty
from hmc._workflows.impact import Impact
from hmc._workflows.reweight import Weights
from hmc._workflows.update.update import Update
from hmc.plot._binned import draw_data
from hmc.plot._curves import draw_curves
from hmc.plot._pdfs import mass_values, symbol, x_values
from hmc.plot._style import STYLES, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FLAVORS = ("g", "u", "d", "ubar", "dbar", "s")
_CHANNELS = {"gg": "$gg$", "qg": "$qg$", "qqbar": r"$q\bar{q}$"}
_ROOT_S = 13000.0


def _page(title: str, height: float = 8.3) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure((11.7, height), layout="constrained")
    figure.suptitle(title)
    return figure


def _runs(count: int, size: int) -> list[range]:
    return [range(start, min(count, start + size)) for start in range(0, count, size)]


class _Report:
    def __init__(self, impact: Impact, q: float) -> None:
        self.impact, self.q, pdf = impact, q, impact.before.pdf
        self.x, self.experiments = x_values(None, [pdf], 80), impact.likelihood.data.experiments
        self.pids = [pid for pid in map(flavor_id, _FLAVORS) if pid in pdf.flavors] or list(pdf.flavors[:6])
        self.old = {pid: pdf.xfxQ(pid, self.x, q) for pid in self.pids}

    def _by_flavor(self, ax: Axes, curve: Callable[[Array], Array], title: str, label: str) -> None:
        for (pid, values), style in zip(self.old.items(), STYLES, strict=False):
            ax.plot(self.x, curve(values), label=f"${symbol(pid)}$", **style)
        ax.axhline(0, color="grey", linewidth=0.6)
        ax.set(xscale="log", xlim=self.x[[0, -1]], xlabel="$x$", ylabel=label)
        ax.set_title(title, size="medium")

    def _flavor_legend(self, figure: Figure, ax: Axes) -> None:
        figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=6, handlelength=3.5)

    def summary(self) -> Figure:
        lines = [part for line in self.impact.text.split("\n") for part in textwrap.wrap(line, 120)]
        heights = 0.19 * len(lines) + 0.2, 1 + 0.5 * len(self.experiments)
        figure = _page("What the data did", 0.6 + sum(heights))
        words, bars = figure.subfigures(2, 1, squeeze=False, height_ratios=heights).flat
        words.text(0.03, 1, as_text("\n".join(lines)), family="monospace", va="top")
        ax, places = bars.subplots(), np.arange(len(self.experiments))
        points = np.array([len(one.values) for one in self.experiments])
        for row, name in enumerate(("before", "after")):
            look = {"color": STYLES[row]["color"], "hatch": "//" * row, "edgecolor": "white"}
            drawn = ax.barh(places + 0.4 * row - 0.2, self.impact.chi2[row, 1:] / points, 0.38, label=name, **look)
            ax.bar_label(drawn, fmt="%.2f", padding=3, size="small")
        ax.axvline(1, color="black", linewidth=0.8)
        ax.set_yticks(places, [as_text(one.name) for one in self.experiments])
        ax.set(xlabel="χ²/N", ylim=(len(places) - 0.5, -0.5))
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        return figure

    def data(self) -> Iterator[Figure]:
        impact = self.impact
        bands = {name: one.band(one.predictions) for name, one in (("before", impact.before), ("after", impact.after))}
        for run in _runs(len(self.experiments), 3):
            figure = _page("Data and predictions, 1σ; the data are shifted to the new ones", 1.2 + 2.6 * len(run))
            for number, row in zip(run, figure.subplots(len(run), 2, squeeze=False), strict=True):
                span, experiment = impact.likelihood.data.spans[number], self.experiments[number]
                own = [(name, Uncertainty(*(part[span] for part in band))) for name, band in bands.items()]
                for ratio, ax in enumerate(row):
                    draw_data(ax, experiment, impact.likelihood.own_covariances[number], own, bool(ratio), 1)
                before, after = impact.chi2[:, 1 + number]
                row[0].set_title(as_text(experiment.name), size="medium")
                row[1].set_title(f"χ² from {before:.1f} to {after:.1f}, N = {len(experiment.values)}", size="medium")
            figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, handlelength=3.5)
            yield figure

    def _changes(
        self, title: str, at: Array, label: str, panels: Sequence[tuple[str, Callable[[PDFSet], Array]]]
    ) -> Figure:
        """For each observable its two bands, and below them the ratio of the errors."""
        rows = _runs(len(panels), 3)
        figure = _page(title, 0.9 + 3.7 * len(rows))
        places = figure.add_gridspec(2 * len(rows), 3, height_ratios=[2.4, 1] * len(rows))
        for number, (name, values_of) in enumerate(panels):
            old, new = (one.band(values_of(one.pdf)) for one in (self.impact.before, self.impact.after))
            top = figure.add_subplot(places[2 * (number // 3), number % 3])
            draw_curves(top, at, [("before", old), ("after", new)], False, "ratio", True)
            top.tick_params(labelbottom=False)
            top.set_title(name)
            low = figure.add_subplot(places[2 * (number // 3) + 1, number % 3], sharex=top)
            ratio = new.errsymm / np.where(old.errsymm > 0, old.errsymm, np.nan)
            low.plot(at, ratio, color=STYLES[1]["color"])
            low.axhline(1, color="grey", linewidth=0.6)
            finite = np.append(ratio[np.isfinite(ratio)], [0.9, 1.02])
            low.set(xlabel=label, ylabel="error ratio", ylim=(finite.min() - 0.03, min(2, finite.max() + 0.03)))
        figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=2, handlelength=3.5)
        return figure

    def pdfs(self) -> Figure:
        panels = [(f"${symbol(pid)}$", lambda pdf, pid=pid: pdf.xfxQ(pid, self.x, self.q)) for pid in self.pids]
        return self._changes(f"PDFs at $Q$ = {self.q:g} GeV, 1σ", self.x, "$x$", panels)

    def luminosities(self) -> Figure:
        masses = mass_values([self.impact.before.pdf], _ROOT_S, 18)
        panels = [
            (name, lambda pdf, channel=channel: pdf.luminosity(channel, masses, _ROOT_S, 5.0))
            for channel, name in _CHANNELS.items()
        ]
        title = rf"Luminosities at $\sqrt{{s}}$ = {_ROOT_S / 1000:g} TeV, $|y|$ < 5, 1σ"
        return self._changes(title, masses, "$M$ [GeV]", panels)

    def directions(self) -> Figure:
        ratios, units = self.impact.directions(12)
        figure = _page("The directions that the data constrain most, and the PDFs that move with them")
        ax = figure.add_subplot(2, 2, 1)
        ax.bar_label(ax.bar(1 + np.arange(len(ratios)), ratios, color=STYLES[0]["color"]), fmt="%.2f", size="small")
        ax.axhline(1, color="grey", linewidth=0.6)
        ax.set(xticks=1 + np.arange(len(ratios)), xlabel="principal component of the pulls", ylabel="error ratio")
        for number, unit in enumerate(units.T[:3]):
            ax = figure.add_subplot(2, 2, 2 + number)
            title = f"Direction {number + 1}, with {ratios[number]:.2f} of its old error"
            label = f"correlation with the PDF at {self.q:g} GeV"
            self._by_flavor(ax, functools.partial(self.impact.correlation, unit), title, label)
            ax.set_ylim(-1, 1)
        if len(ratios):
            self._flavor_legend(figure, ax)
        return figure

    def sensitivities(self) -> Iterator[Figure]:
        for run in _runs(len(self.experiments), 4):
            title = f"L2 sensitivity: the change of χ² when a PDF at $Q$ = {self.q:g} GeV rises by its old error"
            figure = _page(title, 8.3 if len(run) > 2 else 4.8)
            for place, number in enumerate(run):
                ax = figure.add_subplot(1 + (len(run) > 2), min(2, len(run)), place + 1)
                name = as_text(self.experiments[number].name)
                self._by_flavor(ax, functools.partial(self.impact.sensitivity, number), name, "Δχ²")
            self._flavor_legend(figure, ax)
            yield figure

    def pages(self) -> Iterator[Figure]:
        yield self.summary()
        yield from self.data()
        yield self.pdfs()
        yield self.luminosities()
        yield self.directions()
        yield from self.sensitivities()


def require_report(path: str | os.PathLike[str]) -> None:
    """Refuse what would fail only after the work is done."""
    require_matplotlib()
    if not os.fspath(path).lower().endswith(".pdf"):
        raise UsageError(f"{os.fspath(path)}: a report has several pages, so its name must end in .pdf")


@quietable
def impact_report(
    result: Update | Weights, path: str | os.PathLike[str], *, Q: float = 10.0, quiet: bool = False
) -> None:
    """Write a PDF file on what the data did, from the result of `update`, or of `reweight` with a theory and data.

    It has χ² before and after; the data beside both predictions; PDFs at the scale `Q` and luminosities, with the
    ratio of their errors; the directions most constrained; and each experiment's L2 sensitivity.

    Parameters
    ----------
    result : Update or Weights
    path : str or path
    Q : float
        The scale in GeV.
    quiet : bool
        Show no progress bar.

    Examples
    --------
    >>> import hmc
    >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
    >>> new = hmc.update("demo", theory=theory, data=theory[3], errors=0.01 * theory[0], tolerance=1)
    >>> hmc.plot.impact_report(new, "impact.pdf")
    """
    require_report(path)
    content, inputs = drawn_report(result, Q)
    OutputFile(os.fspath(path), True, inputs).write(content)


def drawn_report(result: Update | Weights, q: float) -> tuple[bytes, Sequence[str]]:
    """The PDF file, and the paths of its inputs."""
    from matplotlib.backends.backend_pdf import PdfPages

    report, content = _Report(Impact(result), positive_number("Q", q)), io.BytesIO()
    count = len(report.experiments)
    with (
        PdfPages(content) as file,
        progress(4 + len(_runs(count, 3)) + len(_runs(count, 4)), unit="pages") as advance,
    ):
        for figure in report.pages():
            for ax in figure.axes:
                ax.minorticks_off()  # on so many logarithmic axes they would double the time
            file.savefig(figure)
            advance(1)
    return content.getvalue(), report.impact.likelihood.inputs

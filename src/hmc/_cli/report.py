"""The report of compare."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from hmc import plot
from hmc._cli.figures import new_figure
from hmc._cli.panels import Frame, panels
from hmc._formats.outputs import OutputFile
from hmc._interface.pdfset import PDFSet, ensemble_of, luminosities_of
from hmc._interface.together import AskedTogether
from hmc._kernels.arrays import Array
from hmc._kernels.threads import in_background
from hmc._progress import tracked
from hmc.plot._pdfs import MASSES, mass_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHANNELS = ("gg", "qqbar")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _quick_to_draw(figure: Figure) -> Figure:
    """Fixed margins, no minor ticks and no mathematics in the labels of ticks."""
    width, height = figure.get_size_inches()
    figure.set_layout_engine(None)
    bottom = 0.65 + 0.25 * math.ceil(len(figure.legends[0].get_texts()) / 3)
    figure.subplots_adjust(0.9 / width, bottom / height, 1 - 0.2 / width, 1 - 0.4 / height, wspace=0.23, hspace=0.36)
    for ax in figure.axes:
        ax.minorticks_off()
        ax.xaxis.set_major_formatter(lambda value, _: "10" + str(round(math.log10(value))).translate(_RAISED))
        ax.set_title(ax.get_title(), y=1)  # matplotlib would measure all else to place these three
        ax.xaxis.set_label_coords(0.5, -0.11)
        ax.yaxis.set_label_coords(-0.13, 0.5)
    return figure


class _Integrated(PDFSet):
    """A set whose luminosities are computed on the other cores, while the pages before theirs are drawn."""

    def __init__(self, pdf: PDFSet, masses: Array) -> None:
        ensemble = ensemble_of(pdf)
        super().__init__(ensemble)
        aside = PDFSet(ensemble.with_threads(max(1, ensemble.engine.threads - 1)))
        self._masses = masses
        self._values = in_background(
            lambda: dict(zip(_CHANNELS, luminosities_of(aside, list(_CHANNELS), masses, 13000.0, 5.0), strict=True))
        )

    def luminosity(self, channel: Any, M: Any, *_: Any, **__: Any) -> Array:
        assert M.tolist() == self._masses.tolist()
        return self._values()[channel]


def _text_page(text: str) -> Figure:
    figure = new_figure(10.4, 0.7 + 0.16 * text.count("\n"))
    figure.set_layout_engine(None)
    figure.text(0.03, 0.97, text, family="monospace", size=9, va="top", parse_math=False)
    return figure


def _pages(sets: Sequence[PDFSet], q: float, results: Sequence[object]) -> Iterator[Figure]:
    masses = mass_values(sets, 13000, MASSES)  # those that luminosity_bands will ask for
    integrated = [_Integrated(pdf, masses) for pdf in sets]
    for result in results:
        yield _text_page(repr(result))
    flavors = [pid for pid in (21, 2, 1, -2, -1, 3) if pid in sets[0].flavors] or sets[0].flavors[:6]
    sets = [AskedTogether(pdf, flavors) for pdf in sets]
    for symmetric in (False, True):
        yield _quick_to_draw(panels(plot.ratio_bands, sets, flavors, Frame(), Q=q, symmetric=symmetric))
    yield _quick_to_draw(panels(plot.replica_scatter, sets, flavors, Frame(), Q=q, show="sigma"))
    yield _quick_to_draw(panels(plot.luminosity_bands, integrated, _CHANNELS, Frame()))


def write_report(output: OutputFile, sets: Sequence[PDFSet], q: float, results: Sequence[object]) -> None:
    """A page for each comparison, then bands, single members and luminosities."""
    from matplotlib.backends.backend_pdf import PdfPages

    with PdfPages(content := io.BytesIO()) as file:
        for figure in tracked(_pages(sets, q, results), "pages", 4 + len(results)):
            file.savefig(figure, dpi=150)
    output.write(content.getvalue())

"""Commands that draw: plot and lumi, and the report of compare."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from hmc._cli import common
from hmc._cli.algebra import number_list
from hmc._cli.common import Reading
from hmc._cli.evaluate import relative_error, with_errors
from hmc._cli.figures import new_figure, require_picture, save
from hmc._errors import UsageError, one_of
from hmc._option_values import BAND_VIEWS, SCATTER_VIEWS
from hmc._progress import tracked
from hmc._text import table_text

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


def _framed(command: common.Command) -> common.Command:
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


def _spanning(flag: str, limits: tuple[float, float] | None, count: int) -> Array | None:
    import numpy as np

    if limits is not None and not 0 < limits[0] < limits[1] < np.inf:
        raise UsageError(f"{flag} needs a lower and a higher limit, both positive")
    return None if limits is None else np.geomspace(*limits, count)


def _panels(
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


def _save(figure: Figure, output: str, sets: Sequence[PDFSet]) -> None:
    save(figure, output, common.inputs_of(sets))


def write_report(output: str, sets: Sequence[PDFSet], q: float, texts: Sequence[str]) -> None:
    from hmc import plot
    from hmc._formats.staging import staged_file

    if not output.lower().endswith(".pdf"):
        raise UsageError(f"{output}: the report is a PDF, so its name must end in .pdf")
    figures = []
    for text in texts:
        figures.append(new_figure(10.4, 0.7 + 0.155 * text.count("\n")))
        figures[-1].text(0.03, 0.97, text, family="monospace", size=9, va="top", parse_math=False)
    flavors = [pid for pid in (21, 2, 1, -2, -1, 3) if pid in sets[0].flavors] or sets[0].flavors[:6]
    pages: list[tuple[Any, Sequence[object], dict[str, Any]]] = [
        (plot.ratio_bands, flavors, {"Q": q}),
        (plot.ratio_bands, flavors, {"Q": q, "symmetric": True}),
        (plot.luminosity_bands, ["gg", "qqbar"], {}),
        (plot.replica_scatter, flavors, {"Q": q, "show": "sigma"}),
    ]
    from matplotlib.backends.backend_pdf import PdfPages

    drawn = (_panels(draw, sets, subjects, Frame(), **options) for draw, subjects, options in pages)
    with staged_file(output, inputs=common.inputs_of(sets)) as path, PdfPages(path) as file:
        for figure in tracked(itertools.chain(figures, drawn), "pages", len(figures) + len(pages)):
            file.savefig(figure, dpi=150)


@click.command()
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="FILE", required=True, help="The picture: .pdf, .png or .svg.")
@common.flavors("g d ubar sbar")
@common.scale_q
@click.option(
    "--show",
    type=click.Choice(list(dict.fromkeys(BAND_VIEWS + SCATTER_VIEWS))),
    help="Bands as a ratio to the first set, as absolute xf, or as relative errors. With --scatter: distances in "
    "the first set's sigma, the ratio, or the paper's scale |f/f0|^0.2.  [default: ratio, or sigma]",
)
@click.option("--scatter", is_flag=True, help="Show single members.")
@click.option("--x-range", nargs=2, type=float, metavar="LOW HIGH", help="[default: until the bands blow up]")
@_framed
@common.symmetric
@common.level
@common.reads_sets
def plot(
    names: tuple[str, ...],
    output: str,
    flavors: list[str],
    q: float,
    show: str | None,
    scatter: bool,
    x_range: tuple[float, float] | None,
    frame: Frame,
    reading: Reading,
    **errors: Any,
) -> None:
    """Plot PDFs with their error bands."""
    from hmc.plot import ratio_bands, replica_scatter

    require_picture(output)
    views = SCATTER_VIEWS if scatter else BAND_VIEWS
    options: dict[str, Any] = {
        "show": one_of(f"{'with' if scatter else 'without'} --scatter, --show", show or views[0], views),
        "Q": q,
    }
    options |= {"x": _spanning("--x-range", x_range, 10 if scatter else 150), **({} if scatter else errors)}
    sets = reading.load_all(names)
    chosen: Sequence[object] = (
        flavors or [pid for pid in (21, 1, -2, -3) if pid in sets[0].flavors] or sets[0].flavors[:4]
    )
    _save(_panels(replica_scatter if scatter else ratio_bands, sets, chosen, frame, **options), output, sets)
    click.echo(f"Wrote  {output}")


def _channel(text: str) -> str | tuple[int, ...]:
    from hmc._grids.flavors import flavor_id

    return tuple(map(flavor_id, text.split(","))) if "," in text else text


@click.command()
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@click.option(
    "-c",
    "--channel",
    "channels",
    multiple=True,
    default=("gg", "qqbar"),
    metavar="NAME",
    help="gg, qqbar, qg, qq, or a pair such as u,dbar; repeat for more.  [default: gg qqbar]",
)
@click.option("-M", "masses", metavar="LIST", help="The masses in GeV: a file, or numbers separated by commas.")
@click.option("--sqrt-s", type=float, default=13000.0, show_default=True, metavar="GEV", help="The collider's energy.")
@click.option(
    "--y-cut", type=float, default=5.0, show_default=True, metavar="Y", help="The largest rapidity; inf for no cut."
)
@click.option("-o", "--output", metavar="FILE", help="Draw the bands to a .pdf, .png or .svg in place of the table.")
@click.option("--show", type=click.Choice(BAND_VIEWS), default="ratio", help="With -o, as for plot.  [default: ratio]")
@click.option("--m-range", nargs=2, type=float, metavar="LOW HIGH", help="In place of -M, a range of masses in GeV.")
@_framed
@common.symmetric
@common.level
@common.as_json
@common.reads_sets
def lumi(
    names: tuple[str, ...],
    channels: tuple[str, ...],
    masses: str | None,
    sqrt_s: float,
    y_cut: float,
    output: str | None,
    show: str,
    m_range: tuple[float, float] | None,
    frame: Frame,
    symmetric: bool,
    cl: float | None,
    as_json: bool,
    reading: Reading,
) -> None:
    """Print or plot parton luminosities and their errors."""
    from hmc._interface.pdfset import ensemble_of

    if masses is not None and m_range is not None:
        raise UsageError("give -M or --m-range, not both")
    if output is None and (any(frame) or show != "ratio"):
        raise UsageError("--show, --label, --y-range, --y-label and --title are for a picture; name one with -o")
    sets = common.tell_apart(reading.load_all(names))
    m = number_list(masses) if m_range is None else _spanning("--m-range", m_range, 40 if output else 6)
    if output is not None:
        from hmc.plot import luminosity_bands

        options = {"M": m, "sqrt_s": sqrt_s, "y_cut": y_cut, "symmetric": symmetric, "cl": cl, "show": show}
        _save(_panels(luminosity_bands, sets, [_channel(text) for text in channels], frame, **options), output, sets)
        if not as_json:
            click.echo(f"Wrote  {output}")
            return
    highest = sqrt_s * min(1, *(ensemble_of(pdf).layout.x_range[1] for pdf in sets))
    usual = [mass for mass in (20.0, 50.0, 125.0, 350.0, 1000.0, 3000.0) if mass < highest] or [highest / 3]
    points = usual if m is None else m.tolist()
    rows: list[dict[str, Any]] = []
    for pdf in sets:
        for text in channels:
            values = pdf.luminosity(_channel(text), points, sqrt_s, y_cut)  # type: ignore[arg-type]
            rows += with_errors(pdf, values, cl, [{"channel": text, "M": mass, "sqrt_s": sqrt_s} for mass in points])
    if as_json:
        common.print_json(rows)
        return
    cells = [["set", "channel", "M [GeV]", "luminosity", "error"]]
    for row in rows:
        place = [row["set"], row["channel"], f"{row['M']:g}"]
        cells.append([*place, f"{row['central']:.5e}", relative_error(row, symmetric)])
    cut = f", |y| < {y_cut:g}" * (y_cut < math.inf)
    click.echo(f"At √s = {sqrt_s:g} GeV{cut}. A luminosity is dL/dτ, with τ = M²/s, and has no unit.\n")
    click.echo(table_text(cells))

"""Commands that draw: plot and lumi, and the report of compare."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from hmc._cli import common
from hmc._cli.algebra import number_list
from hmc._cli.common import Reading
from hmc._cli.figures import new_figure, save
from hmc._errors import UsageError
from hmc._text import table_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hmc._interface.pdfset import PDFSet


def _panels(draw: Callable[..., object], sets: Sequence[PDFSet], subjects: Sequence[object], **options: Any) -> Figure:
    """One panel for each flavour or channel."""
    columns = min(len(subjects), 2 if len(subjects) < 7 else 3)
    rows = -(-len(subjects) // columns)
    figure = new_figure(5.2 * columns, 3.7 * rows)
    for number, subject in enumerate(subjects, 1):
        draw(sets, subject, ax=figure.add_subplot(rows, columns, number), **options)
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
    figures += [_panels(plot.ratio_bands, sets, flavors, Q=q, symmetric=symmetric) for symmetric in (False, True)]
    figures.append(_panels(plot.luminosity_bands, sets, ["gg", "qqbar"]))
    figures.append(_panels(plot.replica_scatter, sets, flavors, Q=q))
    from matplotlib.backends.backend_pdf import PdfPages

    with staged_file(output) as path, PdfPages(path) as pages:
        for figure in figures:
            pages.savefig(figure, dpi=150)


@click.command()
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="FILE", required=True, help="The picture: .pdf, .png or .svg.")
@common.flavors("g d ubar sbar")
@common.scale_q
@click.option("--scatter", is_flag=True, help="Show single members, on the scale |f/f0|^0.2.")
@common.symmetric
@common.level
@common.reads_sets
def plot(
    names: tuple[str, ...],
    output: str,
    flavors: tuple[str, ...],
    q: float,
    scatter: bool,
    reading: Reading,
    **errors: Any,
) -> None:
    """Plot error bands as ratios to the first set."""
    from hmc.plot import ratio_bands, replica_scatter

    sets = reading.load_all(names)
    chosen = flavors or [pid for pid in (21, 1, -2, -3) if pid in sets[0].flavors] or sets[0].flavors[:4]
    figure = (
        _panels(replica_scatter, sets, chosen, Q=q) if scatter else _panels(ratio_bands, sets, chosen, Q=q, **errors)
    )
    _save(figure, output, sets)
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
@click.option(
    "-o", "--output", metavar="FILE", help="Draw the ratio bands to a .pdf, .png or .svg in place of the table."
)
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
    symmetric: bool,
    cl: float | None,
    as_json: bool,
    reading: Reading,
) -> None:
    """Print or plot parton luminosities and their errors."""
    from hmc._interface.pdfset import ensemble_of
    from hmc._sets.uncertainties import band

    sets, m = reading.load_all(names), number_list(masses)
    if output is not None:
        from hmc.plot import luminosity_bands

        options = {"M": m, "sqrt_s": sqrt_s, "y_cut": y_cut, "symmetric": symmetric, "cl": cl}
        _save(_panels(luminosity_bands, sets, [_channel(text) for text in channels], **options), output, sets)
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
            parts = band(ensemble_of(pdf), values, cl)
            for mass, *numbers in zip(points, *(part.tolist() for part in parts), strict=True):
                rows.append(
                    {
                        "set": pdf.name,
                        "channel": text,
                        "M": mass,
                        **dict(zip(("central", "errplus", "errminus", "errsymm"), numbers, strict=True)),
                    }
                )
    if as_json:
        common.print_json(rows)
        return
    cells = [["set", "channel", "M [GeV]", "luminosity", "error"]]
    for row in rows:
        error = common.relative_error([row[key] for key in ("central", "errplus", "errminus", "errsymm")], symmetric)
        cells.append([row["set"], row["channel"], f"{row['M']:g}", f"{row['central']:.5e}", error])
    click.echo(table_text(cells))

"""The command predict."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from hmc._cli import common, figures
from hmc._cli.data_options import Theories, grid_choices, is_named, named_grids
from hmc._cli.evaluate import numbers_at, relative_error
from hmc._cli.reading import Reading, reads_sets
from hmc._errors import UsageError
from hmc._formats.outputs import OutputFile
from hmc._text import table_text

if TYPE_CHECKING:
    from hmc._formats.measurements.theory_tables import BinAxis
    from hmc._kernels.arrays import Array
    from hmc._statistics.uncertainty import Uncertainty

    Bands = Sequence[tuple[str, Uncertainty]]


def _bin_numbers(text: str | None) -> list[int] | None:
    if text is None:
        return None
    parts = [re.fullmatch(r"\s*([0-9]{1,7})\s*(?:-\s*([0-9]{1,7})\s*)?", part) for part in text.split(",")]
    if not all(parts):
        raise UsageError(f"--bins takes numbers counted from 0 and ranges, such as 0,3-5, not {text!r}")
    return [number for part in filter(None, parts) for number in range(int(part[1]), int(part[2] or part[1]) + 1)]


def _envelope(values: Array) -> str:
    """About the first."""
    if not values[0]:
        return ""
    return f"+{(values.max() - values[0]) / abs(values[0]):.2%} -{(values[0] - values.min()) / abs(values[0]):.2%}"


def _cells(
    numbers: Sequence[int], axes: Sequence[BinAxis], bands: Bands, varied: Sequence[Array], symmetric: bool
) -> list[list[str]]:
    errors = ["PDF error", f"{len(varied[0])} scales"] if varied else ["error"]
    cells = [
        ["bin", *(axis.name or "limits" for axis in axes), *(text for name, _ in bands for text in (name, *errors))]
    ]
    for row, number in enumerate(numbers):
        cells.append([str(number), *(axis.spelt(row) for axis in axes)])
        for place, (_, band) in enumerate(bands):
            cells[-1] += [f"{band.central[row]:.5e}", relative_error(numbers_at(band, row), symmetric)]
            cells[-1] += [_envelope(varied[place][:, row])] if varied else []
    return cells


def _rows(
    numbers: Sequence[int], axes: Sequence[BinAxis], bands: Bands, varied: Sequence[Array]
) -> list[dict[str, Any]]:
    return [
        {
            "set": name,
            "bin": number,
            "limits": [[axis.low[row].item(), axis.high[row].item()] for axis in axes],
            **numbers_at(band, row),
            **({"scales": {"min": min(own), "max": max(own), "values": own}} if own else {}),
        }
        for place, (name, band) in enumerate(bands)
        for row, number in enumerate(numbers)
        for own in [varied[place][:, row].tolist() if varied else []]
    ]


def _plot(output: OutputFile, axes: Sequence[BinAxis], bands: Bands, label: str, title: str) -> None:
    from hmc.plot._binned import abscissa, draw_bands
    from hmc.plot._style import as_text

    figure, (name, first) = figures.new_figure(10.4, 4.2), bands[0]
    values, ratios = figure.subplots(1, 2)
    axis = abscissa(axes, len(first.central))
    draw_bands(values, axis, bands, None, label or "prediction")
    draw_bands(ratios, axis, bands, first.central, f"ratio to {name}")
    values.legend(fontsize="small", handlelength=3.5)
    figure.suptitle(as_text(title), size="medium")
    figures.save(figure, output)


@click.command()
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@named_grids("A PineAPPL grid or FK table; repeat to add. With --theory, NAME=FILE.", "FILE")
@click.option("--theory", "text", metavar="TEXT", help="A formula over named grids, such as 'a/b', or nnpdf:NAME.")
@click.option("--variant", metavar="NAME", help="Of that recipe.")
@click.option("--scales", type=click.Choice(["7", "9"]), help="Add member 0's envelope over so many pairs of scales.")
@click.option("--factor", type=float, default=1.0, metavar="X", help="Multiply every bin, as by 1e-3 from fb to pb.")
@click.option(
    "--k-factors", metavar="FILE", help="Multiply each bin: one column, or three with the bin's limits first."
)
@click.option("--bins", metavar="LIST", help="Counted from 0, such as 0,3-5.  [default: all]")
@grid_choices
@click.option("-o", "--output", metavar="FILE", help="Write each member's prediction, as a table or .npy for --theory.")
@click.option("--plot", metavar="FILE", help="Draw the values and their ratios to a .pdf, .png or .svg.")
@common.force
@common.symmetric
@common.level
@common.quiet_option("Show no progress and no table.")
@common.as_json
@reads_sets
def predict(
    names: tuple[str, ...],
    named: tuple[str, ...],
    grids: str | None,
    text: str | None,
    variant: str | None,
    scales: str | None,
    bins: str | None,
    output: str | None,
    plot: str | None,
    force: bool,
    symmetric: bool,
    cl: float | None,
    quiet: bool,
    as_json: bool,
    reading: Reading,
    **options: Any,
) -> None:
    """Print cross sections and their PDF errors, from theory grids."""
    import numpy as np

    from hmc._formats.measurements.theory_tables import write_predictions
    from hmc._interface.pdfset import ensemble_of
    from hmc._observables.theory.load import by_scales
    from hmc._observables.theory.predictor import predict_all
    from hmc._sets.uncertainties import band
    from hmc._statistics.uncertainty import with_parts
    from hmc._workflows.load_data import load_theory

    if output is not None and len(names) > 1:
        raise UsageError("a theory table is for one set; give one SET with --output")
    if plot is not None:
        figures.require_picture(plot)
    chosen = _bin_numbers(bins)
    if text is not None:
        own = {key: options.pop(key) for key in ("factor", "k_factors")}
        theory = Theories(named, grids, **options)(text, variant, bins=chosen, **own)
    elif not named or any(map(is_named, named)):
        raise click.UsageError("Missing option '--theory'." if named else "Missing option '--grid'.")
    else:
        theory = load_theory(list(named), bins=chosen, grids=grids, variant=variant, **options)
    sets, bands = reading.load_all(names), []
    table, picture = common.output_files([output, plot], force, sets, *theory.files)
    varied = [by_scales(theory, ensemble_of(pdf), int(scales)) for pdf in sets] if scales else []
    for pdf in map(ensemble_of, sets):
        predictor = theory.predictor(pdf)
        values = predict_all(predictor, np.empty((pdf.size, predictor.points)))
        if table is not None:
            write_predictions(table, values, f"{theory.name} for {pdf.name}", predictor.axes)
        if not quiet or as_json or plot:  # a table alone needs no error type
            found = band(pdf, values, cl)
            even = found._replace(errplus=found.errsymm, errminus=found.errsymm)
            bands.append((pdf.name, with_parts(even, found.parts) if symmetric else found))
    numbers, title = chosen or range(predictor.points), f"{theory.name}, errors at {f'{cl:g}%' if cl else 'one sigma'}"
    if picture is not None:
        _plot(picture, predictor.axes, bands, theory.label, title)
    if as_json:
        common.print_json(_rows(numbers, predictor.axes, bands, varied))
    elif not quiet:
        click.echo(f"{theory.label + ' from ' if theory.label else ''}{title}\n")
        click.echo(table_text(_cells(numbers, predictor.axes, bands, varied, symmetric)))
        for path in filter(None, (output, plot)):
            click.echo(f"Wrote  {path}")

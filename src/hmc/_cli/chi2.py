"""The command chi2."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from hmc._cli import common, data_options, figures
from hmc._cli.data_options import Inputs
from hmc._cli.reading import Reading, reads_sets
from hmc._errors import UsageError
from hmc._formats.outputs import OutputFile
from hmc._text import table_text

if TYPE_CHECKING:
    from hmc._kernels.arrays import Array
    from hmc._observables.likelihood import Likelihood


def _summary(name: str, points: int, values: Array, count: int) -> dict[str, Any]:
    """Member 0's χ² and Sₙ, and the spread of χ² over the error members or the replicas."""
    from hmc._statistics.goodness import equivalent_gaussian

    row = {
        "name": name,
        "points": points,
        "chi2": values[0].item(),
        "s_n": float(equivalent_gaussian(values[0], points)),
    }
    others = values[1 : 1 + count]
    return row | ({key: getattr(others, key)().item() for key in ("mean", "std", "min", "max")} if count else {})


def _cells(rows: list[dict[str, Any]], kind: str) -> list[list[str]]:
    cells = [["experiment", "N", "χ²", "χ²/N", "Sₙ", *([f"χ² of the {kind}", "range"] if "mean" in rows[0] else [])]]
    for row in rows:
        cells.append(
            [
                row["name"],
                str(row["points"]),
                f"{row['chi2']:.2f}",
                f"{row['chi2'] / row['points']:.3f}",
                f"{row['s_n']:.2f}",
            ]
        )
        if "mean" in row:
            cells[-1] += [f"{row['mean']:.1f} ± {row['std']:.1f}", f"{row['min']:.1f} to {row['max']:.1f}"]
    return cells


def _xfitter_terms(likelihood: Likelihood) -> dict[str, Any]:
    """Member 0's χ² in xFitter's parts."""
    terms = likelihood.xfitter.terms()
    sums = {"partial": sum(terms.partial), "correlated": terms.correlated, "log": sum(terms.log)}
    files = [
        {"name": one.name, "points": len(one.values), "partial": partial, "log": log}
        for one, partial, log in zip(likelihood.data.experiments, terms.partial, terms.log, strict=True)
    ]
    shifts = [
        {"name": source.name, "shift": shift, "error": error, "scaling": {1: "M", 0.5: "P", 0: "A"}[source.power]}
        for source, shift, error in zip(terms.sources, terms.shifts.tolist(), terms.shift_errors.tolist(), strict=True)
    ]
    return {**sums, "total": sum(sums.values()), "files": files, "shifts": shifts}


def _xfitter_text(terms: dict[str, Any], has_log: bool) -> str:
    files = [[one["name"], str(one["points"]), f"{one['partial']:.2f}", f"{one['log']:+.2f}"] for one in terms["files"]]
    by_file = [row[: 3 + has_log] for row in [["data file", "N", "partial χ²", "log term"], *files]]
    names = {"partial": "Partial χ²", "correlated": "Correlated χ²", "log": "Log term", "total": "Total χ²"}
    sums = [[name, f"{terms[key]:.2f}"] for key, name in names.items() if has_log or key != "log"]
    shifts = [
        [one["name"], f"{one['shift']:+.4f} ± {one['error']:.4f}", ":" + one["scaling"]] for one in terms["shifts"]
    ]
    tables = [by_file, sums, *([[["source", "shift", "scaling"], *shifts]] if shifts else [])]
    return "\nMember 0 in xFitter's terms, with the shifts fitted to all the files together\n" + "\n\n".join(
        map(table_text, tables)
    )


def _plot(output: OutputFile, likelihood: Likelihood, chi2: Array, kind: str) -> None:
    from hmc.plot import chi2_histogram
    from hmc.plot._binned import draw_data
    from hmc.plot._style import as_text

    data, band, count = likelihood.data, likelihood.band(), likelihood.pdf.scheme.count
    rows = len(data.experiments) + (count > 1)
    figure = figures.new_figure(10.4, 3.5 * rows)
    places = figure.add_gridspec(rows, 2)
    for row, (experiment, span) in enumerate(zip(data.experiments, data.spans, strict=True)):
        own = [(likelihood.pdf.name, type(band)(*(part[span] for part in band)))]
        values, ratios = (figure.add_subplot(places[row, column]) for column in range(2))
        for ax in (values, ratios):
            draw_data(ax, experiment, likelihood.own_covariances[row], own, ax is ratios)
        values.set_title(as_text(experiment.name), size="medium")
        ratios.set_title(f"χ²/N = {chi2[0, 1 + row]:.1f}/{len(experiment.values)}", size="medium")
        values.legend(fontsize="small", handlelength=3.5)
    if count > 1:
        ax = chi2_histogram(chi2[1 : 1 + count, 0], points=len(data), label=kind, ax=figure.add_subplot(places[-1, :]))
        ax.axvline(chi2[0, 0], color="black", linestyle="--", linewidth=0.8, label=f"member 0, {chi2[0, 0]:.4g}")
        ax.set_ylabel(f"share of {kind}")
        ax.legend(fontsize="small", handlelength=3.5)
    figures.save(figure, output)


@click.command(epilog=data_options.SEVERAL)
@click.argument("name", metavar="SET")
@data_options.reads_data
@common.replicas(None, "For a Hessian set: use this many lazy replicas of it, not its own members.")
@common.method
@common.seed
@click.option("--log-term", is_flag=True, help="With --scale-with xfitter: add its log term, PoissonCorr.")
@click.option("--extra-syst-rescale", is_flag=True, help="Likewise: its ExtraSystRescale, which includes the log term.")
@click.option("--pdf-errors", is_flag=True, help="Add the covariance of the set's predictions to that of the data.")
@click.option("--plot", metavar="FILE", help="Draw the data against the theory, and χ² over the members.")
@common.force
@common.quiet_option("Show no progress, and not how the columns were read.")
@common.as_json
@reads_sets
def chi2(
    name: str,
    inputs: Inputs,
    n: int | None,
    method: str | None,
    seed: int | None,
    log_term: bool,
    extra_syst_rescale: bool,
    pdf_errors: bool,
    plot: str | None,
    force: bool,
    quiet: bool,
    as_json: bool,
    reading: Reading,
) -> None:
    """Show how well a set describes measurements."""
    from hmc._interface.pdfset import ensemble_of
    from hmc._observables.data.xfitter_terms import XfitterOptions
    from hmc._observables.likelihood import Likelihood
    from hmc._workflows.generate import generate

    if n is None and (method is not None or seed is not None):
        raise UsageError("--method and --seed are for replicas; give their number with -n")
    if plot is not None:
        figures.require_picture(plot)
    data, theory, files = inputs.load()
    if not quiet and not as_json:
        click.echo(f"{data}\n")
    given = reading.load(name)
    (picture,) = common.output_files([plot], force, [given], *files)
    pdf = ensemble_of(given if n is None else generate(given, n, method, seed))
    likelihood = Likelihood(pdf, theory, data, XfitterOptions(log_term, extra_syst_rescale), pdf_errors)
    kind = "replicas" if pdf.scheme.core == "replicas" else "error members"
    terms = _xfitter_terms(likelihood) if inputs.scale_with == "xfitter" else None
    values, count = likelihood.chi2(True), pdf.scheme.count
    rows = [
        _summary(one.name, len(one.values), own, count) for one, own in zip(data.experiments, values.T[1:], strict=True)
    ]
    total = _summary("together", len(data), values[:, 0], count)
    if picture is not None:
        _plot(picture, likelihood, values, kind)
    if as_json:
        result = {"set": pdf.name, "seed": pdf.info.get("HmcSeed"), "experiments": rows, "total": total}
        common.print_json({**result, "columns": data_options.columns_of(data), **({"xfitter": terms} if terms else {})})
        return
    drawn = "" if n is None else f" (seed {pdf.info['HmcSeed']})"
    drawn += ", with its covariance added to the data's" * pdf_errors
    click.echo(f"{pdf.name}{drawn}: member 0" + (f", then the spread over its {count:,} {kind}" if count else ""))
    click.echo(table_text(_cells([*rows, total] if len(rows) > 1 else rows, kind)))
    if terms is not None:
        click.echo(_xfitter_text(terms, log_term or extra_syst_rescale))
    if plot is not None:
        click.echo(f"Wrote  {plot}")

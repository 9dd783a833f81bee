"""The command update."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click

from hmc._cli import common, data_options
from hmc._cli.data_options import Inputs
from hmc._cli.reading import Reading, reads_sets
from hmc._errors import UsageError, warn
from hmc._option_values import ORDERS


def _parameters(slopes: Sequence[str], priors: Sequence[str]) -> dict[str, Any]:
    from hmc._formats.tables import read_list

    if wrong := [text for text in (*slopes, *priors) if not all(text.partition("="))]:
        raise UsageError(f"--parameter takes NAME=FILE and --prior NAME=WIDTH, not {wrong[0]!r}")
    files, texts = (dict(text.split("=", 1) for text in given) for given in (slopes, priors))
    if unknown := texts.keys() - files.keys():
        raise UsageError(f"--prior is for {min(unknown)}, which no --parameter names")
    widths = {name: click.FLOAT(text) for name, text in texts.items()}
    return {name: (file if file == "as" else read_list(file), widths.get(name)) for name, file in files.items()}


@click.command(epilog=data_options.SEVERAL)
@click.argument("name", metavar="SET")
@data_options.reads_data
@click.option("--tolerance", type=float, metavar="T", help="One sigma is Δχ² = T²; 6.1 for CT sets.  [required]")
@click.option(
    "--order",
    type=click.Choice(list(ORDERS)),
    default="quadratic",
    show_default=True,
    help="Of the expansion along each eigenvector.",
)
@click.option(
    "--parameter",
    "slopes",
    multiple=True,
    metavar="NAME=FILE",
    help="Fit this too. FILE lists the theory's slope by it for each point; NAME=as takes the set's αs members.",
)
@click.option("--prior", "priors", multiple=True, metavar="NAME=WIDTH", help="A normal prior on a parameter.")
@common.replicas(None, "The number of replicas to write.  [default: 100]")
@common.seed
@click.option("--hessian", is_flag=True, help="Write the profiled Hessian set instead of replicas.")
@common.writes_set()
@data_options.reports
@reads_sets
def update(
    name: str,
    inputs: Inputs,
    tolerance: float | None,
    order: str,
    slopes: tuple[str, ...],
    priors: tuple[str, ...],
    n: int | None,
    seed: int | None,
    hessian: bool,
    report: str | None,
    q: float,
    reading: Reading,
    **writing: Any,
) -> None:
    """Update a Hessian set with new data.

    The replicas are drawn from the posterior itself, so the data may be of any strength.
    """
    from hmc._workflows.update.update import fit_of, required_tolerance, summary_of, update

    required_tolerance(tolerance)
    if hessian and seed is not None:
        raise UsageError("--seed is for replicas, so it does not go with --hessian")
    if hessian and n is not None:
        warn("-n has no effect with --hessian: the profiled set has as many members as the old one")
    data, theory, files = inputs.load()
    parameters = _parameters(slopes, priors)
    talks, pdf = not writing["quiet"] and not writing["as_json"], reading.load(name)
    data_options.check_report(report)
    (report_file,) = common.outputs_beside_set(writing, [report], [pdf], *files)
    if talks:
        click.echo(f"{data}\n")
    new = update(pdf, theory=theory, data=data, tolerance=tolerance, order=order, parameters=parameters)
    if talks:
        click.echo(summary_of(fit_of(new)) + "\n")
    made = new.hessian() if hessian else new.replicas(100 if n is None else n, seed)
    experiments = [
        {"name": one.name, "points": len(one.values), "chi2_before": before, "chi2_after": after}
        for one, (before, after) in zip(data.experiments, fit_of(new).chi2.T[1:].tolist(), strict=True)
    ]
    result = {key: getattr(new, key) for key in ("chi2_before", "chi2_after", "penalty", "doubts")}
    result |= {"best_fit": new.best_fit.tolist(), "experiments": experiments, "seed": made.info.get("HmcSeed")}
    result |= {"parameters": {name: one._asdict() for name, one in new.parameters.items()}}
    result |= {"points": len(data), "columns": data_options.columns_of(data)}
    common.write_and_report(made, result=result, facts={} if hessian else {"Seed": result["seed"]}, **writing)
    data_options.write_report(new, report_file, q, not talks)

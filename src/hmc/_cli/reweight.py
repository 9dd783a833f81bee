"""The command reweight."""

from __future__ import annotations

from typing import Any

import click

from hmc._cli import common, data_options, signals
from hmc._cli.data_options import Inputs
from hmc._cli.reading import Reading, reads_sets
from hmc._errors import UsageError
from hmc._option_values import WEIGHTINGS


@click.command(epilog=data_options.SEVERAL)
@click.argument("name", metavar="SET")
@data_options.reads_data
@click.option(
    "--weighting",
    type=click.Choice(WEIGHTINGS),
    default="giele-keller",
    show_default=True,
    help="The formula for the weights.",
)
@click.option(
    "--tolerance",
    type=float,
    default=1.0,
    show_default=True,
    metavar="T",
    help="One sigma is Δχ² = T²; about 6 for CT sets.",
)
@common.replicas(100, "The number of replicas to write.")
@common.writes_set()
@click.option("--weights", "weights_file", metavar="FILE", help="Also save each replica's χ² and weight.")
@click.option(
    "--pool", type=common.count, metavar="N", help="For a Hessian set, the lazy replicas to weigh.  [default: 1000000]"
)
@common.method
@click.option("--no-shift", is_flag=True, help="For a Hessian set: leave the pool as the fit's own distribution.")
@common.seed
@common.log_recipe
@data_options.reports
@reads_sets
def reweight(
    name: str,
    inputs: Inputs,
    weighting: str,
    tolerance: float,
    n: int,
    weights_file: str | None,
    pool: int | None,
    method: str | None,
    no_shift: bool,
    seed: int | None,
    log_recipe: str | None,
    report: str | None,
    q: float,
    reading: Reading,
    **writing: Any,
) -> None:
    """Weigh replicas with new data.

    The result is unweighted to an ordinary set. A Hessian SET is first made into a large pool of lazy
    replicas. A grid gives their predictions exactly; a table is needed for its own members only, and is propagated.
    For a Hessian set, "update" needs no pool and has less noise.
    """
    from hmc._formats.measurements.theory_tables import write_weights
    from hmc._interface.pdfset import ensemble_of
    from hmc._workflows.generate import generate
    from hmc._workflows.reweight import reweight

    data, theory, files = inputs.load()
    if not writing["quiet"] and not writing["as_json"]:
        click.echo(f"{data}\n")
    pdf = source = reading.load(name)
    data_options.check_report(report)
    table, report_file = common.outputs_beside_set(writing, [weights_file or None, report], [source], *files)
    if ensemble_of(pdf).scheme.core != "replicas":
        pdf = generate(
            pdf,
            1_000_000 if pool is None else pool,
            method,
            seed,
            shift=False if no_shift else None,
            log_recipe=log_recipe,
        )
    elif no_shift or any(value is not None for value in (pool, method, seed, log_recipe)):
        raise UsageError(
            f"--pool, --method, --no-shift, --seed and --log-recipe are for Hessian sets, but {pdf.name} has replicas"
        )
    points = len(data)
    weights = reweight(pdf, theory=theory, data=data, weighting=weighting, tolerance=tolerance)
    before, after = float(weights.chi2.mean()), float(weights.values @ weights.chi2)
    result = {
        "points": points,
        "pool": len(weights.values),
        "effective": weights.effective,
        "seed": pdf.info.get("HmcSeed"),
        "columns": data_options.columns_of(data),
    }
    facts = {
        "Read": f"{source.name}, and {points} data points",
        "Weights": f"{weighting}, T = {tolerance:g}",
        "Effective": f"{weights.effective:,.1f} of {len(weights.values):,} replicas",
        "Mean χ²": f"{before:.5g} before, {after:.5g} after",
        **({"Seed": result["seed"]} if pdf is not source else {}),
    }
    common.write_and_report(
        weights.unweight(n), result={**result, "chi2_before": before, "chi2_after": after}, facts=facts, **writing
    )
    if table is not None:
        signals.resume()
        write_weights(table, weights.chi2, weights.values)
    data_options.write_report(weights, report_file, q, writing["quiet"] or writing["as_json"])

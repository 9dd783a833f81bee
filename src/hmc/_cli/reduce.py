"""Commands that make a set smaller: compress and to-hessian."""

from __future__ import annotations

from typing import Any

import click

from hmc._cli import common, signals
from hmc._cli.algebra import number_list
from hmc._cli.data_options import Theories, named_grids
from hmc._cli.reading import Reading, reads_sets


@click.command()
@click.argument("name", metavar="SET")
@common.replicas(100, "The number of replicas to keep.")
@common.writes_set()
@click.option(
    "--blend", is_flag=True, help="Write sums of replicas, with the exact mean and nearly the exact covariance."
)
@common.seed
@click.option("--search", type=int, default=2, metavar="N", help="Give 1 with the seed of a set without HmcSearch.")
@reads_sets
def compress(name: str, n: int, blend: bool, seed: int | None, search: int, reading: Reading, **writing: Any) -> None:
    """Pick the few replicas that best stand for all.

    The score is that of arXiv:1504.06469. The other figures are rms differences from SET, at points and scales
    that the search does not use.
    """
    from hmc._workflows.compress import compress, figures_table

    source = reading.load(name)
    common.outputs_beside_set(writing, [], [source])
    pdf = compress(source, n, seed, blend=blend, search=search)
    result = {"seed": pdf.info["HmcSeed"], "chosen": pdf.members}
    result |= {"figures": pdf.figures._asdict(), "random": pdf.random._asdict()}
    facts = {"Read": f"{source.name}: {len(source)} members", "Seed": result["seed"]}
    common.write_and_report(pdf, result=result, facts=facts, **writing)
    if not writing["quiet"] and not writing["as_json"]:
        click.echo(f"\n{figures_table(pdf)}")


@click.command("to-hessian")
@click.argument("name", metavar="SET")
@click.option("-n", "--eigenvectors", "n", type=int, metavar="N", help="The number of eigenvectors.  [default: 30]")
@common.writes_set()
@click.option("-Q", "q", metavar="LIST", help="The scales in GeV, separated by commas.  [default: every Q knot]")
@click.option("--x-range", nargs=2, type=float, metavar="LOW HIGH", help="[default: 1e-5 0.8]")
@common.flavors("all")
@click.option("--weights", metavar="FILE", help="A weight for each replica, as from reweight --weights.")
@click.option(
    "--theory",
    "theories",
    multiple=True,
    metavar="FILE",
    help="Keep only what these predictions need: a PineAPPL grid, A,B to add grids, or a table. Repeat for more.",
)
@click.option(
    "--accuracy", type=float, metavar="X", help="With --theory: the largest miss of an error.  [default: 0.05]"
)
@named_grids()
@click.option("--coefficients", metavar="FILE.csv", help="Also save the matrix V, replicas by eigenvectors.")
@reads_sets
def to_hessian(
    name: str,
    n: int | None,
    q: str | None,
    x_range: tuple[float, float] | None,
    flavors: list[str],
    weights: str | None,
    theories: tuple[str, ...],
    named: tuple[str, ...],
    grids: str | None,
    accuracy: float | None,
    coefficients: str | None,
    reading: Reading,
    **writing: Any,
) -> None:
    """Reduce a set to a few symmetric eigenvectors.

    SET holds replicas or is a Hessian set. With the matrix V, an event's weight on eigenvector k is
    w0 + sum over r of V[r,k] (w[r] - w0).
    """
    from hmc._formats.measurements.theory_tables import read_weights, write_matrix
    from hmc._interface.pdfset import ensemble_of
    from hmc._statistics.uncertainty import checked_weights
    from hmc._workflows.to_hessian.to_hessian import to_hessian

    source, theory = reading.load(name), list(map(Theories(named, grids), theories))
    files = [file for one in theory for file in one.files] + ([weights] if weights else [])
    scheme = ensemble_of(source).scheme
    (matrix,) = common.outputs_beside_set(writing, [coefficients or None], [source], *files)
    if n is None and not theory and accuracy is None:
        n = min(30, scheme.dimension - (scheme.core == "replicas"))
    given = checked_weights(read_weights(weights), scheme, len(source), f"{weights}: the weights") if weights else None
    region: dict[str, Any] = {"Q": number_list(q), "x_range": x_range, "flavors": flavors or None}
    pdf = to_hessian(source, n, weights=given, theory=theory or None, accuracy=accuracy, **region)
    kept, count = pdf.info["HmcVarianceKept"], pdf.coefficients.shape[1]
    result = {"eigenvectors": count, "variance_kept": kept}
    facts = {"Kept": f"{kept:.3%} of the variance, in {count} eigenvector{'s' * (count > 1)}"}
    if theory:
        result["accuracy"] = pdf.info["HmcAccuracy"]
        facts["Errors"] = f"within {result['accuracy']:.2%} for {pdf.info['HmcTheory']}; too small for anything else"
    common.write_and_report(pdf, result=result, facts=facts, **writing)
    if matrix is not None:
        signals.resume()
        write_matrix(matrix, pdf.coefficients)

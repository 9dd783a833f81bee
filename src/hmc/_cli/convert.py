"""Commands that make ensembles: generate and combine."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click

from hmc._cli import common
from hmc._cli.data_options import Theories, named_grids
from hmc._cli.reading import Reading, reads_sets
from hmc._option_values import PROBES

if TYPE_CHECKING:
    from hmc._replicas.ensemble import LazyReplicas


def _summary(mc: LazyReplicas, own_scale: bool) -> tuple[dict[str, object], dict[str, object]]:
    from hmc._grids.conventions import of_set

    source, scheme, s = mc.source, mc.source_scheme, mc.settings
    level = of_set("ErrorConfLevel", source.info).number("ErrorConfLevel")
    natural = own_scale and abs(s.scale * scheme.sigmas - 1) < 1e-9
    why = "as given"
    if natural:
        why = (
            "the set has no ErrorConfLevel, which means one sigma"
            if level is None
            else f"from the {level:g}% level to one sigma"
        )
    result: dict[str, object] = {"source": source.name, "eigenvectors": scheme.dimension, "replicas": s.replicas}
    result |= {"method": s.method, "shift": s.shift, "sampler": s.sampler, "scale": s.scale, "seed": s.seed}
    facts: dict[str, object] = {
        "Read": f"{source.name}: {source.size} members, {scheme.core}{scheme.suffix}, {scheme.dimension} eigenvectors, "
        f"{mc.layout.size:,} values each",
        "Method": f"{s.method}, {'shifted' if s.shift else 'not shifted'}, {s.sampler} draws",
        "Scale": f"{s.scale:.6g} ({why})",
        "Seed": "none" if s.seed is None else s.seed,
    }
    if mc.logarithmic and s.log_recipe != "paper":
        guarded, zeroed = mc.whole.counts()
        result |= {"guarded": guarded, "zeroed": zeroed}
        facts["Knots"] = f"{guarded:,} guarded and {zeroed:,} zeroed, of {mc.layout.size:,}"
    if s.variation_scale != 1:
        facts["Variations"] = f"{scheme.suffix}, scaled like the draws"
    return result, facts


@click.command()
@click.argument("name", metavar="SET")
@common.replicas(None, "The number of replicas.  [default: 1000, or the rows of --draws]")
@common.writes_set(
    "The new set's folder, whose last part is its name; or NAME.hmc, or NAME.tar.gz.  [default: SET_METHOD]",
    required=False,
)
@common.method
@common.seed
@common.sampler
@click.option(
    "--probes",
    type=click.Choice(PROBES),
    default="standard",
    show_default=True,
    help="What calibrated draws are tuned on; wide adds ratios of cross sections, and valence.",
)
@click.option(
    "--theory",
    metavar="FILE",
    multiple=True,
    help="Calibrate these above all: a PineAPPL grid, A,B to add grids, a table with a row for each member of SET, "
    "a formula, or nnpdf:NAME.",
)
@named_grids()
@click.option(
    "--shift/--no-shift", default=None, help="Make the mean the central member.  [default: on, except for watt-thorne]"
)
@common.log_recipe
@click.option("--draws", metavar="FILE", help="Use these draws: a .draws file or a table, one row a replica.")
@click.option("--shared", metavar="A-B", help="The --draws are of another set, whose members A to B go with SET's.")
@click.option("--scale", type=float, metavar="X", help="The factor on the draws.  [default: to one sigma]")
@click.option("--members", metavar="A:B", help="Write only members A to B-1, as one job of several. Needs --seed.")
@reads_sets
def generate(
    name: str,
    n: int | None,
    output: str | None,
    force: bool,
    quiet: bool,
    as_json: bool,
    members: str | None,
    set_index: int | None,
    reading: Reading,
    **options: Any,
) -> None:
    """Convert a Hessian set to Monte Carlo replicas."""
    reading.start(name)
    from hmc._interface.replicas import lazy_ensemble_of
    from hmc._replicas.settings import replica_count
    from hmc._workflows.generate import generate

    pdf = reading.load(name)
    if n is not None or options["draws"] is None:
        n = replica_count(1000 if n is None else n)
    named, folder = options.pop("named"), options.pop("grids")
    options["theory"] = list(map(Theories(named, folder), options["theory"])) if options["theory"] else None
    mc = generate(pdf, n, **options, input_cl=reading.input_cl)
    output = mc.name if output is None else output
    path = mc.write(output, members=members, force=force, set_index=set_index)
    result, facts = _summary(lazy_ensemble_of(mc), options["scale"] is None)
    complete = any(entry.endswith(".info") for entry in os.listdir(path)) if members else True
    part = f"members {members} of {len(mc)}; the set is {'complete' if complete else 'not complete yet'}"
    facts["Wrote"] = f"{output}: {part if members else f'{len(mc.draws)} replicas, {len(mc)} members in all'}"
    facts |= common.registration(path, set_index)
    common.report({**result, "output": path, "members": len(mc), "complete": complete}, facts, quiet, as_json)


@click.command()
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@common.replicas(None, "The number of replicas in all, shared equally.  [default: 300]")
@common.writes_set()
@common.method
@common.seed
@common.sampler
@common.log_recipe
@common.missing_flavors
@click.option(
    "--alphas",
    nargs=2,
    multiple=True,
    metavar="LOW HIGH",
    help="Sets at another αs, for a +as set; repeat for each SET.",
)
@click.option("--alphas-error", type=float, metavar="X", help="Scale those to this error of αs(MZ) at one sigma.")
@reads_sets
def combine(
    names: tuple[str, ...],
    n: int | None,
    method: str | None,
    seed: int | None,
    sampler: str,
    log_recipe: str | None,
    missing_flavors: str,
    alphas: tuple[tuple[str, str], ...],
    alphas_error: float | None,
    reading: Reading,
    **writing: Any,
) -> None:
    """Pool replicas of several sets, as PDF4LHC does.

    Hessian sets are converted, each with its own draws, and replica sets are subsampled. With --alphas and no -n,
    one SET keeps its own members.
    """
    from hmc._workflows.combine import combine

    sets = reading.load_all(names)
    plain = reading._replace(error_type=None, input_cl=None, num_members=None)
    varied = [plain.load(name) for pair in alphas for name in pair]
    common.outputs_beside_set(writing, [], [*sets, *varied])
    n = 300 if n is None and not (alphas and len(sets) == 1) else n
    options: dict[str, Any] = {"sampler": sampler, "log_recipe": log_recipe, "missing_flavors": missing_flavors}
    pdf = combine(sets, n, method or "mc1", seed, alphas=varied or None, alphas_error=alphas_error, **options)
    sources, seed = [one.name for one in sets], None if n is None else pdf.info["HmcSeed"]
    facts = {"Read": ", ".join(sources), **({} if n is None else {"Seed": seed})}
    if alphas:
        facts["αs(MZ)"] = f"±{pdf.info['HmcAlphasError']:.3g} at one sigma, in the last two members"
    common.write_and_report(pdf, result={"sources": sources, "seed": seed}, facts=facts, **writing)

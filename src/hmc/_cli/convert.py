"""Commands that make ensembles: generate and combine."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click

from hmc._cli import common
from hmc._cli.common import Reading
from hmc._cli.data_options import grids_of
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
    "The new set's folder, whose last part is its name, or NAME.tar.gz.  [default: SET_METHOD]", required=False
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
    help="Calibrate these above all: a PineAPPL grid, A,B to add grids, or a table with a row for each member of SET.",
)
@click.option(
    "--shift/--no-shift", default=None, help="Make the mean the central member.  [default: on, except for watt-thorne]"
)
@common.log_recipe
@click.option("--draws", metavar="FILE", help="Use these draws: a .draws file or a table, one row a replica.")
@click.option("--scale", type=float, metavar="X", help="The factor on the draws.  [default: to one sigma]")
@click.option("--members", metavar="A:B", help="Write only members A to B-1, as one job of several. Needs --seed.")
@common.reads_sets
def generate(
    name: str,
    n: int | None,
    output: str | None,
    force: bool,
    quiet: bool,
    as_json: bool,
    members: str | None,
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
    options["theory"] = [grids_of(text) for text in options["theory"]] or None
    mc = generate(pdf, n, **options, input_cl=reading.input_cl)
    output = mc.name if output is None else output
    path = mc.write(output, members=members, force=force, quiet=quiet)
    result, facts = _summary(lazy_ensemble_of(mc), options["scale"] is None)
    complete = any(entry.endswith(".info") for entry in os.listdir(path)) if members else True
    part = f"members {members} of {len(mc)}; the set is {'complete' if complete else 'not complete yet'}"
    facts["Wrote"] = f"{output}: {part if members else f'{len(mc.draws)} replicas, {len(mc)} members in all'}"
    common.report({**result, "output": path, "members": len(mc), "complete": complete}, facts, quiet, as_json)


@click.command()
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@common.replicas(300, "The number of replicas in all, shared equally.")
@common.writes_set()
@common.method
@common.seed
@common.sampler
@common.log_recipe
@common.missing_flavors
@common.reads_sets
def combine(
    names: tuple[str, ...],
    n: int,
    method: str | None,
    seed: int | None,
    sampler: str,
    log_recipe: str | None,
    missing_flavors: str,
    reading: Reading,
    **writing: Any,
) -> None:
    """Pool replicas of several sets, as PDF4LHC does.

    Hessian sets are converted, each with its own draws, and replica sets are subsampled.
    """
    from hmc._workflows.combine import combine

    sets = reading.load_all(names)
    pdf = combine(
        sets, n, method or "mc1", seed, sampler=sampler, log_recipe=log_recipe, missing_flavors=missing_flavors
    )
    sources, seed = pdf.info["HmcSource"], pdf.info["HmcSeed"]
    facts = {"Read": ", ".join(sources), "Seed": seed}
    common.write_and_report(pdf, result={"sources": sources, "seed": seed}, facts=facts, **writing)

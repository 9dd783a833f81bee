"""The options that commands share, and how results are printed."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from hmc._errors import UsageError
from hmc._formats.outputs import OutputFile, is_of_a_set
from hmc._option_values import LOG_RECIPES, METHODS, MISSING_FLAVORS, SAMPLERS
from hmc._progress import silenced
from hmc._text import facts_text

if TYPE_CHECKING:
    from hmc._interface.pdfset import PDFSet

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def stacked(*decorators: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda inner, decorator: decorator(inner), decorators[::-1], command)


def count(text: str) -> int:
    """A whole number, which may be spelt as 1e3."""
    with contextlib.suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise click.BadParameter(f"{text!r} is not a whole number.")


as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
force = click.option("--force", is_flag=True, help="Replace earlier output, once the new one is complete.")
method = click.option("--method", type=click.Choice(METHODS), help="How replicas are displaced.  [default: mc1]")
seed = click.option("--seed", type=int, metavar="S", help="[default: a new one, which is recorded]")
sampler = click.option(
    "--sampler", type=click.Choice(SAMPLERS), default="random", show_default=True, help="How the draws are chosen."
)
log_recipe = click.option(
    "--log-recipe", type=click.Choice(LOG_RECIPES), help="For the log methods.  [default: smooth]"
)
missing_flavors = click.option(
    "--missing-flavors",
    type=click.Choice(MISSING_FLAVORS),
    default="drop",
    show_default=True,
    help="Leave out a flavour that some set lacks, or keep it as zero there.",
)
level = click.option("--cl", type=float, metavar="PERCENT", help="The confidence level.  [default: one sigma]")
symmetric = click.option("--symmetric", is_flag=True, help="Use symmetric errors, not the two one-sided ones.")
scale_q = click.option("-Q", "q", type=float, default=10.0, show_default=True, metavar="GEV", help="The scale.")


def quiet_option(text: str) -> Decorator:
    def silence(context: click.Context, _: click.Parameter, value: bool) -> bool:
        context.with_resource(silenced(value))
        return value

    return click.option("-q", "--quiet", is_flag=True, callback=silence, help=text)


def flavors(default: str) -> Decorator:
    def split(context: click.Context, _: click.Parameter, given: Sequence[str]) -> list[str]:
        return [word.strip() for text in given for word in text.split(",")]

    text = f"A name or PDG ID; repeat it, or use commas, for more.  [default: {default}]"
    return click.option("-f", "--flavor", "flavors", multiple=True, metavar="NAME", callback=split, help=text)


def replicas(default: int | None, text: str = "The number of replicas.") -> Decorator:
    return click.option("-n", "--replicas", "n", type=count, metavar="N", default=default, show_default=True, help=text)


def writes_set(
    text: str = "The new set's folder, whose last part is its name; or NAME.hmc, or NAME.tar.gz.", required: bool = True
) -> Decorator:
    return stacked(
        click.option("-o", "--output", metavar="PATH", required=required, help=text),
        click.option("--set-index", type=int, metavar="ID", help="The LHAPDF ID of the new set's member 0."),
        force,
        quiet_option("Show no progress and no summary."),
        as_json,
    )


def inputs_of(sets: Sequence[PDFSet], *files: str) -> list[str]:
    """The paths that a command's output must not replace."""
    from hmc._interface.pdfset import ensemble_of

    return [*(path for pdf in sets for path in ensemble_of(pdf).inputs), *map(os.path.realpath, files)]


def tell_apart(sets: Sequence[PDFSet]) -> Sequence[PDFSet]:
    """Rename sets that share a name, for display."""
    from hmc._interface.load import distinct_names
    from hmc._interface.pdfset import ensemble_of

    for pdf, name in zip(sets, distinct_names(list(map(ensemble_of, sets))), strict=True):
        pdf.name = name
    return sets


def output_files(
    paths: Sequence[str | None], force: bool, sets: Sequence[PDFSet], *files: str
) -> list[OutputFile | None]:
    """A command's pictures and tables, which are checked before the work is done."""
    outputs = [None if path is None else OutputFile(path, force, inputs_of(sets, *files), True) for path in paths]
    targets = [output.target for output in outputs if output]
    for output in filter(None, outputs):
        if targets.count(output.target) > 1:
            raise UsageError(f"{output.path} is given for two outputs")
        output.require_free()
    return outputs


def outputs_beside_set(
    writing: Mapping[str, Any], paths: Sequence[str | None], sets: Sequence[PDFSet], *files: str
) -> list[OutputFile | None]:
    """Likewise, for a command that also writes a set."""
    from hmc._sets.writing import require_free

    require_free(writing["output"], writing["force"], inputs_of(sets, *files))
    outputs, folder = output_files(paths, writing["force"], sets, *files), OutputFile(writing["output"]).target
    for output in filter(None, outputs):
        parent, name = os.path.split(output.target)
        if output.target == folder or (parent == folder and is_of_a_set(name)):
            raise UsageError(f"{output.path} would replace the new set, or a part of it")
    return outputs


def print_json(result: object) -> None:
    import json

    click.echo(json.dumps(result, indent=2))


def print_facts(facts: Mapping[str, object]) -> None:
    click.echo(facts_text(facts))


def report(result: Mapping[str, object], facts: Mapping[str, object], quiet: bool, as_json: bool) -> None:
    if as_json:
        print_json(result)
    elif not quiet:
        print_facts(facts)


def registration(path: str, set_index: int | None) -> dict[str, str]:
    """A fact on how programs get to know a written set's ID."""
    from hmc._formats.identity import how_to_register

    return {} if set_index is None else {"ID": how_to_register(path, set_index)}


def write_and_report(
    pdf: PDFSet,
    output: str,
    force: bool,
    quiet: bool,
    as_json: bool,
    result: Mapping[str, object] | None = None,
    facts: Mapping[str, object] | None = None,
    set_index: int | None = None,
) -> None:
    """Write a set, and print these facts and its size."""
    from hmc._interface.pdfset import ensemble_of

    path = pdf.write(output, force=force, set_index=set_index)
    wrote = f"{output}: {len(pdf)} member{'s' * (len(pdf) > 1)} on {ensemble_of(pdf).layout.summary()}"
    facts = {**(facts or {}), "Wrote": wrote, **registration(path, set_index)}
    report({**(result or {}), "output": path, "members": len(pdf)}, facts, quiet, as_json)

"""The options that commands share, and how results are printed."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from hmc._errors import UsageError
from hmc._option_values import BACKENDS, BAD_KNOTS, LOG_RECIPES, METHODS, MISSING_FLAVORS, SAMPLERS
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


class Reading(NamedTuple):
    """The keywords of `load`."""

    error_type: str | None
    input_cl: float | None
    num_members: int | None
    bad_knots: str
    threads: int | None
    backend: str | None

    def start(self, name: str) -> None:
        """Read a set in the background, during the imports that come before `load`."""
        from hmc._formats import ahead
        from hmc._kernels.engine import Engine

        click.get_current_context().call_on_close(ahead.started.clear)
        ahead.start(name, Engine().using(self.backend, self.threads))

    def load(self, name: str) -> PDFSet:
        from hmc._interface.load import load

        return load(name, **self._asdict())

    def load_all(self, names: Sequence[str]) -> list[PDFSet]:
        """One label cannot be right for several sets, so there it only fills in for those that have none."""
        from hmc._interface.pdfset import PDFSet
        from hmc._sets.loading import open_set

        sets = [open_set(name, *self, fill_only=len(names) > 1) for name in names]
        for key, value in (("ErrorType", self.error_type), ("ErrorConfLevel", self.input_cl)):
            if value is not None and not any(key in pdf.settled for pdf in sets):
                raise UsageError(
                    f"every set has its own {key}, and with several sets the option replaces none; "
                    "correct the .info file"
                )
        return [PDFSet(pdf) for pdf in sets]


def reads_sets(command: Command) -> Command:
    """Add the options for reading, and pass them on as `reading`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        reading = Reading(*(arguments.pop(name) for name in Reading._fields))
        return command(reading=reading, **arguments)

    several = "With several sets, only where it is missing."
    return stacked(
        click.option("--error-type", metavar="TYPE", help=f"Use this ErrorType. {several}"),
        click.option("--input-cl", type=float, metavar="PERCENT", help=f"Use this ErrorConfLevel. {several}"),
        click.option("--num-members", type=int, metavar="N", help="Read this many members, whatever NumMembers says."),
        click.option(
            "--bad-knots", type=click.Choice(BAD_KNOTS), default="error", help="What to do with knots out of order."
        ),
        click.option("--threads", type=int, metavar="N", help="[default: every allowed core]"),
        click.option("--backend", type=click.Choice(BACKENDS), help="The compiled kernels or their NumPy twins."),
    )(wrapper)


as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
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
    text: str = "The new set's folder, whose last part is its name, or NAME.tar.gz.", required: bool = True
) -> Decorator:
    return stacked(
        click.option("-o", "--output", metavar="PATH", required=required, help=text),
        click.option("--force", is_flag=True, help="Replace an existing set, once the new one is complete."),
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


def require_writable(writing: Mapping[str, Any], sets: Sequence[PDFSet], *files: str) -> None:
    """Refuse an output that is in the way, before the work is done."""
    from hmc._formats.staging import require_replaceable
    from hmc._sets.writing import PACKED_ENDINGS

    target = os.path.realpath(os.path.expanduser(writing["output"]))
    if not target.endswith(PACKED_ENDINGS):
        require_replaceable(target, writing["force"], inputs_of(sets, *files))


def print_json(result: object) -> None:
    import json

    click.echo(json.dumps(result, indent=2))


def print_facts(facts: Mapping[str, object]) -> None:
    click.echo(facts_text(facts))


def relative_error(parts: Sequence[float], symmetric: bool) -> str:
    """From the four numbers of an uncertainty, its errors in per cent."""
    central, plus, minus, both = parts
    size = abs(central) or 1
    return f"±{both / size:.2%}" if symmetric else f"+{plus / size:.2%} -{minus / size:.2%}"


def report(result: Mapping[str, object], facts: Mapping[str, object], quiet: bool, as_json: bool) -> None:
    if as_json:
        print_json(result)
    elif not quiet:
        print_facts(facts)


def write_and_report(
    pdf: PDFSet,
    output: str,
    force: bool,
    quiet: bool,
    as_json: bool,
    result: Mapping[str, object] | None = None,
    facts: Mapping[str, object] | None = None,
) -> None:
    """Write a set, and print these facts and its size."""
    from hmc._interface.pdfset import ensemble_of

    path = pdf.write(output, force=force, quiet=quiet)
    wrote = f"{output}: {len(pdf)} member{'s' * (len(pdf) > 1)} on {ensemble_of(pdf).layout.summary()}"
    report({**(result or {}), "output": path, "members": len(pdf)}, {**(facts or {}), "Wrote": wrote}, quiet, as_json)

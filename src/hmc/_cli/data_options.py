"""The options that say what the data and the theory are."""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from hmc._cli import signals
from hmc._cli.common import Command, Decorator, stacked
from hmc._errors import UsageError
from hmc._formats.outputs import OutputFile
from hmc._option_values import ROLES, SCALINGS, UNITS

if TYPE_CHECKING:
    from hmc._observables.data.measurement import Measurement
    from hmc._observables.theory.theory import Theory
    from hmc._workflows.reweight import Weights
    from hmc._workflows.update.update import Update

SEVERAL = """With several experiments, repeat --data and --theory. Options marked [each] are then given once for all,
or once for each experiment in order, with - for none."""

grid_choices = stacked(
    click.option("--orders", metavar="LIST", help="For grids: lo, nlo, nnlo, or powers such as as1a2.  [default: all]"),
    click.option("--other", metavar="SET", help="For grids: the other hadron, such as lead. Its member 0 is used."),
    click.option(
        "--beam", type=click.IntRange(1, 2), help="With --other: the beam that SET is, if the grid leaves it open."
    ),
)


def _entries(given: Sequence[str]) -> dict[str, str]:
    """From NAME=CHOICE. A choice alone is for all that is left open."""
    return {
        name if equals else "*": choice.strip() for name, equals, choice in (text.rpartition("=") for text in given)
    }


def _matrices(given: Sequence[str]) -> Any:
    """From FILE or ERROR=FILE. Those that name their errors are for all the experiments, unless a name comes again."""
    pairs = [text.partition("=")[::2] if "=" in text and not os.path.exists(text) else ("", text) for text in given]
    if all(errors for errors, _ in pairs) and len(dict(pairs)) == len(pairs):
        return dict(pairs) or None
    entries = [None if file == "-" else {errors: file} if errors else file for errors, file in pairs]
    return entries if len(entries) > 1 else entries[0]


def grids_of(text: str) -> str | list[str]:
    """A file, or from A,B the grids to add."""
    return text if os.path.exists(text) or "," not in text else text.split(",")


def is_named(text: str) -> bool:
    """Whether this is NAME=FILE."""
    name, equals, _ = text.partition("=")
    return bool(equals) and name.isidentifier() and not os.path.exists(text)


def named_grids(
    text: str = "Name a grid, or a table, for a formula in --theory.", metavar: str = "NAME=FILE"
) -> Decorator:
    return stacked(
        click.option("--grid", "named", multiple=True, metavar=metavar, help=text),
        click.option("--grids", metavar="FOLDER", help="Where the grids of a recipe nnpdf:NAME are."),
    )


class Theories:
    """Gives the theory for the text of an option: a file, A,B, a formula over named grids, or nnpdf:NAME."""

    def __init__(self, named: Sequence[str], grids: str | None, **for_grids: Any) -> None:
        from hmc._workflows.load_data import load_theory

        if unnamed := [text for text in named if not is_named(text)]:
            raise UsageError(f"--grid takes NAME=FILE here, not {unnamed[0]!r}")
        files = dict(text.split("=", 1) for text in named)
        if len(files) < len(named):
            raise UsageError("--grid gives one name twice")
        self._named = {name: load_theory(grids_of(file), **for_grids) for name, file in files.items()}
        self._grids, self._for_grids = grids, for_grids

    def __call__(self, text: str, variant: str | None = None, **options: Any) -> Theory:
        from hmc._formats.measurements.commondata import is_commondata
        from hmc._observables.theory.formula import Step
        from hmc._observables.theory.parsing import parsed
        from hmc._observables.theory.theory import Formula
        from hmc._workflows.load_data import load_theory

        if is_commondata(text):
            return load_theory(text, grids=self._grids, variant=variant, **self._for_grids, **options)
        if self._named and (text in self._named or not all(map(os.path.exists, text.split(",")))):
            return Formula(text.strip(), Step("join", [parsed(text, self._named)]), **options)
        return load_theory(grids_of(text), **self._for_grids, **options)


class Inputs(NamedTuple):
    """The options, as they were given."""

    data: Sequence[str]
    theory: Sequence[str]
    variable: Sequence[str]
    covariance: Sequence[str]
    correlation: Sequence[str]
    sources: Sequence[str]
    role: Sequence[str]
    unit: Sequence[str]
    cut: Sequence[str]
    scale_with: str
    data_factor: Sequence[float]
    factor: Sequence[float]
    k_factors: Sequence[str]
    orders: str | None
    other: str | None
    beam: int | None
    variant: Sequence[str]
    named: Sequence[str]
    grids: str | None

    def _each(self, name: str, count: int, default: Any = None) -> list[Any]:
        given = [None if value == "-" else value for value in getattr(self, name)] or [default]
        if len(given) not in (1, count):
            flag = name.replace("_", "-")
            raise UsageError(f"--{flag} is given {len(given)} times; give it once, or once for each of the {count}")
        return given * (count // len(given))

    def load_data(self) -> Measurement:
        """All the experiments."""
        from hmc._workflows.load_data import load_data

        count = len(self.data)
        each: dict[str, Any] = {name: self._each(name, count) for name in ("variable", "sources")}
        each |= {name: _matrices(getattr(self, name)) for name in ("covariance", "correlation")}
        each["variant"] = self._each("variant", count) if self.variant else None
        return load_data(
            list(self.data),
            roles=_entries(self.role),
            units=_entries(self.unit),
            cuts=self.cut,
            factor=self._each("data_factor", count, 1.0),
            scale_with=self.scale_with,
            **each,
        )

    def load_theories(self) -> list[Theory]:
        """One for each experiment, or one for all."""
        from hmc._interface.load import load

        texts, other = self.theory or self.data, None if self.other is None else load(self.other)
        if (count := len(texts)) not in (1, len(self.data)):
            raise UsageError(f"there are {len(self.data)} files of data, but {count} theories")
        theory_of = Theories(self.named, self.grids, orders=self.orders, other=other, beam=self.beam)
        variants = dict(zip(self.data, self._each("variant", len(self.data)), strict=True))
        each = zip(texts, self._each("factor", count, 1.0), self._each("k_factors", count), strict=True)
        return [theory_of(text, variants.get(text), factor=factor, k_factors=own) for text, factor, own in each]

    def load(self) -> tuple[Measurement, Any, list[str]]:
        """The data, the theory in the form that `chi2` takes, and all the files that they come from."""
        data, theories = self.load_data(), self.load_theories()
        files = [file for one in data.experiments for file in one.files] + [
            file for one in theories for file in one.files
        ]
        return data, theories if len(theories) > 1 else theories[0], files


def columns_of(data: Measurement) -> list[dict[str, str]]:
    """The role and the unit of each column, for JSON."""
    return [
        {"experiment": experiment.name, "columns": names, "role": role, "unit": unit}
        for experiment in data.experiments
        for names, role, unit in experiment.account
    ]


def reads_data(command: Command) -> Command:
    """Add the options for data and theory, and pass them on as `inputs`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        has_recipes = arguments["grids"] is not None and all(text.startswith("nnpdf:") for text in arguments["data"])
        if not (arguments["theory"] or has_recipes):
            raise click.UsageError("Missing option '--theory'. For NNPDF's data sets, --grids FOLDER will do.")
        return command(inputs=Inputs(*(arguments.pop(name) for name in Inputs._fields)), **arguments)

    many = functools.partial(click.option, multiple=True)
    return stacked(
        many(
            "--data",
            metavar="FILE",
            required=True,
            help="A table, HEPData's YAML or CSV, xFitter's or ePump's file, .npy, or nnpdf:NAME.",
        ),
        many(
            "--theory",
            metavar="FILE",
            help="A PineAPPL grid, or A,B to add grids; a prediction for each member of SET, as a table, .npy, or "
            "ePump's or xFitter's file; a formula such as '(a - b)/(a + b)'; or nnpdf:NAME.  "
            "[required, but for nnpdf:NAME with --grids]",
        ),
        named_grids(),
        many("--variant", metavar="NAME", help="Of one of NNPDF's data sets, such as legacy.  [each]"),
        many(
            "--variable", metavar="NAME", help="The dependent variable of a HEPData table, by name or number.  [each]"
        ),
        many(
            "--covariance",
            metavar="[ERROR=]FILE",
            help="A covariance matrix, of one file of data or of all together, and the error that it covers.  [each]",
        ),
        many(
            "--correlation",
            metavar="[ERROR=]FILE",
            help="A correlation matrix, likewise; or any number of xFitter's &StatCorr files.  [each]",
        ),
        many("--sources", metavar="FILE", help="A HEPData table of sources of error by bin.  [each]"),
        many(
            "--role",
            metavar="COLUMN=ROLE",
            help=f"One of {', '.join(ROLES)}. Wildcards work; * alone is all that is open.",
        ),
        many("--unit", metavar="COLUMN=UNIT", help=f"One of {', '.join(UNITS)}, likewise."),
        many(
            "--cut", metavar="CONDITION", help="Keep the points that fulfil this, such as 'Q2 > 4', in the theory too."
        ),
        click.option(
            "--scale-with",
            type=click.Choice(SCALINGS),
            default="data",
            show_default=True,
            help="What correlated per-cent errors are taken of.",
        ),
        many("--data-factor", type=float, metavar="X", help="Multiply the data and their errors.  [each]"),
        many("--factor", type=float, metavar="X", help="Multiply the theory.  [each]"),
        many("--k-factors", metavar="FILE", help="Multiply each bin of the theory; for a recipe, also NRM.  [each]"),
        grid_choices,
    )(wrapper)


reports = stacked(
    click.option("--report", metavar="FILE.pdf", help="Also draw what the data did."),
    click.option(
        "-Q",
        "q",
        type=click.FloatRange(0, min_open=True),
        default=10.0,
        metavar="GEV",
        help="The scale of the report's PDFs.  [default: 10]",
    ),
)


def check_report(path: str | None) -> None:
    """Before the work is done."""
    if path is not None:
        from hmc.plot._impact import require_report

        require_report(path)


def write_report(result: Update | Weights, output: OutputFile | None, q: float, quiet: bool) -> None:
    """If one was asked for."""
    if output is not None:
        from hmc.plot._impact import drawn_report

        signals.resume()
        with output.staged() as path, open(path, "xb") as file:
            file.write(drawn_report(result, q)[0])
        if not quiet:
            click.echo(f"Wrote  {output.path}")

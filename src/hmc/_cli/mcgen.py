"""mcgen's calls. Like mcgen, they replace their own earlier output without being asked."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING

import click

from hmc._cli import common
from hmc._errors import OutputError
from hmc._formats.text import recording_reads

if TYPE_CHECKING:
    from hmc._interface.pdfset import PDFSet

_NEGATIVE_NUMBERS = {"ignore_unknown_options": True}
_operands = common.stacked(
    click.argument("output", metavar="OUT.dat"),
    click.argument("a", metavar="A.dat"),
    click.argument("b", metavar="B.dat"),
)
_table_points = common.stacked(
    click.option(
        "-x", "x_file", metavar="FILE", help="The x values.  [default: xgrid-plt.dat in ., inc or ../inc, or built in]"
    ),
    click.option("-Q", "q_file", metavar="FILE", help="The Q values.  [default: likewise, qgrid-plt.dat]"),
)


def _write_set(pdf: PDFSet, output: str) -> None:
    common.write_and_report(pdf, output, force=True, quiet=False, as_json=False)


def _is_member_file(path: str) -> bool:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return b"---" in file.read(2**16)
    return False


def _write_member(pdf: PDFSet, output: str) -> None:
    """mcgen's scripts add to members in place, so any member file may be replaced, even an operand."""
    from hmc._interface.pdfset import ensemble_of
    from hmc._sets.writing import SetWriter

    if os.path.isfile(output) and os.path.getsize(output) and not _is_member_file(output):
        raise OutputError(f"{output}: the file exists and is no member of a set; hmc never replaces it")
    member = ensemble_of(pdf)
    member.inputs = ()
    with recording_reads():
        SetWriter(member, output).write_file(force=True)
    click.echo(f"Wrote  {output}")


def _report_tables(names: list[str]) -> None:
    click.echo(f"Wrote  {', '.join(names) if len(names) < 4 else f'{names[0]} to {names[-1]}'}")


@click.group()
def mcgen() -> None:
    """Run mcgen's calls and cards unchanged."""


@mcgen.command()
@click.argument("card")
@click.option("--keep-knots", is_flag=True, help="Ignore the card's grid files, as mcgen's 2025 source does.")
@common.log_recipe
def generate(card: str, keep_knots: bool, log_recipe: str | None) -> None:
    """Make the replicas that an mcgen.card describes."""
    from hmc._workflows.mcgen_cards import from_generate_card

    _write_set(*from_generate_card(card, keep_knots, log_recipe))


@mcgen.command()
@click.argument("card")
@common.missing_flavors
def combine(card: str, missing_flavors: str) -> None:
    """Join the replica sets that an mcadd.card lists."""
    from hmc._workflows.mcgen_cards import from_combine_card

    _write_set(*from_combine_card(card, missing_flavors))


@mcgen.command()
@click.argument("output", metavar="OUT.dat")
@click.argument("files", metavar="IN.dat...", nargs=-1, required=True)
def average(output: str, files: tuple[str, ...]) -> None:
    """The mean of member files."""
    from hmc._workflows.algebra import average

    _write_member(average(files), output)


@mcgen.command(context_settings=_NEGATIVE_NUMBERS)
@_operands
@click.argument("weights", metavar="W1 W2", nargs=2, type=float)
def add(output: str, a: str, b: str, weights: tuple[float, float]) -> None:
    """W1·A + W2·B."""
    from hmc._workflows.algebra import add

    _write_member(add(a, b, *weights), output)


@mcgen.command(context_settings=_NEGATIVE_NUMBERS)
@_operands
@click.argument("powers", metavar="P1 P2", nargs=2, type=float)
def multiply(output: str, a: str, b: str, powers: tuple[float, float]) -> None:
    """A^P1 · B^P2."""
    from hmc._workflows.algebra import multiply

    _write_member(multiply(a, b, *powers), output)


@mcgen.command()
@click.argument("name", metavar="SET")
@click.argument("basis", type=click.Choice(["physical", "sunf"]), default="physical")
@click.argument("particle", metavar="[PDG_ID]", type=int, required=False)
@_table_points
def convert(name: str, basis: str, particle: int | None, x_file: str | None, q_file: str | None) -> None:
    """Write SET_0000.plt, ... for MP4LHC."""
    from hmc._sets.loading import open_set
    from hmc._workflows.mcgen_tables import Tables

    _report_tables(Tables(open_set(name, here_first=True), x_file, q_file).convert(basis, particle))


@mcgen.command("std_devs")
@click.argument("name", metavar="SET")
@click.argument("kind", type=click.Choice(["he68", "he90", "mc"]))
@_table_points
def std_devs(name: str, kind: str, x_file: str | None, q_file: str | None) -> None:
    """Write SET_ce.err, SET_up.err and SET_dn.err."""
    from hmc._workflows.mcgen_cards import load_as
    from hmc._workflows.mcgen_tables import Tables

    _report_tables(Tables(load_as(name, kind), x_file, q_file).std_devs(kind))

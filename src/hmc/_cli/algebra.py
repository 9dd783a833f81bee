"""Commands that work on grids: add, multiply, average and regrid."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click

from hmc._cli import common
from hmc._cli.reading import Reading, reads_sets
from hmc._errors import UsageError

if TYPE_CHECKING:
    from hmc._kernels.arrays import Array

_two_operands = common.stacked(click.argument("a"), click.argument("b"))
_writes = common.writes_set("The new set's folder, NAME.hmc, NAME.tar.gz, or a .dat file for a single member.")


@click.command()
@_two_operands
@click.option("--weights", nargs=2, type=float, default=(1, 1), metavar="W1 W2", help="[default: 1 1]")
@_writes
@reads_sets
def add(a: str, b: str, weights: tuple[float, float], reading: Reading, **writing: Any) -> None:
    """W1·A + W2·B, for two sets or member files."""
    from hmc._workflows.algebra import add

    first, second = reading.load_all([a, b])
    common.write_and_report(add(first, second, *weights), **writing)


@click.command()
@_two_operands
@click.option("--powers", nargs=2, type=float, default=(1, 1), metavar="P1 P2", help="[default: 1 1]")
@_writes
@reads_sets
def multiply(a: str, b: str, powers: tuple[float, float], reading: Reading, **writing: Any) -> None:
    """A^P1 · B^P2, for two sets or member files."""
    from hmc._workflows.algebra import multiply

    first, second = reading.load_all([a, b])
    common.write_and_report(multiply(first, second, *powers), **writing)


@click.command()
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@_writes
@reads_sets
def average(names: tuple[str, ...], reading: Reading, **writing: Any) -> None:
    """The mean of sets or member files.

    Several are averaged member by member. One replica set gives the mean of its replicas.
    """
    from hmc._workflows.algebra import average

    common.write_and_report(average(reading.load_all(names)), **writing)


def number_list(text: str | None) -> Array | None:
    """Numbers separated by commas, or the name of a file of numbers."""
    import numpy as np

    from hmc._formats.tables import read_list

    if text is None or os.path.exists(text):
        return None if text is None else read_list(text)
    try:
        return np.array([float(word) for word in text.replace(",", " ").split() or [text]])
    except ValueError:
        raise UsageError(f"{text!r} is neither a file nor a list of numbers") from None


@click.command()
@click.argument("name", metavar="SET")
@click.option("-x", metavar="LIST", help="The x knots: a file, or numbers separated by commas.")
@click.option("-Q", "q", metavar="LIST", help="The Q knots in GeV. The set's thresholds are added.")
@click.option("--like", metavar="SET", help="Take exactly this set's knots and thresholds.")
@click.option("--extrapolate", is_flag=True, help="Allow knots outside the set's range.")
@_writes
@reads_sets
def regrid(
    name: str, x: str | None, q: str | None, like: str | None, extrapolate: bool, reading: Reading, **writing: Any
) -> None:
    """Interpolate a set onto other knots."""
    from hmc._workflows.algebra import regrid

    model = None if like is None else reading._replace(num_members=1).load(like)
    pdf = regrid(reading.load(name), number_list(x), number_list(q), like=model, extrapolate=extrapolate)
    common.write_and_report(pdf, **writing)

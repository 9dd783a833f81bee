"""The command eval, and rows of values with their errors."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import click

from hmc._cli import common
from hmc._cli.algebra import number_list
from hmc._cli.reading import Reading, reads_sets
from hmc._errors import InputError, warn
from hmc._text import table_text

if TYPE_CHECKING:
    from hmc._interface.pdfset import PDFSet
    from hmc._kernels.arrays import Array
    from hmc._statistics.uncertainty import Uncertainty

_PARTS = ("central", "errplus", "errminus", "errsymm")


def with_errors(pdf: PDFSet, values: Array, cl: float | None, places: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A row for each column of values (members, places)."""
    from hmc._interface.pdfset import ensemble_of
    from hmc._sets.uncertainties import band

    found = band(ensemble_of(pdf), values, cl)
    return [{"set": pdf.name, **place, **numbers_at(found, column)} for column, place in enumerate(places)]


def numbers_at(found: Uncertainty, column: int) -> dict[str, Any]:
    """One column of an uncertainty, for JSON."""
    numbers: dict[str, Any] = {key: own.flat[column].item() for key, own in zip(_PARTS, found, strict=True)}
    return numbers | (
        {"parts": {name: numbers_at(own, column) for name, own in found.parts.items()}} if found.parts else {}
    )


def relative_error(row: dict[str, Any], symmetric: bool) -> str:
    """In per cent, with the parts of the PDF and of each variation in brackets."""
    from hmc._statistics.uncertainty import part_title

    size = abs(row["central"]) or 1
    text = (
        f"±{row['errsymm'] / size:.2%}" if symmetric else f"+{row['errplus'] / size:.2%} -{row['errminus'] / size:.2%}"
    )
    parts = [f"{part_title(name)} {relative_error(own, symmetric)}" for name, own in row.get("parts", {}).items()]
    return f"{text} ({', '.join(parts)})" if parts else text


def _rows(pdf: PDFSet, flavors: list[str], x: Array, q: Array, cl: float | None) -> list[dict[str, Any]]:
    from hmc._grids.flavors import flavor_name, flavors_among, reading_order
    from hmc._interface.pdfset import ensemble_of

    pids = flavors_among(flavors, pdf.flavors, pdf.name) if flavors else sorted(pdf.flavors, key=reading_order)
    points = list(itertools.product(pids, q.tolist(), x.tolist()))
    ids, scales, fractions = zip(*points, strict=True)
    places = [{"quantity": f"x{flavor_name(pid)}", "flavor": pid, "x": one, "Q": scale} for pid, scale, one in points]
    rows = with_errors(pdf, pdf.xfxQ(ids, fractions, scales), cl, places)
    (x_min, _), (q_min, q_max) = ensemble_of(pdf).layout.x_range, ensemble_of(pdf).layout.q_range
    if x.min() < x_min or q.min() < q_min or q.max() > q_max:
        unit = "; Q is in GeV, not TeV" * bool(q.min() < q_min)
        grid = f"x from {x_min:g} and Q from {q_min:g} to {q_max:g} GeV"
        warn(f"{pdf.name} is extrapolated: its grid has {grid}{unit}")
    try:
        places = [{"quantity": "alphas", "flavor": None, "x": None, "Q": scale} for scale in q.tolist()]
        return rows + with_errors(pdf, pdf.alphasQ(q), cl, places)
    except InputError as error:
        warn(f"αs is left out: {error}")
        return rows


def _cells(row: dict[str, Any], symmetric: bool) -> list[str]:
    place = [
        row["set"],
        row["quantity"].replace("alphas", "αs"),
        "" if row["x"] is None else f"{row['x']:g}",
        f"{row['Q']:g}",
    ]
    if max(row[part] for part in _PARTS[1:]) <= 1e-12 * abs(row["central"]):
        return [*place, f"{row['central']:.6g}", "none", ""]
    error = f"±{row['errsymm']:.3g}" if symmetric else f"+{row['errplus']:.3g} -{row['errminus']:.3g}"
    return [*place, f"{row['central']:.6g}", error, relative_error(row, symmetric) if row["central"] else ""]


@click.command("eval")
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@common.flavors("all")
@click.option("-x", metavar="LIST", required=True, help="Momentum fractions, separated by commas, or a file of them.")
@click.option("-Q", "q", metavar="LIST", required=True, help="Scales in GeV, likewise.")
@common.symmetric
@common.level
@common.as_json
@reads_sets
def evaluate(
    names: tuple[str, ...],
    flavors: list[str],
    x: str,
    q: str,
    symmetric: bool,
    cl: float | None,
    as_json: bool,
    reading: Reading,
) -> None:
    """Print xf and αs with their errors."""
    fractions, scales = number_list(x), number_list(q)
    assert fractions is not None and scales is not None
    sets = common.tell_apart(reading.load_all(names))
    rows = [row for pdf in sets for row in _rows(pdf, flavors, fractions, scales, cl)]
    if as_json:
        common.print_json(rows)
        return
    heading = ["set", "", "x", "Q [GeV]", "value", f"error at {'1σ' if cl is None else f'{cl:g}%'}", "relative"]
    click.echo(table_text([heading, *(_cells(row, symmetric) for row in rows)]))

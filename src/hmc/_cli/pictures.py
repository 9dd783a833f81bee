"""Commands that draw: plot and lumi."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import click

from hmc._cli import common
from hmc._cli.algebra import number_list
from hmc._cli.evaluate import relative_error, with_errors
from hmc._cli.figures import require_picture, save
from hmc._cli.panels import Frame, framed, panels, spanning
from hmc._cli.reading import Reading, reads_sets
from hmc._errors import UsageError, one_of
from hmc._option_values import BAND_VIEWS, SCATTER_VIEWS
from hmc._text import table_text


@click.command()
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="FILE", required=True, help="The picture: .pdf, .png or .svg.")
@common.force
@common.flavors("g d ubar sbar")
@common.scale_q
@click.option(
    "--show",
    type=click.Choice(list(dict.fromkeys(BAND_VIEWS + SCATTER_VIEWS))),
    help="Bands as a ratio to the first set, as absolute xf, or as relative errors. With --scatter: distances in "
    "the first set's sigma, the ratio, or the paper's scale |f/f0|^0.2.  [default: ratio, or sigma]",
)
@click.option("--scatter", is_flag=True, help="Show single members.")
@click.option("--x-range", nargs=2, type=float, metavar="LOW HIGH", help="[default: until the bands blow up]")
@framed
@common.symmetric
@common.level
@reads_sets
def plot(
    names: tuple[str, ...],
    output: str,
    force: bool,
    flavors: list[str],
    q: float,
    show: str | None,
    scatter: bool,
    x_range: tuple[float, float] | None,
    frame: Frame,
    reading: Reading,
    **errors: Any,
) -> None:
    """Plot PDFs with their error bands."""
    from hmc._grids.flavors import flavor_id
    from hmc._interface.together import AskedTogether
    from hmc.plot import ratio_bands, replica_scatter

    require_picture(output)
    views = SCATTER_VIEWS if scatter else BAND_VIEWS
    options: dict[str, Any] = {
        "show": one_of(f"{'with' if scatter else 'without'} --scatter, --show", show or views[0], views),
        "Q": q,
    }
    options |= {"x": spanning("--x-range", x_range, 10 if scatter else 150), **({} if scatter else errors)}
    sets = reading.load_all(names)
    (picture,) = common.output_files([output], force, sets)
    assert picture is not None
    chosen: Sequence[int | str] = (
        flavors or [pid for pid in (21, 1, -2, -3) if pid in sets[0].flavors] or sets[0].flavors[:4]
    )
    sets = [AskedTogether(pdf, list(map(flavor_id, chosen))) for pdf in sets]
    save(panels(replica_scatter if scatter else ratio_bands, sets, chosen, frame, **options), picture)
    click.echo(f"Wrote  {output}")


def _channel(text: str) -> str | tuple[int, ...]:
    from hmc._grids.flavors import flavor_id

    return tuple(map(flavor_id, text.split(","))) if "," in text else text


@click.command()
@click.argument("names", metavar="SET...", nargs=-1, required=True)
@click.option(
    "-c",
    "--channel",
    "channels",
    multiple=True,
    default=("gg", "qqbar"),
    metavar="NAME",
    help="gg, qqbar, qg, qq, or a pair such as u,dbar; repeat for more.  [default: gg qqbar]",
)
@click.option("-M", "masses", metavar="LIST", help="The masses in GeV: a file, or numbers separated by commas.")
@click.option("--sqrt-s", type=float, default=13000.0, show_default=True, metavar="GEV", help="The collider's energy.")
@click.option(
    "--y-cut", type=float, default=5.0, show_default=True, metavar="Y", help="The largest rapidity; inf for no cut."
)
@click.option("-o", "--output", metavar="FILE", help="Draw the bands to a .pdf, .png or .svg in place of the table.")
@common.force
@click.option("--show", type=click.Choice(BAND_VIEWS), default="ratio", help="With -o, as for plot.  [default: ratio]")
@click.option("--m-range", nargs=2, type=float, metavar="LOW HIGH", help="In place of -M, a range of masses in GeV.")
@framed
@common.symmetric
@common.level
@common.as_json
@reads_sets
def lumi(
    names: tuple[str, ...],
    channels: tuple[str, ...],
    masses: str | None,
    sqrt_s: float,
    y_cut: float,
    output: str | None,
    force: bool,
    show: str,
    m_range: tuple[float, float] | None,
    frame: Frame,
    symmetric: bool,
    cl: float | None,
    as_json: bool,
    reading: Reading,
) -> None:
    """Print or plot parton luminosities and their errors."""
    from hmc._interface.pdfset import ensemble_of
    from hmc._interface.together import AskedTogether

    if masses is not None and m_range is not None:
        raise UsageError("give -M or --m-range, not both")
    if output is None and (any(frame) or show != "ratio"):
        raise UsageError("--show, --label, --y-range, --y-label and --title are for a picture; name one with -o")
    sets = [AskedTogether(pdf, (), list(map(_channel, channels))) for pdf in common.tell_apart(reading.load_all(names))]
    m = number_list(masses) if m_range is None else spanning("--m-range", m_range, 40 if output else 6)
    for picture in filter(None, common.output_files([output], force, sets)):
        from hmc.plot import luminosity_bands

        options = {"M": m, "sqrt_s": sqrt_s, "y_cut": y_cut, "symmetric": symmetric, "cl": cl, "show": show}
        save(panels(luminosity_bands, sets, [_channel(text) for text in channels], frame, **options), picture)
        if not as_json:
            click.echo(f"Wrote  {output}")
            return
    highest = sqrt_s * min(1, *(ensemble_of(pdf).layout.x_range[1] for pdf in sets))
    usual = [mass for mass in (20.0, 50.0, 125.0, 350.0, 1000.0, 3000.0) if mass < highest] or [highest / 3]
    points = usual if m is None else m.tolist()
    rows: list[dict[str, Any]] = []
    for pdf in sets:
        for text in channels:
            values = pdf.luminosity(_channel(text), points, sqrt_s, y_cut)
            rows += with_errors(pdf, values, cl, [{"channel": text, "M": mass, "sqrt_s": sqrt_s} for mass in points])
    if as_json:
        common.print_json(rows)
        return
    cells = [["set", "channel", "M [GeV]", "luminosity", "error"]]
    for row in rows:
        place = [row["set"], row["channel"], f"{row['M']:g}"]
        cells.append([*place, f"{row['central']:.5e}", relative_error(row, symmetric)])
    cut = f", |y| < {y_cut:g}" * (y_cut < math.inf)
    click.echo(f"At √s = {sqrt_s:g} GeV{cut}. A luminosity is dL/dτ, with τ = M²/s, and has no unit.\n")
    click.echo(table_text(cells))

"""Plots of PDFs and of luminosities."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hmc._arguments import as_array
from hmc._grids.flavors import flavor_name, flavors_among
from hmc._interface.load import SetLike
from hmc._interface.pdfset import PDFSet, ensemble_of
from hmc._kernels.arrays import Array
from hmc._sets.uncertainties import band
from hmc._statistics.uncertainty import Uncertainty
from hmc._workflows.reweight import Weights
from hmc.plot._style import STYLES, axes_for, entries_of, level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_MARKERS = "o^Dsv"
_MOST_MARKED = 1000


def symbol(pid: int) -> str:
    """A flavour in matplotlib's mathematics."""
    name = flavor_name(pid)
    if name == "photon":
        return r"\gamma"
    if name.endswith("bar"):
        return rf"\bar{{{name[0]}}}"
    return name if name.isalpha() else f"f_{{{name}}}"


def x_values(x: ArrayLike | None, sets: Iterable[PDFSet], count: int) -> Array:
    """The user's, or a range that all the sets cover."""
    lows, highs = zip(*(ensemble_of(pdf).layout.x_range for pdf in sets), strict=True)
    return np.geomspace(max(1e-5, *lows), min(0.8, *highs), count) if x is None else as_array("x", x)


def mass_values(sets: Iterable[PDFSet], sqrt_s: float, count: int) -> Array:
    """Likewise, for luminosities."""
    x_max = min(1, *(ensemble_of(pdf).layout.x_range[1] for pdf in sets))
    return np.geomspace(min(10, sqrt_s / 100), x_max * sqrt_s / 2.5, count)


def _flavor(flavor: int | str, pdf: PDFSet) -> int:
    return flavors_among([flavor], pdf.flavors, pdf.name)[0]


def _bands(
    ax: Axes,
    entries: list[tuple[PDFSet, Weights | None, str]],
    abscissa: Array,
    values_of: Callable[[PDFSet], Array],
    symmetric: bool,
    cl: float | None,
) -> None:
    bands = [(label, band(ensemble_of(pdf), values_of(pdf), cl, weights)) for pdf, weights, label in entries]
    draw_ratios(ax, abscissa, bands, symmetric)
    ax.legend(fontsize="small", handlelength=3.5, loc="best", framealpha=0.85)


def draw_ratios(ax: Axes, abscissa: Array, bands: Sequence[tuple[str, Uncertainty]], symmetric: bool) -> None:
    """Labelled bands, over the first one's central value."""
    reference, reach = None, []
    for number, (label, (central, plus, minus, both)) in enumerate(bands):
        style = STYLES[number % len(STYLES)]
        if reference is None:
            reference = np.where(central > 0, central, np.nan)
        middle, high, low = (
            np.array([central, central + (both if symmetric else plus), central - (both if symmetric else minus)])
            / reference
        )
        if number == 0:
            ax.fill_between(abscissa, low, high, color=style["color"], alpha=0.18, linewidth=0)
        ax.plot(abscissa, middle, linewidth=1.0, **style)
        ax.plot(abscissa, high, linewidth=1.6, label=label, **style)
        ax.plot(abscissa, low, linewidth=1.6, **style)
        reach.append(np.maximum(abs(high - 1), abs(low - 1)))
    # Bands explode at the ends of the range, so the limits follow the bulk.
    finite = np.array(reach)[np.isfinite(reach)]
    half = float(np.clip(1.8 * np.quantile(finite, 0.75), 0.01, 1.0)) if finite.size else 1.0
    ax.set(
        xscale="log",
        xlim=(abscissa.min(), abscissa.max()),
        ylim=(1 - half, 1 + half),
        ylabel=f"ratio to {bands[0][0]}",
    )


def ratio_bands(
    sets: Iterable[SetLike | Weights] | SetLike | Weights,
    flavor: int | str = "g",
    Q: float = 10.0,
    *,
    x: ArrayLike | None = None,
    symmetric: bool = False,
    cl: float | None = None,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Central values and error bands of one flavour, over the first set's central value.

    The flavour is a PDG ID or a name such as ``"g"`` or ``"ubar"``. The errors are asymmetric and
    at one sigma, unless `symmetric` or `cl` (in per cent) say otherwise.
    """
    entries, ax = entries_of(sets, labels), axes_for(ax)
    pid, points = _flavor(flavor, entries[0][0]), x_values(x, (entry[0] for entry in entries), 150)
    _bands(ax, entries, points, lambda pdf: pdf.xfxQ(pid, points, Q), symmetric, cl)
    ax.set(xlabel="$x$", title=f"${symbol(pid)}(x, Q)$ at $Q$ = {Q:g} GeV, {level_text(cl, symmetric)}")
    return ax


def luminosity_bands(
    sets: Iterable[SetLike | Weights] | SetLike | Weights,
    channel: str | tuple[int, int] = "gg",
    *,
    M: ArrayLike | None = None,
    sqrt_s: float = 13000.0,
    y_cut: float | None = 5.0,
    symmetric: bool = False,
    cl: float | None = None,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """As `ratio_bands`, for a parton luminosity against the mass M in GeV; see `PDFSet.luminosity`."""
    entries, ax = entries_of(sets, labels), axes_for(ax)
    masses = mass_values([entry[0] for entry in entries], sqrt_s, 40) if M is None else as_array("M", M)
    _bands(ax, entries, masses, lambda pdf: pdf.luminosity(channel, masses, sqrt_s, y_cut), symmetric, cl)
    name = channel.replace("qbar", r"\bar{q}") if isinstance(channel, str) else "".join(map(symbol, channel))
    cut = "" if y_cut is None else f", $|y|$ < {y_cut:g}"
    ax.set(
        xlabel="$M$ [GeV]", title=rf"${name}$ at $\sqrt{{s}}$ = {sqrt_s / 1000:g} TeV{cut}, {level_text(cl, symmetric)}"
    )
    return ax


def replica_scatter(
    sets: Iterable[SetLike] | SetLike,
    flavor: int | str = "g",
    Q: float = 10.0,
    *,
    x: ArrayLike | None = None,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Single members on the paper's scale sign(f)·|f/f₀|^0.2, with f₀ the first set's member 0.

    The sets stand side by side at each x, each with its first 1000 members.
    """
    entries, ax = entries_of(sets, labels), axes_for(ax)
    pid, points = _flavor(flavor, entries[0][0]), x_values(x, (entry[0] for entry in entries), 12)
    central = abs(entries[0][0].xfxQ(pid, points, Q)[0])
    gap = np.ptp(np.log(points)) / len(points) / (len(entries) + 1)
    for number, (pdf, _, label) in enumerate(entries):
        values = pdf.xfxQ(pid, points, Q)[1 : 1 + _MOST_MARKED]
        heights = np.sign(values) * (abs(values) / np.where(central > 0, central, np.nan)) ** 0.2
        places = np.broadcast_to(points * np.exp(gap * (number - (len(entries) - 1) / 2)), values.shape)
        style = {"marker": _MARKERS[number % len(_MARKERS)], "color": STYLES[number % len(STYLES)]["color"]}
        ax.plot(
            places.ravel(),
            heights.ravel(),
            linestyle="",
            markersize=3.5,
            markeredgewidth=0.5,
            fillstyle="none",
            label=label,
            rasterized=True,
            **style,
        )
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(
        xscale="log",
        xlabel="$x$",
        ylabel=r"sign$(f)\,|f/f_0|^{0.2}$",
        title=f"${symbol(pid)}(x, Q)$ at $Q$ = {Q:g} GeV",
    )
    ax.legend(fontsize="small", markerscale=1.8)
    return ax

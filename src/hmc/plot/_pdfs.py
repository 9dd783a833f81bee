"""Plots of PDFs and of luminosities."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hmc._arguments import as_array
from hmc._errors import one_of, warn
from hmc._grids.flavors import flavor_id, flavor_name, flavors_among
from hmc._interface.load import SetLike
from hmc._interface.pdfset import PDFSet, ensemble_of
from hmc._kernels.arrays import Array
from hmc._option_values import BAND_VIEWS, SCATTER_VIEWS
from hmc._sets.uncertainties import band
from hmc._statistics.uncertainty import Uncertainty
from hmc._workflows.reweight import Weights
from hmc.plot._curves import draw_curves
from hmc.plot._style import add_legend, axes_for, entries_of, level_text, style_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

MASSES = 40
"""The points along a luminosity's curve."""

_MARKERS = "o^Dsv<>p"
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


def mass_values(sets: Sequence[PDFSet], sqrt_s: float, count: int) -> Array:
    """Likewise, for luminosities."""
    x_max = min(1, *(ensemble_of(pdf).layout.x_range[1] for pdf in sets))
    q_min = max(ensemble_of(pdf).layout.q_range[0] for pdf in sets)
    return np.geomspace(min(max(10, q_min), max(q_min, sqrt_s / 100), sqrt_s / 5), x_max * sqrt_s / 2.5, count)


def _flavor(flavor: int | str, pdf: PDFSet) -> int:
    return flavors_among([flavor], pdf.flavors, pdf.name)[0]


def _bands(
    entries: list[tuple[PDFSet, Weights | None, str]], values_of: Callable[[PDFSet], Array], cl: float | None
) -> list[tuple[str, Uncertainty]]:
    return [(label, band(ensemble_of(pdf), values_of(pdf), cl, weights)) for pdf, weights, label in entries]


def _at_scale(pid: int, q: float, pdf: PDFSet) -> str:
    """A title."""
    if q < (lowest := ensemble_of(pdf).layout.q_range[0]) * (1 - 1e-6):
        warn(f"Q = {q:g} GeV is below the grid of {pdf.name}, which starts at {lowest:g} GeV; Q is in GeV, not TeV")
    return f"${symbol(pid)}(x, Q)$ at $Q$ = {q:g} GeV"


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
    show: str = "ratio",
) -> Axes:
    """Central values and error bands of one flavour, over the first set's central value.

    The flavour is a PDG ID or a name such as ``"g"`` or ``"ubar"``. The errors are asymmetric and
    at one sigma, unless `symmetric` or `cl` (in per cent) say otherwise. `show` may also be ``"absolute"``, for xf
    itself, or ``"errors"``, for each set's relative errors. Unless `x` is given, the axis ends where the bands blow up.

    Parameters
    ----------
    sets : list of sets, names or paths
        The first is the reference.
    flavor : int or str
        A PDG ID, or a name such as ``"ubar"``.
    Q : float
        The scale in GeV.
    x : array (points,), optional
    symmetric : bool
        Draw symmetric errors, not the two one-sided ones.
    cl : float, optional
        The confidence level in per cent; one sigma by default.
    labels : list of str, optional
        By default, the sets' names.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    show : str
        What the vertical axis is; see above.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hmc
    >>> ax = hmc.plot.ratio_bands(["demo", hmc.generate("demo", 100, seed=1)], "ubar")
    """
    entries, ax = entries_of(sets, labels), axes_for(ax)
    pid, points = _flavor(flavor, entries[0][0]), x_values(x, (entry[0] for entry in entries), 150)
    bands = _bands(entries, lambda pdf: pdf.xfxQ(pid, points, Q), cl)
    ax.set(
        xlabel="$x$",
        ylabel=f"$x{symbol(pid)}$",
        title=f"{_at_scale(pid, Q, entries[0][0])}, {level_text(cl, symmetric)}",
    )
    draw_curves(ax, points, bands, symmetric, one_of("show", show, BAND_VIEWS), x is None)
    add_legend(ax)
    return ax


def luminosity_bands(
    sets: Iterable[SetLike | Weights] | SetLike | Weights,
    channel: str | tuple[int | str, int | str] = "gg",
    *,
    M: ArrayLike | None = None,
    sqrt_s: float = 13000.0,
    y_cut: float | None = 5.0,
    symmetric: bool = False,
    cl: float | None = None,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
    show: str = "ratio",
) -> Axes:
    """As `ratio_bands`, for a parton luminosity against the mass M in GeV; see `PDFSet.luminosity`.

    Parameters
    ----------
    sets : list of sets, names or paths
        The first is the reference.
    channel : str or pair of flavours
    M : array (masses,), optional
    sqrt_s : float
        The collider's energy in GeV.
    y_cut : float or None
        The largest rapidity.
    symmetric : bool
        Draw symmetric errors, not the two one-sided ones.
    cl : float, optional
        The confidence level in per cent; one sigma by default.
    labels : list of str, optional
        By default, the sets' names.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    show : str
        As for `ratio_bands`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hmc
    >>> ax = hmc.plot.luminosity_bands(["demo"], "qqbar", M=[50.0, 100.0, 500.0])
    """
    entries, ax = entries_of(sets, labels), axes_for(ax)
    masses = mass_values([entry[0] for entry in entries], sqrt_s, MASSES) if M is None else as_array("M", M)
    bands = _bands(entries, lambda pdf: pdf.luminosity(channel, masses, sqrt_s, y_cut), cl)
    ax.set(ylabel="luminosity", yscale="log" if show == "absolute" else "linear")
    draw_curves(ax, masses, bands, symmetric, one_of("show", show, BAND_VIEWS), M is None)
    add_legend(ax)
    name = (
        channel.replace("qbar", r"\bar{q}")
        if isinstance(channel, str)
        else "".join(symbol(flavor_id(one)) + " " for one in channel)
    )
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
    show: str = "paper",
) -> Axes:
    """Single members, with the sets side by side at each x, each with its first 1000.

    `show` is ``"paper"`` for the paper's scale sign(f)·|f/f₀|^0.2, on which negative values stand out; ``"ratio"``
    for f/f₀; or ``"sigma"`` for (f − f₀)/σ. Both f₀ and σ are the first set's.

    Parameters
    ----------
    sets : list of sets, names or paths
        The first is the reference.
    flavor : int or str
        A PDG ID, or a name such as ``"ubar"``.
    Q : float
        The scale in GeV.
    x : array (points,), optional
    labels : list of str, optional
        By default, the sets' names.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    show : str
        What the vertical axis is; see above.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hmc
    >>> ax = hmc.plot.replica_scatter([hmc.generate("demo", 100, seed=1)], "g", show="sigma")
    """
    entries, ax = entries_of(sets, labels), axes_for(ax)
    first = entries[0][0]
    pid, points = _flavor(flavor, first), x_values(x, (entry[0] for entry in entries), 10)
    reference = first.xfxQ(pid, points, Q)
    unit = band(ensemble_of(first), reference, None).errsymm if show == "sigma" else abs(reference[0])
    offset, power = reference[0] * (one_of("show", show, SCATTER_VIEWS) == "sigma"), 0.2 if show == "paper" else 1
    gap = np.ptp(np.log(points)) / len(points) / (len(entries) + 0.5)
    for number, (pdf, _, label) in enumerate(entries):
        values = (pdf.xfxQ(pid, points, Q)[1 : 1 + _MOST_MARKED] - offset) / np.where(unit > 0, unit, np.nan)
        spread = 0.6 * (
            np.arange(len(values))[:, None] * 0.618034 % 1 - 0.5
        )  # so that the marks do not hide each other
        places = points * np.exp(gap * (number - (len(entries) - 1) / 2 + spread))
        style = {"marker": _MARKERS[number % len(_MARKERS)], "color": style_of(number)["color"], "fillstyle": "none"}
        size: dict[str, Any] = {"markersize": 3.5 if len(values) < 200 else 2, "markeredgewidth": 0.5}
        heights = np.sign(values) * abs(values) ** power
        ax.plot(places.ravel(), heights.ravel(), linestyle="", label=label, rasterized=True, **style, **size)
    ax.axhline(0 if show == "sigma" else 1, color="grey", linewidth=0.6)
    titles = {"paper": r"sign$(f)\,|f/f_0|^{0.2}$", "ratio": "$f/f_0$", "sigma": r"$(f - f_0)/\sigma$"}
    ax.set(xscale="log", xlabel="$x$", ylabel=titles[show], title=_at_scale(pid, Q, first))
    add_legend(ax, markerscale=1.8)
    return ax

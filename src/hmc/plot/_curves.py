"""Drawing error bands along x or a mass, in a frame that holds them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hmc._kernels.arrays import Array
from hmc._statistics.uncertainty import Uncertainty
from hmc.plot._style import style_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _curves(band: Uncertainty, symmetric: bool, show: str, reference: Array) -> Array:
    """The centre, the upper edge and the lower edge."""
    up, down = (band.errsymm, band.errsymm) if symmetric else (band.errplus, band.errminus)
    if show == "errors":
        return 100 * np.array([0 * up, up, -down]) / np.where(band.central > 0, band.central, np.nan)
    curves = np.array([band.central, band.central + up, band.central - down])
    return curves / np.where(reference > 0, reference, np.nan) if show == "ratio" else curves


def _calm_part(reach: Array, usual: float) -> slice:
    """The points without the ends at which the bands blow up, which would flatten the rest."""
    if not np.isfinite(reach).any():
        return slice(None)
    calm = np.flatnonzero(reach <= max(usual, 3 * np.median(reach[np.isfinite(reach)])))
    return slice(calm[0], calm[-1] + 1) if len(calm) > 2 else slice(None)


def draw_curves(
    ax: Axes, abscissa: Array, bands: Sequence[tuple[str, Uncertainty]], symmetric: bool, show: str, trim: bool
) -> None:
    """Labelled bands: over the first one's central value, as they are, or as errors in per cent.

    With `trim`, the axis ends where they blow up.
    """
    curves = np.array([_curves(band, symmetric, show, bands[0][1].central) for _, band in bands])
    neutral, usual = (1, 0.3) if show == "ratio" else (0, 30)
    shown = _calm_part(abs(curves - neutral).max((0, 1)), usual) if trim and show != "absolute" else slice(None)
    abscissa, curves, width = abscissa[shown], curves[..., shown], 1.6 if len(bands) < 4 else 1.2
    ax.fill_between(abscissa, curves[0, 2], curves[0, 1], color=style_of(0)["color"], alpha=0.18, linewidth=0)
    for number, ((label, _), (middle, high, low)) in enumerate(zip(bands, curves, strict=True)):
        if show != "errors":
            ax.plot(abscissa, middle, linewidth=0.55 * width, **style_of(number))
        ax.plot(abscissa, high, linewidth=width, label=label, **style_of(number))
        ax.plot(abscissa, low, linewidth=width, **style_of(number))
    ax.set_xscale("log")
    if abscissa.min() < abscissa.max():
        ax.set_xlim(abscissa.min(), abscissa.max())
    if show != "absolute":
        reach = abs(curves[np.isfinite(curves)] - neutral)
        half = 1.06 * max(reach.max(initial=0), usual / 100)
        ax.set_ylim(neutral - half, neutral + half)
        ax.set_ylabel(f"ratio to {bands[0][0]}" if show == "ratio" else "relative error [%]")

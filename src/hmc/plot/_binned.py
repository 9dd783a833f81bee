"""Drawing values in bins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hmc._formats.measurements.theory_tables import BinAxis
from hmc._kernels.arrays import Array
from hmc._observables.data.experiment import Experiment
from hmc._statistics.covariance import BlockCovariance
from hmc._statistics.uncertainty import Uncertainty
from hmc.plot._style import as_text, style_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MANY = 60


def abscissa(axes: Sequence[BinAxis], points: int) -> BinAxis:
    """The one variable whose bins follow one another, or else the numbers of the bins."""
    ranges = [axis for axis in axes if (axis.low < axis.high).all()]
    if len(ranges) == 1 and np.allclose(ranges[0].low[1:], ranges[0].high[:-1], 1e-3):
        return ranges[0]._replace(name=ranges[0].name or "the bins' variable")
    numbers = np.arange(points, dtype=np.float64)
    return BinAxis("bin", numbers - 0.5, numbers + 0.5)


def _over(values: Array, reference: Array | None) -> Array:
    return values if reference is None else values / np.where(reference != 0, reference, np.nan)


def _finish(ax: Axes, axis: BinAxis, values: Array, ratio: bool, label: str) -> None:
    ax.set(xlim=(axis.low[0], axis.high[-1]), xlabel=as_text(axis.name), ylabel=label)
    if not ratio and values.min() > 0 and values.max() > 300 * values.min():
        ax.set_yscale("log")
    if axis.name == "bin":
        ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]


def draw_bands(
    ax: Axes, axis: BinAxis, bands: Sequence[tuple[str, Uncertainty]], reference: Array | None, label: str
) -> None:
    """Each band's central value and its two edges, as steps; over a reference if there is one.

    The names and the label are as matplotlib takes them.
    """
    edges, thin = np.append(axis.low, axis.high[-1]), 0.5 if len(axis.low) > _MANY else 1.0
    for number, (name, (central, plus, minus, _)) in enumerate(bands):
        style = style_of(number)
        low, middle, high = (_over(values, reference) for values in (central - minus, central, central + plus))
        if number == 0:
            ax.fill_between(
                edges,
                np.append(low, low[-1]),
                np.append(high, high[-1]),
                step="post",
                color=style["color"],
                alpha=0.18,
                linewidth=0,
            )
        ax.stairs(middle, edges, baseline=None, linewidth=0.9 * thin, **style)
        ax.stairs(high, edges, baseline=None, linewidth=1.5 * thin, label=name, **style)
        ax.stairs(low, edges, baseline=None, linewidth=1.5 * thin, **style)
    _finish(ax, axis, bands[0][1].central, reference is not None, label)


def draw_data(
    ax: Axes,
    experiment: Experiment,
    own_covariance: BlockCovariance,
    bands: Sequence[tuple[str, Uncertainty]],
    ratio: bool,
    shifted_to: int = 0,
) -> None:
    """An experiment beside predictions. Its points are also shown moved by the best-fit shifts of their sources."""
    axis, values = abscissa(experiment.axes, len(experiment.values)), experiment.values
    reference = bands[0][1].central if ratio else None
    draw_bands(ax, axis, bands, reference, f"ratio to {bands[0][0]}" if ratio else as_text(experiment.label))
    ((_, covariance),) = own_covariance.blocks
    own = covariance.errors**2 + (0 if covariance.matrix is None else covariance.matrix.diagonal())
    middles, size = (axis.low + axis.high) / 2, 1.5 if len(values) > _MANY else 4
    name = "data"
    if covariance.sources.size:
        ax.plot(
            middles,
            _over(values, reference),
            "o",
            color="grey",
            fillstyle="none",
            markersize=size,
            markeredgewidth=size / 6,
            label="data",
        )
        values, name = values + covariance.shifts(bands[shifted_to][1].central - values), "shifted data"
    errors = abs(_over(np.sqrt(own), reference))
    ax.errorbar(
        middles,
        _over(values, reference),
        errors,
        fmt="o",
        color="black",
        markersize=size,
        elinewidth=size / 5,
        label=name,
    )
    if ratio and len(values) > _MANY:  # a few points with huge errors would flatten the rest
        half = 1.5 * np.nanquantile(abs(_over(values, reference) - 1) + errors, 0.9)
        ax.set_ylim(1 - half, 1 + half)

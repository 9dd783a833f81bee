"""Plots of predictions, of data against them, and of χ²."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._interface.load import SetLike
from hmc._interface.pdfset import as_ensemble, ensemble_of
from hmc._observables.data.arrays import as_measurement
from hmc._observables.likelihood import Likelihood
from hmc._observables.theory.load import as_theory
from hmc._observables.theory.predictor import predict_all
from hmc._sets.uncertainties import band
from hmc._workflows.reweight import Weights
from hmc.plot._binned import abscissa, draw_bands, draw_data
from hmc.plot._style import add_legend, as_label, as_text, axes_for, entries_of, level_text, style_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike


def prediction_bands(
    sets: Iterable[SetLike | Weights] | SetLike | Weights,
    grid: Any,
    *,
    ratio: bool = False,
    cl: float | None = None,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Predictions and their errors in each bin, or their `ratio` to the first set's central value.

    The grid is as for `PDFSet.predict`. The two forms side by side are the paper's figure of W + charm.

    Parameters
    ----------
    sets : list of sets, names or paths
        The first is the reference.
    grid : Theory or path
    ratio : bool
        Divide by the central prediction.
    cl : float, optional
        The confidence level in per cent; one sigma by default.
    labels : list of str, optional
        By default, the sets' names.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hmc
    >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
    >>> ax = hmc.plot.prediction_bands(["demo"], theory, ratio=True)
    """
    entries, theory, ax, bands = entries_of(sets, labels), as_theory(grid), axes_for(ax), []
    for pdf, weights, label in entries:
        predictor = theory.predictor(ensemble_of(pdf))
        values = predict_all(predictor, np.empty((len(pdf), predictor.points)))
        bands.append((label, band(ensemble_of(pdf), values, cl, weights)))
    reference, label = (
        (bands[0][1].central, f"ratio to {bands[0][0]}") if ratio else (None, as_text(theory.label or "prediction"))
    )
    draw_bands(ax, abscissa(predictor.axes, predictor.points), bands, reference, label)
    ax.set_title(f"{as_text(theory.name)}, {level_text(cl, False)}", size="medium")
    add_legend(ax)
    return ax


def data_against_theory(pdf: SetLike, theory: Any, data: Any, *, ratio: bool = False, ax: Axes | None = None) -> Axes:
    r"""One experiment beside a set's prediction and its error, or their `ratio` to the central prediction.

    The theory is as for `chi2`, and the data come from `load_data`. Points that have correlated errors are
    also shown moved by their best-fit shifts, with the errors that are left.

    Parameters
    ----------
    pdf : set, or a name or path for `load`
    theory : Theory, path or array (members, points)
    data : Measurement
    ratio : bool
        Divide by the central prediction.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pathlib
    >>> import hmc
    >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
    >>> text = "x, value, stat\n0.01, 6.1, 0.2\n0.1, 1.1, 0.05"
    >>> _ = pathlib.Path("gluon.csv").write_text(text)
    >>> ax = hmc.plot.data_against_theory("demo", theory, hmc.load_data("gluon.csv"))
    """
    ensemble, measurement = as_ensemble(pdf), as_measurement(data)
    if len(measurement.experiments) > 1:
        raise UsageError("give the data of one experiment for each plot")
    likelihood, ax = Likelihood(ensemble, theory, measurement), axes_for(ax)
    draw_data(
        ax,
        likelihood.data.experiments[0],
        likelihood.covariance,
        [(as_text(ensemble.name), likelihood.band())],
        ratio,
    )
    ax.set_title(as_text(measurement.experiments[0].name), size="medium")
    ax.legend(fontsize="small", handlelength=3.5)
    return ax


def chi2_histogram(
    chi2: ArrayLike | Weights, *, points: int | None = None, label: str = "replicas", ax: Axes | None = None
) -> Axes:
    """The distribution of χ² over replicas, as in the paper's last figure.

    For the result of `reweight` it also shows the weighted distribution. A line marks the number of data `points`.

    Parameters
    ----------
    chi2 : array (replicas,), or Weights
    points : int, optional
    label : str
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hmc
    >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
    >>> chi2 = hmc.chi2(theory, theory[0], errors=0.05, pdf=hmc.generate("demo", 100, seed=1))
    >>> ax = hmc.plot.chi2_histogram(chi2[1:], points=2)
    """
    ax = axes_for(ax)
    values = chi2.chi2 if isinstance(chi2, Weights) else as_array("chi2", chi2).ravel()
    edges = np.histogram_bin_edges(values, 50, (values.min(), float(np.quantile(values, 0.99)))).tolist()
    even = np.full(len(values), 1 / len(values))
    drawn = [(even, f"{as_label(label)}, mean {values.mean():.4g}")]
    if isinstance(chi2, Weights):
        drawn.append((chi2.values, f"reweighted, mean {chi2.values @ values:.4g}"))
    for weights, name in drawn:
        ax.hist(
            values,
            edges,
            weights=weights,
            histtype="step",
            linewidth=1.6,
            label=name,
            **style_of(len(ax.patches)),
        )
    if points is not None:
        ax.axvline(points, color="black", linewidth=0.8, label=f"{points} data points")
    ax.set(xlabel=r"$\chi^2$", ylabel="share of replicas")
    ax.legend(fontsize="small", handlelength=3.5)
    return ax

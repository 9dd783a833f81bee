"""Bayesian reweighting of replicas with new data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hmc._arguments import checked_tolerance
from hmc._errors import UsageError, one_of, warn, whole_number
from hmc._formats import limits
from hmc._interface.load import SetLike, as_set
from hmc._interface.pdfset import PDFSet, ensemble_of
from hmc._kernels.arrays import Array, Indices
from hmc._observables.data.arrays import as_measurement
from hmc._observables.data.marks import record_of, repeats
from hmc._observables.likelihood import Likelihood
from hmc._option_values import WEIGHTINGS
from hmc._progress import quietable
from hmc._replicas.settings import is_calibrated
from hmc._sets.data_record import UNNAMED, DataRecord
from hmc._sets.selection import Part, selected_set
from hmc._statistics.resampling import even_steps
from hmc._statistics.uncertainty import replica_part
from hmc._text import Printed, facts_text, table_text

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

FEW = 50
"""With fewer effective replicas than this, errors are off by 10% or more."""


class Weights(Printed):
    """The result of `reweight`. Pass it as ``weights=`` to the set's statistics, or to a plot in place of the set.

    Attributes
    ----------
    pdf : the replica set
    chi2 : array (replicas,)
    values : array (replicas,)
        The weights, which sum to 1.
    effective : float
        The effective number of replicas, exp(−Σ w ln w).
    """

    def __init__(
        self, pdf: PDFSet, chi2: Array, log_weights: Array, description: str, likelihood: Likelihood | None = None
    ) -> None:
        self.pdf, self.chi2, self._description, self._likelihood = pdf, chi2, description, likelihood
        relative = log_weights - log_weights.max()
        self.values: Array = np.exp(relative)
        total = self.values.sum()
        self.values /= total
        self.effective = float(total * np.exp(-(self.values * np.where(self.values > 0, relative, 0)).sum()))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype)

    def __repr__(self) -> str:
        return f"<hmc weights for {self.pdf.name}: {self.effective:.1f} effective replicas of {len(self.values)}>"

    def __str__(self) -> str:
        heaviest = np.argsort(-self.values, kind="stable")[:5].tolist()
        facts = {
            "Set": self.pdf.name,
            "Weights": self._description,
            "Effective": f"{self.effective:,.1f} of {len(self.values):,} replicas",
            "Mean χ²": f"{self.chi2.mean():.5g} before, {self.values @ self.chi2:.5g} after",
        }
        rows = [[str(1 + k), f"{self.chi2[k]:.5g}", f"{self.values[k]:.3g}"] for k in heaviest]
        return f"{facts_text(facts)}\n\n{table_text([['heaviest', 'χ²', 'weight'], *rows])}"

    def unweight(self, n: int) -> PDFSet:
        """An ordinary set of n replicas, in which each old one appears n·w times, rounded up or down.

        Parameters
        ----------
        n : int

        Returns
        -------
        PDFSet
            Member 0 and n replicas.

        Examples
        --------
        >>> import hmc
        >>> mc = hmc.generate("demo", 100, seed=1)
        >>> gluon = mc.xfxQ("g", [0.1], 10.0)
        >>> weights = hmc.reweight(mc, theory=gluon, data=gluon[0], errors=0.05 * gluon[0])
        >>> len(weights.unweight(20))
        21
        """
        n = whole_number("the number of replicas", n, 1, limits.MEMBERS - 1)
        if n > 1.5 * self.effective:
            warn(
                f"{n} replicas from {self.effective:.0f} effective ones will hold many copies, which add no information"
            )
        description = f"{n} replicas of {self.pdf.name}, reweighted ({self._description}) and unweighted"
        record = {key: value for key, value in self.pdf.info.items() if key.startswith("Hmc")}
        held = DataRecord.of(self.pdf.info)
        if self._likelihood is not None or held.names:  # otherwise the effective number says all that is known
            record |= held.followed_by(
                UNNAMED if self._likelihood is None else record_of(self._likelihood.data)
            ).entries()
        record["HmcEffectiveReplicas"] = round(self.effective, 1)
        part = Part(ensemble_of(self.pdf), 1 + even_choice(self, n))
        return PDFSet(selected_set([part], f"{self.pdf.name}_reweighted", description, record))


def even_choice(weights: Weights, n: int) -> Indices:
    """Replicas, counted from 0, at even steps of the cumulative weight in order of χ², which keeps its distribution."""
    order = weights.chi2.argsort(kind="stable")
    return np.sort(order[even_steps(weights.values[order], n)])


def likelihood_of(weights: Weights) -> Likelihood | None:
    """The theory and the data behind the weights, unless χ² was given."""
    return weights._likelihood  # noqa: SLF001


@quietable
def reweight(
    pdf: SetLike,
    chi2: ArrayLike | None = None,
    *,
    theory: Any = None,
    data: Any = None,
    covariance: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    systematics: ArrayLike | None = None,
    weighting: str = "giele-keller",
    tolerance: float = 1.0,
    points: int | None = None,
    quiet: bool = False,
) -> Weights:
    """Weigh replicas by their agreement with new data.

    Parameters
    ----------
    pdf : a replica set
    chi2 : array (replicas,) or (members,)
        Give this, or `theory` and the data.
    theory : array (rows, points), or anything that `load_theory` takes or returns
        Predictions for the replicas or for all members. For the result of `generate` they may be for the
        Hessian members, and are then propagated. For several experiments, also a list with one for each.
    data, covariance, errors, systematics
        As for `chi2`.
    weighting : {"giele-keller", "nnpdf"}
        exp(−χ²/2T²), or that times (χ²)^((points − 1)/2).
    tolerance : float
        T, where Δχ² = T² is one sigma in the fit behind the set.
    points : int
        The number of data points, which ``"nnpdf"`` needs if you give `chi2`.
    quiet : bool
        Show no progress bar on a terminal.

    Returns
    -------
    Weights

    Examples
    --------
    >>> import hmc
    >>> mc = hmc.generate("demo", 100, seed=1)
    >>> gluon = mc.xfxQ("g", [0.1], 10.0)
    >>> weights = hmc.reweight(mc, theory=gluon, data=gluon[0], errors=0.05 * gluon[0])
    >>> weights.chi2.shape
    (100,)
    """
    given = as_set(pdf)
    replicas = ensemble_of(given)
    one_of("weighting", weighting, WEIGHTINGS)
    tolerance = checked_tolerance(tolerance)
    if replicas.scheme.core != "replicas" or not replicas.scheme.count:
        raise UsageError(f"reweighting needs replicas; make them from {replicas.name} with generate")
    if is_calibrated(replicas.info):
        warn(
            f"{replicas.name} has calibrated replicas, which reproduce the Hessian errors but not the fit's "
            "probability, so their weights are biased; reweight random replicas, or use hmc's update"
        )
    likelihood = None
    if chi2 is None and theory is not None and data is not None:
        likelihood = Likelihood(replicas, theory, as_measurement(data, covariance, errors, systematics))
        for repeat in repeats(likelihood.data, DataRecord.of(replicas.info), replicas.name):
            warn(repeat)
        points, chi2 = len(likelihood.data), likelihood.chi2(False)[:, 0]
    elif chi2 is None or any(given is not None for given in (theory, data, covariance, errors, systematics)):
        raise UsageError("give either chi2, or theory and data")
    values = replica_part("the values of chi2", chi2, replicas.scheme, replicas.size).copy()
    if values.min() < 0:
        raise UsageError("χ² cannot be negative")
    log_weights = -values / (2 * tolerance**2)
    if weighting == "nnpdf":
        log_weights += (whole_number("points", points, 1, 10**9) - 1) / 2 * np.log(np.maximum(values, 1e-300))
    weights = Weights(given, values, log_weights, f"{weighting}, T = {tolerance:g}", likelihood)
    if weights.effective < min(FEW, len(values) / 2):
        warn(
            f"only {weights.effective:.1f} of the {len(values)} replicas are effective, so the result is noisy; "
            "use more replicas, and check that data and theory agree and that the tolerance suits the set. "
            "If the replicas are from a Hessian set, hmc's update takes data of any strength"
        )
    return weights

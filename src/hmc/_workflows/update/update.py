"""`update`, and its result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hmc._arguments import checked_tolerance
from hmc._errors import UsageError, one_of, option, warn
from hmc._formats.metadata import Metadata
from hmc._interface.load import SetLike
from hmc._interface.pdfset import PDFSet, as_ensemble
from hmc._interface.replicas import Replicas
from hmc._kernels.arrays import Array
from hmc._observables.data.arrays import as_measurement
from hmc._observables.data.marks import record_of
from hmc._observables.data.measurement import Measurement
from hmc._observables.likelihood import Likelihood
from hmc._option_values import ORDERS
from hmc._progress import quietable, silenced
from hmc._replicas.ensemble import LazyReplicas
from hmc._replicas.posterior.posterior import Posterior
from hmc._replicas.posterior.tuning import representative
from hmc._replicas.samplers.basic import checked_seed
from hmc._replicas.samplers.matched import knot_coefficients
from hmc._replicas.settings import Settings, replica_count, variation_scale_for
from hmc._sets.data_record import DataRecord
from hmc._sets.gridset import as_grid_set
from hmc._text import table_text
from hmc._workflows.update.doubts import doubts_about
from hmc._workflows.update.fit import Fit
from hmc._workflows.update.profiled import doubt_about_sides, profiled_set

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def replicas_of(fit: Fit, posterior: Posterior, count: int, seed: int, **settings: Any) -> LazyReplicas:
    """Tuned draws from a posterior, shifted so that their mean is the PDF at its best fit."""
    prior = fit.prior
    probes = knot_coefficients(prior.hessian, prior.source_scheme.pairs, prior.settings.scale, seed, 0, prior.engine)
    probes *= np.repeat([prior.settings.scale, prior.settings.scale**2], len(probes) // 2)[:, None]
    draws = representative(posterior, count, seed, fit.expansion.quadratic, probes)
    centre = tuple(posterior.modes[0].point.tolist())
    return prior.at_draws(draws, shift=True, sampler="posterior", seed=seed, centre=centre, **settings)


class Update:
    """The result of `update`.

    Attributes
    ----------
    chi2_before, chi2_after : float
        Of the new data, for member 0 and for the best fit.
    penalty : float
        T²|R|² at the best fit: the rise of the old data's χ². That of any parameter's prior is added.
    parameters : dict of Parameter
        By name, those that were fitted beside the PDFs.
    best_fit : array (eigenvectors,)
        R, in units of the old one sigma.
    covariance : array (eigenvectors, eigenvectors)
        That of R, from the curvature at the best fit. It was the unit matrix.
    doubts : list of str
        Reasons not to trust the result. Each was also given as a warning.
    """

    def __init__(self, fit: Fit, order: str, quiet: bool) -> None:
        self._fit, self._order, self._quiet = fit, order, quiet
        self.chi2_before, self.chi2_after = fit.chi2[:, 0].tolist()
        self.best_fit: Array = fit.point.copy()
        self.penalty, self.parameters = fit.penalty, dict(fit.fitted)
        self.covariance: Array = fit.posterior.modes[0].inverse @ fit.posterior.modes[0].inverse.T
        self.doubts = list(doubts_about(fit))

    def _record(self) -> dict[str, Any]:
        data = DataRecord.of(self._fit.prior.source.info).followed_by(record_of(self._fit.likelihood.data))
        fitted = ", ".join(f"{name} = {one.value:.6g} +- {one.error:.3g}" for name, one in self._fit.fitted.items())
        record = {**data.entries(), "HmcTolerance": self._fit.tolerance, "HmcOrder": self._order}
        return record | ({"HmcParameters": fitted} if fitted else {})

    def _warn_of_alphas(self) -> None:
        if (own := self._fit.parameters) is not None and own.alphas is not None:
            before, after = own.origins[own.names.index(own.alphas)], self._fit.fitted[own.alphas].value
            warn(
                f"the updated set stays at αs(MZ) = {before:g}, though its draws were fitted with {after:.5f}; "
                "to get the PDFs at the best fit, interpolate between member 0 and its αs members"
            )

    def replicas(self, n: int, seed: int | None = None) -> Replicas:
        """Lazy, unweighted replicas of the posterior, whose mean is the best fit.

        Up to 5000 are tuned to the posterior's moments. Without a seed, hmc picks one and records it.

        Parameters
        ----------
        n : int
        seed : int, optional

        Returns
        -------
        Replicas
            Member 0 and n replicas.

        Examples
        --------
        >>> import hmc
        >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
        >>> new = hmc.update("demo", theory=theory, data=theory[3], errors=0.01 * theory[0], tolerance=1)
        >>> len(new.replicas(40, seed=1))
        41
        """
        count, record = replica_count(n), tuple(self._record().items())
        self._warn_of_alphas()
        if count == 1:
            warn("a single shifted replica is just the best fit")
        settings = {"seed_picked": seed is None, "record": record}
        with silenced(self._quiet):
            return Replicas(replicas_of(self._fit, self._fit.posterior, count, checked_seed(seed), **settings))

    def hessian(self) -> PDFSet:
        """The profiled Hessian set, with the old one's error type and confidence level.

        Returns
        -------
        PDFSet

        Examples
        --------
        >>> import hmc
        >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
        >>> new = hmc.update("demo", theory=theory, data=theory[3], errors=0.01 * theory[0], tolerance=1)
        >>> len(new.hessian())
        17
        """
        self._warn_of_alphas()
        if doubt := doubt_about_sides(self._fit):
            warn(doubt)
        return PDFSet(profiled_set(self._fit, self._record()))

    def __repr__(self) -> str:
        return "\n".join([summary_of(self._fit), *(f"Warning: {doubt}" for doubt in self.doubts)])


def fit_of(result: Update) -> Fit:
    """What is behind the result."""
    return result._fit  # noqa: SLF001


def chi2_table(data: Measurement, chi2: Array) -> str:
    """From χ² (2, 1 + experiments) before and after."""
    rows = [(one.name, len(one.values), own) for one, own in zip(data.experiments, chi2.T[1:], strict=True)]
    rows += [("together", len(data), chi2[:, 0])] * (len(rows) > 1)
    cells = [[name, str(points), *(f"{value:.2f}" for value in own)] for name, points, own in rows]
    return table_text([["experiment", "N", "χ² before", "χ² after"], *cells])


def summary_of(fit: Fit) -> str:
    """The χ² of each experiment, and what became of the eigenvectors."""
    data, posterior, length = fit.likelihood.data, fit.posterior, float(np.sqrt((fit.point * fit.point).sum()))
    ratios = 1 / np.sqrt(np.linalg.eigvalsh(fit.curvature))
    size, count = posterior.effective_sample_size, len(doubts := list(doubts_about(fit)))
    facts = [
        ["Best fit", f"{length:.2f} sigma from member 0, with a penalty of {fit.penalty:.2f}"],
        ["Errors", f"{(ratios < 0.9).sum()} of {len(ratios)} directions shrink by over 10%, one to {ratios.min():.2g}"],
        ["Posterior", "Gaussian" if np.isinf(size) else f"sampled; effective sample size {size:,.0f}"],
        [
            "Checks",
            f"{count} warning{'s' * (count > 1)}" if doubts else "converged; one mode; near the members; data fitted",
        ],
    ]
    for name, one in fit.fitted.items():
        parts = f"data {one.data_error:.3g}, PDFs {one.pdf_error:.3g}"
        facts.insert(-1, [name, f"{one.value:.6g} ± {one.error:.3g} at Δχ² = {one.delta_chi2:g} ({parts})"])
    order = "quadratic" if fit.expansion.quadratic else "linear"
    title = f"{fit.prior.source.name} updated with {len(data)} points, T = {fit.tolerance:g}, {order}"
    return "\n".join([title, chi2_table(data, fit.chi2), table_text(facts)])


def required_tolerance(tolerance: float | None) -> float:
    """The user's, checked."""
    if tolerance is None:
        raise UsageError(
            f"give {option('tolerance', 'T')}. It has no default, since it changes the answer most: one sigma of the "
            "set is a rise of T² in its fit's χ², and new data count 1/T² times. CT's T = 10 at 90% is 6.1 at one "
            "sigma; a set made with Δχ² = 1, such as HERAPDF, has 1"
        )
    return checked_tolerance(tolerance)


@quietable
def update(
    pdf: SetLike,
    *,
    theory: Any,
    data: Any,
    covariance: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    systematics: ArrayLike | None = None,
    tolerance: float | None = None,
    order: str = "quadratic",
    quiet: bool = False,
    parameters: Mapping[str, Any] | None = None,
) -> Update:
    """Update a Hessian set with new data, however strong they are.

    Parameters
    ----------
    pdf : a ``hessian`` or ``symmhessian`` set
    theory : array (members, points), or anything that `load_theory` takes or returns
        For several experiments, also a list with one for each.
    data, covariance, errors, systematics
        As for `chi2`.
    tolerance : float
        T, where Δχ² = T² is one sigma in the fit behind the set: 6.1 for CT's sets. It must be given.
    order : {"quadratic", "linear"}
        Of the expansion of PDFs and predictions along each eigenvector.
    quiet : bool
        Show no progress bar on a terminal.
    parameters : dict, optional
        Fit these beside the PDFs. Each name has the predictions' slope by it, as an array (points,), or a tuple of
        that and the width of a normal prior about 0. The slope ``"as"`` stands for the αs members of a ``+as`` set.

    Returns
    -------
    Update

    Examples
    --------
    >>> import hmc
    >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
    >>> new = hmc.update("demo", theory=theory, data=theory[3], errors=0.01 * theory[0], tolerance=1)
    >>> new.chi2_after < new.chi2_before
    True
    """
    tolerance, method = required_tolerance(tolerance), ORDERS[one_of("order", order, ORDERS)]
    measurement, given = as_measurement(data, covariance, errors, systematics), as_ensemble(pdf)
    if given.size == 1 or given.scheme.core == "replicas":
        remedy = "" if given.size == 1 else "; use reweight, or make it one with to-hessian"
        raise UsageError(f"{given.name} is not a Hessian set{remedy}")
    source, scheme = as_grid_set(given), given.scheme
    scale = 1 / scheme.sigmas
    settings = Settings(1, method, scale, False, "guarded", "given", None)
    settings = settings._replace(variation_scale=variation_scale_for(scale, scheme, Metadata()))
    prior = LazyReplicas(source, scheme, settings, np.zeros((1, scheme.dimension)), given.engine)
    result = Update(Fit(Likelihood(source, theory, measurement), prior, tolerance, parameters or None), order, quiet)
    for doubt in result.doubts:
        warn(doubt)
    return result

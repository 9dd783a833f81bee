"""χ² of predictions against data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError
from hmc._interface.load import SetLike
from hmc._interface.pdfset import as_ensemble
from hmc._kernels.arrays import Array, Mask
from hmc._observables.data.arrays import as_measurement, without_masked
from hmc._observables.data.xfitter_terms import XfitterChi2, XfitterOptions
from hmc._observables.likelihood import Likelihood, one_for_each, warn_of_mismatch
from hmc._observables.theory.load import names_a_theory
from hmc._progress import quietable

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def _after_cuts(theory: Any, kept: Mask) -> Array:
    if any(map(names_a_theory, theory if isinstance(theory, list | tuple) else [theory])):
        raise UsageError("a grid or a file of theory needs the set that it is for: give pdf=")
    predicted = as_array("theory", theory)
    if predicted.shape[-1:] == (kept.sum(),):
        return predicted
    if predicted.shape[-1:] != kept.shape:
        uncut = "" if kept.all() else f", or (..., {len(kept)}) before the cuts"
        raise UsageError(f"theory needs shape (..., {kept.sum()}){uncut}, not {predicted.shape}")
    return predicted[..., kept]


@quietable
def chi2(
    theory: Any,
    data: Any,
    *,
    covariance: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    systematics: ArrayLike | None = None,
    pdf: SetLike | None = None,
    quiet: bool = False,
    log_term: bool = False,
    extra_syst_rescale: bool = False,
    pdf_errors: bool = False,
) -> Array:
    """χ² of each prediction against the data.

    With errors s and systematics β this is the paper's χ²_D + χ²_λ, Eqs. (31) to (33), at the nuisance
    parameters λ that minimise it, which equals the χ² with covariance diag(s²) + ββᵀ.

    Parameters
    ----------
    theory : array (..., points), or with `pdf` anything that `load_theory` takes or returns
        For several experiments, also a list with one for each. The data's cuts are applied to it. Errors that
        scale with the theory scale with its first row.
    data : array (points,), or the result of `load_data`, or a list of those results
        A point that is masked, here or in any other array, is left out.
    covariance : array (points, points)
    errors : array (points,)
        Uncorrelated, in the data's units.
    systematics : array (points, sources)
        The shift of each point for one sigma of each source, in the data's units.
    pdf : set, optional
        Give χ² for each of its members. They pass in batches, so their predictions are never all held.
    quiet : bool
        Show no progress bar on a terminal.
    log_term, extra_syst_rescale : bool
        xFitter's ``PoissonCorr`` and ``ExtraSystRescale``, for data loaded with ``scale_with="xfitter"``. The second
        includes the first. Like the errors, they are taken at the first row of the theory.
    pdf_errors : bool
        Add the covariance that `pdf` gives the predictions, at one sigma, to the data's. Member 0's χ² is then the one
        by which experiments rank sets.

    Returns
    -------
    array (...), or (members,)

    Examples
    --------
    >>> import hmc
    >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
    >>> hmc.chi2(theory, theory[3], errors=[0.1, 0.02]).shape
    (17,)
    """
    measurement = as_measurement(data, covariance, errors, systematics)
    options = XfitterOptions(bool(log_term), bool(extra_syst_rescale))
    if pdf is not None:
        likelihood = Likelihood(as_ensemble(pdf), theory, measurement, options, bool(pdf_errors))
        return likelihood.chi2(False)[:, 0] + sum(likelihood.xfitter.log)
    if pdf_errors:
        raise UsageError("pdf_errors needs the set that the theory is for: give pdf=")
    several = one_for_each(theory, measurement)
    theory, measurement = without_masked(theory, measurement, several)
    if several:
        parts = [_after_cuts(own, one.kept) for own, one in zip(theory, measurement.experiments, strict=True)]
        if len({part.shape[:-1] for part in parts}) > 1:
            raise UsageError(f"the theories need the same rows, but have the shapes {[part.shape for part in parts]}")
        theory = np.concatenate(parts, -1)
    predicted = _after_cuts(theory, measurement.kept)
    rows = predicted.reshape(-1, len(measurement))
    central = rows[0] if len(rows) else measurement.values
    warn_of_mismatch(central, measurement)
    scaled = XfitterChi2(measurement, central, options)
    return (scaled.covariance.chi2(rows, measurement.values) + sum(scaled.log)).reshape(predicted.shape[:-1])[()]

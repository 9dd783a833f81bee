"""xFitter's χ² in its parts: partial, correlated and logarithmic, with the shifts of the sources."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmc._errors import UsageError, option
from hmc._kernels.arrays import Array
from hmc._observables.data.experiment import Error
from hmc._observables.data.measurement import Measurement
from hmc._statistics.covariance import BlockCovariance


class XfitterOptions(NamedTuple):
    """The additions to the partial and the correlated χ²."""

    log_term: bool = False  # PoissonCorr
    extra_syst_rescale: bool = False  # which includes the log term


class XfitterTerms(NamedTuple):
    """For one prediction."""

    partial: list[float]  # by experiment
    log: list[float]  # likewise
    sources: list[Error]
    shifts: Array
    shift_errors: Array

    @property
    def correlated(self) -> float:
        """Σz²."""
        return float(self.shifts @ self.shifts)


class XfitterChi2:
    """The covariance and the log term at a central prediction T, for the data D.

    With the sources' shifts Γ and the whole covariance C = V + ΓΓᵀ, the residual r = D − T + Γz has its least
    rᵀV⁻¹r + z² at z = −ΓᵀC⁻¹(D − T), where V⁻¹r = C⁻¹(D − T). So V itself is never inverted.
    """

    def __init__(self, data: Measurement, theory: Array, options: XfitterOptions) -> None:
        if any(options) and any(one.scale_with != "xfitter" for one in data.experiments):
            raise UsageError(
                f"the log term and the rescaling are xFitter's, so they need {option('scale_with', 'xfitter')}"
            )
        self._data, self._theory = data, theory
        self.rescale: Array | None = None
        self.covariance: BlockCovariance = data.covariance_at(theory)
        if options.extra_syst_rescale:
            sources, gamma, shifts = self._nuisances()
            multiplicative = np.array([source.power == 1 for source in sources], bool)
            moved = gamma[:, multiplicative] @ shifts[multiplicative]
            self.rescale = np.exp(-moved / np.where(theory == 0, np.inf, theory))
            self.covariance = data.covariance_at(theory, self.rescale)
        self.log = [self._log_term(number) if any(options) else 0.0 for number in range(len(data.experiments))]
        """By experiment."""

    def _nuisances(self) -> tuple[list[Error], Array, Array]:
        """The sources that xFitter gives a shift, their Γ (points, sources), and the best shifts z."""
        sources, gamma = self._data.sources(self._theory)
        gamma = gamma[:, np.array([source.is_nuisance for source in sources], bool)]
        shifts = -self.covariance.solve(self._data.values - self._theory) @ gamma
        return [source for source in sources if source.is_nuisance], gamma, shifts

    def _log_term(self, number: int) -> float:
        """Σ ln(V/V₀) over the points with D > 0, where V₀ is V at T = D. Matrices and sources have no part in it."""
        one, span = self._data.experiments[number], self._data.spans[number]
        errors, rescale = [*one.uncorrelated, *one.covered], 1.0 if self.rescale is None else self.rescale[span]
        scaled, plain = one.variances(errors, self._theory[span], rescale), one.variances(errors, None)
        counted = (one.values > 0) & (plain > 0)
        return float(np.log(scaled[counted] / plain[counted]).sum())

    def terms(self) -> XfitterTerms:
        """Those of the central prediction."""
        sources, gamma, shifts = self._nuisances()
        difference = self._data.values - self._theory
        by_point = (difference + gamma @ shifts) * self.covariance.solve(difference)
        measured = (self.covariance.pulls(gamma.T) ** 2).sum(1)
        partial = [float(by_point[span].sum()) for span in self._data.spans]
        return XfitterTerms(partial, self.log, sources, shifts, np.sqrt(np.maximum(1 - measured, 0)))

"""The best fit and the posterior of a Hessian set's draws, given new data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hmc._kernels.arrays import Array
from hmc._observables.expansion import TheoryExpansion
from hmc._observables.likelihood import Likelihood
from hmc._replicas.ensemble import LazyReplicas
from hmc._replicas.posterior.model import Model
from hmc._replicas.posterior.modes import Mode, modes_of, notable, scattered
from hmc._replicas.posterior.posterior import Exact, Posterior
from hmc._statistics.covariance import repeatable_pulls
from hmc._workflows.update.parameters import Parameter, Parameters

_MOST_MOVES = 20


class Fit:
    """`prior` is the set's unshifted replicas, of which only the settings count."""

    def __init__(
        self,
        likelihood: Likelihood,
        prior: LazyReplicas,
        tolerance: float,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.likelihood, self.prior, self.tolerance = likelihood, prior, tolerance
        self.expansion = expansion = TheoryExpansion(likelihood, prior)
        self._pulls = repeatable_pulls(*likelihood.data.parts(likelihood.central), prior.engine)
        self.parameters = None if parameters is None else Parameters(parameters, likelihood, self._pulls)
        self._pulls = self._pulls if self.parameters is None else self.parameters.pulls
        exact = None if expansion.is_exact else Exact(self._exact_misfit, self._exact_modes(), expansion.affordable)
        self.posterior = Posterior(self._model(), exact)
        self.point = self.posterior.modes[0].point
        self.curvature = self.posterior.modes[0].root @ self.posterior.modes[0].root.T
        self.predictions = np.vstack([likelihood.central, expansion.exact(self.point[None])])
        """Before and after."""
        self.fitted, self.penalty = dict[str, Parameter](), float(tolerance**2 * (self.point * self.point).sum())
        if self.parameters is not None:
            theta = self.parameters.best(self.predictions[1] - likelihood.data.values)
            self.predictions[1] += theta @ self.parameters.slopes
            self.fitted = self.parameters.results(theta, expansion.gradients(self.point), tolerance)
            self.penalty += self.parameters.penalty(theta)
        self.chi2 = likelihood.chi2_of(self.predictions)
        """Likewise, of all the data and then of each experiment on its own."""

    def _model(self) -> Model:
        terms = self.expansion.terms
        residuals = np.vstack([terms[0] - self.likelihood.data.values, terms[1:]])
        return Model(self._pulls(residuals) / self.tolerance, self.expansion.dimension, self.prior.engine)

    def _refined(self, mode: Mode) -> Mode:
        """Expand about a minimum and find it again, until it stays."""
        for _ in range(_MOST_MOVES):
            self.expansion.move_to(mode.point)
            before, (mode,) = mode.point, modes_of(self._model(), mode.point[None])
            if abs(mode.point - before).max() < 1e-3:
                return mode
        return mode._replace(reached=False)

    def _exact_modes(self) -> list[Mode]:
        """From those of the expansion about member 0. The expansion is left about the lowest."""
        model = self._model()
        refined = [self._refined(mode) for mode in modes_of(model, scattered(model))]
        modes = notable(refined, self.prior.engine)
        if modes[0] is not refined[-1]:
            self.expansion.move_to(modes[0].point)
        return modes

    def _exact_misfit(self, draws: Array) -> Array:
        pulls = self._pulls(self.expansion.exact(draws) - self.likelihood.data.values) / self.tolerance
        return np.einsum("kj,kj->k", pulls, pulls) / 2

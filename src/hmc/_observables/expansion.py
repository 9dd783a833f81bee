"""The predictions for a Hessian set as a function of the draws R, unshifted."""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array
from hmc._observables.likelihood import Likelihood
from hmc._observables.theory.predictor import batches
from hmc._replicas.ensemble import LazyReplicas
from hmc._replicas.posterior.model import features

_NEAR = 0.01
"""The step in R of the differences from which an expansion about another point is made."""


class TheoryExpansion:
    """T(R) = φ(R)·terms, with φ = (1, R) or (1, R, R²). `replicas` gives the set, the method and the scale.

    That is exact for a table, by definition, and for a grid with one hadron. Two hadrons add mixed terms.
    """

    def __init__(self, likelihood: Likelihood, replicas: LazyReplicas) -> None:
        self._replicas, self._engine = replicas, replicas.engine
        scheme = replicas.source_scheme
        self.dimension, self.quadratic = scheme.dimension, scheme.pairs and replicas.settings.method == "mc1"
        members, distance = likelihood.predictions(np.arange(1 + scheme.count)), 1 / replicas.settings.scale
        self.on_members: Array = members
        """The predictions for the central and error members."""
        if scheme.pairs:
            self.terms = self._through(np.zeros(self.dimension), distance, members)
        else:
            self.terms = np.vstack([members[0], (members[1:] - members[0]) / distance])
        ends = np.cumsum([predictor.points for predictor in likelihood.predictors]).tolist()
        moving_alphas = "AlphaS_Vals" in replicas.hessian.entries
        self._inexact = [
            (predictor, slice(end - predictor.points, end))
            for predictor, end in zip(likelihood.predictors, ends, strict=True)
            if replicas.settings.method == "mc1" and predictor.degree(moving_alphas) != 1
        ]
        self.is_exact = not self._inexact
        self.affordable = all(predictor.degree(moving_alphas) for predictor, _ in self._inexact)
        """Whether `exact` is fast enough for a Markov chain."""

    def _through(self, centre: Array, step: float, values: Array) -> Array:
        """The terms of the parabolas through values at the centre, and then a step up and down each axis."""
        slope = (values[1::2] - values[2::2]) / (2 * step)
        bend = (values[1::2] + values[2::2] - 2 * values[0]) / (2 * step * step) * self.quadratic
        at = centre[:, None]
        parts = [values[0] - (at * (slope - at * bend)).sum(0), slope - 2 * at * bend]
        return np.vstack([*parts, bend] if self.quadratic else parts)

    def at(self, draws: Array) -> Array:
        """The expansion's values (rows, points)."""
        return self.terms[0] + self._engine.product(features(draws, self.quadratic), self.terms[1:])

    def gradients(self, point: Array) -> Array:
        """The expansion's derivatives (eigenvectors, points) by R."""
        slopes = self.terms[1 : 1 + self.dimension]
        return slopes + 2 * point[:, None] * self.terms[1 + self.dimension :] if self.quadratic else slopes

    def exact(self, draws: Array) -> Array:
        """The same, but each grid is contracted with the PDFs that those draws give."""
        values, replicas = self.at(draws), self._replicas.at_draws(draws)
        for predictor, span in self._inexact:
            step = len(draws) if self.affordable else predictor.step
            for batch in batches(replicas, range(1, 1 + len(draws)), step):
                values[batch.members.start - 1 : batch.members.stop - 1, span] = predictor(batch)
        return values

    def move_to(self, centre: Array) -> None:
        """Expand about another point, so that the value and the slopes there are the exact ones."""
        axes = np.kron(np.eye(self.dimension), [[_NEAR], [-_NEAR]])
        moved = self._through(centre, _NEAR, self.exact(centre + np.vstack([0 * centre, axes])))
        for _, span in self._inexact:
            self.terms[:, span] = moved[:, span]

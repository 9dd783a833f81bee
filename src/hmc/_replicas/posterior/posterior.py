"""A model's posterior: its modes, a large sample of it, its moments, and further draws."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmc._kernels.arrays import Array
from hmc._progress import progress
from hmc._replicas.posterior.chains import COUNT, Chains
from hmc._replicas.posterior.model import Model, features
from hmc._replicas.posterior.modes import STARTS, Mode, modes_of, nearest, scattered
from hmc._replicas.samplers import basic

WANTED = 8 * COUNT
"""Independent draws that the sample must be worth, in its worst feature. Its errors are then good to 1%."""

_FEWEST, _MOST_KEPT = 10, 32  # points of each chain
_MOST_LEAPS = 48
_BUDGET = 20_000  # leapfrog steps, after which the chains are given up
_SLIGHT = 0.02  # a scatter of U this small moves no mean by more than that many sigma


def _effective_sample_size(history: list[Array]) -> float:
    """The least effective number of draws among some quantities, from how much the chains' own means differ."""
    means = sum(history, np.zeros(1)) / len(history)
    within = sum((values - means) ** 2 for values in history) / len(history)
    return float(COUNT * (1 + np.mean(within, 0) / means.var(0)).min())


class Exact(NamedTuple):
    """What a model only approximates."""

    misfit: Callable[[Array], Array]  # χ²/2T²
    modes: list[Mode]
    affordable: bool  # for chains


class Posterior:
    """All but `draws` is independent of users' seeds."""

    def __init__(self, model: Model, exact: Exact | None = None) -> None:
        self.model, self._engine, self._chains, self._trajectories = model, model.engine, None, 3
        self.neglected = 0.0
        """The scatter in U of what the model lacks, if the chains have not made up for it."""
        self.effective_sample_size = math.inf
        if model.gaussian and exact is None:
            self.modes = modes_of(model, np.zeros((1, model.dimension)))
            normal = basic.random(2 * WANTED, model.dimension, 0, basic.POSTERIOR_STREAM, self._engine)
            self.sample = self.modes[0].placed(normal, self._engine)
        else:
            self._chains = chains = Chains(model)
            chains.temper()
            if exact is None:
                starts = np.vstack([scattered(model), chains.points[:: COUNT // STARTS]])
                self.modes = chains.modes = modes_of(model, starts)
            else:
                self.modes = chains.modes = exact.modes
                chunk = np.vstack([chains.points[:: COUNT // 64], *(mode.point for mode in self.modes)])
                self.neglected = float((exact.misfit(chunk) - model.misfit(chunk)).std())
                if exact.affordable and self.neglected > _SLIGHT:
                    chains.correct_by(exact.misfit)
                    self.neglected = 0.0
            chains.adapt(4, _MOST_LEAPS)
            if len(self.modes) > 1:  # tempering may have left the modes' shares wrong, so a whole run is warm-up
                self._run(chains)
                chains.adapt(2, _MOST_LEAPS)
            self.sample = self._run(chains)
        self.labels = nearest(self.modes, self.sample, self._engine)
        self.shares = np.bincount(self.labels, minlength=len(self.modes)) / len(self.sample)

    def _run(self, chains: Chains) -> Array:
        """Until the sample is worth enough in R, R² and U. A long run loses its start, and is thinned."""
        history, leapfrog_steps, self.effective_sample_size = list[Array](), 0, 0.0
        with progress(WANTED, unit="draws") as advance:
            while self.effective_sample_size < WANTED and (leapfrog_steps < _BUDGET or len(history) < _FEWEST):
                if len(history) == _MOST_KEPT:
                    history, self._trajectories = history[5::2], 2 * self._trajectories
                points, leapfrog_steps = (
                    chains.advance(self._trajectories),
                    leapfrog_steps + self._trajectories * chains.leapfrog_steps,
                )
                history.append(np.column_stack([features(points, True), self.model.energy(points)]))
                if len(history) >= _FEWEST:
                    before, self.effective_sample_size = self.effective_sample_size, _effective_sample_size(history)
                    advance(int(min(WANTED, self.effective_sample_size)) - int(before))
        return np.vstack([values[:, : self.model.dimension] for values in history])

    def moments(self, quadratic: bool, sample: Array) -> tuple[Array, Array]:
        """The mean and the covariance of the features, in closed form or else from a part of the sample."""
        if self._chains is not None:
            phi = features(sample, quadratic)
            mean = phi.mean(0)
            phi = phi - mean
            return mean, self._engine.product(phi.T, phi) / len(phi)
        mean, inverse = self.modes[0].point, self.modes[0].inverse
        covariance = self._engine.product(inverse, inverse.T)
        if not quadratic:
            return mean, covariance
        mixed, squares = 2 * covariance * mean, 2 * covariance * (covariance + 2 * np.outer(mean, mean))
        return np.append(mean, mean**2 + covariance.diagonal()), np.block([[covariance, mixed], [mixed.T, squares]])

    def draws(self, count: int, seed: int) -> Array:
        """New draws. Any `COUNT` in a row are from different chains."""
        if self._chains is None:
            return self.modes[0].placed(basic.random(count, self.model.dimension, seed, 0, self._engine), self._engine)
        chains, draws = copy.copy(self._chains), np.empty((count, self.model.dimension))
        chains.reseed(seed)
        chains.advance(self._trajectories)  # so that other seeds have little in common
        order = basic.shuffled(COUNT, seed, 0, self._engine)
        with progress(count, unit="draws") as advance:
            for start in range(0, count, COUNT):
                draws[start : start + COUNT] = chains.advance(self._trajectories)[order[: count - start]]
                advance(min(COUNT, count - start))
        return draws

"""Many Markov chains side by side: Hamiltonian Monte Carlo, tempering, and jumps between modes."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hmc._kernels.arrays import Array, Mask
from hmc._replicas.posterior.model import Model
from hmc._replicas.posterior.modes import Mode, nearest
from hmc._replicas.samplers import basic
from hmc._statistics.cholesky import roots
from hmc._statistics.resampling import even_steps

COUNT = 1024
_ACCEPTANCE = 0.8
_MOST_STAGES = 200
_CLOSE = 0.4  # a scatter in U at which most moves still pass a later check


def _effective(log_weights: Array) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights * weights).sum())


class Chains:
    """They start from the prior."""

    def __init__(self, model: Model) -> None:
        self.model, self.modes, self.leapfrog_steps = model, list[Mode](), 3
        self._engine, self._beta, self._step = model.engine, 0.0, 0.6
        self._root = self._inverse = np.eye(model.dimension)  # L and L⁻ᵀ of the mass matrix
        self._seed, self._stream, self._used = 0, basic.POSTERIOR_STREAM, 0
        self._misfit: Callable[[Array], Array] = model.misfit
        self._exact: Callable[[Array], Array] | None = None
        self.points = self._normal(model.dimension)
        self._misfits, self._corrections = model.misfit(self.points), np.zeros(COUNT)

    def reseed(self, seed: int) -> None:
        """Go on with a user's seed."""
        self._seed, self._stream, self._used = seed, basic.POSTERIOR_STREAM + 1, 0

    def _resample(self, log_weights: Array) -> None:
        chosen = even_steps(np.exp(log_weights - log_weights.max()), COUNT)
        self.points, self._misfits, self._corrections = (
            values[chosen] for values in (self.points, self._misfits, self._corrections)
        )

    def correct_by(self, exact: Callable[[Array], Array]) -> None:
        """Sample with this χ²/2T², which the model approximates near the best fit.

        Where the model is far off, as it may be near other modes, every move is judged exactly.
        """
        self._corrections = exact(self.points) - self._misfits
        close = self._corrections.std() < _CLOSE
        self._resample(-self._corrections)
        if close and len(self.modes) == 1:
            self._exact = exact
        else:
            self._misfit, self._misfits = exact, self._misfits + self._corrections

    def _normal(self, columns: int) -> Array:
        self._used += COUNT
        return basic.random(COUNT, columns, self._seed, self._stream, self._engine, self._used)

    def _accepted(self, rise: Array) -> Mask:
        """Metropolis' rule, for these rises of −ln p."""
        return rise < (self._normal(2) ** 2).sum(1) / 2  # distributed as −ln u for a uniform u

    def _settle(self, proposed: Array, gain: Array) -> Mask:
        """Take or refuse each proposal. `gain` is the logarithm of the other factors in its ratio."""
        prior = np.einsum("kj,kj->k", proposed - self.points, proposed + self.points) / 2
        misfits = self._misfit(np.where(abs(prior[:, None]) < 1e6, proposed, self.points))
        taken = self._accepted(prior + self._beta * (misfits - self._misfits) - gain) & (abs(prior) < 1e6)
        self.points = np.where(taken[:, None], proposed, self.points)
        self._misfits = np.where(taken, misfits, self._misfits)
        return taken

    def _gradient(self, points: Array) -> Array:
        """It only steers, so each point may take it from the model of its own mode."""
        if len({id(mode.model) for mode in self.modes}) < 2:
            return self.model.gradient(points, self._beta)
        own, gradient = nearest(self.modes, points, self._engine), np.empty_like(points)
        for number in np.unique(own):
            gradient[own == number] = self.modes[number].model.gradient(points[own == number])
        return gradient

    def _trajectory(self, leapfrog_steps: int) -> float:
        """One trajectory of each chain. Returns the share that is accepted."""
        product, noise = self._engine.product, self._normal(self.model.dimension + 1)
        # Steps of varied length avoid resonance, and let some chains pass where the posterior is narrow.
        step = self._step * (1 + 0.7 * noise[:, :1] / np.sqrt(1 + noise[:, :1] ** 2))
        start, mobility = noise[:, 1:], product(self._inverse, self._inverse.T)
        velocity, points = product(start, self._inverse.T), self.points.copy()
        with np.errstate(all="ignore"):  # a trajectory that diverges is refused
            for leapfrog_step in range(leapfrog_steps + 1):
                change = product(self._gradient(points), mobility)
                change *= step if 0 < leapfrog_step < leapfrog_steps else step / 2
                velocity -= change
                if leapfrog_step < leapfrog_steps:
                    points += np.multiply(step, velocity, out=change)
            end = product(velocity, self._root)
            return float(self._settle(points, np.einsum("kj,kj->k", start - end, start + end) / 2).mean())

    def _jump(self) -> None:
        """Propose the same place in any mode's Gaussian. The move is its own reverse if it lands in that mode."""
        own = nearest(self.modes, self.points, self._engine)
        other = self._normal(len(self.modes)).argmax(1)  # maybe its own, or two like modes would just alternate
        standardised, proposed = np.empty_like(self.points), np.empty_like(self.points)
        for number in np.unique(own):
            standardised[own == number] = self.modes[number].standardised(self.points[own == number], self._engine)
        for number in np.unique(other):
            proposed[other == number] = self.modes[number].placed(standardised[other == number], self._engine)
        widths = np.array([mode.log_width for mode in self.modes])
        landed = nearest(self.modes, proposed, self._engine) == other
        self._settle(proposed, np.where(landed, widths[other] - widths[own], -np.inf))

    def advance(self, trajectories: int) -> Array:
        """Move every chain on, and return the new points.

        The sequence of moves reads the same backwards, so it can serve as one proposal for the exact χ².
        """
        points, misfits = self.points, self._misfits
        jumps = [self._jump] * (len(self.modes) > 1)
        for move in (*jumps, *[lambda: self._trajectory(self.leapfrog_steps)] * trajectories, *jumps):
            move()
        if self._exact is not None:
            corrections = self._exact(self.points) - self._misfits
            taken = self._accepted(corrections - self._corrections)
            self.points = np.where(taken[:, None], self.points, points)
            self._misfits = np.where(taken, self._misfits, misfits)
            self._corrections = np.where(taken, corrections, self._corrections)
        return self.points

    def adapt(self, sweeps: int, max_leapfrog_steps: int) -> None:
        """Fit the metric and the step to where the chains are, and the trajectories to their widest direction."""
        self._root, self._inverse = roots(self.model.mean_curvature(self.points, self._beta))
        centres = [mode.point for mode in self.modes] or [self.points.mean(0)]
        own = nearest(self.modes, self.points, self._engine) if self.modes else 0
        spread = self._engine.product(self.points - np.array(centres)[own], self._root)
        spread -= spread.mean(0)
        covariance, widest = self._engine.product(spread.T, spread) / COUNT, np.ones(len(self._root))
        for _ in range(20):
            widest = np.einsum("ij,j->i", covariance, widest / np.sqrt((widest * widest).sum()))
        time = 1.3 * float((widest * widest).sum()) ** 0.25
        for _ in range(sweeps):
            self.leapfrog_steps = min(max_leapfrog_steps, max(2, math.ceil(time / self._step)))
            self._step *= math.exp(self._trajectory(self.leapfrog_steps) - _ACCEPTANCE)

    def temper(self) -> None:
        """Bring χ² in by stages, each of which keeps half the chains effective, and resample at each."""
        for stage in range(_MOST_STAGES):
            rise = 1 - self._beta
            while _effective(-rise * self._misfits) < COUNT / 2 and stage < _MOST_STAGES - 1:
                rise *= 0.8
            self._resample(-rise * self._misfits)
            self._beta = 1.0 if rise == 1 - self._beta else self._beta + rise
            self.adapt(2, 6)
            if self._beta == 1:
                return

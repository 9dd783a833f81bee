"""The minima of U, of which the lowest is the best fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._replicas.posterior.model import Model
from hmc._replicas.samplers import basic
from hmc._statistics.cholesky import roots

STARTS = 16
_ITERATIONS = 300
_LENGTHS = 0.5 ** np.arange(16)
_FAINT = 12.0
"""A mode whose Gaussian estimate of the probability is this many powers of e below the largest is left out."""
_MOST = 16


class Mode(NamedTuple):
    """A minimum, with the curvature there as L·Lᵀ."""

    point: Array
    energy: float
    root: Array  # L
    inverse: Array  # L⁻ᵀ
    model: Model  # in which it was found, and which holds near it
    reached: bool  # whether the search for it has converged

    @property
    def log_width(self) -> float:
        """The logarithm of the Gaussian's volume."""
        return float(-np.log(self.root.diagonal()).sum())

    def standardised(self, draws: Array, engine: Engine) -> Array:
        """In units in which that Gaussian is the unit normal."""
        return engine.product(draws - self.point, self.root)

    def placed(self, standardised: Array, engine: Engine) -> Array:
        """The reverse."""
        return self.point + engine.product(standardised, self.inverse.T)


def _descend(model: Model, starts: Array) -> tuple[Array, Array]:
    """Newton's method from each row. Returns where it ends, and how much of U seems to be left to gain there."""
    points, left, active = starts.copy(), np.zeros(len(starts)), np.arange(len(starts))
    for _ in range(_ITERATIONS):
        here = points[active]
        inverse = roots(model.curvature(here, whole=True))[1]
        if (concave := ~np.isfinite(inverse).all((1, 2))).any():
            inverse[concave] = roots(model.curvature(here[concave]))[1]
        scaled = np.einsum("ki,kij->kj", model.gradient(here), inverse)
        step, left[active] = np.einsum("kij,kj->ki", inverse, scaled), (scaled * scaled).sum(1) / 2
        tried = here[:, None] - _LENGTHS[:, None] * step[:, None]
        energies = model.energy(tried.reshape(-1, model.dimension)).reshape(len(here), -1)
        # Close to a minimum, rounding hides the gain, and the whole step is right.
        points[active] = tried[np.arange(len(here)), np.where(left[active] < 1e-6, 0, energies.argmin(1))]
        if not len(active := active[left[active] > 1e-14]):
            break
    return points, left


def modes_of(model: Model, starts: Array) -> list[Mode]:
    """The distinct minima that these rows lead to, the lowest first."""
    points, left = _descend(model, starts)
    energies, found = model.energy(points), list[Mode]()
    order = energies.argsort(kind="stable")
    for row in order:
        if found and (left[row] > 1e-6 or _among(found, points[row], model.engine)):
            continue
        root, inverse = roots(model.curvature(points[row : row + 1], whole=True)[0])
        if not np.isfinite(inverse).all():  # a saddle, or a valley whose floor is flat
            if found:
                continue
            root, inverse = roots(model.curvature(points[row : row + 1])[0])
        found.append(Mode(points[row], float(energies[row]), root, inverse, model, bool(left[row] < 1e-6)))
    return notable(found, model.engine)


def notable(modes: list[Mode], engine: Engine) -> list[Mode]:
    """The lowest first, without repeats and without those that hold no probability to speak of."""
    (first, *others), largest = sorted(modes, key=lambda mode: mode.energy), max(m.log_width - m.energy for m in modes)
    kept = [first]
    for mode in others:
        if mode.log_width - mode.energy > largest - _FAINT and not _among(kept, mode.point, engine):
            kept.append(mode)
    return kept[:_MOST]


def scattered(model: Model) -> Array:
    """Starting points: the origin, and some far from it."""
    far = 2 * basic.random(STARTS, model.dimension, 1, basic.POSTERIOR_STREAM, model.engine)
    return np.vstack([0 * far[0], far])


def _among(modes: list[Mode], point: Array, engine: Engine) -> bool:
    return any((mode.standardised(point[None], engine) ** 2).sum() < 0.01 for mode in modes)


def nearest(modes: list[Mode], draws: Array, engine: Engine) -> Indices:
    """For each row, the number of the mode whose Gaussian is the highest there."""
    if len(modes) == 1:
        return np.zeros(len(draws), np.int64)
    return np.argmin([mode.energy + (mode.standardised(draws, engine) ** 2).sum(1) / 2 for mode in modes], 0)

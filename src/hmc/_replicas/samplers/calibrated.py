"""The `calibrated` sampler: draws tuned until the replicas' upper and lower errors are the Hessian set's.

The one-sided deviations of Eqs. (25) and (26) are drawn towards the master formulas, Eqs. (13) and (14), at a few
thousand probes. Only the draws change, so the replicas stay what their method makes of the members.

As in `matched`, nothing goes through BLAS, so a seed gives the same bits for any thread count.
"""

from __future__ import annotations

import functools

import numpy as np

from hmc._errors import warn
from hmc._grids.conventions import NO_FLOOR, ErrorScheme
from hmc._kernels.arrays import (
    LINEAR,
    LINK_NONE,
    QUADRATIC,
    SPACE_LINEAR,
    SPACE_OBSERVABLE,
    Aim,
    Array,
    Features,
    Field,
    Hessian,
    padded,
    term_count,
)
from hmc._kernels.engine import Engine
from hmc._progress import progress
from hmc._replicas.hessian import HessianSet
from hmc._replicas.methods import METHODS
from hmc._replicas.samplers import basic
from hmc._replicas.samplers.minimise import minimise
from hmc._replicas.samplers.probes import probes
from hmc._replicas.settings import Settings
from hmc._statistics.uncertainty import Estimate, Uncertainty, directions

_STAGES = ((2.0, 130), (4.0, 170), (8.0, 110))  # the sharpness of the sign, and the steps with it for 100 replicas
_TOLERANCE, _TAIL_WEIGHT = 0.01, 0.004
_CORRELATION_WEIGHT, _COVARIANCE_WEIGHT, _MEAN_WEIGHT = 1.0, 0.005, 0.05
_LARGEST_DRAW = 3.5


def _hessian_errors(values: Array, scheme: ErrorScheme, scale: float, engine: Engine) -> Uncertainty:
    """At the level that the scale brings the members to."""
    return Estimate(scheme._replace(envelopes=(), sigmas=1 / scale), None, "asymmetric", None, engine).of(values)


class _Mismatch:
    """The function to minimise, and its gradient."""

    def __init__(self, values: Array, scheme: ErrorScheme, settings: Settings, engine: Engine) -> None:
        self.engine, self.scale, self.dimension = engine, settings.scale, scheme.dimension
        self.form = QUADRATIC if scheme.pairs else LINEAR
        errors = _hessian_errors(values, scheme, settings.scale, engine)
        plain = Hessian(values, scheme.pairs, NO_FLOOR, self.form, SPACE_LINEAR, settings.scale)
        self.field, unit = self._expanded(plain), np.ones(values.shape[1])

        # With Σ the covariance of the features, the mean square miss of the correlations of all pairs of probes
        # is tr(ΣGΣG) − 2·tr(ΣM) and a constant. A probe's standard deviation is close to √(up·down).
        c = self.field.matrix()[1:] / np.sqrt(errors.errplus * errors.errminus)
        self.gram = engine.product(c, c.T) / len(unit)
        overlap = engine.product(c, directions(scheme, values, None, engine).T) / len(unit)
        self.wanted = engine.product(overlap, overlap.T)

        if METHODS[settings.method].logarithmic:
            self.field = self._expanded(plain._replace(space=SPACE_OBSERVABLE, smooth=settings.log_recipe == "smooth"))
            assert self.field.link is not None
            unit = np.where(self.field.link[: len(unit)] == LINK_NONE, 1, values[0])
        room = (0, padded(len(unit)) - len(unit))
        self.up, self.down = (np.pad(error / unit, room, "edge") for error in (errors.errplus, errors.errminus))

    def _expanded(self, hessian: Hessian) -> Field:
        field = Field.empty(term_count(self.form, self.dimension), hessian.values.shape[1], bool(hessian.space))
        self.engine.kernels.expand(hessian, field, self.engine.threads)
        return field

    def _errors(self, draws: Array, sharpness: float) -> tuple[float, Array]:
        """The mean miss of the errors, and its gradient by the features."""
        misses, gradient = np.empty(self.field.columns), np.empty((len(draws), len(self.gram)))
        features = Features(draws, self.form, self.scale)
        aim = Aim(self.up, self.down, sharpness, _TOLERANCE, _TAIL_WEIGHT)
        self.engine.kernels.calibration_misses(features, self.field, aim, misses, gradient, self.engine.threads)
        return misses.mean(), gradient / len(misses)

    def _covariances(self, r: Array) -> tuple[float, Array]:
        """Likewise for the correlations, and for the unit covariance that serves what no probe resembles."""
        product, own = self.engine.product, slice(self.dimension)
        features = np.hstack([r, r * r]) if self.form == QUADRATIC else r
        features = features - features.mean(0)
        covariance = product(features.T, features) / len(r)
        found = product(product(self.gram, covariance), self.gram)
        excess = covariance[own, own] / self.scale**2 - np.eye(self.dimension)
        value = _CORRELATION_WEIGHT * (covariance * (found - 2 * self.wanted)).sum()
        value += _COVARIANCE_WEIGHT * (excess * excess).sum()
        slope = _CORRELATION_WEIGHT * (found - self.wanted)
        slope[own, own] += _COVARIANCE_WEIGHT / self.scale**2 * excess
        return value, product(features, slope) * (4 / len(r))

    def __call__(self, draws: Array, sharpness: float) -> tuple[float, Array]:
        r = self.scale * draws
        (errors, by_errors), (covariances, by_covariances) = self._errors(draws, sharpness), self._covariances(r)
        by_features = by_errors + by_covariances
        by_r = by_features[:, : self.dimension]
        if self.form == QUADRATIC:
            by_r = by_r + 2 * r * by_features[:, self.dimension :]
        mean, beyond = draws.mean(0), draws - draws.clip(-_LARGEST_DRAW, _LARGEST_DRAW)
        value = errors + covariances + _MEAN_WEIGHT * (mean * mean).sum() + (beyond * beyond).sum() / len(draws)
        return value, self.scale * by_r + 2 * (_MEAN_WEIGHT * mean + beyond) / len(draws)


def calibrated(settings: Settings, hessian: HessianSet, scheme: ErrorScheme, engine: Engine) -> Array:
    """Draws whose replicas have the errors of the master formulas."""
    count, seed, stream = settings.replicas, settings.seed or 0, settings.stream
    draws, values = basic.random(count, scheme.dimension, seed, stream, engine), probes(hessian, seed, stream, engine)
    errors = _hessian_errors(values, scheme, settings.scale, engine)
    # Replicas lie on both sides of their mean, so they cannot follow an error that is all on one side.
    sides = np.array([errors.errplus, errors.errminus, errors.errsymm])
    usable = sides.min(0) > np.maximum(0.05 * sides.max(0), 1e-6 * values[0] + 1e-12)
    if count < 2 * scheme.dimension:
        warn(
            f"{count} replicas are few for calibrating {scheme.dimension} eigenvectors; "
            f"errors and correlations get closer with {2 * scheme.dimension} or more"
        )
    if count < 2 or not usable.any():
        return draws
    mismatch = _Mismatch(values.compress(usable, 1), scheme, settings, engine)
    effort = min(1, max(0.25, 100 / count))
    with progress(len(_STAGES), unit="stages") as advance:
        for sharpness, steps in _STAGES:
            objective = functools.partial(mismatch, sharpness=sharpness)
            draws, _ = minimise(objective, draws, round(effort * steps), engine, -np.inf)
            advance(1)
    return draws

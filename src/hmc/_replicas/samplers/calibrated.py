"""The `calibrated` sampler: draws tuned until the replicas' upper and lower errors are the Hessian set's.

The one-sided deviations of Eqs. (25) and (26) are drawn towards the master formulas, Eqs. (13) and (14), at a few
thousand probes. Only the draws change, so the replicas stay what their method makes of the members.

As in `matched`, nothing goes through BLAS, so a seed gives the same bits for any thread count.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hmc._errors import warn
from hmc._grids.conventions import NO_FLOOR, ErrorScheme
from hmc._kernels.arrays import (
    LINEAR,
    LINK_NONE,
    QUADRATIC,
    SPACE_LINEAR,
    SPACE_OBSERVABLE,
    Array,
    ErrorTargets,
    Features,
    Hessian,
    Mask,
    TermTable,
    padded,
    term_count,
)
from hmc._kernels.engine import Engine
from hmc._progress import progress
from hmc._replicas.hessian import HessianSet
from hmc._replicas.methods import METHODS, Expansion
from hmc._replicas.samplers import basic
from hmc._replicas.samplers.minimise import minimise
from hmc._replicas.samplers.probes import ProbePoints, probes
from hmc._replicas.settings import Settings
from hmc._statistics.bases import orthonormal_rows
from hmc._statistics.moments import moments_of
from hmc._statistics.uncertainty import Estimate, Uncertainty, directions

_STAGES = ((2.0, 130), (4.0, 170), (8.0, 110))  # the sharpness of the sign, and the steps with it for 100 replicas
_TOLERANCE, _TAIL_WEIGHT = 0.01, 0.004
_CORRELATION_WEIGHT, _COVARIANCE_WEIGHT, _MEAN_WEIGHT = 1.0, 0.005, 0.05
_OUT_OF_REACH = 0.05  # the usual miss is 0.01
_LARGEST_DRAW = 3.5
# From the third stage on, each starts from the extras' mixed terms as they then are, so the last is short.
_STAGES_WITH_EXTRAS, _FIRST_EXACT = ((2.0, 120), (4.0, 110), (6.0, 80), (10.0, 45)), 2
_PATTERNS = 40


def _hessian_errors(values: Array, scheme: ErrorScheme, scale: float, engine: Engine) -> Uncertainty:
    """At the level that the scale brings the members to."""
    return Estimate(scheme._replace(envelopes=(), sigmas=1 / scale), None, "asymmetric", None, engine).of(values)


def _features(r: Array, form: int) -> Array:
    return np.hstack([r, r * r]) if form == QUADRATIC else r


class _Quantities:
    """Some probes or observables, as the method expands them, with the errors that they should have."""

    def __init__(self, values: Array, scheme: ErrorScheme, settings: Settings, engine: Engine) -> None:
        self._engine, self._scale, self._dimension = engine, settings.scale, scheme.dimension
        self.form, self.values = QUADRATIC if scheme.pairs else LINEAR, values
        self.errors = _hessian_errors(values, scheme, settings.scale, engine)
        plain = Hessian(values, scheme.pairs, NO_FLOOR, self.form, SPACE_LINEAR, settings.scale)
        self.linear = self._term_table = self._expanded(plain)
        unit = np.ones(values.shape[1])
        if METHODS[settings.method].logarithmic:
            self._term_table = self._expanded(
                plain._replace(space=SPACE_OBSERVABLE, smooth=settings.log_recipe == "smooth")
            )
            assert self._term_table.link is not None
            unit = np.where(self._term_table.link[: len(unit)] == LINK_NONE, 1, values[0])
        self._targets = [np.pad(own / unit, (0, padded(len(own)) - len(own)), "edge") for own in self.errors[1:3]]
        self._offsets: Array | None = None

    def _expanded(self, hessian: Hessian) -> TermTable:
        term_table = TermTable.empty(
            term_count(self.form, self._dimension), hessian.values.shape[1], bool(hessian.space)
        )
        self._engine.kernels.expand(hessian, term_table, self._engine.threads)
        return term_table

    def through(self, draws: Array, exact: Array) -> _Quantities:
        """The same, but with each replica's expansion moved so that it has these values at these draws.

        That adds the mixed terms as they are now. Their leading patterns over the replicas become further features.
        """
        other, terms = copy.copy(self), self.linear.matrix()[1:]
        units = np.sqrt(self.errors.errplus * self.errors.errminus)
        rest = exact - self._engine.product(_features(self._scale * draws, self.form), terms)
        rest = (rest - rest.mean(0)) / units
        patterns = (
            rest.T if rest.shape[1] <= _PATTERNS else self._engine.product(rest[:: -(-len(rest) // _PATTERNS)], rest.T)
        )
        patterns = np.vstack([np.zeros(len(rest)), orthonormal_rows(patterns, 1e-4)[0]])
        term_table = TermTable.of(np.vstack([terms, self._engine.product(patterns, rest) * units]))
        targets = [np.pad(own, (0, padded(len(own)) - len(own)), "edge") for own in self.errors[1:3]]
        vars(other).update(_term_table=term_table, _targets=targets, _offsets=patterns.T)
        return other

    def residual(self, draws: Array, sharpness: float) -> tuple[float, Array]:
        """The mean miss of the errors, and its gradient by the features."""
        features, terms = Features(draws, self.form, self._scale), term_count(self.form, self._dimension)
        if self._offsets is not None:
            features = Features(np.hstack([_features(self._scale * draws, self.form), self._offsets]))
        residuals, gradient = (
            np.empty(self._term_table.columns),
            np.empty((len(draws), self._term_table.panels.shape[1] - 1)),
        )
        targets = ErrorTargets(self._targets[0], self._targets[1], sharpness, _TOLERANCE, _TAIL_WEIGHT)
        self._engine.kernels.calibration_residuals(
            features, self._term_table, targets, residuals, gradient, self._engine.threads
        )
        return residuals.mean(), gradient[:, :terms] / len(residuals)


class _CalibrationLoss:
    """The function to minimise, and its gradient."""

    def __init__(self, probes: _Quantities, scheme: ErrorScheme, scale: float, engine: Engine) -> None:
        self.engine, self.scale, self.dimension, self.form = engine, scale, scheme.dimension, probes.form
        self.probes, count = probes, probes.values.shape[1]
        self.extras: list[tuple[float, _Quantities]] = []
        """Further quantities, each with the weight of its mean miss."""
        # With Σ the covariance of the features, the mean square miss of the correlations of all pairs of probes
        # is tr(ΣGΣG) − 2·tr(ΣM) and a constant. A probe's standard deviation is close to √(up·down).
        c = probes.linear.matrix()[1:] / np.sqrt(probes.errors.errplus * probes.errors.errminus)
        self.gram = engine.product(c, c.T) / count
        overlap = engine.product(c, directions(scheme, probes.values, None, engine).T) / count
        self.wanted = engine.product(overlap, overlap.T)

    def _errors(self, draws: Array, sharpness: float) -> tuple[float, Array]:
        value, gradient = self.probes.residual(draws, sharpness)
        for weight, quantities in self.extras:
            own, slope = quantities.residual(draws, sharpness)
            value, gradient = value + weight * own, gradient + weight * slope
        return value, gradient

    def _covariances(self, r: Array) -> tuple[float, Array]:
        """Likewise for the correlations, and for the unit covariance that serves what no probe resembles."""
        product, own = self.engine.product, slice(self.dimension)
        features = _features(r, self.form)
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


class Extra(NamedTuple):
    """Quantities that are calibrated beside the standard probes."""

    values: Array  # (central and error members, quantities)
    exact: Callable[[Array], Array] | None  # from draws to the replicas' values; None to take the expansion's
    weight: float  # of their mean miss, where that of the standard probes has 1


def are_usable(values: Array, scheme: ErrorScheme, scale: float, engine: Engine) -> Mask:
    """Replicas lie on both sides of their mean, so they cannot follow an error that is all on one side."""
    sides = np.array(_hessian_errors(values, scheme, scale, engine)[1:])
    return sides.min(0) > np.maximum(0.05 * sides.max(0), 1e-6 * abs(values[0]) + 1e-12)


def _warn_if_out_of_reach(values: Array, draws: Array, settings: Settings, scheme: ErrorScheme, engine: Engine) -> None:
    values = np.ascontiguousarray(values)
    expansion = Expansion(settings.method, draws, settings.scale, True, scheme.pairs, settings.log_recipe, engine)
    found = moments_of(expansion.fill(expansion.observable(values))[1:], None, engine)
    residual = np.median(
        abs(np.divide([found.up, found.down], _hessian_errors(values, scheme, settings.scale, engine)[1:3]) - 1)
    )
    if residual > _OUT_OF_REACH:
        warn(
            f"the calibrated replicas still miss the Hessian upper and lower errors by {residual:.0%} or more; "
            "that happens where both members of many pairs lie on one side of the central member"
        )


def calibrated(
    settings: Settings, hessian: HessianSet, scheme: ErrorScheme, engine: Engine, extras: Sequence[Extra] = ()
) -> Array:
    """Draws whose replicas have the errors of the master formulas."""
    count, seed, stream = settings.replicas, settings.seed or 0, settings.stream
    draws = basic.random(count, scheme.dimension, seed, stream, engine)
    if count < 2 * scheme.dimension:
        warn(
            f"{count} replicas are few for calibrating {scheme.dimension} eigenvectors; "
            f"errors and correlations get closer with {2 * scheme.dimension} or more"
        )
    groups = []
    for extra in (Extra(probes(ProbePoints(hessian, seed, stream, engine)), None, 1.0), *extras):
        signs = np.where(extra.values[0] < 0, -1.0, 1.0)
        values = np.ascontiguousarray(extra.values * signs)
        if (usable := are_usable(values, scheme, settings.scale, engine)).any():
            groups.append((extra, signs, usable, _Quantities(values.compress(usable, 1), scheme, settings, engine)))
    if count < 2 or not groups:
        return draws
    mismatch, effort = _CalibrationLoss(groups[0][3], scheme, settings.scale, engine), min(1, max(0.25, 100 / count))
    stages: Sequence[tuple[float, int]] = _STAGES_WITH_EXTRAS if extras else _STAGES
    with progress(len(stages), unit="stages") as advance:
        for number, (sharpness, steps) in enumerate(stages):
            mismatch.extras = []
            for extra, signs, usable, quantities in groups[1:]:
                if extra.exact is not None and number >= _FIRST_EXACT:
                    quantities = quantities.through(draws, (signs * extra.exact(draws)).compress(usable, 1))
                mismatch.extras.append((extra.weight, quantities))
            objective = functools.partial(mismatch, sharpness=sharpness)
            draws, _ = minimise(objective, draws, round(effort * steps), engine, -np.inf)
            advance(1)
    standard, signs, usable, _ = groups[0]
    if count >= 2 * scheme.dimension:
        _warn_if_out_of_reach((standard.values * signs).compress(usable, 1)[:, ::20], draws, settings, scheme, engine)
    return draws

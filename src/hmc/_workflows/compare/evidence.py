"""What replicas' draws show, whether a file holds them or they are recovered."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmc._formats.metadata import Metadata
from hmc._kernels.arrays import Array
from hmc._sets.ensemble import Ensemble
from hmc._workflows.compare.faults import faults_text
from hmc._workflows.compare.recovery import TOLERANCE, recovered
from hmc._workflows.compare.remake import remade

_RECORDED, _LEAST = 0.01, 0.015
"""How far a scale may be off: mcgen's 1/1.65 is 0.3% from that of 90%."""
_BLURRED = 0.04  # more, where noise hides some directions and blurs the others


class Evidence(NamedTuple):
    """Each fault is a clause, and the basis some sentences."""

    method: str | None
    shift: str
    faults: list[str]
    basis: str
    is_conclusive: bool  # or else statistics must agree too


def _normal(ratio: Array | float, freedom: float) -> Array:
    """The normal variable that goes with a ratio of variances, after Wilson and Hilferty."""
    return (np.cbrt(ratio) - 1 + 2 / (9 * freedom)) / math.sqrt(2 / (9 * freedom))


def _scale_text(factor: float, sigmas: float) -> str:
    levels = [guess for guess in (sigmas, 1.645, 1 / 1.645) if abs(guess - 1) > 0.1 and abs(factor / guess - 1) < 0.06]
    hint = " (the factor between two confidence levels: check --scale and --input-cl)" * bool(levels)
    return f"their scale is {factor:.2f} times what the set's level asks for{hint}"


class _Draws:
    """The sample statistics of centred draws (replicas, directions), which should have unit variance."""

    def __init__(self, draws: Array, is_recorded: bool, blur: float) -> None:
        count, self._directions = draws.shape
        self._count, self._blur, self._covariance = count, blur, draws.T @ draws / (count - 1)
        self.scale = math.sqrt(self._covariance.trace() / self._directions)
        self.noise = 1 / math.sqrt(2 * (count - 1) * self._directions)
        # Halfway to a scale that is 10% off, as far as rare false alarms allow. A record leaves less to chance.
        self._limit = 4.8 if is_recorded else min(max(0.05 / self.noise, 3.1), 4.2)
        self.allowed = max(self._limit * self.noise, _LEAST) + blur

    def faults(self, sigmas: float) -> Iterator[str]:
        freedom, off = self._count - 1, abs(self.scale - 1)
        is_unlikely = abs(_normal(self.scale**2, freedom * self._directions)) > self._limit
        if is_unlikely and off > (self.allowed if self._blur else _LEAST):
            yield _scale_text(self.scale, sigmas)
            return
        widths, edge = np.sqrt(self._covariance.diagonal()), 1 + math.sqrt(self._directions / freedom)
        odd = (abs(_normal(widths**2, freedom)) > 5) & (abs(widths - 1) > 0.1 + 5 * self._blur)
        if odd.any():
            yield f"along {odd.sum()} of the eigenvectors the draws are not of unit width, but {widths[odd][0]:.2f}"
        elif (widest := math.sqrt(np.linalg.eigvalsh(self._covariance)[-1])) > edge + 3.5 / math.sqrt(freedom) + 0.1:
            yield f"the draws are not independent: one combination of eigenvectors is {widest:.2f} times too wide"


def _recorded_factor(hessian: Ensemble, replicas: Ensemble, recorded: Metadata) -> float | None:
    """The scale that the replicas record over the right one, unless they are from the user's own draws."""
    sampler, scale = replicas.info.get("HmcSampler", recorded.get("sampler")), replicas.info.get("HmcScale")
    scale = recorded.number("scale") if "scale" in recorded else scale
    return scale * hessian.scheme.sigmas if isinstance(scale, int | float) and sampler not in (None, "given") else None


def _scale_faults(draws: _Draws, factor: float | None, sigmas: float) -> list[str]:
    if factor is not None and abs(factor - 1) > _RECORDED and abs(draws.scale / factor - 1) < 2 * draws.allowed:
        return [_scale_text(factor, sigmas)]
    return list(draws.faults(sigmas))


def evidence_of(hessian: Ensemble, replicas: Ensemble, recorded: Metadata) -> Evidence | None:
    """None if the draws are neither in a file nor can be recovered."""
    factor, sigmas, stale = _recorded_factor(hessian, replicas, recorded), hessian.scheme.sigmas, ""
    again = remade(hessian, replicas, recorded) if recorded.file else None
    if again is not None and again.replicas.settings.replicas > 2:
        settings, own = again.replicas.settings, again.replicas.draws
        shift = "shifted" if settings.shift else "not shifted"
        draws = _Draws((own - own.mean(0)) * settings.scale * sigmas, factor is not None, 0.0)
        basis = (
            f"Every value was checked against the draws file, to {TOLERANCE:g}σ: {settings.method}, {shift}, "
            f"at {settings.scale * sigmas:.3f} times the right scale."
        )
        if not again.faults:
            # Calibration may stretch the draws, and an update moves and narrows them.
            is_trusted = factor is not None and abs(factor - 1) <= _RECORDED and settings.centre is None
            faults = [] if is_trusted else _scale_faults(draws, factor, sigmas)
            return Evidence(settings.method, shift, faults, basis, settings.centre is None)
        is_everywhere = len(again.members) > settings.replicas / 2 and len(again.faults) > len(hessian.layout.pids) / 2
        if not is_everywhere:
            members = f"member{'s' * (len(again.members) > 1)} {', '.join(map(str, again.members[:5]))}"
            where = (
                ""
                if len(again.members) > settings.replicas / 2
                else f" of {members}{', ...' * (len(again.members) > 5)}"
            )
            return Evidence(settings.method, shift, [f"values{where} are off {faults_text(again.faults)}"], basis, True)
        stale = " Their draws file does not give them."
    found = recovered(hessian, replicas)
    if found is None:
        return None
    others = [fault for fault in found.faults if fault.pid not in {own.pid for own in found.faults_of_mean}]
    faults = [
        f"{what} are off {faults_text(own)}"
        for what, own in (("the means", found.faults_of_mean), ("values", others))
        if own
    ]
    recipe = ", ".join(filter(None, [found.method or "a method that cannot be told", found.shift]))
    basis = f"The draws were recovered from {found.points:,} values of each replica: {recipe}"
    limits = f"A value {found.tolerance:.2g}σ off at any of those points"
    if found.draws.size:
        blur = _BLURRED if found.draws.shape[1] < 0.8 * hessian.scheme.dimension else 0.0
        draws = _Draws(found.draws, factor is not None, blur)
        faults += _scale_faults(draws, factor, sigmas)
        basis += f", at {draws.scale:.3f} ± {draws.noise:.3f} times the right scale"
        limits += f", or a scale {draws.allowed if factor is None else _RECORDED:.0%} off,"
    basis += f".{stale}" + f" {limits} would have shown." * (not faults)
    if not faults and not found.shift and found.method in ("mc2", "log-symmetric"):
        basis += " Their shift is unknown, so a mean that is off by less than the variance of ln f would not."
    is_conclusive = found.method is not None and bool(found.draws.size) and "centre" not in recorded
    return Evidence(found.method, found.shift, faults, basis, is_conclusive)

"""The Hessian set about the best fit, as in ePump (arXiv:1806.07950)."""

from __future__ import annotations

from typing import Any

import numpy as np

from hmc._kernels.arrays import Array
from hmc._replicas.variations import varied_header
from hmc._sets.blocks import Contribution, blocks_of
from hmc._sets.derived import DerivedSet, derived_info
from hmc._sets.headers import Headers
from hmc._statistics.uncertainty import Estimate
from hmc._workflows.update.fit import Fit

_SIDES, _SIDES_WITHIN_DATA = 1.7, 2.5  # the second where the error is still below the measurement's


def _steps(curvature: Array) -> Array:
    """The new error directions as rows: the symmetric root of the covariance.

    Any root gives the same symmetric errors. This one stays closest to the old eigenvectors, along which alone the
    set's asymmetry is known.
    """
    values, vectors = np.linalg.eigh(curvature)
    return (vectors / np.sqrt(values)) @ vectors.T


def _coefficients(fit: Fit) -> Array:
    """The new central and error members as sums of the old ones."""
    steps, centre = _steps(fit.curvature), fit.prior.settings.scale * fit.point
    if not fit.prior.source_scheme.pairs:
        linear = centre + np.vstack([0 * centre, steps])
        return np.column_stack([1 - linear.sum(1), linear])
    moves = np.vstack([0 * centre, np.kron(steps, [[1], [-1]])])
    # After a linear fit, too, the two sides of an eigenvector keep the set's asymmetry.
    linear, squares = centre + moves, (centre * fit.expansion.quadratic + moves) ** 2
    sides = np.stack([squares + linear, squares - linear], 2).reshape(len(moves), -1) / 2
    return np.column_stack([1 - squares.sum(1), sides])


def doubt_about_sides(fit: Fit) -> str | None:
    """Whether the profiled set's one-sided errors of what was measured are far larger than the posterior's.

    The best fit lies in a curved valley, and members on straight lines from it climb the valley's sides.
    """
    scheme, engine, old = fit.prior.source_scheme._replace(envelopes=()), fit.prior.engine, fit.expansion.on_members
    estimate = Estimate(scheme, None, "asymmetric", None, engine)
    before, after = estimate.of(old), estimate.of(engine.product(_coefficients(fit), old))
    sample = fit.posterior.sample[:: max(1, len(fit.posterior.sample) // 1000)]
    terms, varies = fit.expansion.terms[1:], before.errsymm > 0
    variances = (engine.product(fit.posterior.moments(fit.expansion.quadratic, sample)[1], terms) * terms).sum(0)
    # An error that was lopsided before may stay so.
    larger, lopsided = np.maximum(after.errplus, after.errminus), np.maximum(before.errplus, before.errminus)
    ratios = larger[varies] / np.sqrt(variances[varies])
    errors, sources, matrix = fit.likelihood.data.parts(fit.likelihood.central)
    measured = np.sqrt(errors**2 + (sources**2).sum(1) + (0 if matrix is None else matrix.diagonal()))
    limits = np.where(larger > max(1, fit.tolerance) * measured, _SIDES, _SIDES_WITHIN_DATA)[varies]
    ratios = ratios[ratios > np.maximum(limits, 1.2 * lopsided[varies] / before.errsymm[varies])]
    if not len(ratios):
        return None
    return (
        f"the profiled Hessian set cannot follow data this strong: for {len(ratios)} of the {len(larger)} points, its "
        f"upper or lower error of what was measured is up to {ratios.max():.2g} times the posterior's. Use only its "
        "symmetric errors, or take replicas of the update instead"
    )


def profiled_set(fit: Fit, record: dict[str, Any]) -> DerivedSet:
    """With the error type and the confidence level of the old set. Its variations move with member 0."""
    source, hessian, coefficients = fit.prior.source, fit.prior.hessian, _coefficients(fit)
    core, variations = np.arange(len(coefficients)), np.arange(len(coefficients), source.size)
    moved = np.tile(coefficients[0] - (core == 0), (len(variations), 1))
    shares = [
        Contribution(np.arange(source.size), source, core, np.vstack([coefficients, moved])),
        Contribution(variations, source, variations),
    ]
    numbers = {key: source.engine.product(coefficients, entry.values) for key, entry in hessian.entries.items()}
    header = hessian.header.changed(
        {key: source.header(0)[key] for key in ["ForcePositive"] if key in source.header(0)}
    )
    headers = [header.changed({key: hessian.entries[key].spelt(own[k]) for key, own in numbers.items()}) for k in core]
    headers += [
        varied_header(source, source.header(k), 1.0, headers[0] if numbers else None) for k in variations.tolist()
    ]
    scheme = fit.prior.source_scheme
    description = (
        f"{source.name}, profiled with {record['HmcData']} at T = {fit.tolerance:g}. mem=0 => best fit; "
        f"mem=1-{scheme.count} => eigenvectors"
        + (f"; then the variations {scheme.suffix}, moved with the best fit" if scheme.suffix else "")
    )
    changes = {"ErrorType": fit.prior.source.info.get("ErrorType", scheme.core), "HmcSource": source.name, **record}
    info, blocks = derived_info(source.info, description, changes), blocks_of(shares, hessian.layout)
    return DerivedSet(f"{source.name}_profiled", info, hessian.layout, blocks, Headers.listing(headers), [source])

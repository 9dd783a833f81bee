"""Uncertainties and correlations over the members of a set."""

from __future__ import annotations

import numpy as np

from hmc._arguments import member_table
from hmc._errors import UsageError
from hmc._kernels.arrays import Array
from hmc._progress import tracked
from hmc._sets.ensemble import Ensemble
from hmc._statistics.moments import moments, total_weight
from hmc._statistics.uncertainty import Estimate, Uncertainty, checked_weights, directions, joined, reshaped


def estimate_for(pdf: Ensemble, cl: float | None, estimator: str, weights: object) -> Estimate:
    """The user's choices, checked against the set."""
    return Estimate(pdf.scheme, cl, estimator, checked_weights(weights, pdf.scheme, pdf.size), pdf.engine)


def of_values(pdf: Ensemble, values: object, cl: float | None, estimator: str, weights: object) -> Uncertainty:
    """For an observable (members, ...)."""
    table, shape = member_table("values", values, pdf.size, finite=False)
    return reshaped(estimate_for(pdf, cl, estimator, weights).of(table), shape)


def band(pdf: Ensemble, values: Array, cl: float | None, weights: object = None) -> Uncertainty:
    """`of_values` for display, where a single member is a band of no width."""
    if pdf.size > 1:
        return of_values(pdf, values, cl, "asymmetric", weights)
    return Uncertainty(values[0], *np.zeros((3, *values.shape[1:])))


def of_grid(pdf: Ensemble, estimate: Estimate) -> Uncertainty:
    """For xf at every knot, as arrays (knots, flavours), in bounded memory."""
    layout, count, weights = pdf.layout, pdf.scheme.count, estimate.weights
    if pdf.scheme.core != "replicas" or estimate.estimator == "percentile":
        step = max(32, 2**24 // pdf.size)
        batches = (
            np.arange(start, min(layout.size, start + step))
            for start in tracked(range(0, layout.size, step), "batches")
        )
        result = joined([estimate.of(pdf.columns(batch)) for batch in batches])
    else:
        central, *variations = (pdf.values_on(k, layout).ravel() for k in (0, *range(1 + count, pdf.size)))
        weight = total_weight(weights, count)
        found = moments(lambda pivot, table: pdf.add_replicas(pivot, weights, table), central, weight)
        result = estimate.of_moments(found, np.array(variations))
    return reshaped(result, (layout.rows, len(layout.pids)))


def correlation(pdf: Ensemble, a: object, b: object, weights: object) -> Array:
    """Of two observables (members, ...), whose other axes broadcast."""
    checked = estimate_for(pdf, None, "asymmetric", weights).weights
    tables = [member_table(name, values, pdf.size, finite=False) for name, values in (("a", a), ("b", b))]
    units = [directions(pdf.scheme, table, checked, pdf.engine) for table, _ in tables]
    shaped = [unit.reshape(len(unit), *shape) for unit, (_, shape) in zip(units, tables, strict=True)]
    try:
        return np.clip(np.einsum("k...,k...->...", *shaped, order="C"), -1, 1)
    except ValueError:
        raise UsageError(f"the shapes {tables[0][1]} and {tables[1][1]} do not broadcast") from None

"""Calibrated replicas for the probes and the observables that the user chooses."""

from __future__ import annotations

import functools
import math
import os
from typing import Any

import numpy as np

from hmc._arguments import member_table
from hmc._errors import UsageError, warn
from hmc._kernels.arrays import Array
from hmc._observables.theory.load import as_theories, names_a_theory
from hmc._observables.theory.predictor import Predictor, predict_all
from hmc._observables.theory.theory import TableTheory, Theory
from hmc._replicas.ensemble import LazyReplicas
from hmc._replicas.samplers.calibrated import Extra, are_usable, calibrated
from hmc._replicas.samplers.probes import Sample
from hmc._replicas.samplers.surrogate import Surrogate
from hmc._replicas.samplers.wide_probes import WideProbes

_RUN = 256  # replicas at a time
_WIDE_WEIGHT = 0.6
_OBSERVABLE_WEIGHT, _MOST_WEIGHT = 0.06, 1.0  # the first is multiplied by the root of their number


def _from_knots(replicas: LazyReplicas, quantities: Surrogate | WideProbes, draws: Array) -> Array:
    """The quantities (replicas, quantities) at these draws."""
    own, end = replicas.at_draws(draws), 1 + len(draws)
    expanded, runs = (
        own.expand(quantities.knots),
        [range(start, min(start + _RUN, end)) for start in range(1, end, _RUN)],
    )
    return np.vstack([quantities(own.expansion.some(expanded, run)) for run in runs])


def _sample(replicas: LazyReplicas, number: int) -> Sample:
    """At other places than the standard probes."""
    return Sample(replicas.hessian, replicas.settings.seed or 0, number, replicas.engine)


def _observables(theories: list[Theory], replicas: LazyReplicas) -> list[Extra]:
    """Grids give the replicas' own values. Those for tables are estimated."""
    scheme, engine = replicas.source_scheme, replicas.engine
    predictors = [theory.predictor(replicas.source) for theory in theories]
    values = [predict_all(one, np.empty((1 + scheme.count, one.points)), False) for one in predictors]
    usable = are_usable(every := np.hstack(values), scheme, replicas.settings.scale, engine)
    if not usable.any():
        raise UsageError(f"none of the observables has an upper and a lower error with {replicas.source.name}")
    if (lopsided := ~usable & (every != every[0]).any(0)).any():
        warn(
            f"{lopsided.sum()} of the {len(usable)} observables are not calibrated, first number {lopsided.argmax()}: "
            "their Hessian error is nearly all on one side, or below a millionth of their value"
        )
    weight_of_one = min(_MOST_WEIGHT, _OBSERVABLE_WEIGHT * math.sqrt(usable.sum())) / len(usable)

    def predicted(predictor: Predictor, draws: Array) -> Array:
        return predict_all(predictor, np.empty((1 + len(draws), predictor.points)), False, replicas.at_draws(draws))[1:]

    extras, tables = [], []
    for theory, predictor, own in zip(theories, predictors, values, strict=True):
        if isinstance(theory, TableTheory):
            tables.append(own)
        else:
            extras.append(Extra(own, functools.partial(predicted, predictor), weight_of_one * predictor.points))
    if tables:  # users may compute these on the replicas, or propagate them, so both must come out right
        table = np.hstack(tables)
        estimated = functools.partial(_from_knots, replicas, Surrogate(table, _sample(replicas, 1), engine))
        weight = weight_of_one * table.shape[1]
        extras += [Extra(table, estimated, weight), Extra(table, None, weight / 2)]
    return extras


def calibrated_for(replicas: LazyReplicas, probes: str, theory: Any) -> LazyReplicas:
    """The same ensemble with draws that are tuned on these, and a record of that."""
    extras, record, files = [], {"HmcProbes": probes}, []
    if probes == "wide":
        wide = WideProbes(_sample(replicas, 2))
        extras.append(Extra(wide.on_members, functools.partial(_from_knots, replicas, wide), _WIDE_WEIGHT))
    if theory is not None:
        is_array = not (names_a_theory(theory) or isinstance(theory, list | tuple))
        theories = as_theories(member_table("theory", theory, replicas.source.size)[0] if is_array else theory)
        extras += _observables(theories, replicas)
        record["HmcTheory"], files = (
            ", ".join(one.name for one in theories),
            [file for one in theories for file in one.files],
        )
    draws = calibrated(replicas.settings, replicas.hessian, replicas.source_scheme, replicas.engine, extras)
    result = replicas.at_draws(draws, record=tuple(record.items()))
    result.inputs += tuple(map(os.path.realpath, files))
    return result

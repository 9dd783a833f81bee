"""Calibrated replicas for the probes and the observables that the user chooses."""

from __future__ import annotations

import functools
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hmc._arguments import member_table
from hmc._errors import UsageError, warn
from hmc._formats.measurements.theory_tables import BinAxis
from hmc._kernels.arrays import Array
from hmc._observables.theory.load import as_theories, names_a_theory
from hmc._observables.theory.predictor import Predictor, predict_all
from hmc._observables.theory.theory import TableTheory, Theory
from hmc._replicas.ensemble import LazyReplicas
from hmc._replicas.samplers.calibrated import Extra, are_usable, calibrated
from hmc._replicas.samplers.probes import ProbePoints
from hmc._replicas.samplers.surrogate import Surrogate
from hmc._replicas.samplers.wide_probes import WideProbes

_RUN = 256  # replicas at a time
_MOST_PAIRED = 6  # grids
_WIDE_WEIGHT = 0.6
_OBSERVABLE_WEIGHT, _MOST_WEIGHT = 0.06, 1.0  # the first is multiplied by the root of their number


def _from_knots(replicas: LazyReplicas, quantities: Surrogate | WideProbes, draws: Array) -> Array:
    """The quantities (replicas, quantities) at these draws."""
    own, end = replicas.at_draws(draws), 1 + len(draws)
    expanded, runs = (
        own.expand(quantities.knots),
        [range(start, min(start + _RUN, end)) for start in range(1, end, _RUN)],
    )
    return np.vstack([quantities(own.expansion.member_values(expanded, run)) for run in runs])


def _sample(replicas: LazyReplicas, number: int) -> ProbePoints:
    """At other places than the standard probes."""
    return ProbePoints(replicas.hessian, replicas.settings.seed or 0, number, replicas.engine)


def _ratios(parts: list[Array], axes: list[Sequence[BinAxis]]) -> Iterator[Array]:
    """Those that users form of several grids' predictions (members, bins).

    They are each spectrum over its integral, and bin by bin one grid, or the sum of two with the same bins, over
    another. An asymmetry is a function of such a ratio.
    """
    with np.errstate(all="ignore"):
        for part, own in zip(parts, axes, strict=True):
            widths = np.prod([np.where(axis.high > axis.low, axis.high - axis.low, 1) for axis in own], 0)
            if part.shape[1] > 1:
                yield part / (part * widths).sum(1, keepdims=True)
        for first, second in itertools.combinations(parts[:_MOST_PAIRED], 2):
            others = [part for part in parts[:_MOST_PAIRED] if part is not first and part is not second]
            pairs = [(first + second, other) for other in others] if first.shape == second.shape else []
            for above, below in [(first, second), *pairs]:
                bins = slice(min(above.shape[1], below.shape[1]) if min(above.shape[1], below.shape[1]) > 1 else None)
                yield above[:, bins] / below[:, bins]


def _observables(theories: list[Theory], replicas: LazyReplicas) -> list[Extra]:
    """Grids give the replicas' own values. Those for tables are estimated."""
    scheme, engine = replicas.source_scheme, replicas.engine
    predictors = [theory.predictor(replicas.source) for theory in theories]
    values = [predict_all(one, np.empty((1 + scheme.count, one.points))) for one in predictors]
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
        return predict_all(predictor, np.empty((1 + len(draws), predictor.points)), replicas.at_draws(draws))[1:]

    extras, tables = [], [own for one, own in zip(theories, values, strict=True) if isinstance(one, TableTheory)]
    if grids := [place for place, one in enumerate(theories) if not isinstance(one, TableTheory)]:

        def with_ratios(parts: list[Array]) -> Array:
            return np.hstack([*parts, *_ratios(parts, [predictors[place].axes for place in grids])])

        on_members = with_ratios([values[place] for place in grids])
        finite = np.isfinite(on_members).all(0)

        def on_replicas(draws: Array) -> Array:
            return with_ratios([predicted(predictors[place], draws) for place in grids])[:, finite]

        weight = weight_of_one * math.sqrt(finite.sum() * sum(predictors[place].points for place in grids))
        extras.append(Extra(on_members[:, finite], on_replicas, weight))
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

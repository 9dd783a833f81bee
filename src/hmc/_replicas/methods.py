"""The five methods: from values on the Hessian members and draws to values on the replicas.

A quantity X is expanded in the draws R, Eq. (3), with derivatives from finite differences, Eqs. (4) and (5).
With r = scale·R, aᵢ = (X₊ᵢ − X₋ᵢ)/2 and bᵢ = (X₊ᵢ + X₋ᵢ − 2X₀)/2, the displacement d of a replica is

    LINEAR      Σ aᵢrᵢ                                              Eq. (22)
    QUADRATIC   Σ aᵢrᵢ + bᵢrᵢ²                                      Eq. (24)
    SPLIT       Σ (X₊ᵢ − X₀ if rᵢ > 0, else X₋ᵢ − X₀)·|rᵢ|          Eq. (27), of Watt and Thorne

and X is either f or ln f (section II D).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmc._grids.conventions import NO_FLOOR
from hmc._kernels.arrays import (
    LINEAR,
    LINK_NONE,
    QUADRATIC,
    SPACE_GUARDED,
    SPACE_LINEAR,
    SPACE_LOG,
    SPACE_OBSERVABLE,
    SPLIT,
    Array,
    Features,
    Hessian,
    Indices,
    TermTable,
    padded,
    term_count,
)
from hmc._kernels.engine import Engine
from hmc._lazy import lazy
from hmc._sets.displaced import accumulate
from hmc._statistics.moments import moments


class Method(NamedTuple):
    """The form of the displacement, and whether X is ln f."""

    form: int
    logarithmic: bool
    shifted: bool  # by default


METHODS = {
    "mc1": Method(QUADRATIC, False, True),
    "mc2": Method(QUADRATIC, True, True),
    "symmetric": Method(LINEAR, False, True),
    "log-symmetric": Method(LINEAR, True, True),
    "watt-thorne": Method(SPLIT, False, False),
}


class Expanded(NamedTuple):
    """Some columns, ready to be evaluated at the draws, and their mean over all replicas."""

    term_table: TermTable
    mean: Array


class Expansion:
    """X⁽ᵏ⁾ = X₀ + d⁽ᵏ⁾ − Δ, Eq. (19), for one method and one matrix of draws.

    With a `centre` R*, which only the methods on f take, the shift makes the mean X(R*) and not X₀.
    """

    def __init__(
        self,
        method: str,
        draws: Array,
        scale: float,
        shift: bool,
        pairs: bool,
        log_recipe: str,
        engine: Engine,
        centre: Sequence[float] | None = None,
    ) -> None:
        self._smooth = log_recipe == "smooth"
        self.logarithmic, self.shift, self.pairs, self.engine = METHODS[method].logarithmic, shift, pairs, engine
        # With one member for each eigenvector, every method is linear in the draws.
        self._raw = Features(draws, METHODS[method].form if pairs else LINEAR, scale)
        self.terms = term_count(self._raw.form, draws.shape[1])
        self._centre = None if centre is None else self._means_of(np.array([centre]))

    def _means_of(self, draws: Array) -> Array:
        means = np.empty(self.terms)
        self.engine.kernels.feature_means(self._raw._replace(draws=draws), means)
        return means

    @lazy
    def _feature_means(self) -> Array:
        return self._means_of(self._raw.draws)

    @property
    def _mean_features(self) -> Array | None:
        """Those of member 0, or None if it is X₀."""
        return self._centre if self.shift else self._feature_means

    @lazy
    def features(self) -> Features:
        """d is linear in the features, so taking out their means subtracts Δ = ⟨d⟩, Eq. (21), in one pass."""
        if not self.shift:
            return self._raw
        return self._raw._replace(centre=self._feature_means - (0 if self._centre is None else self._centre))

    def _term_table(self, values: Array, floor: float, space: int, chosen: Indices | None) -> TermTable:
        term_table = TermTable.empty(
            self.terms, values.shape[1] if chosen is None else len(chosen), space != SPACE_LINEAR
        )
        hessian = Hessian(values, self.pairs, floor, self._raw.form, space, self._raw.scale, chosen, self._smooth)
        self.engine.kernels.expand(hessian, term_table, self.engine.threads)
        return term_table

    def coefficients(self, members: Indices) -> Array:
        """For X = f: the factors (members, 1 + terms) on X₀, the aᵢ and the bᵢ. Member 0 is the mean, Eq. (20)."""
        identity = TermTable.of(np.eye(self.terms))
        factors = np.empty((len(members), self.terms))
        self.engine.kernels.displace(self.features.rows(members - 1), identity, factors, self.engine.threads)
        factors[members == 0] = 0 if self._mean_features is None else self._mean_features
        return np.hstack([np.ones((len(members), 1)), factors])

    def _mean(self, term_table: TermTable) -> Array:
        """⟨X⟩ over the replicas, Eq. (20)."""
        total = np.zeros((1, padded(term_table.columns)))
        accumulate(self.features, term_table, np.zeros(total.size), None, total, self.engine)
        return total[0, : term_table.columns] / len(self._raw.draws)

    def linear(self, values: Array, floor: float = NO_FLOOR, chosen: Indices | None = None) -> Expanded:
        """Expand X = f, in all columns or the chosen ones."""
        term_table = self._term_table(values, floor, SPACE_LINEAR, chosen)
        return Expanded(term_table, self._value(term_table, self._mean_features))

    def _value(self, term_table: TermTable, features: Array | None) -> Array:
        if features is None:
            return term_table.base()
        value = np.empty((1, term_table.columns))
        self.engine.kernels.displace(Features(features[None]), term_table, value, self.engine.threads)
        return value[0]

    def at_centre(self, values: Array, floor: float = NO_FLOOR) -> Array:
        """X(R*), for X = f."""
        return self._value(self._term_table(values, floor, SPACE_LINEAR, None), self._centre)

    def positive(
        self, values: Array, floor: float = NO_FLOOR, chosen: Indices | None = None, observable: bool = False
    ) -> Expanded:
        """Expand X = ln f where that is sound, by the smooth or the guarded recipe.

        In place of Δ, the shift rescales each column to have the mean f₀.
        """
        term_table = self._term_table(values, floor, SPACE_OBSERVABLE if observable else SPACE_GUARDED, chosen)
        if not self.shift:
            return Expanded(term_table, self._mean(term_table))
        assert term_table.link is not None and term_table.amplitude is not None
        stored = values[0] if chosen is None else values[0, chosen]
        central = np.maximum(stored, floor if observable else max(floor, 0.0)) + 0.0  # −0 becomes 0
        factor = self._mean(term_table._replace(amplitude=np.ones_like(term_table.amplitude)))
        factor[~np.isfinite(factor)] = np.nan
        linked = term_table.link[: term_table.columns] != LINK_NONE
        term_table.amplitude[: term_table.columns][linked] = central[linked] / factor[linked]
        return Expanded(term_table, central)

    def paper(self, values: Array, floor: float, x: Array) -> Expanded:
        """Expand X = ln f with xf floored at 1e-10·x. The shift is −Δ − var(d)/2."""
        term_table = self._term_table(np.maximum(values, np.maximum(1e-10 * x, floor)), NO_FLOOR, SPACE_LOG, None)
        if self.shift:
            d, count = term_table._replace(link=None, amplitude=None), len(self._raw.draws)
            spread = moments(
                lambda pivot, table: accumulate(self.features, d, pivot, None, table, self.engine),
                np.zeros(len(x)),
                count,
            ).std
            term_table.panels[:, 0] = np.pad(-(spread**2) / 2, (0, padded(len(x)) - len(x))).reshape(
                len(term_table.panels), -1
            )
        return Expanded(term_table, self._mean(term_table))

    def observable(self, values: Array) -> Expanded:
        """Expand any quantity on the Hessian members, of either sign."""
        return self.positive(values, observable=True) if self.logarithmic else self.linear(values)

    def member_values(self, expanded: Expanded, members: range) -> Array:
        """A run of the rows that `fill` gives."""
        out, skip = np.empty((len(members), expanded.term_table.columns)), int(members.start == 0)
        out[:skip] = expanded.mean
        if len(members) > skip:
            features = self.features.rows(slice(members.start + skip - 1, members.stop - 1))
            self.engine.kernels.displace(features, expanded.term_table, out[skip:], self.engine.threads)
        return out

    def fill(self, expanded: Expanded, out: Array | None = None) -> Array:
        """Member 0 and the replicas, as (1 + replicas, columns)."""
        out = np.empty((1 + len(self._raw.draws), expanded.term_table.columns)) if out is None else out
        out[0] = expanded.mean
        self.engine.kernels.displace(self.features, expanded.term_table, out[1:], self.engine.threads)
        return out

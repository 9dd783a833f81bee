"""The field's score of a compressed set: the error function of arXiv:1504.06469, in pycompressor's conventions.

Five terms are Σ (subset/prior − 1)² over the points, for the mean, the standard deviation, the skewness, the kurtosis
and the shares of members in six intervals. The sixth is that of a trace of correlation matrices. Each is divided by
its 84th percentile over random subsets, and the score is their mean.
"""

from __future__ import annotations

import numpy as np

from hmc._kernels.arrays import Array, Indices
from hmc._kernels.engine import Engine
from hmc._progress import tracked
from hmc._replicas.compression.exact import ExactEngine
from hmc._replicas.compression.sample import SCORE_X, varying
from hmc._replicas.samplers import basic
from hmc._statistics.bases import whitening

EDGES = (-2.0, -1.0, 0.0, 1.0, 2.0)
_CORRELATED_X = (8, 14, 28, 42, 56)
_RANDOM_SUBSETS = 1000


def random_subsets(count: int, n: int, total: int, engine: Engine) -> Indices:
    """Rows (count, n) of numbers below `total`, the same in every call. They repeat only if n is not below it."""
    draws = basic.random(count, max(total, n), 0, basic.COMPRESSION_STREAM, engine)
    if n >= total:
        return draws.argsort(None, "stable").reshape(count, n) % total
    return np.sort(draws.argpartition(n, 1)[:, :n], 1)


def intervals(below: Array) -> Array:
    """From the shares (..., edges, points) below each edge to those in each interval."""
    return np.diff(below, axis=-2, prepend=0, append=1)


def _shape(means: list[Array], n: int) -> list[Array]:
    """The standard deviation with n − 1, and ⟨z³⟩ and ⟨z⁴⟩ in its units, from the means of four powers."""
    m1, m2, m3, m4 = means
    square = m1 * m1
    variance = np.maximum(m2 - square, 1e-30) * (n / (n - 1))
    std = np.sqrt(variance)
    skewness = (m3 - m1 * (3 * m2 - 2 * square)) / (variance * std)
    return [std, skewness, (m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * square))) / (variance * variance)]


def _powers(z: Array) -> list[Array]:
    square = z * z
    return [z, square, square * z, square * square]


def shape_effects(z: Array, subset: Indices) -> list[Array]:
    """For each of the three shapes, a row for each row of z, such that the subset's mean row is its own shape.

    The rows are also exact if one replica joins the subset or leaves it, which derivatives are not for an outlier.
    """
    n, powers = len(subset), _powers(z)
    means = [power[subset].mean(0) for power in powers]
    step = np.full((len(z), 1), 1 / (n + 1))
    step[subset] = -1 / (n - 1)
    moved = _shape([mean + step * (power - mean) for mean, power in zip(means, powers, strict=True)], n)
    effects = [(after - before) / step for before, after in zip(_shape(means, n), moved, strict=True)]
    return [effect + (own - effect[subset].mean(0)) for own, effect in zip(_shape(means, n), effects, strict=True)]


class Score:
    """For subsets of n from one prior. The prior's values (members, points) include member 0."""

    def __init__(self, prior: Array, n: int, engine: Engine, trials: int | None = None) -> None:
        self.engine, self.kept = engine, varying(prior, 1e-30)
        values = prior.compress(self.kept, 1)
        self.mean, self.std = values.mean(0), values.std(0, ddof=1)
        self.z = self.standardised(prior)
        candidates = np.flatnonzero(np.isin(np.flatnonzero(self.kept) % len(SCORE_X), _CORRELATED_X))
        # Flavours that repeat others, as c̄ does c in most sets, would leave the matrix without an inverse.
        independent, self._whitening = whitening(self.z[:, candidates], 1e-4, isinstance(engine, ExactEngine))
        self._correlated = candidates[independent]

        self.wanted = [term[0] for term in self._estimators(self.z, np.arange(len(prior))[None])]
        self.weights = [np.divide(1, term, where=abs(term) > 1e-300, out=np.zeros_like(term)) for term in self.wanted]
        subsets = 1 + random_subsets(trials or _RANDOM_SUBSETS, n, len(prior) - 1, engine)
        terms = self._terms(self.z, subsets)
        usual = np.quantile(terms, 0.84, axis=1)
        factors = np.divide(1 / len(terms), usual, where=usual > 1e-20, out=np.zeros_like(usual))
        self.weights = [weight * np.sqrt(factor) for weight, factor in zip(self.weights, factors, strict=True)]
        self.of_random = float(np.median((terms * factors[:, None]).sum(0)))

    def standardised(self, values: Array) -> Array:
        """In the prior's units, at the points where it varies."""
        return (values.compress(self.kept, 1) - self.mean) / self.std

    def whitened(self, z: Array) -> Array:
        """At the points of the correlation term, the combinations that are uncorrelated in the prior."""
        return self.engine.product(z[:, self._correlated], self._whitening)

    def _estimators(self, z: Array, subsets: Indices) -> list[Array]:
        """The six, each as (subsets, values)."""
        n, product = subsets.shape[1], self.engine.product
        chosen = np.array([np.bincount(subset, minlength=len(z)) for subset in subsets]) / n
        means = [product(chosen, power) for power in _powers(z)]
        m1, (std, skewness, kurtosis) = means[0], _shape(means, n)
        single, counter = z.astype(np.float32), np.min_scalar_type(n)
        below, traces = np.empty((len(subsets), len(EDGES), z.shape[1])), np.ones((len(subsets), 1))
        chunk = z[:, self._correlated]
        for k, subset in enumerate(tracked(subsets, "subsets")):
            edges = (m1[k] + np.multiply.outer(EDGES, std[k])).astype(np.float32)
            below[k] = (single[subset, None] <= edges).view(np.uint8).sum(0, counter) / n
            if chunk.size:
                white = product((chunk[subset] - m1[k, self._correlated]) / std[k, self._correlated], self._whitening)
                traces[k] = (white * white).sum() / ((n - 1) * chunk.shape[1])
        return [self.mean / self.std + m1, std, skewness, kurtosis, intervals(below).reshape(len(subsets), -1), traces]

    def _residuals(self, z: Array, subsets: Indices) -> list[Array]:
        found = self._estimators(z, subsets)
        return [(own - wanted) * weight for own, wanted, weight in zip(found, self.wanted, self.weights, strict=True)]

    def _terms(self, z: Array, subsets: Indices) -> Array:
        """As (terms, subsets)."""
        return np.array([(residual * residual).sum(1) for residual in self._residuals(z, subsets)])

    def residuals(self, subsets: Indices) -> Array:
        """For each row of the prior's members, a vector whose squared length is its score."""
        return np.hstack(self._residuals(self.z, subsets))

    def term_residuals(self, subsets: Indices) -> list[Array]:
        """The same, apart for each of the six terms."""
        return self._residuals(self.z, subsets)

    def of_values(self, values: Array) -> float:
        """The score of any replicas (n, points)."""
        return float(self._terms(self.standardised(values), np.arange(len(values))[None]).sum())

    def influences(self, members: Indices) -> Array:
        """A row for each of these members. The squared length of a subset's mean row is, to first order, the sum
        of its terms for the mean, the intervals and the correlations.
        """
        z, everyone = self.z, []
        spread = (z * z - 1) / 2
        for edge in EDGES:  # an edge moves with the subset's own mean and width
            density = (abs(z - edge) < 0.25).mean(0) / 0.5
            everyone.append((z <= edge) + density * (z + edge * spread))
        shares = intervals(np.stack(everyone, 1)).reshape(len(z), -1)
        chunk, white = z[:, self._correlated], self.whitened(z)
        trace = ((white * white).sum(1) - (chunk * chunk).sum(1))[:, None] / max(1, chunk.shape[1])
        parts = zip([z, shares, trace], (self.weights[term] for term in (0, 4, 5)), strict=True)
        return np.hstack([(part[members] - part.mean(0)) * weight for part, weight in parts])

    def shape_influences(self, members: Indices, subset: Indices) -> Array:
        """Likewise for the other three terms, and subsets that are close to these places among the members."""
        parts = zip(shape_effects(self.z[members], subset), self.wanted[1:4], self.weights[1:4], strict=True)
        return np.hstack([(effect - wanted) * weight for effect, wanted, weight in parts])

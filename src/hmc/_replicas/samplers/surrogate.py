"""Estimating an observable on replicas, mixed terms and all, from its values on the Hessian members alone.

The members show no mixed second derivatives, and in a ratio of cross sections those are a fifth of the error. But such
an observable, or its logarithm, is close to a sum of PDFs, luminosities or their logarithms, which can be computed for
any replica. So it is regressed on a few hundred of those, as a Gaussian process. Of several such models, each
observable gets the one under which its values on the members are likeliest.
"""

from __future__ import annotations

import numpy as np

from hmc._grids.flavors import QUARK_NAMES
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._replicas.samplers import probes
from hmc._replicas.samplers.wide_probes import boson_cross_sections
from hmc._statistics.cholesky import roots

_VALUES, _LUMINOSITIES, _BOSONS = 700, 210, 80
# Whether the logarithms are summed, and the weights of single values, luminosities, and W and Z bins.
_MODELS = (
    (False, (1, 0, 0)),
    (False, (1e-2, 1, 1)),
    (True, (1, 0, 0)),
    (True, (1e-4, 1e-2, 1)),
    (True, (1e-2, 1, 1)),
)


def _library(sample: probes.ProbePoints) -> list[Array]:
    values = probes.single_values(sample, _VALUES)
    if not any(abs(pid) in QUARK_NAMES for pid in sample.layout.pids):
        return [values, values[:, :0], values[:, :0]]
    return [
        values,
        np.hstack(probes.general_luminosities(sample, _LUMINOSITIES)),
        boson_cross_sections(sample, _BOSONS),
    ]


class Surrogate:
    """For observables (central and error members, observables), with a sample of the Hessian set."""

    def __init__(self, observables: Array, sample: probes.ProbePoints, engine: Engine) -> None:
        self._recipe, self._engine, self._central = probes.ProbeRecipe(_library, sample), engine, observables[0]
        self.knots, library = self._recipe.knots, self._recipe.on_members
        self._kept = [(abs(own - own[0]).max(0) < 0.3 * own[0]) & (own != own[0]).any(0) for own in library]
        self._units = [own[0, kept] for own, kept in zip(library, self._kept, strict=True)]
        changes = [own[1:] for own in self._changes(library)]
        self._weights = [1 / np.sqrt((own * own).sum(0) * own.shape[1]) for own in changes]
        self._members = self._features(changes)

        steps = observables[1:] - self._central
        may_be_log = abs(steps).max(0) < abs(self._central) / 2
        logs = np.log1p(steps * may_be_log / np.where(may_be_log, self._central, 1))
        scores, solutions = [], []
        for kernel in self._kernels(self._members):
            root, inverse = roots(kernel + (1e-9 * kernel.trace() + 1e-30) * np.eye(len(kernel)))
            for targets, jacobian in ((steps, 0.0), (logs * self._central, np.where(may_be_log, logs.sum(0), np.inf))):
                white = engine.product(inverse.T, targets)
                spread = np.log(np.maximum((white * white).sum(0), 1e-300))
                scores.append(len(kernel) / 2 * spread + np.log(root.diagonal()).sum() + jacobian)
                solutions.append(engine.product(inverse, white))
        best = np.argmin(scores, 0)
        self._model, self._is_log = np.divmod(best, 2)
        self._solution = np.array(solutions)[best, :, np.arange(len(best))].T

    def _changes(self, library: list[Array]) -> list[Array]:
        """Relative to the central member."""
        parts = zip(library, self._kept, self._units, strict=True)
        return [np.maximum(own[:, kept] / unit, 0.1) - 1 for own, kept, unit in parts]

    def _features(self, changes: list[Array]) -> dict[bool, list[Array]]:
        pairs = list(zip(changes, self._weights, strict=True))
        return {False: [own * weight for own, weight in pairs], True: [np.log1p(own) * weight for own, weight in pairs]}

    def _kernels(self, features: dict[bool, list[Array]]) -> list[Array]:
        """For each model, the covariances (rows, error members)."""
        rows, members = len(features[False][0]), len(self._members[False][0])
        grams = {
            is_log: [
                self._engine.product(own, theirs.T) if own.size else np.zeros((rows, members))
                for own, theirs in zip(features[is_log], self._members[is_log], strict=True)
            ]
            for is_log in features
        }
        return [
            np.add.reduce([w * gram for w, gram in zip(weights, grams[is_log], strict=True)])
            for is_log, weights in _MODELS
        ]

    def __call__(self, values: Array) -> Array:
        """The observables (replicas, observables), from the replicas' values at the `knots`."""
        kernels = self._kernels(self._features(self._changes(self._recipe.on_replicas(values))))
        steps = np.choose(self._model, [self._engine.product(kernel, self._solution) for kernel in kernels])
        ratios = np.exp(steps * self._is_log / np.where(self._is_log, self._central, 1))
        return np.where(self._is_log, self._central * ratios, self._central + steps)

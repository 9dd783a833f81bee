"""A set's errors as deviations whose squares add up to the variance, for replicas and Hessian sets alike."""

from __future__ import annotations

import numpy as np

from hmc._errors import UsageError
from hmc._kernels.arrays import Array
from hmc._sets.ensemble import Ensemble
from hmc._statistics.uncertainty import checked_weights


class Spread:
    """Deviations of replicas from their weighted mean, or the symmetric one-sigma steps along eigenvectors."""

    def __init__(self, pdf: Ensemble, weights: object) -> None:
        self.pdf, self.scheme = pdf, pdf.scheme
        self.replicas = self.scheme.core == "replicas"
        if self.replicas and self.scheme.count < 2:
            raise UsageError(f"{pdf.name} is neither a Hessian set nor one of two or more replicas")
        given = checked_weights(weights, self.scheme, pdf.size)
        self.members = np.arange(1 if self.replicas else 0, 1 + self.scheme.count)
        """Those that the new members are sums of."""
        shares = (np.ones(self.scheme.count) if given is None else given) if self.replicas else self.members == 0
        self.centre: Array = shares / shares.sum()
        """The factors on them that give the new member 0."""
        self.most = self.scheme.dimension - self.replicas

    def standardised(self, values: Array) -> tuple[Array, Array]:
        """From values (members, columns): the deviations, with unit length or none in each column, and the errors."""
        if self.replicas:
            d = values[1 : 1 + self.scheme.count]
            central = np.einsum("k,kj->j", self.centre, d)
            d -= central
            d *= np.sqrt(self.centre)[:, None]
        else:
            central, core = values[0], values[1 : 1 + self.scheme.count]
            d = ((core[::2] - core[1::2]) / 2 if self.scheme.pairs else core - central) / self.scheme.sigmas
        errors = np.sqrt(np.einsum("kj,kj->j", d, d))
        errors *= errors > 1e-7 * abs(central)  # more than the rounding of the files
        d *= (errors > 0) / np.where(errors > 0, errors, 1)
        return d, errors

    def steps(self, vectors: Array) -> Array:
        """For unit vectors over the deviations, the factors (vectors, members) of one sigma along each."""
        if self.replicas:
            factors = vectors * np.sqrt(self.centre)
        else:
            own = np.kron(vectors, [0.5, -0.5]) if self.scheme.pairs else vectors
            factors = np.hstack([np.zeros((len(own), 1)), own / self.scheme.sigmas])
        return factors - factors.sum(1, keepdims=True) * self.centre

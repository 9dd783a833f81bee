"""Parameters that are fitted beside the PDFs. The predictions are T(R) + Kθ."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError, positive_number
from hmc._grids.conventions import variation_size
from hmc._kernels.arrays import Array
from hmc._observables.likelihood import Likelihood, one_for_each
from hmc._sets.bundle import at_z_mass
from hmc._statistics.cholesky import Whitener

ALPHAS = "as"


class Parameter(NamedTuple):
    """A parameter that `update` has fitted.

    Attributes
    ----------
    value : float
        Its distance from the value that the theory was computed at; for the ``"as"`` members, αs(MZ) itself.
    error, data_error, pdf_error : float
        The whole error, and its two parts in quadrature. The data's includes any prior.
    delta_chi2 : float
        The rise of χ² that these errors are at. It is 1, with the old data counted as T²|R|².
    """

    value: float
    error: float
    data_error: float
    pdf_error: float
    delta_chi2: float = 1.0


def _along_alphas(likelihood: Likelihood) -> tuple[Array, float]:
    """The predictions' slope by αs(MZ), and member 0's αs(MZ)."""
    pdf, parts = likelihood.pdf, [part for parts in likelihood.pdf.scheme.envelopes for part in parts]
    if ALPHAS not in parts:
        raise UsageError(f"{pdf.name} has no αs members; hmc combine --alphas makes a +as set")
    first = 1 + pdf.scheme.count + sum(map(variation_size, parts[: parts.index(ALPHAS)]))
    step = at_z_mass(pdf, first + 1) - at_z_mass(pdf, first)
    if not step:
        raise UsageError(f"the αs members of {pdf.name} have the same αs(MZ)")
    return np.diff(likelihood.predictions(np.array([first, first + 1])), axis=0)[0] / step, at_z_mass(pdf)


def _after_cuts(name: str, slope: Any, likelihood: Likelihood) -> Array:
    data = likelihood.data
    several = one_for_each(slope, data) if isinstance(slope, list) and all(np.ndim(own) for own in slope) else False
    parts = []
    for own, kept in (
        zip(slope, (one.kept for one in data.experiments), strict=True) if several else [(slope, data.kept)]
    ):
        values = as_array(f"the slope by {name}", own)
        if values.shape not in (kept.shape, (kept.sum(),)):
            uncut = "" if kept.all() else f", or ({len(kept)},) before the cuts"
            raise UsageError(f"the slope by {name} needs shape ({kept.sum()},){uncut}, not {values.shape}")
        parts.append(values[kept] if values.shape == kept.shape else values)
    return np.concatenate(parts)


class Parameters:
    """χ² is quadratic in θ, so θ is taken at its best for each R, by a projection of the pulls."""

    def __init__(self, given: Mapping[str, Any], likelihood: Likelihood, pulls: Callable[[Array], Array]) -> None:
        if not isinstance(given, Mapping):
            raise UsageError("parameters must be a dict from a name to the predictions' slope, or to (slope, prior)")
        self.names, self._engine, self._data_pulls = list(map(str, given)), likelihood.pdf.engine, pulls
        self.origins, self._stiffness, slopes = np.zeros(len(given)), np.zeros(len(given)), []
        self.alphas: str | None = None  # the name of the one that is along the αs members
        for number, (name, entry) in enumerate(given.items()):
            has_prior = (
                isinstance(entry, tuple)
                and len(entry) == 2
                and (isinstance(entry[0], str) or not np.isscalar(entry[0]))
            )
            slope, prior = entry if has_prior else (entry, None)
            if prior is not None:
                self._stiffness[number] = 1 / positive_number(f"the prior of {name}", prior)
            if isinstance(slope, str) and slope == ALPHAS:
                (slope, self.origins[number]), self.alphas = _along_alphas(likelihood), str(name)
            slopes.append(_after_cuts(name, slope, likelihood))
        self.slopes = np.array(slopes)
        self._directions = np.hstack([pulls(self.slopes), np.diag(self._stiffness)])
        gram = self._engine.product(self._directions, self._directions.T)
        sizes = np.sqrt(gram.diagonal())
        if not sizes.all() or np.linalg.eigvalsh(gram / np.outer(sizes, sizes))[0] < 1e-12:
            raise UsageError(
                f"the data cannot fix {', '.join(self.names)}: a slope is zero, or a sum of the others; give a prior"
            )
        self._inverse_root = Whitener(gram, self._engine)(np.eye(len(gram)))
        self._unit = self._engine.product(self._inverse_root.T, self._directions)

    def _padded(self, residuals: Array) -> Array:
        return np.pad(self._data_pulls(residuals), [(0, 0), (0, len(self.names))])

    def pulls(self, residuals: Array) -> Array:
        """Those of the data and of the priors, for rows of residuals, at the best θ for each."""
        pulls, product = self._padded(residuals), self._engine.product
        return pulls - product(product(pulls, self._unit.T), self._unit)

    def best(self, residuals: Array) -> Array:
        """θ for the residuals (points,) of the predictions at θ = 0."""
        return -(self._inverse_root @ (self._unit @ self._padded(residuals[None])[0]))

    def penalty(self, theta: Array) -> float:
        """That of the priors."""
        return float(((theta * self._stiffness) ** 2).sum())

    def results(self, theta: Array, gradients: Array, tolerance: float) -> dict[str, Parameter]:
        """With the predictions' gradients A by R, the covariance is [Kᵀ(C + AᵀA/T²)⁻¹K]⁻¹."""
        pulls, free = self._padded(gradients), self.pulls(gradients)
        response = self._inverse_root @ (self._unit @ pulls.T)  # of θ to R
        of_r = np.linalg.inv(free @ free.T + tolerance**2 * np.eye(len(free)))
        from_data, from_pdfs = (self._inverse_root**2).sum(1), (response @ of_r * response).sum(1)
        columns = self.origins + theta, *np.sqrt([from_data + from_pdfs, from_data, from_pdfs])
        return {name: Parameter(*row) for name, row in zip(self.names, np.transpose(columns).tolist(), strict=True)}

"""From a set and a user's options to a few symmetric eigenvectors."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hmc._errors import UsageError, positive_number, warn, whole_number
from hmc._grids.layout import Grid
from hmc._interface.load import SetLike
from hmc._interface.pdfset import PDFSet, as_ensemble
from hmc._kernels.arrays import Array
from hmc._observables.theory.load import as_theories
from hmc._observables.theory.predictor import predict_all
from hmc._observables.theory.theory import Theory, is_of_grids
from hmc._replicas.variations import carried_over
from hmc._sets.ensemble import Ensemble
from hmc._sets.gridset import computed_set
from hmc._sets.selection import Part
from hmc._sets.sums import summed_set
from hmc._workflows.reweight import Weights
from hmc._workflows.to_hessian import directions
from hmc._workflows.to_hessian.region import values_in_region
from hmc._workflows.to_hessian.spread import Spread

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_ACCURACY, _ATTEMPTS = 0.05, 3


class Reduced(PDFSet):
    """The result of `to_hessian`.

    Attributes
    ----------
    coefficients : array (replicas or error members, eigenvectors)
        V, with which anything linear in the PDFs is w₀ + Σᵣ Vᵣₖ·(wᵣ − w₀) on eigenvector k.
    """

    def __init__(self, ensemble: Ensemble, coefficients: Array) -> None:
        super().__init__(ensemble)
        self.coefficients = coefficients


def _variation(source: Ensemble, centre: Ensemble | None, index: int, buffer: Array | None) -> Grid:
    moved = None if centre is None else centre.grid(0)
    return carried_over(source, 1 + source.scheme.count + index, 1 / source.scheme.sigmas, source.info, moved)


def _variations(spread: Spread) -> Part:
    """The source's, brought to one sigma, and moved as far as weights move the mean."""
    source, own, centre = spread.pdf, Part.variations(spread.pdf), None
    weighted = spread.replicas and np.ptp(spread.centre) > 0
    if not len(own.members) or not (weighted or abs(source.scheme.sigmas - 1) > 1e-6):
        return own
    if weighted:
        centre = summed_set(
            Part(source, spread.members), spread.centre[None], Part(source, own.members[:0]), "", "", {}
        )
    read = functools.partial(_variation, source, centre)
    return Part(computed_set(source.name, source.info, len(own.members), [source], read), np.arange(len(own.members)))


def _reduced(
    spread: Spread, vectors: Array, kept: float, purpose: str = "", correction: Array | float = 0.0
) -> Reduced:
    source, steps, scheme = spread.pdf, spread.steps(vectors + correction), spread.scheme
    origin = f"the {scheme.count} replicas" if spread.replicas else f"the {scheme.dimension} eigenvectors"
    description = (
        f"{len(vectors)} symmetric eigenvectors, at one sigma, from {origin} of {source.name}{purpose}. "
        f"mem=0 => {'average of the replicas' if spread.replicas else 'central member'}; "
        f"mem=1-{len(vectors)} => eigenvectors"
    )
    changes = {"ErrorType": f"symmhessian{scheme.suffix}", "ErrorConfLevel": 68.268949}
    changes |= {"HmcSource": source.name, "HmcVarianceKept": round(kept, 9)}
    coefficients = spread.centre + np.vstack([np.zeros(len(spread.members)), steps])
    terms, name = Part(source, spread.members), f"{source.name}_hessian"
    result = summed_set(terms, coefficients, _variations(spread), name, description, changes)
    return Reduced(result, np.ascontiguousarray(steps[:, -scheme.count :].T))


def _predictions(theories: Sequence[Theory], pdf: Ensemble) -> list[Array]:
    predictors = [theory.predictor(pdf) for theory in theories]
    return [predict_all(one, np.empty((1 + pdf.scheme.count, one.points))) for one in predictors]


def _for_theory(spread: Spread, theory: Any, n: int | None, accuracy: float) -> Reduced:
    """Grids with two hadrons are not linear in the PDFs, so their errors are taken from the new set itself."""
    theories = as_theories(theory)
    tables = _predictions(theories, spread.pdf)
    grids = [one for one in theories if is_of_grids(one)]
    from_grid = np.repeat([one in grids for one in theories], [table.shape[1] for table in tables])
    d, errors = spread.standardised(np.hstack(tables))
    varies, names = errors > 0, ", ".join(one.name for one in theories)
    if not varies.any():
        raise UsageError(f"the predictions of {names} have no PDF error with {spread.pdf.name}")
    varying_bins = varies[from_grid]
    d, errors, from_grid = d[:, varies], errors[varies], from_grid[varies]

    def tried(vectors: Array, correction: Array | float = 0.0) -> tuple[float, Reduced, Array]:
        """The largest miss, the set, and its shifts in units of the errors."""
        kept, purpose = directions.share_kept(vectors, d), f", for the errors of {names} alone"
        result, shifts = _reduced(spread, vectors, kept, purpose, correction), (vectors + correction) @ d
        if grids:
            own = np.hstack(_predictions(grids, as_ensemble(result)))[:, varying_bins]
            shifts[:, from_grid] = (own[1:] - own[0]) / errors[from_grid]
        return float(abs(np.linalg.norm(shifts, axis=0) - 1).max()), result, shifts

    # If the set misses, its vectors are corrected; if it still does, there will be more of them.
    attempts, targets = [], accuracy
    for _ in range(_ATTEMPTS):
        vectors = directions.fewest(d, targets, n)
        attempts.append(tried(vectors))
        if attempts[-1][0] > accuracy and grids:
            attempts.append(tried(vectors, directions.correction(vectors @ d - attempts[-1][2], d)))
        targets = 0.7 * (1 - np.sqrt(directions.variances_kept(vectors, d).min()))
        if attempts[-1][0] <= accuracy or n is not None or targets < 1e-6:
            break
    residual, result, _ = min(attempts, key=lambda attempt: attempt[0])
    if residual > accuracy and n is None:
        warn(
            f"the errors are reproduced to {residual:.2%}, not {accuracy:.2%}: "
            "the predictions are not linear in the PDFs"
        )
    ensemble = as_ensemble(result)
    ensemble.info = ensemble.info.changed({"HmcTheory": names, "HmcAccuracy": round(residual, 6)})
    return result


def to_hessian(
    pdf: SetLike | Weights,
    n: int | None = None,
    *,
    Q: ArrayLike | None = None,
    x_range: ArrayLike | None = None,
    flavors: Iterable[int | str] | int | str | None = None,
    weights: ArrayLike | None = None,
    theory: Any = None,
    accuracy: float | None = None,
) -> Reduced:
    """A ``symmhessian`` set, at one sigma, with the leading directions of a replica set or a Hessian set.

    Each chosen point counts alike, in units of its own error. The share of their variance that is kept is
    ``info["HmcVarianceKept"]``. The result's ``coefficients`` are the matrix V (replicas, eigenvectors) with which
    anything linear in the PDFs is w₀ + Σᵣ Vᵣₖ·(wᵣ − w₀) on eigenvector k. Parameter variations are carried over.

    Parameters
    ----------
    pdf : set, name or path, or the result of `reweight`
    n : int
        The number of eigenvectors. With `theory` it may be left to `accuracy`.
    Q : number or list, optional
        The scales in GeV; by default every Q knot.
    x_range : (low, high)
        (1e-5, 0.8) by default. Points with |xf| ≤ 1e-4 are left out.
    flavors : list of names or PDG IDs, optional
    weights : array (replicas,) or (members,), optional
    theory : anything that `load_theory` takes or returns, or a list with one for each process
        Choose the directions for these predictions alone. The largest relative miss of their errors is
        ``info["HmcAccuracy"]``.
    accuracy : float
        The miss to allow; 0.05 by default.

    Returns
    -------
    Reduced
        Member 0, then a member for each eigenvector.

    Examples
    --------
    >>> import hmc
    >>> mc = hmc.generate("demo", 100, seed=1)
    >>> hmc.to_hessian(mc, 5).coefficients.shape
    (100, 5)
    """
    if isinstance(pdf, Weights):
        if weights is not None:
            raise UsageError("the result of reweight has its weights already")
        weights, pdf = pdf.values, pdf.pdf
    spread = Spread(as_ensemble(pdf), weights)
    if n is not None or theory is None:
        n = whole_number("the number of eigenvectors", n, 1, spread.most)
    if accuracy is not None and (theory is None or n is not None):
        raise UsageError("accuracy needs a theory, and then takes the place of the number of eigenvectors")
    if theory is None:
        d, errors = spread.standardised(values_in_region(spread.pdf, Q, x_range, flavors))
        if not errors.any():
            raise UsageError(f"the members of {spread.pdf.name} do not differ at the chosen points")
        vectors = directions.leading(d, n or 0)
        kept = directions.share_kept(vectors, d)
        del d  # it is as large as all else together
        result = _reduced(spread, vectors, kept)
    elif any(given is not None for given in (Q, x_range, flavors)):
        raise UsageError("a theory takes the place of Q, the range of x and the flavours; give one or the other")
    elif positive_number("accuracy", _ACCURACY if accuracy is None else accuracy) >= 1:
        raise UsageError(f"accuracy is a fraction, such as 0.05 for 5%, not {accuracy!r}")
    else:
        result = _for_theory(spread, theory, n, accuracy or _ACCURACY)
    if n is not None and (count := result.coefficients.shape[1]) < n:
        warn(
            f"the errors of {spread.pdf.name} span only {count} directions here, so the set has that many eigenvectors"
        )
    return result

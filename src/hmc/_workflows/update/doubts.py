"""Reasons not to trust an update."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hmc._observables.data.marks import repeats
from hmc._replicas.posterior.posterior import WANTED
from hmc._sets.data_record import DataRecord
from hmc._workflows.update.fit import Fit

_SIGMAS = 3.0
_NOTABLE_SHARE = 0.005
_NOTABLE_SCATTER = 0.1


def _sigmas(chi2: float, points: int) -> float:
    """Wilson and Hilferty's approximation to Sₙ, which spares importing SciPy."""
    return float(((chi2 / points) ** (1 / 3) - 1 + 2 / (9 * points)) / math.sqrt(2 / (9 * points)))


def doubts_about(fit: Fit) -> Iterator[str]:
    """One sentence for each."""
    posterior, point = fit.posterior, fit.point
    source, held = fit.prior.source, DataRecord.of(fit.prior.source.info)
    yield from repeats(fit.likelihood.data, held, source.name)
    # Two updates are as good as one only if nothing is curved.
    if held.names and (fit.prior.source_scheme.pairs or not fit.expansion.is_exact):
        yield (
            f"{source.name} is profiled with {', '.join(held.names)} already, and its members lack the mixed "
            "derivatives that would keep a second update on those data, so it may undo the first; "
            f"update {source.info.get('HmcSource', 'the original set')} with all the data in one joint update"
        )
    if not posterior.modes[0].reached:
        yield "the search for the best fit has not converged; the data may be too strong for the expansion"
    if posterior.effective_sample_size < WANTED:
        yield (
            f"the chains have not converged: the effective sample size is "
            f"{posterior.effective_sample_size:.0f}, not "
            f"{WANTED}, so the replicas' errors may be off; the data are very strong for a quadratic expansion"
        )
    if (others := posterior.shares[1:] >= _NOTABLE_SHARE).any():
        second = 1 + int(posterior.shares[1:].argmax())
        rise = 2 * fit.tolerance**2 * (posterior.modes[second].energy - posterior.modes[0].energy)
        yield (
            f"the posterior has {1 + others.sum()} modes, and the best fit's has {posterior.shares[0]:.0%} of it; "
            f"another, {rise:.3g} higher in χ² with the penalty, has {posterior.shares[second]:.0%}. The replicas "
            "cover them all, but member 0 and the Hessian set describe only the best fit"
        )
    furthest, length = int(abs(point).argmax()), math.sqrt((point * point).sum())
    if abs(point[furthest]) > _SIGMAS or _sigmas(length**2, len(point)) > _SIGMAS:
        yield (
            f"the best fit is far outside the members: {length:.1f} sigma from member 0, and "
            f"{abs(point[furthest]):.1f} along eigenvector {furthest + 1}, whose members are at "
            f"{1 / fit.prior.settings.scale:.2g}; the PDFs there are an extrapolation. Check the tolerance"
        )
    experiments = fit.likelihood.data.experiments
    rows = [(one.name, len(one.values), chi2) for one, chi2 in zip(experiments, fit.chi2[1, 1:], strict=True)]
    poor = [row for row in rows if _sigmas(row[2], row[1]) > _SIGMAS]
    if not poor and _sigmas(fit.chi2[1, 0], len(fit.likelihood.data)) > _SIGMAS:
        poor = [("the experiments together", len(fit.likelihood.data), fit.chi2[1, 0])]
    for name, points, chi2 in poor:
        yield (
            f"the set cannot fit {name} at this tolerance: χ² stays at {chi2:.1f} for {points} points; "
            "check the theory and the errors"
        )
    if not np.isfinite(posterior.neglected) or posterior.neglected > _NOTABLE_SCATTER:
        yield (
            f"the theory is not quadratic enough: its expansion misses χ²/2T² by about {posterior.neglected:.2g} "
            "across the posterior, and this grid is too slow for the chains to use it directly"
        )

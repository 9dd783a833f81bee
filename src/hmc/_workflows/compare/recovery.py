"""Recovering replicas' draws from their values.

A replica of any method is X₀ + Σ aᵢrᵢ + bᵢφ(rᵢ) − Δ, where X is f or ln f and φ is 0, r² or |r|. So its distance from
the replicas' mean lies in the span of the aᵢ and the bᵢ, whatever the shift Δ. Least squares at a few thousand points
gives each replica's coefficients and a residual. The residual shows wrong values, the coefficients of the aᵢ give
the scale, and those of the bᵢ the method.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmc._grids.layout import Layout
from hmc._kernels.arrays import Array, Indices, Mask
from hmc._sets.ensemble import Ensemble
from hmc._sets.tabulate import Lattice, runs_of, tabulate
from hmc._workflows.compare.faults import Fault, faults_at

TOLERANCE = 0.02
"""In units of the Hessian error: a smaller difference is no fault."""
DIGITS = 1e-4
"""Nor is one below this share of the value, since files have as few as five digits."""

_KNOTS, _MOST_VALUES = 400, 2**24
_NOISIEST = 0.003  # the typical residual, in units of the error, up to which the draws count as recovered
_STANDS_OUT = 50  # times the typical residual
_FAR_BETTER = 20
_WELL_MEASURED = 0.01  # a draw's variance after the fit
_AS_MCGEN = "shifted as by mcgen, which leaves the mean off by 1/N of the central value"


class Recovery(NamedTuple):
    """What the values of some replicas show."""

    method: str | None  # None if it is none of hmc's, or cannot be told
    shift: str  # as a clause
    draws: Array  # (replicas, well-measured directions), centred, in units of the scale that the set's level asks for
    faults: list[Fault]  # of the replicas' distances from their mean
    faults_of_mean: list[Fault]
    tolerance: float  # in units of the error
    points: int  # that were judged


class _Values(NamedTuple):
    """Both sets at the same points."""

    pids: Indices
    x: Array
    q: Array
    hessian: Array  # (central and error members, points)
    replicas: Array  # (replicas, points)
    floor: Array  # a difference that is nothing beside the point's largest flavour

    def at(self, points: Mask) -> _Values:
        return _Values._make(part[..., points] for part in self)

    def faults(self, sizes: Array) -> list[Fault]:
        """Those of the points whose size is not 0."""
        wrong = sizes > 0
        return faults_at(self.pids[wrong], self.x[wrong], self.q[wrong], sizes[wrong])


def _values(hessian: Ensemble, replicas: Ensemble, layout: Layout) -> _Values | None:
    """At a sample of a layout's knots, where no interpolation of its own set can blur them."""
    x, q = layout.knots
    inside = (x <= 0.8) & (x < layout.x_range[1])  # mcgen writes zeros at the last knot
    for own in (hessian.layout, replicas.layout):
        inside &= (x >= own.x_range[0]) & (x <= own.x_range[1]) & (q >= own.q_range[0]) & (q <= own.q_range[1])
        for below in own.subgrids[:-1]:  # a threshold has two values
            inside &= abs(q / below.q[-1] - 1) > 1e-4
    if not inside.any():
        return None
    rows = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(inside))[:_KNOTS])
    lattice = Lattice(hessian.layout.pids, x[rows], q[rows])
    count = min(replicas.scheme.count, _MOST_VALUES // (len(rows) * len(lattice.pids)))
    members = tabulate(hessian, runs_of(hessian, range(1 + hessian.scheme.count)), [lattice])[0]
    sampled = tabulate(replicas, runs_of(replicas, range(1, 1 + count)), [lattice])[0]
    floor = 1e-6 * abs(members[0]).reshape(len(lattice.pids), -1).max(0) + 1e-12
    tiled = [np.tile(axis, len(lattice.pids)) for axis in (lattice.x, lattice.q, floor)]
    return _Values(np.repeat(lattice.pids, len(rows)), tiled[0], tiled[1], members, sampled, tiled[2])


def _terms(members: Array, pairs: bool, scale: float) -> Array:
    """The aᵢ and then any bᵢ (terms, points), scaled so that the coefficients of mc1 have unit variance."""
    if not pairs:
        return scale * (members[1:] - members[0])
    slopes, bends = (members[1::2] - members[2::2]) / 2, (members[1::2] + members[2::2]) / 2 - members[0]
    return np.vstack([scale * slopes, np.sqrt(2) * scale**2 * bends])


def _judged(values: _Values, logarithmic: bool, pairs: bool, scale: float) -> Mask:
    """The points at which every recipe is the plain expansion, and no program's clipping at zero plays a part."""
    central, members = values.hessian[0], values.hessian[1:]
    if not logarithmic:
        error = np.sqrt((_terms(values.hessian, pairs, scale) ** 2).sum(0))
        clipped = [(own >= 0) & (own <= 1e-10) for own in (values.hessian, values.replicas)]
        return ~((clipped[0].any(0) | clipped[1].any(0)) & (abs(central) < 10 * error))
    relative = members / np.where(central > values.floor, central, np.nan) - 1
    fall, spread = (relative.clip(-2, 0) ** 8).sum(0) ** 0.125, np.sqrt((relative**2).sum(0) / (1 + pairs))
    return (fall < 0.14) & (max(scale, 1) * spread < 0.29)


class _Span:
    """Least squares in the terms, on the points of some flavours. All is in units of each point's error."""

    def __init__(self, terms: Array, fitted: Mask) -> None:
        self._terms, self._fitted = terms, fitted
        self._directions, self._sizes, self._shapes = np.linalg.svd(terms[:, fitted], full_matrices=False)

    def coefficients(self, rows: Array, noise: float = 1e-7) -> Array:
        """With a unit normal prior, so that directions which the noise hides stay at zero."""
        weights = self._sizes / (self._sizes**2 + noise**2)
        return rows[:, self._fitted] @ self._shapes.T * weights @ self._directions.T

    def residuals(self, rows: Array) -> Array:
        """At all the points."""
        return rows - self.coefficients(rows, 1e-4) @ self._terms

    def uncertainty(self, noise: float) -> Array:
        """The covariance of the coefficients."""
        measured = self._directions * self._sizes**2 / (self._sizes**2 + noise**2) @ self._directions.T
        return np.eye(len(measured)) - measured


class _Fit:
    """The replicas as sums of the terms of f, or of ln f."""

    def __init__(self, values: _Values, logarithmic: bool, pairs: bool, scale: float, on_own_knots: bool) -> None:
        self.values, self.logarithmic, self._on_own_knots = values, logarithmic, on_own_knots
        central = values.hessian[0]
        members, replicas = (np.log(np.maximum(own, 1e-30)) if logarithmic else own for own in values[3:5])
        terms, self._dimension = _terms(members, pairs, scale), (len(members) - 1) // (1 + pairs)
        noise = (DIGITS * abs(central) + values.floor) / (central if logarithmic else 1)
        self._unit = np.sqrt((terms * terms).sum(0)) + noise / TOLERANCE
        self._terms, self._central, self._replicas = (own / self._unit for own in (terms, members[0], replicas))
        self._scale = scale
        self._bias = self._bias_of_mcgen()
        self._drawn = self._replicas if self._bias is None else self._replicas[:-1]
        self._deviations = self._drawn - self._drawn.mean(0)
        # Flavours that repeat another, as c̄ often does c, are one witness.
        groups = {np.round(members[:, values.pids == pid], 12).tobytes(): pid for pid in set(values.pids.tolist())}
        self._witnesses = [pid for pid in groups.values() if self._terms[:, values.pids == pid].any()]
        self.span, self.typical, self.wrong = self._robust_fit(self._deviations, 0)

    def _bias_of_mcgen(self) -> Array | None:
        """If the last replica is the others' mean, as mcgen has it: by how much that mean is too low."""
        count, log_x = len(self._replicas), np.log(self.values.x) / self._unit
        distance = self._replicas[:-1].mean(0) - self._replicas[-1]
        for bias in (self._central / count, 0 * distance, *[(self._central - log_x) / count] * self.logarithmic):
            if count > 5 and np.quantile(abs(distance - bias) - 0.02 * abs(bias), 0.9) < 0.05:
                return bias
        return None

    def _wrong(self, residuals: Array, typical: float) -> Array:
        """The residuals that are faults, and 0 for the others. Between knots, only most of a region's are."""
        wrong = residuals > max(TOLERANCE, _STANDS_OUT * typical)
        if not self._on_own_knots:
            cells = np.unique(3 * self.values.pids + np.digitize(self.values.x, [1e-3, 0.1]), return_inverse=True)[1]
            wrong &= (np.bincount(cells, wrong) > np.maximum(0.4 * np.bincount(cells), 4))[cells]
        return np.where(wrong, residuals, 0)

    def _robust_fit(self, rows: Array, allowance: Array | float) -> tuple[_Span, float, Array]:
        """The fit, the typical residual of the flavours in it, and the faults.

        A wrong flavour raises the others' residuals too. So the worst are left out in turn, up to half of them, and
        a fit to fewer flavours is taken if it is far better.
        """
        pids, fitted = self.values.pids, np.ones(len(self.values.pids), bool)
        best: tuple[_Span, float, Array] | None = None
        while 2 * sum(fitted[pids == pid].any() for pid in self._witnesses) > len(self._witnesses):
            span = _Span(self._terms, fitted)
            residuals = np.maximum(abs(span.residuals(rows)) - allowance, 0)
            rms = np.sqrt((residuals * residuals).mean(0))
            typical = float(np.median(rms[fitted & self._terms.any(0)]))
            if best is None or typical < best[1] / _FAR_BETTER:
                best = span, typical, self._wrong(residuals.max(0), typical)
            if _STANDS_OUT * best[1] <= TOLERANCE and not best[2][fitted].any():
                break
            fitted = fitted & (
                pids != max(set(pids[fitted].tolist()), key=lambda pid: np.square(rms[pids == pid]).mean())
            )
        assert best is not None
        return best

    def _shifts(self) -> dict[str, Array]:
        """For each shift that fixes the replicas' mean, how far that is from where it should be."""
        central, offset = self.values.hessian[0], self._drawn.mean(0) - self._central
        shifts = {
            "shifted": (self.values.replicas.mean(0) - central) / self._unit / (central if self.logarithmic else 1)
        }
        if self.logarithmic:
            offset = shifts["shifted by the paper's recipe"] = offset + self._drawn.var(0) * self._unit / 2
        if self._bias is not None:
            shifts[_AS_MCGEN] = offset - self._bias
        return shifts

    def mean(self, is_whole: bool) -> tuple[str, Array]:
        """The shift, and the faults of the replicas' mean. `is_whole` says that all the set's replicas are here."""
        pids, exact, shifts = self.values.pids, max(3 * self.typical, 2e-5), self._shifts()
        offset, spread = self._drawn.mean(0) - self._central, np.maximum(self._drawn.std(0), 1)
        # Programs differ in how they shift ln f, by less than its variance.
        allowance = spread**2 * self._unit * self.logarithmic
        typical, shift = min(
            (float(np.median([np.median(abs(residuals[pids == pid])) for pid in self._witnesses])), shift)
            for shift, residuals in shifts.items()
        )
        if typical <= (_NOISIEST if shift == _AS_MCGEN else exact):
            return shift, self._wrong(abs(shifts[shift]) - allowance * (shift == _AS_MCGEN), typical)
        # Without a shift the mean is a sum of the terms, like a replica. So is that of a part of shifted replicas,
        # except that for ln f it keeps the whole's shift.
        shift, (typical, wrong) = "not shifted" * is_whole, self._robust_fit(offset[None], 0)[1:]
        if typical > exact and self.logarithmic:
            fits = [
                self._robust_fit(own[None], allowance)[1:] for own in (offset, shifts["shifted by the paper's recipe"])
            ]
            shift, (typical, wrong) = "", min(fits, key=lambda fit: (fit[0] > _NOISIEST, np.count_nonzero(fit[1])))
        if typical > _NOISIEST:  # no shift or sampling gives this mean
            wrong = self._wrong(abs(self.span.residuals(offset[None])[0]) - allowance, self.typical)
        bends = abs(self._terms[self._dimension :].sum(0)) * max(1, 1 / self._scale)
        is_far = abs(offset) > 6.5 * spread / np.sqrt(len(self._drawn)) + bends + allowance + TOLERANCE
        return shift, np.maximum(wrong, self._wrong(abs(offset) * is_far, 0))

    def draws_and_method(self) -> tuple[Array, str | None]:
        """The draws along the well-measured directions, and the method that the coefficients of the bᵢ show."""
        # Interpolation's errors are smooth, so they average out over far fewer points than there are.
        noise, size = max(self.typical, 1e-9) * np.sqrt(self._terms.shape[1] / 4), self._dimension
        coefficients, uncertainty = self.span.coefficients(self._deviations, noise), self.span.uncertainty(noise)
        variances, directions = np.linalg.eigh(uncertainty[:size, :size])
        is_known = (uncertainty.diagonal() < _WELL_MEASURED).reshape(-1, size)
        draws = (
            coefficients[:, :size]
            if is_known[0].all()
            else coefficients[:, :size] @ directions[:, variances < _WELL_MEASURED]
        )
        names = (
            {"linear": "log-symmetric", "quadratic": "mc2"}
            if self.logarithmic
            else {"linear": "symmetric", "quadratic": "mc1", "split": "watt-thorne"}
        )
        if len(is_known) == 1:  # with one member for each eigenvector, the forms are the same
            return draws, names["quadratic"]
        r, found = (coefficients[:, part][:, is_known.all(0)] for part in (slice(size), slice(size, None)))
        if not r.size or len(r) < 5:
            return draws, None

        def curved(columns: Array) -> Array:
            """Less the parts that are constant or linear in r, which the unknown mean of the draws adds."""
            centred = columns - columns.mean(0)
            return centred - r * (centred * r).sum(0) / np.maximum((r * r).sum(0), 1e-300)

        forms = {"linear": 0 * r, "quadratic": r * r / np.sqrt(2), "split": abs(r) / (np.sqrt(2) * self._scale)}
        residuals = {form: np.linalg.norm(curved(found - own)) for form, own in forms.items()}
        best = min(residuals, key=residuals.__getitem__)
        is_clear = residuals[best] <= (0.4 if best == "split" else 0.15) * np.linalg.norm(
            curved(forms["quadratic" if best == "linear" else best])
        )
        return draws, names.get(best) if is_clear else None


def _recovered_on(hessian: Ensemble, replicas: Ensemble, layout: Layout) -> Recovery | None:
    values, scheme, fits = _values(hessian, replicas, layout), hessian.scheme, []
    if values is None:
        return None
    on_own_knots = hessian.layout.same_knots(replicas.layout)
    for logarithmic in (False, True):
        own = values.at(_judged(values, logarithmic, scheme.pairs, 1 / scheme.sigmas))
        if (own.hessian != own.hessian[0]).any(0).sum() >= 5 * scheme.count:
            fits.append(_Fit(own, logarithmic, scheme.pairs, 1 / scheme.sigmas, on_own_knots))
        if fits and fits[0].typical < 1e-5:
            break
    fit = min(fits, key=lambda fit: fit.typical, default=None)
    if fit is None or fit.typical > _NOISIEST:
        return None
    (draws, method), (shift, wrong) = fit.draws_and_method(), fit.mean(len(values.replicas) == replicas.scheme.count)
    tolerance = max(TOLERANCE, _STANDS_OUT * fit.typical)
    return Recovery(method, shift, draws, fit.values.faults(fit.wrong), fit.values.faults(wrong), tolerance, len(wrong))


def recovered(hessian: Ensemble, replicas: Ensemble) -> Recovery | None:
    """None if the replicas are not made of the set's members, or if noise hides their draws."""
    if replicas.scheme.count < 3:
        return None
    found = _recovered_on(hessian, replicas, replicas.layout)
    if (found is None or found.faults or found.faults_of_mean) and not hessian.layout.same_knots(replicas.layout):
        other = _recovered_on(hessian, replicas, hessian.layout)  # it may be the Hessian set that was interpolated
        return found if other is None or (found is not None and (other.faults or other.faults_of_mean)) else other
    return found

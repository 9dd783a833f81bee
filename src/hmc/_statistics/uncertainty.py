"""Uncertainties and correlations from values on all members of a set."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError, one_of
from hmc._grids.conventions import ErrorScheme, sigmas, variation_size
from hmc._kernels.arrays import Array, Mask
from hmc._kernels.engine import Engine
from hmc._option_values import ESTIMATORS
from hmc._statistics.moments import Moments, moments_of
from hmc._text import show_in_notebook, table_text

_MOST_ROWS = 60


class _Numbers(NamedTuple):
    central: Array
    errplus: Array
    errminus: Array
    errsymm: Array


class Uncertainty(_Numbers):
    """A central value and its errors, as a tuple. The errors are magnitudes; all four have the observable's shape.

    Attributes
    ----------
    central, errplus, errminus, errsymm : arrays
    parts : dict of Uncertainty
        Where there are variations, the errors that add up in quadrature, such as ``"pdf"`` and ``"as"``. Else empty.
    """

    parts: Mapping[str, Uncertainty] = MappingProxyType({})

    def __repr__(self) -> str:
        """A table, with the ends of a long one."""
        shape, size = np.shape(self.central), np.size(self.central)
        cells = [["index"] * bool(shape) + [*self._fields, "relative", *map(part_title, self.parts)]]
        for flat in range(size) if size <= _MOST_ROWS else [*range(10), -1, *range(size - 10, size)]:
            place = np.unravel_index(max(flat, 0), shape)
            central, *errors = (float(np.broadcast_to(part, shape)[place]) for part in self)
            relative = f"±{errors[2] / abs(central):.2%}" if central else ""
            row = [", ".join(map(str, place))] * bool(shape) + [
                f"{central:.6g}",
                *(f"{e:.4g}" for e in errors),
                relative,
                *(f"±{np.broadcast_to(part.errsymm, shape)[place]:.4g}" for part in self.parts.values()),
            ]
            cells.append(row if flat >= 0 else ["..."] * len(row))
        return table_text(cells)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        show_in_notebook(self, printer, cycle)


def part_title(name: str) -> str:
    """How one of an uncertainty's parts is printed."""
    return {"pdf": "PDF", "as": "αs"}.get(name, name)


def with_parts(total: Iterable[Array], parts: Mapping[str, Uncertainty]) -> Uncertainty:
    result = Uncertainty(*total)
    if parts:
        result.parts = dict(parts)
    return result


def changed(result: Uncertainty, change: Callable[[Array], Array]) -> Uncertainty:
    """With a change to each array, also of the parts."""
    return with_parts(map(change, result), {name: changed(part, change) for name, part in result.parts.items()})


def joined(results: Sequence[Uncertainty]) -> Uncertainty:
    """Those of several runs of columns, as one."""
    parts = {name: joined([own.parts[name] for own in results]) for name in results[0].parts}
    return with_parts(map(np.concatenate, zip(*results, strict=True)), parts)


def reshaped(result: Uncertainty, shape: tuple[int, ...]) -> Uncertainty:
    return changed(result, lambda part: np.array(part).reshape(shape)[()])


def replica_part(name: str, values: object, scheme: ErrorScheme, members: int) -> Array:
    """A number for each replica, from one for each replica or for each member."""
    if scheme.core != "replicas":
        raise UsageError(f"{name} need replicas; make them from this {scheme.core} set with generate")
    array = as_array(name, values)
    if array.shape not in ((scheme.count,), (members,)):
        raise UsageError(f"{name} need shape ({scheme.count},) for the replicas or ({members},), not {array.shape}")
    return array if len(array) == scheme.count else array[1 : 1 + scheme.count]


def checked_weights(weights: object, scheme: ErrorScheme, members: int, name: str = "weights") -> Array | None:
    if weights is None:
        return None
    array = replica_part(name, weights, scheme, members)
    if array.min() < 0 or array.max() == 0:
        raise UsageError(f"{name} must not be negative, or all zero")
    return array / array.max()


def quantiles(values: Array, levels: list[float], weights: Array | None) -> Array:
    """Quantiles (levels, columns) over the first axis. Equal weights give NumPy's default."""
    if weights is None:
        return np.quantile(values, levels, axis=0)
    values, weights = values[weights > 0], weights[weights > 0]
    result = np.empty((len(levels), values.shape[1]))
    for index, column in enumerate(values.T):
        order = column.argsort()
        places = weights[order].cumsum() - (weights[order] + weights[order[0]]) / 2
        result[:, index] = np.interp(np.multiply(levels, places[-1]), places, column[order])
    return result


def envelope_reaches(scheme: ErrorScheme, offsets: Array) -> Iterator[tuple[Array, Array]]:
    """The highest and the lowest offset of each envelope, from the variations' offsets (variations, columns)."""
    rows = iter(offsets)
    for parts in scheme.envelopes:
        reach = [np.zeros(offsets.shape[1])]
        for part in parts:
            reach += [next(rows) for _ in range(variation_size(part))]
            reach += [-reach[-1]] if part.startswith("$") else []
        yield np.max(reach, 0), np.min(reach, 0)


def _gaps(values: Array) -> Mask:
    """The columns that are not all finite."""
    return ~(np.isfinite(values.min(0)) & np.isfinite(values.max(0)))


class Estimate:
    """One choice of estimator, confidence level and weights for a set."""

    def __init__(
        self, scheme: ErrorScheme, cl: float | None, estimator: str, weights: Array | None, engine: Engine
    ) -> None:
        self.scheme, self.weights, self.engine = scheme, weights, engine
        self.estimator = one_of("estimator", estimator, ESTIMATORS)
        self.sigmas = sigmas(cl, engine)
        self.scale = self.sigmas / scheme.sigmas
        if not scheme.count:
            raise UsageError("the set has a single member, so it has no uncertainty")
        if estimator == "percentile" and scheme.core != "replicas":
            raise UsageError(f"percentiles need replicas; make them from this {scheme.core} set with generate")

    def of(self, values: Array) -> Uncertainty:
        """For values (members, columns). A column that is not all finite, as an empty bin's 0/0, gives NaN."""
        if (gaps := _gaps(values)).any():
            return changed(self.of(np.where(gaps, 0, values)), lambda part: np.where(gaps, np.nan, part))
        core, variations = values[1 : 1 + self.scheme.count], values[1 + self.scheme.count :]
        if self.scheme.core != "replicas":
            return self._with_variations(self._master_formulas(values[0], core), variations)
        if self.estimator != "percentile":
            return self.of_moments(moments_of(core, self.weights, self.engine), variations)
        tail = math.erfc(self.sigmas / math.sqrt(2)) / 2
        low, median, high = quantiles(core, [tail, 0.5, 1 - tail], self.weights)
        return self._with_variations(Uncertainty(median, high - median, median - low, (high - low) / 2), variations)

    def of_moments(self, moments: Moments, variations: Array) -> Uncertainty:
        errors = [moments.up, moments.down, moments.std]
        if self.estimator == "lhapdf":
            w = self.weights
            count = self.scheme.count if w is None else w.sum() ** 2 / (w * w).sum()
            errors = [moments.std * math.sqrt(count / (count - 1) if count > 1 else 0)] * 3
        return self._with_variations(Uncertainty(moments.mean, *(self.scale * error for error in errors)), variations)

    def _master_formulas(self, central: Array, core: Array) -> Uncertainty:
        """The paper's δᴴX, δᴴ>X and δᴴ<X: Eqs. (11), (13) and (14)."""
        plus = (core[::2] if self.scheme.pairs else core) - central
        minus = core[1::2] - central if self.scheme.pairs else -plus
        terms = np.maximum(plus, minus).clip(min=0), np.minimum(plus, minus).clip(max=0), (plus - minus) / 2
        return Uncertainty(central, *(self.scale * np.sqrt((term * term).sum(0)) for term in terms))

    def _with_variations(self, core: Uncertainty, variations: Array) -> Uncertainty:
        """Add each parameter's envelope in quadrature. Like LHAPDF, take it to be at the set's level."""
        if not self.scheme.envelopes:
            return core
        (up, down), parts = np.zeros((2, len(core.central))), {"pdf": core}
        reaches = envelope_reaches(self.scheme, self.scale * (variations - core.central))
        for names, (highest, lowest) in zip(self.scheme.envelopes, reaches, strict=True):
            up, down, name = np.hypot(up, highest), np.hypot(down, lowest), "*".join(names)
            parts[name + "'" * (name in parts)] = Uncertainty(
                core.central, highest, abs(lowest), (highest - lowest) / 2
            )
        errors = zip(core[1:], (up, down, (up + down) / 2), strict=True)
        return with_parts([core.central, *(np.hypot(pdf, parameter) for pdf, parameter in errors)], parts)


def directions(scheme: ErrorScheme, values: Array, weights: Array | None, engine: Engine) -> Array:
    """A unit vector for each column, whose dot products are correlations. NaN where nothing varies, or a value is."""
    if (gaps := _gaps(values)).any():
        values = np.where(gaps, 0, values)
    core = values[1 : 1 + scheme.count]
    if scheme.core == "replicas":
        d = (core - moments_of(core, weights, engine).mean) * (1.0 if weights is None else np.sqrt(weights)[:, None])
    else:
        d = core[::2] - core[1::2] if scheme.pairs else core - values[0]
    length = np.sqrt((d * d).sum(0))
    return d / np.where(length > 0, length, np.nan)

"""Arithmetic on theories. Each member's result is formed from its own predictions of the parts."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError, option, warn
from hmc._formats.measurements.theory_tables import BinAxis
from hmc._kernels.arrays import Array, Indices, Mask
from hmc._observables.bins import first_difference
from hmc._observables.theory.predictor import Batch, Predictor
from hmc._sets.ensemble import Ensemble
from hmc._sets.terms import Product

_BINARY: Mapping[str, Callable[[Array, Array], Array]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
}  # fmt: skip


class Step(NamedTuple):
    """An operation on theories, constants (bins,) and other steps."""

    operation: str  # one of _BINARY; or "sum", "integral", "join", "bins", or "unbinned" to drop the bins' limits
    operands: Sequence[Any]
    bins: Any = None

    def leaves(self) -> Iterator[Any]:
        """The theories in it, with repeats."""
        for operand in self.operands:
            if not isinstance(operand, np.ndarray):
                yield from operand.leaves() if isinstance(operand, Step) else [operand]

    def with_leaves(self, change: Callable[[Any], Any]) -> Step:
        """The same of other theories."""
        operands = [
            one if isinstance(one, np.ndarray) else one.with_leaves(change) if isinstance(one, Step) else change(one)
            for one in self.operands
        ]
        return self._replace(operands=operands)


def constant(given: object) -> Array:
    """A number, or one for each bin."""
    values = np.atleast_1d(as_array("a theory's factor", given))
    if values.ndim != 1:
        raise UsageError(f"a theory goes with a number or with one for each bin, not with the shape {values.shape}")
    return values


def bin_numbers(bins: Any, count: int, name: str) -> Indices:
    """The user's choice, counted from 0."""
    if bins is None:
        return np.arange(count)
    try:
        chosen = np.atleast_1d(np.arange(count)[bins if isinstance(bins, slice) else np.asarray(bins)])
    except (IndexError, TypeError):
        chosen = np.arange(0)
    if chosen.ndim != 1 or not len(chosen):
        raise UsageError(f"bins must pick some of the {count} bins of {name}, counted from 0, not {bins!r}")
    return chosen


_Parts = Mapping[int, Array]  # each theory's predictions (rows, bins), by its identity


class _Term(NamedTuple):
    """A step whose bins have been checked."""

    of: Callable[[_Parts], Array]
    bins: int
    axes: Sequence[BinAxis]
    degree: int  # in the theories: 0 for a constant, 1 if homogeneous and linear, and else 2


def _binary(symbol: str, a: _Term, b: _Term, name: str) -> _Term:
    if a.bins != b.bins and min(a.bins, b.bins) > 1:
        raise UsageError(f"in {name}, '{symbol}' has {a.bins} bins on its left and {b.bins} on its right")
    is_comparable = a.bins == b.bins > 1 and len(a.axes) == len(b.axes)
    if is_comparable and (cause := next(filter(None, map(first_difference, a.axes, b.axes)), None)):
        if symbol in "+-":
            raise UsageError(f"in {name}, the two sides of '{symbol}' have other bins: {cause}")
        warn(f"in {name}, the two sides of '{symbol}' have other bins: {cause}")
    degrees = {"*": a.degree + b.degree, "/": a.degree + 2 * b.degree}
    degree = degrees.get(symbol, a.degree if a.degree == b.degree else 2)
    axes = max((a, b), key=lambda term: (term.bins, len(term.axes)))
    return _Term(lambda parts: _BINARY[symbol](a.of(parts), b.of(parts)), axes.bins, axes.axes, min(degree, 2))


def _summed(term: _Term, by_width: bool, name: str) -> _Term:
    ranges = [axis.high - axis.low for axis in term.axes if (axis.high > axis.low).all()]
    if by_width and not ranges:
        raise UsageError(
            f"in {name}, an integral needs the limits of the bins; multiply by their widths and take the sum"
        )
    widths = np.prod(ranges, 0) if by_width else 1.0
    return _Term(lambda parts: (term.of(parts) * widths).sum(1, keepdims=True), 1, [], term.degree)


def _joined(terms: Sequence[_Term]) -> _Term:
    def joined(parts: _Parts) -> Array:
        rows = len(next(iter(parts.values())))
        return np.hstack([np.broadcast_to(term.of(parts), (rows, term.bins)) for term in terms])

    axes, names = [], {tuple(axis.name for axis in term.axes) for term in terms}
    for own in zip(*(term.axes for term in terms), strict=True) if len(names) == 1 else []:
        axes.append(BinAxis(own[0].name, np.hstack([axis.low for axis in own]), np.hstack([axis.high for axis in own])))
    return _Term(joined, sum(term.bins for term in terms), axes, 1 if {term.degree for term in terms} == {1} else 2)


def _term_of(step: Any, predictors: Mapping[int, Predictor], name: str) -> _Term:
    if isinstance(step, np.ndarray):
        return _Term(lambda _: step[None], len(step), [], 0)
    if not isinstance(step, Step):
        return _Term(operator.itemgetter(id(step)), predictors[id(step)].points, predictors[id(step)].axes, 1)
    first, *others = terms = [_term_of(operand, predictors, name) for operand in step.operands]
    if step.operation in _BINARY:
        return functools.reduce(lambda a, b: _binary(step.operation, a, b, name), others, first)
    if step.operation == "bins":
        chosen = bin_numbers(step.bins, first.bins, name)
        axes = [axis.take(chosen) for axis in first.axes]
        return _Term(lambda parts: first.of(parts)[:, chosen], len(chosen), axes, first.degree)
    if step.operation == "join":
        return _joined(terms)
    return (
        first._replace(axes=[]) if step.operation == "unbinned" else _summed(first, step.operation == "integral", name)
    )


class Combined(Predictor):
    """Each theory in the formula is predicted once, however often it comes."""

    def __init__(self, pdf: Ensemble, name: str, step: Step) -> None:
        self._parts: dict[int, Predictor] = {
            key: one.predictor(pdf) for key, one in {id(one): one for one in step.leaves()}.items()
        }
        self._term = _term_of(step, self._parts, name)
        super().__init__(pdf, name, self._term.bins, self._term.axes)
        self.step = min(self.step, *(part.step for part in self._parts.values()))
        self._bins, self._factors, self._needs_all = np.arange(self.points), np.ones(self.points), False

    def narrowed(self, bins: Indices, factors: Array, kept: Mask | None) -> Combined:
        """For some bins, with a factor on each. Beside data, all must have a value."""
        self.points, self.axes = len(bins), [axis.take(bins) for axis in self.axes]
        self._bins, self._factors, self._needs_all = bins, factors, kept is not None
        return self

    def _of(self, parts: _Parts) -> Array:
        with np.errstate(all="ignore"):
            return self._term.of(parts)[:, self._bins] * self._factors

    def __call__(self, batch: Batch) -> Array:
        values = self._of({key: part(batch) for key, part in self._parts.items()})
        if len(bad := self._bins[~np.isfinite(values).all(0)]):
            cause = f"{self.name} has no finite value in {len(bad)} bin{'s' * (len(bad) > 1)}, first bin {bad[0]}"
            if self._needs_all:
                cut = " and ".join(f"row != {number}" for number in bad)
                raise UsageError(f"{cause}; {option('cuts', repr(cut))} leaves the points out")
            warn(cause)
        return values

    def linear(self, product: Product) -> Array | None:
        forms = {
            key: form
            for key, part in self._parts.items()
            if self._term.degree == 1 and (form := part.linear(product)) is not None
        }
        return self._of(forms) if len(forms) == len(self._parts) else None

    def degree(self, moving_alphas: bool) -> int:
        degrees = [part.degree(moving_alphas) for part in self._parts.values()]
        return max(self._term.degree, *degrees) if all(degrees) else 0

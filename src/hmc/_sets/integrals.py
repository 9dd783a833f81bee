"""A set's luminosities and sum rules, in one pass over its members.

Where members are sums of a few terms, only those are integrated: a sum rule is then a vector over the terms, and a
luminosity a matrix. Clipping and extrapolation are not linear, so members that need them are evaluated.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from hmc._grids.evaluate import covers, extrapolator
from hmc._kernels.arrays import Array, Indices
from hmc._progress import progress
from hmc._sets.ensemble import Ensemble, Evaluator
from hmc._sets.terms import Product, Terms, disjoint, quadratic_forms
from hmc._statistics.integrals import Luminosities, SumRules, Term, Values

_RUN = 2**14
"""The members whose coefficients are in memory at a time."""


def _values(evaluate: Evaluator, members: int, pid: int, x: Array, q: Array | float) -> Array:
    out = np.empty((members, x.size))
    evaluate(pid, x.ravel(), np.broadcast_to(q * q, x.shape).flatten(), out)
    return out.reshape(members, *x.shape)


def _of_terms(terms: Terms) -> Values:
    def evaluate(pid: int, x: Array, q2: Array, out: Array) -> None:
        out[:] = terms.interpolated(pid, x, q2)

    return functools.partial(_values, evaluate, terms.count)


def _parts(pdf: Ensemble, is_linear: bool, points: int) -> Iterator[Product | tuple[range, Values]]:
    """Each member once: as a row of a product, numbered as in the set, or in a run that is to be evaluated."""
    if pdf.is_read_by_member():
        for run, evaluate in pdf.evaluators():
            yield run, functools.partial(_values, evaluate, len(run))
        return
    extrapolator(pdf.header(0), pdf.info)  # refuses a set that asks for another interpolation
    cache, step = dict[Any, Any](), max(24, min(2**21 // points, 2**24 // pdf.layout.size))
    for start in range(0, pdf.size, _RUN):
        members = np.arange(start, min(pdf.size, start + _RUN))
        left = np.ones(len(members), bool)
        for product in disjoint(pdf.factored(members, True), 0) if is_linear else []:
            if len(product.rows) > 1:
                left[product.rows] = False
                yield product._replace(rows=start + product.rows)
        edges = (start + np.flatnonzero(np.diff(left, prepend=False, append=False))).tolist()
        for first, last in zip(edges[::2], edges[1::2], strict=True):
            for run in (range(begin, min(last, begin + step)) for begin in range(first, last, step)):
                yield run, functools.partial(_values, pdf.evaluator(run, cache), len(run))


def _fill(
    pdf: Ensemble,
    is_linear: bool,
    points: int,
    of_members: Callable[[Values, range], Array],
    of_product: Callable[[Product], Array],
    out: Array,
) -> None:
    with progress(pdf.size, unit="integrals") as advance:
        for part in _parts(pdf, is_linear, points):
            rows: Indices = part.rows if isinstance(part, Product) else np.array(part[0])
            out[rows] = of_product(part) if isinstance(part, Product) else of_members(part[1], part[0])
            advance(len(rows))


def _luminosities(pdf: Ensemble, integrals: Sequence[Luminosities], count: int, is_linear: bool) -> Array:
    """As (members, channels, masses)."""
    engine, out = pdf.engine, np.empty((pdf.size, len(integrals), count))

    @functools.cache
    def forms(terms: Terms) -> Array:
        xf = _of_terms(terms)
        matrices = np.concatenate([own.matrices(xf, terms.count, engine) for own in integrals])
        return np.ascontiguousarray(matrices.swapaxes(0, 1)).reshape(terms.count, -1)

    def of_product(product: Product) -> Array:
        return quadratic_forms(product.coefficients, forms(product.terms), engine).reshape(-1, *out.shape[1:])

    def of_members(xf: Values, run: range) -> Array:
        return np.stack([own.of(xf, len(run)) for own in integrals], 1)

    _fill(pdf, is_linear, integrals[0].points, of_members, of_product, out)
    central = functools.partial(_values, pdf.interpolant(0).evaluate, 1)
    for number, own in enumerate(integrals):
        own.doubt_range(central, out[0, number])
    return out


def luminosities(pdf: Ensemble, channels: Sequence[list[Term]], masses: Array, sqrt_s: float, y_cut: float) -> Array:
    """As (channels, members, masses)."""
    out, x_max = np.empty((len(channels), pdf.size, len(masses))), pdf.layout.x_range[1]
    lowest = Luminosities([], masses, sqrt_s, y_cut, x_max).lowest_x
    is_inside = np.array([covers(pdf.layout, x, x, m * m, m * m) for x, m in zip(lowest, masses, strict=True)], bool)
    is_inside &= not pdf.is_read_by_member()
    for chosen, is_linear in ((is_inside, True), (~is_inside, False)):
        if chosen.any():
            integrals = [Luminosities(terms, masses[chosen], sqrt_s, y_cut, x_max) for terms in channels]
            out[:, :, chosen] = _luminosities(pdf, integrals, chosen.sum(), is_linear).swapaxes(0, 1)
    return out


def sum_rules(pdf: Ensemble, q: float) -> dict[str, Array]:
    """The momentum and each valence number, as (members,)."""
    rules = SumRules(pdf.layout, q)
    out, vectors = np.empty((len(rules.names), pdf.size)), functools.cache(lambda terms: rules.of(_of_terms(terms)))
    _fill(
        pdf,
        covers(pdf.layout, *pdf.layout.x_range, q * q, q * q),
        len(rules.x),
        lambda xf, _: rules.of(xf),
        lambda product: pdf.engine.product(product.coefficients, vectors(product.terms)),
        out.T,
    )
    return dict(zip(rules.names, out, strict=True))

"""Exact predictions from a theory grid.

A grid is linear in each PDF. Where members are sums of a few terms, as the replicas of the methods on f are,
only those terms meet the grid: a bin is then a vector over them for one hadron, and a matrix for two. Any
other member is evaluated at the grid's nodes.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from hmc._errors import HmcError, UsageError, warn
from hmc._grids.evaluate import covers
from hmc._grids.interpolant import Interpolant
from hmc._kernels.arrays import Array, Indices
from hmc._lazy import lazy
from hmc._observables.theory.beams import Side
from hmc._observables.theory.channels import conjugate
from hmc._observables.theory.contraction import Contraction
from hmc._observables.theory.merging import Merged
from hmc._observables.theory.pineappl_grid import PineapplGrid
from hmc._observables.theory.predictor import Batch, Predictor
from hmc._observables.theory.scales import Factors
from hmc._sets.ensemble import Ensemble, Evaluator
from hmc._sets.terms import Product, Terms, quadratic_forms

Values = Callable[[int, Array, Array], Array]


def _returning(evaluator: Evaluator, members: int) -> Values:
    def values(pid: int, x: Array, q2: Array) -> Array:
        out = np.empty((members, len(x)))
        evaluator(pid, x, q2, out)
        return out

    return values


def _within(x: Array, pdf: Ensemble) -> Array:
    """A set that ends just short of x = 1, where PDFs vanish, keeps its last value for the nodes beyond."""
    return np.minimum(x, pdf.layout.x_range[1]) if pdf.layout.x_range[1] > 0.99 else x


class Contracted(Predictor):
    """By our own sum over the grid's weights."""

    def __init__(self, pdf: Ensemble, name: str, contraction: Contraction, sides: list[Side]) -> None:
        super().__init__(pdf, name, contraction.bins, [])
        self._contraction, self._sides, self._engine = contraction, sides, pdf.engine
        self._has_alphas = any(block.power for block in contraction.blocks)
        self._bilinear = sum(side.fixed is None for side in sides) == 2
        self._forms: dict[Any, Array] = {}
        self._inside = {fixed: self._covers(fixed) for fixed in {side.fixed for side in sides}}[None]
        self._fixed = {
            number: self._table(number, _returning(side.fixed.interpolant(0).evaluate, 1), 1)
            for number, side in enumerate(sides)
            if side.fixed is not None
        }
        nodes = sum(len(beam.x) * (len(beam.sums) + len(beam.pids)) for beam in contraction.beams)
        self._most = max(1, min(2**23 // nodes, 2**24 // pdf.layout.size))
        self._most -= self._most % 32 * (self._most > 32)  # whole panels
        """The members that are evaluated at once."""
        if not (self._inside and pdf.factored(np.array([min(1, pdf.size - 1)]), True)):
            self.step = min(self.step, self._most)

    def _covers(self, fixed: Ensemble | None) -> bool:
        """Whether a set is interpolated at all the nodes of its beams. Extrapolation is not linear."""
        beams = [beam for beam, side in zip(self._contraction.beams, self._sides, strict=True) if side.fixed is fixed]
        pdf, x, q2 = fixed or self.pdf, np.hstack([beam.x for beam in beams]), np.hstack([beam.q2 for beam in beams])
        if covers(pdf.layout, x.min(), _within(x, pdf).max(), q2.min(), q2.max()):
            return True
        (x_min, x_max), (q_min, q_max) = pdf.layout.x_range, pdf.layout.q_range
        warn(
            f"{self.name} needs x from {x.min():.3g} to {x.max():.3g} "
            f"and Q from {q2.min() ** 0.5:.3g} to {q2.max() ** 0.5:.3g} GeV, "
            f"but {pdf.name} has x from {x_min:.3g} to {x_max:.3g} "
            f"and Q from {q_min:.3g} to {q_max:.3g} GeV; bins that reach outside rest on extrapolation"
        )
        return False

    def _table(self, number: int, values: Values, columns: int) -> Array:
        beam, (fixed, conjugated) = self._contraction.beams[number], self._sides[number]
        pids = [conjugate(pid) for pid in beam.pids] if conjugated else beam.pids
        return beam._replace(x=_within(beam.x, fixed or self.pdf), pids=pids).table(values, columns, self._engine)

    def _tables(self, values: Values, columns: int) -> list[Array]:
        numbers = range(len(self._sides))
        return [self._fixed[n] if n in self._fixed else self._table(n, values, columns) for n in numbers]

    def _alphas(self, batch: Batch, rows: Indices | range) -> tuple[Array, Indices]:
        """The different values of αs (tables, scales) among some rows of a batch, and the number of each row's."""
        scales = self._contraction.scales
        if not self._has_alphas:
            return np.ones((1, len(scales))), np.zeros(len(rows), np.int64)
        tables, choice = batch.couplings
        used, numbers = np.unique(choice[np.asarray(rows)], return_inverse=True)
        return np.vstack([tables[number].at(scales, self._engine) for number in used]), numbers

    def _form(self, terms: Terms, alphas: Array) -> Array:
        """The bins as vectors (terms, bins), or as matrices (terms, bins·terms)."""
        key = terms, alphas.tobytes()
        if key not in self._forms:
            tables = self._tables(terms.interpolated, terms.count)
            if self._bilinear:
                matrices = self._contraction.matrices(tables, alphas, self._engine)
                self._forms[key] = matrices.swapaxes(0, 1).reshape(terms.count, -1)
            else:
                self._forms[key] = np.ascontiguousarray(self._contraction.of(tables, alphas[:, None], self._engine))
        return self._forms[key]

    def _from_terms(self, coefficients: Array, form: Array) -> Array:
        engine = self._engine
        return quadratic_forms(coefficients, form, engine) if self._bilinear else engine.product(coefficients, form)

    @lazy
    def _for_members(self) -> Contraction | Merged:
        """Rearranging pays only for many members and blocks."""
        is_large = self._bilinear and self.pdf.size > 256 and len(self._contraction.blocks) > 200
        return Merged(self._contraction) if is_large else self._contraction

    def _from_members(self, batch: Batch, rows: range) -> Array:
        values = _returning(batch.evaluator(batch.members[rows.start : rows.stop]), len(rows))
        tables = self._tables(values, len(rows))
        alphas, choice = self._alphas(batch, rows)
        # Member 0 and the variations keep the bits that they have in a small set.
        contraction = self._for_members if len(rows) > 8 else self._contraction
        return contraction.of(tables, alphas[choice].T, self._engine)

    def __call__(self, batch: Batch) -> Array:
        out, left = np.empty((len(batch.members), self.points)), np.ones(len(batch.members), bool)
        for rows, coefficients, terms in batch.products if self._inside else []:
            alphas, choice = self._alphas(batch, rows)
            known = np.array([(terms, own.tobytes()) in self._forms for own in alphas])
            # Fewer members than terms are cheaper one by one.
            for number in np.flatnonzero(known | (np.bincount(choice) >= terms.count)):
                chosen = choice == number
                out[rows[chosen]] = self._from_terms(coefficients[chosen], self._form(terms, alphas[number]))
                left[rows[chosen]] = False
        edges = np.flatnonzero(np.diff(left, prepend=False, append=False)).tolist()
        for first, last in zip(edges[::2], edges[1::2], strict=True):
            for start in range(first, last, self._most):
                stop = min(last, start + self._most)
                out[start:stop] = self._from_members(batch, range(start, stop))
        return out

    def linear(self, product: Product) -> Array | None:
        if self._bilinear or not self._inside:
            return None
        first = range(min(3, 1 + self.pdf.scheme.count))  # if αs moves with the draws, it differs among these
        alphas, _ = self._alphas(Batch(self.pdf, first, {}), first)
        return self._form(product.terms, alphas[0]) if len(alphas) == 1 else None

    def degree(self, moving_alphas: bool) -> int:
        return 1 + self._bilinear if self._inside and not (moving_alphas and self._has_alphas) else 0


class Convolved(Predictor):
    """By PineAPPL's own sum, one member at a time, for grids whose scales only it can work out."""

    def __init__(
        self, pdf: Ensemble, grid: PineapplGrid, sides: list[Side], bins: Indices, orders: list[int], factors: Factors
    ) -> None:
        super().__init__(pdf, grid.name, len(bins), [])
        self._grid, self._sides, self._bins, self._orders, self._factors = grid, sides, bins, orders, factors
        self.step = 1
        hadrons = {hadron._replace(pid=abs(hadron.pid)) for hadron in grid.hadrons}
        if len(hadrons) < len({side.fixed for side in sides}):
            raise UsageError(f"{grid.name} has several scales and names one hadron twice, so it cannot take two sets")

    def _member(self, member: Interpolant) -> Array:
        failures = list[HmcError]()

        def guarded(function: Callable[..., float]) -> Callable[..., float]:
            """PineAPPL would turn an error into a panic, so it is kept for afterwards."""

            def call(*arguments: Any) -> float:
                try:
                    return 0.0 if failures else function(*arguments)
                except HmcError as error:
                    failures.append(error)
                    return 0.0

            return call

        pairs = list(zip(self._grid.hadrons, self._sides, strict=True))
        particles = [-hadron.pid if side.conjugated else hadron.pid for hadron, side in pairs]
        beams = [side.fixed.interpolant(0) if side.fixed else member for side in self._sides]
        xf = [guarded(beam.point_values(beam.xf).xfxQ2) for beam in beams]
        alphas = guarded(functools.cache(functools.partial(member.alphas, True)))
        values = self._grid.convolve(particles, xf, alphas, self._bins, self._orders, self._factors)
        if failures:
            raise failures[0]
        return values

    def __call__(self, batch: Batch) -> Array:
        return np.array([self._member(batch.pdf.interpolant(index)) for index in batch.members])

    def degree(self, moving_alphas: bool) -> int:
        return 0

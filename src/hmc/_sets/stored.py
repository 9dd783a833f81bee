"""A set in a ``.hmc`` file. Questions go to its terms, so no member is built unless it is asked for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from hmc._formats.draws import DrawsFile, stored_draws, stored_settings
from hmc._grids import alphas
from hmc._grids.conventions import NO_FLOOR, floor_of
from hmc._grids.evaluate import evaluate, extrapolator
from hmc._kernels.arrays import Array, Indices, TermTable
from hmc._sets.displaced import accumulate_grids
from hmc._sets.ensemble import Ensemble, Evaluator, Fusable
from hmc._sets.gridset import GridSet
from hmc._sets.headers import Headers
from hmc._sets.terms import Product

if TYPE_CHECKING:
    from hmc._formats.metadata import Metadata
    from hmc._sets.stored_members import MemberBlock, StoredMembers


class StoredSet(GridSet):
    """Its members may be fewer than the file's."""

    _read: StoredMembers

    def _rules_header(self, block: MemberBlock) -> Metadata:
        """A block's members agree on ForcePositive and on how they are interpolated."""
        return self._read.header_run(block.members.start).common

    def _floor(self, block: MemberBlock) -> float:
        return floor_of(self._rules_header(block), self.info)

    def headers(self, members: Indices) -> Headers:
        runs = self._read.headers
        used, choice = np.unique(np.searchsorted([run.members.stop for run in runs], members, "right"), False, True)
        if any(runs[number].entries for number in used):
            return Headers.listing([self._read.header_run(k).of(k, self.engine) for k in members.tolist()])
        return Headers([runs[number].common for number in used], choice, [None] * len(members))

    def on_one_layout(self) -> bool:
        return all(block.layout is self.layout for block, _ in self._read.overlaps(range(self.size)))

    def _evaluate(self, members: range, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        if (column := self.layout.column(pid)) is None:
            out[:] = 0
            return
        for block, run in self._read.overlaps(members):
            mode, own = extrapolator(self._rules_header(block), self.info), out[run.start - members.start :][: len(run)]
            inside = block.inside(column, run, self.engine)
            evaluate(block.layout, inside, x, q2, mode if extrapolate else "error", self._floor(block), own)

    def evaluate(self, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        self._evaluate(range(self.size), pid, x, q2, extrapolate, out)

    def evaluator(self, members: range, cache: dict[Any, Any]) -> Evaluator:
        return lambda pid, x, q2, out: self._evaluate(members, pid, x, q2, True, out)

    evaluate_points, evaluators = Ensemble.evaluate_points, Ensemble.evaluators

    def is_read_by_member(self) -> bool:
        return False

    def has_quick_knots(self, index: int) -> bool:
        block, _ = next(self._read.overlaps(range(index, index + 1)))
        return block.layout is self.layout and block.draws is not None

    def member_at(self, index: int, knots: Indices) -> Array:
        block, run = next(self._read.overlaps(range(index, index + 1)))
        return block.at(knots, run, self.engine)[0]

    def alphas(self, q2: Array, out: Array) -> None:
        blocks = list(self._read.overlaps(range(self.size), of_alphas=True))
        if not any(block.draws for block, _ in blocks) or sum(len(run) for _, run in blocks) < self.size:
            return super().alphas(q2, out)
        for block, run in blocks:
            table = np.ascontiguousarray(block.at(np.arange(block.layout.rows), run, self.engine).T)
            out[run.start : run.stop] = alphas.Coupling(block.layout, table).at(q2, self.engine)
        return None

    def columns(self, index: Indices) -> Array:
        if not self.on_one_layout():
            return super().columns(index)
        out = np.empty((self.size, len(index)))
        for block, run in self._read.overlaps(range(self.size)):
            np.maximum(block.at(index, run, self.engine), self._floor(block), out=out[run.start : run.stop])
        return out

    def add_replicas(self, pivot: Array, weights: Array | None, table: Array) -> None:
        blocks = list(self._read.overlaps(range(1, 1 + self.scheme.count)))
        # A link gives no negative value at a knot.
        unclipped = all(
            block.draws and self._floor(block) <= (0 if block.is_linked else NO_FLOOR) for block, _ in blocks
        )
        if not (unclipped and self.on_one_layout()):
            return super().add_replicas(pivot, weights, table)
        for block, run in blocks:
            chunk = None if weights is None else weights[run.start - 1 : run.stop - 1]
            accumulate_grids(block.features(run), *block.terms.whole, pivot, chunk, table, self.engine)
        return None

    def _with_draws(self, members: Indices) -> Iterator[tuple[MemberBlock, Indices, Indices]]:
        """Each block that has draws for some of these members, with their places."""
        if not len(members):
            return
        for block, _ in self._read.overlaps(range(members.min(), members.max() + 1)):
            places = np.flatnonzero((members >= block.members.start) & (members < block.members.stop))
            if block.draws is not None and len(places):
                yield block, places, members[places]

    def factored(self, members: Indices, clipped: bool) -> list[Product]:
        products = []
        for block, places, own in self._with_draws(members):
            if not block.is_linked and (not clipped or self._floor(block) == NO_FLOOR):
                features = block.features(range(own.min(), own.max() + 1)).rows(own - own.min())
                factors = np.empty((len(own), block.terms.count - 1))
                self.engine.kernels.displace(
                    features, TermTable.of(np.eye(factors.shape[1])), factors, self.engine.threads
                )
                products.append(Product(places, np.hstack([np.ones((len(own), 1)), factors]), block.terms))
        return products

    def fusable(self, members: Indices) -> list[Fusable]:
        runs = []
        for block, _, own in self._with_draws(members):
            if block.layout is self.layout and block.draws is not None:
                span, seed = range(own[0], own[-1] + 1), block.draws.seed
                seed = seed and seed._replace(first=seed.first + block.row + span.start - block.members.start)
                entries = self._read.header_run(span.start).entries
                whole = Fusable(np.array(span), block.features(span), *block.terms.whole, seed, entries)
                runs.append(whole.rows(own - span.start))
        return runs

    def draws_file(self) -> DrawsFile | None:
        return stored_draws(self._read.file, self.engine) if self.size == self._read.size else None

    def recorded(self) -> Metadata:
        """The settings of its draws file, if it has one."""
        return stored_settings(self._read.file)

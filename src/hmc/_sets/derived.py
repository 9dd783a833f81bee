"""The one kind of set that is linear in others: coefficients × members of some parents, on one layout."""

from __future__ import annotations

import functools
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hmc._formats.limits import SMALL
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import NO_FLOOR, floor_of
from hmc._grids.evaluate import Inside, evaluate, extrapolator, from_rows
from hmc._grids.layout import Grid, Layout
from hmc._grids.points import Points
from hmc._kernels.arrays import Array, Features, Indices, TermTable
from hmc._lazy import Recent, lazy
from hmc._progress import tracked
from hmc._sets.blocks import Block, ChosenMembers, Copies
from hmc._sets.data_record import inherited
from hmc._sets.displaced import RowsInTurn
from hmc._sets.ensemble import HOLDABLE, Ensemble, Evaluator, Fusable
from hmc._sets.headers import Headers, restated
from hmc._sets.terms import Product, Terms, disjoint, overlap

_FEW_ROWS = 8
"""So few sums of several products do not repay stacking their terms for the fused kernel."""


def derived_info(
    parent: Metadata, description: str, changes: Mapping[str, Any], without: Sequence[str] = ()
) -> Metadata:
    """The metadata of a set made from another: its physics and the data that it holds, but not its identity."""
    changes = {**changes, **{key: value for key, value in inherited([parent]).items() if key not in changes}}
    dropped = ("SetIndex", *without, *(key for key in parent if key.startswith("Hmc") and key not in changes))
    return parent.changed({"SetDesc": description, **changes}, dropped)


class DerivedSet(Ensemble):
    """Each member is the sum of the blocks that have a row for it. No more than a few are ever held."""

    def __init__(
        self,
        name: str,
        info: Metadata,
        layout: Layout,
        blocks: Sequence[Block],
        headers: Headers,
        parents: Sequence[Ensemble],
    ) -> None:
        size, inputs = len(headers.choice), [path for parent in parents for path in parent.inputs]
        new = restated(info, headers.of(0))
        if new:  # members that relied on the old entries now state them
            headers = headers.changed(lambda own: own.changed({key: info[key] for key in new if own.get(key) is None}))
        super().__init__(name, info.changed({**new, "NumMembers": size}), size, parents[0].engine, inputs)
        self.layout, self._blocks, self._headers = layout, blocks, headers
        self._recent, self._rows = Recent[TermTable](), RowsInTurn()

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (pickle.dumps(vars(self)),)

    def headers(self, members: Indices) -> Headers:
        return self._headers.take(members)

    def on_one_layout(self) -> bool:
        return True

    @lazy
    def _floors(self) -> Array:
        """Each member's."""
        return np.array([floor_of(header, self.info) for header in self._headers.distinct])[self._headers.choice]

    # Values at some knots or points: the terms are found there, and then multiplied.

    def _add_up(self, values_of: Callable[[Terms | ChosenMembers], Array], out: Array) -> None:
        """Fill `out` (members, n) from the n values of each block's terms."""
        values_of = functools.cache(values_of)  # blocks may share their terms
        out[:] = 0
        for block in self._blocks:
            values = values_of(block.terms)
            first, last = block.rows[0], block.rows[-1]
            if isinstance(block, Copies):
                out[block.rows] += block.factor * values
            elif last - first + 1 == len(block.rows):
                self.engine.kernels.add_product(block.coefficients, values, out[first : last + 1], self.engine.threads)
            else:
                out[block.rows] += self.engine.product(block.coefficients, values)

    def _inside(self, column: int) -> Inside:
        width = len(self.layout.pids)

        def inside(x: Array, q2: Array, floor: float, out: Array) -> None:
            def interpolated(terms: Terms | ChosenMembers) -> Array:
                if isinstance(terms, ChosenMembers) and not terms.has_quick_knots:
                    terms.hold(HOLDABLE)
                values = np.empty((terms.count, len(x)))
                interpolate = from_rows(self.layout, lambda rows: terms.at(rows * width + column), self.engine)
                interpolate(x, q2, NO_FLOOR, values)
                return values

            self._add_up(interpolated, out)
            if floor != NO_FLOOR:
                np.maximum(out, floor, out=out)

        return inside

    @lazy
    def _rules(self) -> dict[tuple[str, float], Indices]:
        """The members that have each Extrapolator and floor."""
        rules = [(extrapolator(header, self.info), floor_of(header, self.info)) for header in self._headers.distinct]
        return {
            rule: np.flatnonzero(np.array([own == rule for own in rules])[self._headers.choice])
            for rule in dict.fromkeys(rules)
        }

    def evaluate(self, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        column = self.layout.column(pid)
        if column is None:
            out[:] = 0
            return
        for number, ((mode, floor), members) in enumerate(self._rules.items()):
            values = np.empty_like(out) if number else out
            evaluate(self.layout, self._inside(column), x, q2, mode if extrapolate else "error", floor, values)
            if number:
                out[members] = values[members]

    def evaluator(self, members: range, cache: dict[Any, Any]) -> Evaluator:
        wanted, blocks = np.array(members), list[Block]()
        for block in self._blocks:
            found, places = overlap(block.rows, wanted)
            if len(found) and isinstance(block, Copies):
                blocks.append(Copies(found, block.factor, block.terms.take(places)))
            elif len(found) and isinstance(block, Product):
                blocks.append(Product(found, block.coefficients[places], block.terms))
        part = DerivedSet(self.name, self.info, self.layout, blocks, self._headers.take(wanted), [self])
        return lambda pid, x, q2, out: part.evaluate(pid, x, q2, True, out)

    def columns(self, index: Indices) -> Array:
        out = np.empty((self.size, len(index)))
        self._add_up(lambda terms: terms.at(index), out)
        return np.maximum(out, self._floors[:, None], out=out)

    def _blocks_of(self, index: int) -> Iterator[tuple[int, Block, int]]:
        """Each that has a row for the member, with its own number and that row's."""
        for number, block in enumerate(self._blocks):
            if (place := int(block.rows.searchsorted(index))) < len(block.rows) and block.rows[place] == index:
                yield number, block, place

    def has_quick_knots(self, index: int) -> bool:
        return all(isinstance(block, Product) for _, block, _ in self._blocks_of(index))

    def member_at(self, index: int, knots: Indices) -> Array:
        total, part = np.full(len(knots), -0.0), np.empty((1, len(knots)))
        for number, block, place in self._blocks_of(index):
            if not isinstance(block, Product):
                return super().member_at(index, knots)
            term_table = self._recent.get((number, knots.tobytes()), lambda: TermTable.of(block.terms.at(knots)))  # noqa: B023
            self.engine.kernels.displace(Features(block.coefficients[place : place + 1]), term_table, part, 1)
            total += part[0]
        return total

    def is_read_by_member(self) -> bool:
        copies = [block.terms for block in self._blocks if isinstance(block, Copies)]
        return any(terms.parent.is_read_by_member() and 8 * terms.count * self.layout.size > SMALL for terms in copies)

    def evaluate_points(self, points: Points, extrapolate: bool, out: Array) -> None:
        copies = [block.terms for block in self._blocks if isinstance(block, Copies)]
        copied = sum(terms.count for terms in copies if not terms.has_quick_knots)
        if 8 * copied * self.layout.size <= HOLDABLE or not extrapolate:
            super().evaluate_points(points, extrapolate, out)
            return
        for run, evaluate_flavor in self.evaluators():  # each member is read once, for all flavours
            points.fill(evaluate_flavor, out[run.start : run.stop])

    # Whole members.

    def _whole(self, members: Indices) -> Array:
        """Some members' values (len(members), size), not clipped."""
        total = np.full((len(members), self.layout.size), -0.0)  # adding to this keeps even the sign of a zero
        for block in self._blocks:
            found, places = overlap(block.rows, members)
            if not len(found):
                continue
            if isinstance(block, Copies):
                values = block.terms.read(places)
                values *= block.factor
            else:
                term_table, packing = block.terms.packed
                packed = np.empty((len(places), term_table.columns))
                self.engine.kernels.displace(
                    Features(block.coefficients[places]), term_table, packed, self.engine.threads
                )
                values = packing.spread(packed).reshape(len(places), -1)
            if len(found) == len(members):
                total += values
            else:
                total[found] += values
        return total

    def runs(self, members: range) -> Iterator[tuple[Indices, Array]]:
        """These members in runs, each with their values (len(run), size), not clipped."""
        step = max(1, 2**21 // self.layout.size)
        for start in tracked(range(0, len(members), step), "batches"):
            run = np.array(members[start : start + step])
            yield run, self._whole(run)

    def grid(self, index: int, buffer: Array | None = None) -> Grid:
        blocks = list(self._blocks_of(index))
        if len(blocks) == 1 and isinstance(block := blocks[0][1], Product):
            number, _, place = blocks[0]
            (term_table, packing), factors = block.terms.packed, block.coefficients
            row = self._rows.row(
                number, place, len(factors), lambda rows: Features(factors[rows]), term_table, self.engine
            )
            values = packing.spread(row)
        else:
            values = self._whole(np.array([index]))
        return Grid(self.layout, values.reshape(self.layout.rows, -1), self._headers.of(index))

    def add_replicas(self, pivot: Array, weights: Array | None, table: Array) -> None:
        for run, values in self.runs(range(1, 1 + self.scheme.count)):
            np.maximum(values, self._floors[run, None], out=values)
            chunk = None if weights is None else weights[run - 1]
            self.engine.kernels.accumulate(values, pivot, chunk, table, self.engine.threads)

    def factored(self, members: Indices, clipped: bool) -> list[Product]:
        linear = self._floors[members] == NO_FLOOR if clipped else np.ones(len(members), bool)
        for block in self._blocks:
            if isinstance(block, Copies):
                linear[overlap(block.rows, members)[0]] = False
        kept, products = np.flatnonzero(linear), []
        for block in self._blocks:
            found, places = overlap(block.rows, members[kept])
            if isinstance(block, Product) and len(found):
                products.append(Product(kept[found], block.coefficients[places], block.terms))
        return products

    def fusable(self, members: Indices) -> list[Fusable]:
        runs = [run._replace(rows=members[run.rows]) for run in disjoint(self.factored(members, False), _FEW_ROWS)]
        self.engine.map(lambda terms: terms.packed, list(dict.fromkeys(run.terms for run in runs)))
        sums = [Fusable(run.rows, Features(run.coefficients), *run.terms.packed) for run in runs]
        return [*sums, *self._fusable_copies(members)]

    def _fusable_copies(self, members: Indices) -> Iterator[Fusable]:
        """The members that are just a parent's, such as those of a log method."""
        alone = members[
            np.bincount(np.concatenate([block.rows for block in self._blocks]), None, self.size)[members] == 1
        ]
        for block in self._blocks:
            if isinstance(block, Copies) and block.factor == 1 and not block.terms.clipped:
                found, places = overlap(block.rows, alone)
                parent, theirs = block.terms.parent, block.terms.members[places]
                for run in parent.fusable(np.unique(theirs)) if parent.layout.matches(self.layout) else []:
                    own, rows = overlap(run.members, theirs)
                    yield run.rows(rows)._replace(members=alone[found[own]], entries=())


@functools.lru_cache(2)
def _restore(state: bytes) -> DerivedSet:
    """Cached, so that a worker prepares the set once for all its tasks."""
    restored = DerivedSet.__new__(DerivedSet)
    vars(restored).update(pickle.loads(state))
    return restored

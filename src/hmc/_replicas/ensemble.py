"""A lazy ensemble: a Hessian set and the settings that turn it into the replicas of Eq. (19)."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hmc._formats.draws import DrawsFile, header_lines
from hmc._formats.metadata import Metadata
from hmc._grids import alphas
from hmc._grids.conventions import NO_FLOOR, ErrorScheme, floor_of
from hmc._grids.evaluate import Inside, evaluate, extrapolator, from_rows
from hmc._grids.layout import Grid
from hmc._grids.packing import Packing, repeated_flavors
from hmc._kernels.arrays import LINK_EXP, Array, Features, Indices, Seed, TermTable
from hmc._kernels.engine import Engine
from hmc._lazy import Recent, lazy
from hmc._replicas.hessian import HessianSet, prepare, require_unsigned
from hmc._replicas.methods import METHODS, Expanded, Expansion
from hmc._replicas.samplers.choose import draws_for
from hmc._replicas.settings import RECORDED, Settings
from hmc._replicas.variations import carried_over
from hmc._sets.derived import derived_info
from hmc._sets.displaced import RowsInTurn, accumulate_grids
from hmc._sets.ensemble import Ensemble, Evaluator, Fusable
from hmc._sets.gridset import GridSet
from hmc._sets.headers import Headers, restated
from hmc._sets.terms import Product, Terms
from hmc._version import __version__


class WholeGrid(NamedTuple):
    """The expansion at every knot, leaving out flavours that only repeat another."""

    term_table: TermTable
    mean: Array
    packing: Packing

    def counts(self) -> tuple[int, int]:
        """At how many knots the expansion is not of ln f alone, and how many are zero in every replica."""
        link, amplitude, spread = self.term_table.link, self.term_table.amplitude, self.packing.spread
        assert link is not None and amplitude is not None
        return int((spread(link) > LINK_EXP).sum()), int((spread(amplitude) == 0).sum())


class _TaylorTerms(Terms):
    """X₀, the aᵢ and the bᵢ of Eq. (12), of which every replica of a method on f is a sum."""

    def __init__(self, replicas: LazyReplicas) -> None:
        super().__init__(replicas.layout, 1 + replicas.expansion.terms, replicas.engine)
        self._replicas = replicas

    def _key(self) -> tuple[int, str, float]:
        return id(self._replicas.hessian), self._replicas.settings.method, self._replicas.settings.scale

    def __eq__(self, other: object) -> bool:
        """The terms do not depend on the draws, so what has been computed for them serves other draws too."""
        return isinstance(other, _TaylorTerms) and self._key() == _TaylorTerms._key(other)

    def __hash__(self) -> int:
        return hash(self._key())

    def at(self, index: Indices) -> Array:
        return np.ascontiguousarray(self._replicas.expand(index).term_table.matrix())

    def repeats(self) -> dict[int, int]:
        return repeated_flavors(self.layout, self._replicas.hessian.values, self.engine)


def _info(source: GridSet, scheme: ErrorScheme, settings: Settings, size: int) -> Metadata:
    """The source's ``.info`` as that of its replicas, with a record of the settings."""
    logarithmic = METHODS[settings.method].logarithmic
    record: dict[str, Any] = {
        "Source": source.name,
        "Method": settings.method,
        "Sampler": settings.sampler,
        "Calibrated": settings.calibrated or None,
        "Seed": settings.seed,
        "Scale": settings.scale,
        "Shift": settings.shift,
        "LogRecipe": settings.log_recipe if logarithmic else None,
        "VariationScale": settings.variation_scale if settings.variation_scale != 1 else None,
        "FirstID": settings.first if settings.first > 1 else None,
    }
    centre = f"{source.name} central" if settings.keep_central else "average of the replicas"
    scaled = ", scaled like the draws" if settings.variation_scale != 1 else ""
    updated = "" if settings.centre is None else " updated with new data"
    description = (
        f"{settings.replicas} Monte Carlo replicas of {source.name}{updated}, "
        f"method {settings.method} (arXiv:1607.06066). "
        f"mem=0 => {centre}; mem=1-{settings.replicas} => replicas"
        + (f"; then the variations {scheme.suffix} of {source.name}{scaled}" if scheme.suffix else "")
    )
    changes = {"NumMembers": size, "ErrorType": f"replicas{scheme.suffix}", "ForcePositive": int(logarithmic)}
    changes |= {f"Hmc{key}": value for key, value in record.items() if value is not None}
    changes |= dict(settings.record)
    return derived_info(source.info, description, changes, ["ErrorConfLevel"])


class LazyReplicas(Ensemble):
    """Member 0, the replicas, then any parameter variations.

    It holds only the Hessian set and the draws, and computes values when they are asked for.
    """

    def __init__(
        self,
        source: GridSet,
        scheme: ErrorScheme,
        settings: Settings,
        draws: Array | None,
        engine: Engine,
        hessian: HessianSet | None = None,
    ) -> None:
        self.source, self.source_scheme, self.settings, self._given = source, scheme, settings, draws
        self.logarithmic = METHODS[settings.method].logarithmic
        self.hessian = hessian or prepare(source, scheme, engine)
        if self.logarithmic:
            require_unsigned(self.hessian, source.name)
        size = source.size - scheme.count + settings.replicas
        name = f"{source.name}_{settings.method if settings.centre is None else 'updated'}"
        super().__init__(name, _info(source, scheme, settings, size), size, engine, source.inputs)
        self.layout = self.hessian.layout
        self._recent, self._rows = Recent[Expanded](), RowsInTurn()
        self.variations = range(1 + settings.replicas, size)
        self._outdated: dict[str, Any] = {}  # entries of the source's .info, which its variations may rely on
        if self.hessian.entries and (settings.centre is not None or not (settings.shift or settings.keep_central)):
            new = restated(self.info, self.header(0))
            self._outdated, self.info = {key: self.info[key] for key in new}, self.info.changed(new)

    def with_settings(self, **changes: Any) -> LazyReplicas:
        """The same ensemble with other settings."""
        settings = self.settings._replace(**changes)
        return LazyReplicas(self.source, self.source_scheme, settings, self._given, self.engine, self.hessian)

    def at_draws(self, draws: Array, **changes: Any) -> LazyReplicas:
        """Likewise, with other draws."""
        settings = self.settings._replace(replicas=len(draws), **changes)
        return LazyReplicas(
            self.source, self.source_scheme, settings, np.array(draws, order="C"), self.engine, self.hessian
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # Random draws are quick to make again; the others are kept.
        draws = None if self.settings.sampler == "random" else self.draws.tobytes()
        return _restore, (self.source, self.source_scheme, self.settings, draws, self.engine)

    @lazy
    def draws(self) -> Array:
        """The draws R (replicas, eigenvectors), read-only."""
        draws = self._given
        if draws is None:
            draws = draws_for(self.settings, self.hessian, self.source_scheme, self.engine)
        draws.flags.writeable = False
        return draws

    @lazy
    def expansion(self) -> Expansion:
        """The method, at these draws."""
        s = self.settings
        return Expansion(
            s.method, self.draws, s.scale, s.shift, self.source_scheme.pairs, s.log_recipe, self.engine, s.centre
        )

    def expand(self, index: Indices) -> Expanded:
        """Expand the knots at these rising flat indices."""
        values, floor = self.hessian.values, self.hessian.floor
        if not self.logarithmic:
            expanded = self.expansion.linear(values, floor, index)
        elif self.settings.log_recipe != "paper":
            expanded = self.expansion.positive(values, floor, index)
        else:
            x = self.layout.knots[0][index // len(self.layout.pids)]
            expanded = self.expansion.paper(values[:, index], floor, x)
        return expanded._replace(mean=np.maximum(values[0, index], floor)) if self.settings.keep_central else expanded

    @lazy
    def whole(self) -> WholeGrid:
        """The expansion at every knot."""
        packing = Packing.of(self.layout, repeated_flavors(self.layout, self.hessian.values, self.engine))
        return WholeGrid(*self.expand(packing.chosen), packing)

    def propagate(self, values: Array, out: Array) -> None:
        """Fill `out` (members, columns) from an observable's values (members of the source, columns)."""
        core = 1 + self.source_scheme.count
        self.expansion.fill(self.expansion.observable(values[:core]), out[: self.variations.start])
        out[self.variations.start :] = self.propagated_variations(values)

    def propagated_variations(self, values: Array) -> Array:
        """The rows of `propagate` that follow the replicas."""
        varied, scale = values[1 + self.source_scheme.count :], self.settings.variation_scale
        if self.settings.centre is not None:
            return self.expansion.at_centre(values[: 1 + self.source_scheme.count]) + scale * (varied - values[0])
        return varied if scale == 1 else values[0] + scale * (varied - values[0])

    def draws_file(self) -> DrawsFile:
        """Its settings are all that decides the bytes of the set."""
        s, scheme = self.settings, self.source_scheme
        settings = {
            "method": s.method, "scale": s.scale, "shift": s.shift, "log-recipe": s.log_recipe,
            **({"variation-scale": s.variation_scale} if s.variation_scale != 1 else {}),
            **({} if s.centre is None else {"centre": " ".join(map(repr, s.centre))}),
            "error-type": scheme.core + scheme.suffix, "eigenvectors": scheme.dimension, "replicas": s.replicas,
            "sampler": s.sampler, "seed": "none" if s.seed is None else s.seed,
            **({"calibrated": True} if s.calibrated else {}),
            **{key: dict(s.record)[name] for name, key in RECORDED.items() if name in dict(s.record)},
            "source": self.source.name, "source-checksum": self.source.checksum,
            "draws-checksum": f"{zlib.crc32(self.draws.data):08x}",
            "version": __version__, "arithmetic": self.engine.kernels.arithmetic(),
        }  # fmt: skip
        return DrawsFile(header_lines(settings), self.draws)

    def describe(self, index: int) -> str:
        return f"{self.source.name}, {self.settings.method} replica {index}"

    @lazy
    def _displaced(self) -> dict[str, Array]:
        """The numbers (1 + replicas, n) of the header entries that move with the draws."""
        expansion = self.expansion
        return {key: expansion.fill(expansion.linear(entry.values)) for key, entry in self.hessian.entries.items()}

    @lazy
    def _variation_grids(self) -> dict[int, Grid]:
        offset, scale = self.source.size - self.size, self.settings.variation_scale
        centre, hessian = None, self.hessian
        if self.settings.centre is not None and self.variations:
            own = {key: entry.spelt(self.expansion.at_centre(entry.values)) for key, entry in hessian.entries.items()}
            values = self.expansion.at_centre(hessian.values, hessian.floor).reshape(self.layout.rows, -1)
            centre = Grid(self.layout, values, hessian.header.changed(own))
        grids = {
            index: carried_over(self.source, index + offset, scale, self.info, centre) for index in self.variations
        }
        return {
            index: grid._replace(header=grid.header.changed({**self._outdated, **grid.header}))
            if self._outdated
            else grid
            for index, grid in grids.items()
        }

    def header(self, index: int) -> Metadata:
        if index in self.variations:
            return self._variation_grids[index].header
        own = {key: entry.spelt(self._displaced[key][index]) for key, entry in self.hessian.entries.items()}
        return self.hessian.header.changed(own) if own else self.hessian.header

    def headers(self, members: Indices) -> Headers:
        if len(members) and not self.hessian.entries and members.max() < self.variations.start:
            return Headers([self.hessian.header], np.zeros(len(members), np.int64), [None] * len(members))
        return Headers.listing([self.header(index) for index in members.tolist()])

    def _features(self, rows: range) -> Features:
        return self.expansion.features.rows(slice(rows.start, rows.stop))

    def grid(self, index: int, buffer: Array | None = None) -> Grid:
        if index in self.variations:
            return self._variation_grids[index]
        values = self.whole.mean
        if index:
            values = self._rows.row(
                0, index - 1, self.settings.replicas, self._features, self.whole.term_table, self.engine
            )
        return Grid(self.layout, self.whole.packing.spread(values.ravel()), self.header(index))

    def has_quick_knots(self, index: int) -> bool:
        return index not in self.variations

    def member_at(self, index: int, knots: Indices) -> Array:
        expanded = self._recent.get(knots.tobytes(), lambda: self.expand(knots))
        return self.expansion.member_values(expanded, range(index, index + 1))[0]

    def on_one_layout(self) -> bool:
        return all(self._variation_grids[index].layout.key[1:] == self.layout.key[1:] for index in self.variations)

    @lazy
    def _terms(self) -> Terms:
        return _TaylorTerms(self)

    def factored(self, members: Indices, clipped: bool) -> list[Product]:
        places = np.flatnonzero(members < self.variations.start)
        if self.logarithmic or not len(places):
            return []
        coefficients = self.expansion.coefficients(members[places])
        if self.settings.keep_central:
            coefficients[members[places] == 0, 1:] = 0
        return [Product(places, coefficients, self._terms)]

    def fusable(self, members: Indices) -> list[Fusable]:
        replicas = members[(members > 0) & (members < self.variations.start)]
        if not len(replicas):
            return []
        s, expansion, (term_table, _, packing) = self.settings, self.expansion, self.whole
        seed = Seed(s.seed or 0, s.stream, s.first) if s.sampler == "random" and self._given is None else None
        entries = self.hessian.entries.values()
        terms = [entry._replace(values=expansion.linear(entry.values).term_table.matrix()) for entry in entries]
        whole = Fusable(np.arange(1, self.variations.start), expansion.features, term_table, packing, seed, terms)
        return [whole if len(replicas) == s.replicas else whole.rows(replicas - 1)]

    def _inside(self, column: int) -> Inside:
        width, hessian, expansion = len(self.layout.pids), self.hessian, self.expansion
        if self.logarithmic:
            return from_rows(self.layout, lambda rows: expansion.fill(self.expand(rows * width + column)), self.engine)
        on_members = from_rows(self.layout, lambda rows: hessian.clipped(rows * width + column), self.engine)

        def inside(x: Array, q2: Array, floor: float, out: Array) -> None:
            """Interpolation and displacement are both linear, so only the Hessian members need interpolating."""
            values = np.empty((len(hessian.values), len(x)))
            on_members(x, q2, NO_FLOOR, values)
            expansion.fill(expansion.linear(values), out)
            if self.settings.keep_central:
                out[0] = values[0]

        return inside

    def _evaluate(
        self,
        members: range,
        inside: Callable[[int], Inside],
        pid: int,
        x: Array,
        q2: Array,
        extrapolate: bool,
        out: Array,
    ) -> None:
        column, core = self.layout.column(pid), out[: max(0, self.variations.start - members.start)]
        mode = extrapolator(self.hessian.header, self.info)
        if column is None:
            core[:] = 0
        elif len(core):
            floor = floor_of(self.hessian.header, self.info)
            evaluate(self.layout, inside(column), x, q2, mode if extrapolate else "error", floor, core)
        for row in range(len(core), len(members)):
            self.interpolant(members[row]).evaluate(pid, x, q2, out[row : row + 1], extrapolate)

    def evaluate(self, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        self._evaluate(range(self.size), self._inside, pid, x, q2, extrapolate, out)

    def evaluator(self, members: range, cache: dict[Any, Any]) -> Evaluator:
        core, width = range(members.start, min(members.stop, self.variations.start)), len(self.layout.pids)

        def knots(index: Indices) -> Array:
            """The shift of a log method takes a pass over all replicas, so an expansion is kept for the next run."""
            key = self, index.tobytes()
            if key not in cache:
                cache[key] = self.expand(index)
            return self.expansion.member_values(cache[key], core)

        def inside(column: int) -> Inside:
            return from_rows(self.layout, lambda rows: knots(rows * width + column), self.engine)

        return lambda pid, x, q2, out: self._evaluate(members, inside, pid, x, q2, True, out)

    def alphas(self, q2: Array, out: Array) -> None:
        q, values = alphas.read_table(self.hessian.header, self.info)
        if entry := self.hessian.entries.get("AlphaS_Vals"):
            values = entry.rounded(self._displaced[entry.key])
        out[: self.variations.start] = alphas.Coupling.of(q, values).at(q2, self.engine)
        for index in self.variations:
            out[index] = self.interpolant(index).coupling.at(q2, self.engine)[0]

    def columns(self, index: Indices) -> Array:
        out = np.empty((self.size, len(index)))
        self.expansion.fill(self.expand(index), out[: self.variations.start])
        for member in self.variations:
            out[member] = self.values_on(member, self.layout).ravel()[index]
        return out

    def add_replicas(self, pivot: Array, weights: Array | None, table: Array) -> None:
        term_table, _, packing = self.whole
        accumulate_grids(self.expansion.features, term_table, packing, pivot, weights, table, self.engine)


@functools.lru_cache(2)
def _restore(
    source: GridSet, scheme: ErrorScheme, settings: Settings, draws: bytes | None, engine: Engine
) -> LazyReplicas:
    """Cached, so that a worker prepares the ensemble once for all its tasks."""
    given = None if draws is None else np.frombuffer(draws).reshape(settings.replicas, -1)
    return LazyReplicas(source, scheme, settings, given, engine)

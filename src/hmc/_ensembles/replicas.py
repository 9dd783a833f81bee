"""A lazy ensemble: a Hessian set and the settings that turn it into replicas."""

from __future__ import annotations

import functools
import math
import os
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hmc._ensembles import samplers
from hmc._ensembles.expansion import METHODS, Expanded, Expansion
from hmc._ensembles.gridset import GridSet, derived_info
from hmc._ensembles.hessian import HessianSet, flavor_originals, prepare, require_unsigned
from hmc._ensembles.pdfset import PDFSet
from hmc._errors import UsageError
from hmc._files.grid import Grid, Layout
from hmc._files.metadata import Metadata
from hmc._kernels import Engine
from hmc._kernels.arrays import LINK_GUARD, Array, Field, Indices, padded
from hmc._sets import alphas
from hmc._sets.conventions import NO_FLOOR, ErrorScheme, floor_of, setting
from hmc._sets.evaluate import Inside, evaluate, extrapolator, from_rows
from hmc._support import lazy, member_table, output_array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Settings(NamedTuple):
    replicas: int
    method: str
    scale: float
    shift: bool
    log_recipe: str
    sampler: str  # or "given"
    seed: int | None
    seed_picked: bool = False  # by hmc, not by the user
    stream: int = 0
    first: int = 1  # the number, in the seed's sequence, of replica 1
    keep_central: bool = False  # member 0 is the Hessian's, even without the shift


class WholeGrid(NamedTuple):
    """The expansion at every knot, leaving out flavours that only repeat another."""

    field: Field
    mean: Array
    chosen: Indices  # the flat index of each of the field's columns
    order: list[int]  # for each flavour, its place among those that are kept

    def spread(self, values: Array) -> Array:
        """From (..., the field's columns, perhaps padded) to (..., rows, flavours)."""
        kept = values[..., : self.field.columns].reshape(*values.shape[:-1], -1, max(self.order) + 1)
        return kept.take(self.order, -1)

    def counts(self) -> tuple[int, int]:
        """How many knots are guarded, and how many are zero in every replica."""
        link, amplitude = self.field.link, self.field.amplitude
        assert link is not None and amplitude is not None
        return int((self.spread(link) == LINK_GUARD).sum()), int((self.spread(amplitude) == 0).sum())


class Replicas(PDFSet):
    """The result of `generate`: member 0, the replicas, then any parameter variations.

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
        self._source, self._source_scheme, self._settings, self._given = source, scheme, settings, draws
        self._logarithmic = METHODS[settings.method].logarithmic
        self._hessian = hessian or prepare(source, scheme, engine)
        if self._logarithmic:
            require_unsigned(self._hessian, source.name)
        size = len(source) - scheme.count + settings.replicas
        record: dict[str, Any] = {
            "Source": source.name,
            "Method": settings.method,
            "Sampler": settings.sampler,
            "Seed": settings.seed,
            "Scale": settings.scale,
            "Shift": settings.shift,
            "LogRecipe": settings.log_recipe if self._logarithmic else None,
            "FirstID": settings.first if settings.first > 1 else None,
        }
        centre = f"{source.name} central" if settings.keep_central else "average of the replicas"
        description = (
            f"{settings.replicas} Monte Carlo replicas of {source.name}, method {settings.method} (arXiv:1607.06066). "
            f"mem=0 => {centre}; mem=1-{settings.replicas} => replicas"
            + (f"; then the variations {scheme.suffix} of {source.name}" if scheme.suffix else "")
        )
        changes = {"NumMembers": size, "ErrorType": f"replicas{scheme.suffix}", "ForcePositive": int(self._logarithmic)}
        changes |= {f"Hmc{key}": value for key, value in record.items() if value is not None}
        info = derived_info(source._info, description, changes, ["ErrorConfLevel"])
        super().__init__(f"{source.name}_{settings.method}", info, size, engine, source._inputs)

    def _with(self, **changes: Any) -> Replicas:
        """The same ensemble with other settings."""
        settings = self._settings._replace(**changes)
        return Replicas(self._source, self._source_scheme, settings, self._given, self._engine, self._hessian)

    def __reduce__(self) -> tuple[Any, ...]:
        # Random draws are quick to make again; the others are kept.
        draws = None if self._settings.sampler == "random" else self.draws.tobytes()
        return _restore, (self._source, self._source_scheme, self._settings, draws, self._engine)

    @property
    def seed(self) -> int | None:
        """The seed, also if hmc picked it. None if the draws were given."""
        return self._settings.seed

    @property
    def scale(self) -> float:
        """The factor on the draws that brings the set's confidence level to one sigma."""
        return self._settings.scale

    @property
    def draws(self) -> Array:
        """The draws R (replicas, eigenvectors): unit normal, before the scale. Read-only."""
        return self._draws

    @lazy
    def _draws(self) -> Array:
        s = self._settings
        arguments = s.replicas, self._source_scheme.dimension, s.seed or 0, s.stream, self._engine
        if self._given is not None:
            draws = self._given
        elif s.sampler == "random":
            draws = samplers.random(*arguments, s.first)
        elif s.sampler == "matched":
            from hmc._ensembles.matched import matched, probe_knots

            probes = probe_knots(self._hessian, self._source_scheme.pairs, s.scale, *arguments[2:])
            draws = matched(*arguments, probes)
        else:
            draws = getattr(samplers, s.sampler)(*arguments)
        draws.flags.writeable = False
        return draws

    @lazy
    def _expansion(self) -> Expansion:
        s = self._settings
        return Expansion(s.method, self.draws, s.scale, s.shift, self._source_scheme.pairs, self._engine)

    @property
    def _layout(self) -> Layout:
        return self._hessian.layout

    @property
    def _variations(self) -> range:
        return range(1 + self._settings.replicas, self._size)

    def _expand(self, index: Indices) -> Expanded:
        """Expand the knots at these rising flat indices."""
        values, floor = self._hessian.values, self._hessian.floor
        if not self._logarithmic:
            expanded = self._expansion.linear(values, floor, index)
        elif self._settings.log_recipe == "guarded":
            expanded = self._expansion.guarded(values, floor, index)
        else:
            expanded = self._expansion.paper(values[:, index], floor, self.knots[0][index // len(self.flavors)])
        return expanded._replace(mean=np.maximum(values[0, index], floor)) if self._settings.keep_central else expanded

    @lazy
    def _whole(self) -> WholeGrid:
        originals = flavor_originals(self._hessian, self._engine)
        distinct = sorted(set(originals))
        index = (np.arange(self._layout.rows)[:, None] * len(originals) + distinct).ravel()
        return WholeGrid(*self._expand(index), index, [distinct.index(column) for column in originals])

    @lazy
    def _own_couplings(self) -> dict[str, Array]:
        """The displaced αs entries, to the digits that are written."""
        displaced = {key: self._expansion.fill(self._expansion.linear(v)) for key, v in self._hessian.couplings.items()}
        return {key: values.round(9) for key, values in displaced.items()}

    def _describe(self, index: int) -> str:
        return f"{self._source.name}, {self._settings.method} replica {index}"

    def _header(self, index: int) -> Metadata:
        own = {key: values[index].tolist() for key, values in self._own_couplings.items()}
        return self._hessian.header.changed({key: row[0] if key == "AlphaS_MZ" else row for key, row in own.items()})

    def _grid(self, index: int) -> Grid:
        if index in self._variations:
            grid = self._source._grid(index - self._size + len(self._source))
            if floor_of(grid.header, self._source._info) == floor_of(grid.header, self._info):
                return grid
            level = setting("ForcePositive", grid.header, self._source._info).get("ForcePositive") or 0
            return grid._replace(header=grid.header.changed({"ForcePositive": int(level)}))
        values = self._whole.mean
        if index:
            values = np.empty((1, len(values)))
            features = self._expansion.features.rows(slice(index - 1, index))
            self._engine.kernels.displace(features, self._whole.field, values, 1)
        return Grid(self._layout, self._whole.spread(values.ravel()), self._header(index))

    def _inside(self, column: int) -> Inside:
        width, hessian, expansion = len(self.flavors), self._hessian, self._expansion
        if self._logarithmic:
            return from_rows(
                self._layout, lambda rows: expansion.fill(self._expand(rows * width + column)), self._engine
            )
        on_members = from_rows(self._layout, lambda rows: hessian.clipped(rows * width + column), self._engine)

        def inside(x: Array, q2: Array, floor: float, out: Array) -> None:
            """Interpolation and displacement are both linear, so only the Hessian members need interpolating."""
            values = np.empty((len(hessian.values), len(x)))
            on_members(x, q2, NO_FLOOR, values)
            expansion.fill(expansion.linear(values), out)
            if self._settings.keep_central:
                out[0] = values[0]

        return inside

    def _evaluate(self, pid: int, x: Array, q2: Array, extrapolate: bool, out: Array) -> None:
        column, core = self._layout.column(pid), out[: self._variations.start]
        mode = extrapolator(self._hessian.header, self._info)
        if column is None:
            core[:] = 0
        else:
            floor = floor_of(self._hessian.header, self._info)
            evaluate(self._layout, self._inside(column), x, q2, mode if extrapolate else "error", floor, core)
        for index in self._variations:
            self[index]._evaluate(pid, x, q2, out[index : index + 1])

    def _alphas(self, q2: Array, out: Array) -> None:
        q, values = alphas.read_table(self._hessian.header, self._info)
        coupling = alphas.Coupling.of(q, self._own_couplings.get("AlphaS_Vals", values))
        out[: self._variations.start] = coupling.at(q2, self._engine)
        for index in self._variations:
            out[index] = self[index].alphasQ2(q2)

    def _columns(self, index: Indices) -> Array:
        out = np.empty((self._size, len(index)))
        self._expansion.fill(self._expand(index), out[: self._variations.start])
        for member in self._variations:
            out[member] = self._values_on(member, self._layout).ravel()[index]
        return out

    def _add_replicas(self, pivot: Array, weights: Array | None, table: Array) -> None:
        whole = self._whole
        index = np.resize(whole.chosen, padded(len(whole.chosen)))
        sums = table.take(index, 1)
        self._expansion.accumulate(whole.field, pivot[index], weights, sums)
        table[:, : self._layout.size] = whole.spread(sums).reshape(len(table), -1)

    def propagate(self, values: ArrayLike, *, out: Array | None = None) -> Array:
        """Turn an observable's values on the Hessian members into its values on these replicas.

        With `mc1`, `symmetric` and `watt-thorne` this is exact for an observable that is linear in the
        PDFs. Otherwise it is the method's Taylor expansion of the observable itself.

        Parameters
        ----------
        values : array (members of the Hessian set, ...)
        out : C-contiguous float64 array (members, ...), optional

        Returns
        -------
        array (members, ...)
        """
        table, shape = member_table("values", values, len(self._source))
        out = output_array(out, (self._size, *shape))
        rows, core = out.reshape(self._size, math.prod(shape)), 1 + self._source_scheme.count
        if table.size:
            self._expansion.fill(self._expansion.observable(table[:core]), rows[: self._variations.start])
            rows[self._variations.start :] = table[core:]
        return out

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        members: slice | str | None = None,
        force: bool = False,
        quiet: bool = False,
    ) -> str:
        """As `PDFSet.write`, adding the file ``NAME.draws``.

        Parameters
        ----------
        members : slice or "A:B", optional
            Write only these members. Jobs can fill one folder in any order or at once; it gets its
            ``.info`` when the last member is there.
        """
        from hmc._ensembles.replica_output import ReplicaWriter

        if members is None:
            return ReplicaWriter(self, path).write(force, quiet)
        if force:
            raise UsageError("a slice never replaces a set, so members and force do not go together")
        return ReplicaWriter(self, path).write_slice(members, quiet)


@functools.lru_cache(2)
def _restore(source: GridSet, scheme: ErrorScheme, settings: Settings, draws: bytes | None, engine: Engine) -> Replicas:
    """Cached, so that a worker prepares the ensemble once for all its tasks."""
    given = None if draws is None else np.frombuffer(draws).reshape(settings.replicas, -1)
    return Replicas(source, scheme, settings, given, engine)

"""A PineAPPL grid: opening it, and fetching its weights. Only this file knows PineAPPL's interface."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import InputError, UsageError, option
from hmc._extras import require_pineappl
from hmc._formats.measurements.kinds import is_grid, read_any
from hmc._formats.measurements.theory_tables import BinAxis
from hmc._kernels.arrays import Array, Indices
from hmc._observables.theory.channels import Sum, factorised
from hmc._observables.theory.contraction import Beam, Contraction, Nodes, WeightBlock
from hmc._observables.theory.scales import CENTRAL, Factors, missing_logarithm

Xf = Callable[[int, float, float], float]
_NAMED_ORDERS = ("lo", "nlo", "nnlo", "n3lo")


class Hadron(NamedTuple):
    """What one of a grid's convolutions is with."""

    pid: int
    polarized: bool
    time_like: bool


@contextlib.contextmanager
def _failing_with(message: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise InputError(f"{message} ({error})") from None


def _read(path: str) -> Any:
    if not is_grid(path):
        read_any(path)  # names the cause for a missing file, and for formats that are known
        raise InputError(f"{path}: this is not a PineAPPL grid")
    require_pineappl()
    from pineappl.grid import Grid

    with _failing_with(f"{path}: PineAPPL cannot read it; is it whole?"):
        return Grid.read(path)


def is_pineappl_object(grid: object) -> bool:
    """Whether this is PineAPPL's ``Grid`` or ``FkTable``."""
    return hasattr(grid, "convolve") and hasattr(grid, "bin_limits")


class _Numbering(dict[Any, int]):
    """Gives each new key the next number."""

    def __missing__(self, key: Any) -> int:
        return self.setdefault(key, len(self))


class _Collector:
    """Gathers subgrids into the blocks of a contraction. Nodes with no weight are left out."""

    def __init__(self, hadrons: int) -> None:
        self.points = [_Numbering() for _ in range(hadrons)]
        self.sums = [_Numbering() for _ in range(hadrons)]
        self.scales, self.blocks, self._known = _Numbering(), list[WeightBlock](), dict[tuple[Any, ...], Nodes]()
        # For one hadron, the bins and channels that share their nodes are made one matrix.
        self.rows: dict[tuple[int, float, tuple[float, ...]], list[tuple[int, Sum, Array]]] = {}

    def _nodes(self, beam: int, x: Array, q2: float, sums: Sequence[Sum]) -> Nodes:
        if (key := (beam, x.tobytes(), q2, *sums)) not in self._known:  # bins and orders repeat their nodes
            points = [self.points[beam][value, q2] for value in x.tolist()]
            self._known[key] = Nodes(np.array(points), np.array([self.sums[beam][one] for one in sums]))
        return self._known[key]

    def add(self, place: int, power: int, products: list[tuple[Sum, ...]], weights: Array, nodes: list[Any]) -> None:
        """Add a subgrid (Q², x₁[, x₂]), whose weights multiply f."""
        if len(nodes) == 2:
            for q2, row in zip(nodes[0], weights, strict=True):
                self.rows.setdefault((power, q2, tuple(nodes[1])), []).append((place, products[0][0], row))
            return
        x1, x2 = np.array(nodes[1]), np.array(nodes[2])
        firsts, seconds = zip(*products, strict=True)
        is_used = weights != 0
        planes = np.ascontiguousarray((weights / x1[:, None] / x2).swapaxes(1, 2))
        for q2, plane, used1, used2 in zip(nodes[0], planes, is_used.any(2), is_used.any(1), strict=True):
            if len(own1 := x1[used1]):
                beams = self._nodes(0, own1, q2, firsts), self._nodes(1, own2 := x2[used2], q2, seconds)
                matrix = plane if plane.size == len(own1) * len(own2) else plane[used2].compress(used1, 1)
                self.blocks.append(WeightBlock(np.array([place]), power, self.scales[q2], matrix, *beams))

    def _join_rows(self) -> None:
        for (power, q2, nodes), rows in self.rows.items():
            bins, sums, x = _Numbering(), _Numbering(), np.array(nodes)
            places = [bins[place] for place, _, _ in rows], [sums[one] for _, one, _ in rows]
            cube = np.zeros((len(bins), len(sums), len(x)))
            np.add.at(cube, places, np.array([row for _, _, row in rows]) / x)
            if (used := cube.any((0, 1))).any():
                matrix = np.ascontiguousarray(cube[:, :, used].swapaxes(1, 2)).reshape(len(bins), -1)
                first = self._nodes(0, x[used], q2, list(sums))
                self.blocks.append(WeightBlock(np.array(list(bins)), power, self.scales[q2], matrix, first))

    def _beam(self, number: int) -> Beam:
        x, q2 = np.array(list(self.points[number]), float).reshape(-1, 2).T.copy()
        pids = sorted({pid for one in self.sums[number] for pid, _ in one})
        factors = [dict(one) for one in self.sums[number]]
        return Beam(x, q2, pids, np.array([[own.get(pid, 0.0) for pid in pids] for own in factors]))

    def contraction(self, bins: int) -> Contraction:
        """All that has been added."""
        self._join_rows()
        beams = [self._beam(number) for number in range(len(self.points))]
        return Contraction(bins, np.array(list(self.scales), float), beams, self.blocks)


class PineapplGrid:
    """A grid or an FK table, from a path or from PineAPPL's own object, which is not changed."""

    def __init__(self, source: Any) -> None:
        self.file = os.path.expanduser(source) if isinstance(source, str | os.PathLike) else ""
        self.name = re.sub(r"(\.pineappl)?(\.lz4)?$", "", os.path.basename(self.file)) or "the grid"
        if self.file:
            self._grid = _read(self.file)
        elif not is_pineappl_object(source):
            raise UsageError(f"expected a PineAPPL grid or FK table, or its path, not {type(source).__name__}")
        elif hasattr(source, "subgrid"):
            self._grid = source
        else:  # an FK table shows its subgrids only when it is read as a grid
            with tempfile.TemporaryDirectory() as folder:
                source.write(os.path.join(folder, "table"))
                self._grid = _read(os.path.join(folder, "table"))
        self.bins: int = self._grid.bins()
        types = [(one.pid, one.convolution_types) for one in self._grid.convolutions]
        self.hadrons = [Hadron(pid, kind.polarized, kind.time_like) for pid, kind in types]
        self.metadata: dict[str, str] = self._grid.metadata
        # The powers of αs and α of the orders that count. Logarithms of the scales vanish at the central one.
        self._all_powers = powers = [order.as_tuple() for order in self._grid.orders()]
        self._powers = {index: order[:2] for index, order in enumerate(powers) if not any(order[2:])}

    def __getstate__(self) -> dict[str, Any]:
        """The grid goes along as PineAPPL's file, so a copy does not depend on what becomes of the original's."""
        with tempfile.TemporaryDirectory() as folder:
            self._grid.write_lz4(path := os.path.join(folder, "grid"))
            return {**vars(self), "_grid": Path(path).read_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(path := os.path.join(folder, "grid")).write_bytes(state["_grid"])
            vars(self).update(state, _grid=_read(path))

    def axes(self) -> list[BinAxis]:
        """The limits of the bins."""
        limits = np.array(self._grid.bin_limits(), float).reshape(self.bins, -1, 2)
        names = [self.metadata.get(f"x{axis + 1}_label", "") for axis in range(limits.shape[1])]
        return [BinAxis(name, limits[:, axis, 0], limits[:, axis, 1]) for axis, name in enumerate(names)]

    def _order(self, name: str) -> list[int]:
        if name in _NAMED_ORDERS:
            leading = min(self._powers.values(), key=lambda powers: (sum(powers), -powers[0]))
            highest = leading[0] + _NAMED_ORDERS.index(name)
            if (highest, leading[1]) in self._powers.values():
                return [index for index, (n, m) in self._powers.items() if n <= highest and m == leading[1]]
        elif name and (match := re.fullmatch(r"(?:as([0-9]+))?(?:a([0-9]+))?", name)):
            wanted = int(match[1] or 0), int(match[2] or 0)
            if found := [index for index, powers in self._powers.items() if powers == wanted]:
                return found
        known = ", ".join(f"as{n}a{m}" for n, m in sorted(set(self._powers.values())))
        raise UsageError(f"{self.name} has no order {name!r}; its powers of αs and α are {known}")

    def orders(self, names: Sequence[str] | None) -> list[int]:
        """The numbers of the orders that these names mean: all by default."""
        if names is None:
            return list(self._powers)
        return sorted({index for name in names for index in self._order(str(name).strip().lower())})

    def with_logarithms(self, orders: list[int], factors: Factors) -> list[int]:
        """These orders and their logarithms of the scales, which must all be there."""
        chosen, every = {self._powers[index] for index in orders}, np.ones(len(self._all_powers), bool)
        if (
            factors != CENTRAL
            and self._all_powers == [(0, 0, 0, 0, 0)]
            and len(self._grid.evolve_info(every).fac1) == 1
        ):
            raise UsageError(f"{self.name} is an FK table, whose scales are fixed")
        filled = [own for index, own in enumerate(self._all_powers) if not self.is_empty(np.arange(self.bins), [index])]
        if cause := missing_logarithm(chosen & {own[:2] for own in filled if not any(own[2:])}, filled, factors):
            raise UsageError(
                f"{self.name} lacks {cause}, so moving its scales would give a wrong number; "
                f"only {option('orders', 'lo')} needs none"
            )
        return [index for index, own in enumerate(self._all_powers) if own[:2] in chosen and not own[4]]

    def is_empty(self, bins: Indices, orders: list[int] | None = None) -> bool:
        """Whether these bins have no weight, in some orders or in all."""
        subgrids = self._subgrids(bins, orders or list(range(len(self._all_powers))))
        return not any(subgrid.to_array(subgrid.shape).any() for *_, subgrid in subgrids)

    def _subgrids(self, bins: Indices, orders: list[int]) -> Iterator[tuple[int, int, int, Any]]:
        channels = range(len(self._grid.channels()))
        for place, number in enumerate(bins.tolist()):
            for order in orders:
                for channel in channels:
                    if not (subgrid := self._grid.subgrid(order, number, channel)).is_empty():
                        yield place, order, channel, subgrid

    def contraction(self, bins: Indices, orders: list[int], factors: Factors) -> Contraction | None:
        """The weights, or None if only `convolve` knows how to use them."""
        variables = [type(variable).__name__ for variable in self._grid.kinematics]
        if variables != ["Scale", *["X"] * len(self.hadrons)]:
            return None
        evolution = "Evol" in str(self._grid.pid_basis)
        channels = [factorised(channel, evolution) for channel in self._grid.channels()]
        widths, collector = self._grid.bin_normalizations()[bins].tolist(), _Collector(len(self.hadrons))
        for place, order, channel, subgrid in self._subgrids(bins, orders):
            power, _, *logarithms, _ = self._all_powers[order]
            weights = subgrid.to_array(subgrid.shape) / widths[place]
            if any(logarithms):
                weights *= np.prod(np.log(np.square(factors)) ** logarithms)
            collector.add(place, power, channels[channel], weights, subgrid.node_values)
        own = collector.contraction(len(bins))
        if not self._uses_its_nodes_as_scales(orders, own.scales):
            return None
        beams = [beam._replace(q2=beam.q2 * factors[1] ** 2) for beam in own.beams]
        return own._replace(scales=own.scales * factors[0] ** 2, beams=beams)

    def _uses_its_nodes_as_scales(self, orders: list[int], nodes: Array) -> bool:
        """Even one variable may enter the scales through a formula, which shows only in their values."""
        found = self._grid.evolve_info(np.isin(np.arange(len(self._grid.orders())), orders))
        lists = [scales for scales in (found.fac1, found.frg1, found.ren1) if len(scales)]
        return all(np.isclose(nodes[:, None], scales, 1e-6, 0).any(1).all() for scales in lists)

    def convolve(
        self,
        particles: Sequence[int],
        xf: Sequence[Xf],
        alphas: Callable[[float], float],
        bins: Indices,
        orders: list[int],
        factors: Factors,
    ) -> Array:
        """PineAPPL's own sum, with a function for each of these hadrons. It conjugates them where it has to."""
        from pineappl.convolutions import Conv

        kinds = [one.convolution_types for one in self._grid.convolutions]
        hadrons = [Conv(kind, particle) for kind, particle in zip(kinds, particles, strict=False)]
        mask = np.isin(np.arange(len(self._grid.orders())), orders)
        with _failing_with(f"{self.file or self.name}: neither hmc nor PineAPPL can work out this grid's scales"):
            return self._grid.convolve(
                hadrons, list(xf), alphas, order_mask=mask, xi=[(*factors, 1.0)], bin_indices=bins.astype(np.uint64)
            )

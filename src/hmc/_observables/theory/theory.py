"""A theory as users give it: grids that are added, a table or a formula, with its factors and its choice of bins."""

from __future__ import annotations

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hmc._arguments import as_array
from hmc._errors import InputError, UsageError, warn
from hmc._formats.measurements.theory_tables import BinAxis, Predictions, read_k_factors
from hmc._kernels.arrays import Array, Indices, Mask
from hmc._observables.bins import first_difference
from hmc._observables.theory.beams import sides_of
from hmc._observables.theory.contraction import Contraction
from hmc._observables.theory.formula import Combined, Step, bin_numbers, constant
from hmc._observables.theory.from_grid import Contracted, Convolved
from hmc._observables.theory.from_table import row_counts, table_predictor
from hmc._observables.theory.pineappl_grid import PineapplGrid
from hmc._observables.theory.predictor import Batch, Predictor
from hmc._observables.theory.scales import CENTRAL, Factors
from hmc._sets.ensemble import Ensemble
from hmc._sets.terms import Product

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Theory(ABC):
    """The result of `load_theory`, for `PDFSet.predict`, `chi2`, `update`, `reweight` and calibration.

    ``+``, ``-``, ``*`` and ``/`` with another theory, a number or an array (bins,) give a theory again, and so does
    ``theory[bins]``. One bin goes with any number. Each member's value is formed from its own predictions of the parts.

    Attributes
    ----------
    name : str
    """

    _internal = ("predictor",)
    __array_ufunc__ = None  # so that an array on the left defers to us

    def __init__(self, name: str, files: Sequence[str], bins: Any, factor: float, k_factors: Any) -> None:
        self.name, self._bins, self._factor = name, bins, float(as_array("factor", factor).item())
        self.files, self._k_name, self._k_axis = [file for file in files if file], "k_factors", None
        self._k_factors = (
            None
            if k_factors is None or isinstance(k_factors, str | os.PathLike)
            else as_array("k_factors", k_factors).ravel()
        )
        if isinstance(k_factors, str | os.PathLike):
            self._k_name = os.path.expanduser(k_factors)
            self._k_factors, self._k_axis = read_k_factors(self._k_name)
            self.files.append(self._k_name)
        self.label = ""
        """What is predicted, if that is known."""

    def __repr__(self) -> str:
        return f"<hmc theory {self.name}>"

    def _as_operand(self) -> Any:
        return self

    def _operated(self, symbol: str, other: Any, reflected: bool = False) -> Theory:
        operands = [self, other if isinstance(other, Theory) else constant(other)][:: -1 if reflected else 1]
        return _formula(f" {symbol} ".join(map(_bracketed, operands)), symbol, operands)

    def __add__(self, other: Theory | ArrayLike) -> Theory:
        return self._operated("+", other)

    def __radd__(self, other: ArrayLike) -> Theory:
        return self if isinstance(other, int) and not other else self._operated("+", other, True)

    def __sub__(self, other: Theory | ArrayLike) -> Theory:
        return self._operated("-", other)

    def __rsub__(self, other: ArrayLike) -> Theory:
        return self._operated("-", other, True)

    def __mul__(self, other: Theory | ArrayLike) -> Theory:
        return self._operated("*", other)

    def __rmul__(self, other: ArrayLike) -> Theory:
        return self._operated("*", other, True)

    def __truediv__(self, other: Theory | ArrayLike) -> Theory:
        return self._operated("/", other)

    def __rtruediv__(self, other: ArrayLike) -> Theory:
        return self._operated("/", other, True)

    def __neg__(self) -> Theory:
        return self._operated("*", -1, True)

    def __getitem__(self, bins: Any) -> Theory:
        return _formula(f"some bins of {self.name}", "bins", [self], bins)

    __iter__ = None  # its bins are not known until there is a set

    def sum(self, *, widths: bool = False) -> Theory:
        """The sum over the bins, as a theory with one bin.

        Parameters
        ----------
        widths : bool
            Multiply each bin by its width first. That turns a differential cross section into the total one.

        Returns
        -------
        Theory

        Examples
        --------
        >>> import hmc
        >>> pdf = hmc.load("demo")
        >>> gluon = hmc.load_theory(pdf.xfxQ("g", [0.01, 0.1], 10.0))
        >>> pdf.predict(gluon.sum()).shape
        (17, 1)
        """
        operation = "integral" if widths else "sum"
        return _formula(f"{operation}({self.name})", operation, [self])

    def join(self, *others: Theory) -> Theory:
        """This theory's bins, followed by those of the others.

        Parameters
        ----------
        *others : Theory

        Returns
        -------
        Theory

        Examples
        --------
        >>> import hmc
        >>> pdf = hmc.load("demo")
        >>> gluon = hmc.load_theory(pdf.xfxQ("g", [0.01, 0.1], 10.0))
        >>> pdf.predict(gluon.join(2 * gluon)).shape
        (17, 4)
        """
        if not all(isinstance(other, Theory) for other in others):
            raise UsageError("join takes the results of load_theory")
        return _formula(f"join({', '.join(one.name for one in (self, *others))})", "join", [self, *others])

    def _at_scales(self, factors: Factors) -> Theory:
        raise UsageError(f"{self.name} is a table, so its scales cannot be varied")

    def _factors(self, count: int, axes: Sequence[BinAxis]) -> Array:
        """The factor on each of all the bins. K factors may also be for the chosen ones alone."""
        factors, chosen = np.full(count, self._factor), bin_numbers(self._bins, count, self.name)
        if self._k_factors is None:
            return factors
        if len(self._k_factors) not in (count, len(chosen)):
            raise InputError(f"{self._k_name}: {len(self._k_factors)} K factors, but {self.name} has {count} bins")
        which = np.arange(count) if len(self._k_factors) == count else chosen
        if self._k_axis and len(axes) == 1 and (cause := first_difference(axes[0].take(which), self._k_axis)):
            raise InputError(f"{self._k_name}: the bins are not those of {self.name}: {cause}")
        factors[which] *= self._k_factors
        return factors

    def _wanted(self, count: int, kept: Mask | None) -> Indices | None:
        """The bins for the data's points, or None if their numbers differ. The theory may have the cuts already."""
        chosen = bin_numbers(self._bins, count, self.name)
        if kept is None or len(chosen) == kept.sum():
            return chosen
        return chosen[kept] if len(chosen) == len(kept) else None

    def _required(self, count: int, kept: Mask | None) -> Indices:
        if (bins := self._wanted(count, kept)) is None:
            assert kept is not None
            own = len(bin_numbers(self._bins, count, self.name))
            raise UsageError(f"{self.name} has {own} bins, but the data's points are {_rows_of(kept)}")
        return bins

    @abstractmethod
    def predictor(self, pdf: Ensemble, kept: Mask | None = None) -> Predictor:
        """For a set, and for the rows of a measurement that its cuts keep."""


def at_scales(theory: Theory, factors: Factors) -> Theory:
    """The same theory with other scales."""
    return theory._at_scales(factors)  # noqa: SLF001


def is_of_grids(theory: Theory) -> bool:
    """Whether it can be computed for any set."""
    return (
        all(map(is_of_grids, theory.step.leaves())) if isinstance(theory, Formula) else isinstance(theory, GridTheory)
    )


def _bracketed(operand: Theory | Array) -> str:
    if not isinstance(operand, Theory):
        return f"{operand[0]:g}" if len(operand) == 1 else "factors"
    return f"({operand.name})" if " " in operand.name else operand.name


def _formula(name: str, operation: str, operands: Sequence[Any], bins: Any = None) -> Formula:
    own = [one._as_operand() if isinstance(one, Theory) else one for one in operands]  # noqa: SLF001
    return Formula(name, Step(operation, own, bins))


def _rows_of(kept: Mask) -> str:
    return f"{len(kept)}" if kept.all() else f"{len(kept)}, or {kept.sum()} after the cuts"


class _Sum(Predictor):
    """The sum of several grids' predictions, times a factor for each bin."""

    def __init__(
        self, pdf: Ensemble, name: str, parts: list[Predictor], factors: Array, axes: Sequence[BinAxis]
    ) -> None:
        super().__init__(pdf, name, len(factors), axes)
        self._parts, self._factors = parts, factors
        self.step = min([self.step, *(part.step for part in parts)])

    def __call__(self, batch: Batch) -> Array:
        return sum((part(batch) for part in self._parts), np.zeros((len(batch.members), 1))) * self._factors

    def linear(self, product: Product) -> Array | None:
        forms = [form for part in self._parts if (form := part.linear(product)) is not None]
        return np.sum(forms, 0) * self._factors if forms and len(forms) == len(self._parts) else None

    def degree(self, moving_alphas: bool) -> int:
        degrees = [part.degree(moving_alphas) for part in self._parts]
        return max(degrees, default=1) if all(degrees) else 0


class GridTheory(Theory):
    """PineAPPL grids with the same bins. Their weights are fetched once, for any number of sets."""

    def __init__(
        self,
        grids: Sequence[Any],
        orders: Sequence[str] | None,
        other: Ensemble | None,
        beam: int | None,
        **options: Any,
    ) -> None:
        self._grids = [PineapplGrid(grid) for grid in grids]
        first = self._grids[0]
        super().__init__(" + ".join(grid.name for grid in self._grids), [grid.file for grid in self._grids], **options)
        self._axes, self._other, self._beam = first.axes(), other, beam
        self._orders = [grid.orders(orders) for grid in self._grids]
        self.bins, self._scale_factors = first.bins, CENTRAL
        self._contractions: dict[tuple[int, bytes], Contraction | None] = {}
        for grid in self._grids[1:]:
            if grid.bins != first.bins or len(grid.axes()) != len(self._axes):
                raise UsageError(
                    f"{first.name} has {first.bins} bins, but {grid.name} has {grid.bins}; they cannot be added"
                )
            if cause := next(filter(None, map(first_difference, self._axes, grid.axes())), None):
                raise UsageError(f"{first.name} and {grid.name} cannot be added: {cause}")
        self._scale = self._factors(first.bins, self._axes)
        unit = first.metadata.get("y_unit") if self._factor == 1 else None
        self.label = first.metadata.get("y_label", "") + (f" [{unit}]" if unit else "")

    def _at_scales(self, factors: Factors) -> Theory:
        other = GridTheory.__new__(GridTheory)
        orders = [grid.with_logarithms(own, factors) for grid, own in zip(self._grids, self._orders, strict=True)]
        vars(other).update(vars(self), _orders=orders, _scale_factors=factors, _contractions={})
        return self if factors == CENTRAL else other

    def fills_only_its_first_bin(self) -> bool:
        """As some grids of a total cross section do."""
        return all(grid.is_empty(np.arange(1, self.bins)) for grid in self._grids)

    def _part(self, number: int, pdf: Ensemble, bins: Indices) -> Predictor | None:
        grid, orders, key = self._grids[number], self._orders[number], (number, bins.tobytes())
        sides = sides_of(grid, pdf, self._other, self._beam)
        if key not in self._contractions:
            self._contractions[key] = grid.contraction(bins, orders, self._scale_factors)
        contraction = self._contractions[key]
        if contraction is None:
            return Convolved(pdf, grid, sides, bins, orders, self._scale_factors)
        return Contracted(pdf, grid.name, contraction, sides) if contraction.blocks else None

    def predictor(self, pdf: Ensemble, kept: Mask | None = None) -> Predictor:
        bins = self._required(self.bins, kept)
        parts = [part for number in range(len(self._grids)) if (part := self._part(number, pdf, bins))]
        return _Sum(pdf, self.name, parts, self._scale[bins], [axis.take(bins) for axis in self._axes])


class TableTheory(Theory):
    """Predictions (rows, points) from a file or an array."""

    def __init__(self, predictions: Predictions, file: str, **options: Any) -> None:
        super().__init__(os.path.basename(file) or "theory", [file], **options)
        self._readings, self._axes, self._file = predictions.readings, predictions.axes, file

    def _refusal(self, rows: dict[int, str], kept: Mask | None) -> Exception:
        shape = max(self._readings, key=np.size).shape
        if not self._file:
            points = "points" if kept is None else kept.sum()
            choices = " or ".join(f"({count}, {points}) for {what}" for count, what in rows.items())
            return UsageError(f"theory needs shape {choices}, not {shape}")
        wanted = " or ".join(f"{count} for {what}" for count, what in rows.items())
        columns = "" if kept is None else f" of {_rows_of(kept)}, one for each data point"
        return InputError(f"{self._file}: {shape[0]} rows of {shape[1]} values; expected rows{columns}: {wanted}")

    def predictor(self, pdf: Ensemble, kept: Mask | None = None) -> Predictor:
        rows = row_counts(pdf)
        for reading in self._readings:
            if (
                reading.ndim == 2
                and len(reading) in rows
                and (bins := self._wanted(reading.shape[1], kept)) is not None
            ):
                if len(self._readings) > 1 and reading.shape[0] == reading.shape[1] > 1:
                    warn(f"{self._file}: there are as many points as members; taking each row to be a member")
                axes = [axis for axis in self._axes if len(axis.low) == reading.shape[1]]
                factors = self._factors(reading.shape[1], axes)[bins]
                whole = np.array_equal(bins, np.arange(reading.shape[1])) and (factors == 1).all()
                values = reading if whole else reading[:, bins] * factors
                return table_predictor(pdf, self.name, values, [axis.take(bins) for axis in axes])
        raise self._refusal(rows, kept)


class Formula(Theory):
    """Arithmetic on other theories."""

    def __init__(self, name: str, step: Step, bins: Any = None, factor: float = 1.0, k_factors: Any = None) -> None:
        files = dict.fromkeys(file for leaf in step.leaves() for file in leaf.files)
        super().__init__(name if len(name) < 200 else f"{name[:196]} ...", list(files), bins, factor, k_factors)
        self.step = step

    def _as_operand(self) -> Any:
        return self.step if self._bins is None and self._factor == 1 and self._k_factors is None else self

    def _at_scales(self, factors: Factors) -> Theory:
        other, moved = copy.copy(self), {id(leaf): at_scales(leaf, factors) for leaf in self.step.leaves()}
        other.step = self.step.with_leaves(lambda leaf: moved[id(leaf)])
        return other

    def predictor(self, pdf: Ensemble, kept: Mask | None = None) -> Predictor:
        whole = Combined(pdf, self.name, self.step)
        bins = self._required(whole.points, kept)
        return whole.narrowed(bins, self._factors(whole.points, whole.axes)[bins], kept)

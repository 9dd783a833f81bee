"""From whatever users give as a theory to a `Theory`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from hmc._arguments import as_array
from hmc._errors import UsageError, whole_number
from hmc._formats.measurements.commondata import is_commondata
from hmc._formats.measurements.kinds import is_grid
from hmc._formats.measurements.theory_tables import Predictions, read_predictions
from hmc._kernels.arrays import Array
from hmc._observables.theory.pineappl_grid import is_pineappl_object
from hmc._observables.theory.recipes import by_recipe
from hmc._observables.theory.scales import factors_of
from hmc._observables.theory.theory import GridTheory, TableTheory, Theory, at_scales
from hmc._sets.ensemble import Ensemble


def names_a_theory(source: object) -> bool:
    """Whether this is a path, a grid or a theory, and so not an array."""
    return isinstance(source, str | os.PathLike | Theory) or is_pineappl_object(source)


def as_theories(source: Any) -> list[Theory]:
    """From one theory, or from a list of separate ones. A list within that holds grids to add."""
    is_list = isinstance(source, list | tuple)
    several = is_list and any(
        names_a_theory(one) or (isinstance(one, list | tuple) and any(map(names_a_theory, one))) or np.ndim(one) > 1
        for one in source
    )
    return [as_theory(one) for one in (source if several else [source])]


def as_theory(
    source: Any,
    bins: Any = None,
    orders: str | Sequence[str] | None = None,
    factor: float = 1.0,
    k_factors: Any = None,
    other: Ensemble | None = None,
    beam: int | None = None,
    grids: str | None = None,
    variant: str | None = None,
) -> Theory:
    """See `load_theory`. An array is a table, with a row for each member."""
    options: dict[str, Any] = {"bins": bins, "factor": factor, "k_factors": k_factors}
    for_grids = any(given is not None for given in (orders, other, beam))
    names = orders.split(",") if isinstance(orders, str) else orders
    beam = None if beam is None else whole_number("beam", beam, 1, 2)
    if is_commondata(source):
        return by_recipe(source, variant, grids, (names, other, beam), **options)
    if grids is not None or variant is not None:
        raise UsageError("a folder of grids and a variant are for NNPDF's recipes, which are given as nnpdf:NAME")
    if isinstance(source, Theory):
        if for_grids or bins is not None or k_factors is not None or factor != 1:
            raise UsageError("a loaded theory has its options already; give these to load_theory")
        return source
    if isinstance(source, str | os.PathLike) and not is_grid(os.path.expanduser(source)):
        table = TableTheory(read_predictions(os.path.expanduser(source)), os.path.expanduser(source), **options)
    elif names_a_theory(source) or (isinstance(source, list | tuple) and source and all(map(names_a_theory, source))):
        return GridTheory([source] if names_a_theory(source) else source, names, other, beam, **options)
    else:
        table = TableTheory(Predictions([as_array("theory", source)], []), "", **options)
    if for_grids:
        raise UsageError(f"{table.name} is a table, so there are no orders or beams to choose")
    return table


def by_scales(theory: Theory, pdf: Ensemble, scales: Any) -> Array:
    """Member 0's predictions (pairs, bins), for the user's choice of factors on the scales."""
    varied = [at_scales(theory, factors) for factors in factors_of(scales)]  # a refusal comes before any work
    return np.array([varied.pop(0).predictor(pdf).central() for _ in range(len(varied))])

"""The theory of one of NNPDF's data sets, by its recipe."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hmc._errors import InputError, UsageError, option, warn
from hmc._formats.measurements.commondata import DataSet, package_folder, read_c_factors
from hmc._observables.data.choices import listing
from hmc._observables.theory.formula import Step
from hmc._observables.theory.theory import Formula, GridTheory

_OPERANDS = {"null": 1, "ratio": 2, "add": 2, "asy": 2, "smn": 4, "smt": 10, "com": 20}


def _first_file(paths: Sequence[str]) -> str | None:
    return next(filter(os.path.isfile, paths), None)


def _grid_files(data: DataSet, names: Sequence[str], folder: str | None) -> dict[str, str]:
    if folder is None:
        raise UsageError(f"the recipe of {data.name} needs the folder that has {listing(names)}: {option('grids')}")
    places = [(inner, ending) for inner in ("", "fastkernel") for ending in (".pineappl.lz4", ".pineappl")]
    found = {name: _first_file([os.path.join(folder, inner, name + end) for inner, end in places]) for name in names}
    if missing := [f"{name}.pineappl.lz4" for name, file in found.items() if file is None]:
        raise InputError(f"{folder}: the recipe of {data.name} needs {', '.join(missing)}")
    return {name: file for name, file in found.items() if file}


def _factor_files(data: DataSet, files: Mapping[str, str], kinds: Sequence[str], folder: str) -> dict[str, list[str]]:
    """For each grid, those of NNPDF's factors of these kinds. It warns of a normalisation that is left out."""
    folders = [os.path.join(folder, inner) for inner in ("cfactor", "cfactors", "")]
    folders.append(os.path.join(package_folder(), "cfactors"))

    def file_of(kind: str, grid: str) -> str | None:
        return _first_file([os.path.join(own, f"CF_{kind}_{grid}.dat") for own in folders])

    if "NRM" not in kinds and (needed := [file for grid in files if (file := file_of("NRM", grid))]):
        factors = np.concatenate(list(map(read_c_factors, needed)))
        size = f"{factors.min():.3g}" + f" to {factors.max():.3g}" * bool(np.ptp(factors))
        warn(
            f"NNPDF multiplies its grids for {data.name} by {size}, which the recipe does not say; "
            f"{option('k_factors', 'NRM')} does the same"
        )
    for kind in kinds:
        # NNPDF has a normalisation only for the grids that need one.
        absent = [grid for grid in files if file_of(kind, grid) is None]
        if absent and (kind != "NRM" or len(absent) == len(files)):
            raise InputError(f"{folder}: there is no CF_{kind}_{absent[0]}.dat, here or in the package nnpdf-data")
    return {grid: [file for kind in kinds if (file := file_of(kind, grid))] for grid in files}


def _operated(operation: str, operands: Sequence[Step]) -> Step:
    half = len(operands) // 2
    if operation == "asy":
        return Step("/", [Step("-", operands), Step("+", operands)])
    if operation in ("ratio", "smn", "com"):
        return Step("/", [Step("+", operands[:half]), Step("+", operands[half:])])
    return Step("+", operands)


def by_recipe(
    source: str, variant: str | None, folder: str | None, for_grids: Sequence[Any], k_factors: Any, **options: Any
) -> Formula:
    """`for_grids` are the orders, the other hadron and the beam. K factors may be kinds of NNPDF's, such as NRM."""
    data = DataSet(source, variant)
    operation, operands, factors, shifts = data.recipe()
    if _OPERANDS.get(operation) != len(operands):
        raise InputError(
            f"{data.file}: hmc has no operation {operation!r} on {len(operands)} operands, as {data.name} needs"
        )
    files = _grid_files(data, list(factors), folder)
    are_kinds = isinstance(k_factors, str) and k_factors.replace(",", "").isalnum() and not os.path.exists(k_factors)
    c_factors = _factor_files(data, files, k_factors.split(",") if are_kinds else [], folder or "")
    grids = {
        name: GridTheory([file], *for_grids, bins=None, factor=factors[name], k_factors=None)
        for name, file in files.items()
    }
    steps, counts = [], []
    for names in operands:
        parts, count = list[Any](), 0
        for name in names:
            own = list(map(read_c_factors, c_factors[name]))
            if any(len(one) != grids[name].bins for one in own):
                raise InputError(f"{c_factors[name][0]}: the factors are not one for each of {grids[name].bins} bins")
            parts += [np.full(shifts[name], np.nan)] if shifts.get(name) else []
            parts.append(Step("unbinned", [Step("*", [grids[name], *own])]))
            count += shifts.get(name, 0) + grids[name].bins
        is_total = operation == "ratio" and len(parts) == 1 and grids[names[0]].fills_only_its_first_bin()
        steps.append(Step("bins", parts, [0]) if is_total else Step("join", parts))
        counts.append(1 if is_total else count)
    if max(counts) != data.points:
        warn(
            f"{data.name} has {data.points} points, but its grids have {max(counts)} bins; {option('bins')} picks some"
        )
    theory = Formula(data.name, _operated(operation, steps), k_factors=None if are_kinds else k_factors, **options)
    theory.files += [data.file, *(file for own in c_factors.values() for file in own)]
    return theory

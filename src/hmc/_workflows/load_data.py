"""Reading measurements and theories."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from hmc._errors import UsageError, one_of, positive_number
from hmc._interface.load import SetLike
from hmc._interface.pdfset import as_ensemble
from hmc._observables.data.cuts import Cut
from hmc._observables.data.experiment import Files, experiment_of, sheet_of, variables
from hmc._observables.data.measurement import Measurement
from hmc._observables.data.roles import Choices, listing
from hmc._observables.theory.load import as_theory
from hmc._observables.theory.theory import Theory
from hmc._option_values import SCALINGS

Path: TypeAlias = "str | os.PathLike[str]"


def _for_each(name: str, given: Any, count: int) -> list[Any]:
    if not isinstance(given, list | tuple):
        return [given] * count
    if len(given) != count:
        raise UsageError(f"{name} needs one entry for each of the {count} files of data, not {len(given)}")
    return list(given)


def _paths(name: str, given: Any, count: int) -> list[Any]:
    paths = _for_each(name, given, count)
    if not all(isinstance(path, str | os.PathLike | None) for path in paths):
        raise UsageError(f"{name} must be a path; arrays go to chi2 directly")
    return [path and os.path.expanduser(path) for path in paths]


def load_data(
    path: Path | Sequence[Path],
    *,
    variable: int | str | Sequence[int | str | None] | None = None,
    roles: Mapping[str, str] | str | None = None,
    units: Mapping[str, str] | str | None = None,
    cuts: str | Sequence[str] = (),
    covariance: Path | Sequence[Path | None] | None = None,
    correlation: Path | Sequence[Path | None] | None = None,
    sources: Path | Sequence[Path | None] | None = None,
    factor: float | Sequence[float] = 1.0,
    scale_with: str = "data",
) -> Measurement:
    """Read a measurement, for `chi2`, `update` and `reweight`.

    Where a file leaves something open, the error names the option.

    Parameters
    ----------
    path : path, or list of paths
        A plain table, HEPData's YAML or CSV, xFitter's or ePump's data, or ``.npy``. Several files are several
        experiments, which share correlated sources of the same name. `variable`, `covariance`, `correlation`,
        `sources` and `factor` can then be lists, with an entry for each.
    variable : int or str, optional
        The dependent variable of a HEPData table, by name or by number counted from 1.
    roles : dict, optional
        From names of columns, which may have wildcards, to ``"value"``, ``"uncorrelated"``, ``"correlated"``,
        ``"total"``, ``"matrix"`` (covered by the covariance or the correlation), ``"bin"`` or ``"ignore"``.
        The name ``"*"`` stands for those that are left open, and a single word means the same.
    units : dict, optional
        Likewise, to ``"absolute"``, ``"percent"`` or ``"fraction"``.
    cuts : str or list of str
        Conditions on the columns, such as ``"Q2 > 4"``. They are applied to the theory too.
    covariance, correlation : path, optional
        A matrix, square or in long form.
    sources : path, optional
        A HEPData table with a row for each source of error and a variable for each bin.
    factor : float
        Multiplies the values and their errors, to change their unit.
    scale_with : {"data", "theory", "xfitter"}
        What correlated per-cent errors are taken of: the data or the central prediction T. ``"xfitter"`` scales
        statistical errors by √(T/data), and all others by T/data.

    Returns
    -------
    An object with ``values`` (points,) and ``covariance`` (points, points). It prints each column's role and unit.
    """
    count = len(path) if isinstance(path, list | tuple) else 1
    if not count or path is None:
        raise UsageError("give one or more files of data")
    one_of("scale_with", scale_with, SCALINGS)
    matrices = _paths("covariance", covariance, count), _paths("correlation", correlation, count)
    factors = [positive_number("factor", one) for one in _for_each("factor", factor, count)]
    columns = (
        _paths("path", path, count),
        _for_each("variable", variable, count),
        *matrices,
        _paths("sources", sources, count),
        factors,
    )
    experiments = [Files(*own) for own in zip(*columns, strict=True)]
    if any(files.covariance and files.correlation for files in experiments):
        raise UsageError("give an experiment either a covariance or a correlation matrix")
    chosen_roles, chosen_units = Choices.of_roles(roles), Choices.of_units(units)
    conditions = [Cut(text) for text in ([cuts] if isinstance(cuts, str) else cuts)]

    sheets = [sheet_of(files) for files in experiments]
    names = list(dict.fromkeys(column.name for sheet in sheets for column in sheet.columns))
    chosen_roles.require_columns(names)
    chosen_units.require_columns(names)
    for cut in conditions:
        if not any(cut.names <= variables(sheet).keys() for sheet in sheets):
            known = listing(sorted(filter(None, variables(sheets[0])), key=lambda name: (len(name), name)), 14)
            raise UsageError(f"no file has the columns of the cut {cut.text!r}; {sheets[0].file} has {known}")
    pairs = zip(experiments, sheets, strict=True)
    return Measurement([experiment_of(*pair, chosen_roles, chosen_units, conditions, scale_with) for pair in pairs])


def load_theory(
    source: Any,
    *,
    factor: float = 1.0,
    k_factors: Any = None,
    bins: Any = None,
    orders: str | Sequence[str] | None = None,
    other: SetLike | None = None,
    beam: int | None = None,
) -> Theory:
    """Read a theory once, for `PDFSet.predict`, `chi2`, `update` and `reweight`.

    Parameters
    ----------
    source : path, PineAPPL object, or list of grids to add
        A grid or an FK table; or a prediction for each member, in a table, ``.npy``, or ePump's or xFitter's file.
    factor : float
        Multiplies every bin, to change the unit.
    k_factors : array (bins,) or path, optional
        A file has one column, or three with the bin's limits first.
    bins, orders, other, beam : optional
        As for `PDFSet.predict`.
    """
    return as_theory(source, bins, orders, factor, k_factors, None if other is None else as_ensemble(other), beam)

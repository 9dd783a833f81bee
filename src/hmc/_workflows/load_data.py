"""Reading measurements and theories."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from hmc._errors import UsageError, one_of, positive_number, warn
from hmc._formats.measurements.commondata import is_commondata
from hmc._interface.load import SetLike
from hmc._interface.pdfset import as_ensemble
from hmc._observables.data.choices import Choices, advice
from hmc._observables.data.commondata import NamedDraft
from hmc._observables.data.cuts import Cut
from hmc._observables.data.draft import Draft, sheet_of
from hmc._observables.data.experiment import PointMatrix
from hmc._observables.data.given_matrices import given_matrices
from hmc._observables.data.measurement import Measurement
from hmc._observables.data.rows import kept_rows
from hmc._observables.theory.load import as_theory
from hmc._observables.theory.theory import Theory
from hmc._option_values import ROLES, SCALINGS, UNITS

Path: TypeAlias = "str | os.PathLike[str]"
Matrices: TypeAlias = "Path | Mapping[str, Path] | Sequence[Path | Mapping[str, Path] | None] | None"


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


def _of_files(matrices: Any, places: Sequence[int], count: int) -> Any:
    """From a list with an entry for each experiment, those of the files at these places."""
    if not isinstance(matrices, list | tuple) or len(matrices) != count or len(places) == count:
        return matrices
    if any(entry is not None for place, entry in enumerate(matrices) if place not in places):
        raise UsageError("NNPDF's data sets have their errors worked out, so they take no matrix")
    return [matrices[place] for place in places] or None


def load_data(
    path: Path | Sequence[Path],
    *,
    variable: int | str | Sequence[int | str | None] | None = None,
    roles: Mapping[str, str] | str | None = None,
    units: Mapping[str, str] | str | None = None,
    cuts: str | Sequence[str] = (),
    covariance: Matrices = None,
    correlation: Matrices = None,
    sources: Path | Sequence[Path | None] | None = None,
    factor: float | Sequence[float] = 1.0,
    scale_with: str = "data",
    variant: str | Sequence[str | None] | None = None,
) -> Measurement:
    r"""Read a measurement, for `chi2`, `update` and `reweight`.

    Where a file leaves something open, the error names the option.

    Parameters
    ----------
    path : path, or list of paths
        A plain table, HEPData's YAML or CSV, xFitter's or ePump's data, or ``.npy``; or ``"nnpdf:NAME"``, for a
        data set of the package ``nnpdf-data``. Several are several experiments, which share correlated sources of the
        same name. `variable`, `covariance`, `correlation`, `sources`, `factor` and `variant` can then be lists, with
        an entry for each.
    variable : int or str, optional
        The dependent variable of a HEPData table, by name or by number counted from 1.
    roles : dict, optional
        From names of columns, which may have wildcards, to ``"value"``, ``"uncorrelated"``, ``"correlated"``,
        ``"total"``, ``"matrix"`` (covered by the covariance or the correlation), ``"bin"`` or ``"ignore"``.
        The name ``"*"`` stands for the errors that are left open, and a single word means the same.
    units : dict, optional
        Likewise, to ``"absolute"``, ``"percent"`` or ``"fraction"``.
    cuts : str or list of str
        Conditions on the columns, such as ``"Q2 > 4"``. They are applied to the theory too.
    covariance, correlation : path or dict, optional
        A matrix: square, a triangle, or in long form. One that has the size of all the files that are given it
        covers them together. A dict, as in ``{"stat": "a.yaml", "sys": "b.yaml"}``, says which errors each of
        several matrices covers. xFitter's ``&StatCorr`` files name their own data, so any number can be listed.
    sources : path, optional
        A HEPData table with a row for each source of error and a variable for each bin.
    factor : float
        Multiplies the values and their errors, to change their unit.
    scale_with : {"data", "theory", "xfitter"}
        What correlated per-cent errors are taken of: the data or the central prediction T. ``"xfitter"`` scales
        statistical errors by √(T/data) and others by T/data, unless an xFitter file marks them otherwise.
        For NNPDF's data sets, ``"theory"`` is the t0 covariance.
    variant : str, optional
        Of NNPDF's data sets, such as ``"legacy"``.

    Returns
    -------
    An object with ``values`` (points,) and ``covariance`` (points, points). It prints each column's role and unit.

    Examples
    --------
    >>> import pathlib
    >>> import hmc
    >>> text = "x, value, stat\n0.01, 6.1, 0.2\n0.1, 1.1, 0.05"
    >>> _ = pathlib.Path("gluon.csv").write_text(text)
    >>> hmc.load_data("gluon.csv", cuts="x > 0.05").values
    array([1.1])
    """
    count = len(path) if isinstance(path, list | tuple) else 1
    if not count or path is None:
        raise UsageError("give one or more files of data")
    one_of("scale_with", scale_with, SCALINGS)
    factors = [positive_number("factor", one) for one in _for_each("factor", factor, count)]
    tables = _paths("sources", sources, count)
    chosen_roles, chosen_units = Choices("roles", roles, ROLES), Choices("units", units, UNITS)
    conditions = [Cut(text) for text in ([cuts] if isinstance(cuts, str) else cuts)]

    paths, variables = _paths("path", path, count), _for_each("variable", variable, count)
    variants = _for_each("variant", variant, count)
    named = {k: NamedDraft(own, variants[k]) for k, own in enumerate(paths) if is_commondata(own)}
    if variant is not None and not named:
        raise UsageError("a variant is for NNPDF's data sets, which are given as nnpdf:NAME")
    sheets = [named[k].sheet if k in named else sheet_of(paths[k], variables[k], tables[k]) for k in range(count)]
    names = list(dict.fromkeys(column.name for sheet in sheets for column in sheet.columns))
    chosen_roles.require_columns(names)
    chosen_units.require_columns(names)
    rows, places = kept_rows(sheets, conditions), [k for k in range(count) if k not in named]
    drafts = [Draft(sheets[k], *rows[k], factors[k], chosen_roles, chosen_units) for k in places]
    covariance, correlation = (_of_files(given, places, count) for given in (covariance, correlation))
    if not drafts and any(given is not None for given in (covariance, correlation, *variables, *tables)):
        raise UsageError("NNPDF's data sets have their errors worked out, so they take no matrix, sources or variable")
    matrices = [
        PointMatrix(values, [share._replace(experiment=places[share.experiment]) for share in shares])
        for values, shares in (given_matrices(drafts, covariance, correlation) if drafts else [])
    ]
    found = {k: draft.experiment(drafts, scale_with, tables[k]) for k, draft in zip(places, drafts, strict=True)}
    found |= {k: draft.experiment(*rows[k], factors[k], scale_with, chosen_roles) for k, draft in named.items()}
    experiments = [found[k] for k in range(count)]
    errors, rest = [error for draft in drafts for error in draft.errors()], chosen_units.for_the_rest
    if rest and errors and not any(error.unit == rest for error in errors):
        warn(
            f"the unit {rest} is given to no error, since * takes only those that the file leaves open; "
            f"to overrule the file, name them, as in {advice('units', {errors[0].name: rest})}"
        )
    return Measurement(experiments, matrices)


def load_theory(
    source: Any,
    *,
    factor: float = 1.0,
    k_factors: Any = None,
    bins: Any = None,
    orders: str | Sequence[str] | None = None,
    other: SetLike | None = None,
    beam: int | None = None,
    grids: Path | None = None,
    variant: str | None = None,
) -> Theory:
    """Read a theory once, for `PDFSet.predict`, `chi2`, `update` and `reweight`.

    Parameters
    ----------
    source : path, PineAPPL object, or list of grids to add
        A grid or an FK table; or a prediction for each member, in a table, ``.npy``, or ePump's or xFitter's file;
        or ``"nnpdf:NAME"``, for the recipe of one of NNPDF's data sets.
    factor : float
        Multiplies every bin, to change the unit.
    k_factors : array (bins,) or path, optional
        A file has one column, or three with the bin's limits first. A recipe also takes the kinds of NNPDF's factors,
        as in ``"NRM"`` or ``"NRM,QCD"``.
    bins, orders, other, beam : optional
        As for `PDFSet.predict`.
    grids : path, optional
        For a recipe: the folder that has its grids.
    variant : str, optional
        For a recipe, as for `load_data`.

    Returns
    -------
    Theory

    Examples
    --------
    >>> import hmc
    >>> pdf = hmc.load("demo")
    >>> up, down = (hmc.load_theory(pdf.xfxQ(q, [0.1, 0.3], 10.0)) for q in "ud")
    >>> pdf.predict(down / up)[0].round(2)
    array([0.6 , 0.38])
    """
    hadron, folder = None if other is None else as_ensemble(other), grids and os.path.expanduser(grids)
    return as_theory(source, bins, orders, factor, k_factors, hadron, beam, folder or None, variant)

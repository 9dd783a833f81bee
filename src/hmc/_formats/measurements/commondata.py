"""NNPDF's commondata: the YAML files of the package ``nnpdf-data``, whose code is not run."""

from __future__ import annotations

import functools
import glob
import importlib.util
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import InputError, UsageError, at, option
from hmc._formats import limits
from hmc._formats.locate import near_matches
from hmc._formats.metadata import Metadata, parse_metadata
from hmc._formats.text import read_text
from hmc._kernels.arrays import Array

PREFIX = "nnpdf:"
_observable_names = re.compile(r"""(?m)^[ -]*observable_name: *["']?([^\s"'#]+)""").findall
_bins_start = re.compile(r"(?m)^bins: *\n").search
_variables = re.compile(r"(?m)^[- ] (\S+):\n +min: (\S+)\n +mid: (\S+)\n +max: (\S+)$").findall


def is_commondata(source: object) -> bool:
    """Whether this names one of the data sets."""
    return isinstance(source, str) and source.startswith(PREFIX) and not os.path.exists(source)


def package_folder() -> str:
    spec = importlib.util.find_spec("nnpdf_data")
    if spec is None or not spec.submodule_search_locations:
        raise UsageError("NNPDF's data sets need their package: pip install nnpdf-data, or hmc's extra 'nnpdf'")
    return spec.submodule_search_locations[0]


def _text(file: str) -> str:
    return read_text(file, limits.DATA_BYTES)


def _yaml(text: str, file: str) -> Metadata:
    return parse_metadata(text, file, limits.DATA_VALUES)


def names() -> list[str]:
    """Those of all the measurements."""
    found = []
    for file in glob.glob(os.path.join(glob.escape(package_folder()), "commondata", "*", "metadata.yaml")):
        if not (folder := os.path.basename(os.path.dirname(file))).startswith("NNPDF_"):
            found += [f"{folder}_{observable}" for observable in _observable_names(_text(file))]
    return sorted(found)


@functools.lru_cache(16)
def _observables(text: str, file: str) -> dict[str, Any]:
    import yaml  # it has anchors and merges, which the reader of .info files lacks

    try:
        entries = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))["implemented_observables"]
        return {str(entry["observable_name"]): entry for entry in entries}
    except (yaml.YAMLError, KeyError, TypeError) as error:
        raise InputError(f"{file}: its list of observables cannot be read ({' '.join(str(error).split())})") from None


def _numbers(cells: Sequence[Any], where: str) -> Array:
    """With NaN for a null."""
    try:
        try:
            return np.array(list(map(float, cells)))
        except (TypeError, ValueError):
            return np.array([np.nan if cell in (None, "null", ".nan") else float(cell) for cell in cells])
    except (TypeError, ValueError) as error:
        raise InputError(f"{where}: an entry is not a number ({error})") from None


def _plain_bins(body: str) -> tuple[list[str], Sequence[str]] | None:
    """The keys and all the cells, if each point has the same keys in order, one on each line. YAML takes far longer."""
    parts = body.rstrip().replace(": ", "\n").split("\n")
    keys, cells = parts[::2], parts[1::2]
    count = next((place for place, key in enumerate(keys) if place and key.startswith("- ")), len(keys))
    first = keys[:count]
    is_plain = first[0].startswith("- ") and all(re.match(r"[- ] [^\s'\"#?&*{\[-]", key) for key in first)
    if is_plain and len(keys) == len(cells) and keys == first * (len(keys) // count) and len(set(first)) == count:
        return [key[2:] for key in first], cells
    return None


class ErrorSource(NamedTuple):
    """One column of uncertainties."""

    key: str
    kind: str  # its `type`
    is_multiplicative: bool
    values: Array


class Uncertainties(NamedTuple):
    """One file's."""

    file: str
    sources: list[ErrorSource]
    renamed: bool  # some keys of the numbers are not those of the definitions
    reordered: bool  # pairing them by position, as NNPDF does, gives another result


def _bins_of(text: str, file: str) -> tuple[Metadata, list[str], Array, bool]:
    """The definitions, the keys, the numbers (points, keys), and whether the points differ in the keys' order."""
    start = _bins_start(text)
    if start and (plain := _plain_bins(text[start.end() :])):
        keys, cells = plain
        return _yaml(text[: start.start()], file), keys, _numbers(cells, file).reshape(-1, len(keys)), False
    entries = _yaml(text, file)
    bins = entries.get("bins")
    if not (isinstance(bins, list) and bins and all(isinstance(point, dict) for point in bins)):
        raise InputError(f"{entries.where('bins')}: bins must be a list with the uncertainties of each point")
    keys = list(bins[0])
    for point in bins:
        if point.keys() != set(keys):
            raise InputError(
                f"{at(file, min(point.lines.values(), default=None))}: this point has other keys than the first"
            )
    table = _numbers([point[key] for point in bins for key in keys], file).reshape(len(bins), -1)
    return entries, keys, table, any(list(point) != keys for point in bins)


def _uncertainties(file: str, points: int) -> Uncertainties:
    entries, keys, table, is_irregular = _bins_of(_text(file), file)
    definitions = entries.get("definitions")
    if not isinstance(definitions, Metadata) or table.shape != (points, len(definitions)):
        raise InputError(
            f"{file}: it has {len(keys)} numbers for each of {len(table)} points, "
            f"but there are {len(definitions or ())} definitions and {points} points"
        )
    # A key that has no namesake goes with the next that has none.
    columns, spare = (
        {key: place for place, key in enumerate(keys)},
        (k for k, key in enumerate(keys) if key not in definitions),
    )
    places, sources = [columns[key] if key in columns else next(spare) for key in definitions], []
    for (key, entry), place in zip(definitions.items(), places, strict=True):
        if not isinstance(entry, dict) or entry.get("treatment") not in ("ADD", "MULT") or entry.get("type") is None:
            raise InputError(f"{definitions.where(key)}: {key} needs a type, and the treatment ADD or MULT")
        sources.append(ErrorSource(key, str(entry["type"]), entry["treatment"] == "MULT", table[:, place]))
    return Uncertainties(file, sources, columns.keys() != definitions.keys(), is_irregular or places != sorted(places))


class TheoryRecipe(NamedTuple):
    """How a data set's prediction is made of grids."""

    operation: str  # in lower case
    operands: list[list[str]]  # the names of the grids whose bins are joined
    factors: Mapping[str, float]  # by grid
    shifts: Mapping[str, int]  # the points to skip before a grid


class DataSet:
    """An observable's entry in its folder's metadata, with the user's variant in place."""

    def __init__(self, source: str, variant: str | None) -> None:
        self.name = name = source.removeprefix(PREFIX).strip()
        folder, _, observable = name.rpartition("_")
        self._folder = os.path.join(package_folder(), "commondata", folder)
        self.file = os.path.join(self._folder, "metadata.yaml")
        is_there = os.sep not in folder and not folder.startswith("NNPDF_") and os.path.isfile(self.file)
        entry = _observables(_text(self.file), self.file).get(observable) if is_there else None
        if entry is None:
            hint = f"hmc list {PREFIX}WORD searches the names"
            raise InputError(f"NNPDF has no measurement {name!r}; {hint}{near_matches(name, names())}")
        self.variants: Mapping[str, Any] = entry.get("variants") or {}
        for own in [] if variant is None else variant.split(","):
            if own not in self.variants:
                known = f"its variants are {', '.join(self.variants)}" if self.variants else "it has none"
                raise UsageError(f"{name} has no variant {own!r}; {known}")
            entry = {**entry, **{key: value for key, value in self.variants[own].items() if value is not None}}
        self._entry, self.variant, self.points = entry, variant, int(entry.get("ndata") or 0)

    def _require(self, key: str, what: str) -> Any:
        if not self._entry.get(key):
            others = [name for name, changes in self.variants.items() if changes.get(key)]
            remedy = f"; give {option('variant', others[0])}" if others else ""
            more = f", or another of {', '.join(others)}" if len(others) > 1 else ""
            raise InputError(f"{self.file}: {self.name} has no {what}{' of its own' * bool(others)}{remedy}{more}")
        return self._entry[key]

    @property
    def values_file(self) -> str:
        return os.path.join(self._folder, self._require("data_central", "values"))

    def values(self) -> Array:
        """With NaN for a null."""
        file, text = self.values_file, _text(self.values_file)
        plain = re.fullmatch(r"data_central: *\n((?: *- \S+\n)+)", text.rstrip() + "\n")
        cells = plain[1].split()[1::2] if plain else _yaml(text, file).get("data_central")
        if not isinstance(cells, list) or len(cells) != self.points:
            raise InputError(f"{file}: data_central must be a list of the {self.points} values that ndata promises")
        return _numbers(cells, file)

    def uncertainties(self) -> list[Uncertainties]:
        files = self._require("data_uncertainties", "uncertainties")
        return [_uncertainties(os.path.join(self._folder, file), self.points) for file in files]

    def kinematics(self) -> dict[str, Array]:
        """Each variable's least, middle and largest values (3, points), with NaN for those that are not given."""
        file = os.path.join(self._folder, self._require("kinematics", "kinematics")["file"])
        text, found = _text(file), dict[str, list[Any]]()
        rows: Sequence[Sequence[Any]] = _variables(text)
        if 1 + 4 * len(rows) != text.strip().count("\n") + 1:
            try:
                points = _yaml(text, file)["bins"]
                rows = [(name, *map(own.get, ("min", "mid", "max"))) for point in points for name, own in point.items()]
            except (KeyError, TypeError, AttributeError):
                raise InputError(f"{file}: bins must list the variables of each point, with min, mid and max") from None
        for name, *cells in rows:
            found.setdefault(name, []).extend(cells)
        return {
            name: _numbers(own, file).reshape(-1, 3).T for name, own in found.items() if len(own) == 3 * self.points
        }

    def recipe(self) -> TheoryRecipe:
        theory = self._require("theory", "recipe for its theory")
        try:
            operands = [list(map(str, operand)) for operand in theory["FK_tables"]]
            common, own = float(theory.get("conversion_factor", 1)), theory.get("normalization") or {}
            factors = {grid: common * float(own.get(grid, 1)) for operand in operands for grid in operand}
            shifts = {grid: int(count) for grid, count in (theory.get("shifts") or {}).items()}
        except (KeyError, TypeError, ValueError):
            factors = {}
        if not factors:
            raise InputError(f"{self.file}: the recipe of {self.name} names no grids, or cannot be read")
        return TheoryRecipe(str(theory.get("operation") or "null").lower(), operands, factors, shifts)


def read_c_factors(file: str) -> Array:
    """A header between two lines of asterisks, then a factor and its error for each bin."""
    parts = re.split(r"(?m)^\*+[ \t]*$", _text(file), maxsplit=2)
    rows = [line.split() for line in parts[-1].split("\n") if line.strip()]
    if len(parts) != 3 or not rows:
        raise InputError(f"{file}: expected a header between lines of asterisks, and then the factors")
    return _numbers([row[0] for row in rows], file)

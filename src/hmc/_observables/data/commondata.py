"""One of NNPDF's data sets as an experiment. Its files say what each error is, so nothing is left to settle."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hmc._errors import InputError, UsageError, option, warn
from hmc._formats.measurements.commondata import DataSet, ErrorSource, Uncertainties
from hmc._formats.measurements.sheet import Column, Sheet
from hmc._formats.measurements.theory_tables import BinAxis
from hmc._kernels.arrays import Array, Mask
from hmc._observables.data.choices import Choices
from hmc._observables.data.experiment import Error, Experiment

_ROLES = {
    "UNCORR": "uncorrelated", "THEORYUNCORR": "uncorrelated", "CORR": "correlated", "THEORYCORR": "correlated",
    "SKIP": "not used",
}  # fmt: skip
_SHARED = "correlated, also with other data sets"


def _column(name: str, values: Array, role: str) -> Column:
    return Column(name, list(map(repr, values.tolist())), [0] * len(values), values, np.zeros(len(values), bool), role)


def _account(files: Sequence[Uncertainties], scale_with: str) -> list[tuple[str, str, str]]:
    groups: dict[tuple[str, str], list[str]] = {}
    for source in (source for file in files for source in file.sources):
        unit = f"relative to the {scale_with}" if source.is_multiplicative else "absolute"
        groups.setdefault((_ROLES.get(source.kind, _SHARED), unit), []).append(source.key)
    return [
        (", ".join(keys) if len(keys) < 3 else f"{keys[0]} ... {keys[-1]} ({len(keys)})", *described)
        for described, keys in groups.items()
    ]


class NamedDraft:
    """A data set whose `sheet` has its kinematics, for the cuts."""

    def __init__(self, source: str, variant: str | None) -> None:
        self._data = data = DataSet(source, variant)
        self._values, self._axes, columns = data.values(), list[BinAxis](), []
        if np.isnan(self._values).all():
            raise InputError(f"{data.values_file}: {data.name} holds only nulls, so it is no measurement")
        for name, (low, middle, high) in data.kinematics().items():
            middle = np.where(np.isnan(middle), (low + high) / 2, middle)
            has_limits = np.isfinite([low, high]).all()
            columns += [_column(name, middle, "bin")]
            columns += [_column(f"{name}_min", low, "ignore"), _column(f"{name}_max", high, "ignore")] * bool(
                has_limits
            )
            if np.isfinite(middle).all() and np.ptp(middle):
                self._axes.append(BinAxis(name, low, high) if has_limits else BinAxis(name, middle, middle))
        form = "NNPDF's commondata" + (f", variant {variant}" if variant else "")
        self.sheet = Sheet(data.name, form, [*columns, _column("value", self._values, "value")], np.isnan(self._values))

    def _error(self, name: str, source: ErrorSource, file: str, kept: Mask, factor: float) -> Error:
        sizes, values = source.values[kept], self._values[kept]
        if (missing := ~np.isfinite(sizes)).any():
            row = np.flatnonzero(kept)[missing.argmax()]
            raise InputError(
                f"{file}: {source.key} is no number at point {row}; "
                f"{option('cuts', repr(f'row != {row}'))} leaves it out"
            )
        is_relative = source.is_multiplicative & (values != 0)
        # An uncorrelated error is its fraction times the value's size.
        base = np.where(is_relative, values if _ROLES.get(source.kind) != "uncorrelated" else abs(values), 1)
        return Error(name, np.where(is_relative, 0, factor * sizes), np.where(is_relative, sizes / base, 0))

    def experiment(self, kept: Mask, origin: str, factor: float, scale_with: str, roles: Choices) -> Experiment:
        data, uncorrelated, correlated, seen = self._data, list[Error](), list[Error](), Counter[str]()
        if scale_with == "xfitter":
            raise UsageError(f"{data.name} has no xFitter scaling; {option('scale_with', 'theory')} gives NNPDF's t0")
        for file in (files := data.uncertainties()):
            if file.reordered:
                warn(
                    f"{file.file}: the numbers are not in the order of their definitions. hmc pairs them by key, but "
                    f"NNPDF by position, so its χ² of {data.name} may differ"
                )
            if file.renamed:
                origin += f"; in {os.path.basename(file.file)}, keys that have no namesake are paired in order"
            for source in file.sources:
                role = _ROLES.get(source.kind, _SHARED)
                name = source.kind if role == _SHARED else f"{data.name}: {source.key}"
                seen[name] += 1
                if role != "not used":
                    error = self._error(name + f" ({seen[name]})" * (seen[name] > 1), source, file.file, kept, factor)
                    (uncorrelated if role == "uncorrelated" else correlated).append(error)
        return Experiment(
            name=data.name,
            values=self._values[kept] * factor,
            kept=kept,
            uncorrelated=uncorrelated,
            correlated=correlated,
            axes=[axis.take(np.flatnonzero(kept)) for axis in self._axes if roles.named(axis.name) != "ignore"],
            scale_with="t0" if scale_with == "theory" else scale_with,
            label="value" if factor == 1 else f"{factor:g} × value",
            files=[data.values_file, data.file, *(file.file for file in files)],
            account=_account(files, scale_with),
            origin=origin + (f"; times {factor:g}" if factor != 1 else ""),
        )

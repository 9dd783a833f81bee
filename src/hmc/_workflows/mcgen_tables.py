"""mcgen's ``convert`` and ``std_devs``: the tables that MP4LHC reads."""

from __future__ import annotations

import os
from collections.abc import Iterable

import numpy as np

from hmc._errors import InputError, UsageError, warn
from hmc._formats import staging
from hmc._formats.outputs import OutputFile
from hmc._formats.tables import read_list
from hmc._grids.flavors import flavor_name
from hmc._grids.layout import GLUON
from hmc._interface.pdfset import PDFSet
from hmc._kernels.arrays import Array
from hmc._sets.ensemble import Ensemble
from hmc._statistics.uncertainty import Estimate
from hmc._workflows.mcgen_cards import SCALES, warn_of_level

_DEFAULT_Q = np.array([2, 8, 85, 500, 2000, 10000.0])
# The inner 98 of 101 points that are even in x^(1/3) from 1e-8 to 1, to four digits.
_DEFAULT_X = np.array([float(f"{root**3:.3e}") for root in np.linspace(1e-8 ** (1 / 3), 1, 101)[2:-1]])
_LIGHT_QUARKS = {2212: (2, 1, 3), 211: (2, -1, 3), 321: (2, -3, 1)}
_SUNF_NAMES = ["g", "Sigma", "q1-", "q2-", "q3-", "q4-", "q5-", "T3c", "T8c", "T15c", "T24c"]


def _points(given: str | None, name: str, default: Array) -> Array:
    """From the file that is given, or else from mcgen's own where its users keep and edit it."""
    file = given or next(
        filter(os.path.isfile, (name, os.path.join("inc", name), os.path.join("..", "inc", name))), None
    )
    return default if file is None else read_list(file)


class Tables:
    def __init__(self, pdf: Ensemble, x_file: str | None, q_file: str | None) -> None:
        self.pdf = pdf
        self.x, self.q = _points(x_file, "xgrid-plt.dat", _DEFAULT_X), _points(q_file, "qgrid-plt.dat", _DEFAULT_Q)
        self.physical = sorted(pdf.layout.pids, key=lambda pid: 0 if pid == GLUON else pid)

    def _values(self, pids: list[int]) -> Array:
        """3·x^(2/3)·xf as (members, Q, x, flavours)."""
        x = self.x[:, None]
        return PDFSet(self.pdf).xfxQ(pids, x, self.q[:, None, None]) * 3 * x ** (2 / 3)

    def _sunf(self, particle: int) -> Array:
        if particle not in _LIGHT_QUARKS:
            raise UsageError(f"the sunf basis is defined for the PDG IDs 2212, 211 and 321, not {particle}")
        quarks = [*_LIGHT_QUARKS[particle], 4, 5]
        g, q, bar = np.split(self._values([GLUON, *quarks, *(-pid for pid in quarks)]), [1, 6], -1)
        diagonal = np.arange(1, 5) * bar[..., 1:] - bar.cumsum(-1)[..., :-1]
        return np.concatenate([g, (q + bar).sum(-1, keepdims=True) / 5, q - bar, diagonal], -1)

    def _write(self, tables: Iterable[tuple[str, Array]], heading: str) -> list[str]:
        """Write tables (Q, x, columns) to the current folder, none before all are ready."""
        names = []
        with staging.staging(os.path.abspath(self.pdf.name)) as stage:
            for name, table in tables:
                row = "%15.6e" * (2 + table.shape[2]) + "\n"
                with open(os.path.join(stage, name), "x", newline="\n") as file:
                    for q, block in zip(self.q, table, strict=True):
                        file.write(heading.format(q))
                        file.writelines(row % (1, x, *values) for x, values in zip(self.x, block.tolist(), strict=True))
                names.append(name)
            for name in names:
                OutputFile(name, True, self.pdf.inputs).require_free()
            for name in names:
                os.replace(os.path.join(stage, name), name)
        return names

    def convert(self, basis: str, particle: int | None) -> list[str]:
        """Write a ``.plt`` for each member, and return their names."""
        stated = self.pdf.info.get("Particle")
        if particle and stated is not None and particle != stated:
            taken = (
                f"following {particle}, where mcgen follows the set" if basis == "sunf" else "this basis needs neither"
            )
            warn(f"{self.pdf.info.where('Particle')}: Particle is {stated}, but PDG_ID is {particle}; {taken}")
        if basis == "sunf":
            columns, values = _SUNF_NAMES, self._sunf(particle or self.pdf.info.get("Particle", 2212))
        else:
            columns, values = [flavor_name(pid) for pid in self.physical], self._values(self.physical)
        tables = ((f"{self.pdf.name}_{index:04d}.plt", table) for index, table in enumerate(values))
        return self._write(tables, "#   Q = {:15.6e}\n" + "\t".join(["# ZZ", "x", *columns]) + "\n")

    def std_devs(self, kind: str) -> list[str]:
        pdf = self.pdf
        if (kind == "mc") != (pdf.scheme.core == "replicas"):
            raise InputError(
                f"{pdf.info.where('ErrorType')}: {kind} does not fit ErrorType {pdf.info.get('ErrorType')}"
            )
        if kind != "mc":
            warn_of_level(pdf, kind, "")
        values = self._values(self.physical)
        scheme = pdf.scheme._replace(sigmas=1 / SCALES.get(kind, 1.0))
        errors = Estimate(scheme, None, "asymmetric", None, pdf.engine).of(values.reshape(len(values), -1))
        parts = {"ce": values[0], "up": errors.errplus, "dn": errors.errminus}
        tables = ((f"{pdf.name}_{part}.err", table.reshape(values.shape[1:])) for part, table in parts.items())
        return self._write(tables, "#   Q = {:g}\n# ZZ\n")

"""The differences of replicas from a reference set, by flavour and region of x, and their sampling noise."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hmc._errors import UsageError
from hmc._interface.pdfset import PDFSet
from hmc._kernels.arrays import Array
from hmc._sets.ensemble import Ensemble
from hmc._statistics.uncertainty import Estimate, Uncertainty, directions

REGIONS = ((1e-5, 1e-3), (1e-3, 0.1), (0.1, 0.7))
QUANTITIES = ("mean", "errsymm", "errplus", "errminus", "correlation")
_POINTS = 12


def _core(pdf: Ensemble, values: Array) -> tuple[Uncertainty, Array]:
    """The errors and the matrix of correlations, without parameter variations."""
    scheme, engine = pdf.scheme._replace(envelopes=()), pdf.engine
    units = np.nan_to_num(directions(scheme, values, None, engine))
    return Estimate(scheme, None, "asymmetric", None, engine).of(values), units.T @ units


def _noise(d: Array) -> list[Array]:
    """The relative scatter of δX, δ>X and δ<X for independent replicas, from their influence functions."""
    square = d * d
    scatters = [square.std(0) / np.maximum(2 * square.mean(0), 1e-300)]
    for side in (d, -d):
        on = side > 0
        share = np.maximum(on.mean(0), 1 / len(d))
        variance = np.maximum((square * on).mean(0) / share, 1e-300)
        # A shift of the mean moves each distance, and moves replicas across it at about the normal density.
        pull = 0.4 * variance / np.sqrt(np.maximum(square.mean(0), 1e-300)) - 2 * (side * on).mean(0)
        scatters.append(((square - variance) * on + pull * side).std(0) / (2 * variance * share))
    return [scatter / np.sqrt(len(d)) for scatter in scatters]


def _entry(residual: Array, noise: Array) -> dict[str, float]:
    counted = np.isfinite(residual)
    found, expected = (
        float(np.sqrt(np.square(part[counted]).sum() / max(1, counted.sum()))) for part in (residual, noise)
    )
    return {"found": found, "expected": expected, "signed": found if residual[counted].sum() >= 0 else -found}


class Difference(NamedTuple):
    """In one quantity, at each point or pair of points. It is NaN where it has no unit."""

    residual: Array
    noise: Array  # the scatter of as many independent replicas


def excess(entry: dict[str, float]) -> float:
    """A region's difference in units of its noise."""
    return entry["found"] / (entry["expected"] + 1e-6)


class Worst(NamedTuple):
    """One region's difference in one quantity."""

    excess: float
    quantity: str
    pid: int
    x_min: float
    x_max: float
    signed: float


class Reference:
    """The set that replicas are compared with, at one Q."""

    def __init__(self, pdf: Ensemble, q: float) -> None:
        x_min, x_max = pdf.layout.x_range
        regions = [(max(low, x_min), min(high, x_max)) for low, high in REGIONS if max(low, x_min) < min(high, x_max)]
        self.pdf, self._q, self._cells = (
            pdf,
            q,
            [(pid, *region) for pid in sorted(pdf.layout.pids) for region in regions],
        )
        pids = np.repeat([pid for pid, _, _ in self._cells], _POINTS)
        x = np.array([np.geomspace(low, high, 2 * _POINTS + 1)[1::2] for _, low, high in self._cells]).ravel()
        values = PDFSet(pdf).xfxQ(pids, x, q)
        self._varies = np.flatnonzero(abs(values - values[0]).max(0) > 1e-7 * np.maximum(abs(values[0]), 1e-3))
        if not len(self._varies):
            raise UsageError(f"{pdf.name} has no errors to compare at Q = {q:g} GeV")
        self._pids, self._x = pids[self._varies], x[self._varies]
        self._errors, self._rho = _core(pdf, values.take(self._varies, 1))

    def differences(self, replicas: Ensemble) -> dict[str, Difference]:
        """Means are in units of the reference's error, errors are relative, and correlations are absolute."""
        sampled, count, wanted = (
            PDFSet(replicas).xfxQ(self._pids, self._x, self._q),
            replicas.scheme.count,
            self._errors,
        )
        got, rho = _core(replicas, sampled)
        triples = [(got.central - wanted.central, got.errsymm / np.sqrt(count), wanted.errsymm)]
        for term_table, noise in zip(QUANTITIES[1:4], _noise(sampled[1 : 1 + count] - got.central), strict=True):
            ours, theirs = getattr(got, term_table), getattr(wanted, term_table)
            triples.append((ours - theirs, noise * ours, theirs))
        triples.append((rho - self._rho, (1 - self._rho**2) / np.sqrt(count), np.ones(1)))
        both = np.sqrt(1 + count / self.pdf.scheme.count) if self.pdf.scheme.core == "replicas" else 1
        return {
            name: Difference(*np.array([residual, both * noise]) / np.where(unit > 0, unit, np.nan))
            for name, (residual, noise, unit) in zip(QUANTITIES, triples, strict=True)
        }

    def worst(self, differences: dict[str, Difference]) -> Worst:
        """The flavour, region and quantity whose rms difference is the most times its noise."""
        cells = [(row, name) for row in self.rows(differences) for name in differences]
        row, name = max(cells, key=lambda cell: excess(cell[0][cell[1]]))
        return Worst(excess(row[name]), name, row["flavor"], row["x_min"], row["x_max"], row[name]["signed"])

    def rows(self, found: dict[str, Difference]) -> list[dict[str, Any]]:
        """The rms of each difference and of its noise, for each flavour and region."""
        rows = []
        for number, (pid, low, high) in enumerate(self._cells):
            here = self._varies // _POINTS == number
            if here.any():
                figures = {name: _entry(residual[here], noise[here]) for name, (residual, noise) in found.items()}
                rows.append({"flavor": pid, "x_min": low, "x_max": high, **figures})
        return rows

"""How well replicas reproduce their Hessian set, beside what sampling noise alone would give."""

from __future__ import annotations

from typing import Any

import numpy as np

from hmc._errors import UsageError, positive_number
from hmc._interface.load import SetLike
from hmc._interface.pdfset import PDFSet, as_ensemble
from hmc._kernels.arrays import Array
from hmc._sets.ensemble import Ensemble
from hmc._statistics.uncertainty import Estimate, Uncertainty, directions

REGIONS = ((1e-5, 1e-3), (1e-3, 0.1), (0.1, 0.7))
QUANTITIES = ("mean", "errsymm", "errplus", "errminus", "correlation")
_POINTS = 12


def _core(pdf: Ensemble, values: Array) -> tuple[Uncertainty, Array]:
    """The errors and the unit vectors of the correlations, without parameter variations."""
    scheme, engine = pdf.scheme._replace(envelopes=()), pdf.engine
    return Estimate(scheme, None, "asymmetric", None, engine).of(values), directions(scheme, values, None, engine)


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


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values * values))) if values.size else 0.0


def compare(hessian: SetLike, replicas: SetLike, Q: float = 10.0) -> list[dict[str, Any]]:
    """Compare replicas with a Hessian set, by flavour and region of x.

    Returns
    -------
    list of dict
        Each has ``flavor``, ``x_min`` and ``x_max``, and for ``mean``, ``errsymm``, ``errplus``, ``errminus``
        and ``correlation`` a dict of two numbers. ``found`` is the rms difference over the region and
        ``expected`` the rms scatter of as many independent replicas. Means are in units of the Hessian
        error, errors are relative, and correlations (with all other points) are absolute.
    """
    reference, ensemble, scale = as_ensemble(hessian), as_ensemble(replicas), positive_number("Q", Q)
    if reference.scheme.core == "replicas" or ensemble.scheme.core != "replicas":
        raise UsageError(f"expected a Hessian set and then replicas, not {reference!r} and {ensemble!r}")
    x_min, x_max = reference.layout.x_range
    regions = [(max(low, x_min), min(high, x_max)) for low, high in REGIONS if max(low, x_min) < min(high, x_max)]
    cells = [(pid, *region) for pid in sorted(reference.layout.pids) for region in regions]
    pids = np.repeat([pid for pid, _, _ in cells], _POINTS)
    x = np.array([np.geomspace(low, high, 2 * _POINTS + 1)[1::2] for _, low, high in cells]).ravel()
    values = PDFSet(reference).xfxQ(pids, x, scale)
    varies = np.flatnonzero(abs(values - values[0]).max(0) > 1e-7 * np.maximum(abs(values[0]), 1e-3))
    if not len(varies):
        raise UsageError(f"{reference.name} has no errors to compare at Q = {scale:g} GeV")
    sampled, count = PDFSet(ensemble).xfxQ(pids[varies], x[varies], scale), ensemble.scheme.count
    (wanted, wanted_units), (got, got_units) = _core(reference, values[:, varies]), _core(ensemble, sampled)

    pairs = [(got.central - wanted.central, got.errsymm / np.sqrt(count), wanted.errsymm)]
    for field, noise in zip(QUANTITIES[1:4], _noise(sampled[1 : 1 + count] - got.central), strict=True):
        ours, theirs = getattr(got, field), getattr(wanted, field)
        pairs.append((ours - theirs, noise * ours, theirs))
    rho, got_rho = (np.nan_to_num(units).T @ np.nan_to_num(units) for units in (wanted_units, got_units))

    rows = []
    for number, (pid, low, high) in enumerate(cells):
        here = varies // _POINTS == number
        if here.any():
            found = []
            for miss, noise, unit in pairs:
                counted = here & (unit > 0)
                found.append((miss[counted] / unit[counted], noise[counted] / unit[counted]))
            found.append(((got_rho - rho)[here], (1 - rho[here] ** 2) / np.sqrt(count)))
            figures = {
                name: {"found": _rms(miss), "expected": _rms(noise)}
                for name, (miss, noise) in zip(QUANTITIES, found, strict=True)
            }
            rows.append({"flavor": pid, "x_min": low, "x_max": high, **figures})
    return rows

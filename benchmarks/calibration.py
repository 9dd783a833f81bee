"""How close calibrated replicas come to the Hessian errors, at quantities that are not tuned."""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np
from harness import Bench, table

import hmc

SETS = ("CT14nnlo", "CT18NNLO", "MMHT2014nlo68cl")
SEEDS = range(1, 6)
_BOSONS = ("ATLAS_7TEV_36PB_WP", "ATLAS_7TEV_36PB_WM", "ATLAS_7TEV_36PB_Z")
_W_CHARM = ("CMS_WCHARM_13TEV_WP", "CMS_WCHARM_13TEV_WM")


@functools.cache
def _theory(grids: Path, name: str):
    return hmc.load_theory(grids / f"{name}.pineappl.lz4")


def _quantities(pdf: hmc.PDFSet, grids: Path) -> dict[str, np.ndarray]:
    generator = np.random.default_rng(1)
    x, q = np.exp(generator.uniform(np.log([[1e-4], [1.5]]), np.log([[0.5], [1500]]), (2, 3000)))
    f = {pid: pdf.xfxQ(pid, x[:500], q[:500]) for pid in (-3, -2, -1, 1, 2, 3)}
    sea = np.hstack([f[-1] / f[-2], (f[3] + f[-3]) / (f[-1] + f[-2])])[:, np.tile(x[:500] < 0.3, 2)]
    return {
        "xf": pdf.xfxQ(generator.choice([-3, -2, -1, 21, 1, 2, 3, 4], 3000), x, q),
        "luminosities": np.hstack([pdf.luminosity(c, np.geomspace(20, 3000, 7)) for c in ("gg", "qqbar", "qg", "qq")]),
        "W, Z": np.hstack([pdf.predict(_theory(grids, name)) for name in _BOSONS]),
        "W + charm": np.hstack([pdf.predict(_theory(grids, name)) for name in _W_CHARM]),
        "d/u": f[1] / f[2],
        "sea ratios": sea,
    }


def misses(pdf: hmc.PDFSet, mc: hmc.PDFSet, grids: Path) -> dict[str, float]:
    """The median relative miss of the upper and lower errors, the rms one of correlations, and the mean kurtosis."""
    ours, theirs = _quantities(mc, grids), _hessian_quantities(pdf, grids)
    result = {}
    for name in ours:
        found, wanted = np.array(mc.uncertainty(ours[name])[1:3]), np.array(pdf.uncertainty(theirs[name])[1:3])
        result[name] = float(np.median(abs(found[wanted > 0] / wanted[wanted > 0] - 1)))
    rho = [one.correlation(*np.hsplit(values["xf"], 2)) for one, values in ((mc, ours), (pdf, theirs))]
    d = ours["xf"][1:] - ours["xf"][1:].mean(0)
    square = np.square(d[:, d.std(0) > 0])
    kurtosis = np.square(square).mean(0) / square.mean(0) ** 2
    return result | {"correlations": np.sqrt(np.nanmean((rho[0] - rho[1]) ** 2)), "kurtosis": kurtosis.mean()}


_hessian_quantities = functools.cache(_quantities)


def calibration(bench: Bench) -> str:
    rows, grids = [], bench.experiments / "grids"
    for name in SETS:
        pdf = hmc.load(bench.unpacked(name))
        for n, sampler, method in ((1000, "random", "mc1"), (100, "calibrated", "mc1"), (100, "calibrated", "mc2")):
            runs = [misses(pdf, hmc.generate(pdf, n, method, seed, sampler=sampler), grids) for seed in SEEDS]
            pick = np.mean if sampler == "random" else np.max
            *errors, correlations, kurtosis = pick([list(run.values()) for run in runs], 0)
            cells = [*(f"{error:.1%}" for error in errors), f"{correlations:.3f}", f"{kurtosis:.1f}"]
            rows.append([name, f"{n} {sampler} `{method}`", *cells])
    return table(["set", "replicas", *runs[0]], rows)

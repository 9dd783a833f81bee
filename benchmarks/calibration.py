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


def residuals(pdf: hmc.PDFSet, mc: hmc.PDFSet, grids: Path) -> dict[str, float]:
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
            runs = [residuals(pdf, hmc.generate(pdf, n, method, seed, sampler=sampler), grids) for seed in SEEDS]
            pick = np.mean if sampler == "random" else np.max
            *errors, correlations, kurtosis = pick([list(run.values()) for run in runs], 0)
            cells = [*(f"{error:.1%}" for error in errors), f"{correlations:.3f}", f"{kurtosis:.1f}"]
            rows.append([name, f"{n} {sampler} `{method}`", *cells])
    return table(["set", "replicas", *runs[0]], rows)


def _ratios(pdf: hmc.PDFSet, grids: Path) -> dict[str, np.ndarray]:
    """The last three are of kinds that no probe has."""

    def predicted(*names: str) -> list[np.ndarray]:
        return [pdf.predict(_theory(grids, name)) for name in names]

    (plus, minus, z), (cms_plus, cms_minus) = predicted(*_BOSONS), predicted("CMS_EASY_7TEV_WP", "CMS_EASY_7TEV_WM")
    x, widths = np.geomspace(1e-3, 0.5, 30), np.array([0.4] * 7 + [0.8])
    charm, (top,) = sum(predicted(*_W_CHARM)), predicted("TTBAR_8TEV_TOT")
    folder = "../commondata/grids/"
    deuteron, proton = predicted(f"{folder}DYE866R_D", f"{folder}DYE866R_P")
    return {
        "W asymmetry": (cms_plus - cms_minus) / (cms_plus + cms_minus),
        "W/Z by bin": (plus + minus)[:, :8] / z,
        "normalised Z": z / (z @ widths)[:, None],
        "valence": np.hstack([pdf.xfxQ(q, x, Q) - pdf.xfxQ(-q, x, Q) for q in (1, 2) for Q in (3.0, 100.0)]),
        "(W + c)/W": charm / (plus + minus).sum(1, keepdims=True),
        "tt̄/Z": top / z,
        "E866's d/p": deuteron / proton,
    }


def ratio_misses(pdf: hmc.PDFSet, mc: hmc.PDFSet, grids: Path) -> dict[str, float]:
    """The median relative miss of the upper and lower errors, of PDFs, cross sections and ratios."""
    plain = residuals(pdf, mc, grids)
    ours, theirs = _ratios(mc, grids), _hessian_ratios(pdf, grids)
    ratios = {name: np.divide(mc.uncertainty(ours[name])[1:3], pdf.uncertainty(theirs[name])[1:3]) for name in ours}
    return {name: plain[name] for name in ("xf", "W, Z")} | {
        name: np.median(abs(own - 1)) for name, own in ratios.items()
    }


_hessian_ratios = functools.cache(_ratios)


def choices(pdf: hmc.PDFSet, grids: Path) -> dict[str, dict]:
    three = np.hstack(list(_hessian_ratios(pdf, grids).values())[:3])
    return {
        "standard": {},
        "`wide`": {"probes": "wide"},
        "`theory`: ATLAS's W and Z grids": {"theory": [_theory(grids, name) for name in _BOSONS]},
        "`theory`: the three ratios": {"theory": three},
    }


def ratios(bench: Bench) -> str:
    rows, grids = [], bench.experiments / "grids"
    for name in SETS:
        pdf = hmc.load(bench.unpacked(name))
        for title, options in choices(pdf, grids).items():
            runs = [
                ratio_misses(pdf, hmc.generate(pdf, 100, seed=seed, sampler="calibrated", **options), grids)
                for seed in SEEDS
            ]
            rows.append(
                [name, title, *(f"{residual:.1%}" for residual in np.max([list(run.values()) for run in runs], 0))]
            )
    return table(["set", "probes", *runs[0]], rows)

"""How smooth single log replicas are, and how near their errors come to the Hessian set's."""

from __future__ import annotations

import numpy as np
from harness import Bench, table

import hmc
from hmc._interface.pdfset import ensemble_of


def roughness(mc: hmc.PDFSet) -> float:
    """The largest step of ln(f/f₀) between x knots, against its neighbours. It is the rms over the replicas."""
    layout, worst = ensemble_of(mc).layout, 0
    f = ensemble_of(mc).columns(np.arange(layout.size)).reshape(len(mc), layout.rows, -1)
    for sub, rows in layout.spans():
        lines = f[:, rows].reshape(len(f), len(sub.x), -1)
        counted = ((sub.x >= 1e-6) & (sub.x <= 0.7))[:, None] & (lines[0] > 1e-5)
        logs = np.log(np.where(counted, lines[1:], np.nan) / np.where(counted, lines[0], np.nan))
        step = np.sqrt((np.diff(logs, axis=1) ** 2).mean(0))
        worst = max(worst, np.nanmax(step[1:-1] / (np.maximum(step[:-2], step[2:]) + 0.01)))
    return worst


def residuals(pdf: hmc.PDFSet, mc: hmc.PDFSet) -> np.ndarray:
    """|ln| of the one-sided deviations over the Hessian errors, at the knots that matter."""
    wanted, found, x = pdf.grid_uncertainty(), mc.grid_uncertainty(), pdf.knots[0][:, None]
    chosen = (x >= 1e-4) & (x <= 0.5) & (wanted.central > 1e-4)
    return abs(np.log(np.array(found[1:3])[:, chosen] / np.array(wanted[1:3])[:, chosen]))


def log_recipes(bench: Bench) -> str:
    rows = []
    for name in ("CT14nnlo", "CT14nlo", "CT18NNLO", "MMHT2014nlo68cl"):
        pdf, rough, residual = hmc.load(bench.unpacked(name)), [], []
        for recipe in ("smooth", "guarded"):
            rough.append(f"{roughness(hmc.generate(pdf, 200, 'mc2', 1, log_recipe=recipe)):.2f}")
            residual.append(
                f"{residuals(pdf, hmc.generate(pdf, 2048, 'mc2', 1, sampler='sobol', log_recipe=recipe)).mean():.2%}"
            )
        rows.append([name, *rough, *residual])
    return table(["`mc2` of", "roughness: `smooth`", "`guarded`", "miss: `smooth`", "`guarded`"], rows)

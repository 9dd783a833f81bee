"""How close each sampler gets to the limit of very many replicas."""

from __future__ import annotations

import functools
import warnings

import numpy as np
from calibration import choices
from compressed import prior
from harness import Bench, at_most, ms, process, table, targets
from main_job import plain_writing

import hmc
from hmc._interface.pdfset import ensemble_of

SEEDS = range(1, 11)
LIMIT = 400_000


@functools.cache
def _set(bench: Bench, name: str) -> hmc.PDFSet:
    return hmc.load(bench.unpacked(name))


@functools.cache
def _draws(bench: Bench, name: str, sampler: str, n: int, seed: int) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hmc.HmcWarning)  # the smallest ensembles cannot match everything
        return hmc.generate(_set(bench, name), n, seed=seed, sampler=sampler).draws


def _bulk_errors(bench: Bench, name: str, method: str, draws: np.ndarray) -> np.ndarray:
    """The standard deviation and the two one-sided ones at the knots with 1e-4 ≤ x ≤ 0.5 and xf > 1e-4."""
    pdf = _set(bench, name)
    x, u = pdf.knots[0][:, None], hmc.generate(pdf, method=method, draws=draws).grid_uncertainty()
    bulk = (x >= 1e-4) & (x <= 0.5) & (_hessian_central(bench, name) > 1e-4)
    return np.array([u.errsymm[bulk], u.errplus[bulk], u.errminus[bulk]])


@functools.cache
def _hessian_central(bench: Bench, name: str) -> np.ndarray:
    return _set(bench, name).grid_uncertainty().central


@functools.cache
def _limit(bench: Bench, name: str, method: str) -> np.ndarray:
    limit = _bulk_errors(bench, name, method, _draws(bench, name, "sobol", LIMIT, 0))
    if method == "mc1":  # there the standard deviation is known exactly: Σ a²s² + 2b²s⁴
        pdf = _set(bench, name)
        f, x = (
            ensemble_of(pdf).columns(np.arange(ensemble_of(pdf).layout.size)),
            np.repeat(pdf.knots[0], len(pdf.flavors)),
        )
        f, scale = f[:, (x >= 1e-4) & (x <= 0.5) & (f[0] > 1e-4)], hmc.generate(pdf, 2).scale
        a, b = scale * (f[1::2] - f[2::2]) / 2, scale**2 * ((f[1::2] + f[2::2]) / 2 - f[0])
        limit[0] = np.sqrt((a * a + 2 * b * b).sum(0))
    return limit


@functools.cache
def distance(bench: Bench, name: str, sampler: str, n: int, method: str = "mc1") -> np.ndarray:
    """The rms relative distance from the limit, over knots and seeds."""
    found = np.array([_bulk_errors(bench, name, method, _draws(bench, name, sampler, n, seed)) for seed in SEEDS])
    return np.sqrt(((found / _limit(bench, name, method) - 1) ** 2).mean((0, 2)))


def _percent(values: np.ndarray) -> list[str]:
    return [f"{value:.1%}" if value > 1e-6 else f"{value:.0e}" for value in values]


def accuracy(bench: Bench) -> str:
    wanted = [("random", 100), ("random", 1000), ("matched", 100)]
    cases = [("CT14nnlo", *case) for case in (*wanted[:2], ("sobol", 100), ("antithetic", 100), wanted[2])]
    cases += [(name, *case) for name in ("CT18NNLO", "MMHT2014nlo68cl") for case in wanted[1:]]
    return table(
        ["set", "sampler", "replicas", "std", "up", "down"],
        [[*case, *_percent(distance(bench, *case))] for case in cases],
    )


def _unseen_quantities(mc: hmc.Replicas) -> dict[str, np.ndarray]:
    """For each, three figures that describe its spread."""
    x, q = np.geomspace(1e-4, 0.5, 15)[:, None], np.array([2.0, 100.0])
    f = {pid: mc.xfxQ(pid, x, q) for pid in (-3, -2, -1, 1, 2, 3, 21)}
    observables = {
        "gg and qq̄ luminosities": np.hstack([mc.luminosity(c, [20, 125, 500, 2000]) for c in ("gg", "qqbar")]),
        "d/u": f[1] / f[2],
        "(s + s̄)/(ū + d̄), x < 0.2": ((f[3] + f[-3]) / (f[-2] + f[-1]))[:, x[:, 0] < 0.2],
    }
    results = {name: np.array(mc.uncertainty(values))[[3, 1, 2]].reshape(3, -1) for name, values in observables.items()}
    tails = mc.uncertainty(np.stack(list(f.values()), 1), 90, estimator="percentile")
    central = np.stack([values[0] for values in f.values()])
    high, low = tails.central + tails.errplus - central, central - tails.central + tails.errminus
    return results | {
        "5% to 95% width, and each quantile's distance from the mean": np.array([tails.errsymm, high, low]).reshape(
            3, -1
        )
    }


def unseen(bench: Bench) -> str:
    pdf, samplers = _set(bench, "CT14nnlo"), ("random", "matched")
    limit = _unseen_quantities(hmc.generate(pdf, 2**16, seed=0, sampler="sobol"))
    found = {
        s: [_unseen_quantities(hmc.generate(pdf, draws=_draws(bench, "CT14nnlo", s, 100, seed))) for seed in SEEDS]
        for s in samplers
    }
    rows = {
        name: [np.sqrt(((np.array([run[name] for run in found[s]]) / value - 1) ** 2).mean((0, 2))) for s in samplers]
        for name, value in limit.items()
    }
    rows["the knots of `mc2`"] = [distance(bench, "CT14nnlo", s, 100, "mc2") for s in samplers]
    heading = ["quantity", "100 `random`: std, up, down", "100 `matched`: std, up, down"]
    return table(heading, [[name, *(", ".join(_percent(part)) for part in parts)] for name, parts in rows.items()])


def convergence(bench: Bench) -> str:
    from matplotlib.figure import Figure

    counts, figure = [30, 60, 100, 300, 1000], Figure((9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    styles = {"random": "o-", "sobol": "s--", "antithetic": "^:", "matched": "D-."}
    for sampler, style in styles.items():
        found = 100 * np.array([distance(bench, "CT14nnlo", sampler, n) for n in counts])
        left.loglog(counts, np.maximum(found[:, 0], 0.1), style, label=sampler)
        right.loglog(counts, np.sqrt((found[:, 1:] ** 2).mean(1)), style, label=sampler)
    left.set(title="standard deviation", xlabel="replicas", ylabel="rms distance from the limit [%]", ylim=(0.085, 30))
    left.annotate("exact", (300, 0.115), ha="center")
    left.set_yticks([0.1, 0.3, 1, 3, 10], ["≤ 0.1", "0.3", "1", "3", "10"])
    right.set(title="one-sided deviations", xlabel="replicas")
    right.legend(handlelength=3.5)
    for ax in (left, right):
        ax.set_xticks(counts, map(str, counts))
        ax.grid(alpha=0.3)
    if bench.docs is not None:
        figure.savefig(bench.docs / "convergence.png", dpi=110)
    return "![The distance from the limit against the number of replicas, for each sampler](convergence.png)"


def cost(bench: Bench) -> str:
    jobs = {
        sampler: process(bench.generate("CT14nnlo", 100, "--sampler", sampler)) for sampler in ("matched", "calibrated")
    }
    jobs |= {"mc2": process(bench.generate("CT14nnlo", 100, "--sampler", "calibrated", "--method", "mc2"))}
    grids = [bench.experiments / f"grids/ATLAS_7TEV_36PB_{name}.pineappl.lz4" for name in ("WP", "WM", "Z")]
    for name, options in (("wide", ["--probes", "wide"]), ("grids", [f"--theory={grid}" for grid in grids])):
        jobs[name] = process(bench.generate("CT14nnlo", 100, "--sampler", "calibrated", *options))
    array = choices(pdf := _set(bench, "CT14nnlo"), bench.experiments / "grids")["`theory`: the three ratios"]
    jobs |= {"array": lambda: hmc.generate(pdf, 100, seed=1, sampler="calibrated", **array).draws}
    jobs |= {"fitted": lambda: hmc.compress(prior(bench, 3), 100, seed=1)}
    jobs |= {"draws": lambda: hmc.generate(_set(bench, "CT14nnlo"), 100, seed=1, sampler="matched").draws}
    jobs |= {"compress": lambda: hmc.compress(prior(bench, 0), 100, seed=1)}
    jobs |= {"blend": lambda: hmc.compress(prior(bench, 0), 100, seed=1, blend=True)}
    t = bench.medians({**jobs, "main": process(bench.generate("CT14nnlo", 1000))}, 3, before=plain_writing(bench))
    works = {
        "draws": ("choosing 100 `matched` draws", 1.5),
        "matched": ("100 `matched` replicas, written", 1.2),
        "calibrated": ("100 `calibrated` replicas, written", 5),
        "mc2": ("the same with `mc2`", 5),
        "wide": ("with `--probes wide`", 5),
        "grids": ("with `--theory` and the three W and Z grids", 5),
        "array": ("choosing 100 `calibrated` draws for an array of 27 ratios", 5),
        "compress": ("`hmc.compress` of 900 lazy replicas, with its figures", 4),
        "blend": ("the same with `blend=True`", 4),
        "fitted": ("`hmc.compress` of 900 with fitted replicas, which anneals", 4),
    }
    return targets(
        [
            at_most(work, t[name] / t["main"], limit, " main jobs", f"{ms(t[name])}, {ms(t['main'])}")
            for name, (work, limit) in works.items()
        ]
    )

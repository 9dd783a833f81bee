"""Updates with real data, against the main job, and with more data or more eigenvectors."""

from __future__ import annotations

import subprocess

import numpy as np
from harness import HMC, Bench, at_most, ms, process, python, targets
from main_job import plain_writing

import hmc


def _atlas_grids(bench: Bench) -> list[str]:
    folder, options = bench.experiments, ["--factor", "1e-3"]
    for data, grid, factors in (("WP", "WP", "Wp"), ("WM", "WM", "Wm"), ("Z0", "Z", "Z0")):
        options += ["--data", f"{folder}/measurements/atlas-wz-2010/{data}_applgrid_nnlo.dat"]
        options += ["--theory", f"{folder}/grids/ATLAS_7TEV_36PB_{grid}.pineappl.lz4"]
        options += ["--k-factors", f"{folder}/grids/k-factors/KF-{factors}-nnlo2nlo-ew.txt"]
    return options


def _larger(bench: Bench, grid: str, table: str) -> dict[str, list[str]]:
    """HERA-I ten times over, with noise; and on a set whose 100 ± pairs are replicas at random points."""
    pdf, data, generator = hmc.load(bench.unpacked("CT14nnlo")), hmc.load_data(table), np.random.default_rng(1)
    theory, (errors, sources) = hmc.load_theory(grid), data.experiments[0].errors(None)
    columns = np.tile(np.column_stack([data.values, errors, *sources.values()]), (10, 1))
    columns[:, 0] += 0.3 * columns[:, 1] * generator.normal(size=len(columns))
    names = ",".join(["value", "stat", *(f"sys{number}" for number in range(len(sources)))])
    np.savetxt(bench.scratch / "ten.csv", columns, "%.6g", ",", header=names)
    np.save(bench.scratch / "ten.npy", np.tile(pdf.predict(theory), 10))

    draws = np.kron(generator.normal(size=(100, 28)) / 10, [[1], [-1]])
    wide = hmc.generate(pdf, draws=draws).write(bench.scratch / "wide", force=True)
    np.save(bench.scratch / "wide.npy", hmc.load(wide).predict(theory))
    return {
        "5790 points": [
            str(bench.unpacked("CT14nnlo")),
            f"--data={bench.scratch}/ten.csv",
            f"--theory={bench.scratch}/ten.npy",
        ],
        "100 eigenvectors": [wide, "--error-type=hessian", f"--data={table}", f"--theory={wide}.npy"],
    }


def updates(bench: Bench) -> str:
    folder, ct14, ct18 = bench.experiments, str(bench.unpacked("CT14nnlo")), str(bench.unpacked("CT18NNLO"))
    grid, table = f"{folder}/grids/HERA1_579.pineappl.lz4", f"{folder}/measurements/hera1/HERA1_579.csv"
    epump = f"{folder}/peers/epump/ATL7ZW"
    cases = {
        "HERA-I": [ct14, "--data", table, "--theory", grid],
        "ATLAS W/Z 2011": [ct18, "--data", f"{epump}.data", "--unit", "percent", "--theory", f"{epump}.theory"],
        "ATLAS W/Z 2010": [ct18, *_atlas_grids(bench)],
    }
    start = [*HMC, "update", "-n", "100", "--seed", "1", "-o", str(bench.output), "--tolerance"]
    real = {f"{name}, T = {t}": [*start, t, *options] for name, options in cases.items() for t in ("6.08", "1")}
    larger = {f"{name}, T = 1": [*start, "1", *options] for name, options in _larger(bench, grid, table).items()}
    commands = {"main": bench.generate("CT14nnlo", 1000), **real, **larger}
    jobs = {name: process(command) for name, command in commands.items()}
    t, rows = bench.medians(jobs, min(3, bench.rounds), plain_writing(bench)), []
    for name, command in (real | larger).items():
        ratio, peak, detail = t[name] / t["main"], bench.peak_megabytes(command), f"{ms(t[name])}, {ms(t['main'])}"
        if name in real:
            rows += [at_most(name, ratio, 3, " main jobs", detail), at_most("its peak memory", peak, 300, " MB")]
        else:
            rows.append([name, f"{ratio:.1f} main jobs, {peak:.0f} MB", "", "", detail])
    return targets(rows)


def _first_reading(name: str) -> float:
    start = "import time, warnings, numpy, hmc; warnings.simplefilter('ignore'); read = hmc.load_data"
    code = f"{start}; start = time.perf_counter(); read('nnpdf:{name}'); print(time.perf_counter() - start)"
    return float(subprocess.run(python(code), check=True, capture_output=True).stdout)


def named_data(bench: Bench) -> str:
    source = bench.unpacked("CT14nnlo")
    grids = {name: f"{bench.experiments}/grids/CMS_EASY_7TEV_{name}.pineappl.lz4" for name in ("WP", "WM")}
    start = [
        *HMC,
        "update",
        str(source),
        "--tolerance=6.08",
        "-n",
        "100",
        "-q",
        "--force",
        "-o",
        f"{bench.scratch}/new",
    ]
    named = [f"--grid={name}={file}" for name, file in grids.items()]
    jobs = {"main": process(bench.generate("CT14nnlo", 1000))}
    jobs["ratio"] = process([*start, "--data=nnpdf:CMS_WPWM_7TEV_ELECTRON_ASY", *named, "--theory=(WP-WM)/(WP+WM)"])
    for name, file in grids.items():
        values = hmc.load(source).predict(file)[3]
        np.save(bench.scratch / f"{name}.npy", np.column_stack([values, 0.005 * values]))
        jobs[name] = process([*start, f"--data={bench.scratch}/{name}.npy", f"--theory={file}"])
    t, rows = bench.medians(jobs, before=plain_writing(bench)), []
    for name in ("CMS_WPWM_7TEV_ELECTRON_ASY", "ATLAS_WPWM_7TEV_46FB_CC-ETA", "HERA_NC_318GEV_EP-SIGMARED"):
        took, points = (
            np.median([_first_reading(name) for _ in range(bench.rounds)]),
            len(hmc.load_data(f"nnpdf:{name}")),
        )
        rows.append(at_most(f"reading `{name}`, {points} points", took / t["main"], 0.3, " main jobs", ms(took)))
    work, apart = "an update through CMS's W asymmetry, against those through its two grids", t["WP"] + t["WM"]
    return targets([*rows, at_most(work, t["ratio"] / apart, 2, "×", f"{ms(t['ratio'])}, {ms(apart)}")])

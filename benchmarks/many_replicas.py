"""Jobs on many replicas, against the main job."""

from __future__ import annotations

import shutil
import subprocess
from pathlib import Path

import numpy as np
from harness import HMC, Bench, at_most, ms, process, python, table, targets
from large_grid import write_large_grid
from main_job import plain_writing

import hmc

MASSES = np.geomspace(10, 5000, 40)


def many_replicas(bench: Bench) -> str:
    source, written, main = bench.unpacked("CT14nnlo"), bench.scratch / "written", bench.generate("CT14nnlo", 1000)
    pdf, grid = hmc.load(source), write_large_grid(bench.scratch / "large.pineappl")
    process([*main[:-1], str(written)])()
    real_grid = bench.experiments / "commondata/grids/D0ZRAP-D0_ZRAP_MCgrid_500M.pineappl.lz4"

    def lazy(count: int, method: str = "mc1") -> hmc.Replicas:
        return hmc.generate(pdf, count, method, 1)

    jobs = {
        "qq̄ luminosity at 40 masses, 100,000 lazy replicas": (1.5, lambda: lazy(10**5).luminosity("qqbar", MASSES)),
        "their sum rules": (0.3, lambda: lazy(10**5).sum_rules(10)),
        "`mc[k].xfxQ(21, 0.01, 10.0)` for 1001 members": (
            0.3,
            lambda: [one.xfxQ(21, 0.01, 10.0) for one in lazy(1000)],
        ),
        "the same luminosity, 1000 lazy `mc2` replicas": (1.5, lambda: lazy(1000, "mc2").luminosity("qqbar", MASSES)),
        "`hmc check` on 1000 written replicas": (3, process([*HMC, "check", str(written)])),
        "`hmc predict` on them, through D0's Z grid": (
            6,
            process([*HMC, "predict", str(written), "--grid", real_grid]),
        ),
        "the same through a made-up jet grid of 130 MB": (6, process([*HMC, "predict", str(written), "--grid", grid])),
    }
    t = bench.medians(
        {"main": process(main), **{work: job for work, (_, job) in jobs.items()}}, 5, plain_writing(bench)
    )
    rows = [
        at_most(work, t[work] / t["main"], limit, " main jobs", f"{ms(t[work])}, {ms(t['main'])}")
        for work, (limit, _) in jobs.items()
    ]
    for work, making, counts in (
        (
            "lazy replicas' luminosity and sum rules, 400,000",
            "hmc.generate({source!r}, {n}, seed=1)",
            (10**5, 4 * 10**5),
        ),
        ("written replicas' sum rules, 1000", "hmc.load({written!r}, num_members={n} + 1)", (250, 1000)),
    ):
        is_lazy = "generate" in making
        asking = "mc.luminosity('gg', 125); " * is_lazy + "mc.sum_rules(10)"
        codes = [
            f"import hmc; mc = {making.format(source=str(source), written=str(written), n=n)}; {asking}" for n in counts
        ]
        few, many = (
            bench.peak_megabytes(python(code)) - is_lazy * 8e-6 * n * (28 + 6)
            for code, n in zip(codes, counts, strict=True)
        )
        rows.append(
            at_most(
                f"memory beyond draws and results: {work} against a quarter",
                many / few,
                1.1,
                "×",
                f"{many:.0f} MB, {few:.0f} MB",
            )
        )
    shutil.rmtree(written)
    return targets(rows)


def beside_lhapdf(bench: Bench) -> str:
    """LHAPDF's C++ calls on one core, which is all that they use."""
    prefix, program, source = bench.lhapdf, bench.scratch / "with_lhapdf", bench.unpacked("CT14nnlo")
    linking = [f"-I{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib", "-lLHAPDF"]
    process(
        ["c++", "-std=c++17", "-O2", str(Path(__file__).with_name("with_lhapdf.cpp")), "-o", str(program), *linking]
    )()
    written, main = bench.scratch / "written", bench.generate("CT14nnlo", 1000)
    process([*main[:-1], str(written)])()
    ours = bench.medians(
        {
            "load": lambda: hmc.load(source),
            "bands": lambda: hmc.load(source).grid_uncertainty(),
            "replica_bands": lambda: hmc.load(written).grid_uncertainty(),
            "convert": process(main),
        },
        before=plain_writing(bench),
    )
    bench.output.mkdir()
    command = [
        "env",
        f"LHAPDF_DATA_PATH={bench.scratch}:{prefix}/share/LHAPDF",
        program,
        "CT14nnlo",
        "written",
        bench.output,
    ]
    theirs = {
        name: float(value) for name, value in map(str.split, subprocess.check_output(command, text=True).splitlines())
    }
    shutil.rmtree(written), shutil.rmtree(bench.output)
    works = {
        "load": "load the 57 members",
        "bands": "load them, and get their errors at every knot",
        "replica_bands": "the same for 1000 written replicas",
        "convert": "write 1000 replicas, for LHAPDF by `randomValueFromHessian` and `fprintf`",
    }
    rows = [[work, ms(ours[key]), ms(theirs[key]), f"{theirs[key] / ours[key]:.0f}"] for key, work in works.items()]
    return table(["work", "hmc", "LHAPDF", "ratio"], rows)

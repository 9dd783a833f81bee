"""How the whole process grows with replicas, eigenvectors and grid size."""

from __future__ import annotations

import numpy as np
from harness import Bench, at_most, ms, process, table, targets

import hmc


def growth(bench: Bench) -> str:
    ct14 = hmc.load(bench.unpacked("CT14nnlo"))
    for name, count in (("x60", 60), ("x120", 120)):
        if not (bench.scratch / name).exists():
            hmc.regrid(ct14, x=np.geomspace(1e-9, 1, count)).write(bench.scratch / name, quiet=True)
    cases = {
        ("cteq6", 1000, 20, 20900): bench.generate("cteq6", 1000),
        ("cteq6", 10000, 20, 20900): bench.generate("cteq6", 10_000),
        **{("CT14nnlo", n, 28, 97680): bench.generate("CT14nnlo", n) for n in (100, 1000, 2000)},
        **{
            ("CT14nnlo, cut", 1000, d, 97680): bench.generate("CT14nnlo", 1000, "--num-members", str(2 * d + 1))
            for d in (7, 14)
        },
        **{("CT14nnlo, regridded", 1000, 28, 407 * n): bench.generate(f"x{n}", 1000) for n in (60, 120)},
    }
    t = bench.medians({str(case): process(command) for case, command in cases.items()}, 5)
    times, peaks = [t[str(case)] for case in cases], [bench.peak_megabytes(command) for command in cases.values()]
    rows = [
        [case[0], *(f"{number:,}" for number in case[1:]), ms(time), f"{peak:.0f} MB"]
        for case, time, peak in zip(cases, times, peaks, strict=True)
    ]
    checks = [
        at_most("cteq6: time for 10,000 replicas, against 1000", times[1] / times[0], 11, "×"),
        at_most("cteq6: peak memory for 10,000 replicas, against 1000", peaks[1] / peaks[0], 1.1, "×"),
    ]
    heading = ["set", "replicas", "eigenvectors", "values a member", "time", "peak memory"]
    return f"{table(heading, rows)}\n\n{targets(checks)}"

"""Sets made from other sets, against the main job."""

from __future__ import annotations

import shutil
import statistics
import subprocess

from harness import HMC, Bench, at_most, ms, process, python, targets
from main_job import plain_writing

INPUTS = ("CT14nlo", "MMHT2014nlo68cl", "CT18NNLO")

# In a process of its own, so that the first call finds nothing prepared.
_EVALUATE = """
import sys, time, warnings
import numpy as np
import hmc
warnings.simplefilter("ignore")
combined = hmc.combine(sys.argv[1:], 900, seed=1)
flavors, x = np.array([-4, -3, -2, -1, 21, 1, 2, 3, 4])[:, None], np.geomspace(1e-5, 0.9, 70)
start = time.perf_counter()
combined.xfxQ(flavors, x, 1.65)
print(time.perf_counter() - start)
"""


def report(bench: Bench) -> str:
    stored, main = bench.scratch / "replicas", bench.generate("CT14nnlo", 1000)
    process([*main[:-1], str(stored)])()
    compare = [*HMC, "compare", str(bench.unpacked("CT14nnlo")), str(stored), "--report", str(bench.output / "a.pdf")]
    t = bench.medians({"main": process(main), "report": process(compare)}, 3, plain_writing(bench))
    shutil.rmtree(stored)
    work, times = "`compare --report` on 1000 written replicas", f"{ms(t['report'])}, {ms(t['main'])}"
    return targets([at_most(work, t["report"] / t["main"], 5, " main jobs", times)])


def derived(bench: Bench) -> str:
    inputs, stored = [str(bench.unpacked(name)) for name in INPUTS], bench.scratch / "combined"
    combine = [*HMC, "combine", *inputs, "-n", "900", "--seed", "1", "-o"]
    process([*combine, str(stored)])()
    commands = {
        "main": bench.generate("CT14nnlo", 1000),
        "combine": [*combine, str(bench.output)],
        "hessian": [*HMC, "to-hessian", str(stored), "-n", "40", "-o", str(bench.output)],
    }
    t = bench.medians({name: process(command) for name, command in commands.items()}, before=plain_writing(bench))
    rows = []
    for name, work in (("combine", "`combine` to 900 replicas"), ("hessian", "`to-hessian -n 40` of those, from disk")):
        rows.append(at_most(work, t[name] / t["main"], 2.5, " main jobs", f"{ms(t[name])}, {ms(t['main'])}"))
        rows.append(at_most("its peak memory", bench.peak_megabytes(commands[name]), 400, " MB"))
    first = statistics.median(float(subprocess.check_output([*python(_EVALUATE), *inputs])) for _ in range(5))
    work = "the first `xfxQ` of the unwritten combination, at 630 points"
    shutil.rmtree(stored)
    return targets([*rows, at_most(work, first / t["main"], 0.1, " main jobs", ms(first))])

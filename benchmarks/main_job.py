"""The whole conversion against the yardstick F, and its time by stage."""

from __future__ import annotations

import json
import os
import shutil
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import HMC, Bench, Job, at_most, ms, process, python, table, targets

from hmc._kernels.engine import Engine
from hmc._kernels.threads import allowed_cores


def plain_writing(bench: Bench) -> Job:
    """Write as many files and bytes as the main job does, from a ready buffer, on all cores."""
    process(bench.generate("CT14nnlo", 1000))()
    sizes = [path.stat().st_size for path in bench.output.iterdir()]
    buffer, cores = memoryview(os.urandom(max(sizes))), allowed_cores()

    def write_share(first: int) -> None:
        for number in range(first, len(sizes), cores):
            with open(f"{bench.output}/{number}", "wb", buffering=0) as file:
                file.write(buffer[: sizes[number]])

    def write() -> None:
        bench.output.mkdir()
        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(write_share, range(cores)))

    return write


def blas_product(rows: int, terms: int, columns: int) -> Job:
    """The product through NumPy, into an array that is already in memory."""
    generator = np.random.default_rng(1)
    left, right, out = generator.random((rows, terms)), generator.random((terms, columns)), np.ones((rows, columns))
    return lambda: np.matmul(left, right, out=out)


def main_job(bench: Bench) -> str:
    # A virtual machine hands idle memory back to its host, and the next job to need it pays to get it again.
    # Writing once before each job spares them all alike; otherwise F would be far too generous.
    write, main = plain_writing(bench), bench.generate("CT14nnlo", 1000)
    archive = shutil.make_archive(str(bench.scratch / "download"), "gztar", bench.scratch, "CT14nnlo")
    to_archive = [*main[:-1], str(bench.output / "MC.tar.gz")]
    t = bench.medians(
        {
            "start": process(python("import numpy")),
            "import": process(python("import hmc")),
            "help": process([*HMC, "--help"]),
            "product": blas_product(1000, 56, 97680),
            "write": write,
            "mc1": process(main),
            "avx2": process(["env", *["HMC_ISA=avx2"] * ("avx2" in Engine().kernels.instruction_sets()), *main]),
            "download": process([*main[:2], archive, *main[3:]]),
            "mc2": process(bench.generate("CT14nnlo", 1000, "--method", "mc2")),
        },
        before=write,
    )
    twin = bench.medians({"numpy": process(bench.generate("CT14nnlo", 1000, "--backend", "numpy"))}, 1)["numpy"]
    packing = bench.medians({"pack": process(to_archive)}, 2, write)["pack"]
    peaks = [bench.peak_megabytes([*to_archive, "-n", str(n)]) for n in (1000, 250)]
    yardstick = t["start"] + t["write"] + t["product"]
    peak = bench.peak_megabytes(bench.generate("CT14nnlo", 1000))
    rows = [
        at_most("1000 `mc1` replicas, whole process", t["mc1"] / yardstick, 1.0, " F", ms(t["mc1"])),
        at_most("the same with `HMC_ISA=avx2`", t["avx2"] / yardstick, 1.0, " F", ms(t["avx2"])),
        at_most("from `CT14nnlo.tar.gz`", t["download"] / t["mc1"], 1.25, " main jobs", ms(t["download"])),
        ["to `MC.tar.gz`", f"{packing / t['mc1']:.1f} main jobs", "", "", ms(packing)],
        at_most("its peak memory, against that for 250 replicas", peaks[0] / peaks[1], 1.1, "×", f"{peaks[0]:.0f} MB"),
        at_most("1000 `mc2` replicas", t["mc2"] / t["mc1"], 1.4, " main jobs", ms(t["mc2"])),
        ["1000 `mc1` replicas, NumPy back end", f"{twin / yardstick:.0f} F", "", "", ms(twin)],
        at_most("peak memory of the `mc1` job", peak, 300, " MB"),
        at_most("`import hmc`, against `import numpy`", t["import"] / t["start"], 1.3, "×", ms(t["import"])),
        at_most("`hmc --help`, against `import numpy`", t["help"] / t["start"], 1.3, "×", ms(t["help"])),
    ]
    parts = f"start-up {ms(t['start'])} + plain writing {ms(t['write'])} + BLAS product {ms(t['product'])}"
    return f"F = {parts} = {ms(yardstick)}.\n\n{targets(rows)}"


_STAGES = """
import json, os, sys, time
marks = [time.perf_counter()]
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.setswitchinterval(1e-4)
import hmc._cli.main
from hmc._formats import ahead
from hmc._kernels.engine import Engine
marks.append(time.perf_counter())
ahead.start(sys.argv[1], Engine())
import hmc._workflows.generate
from hmc._interface.pdfset import ensemble_of
marks.append(time.perf_counter())
pdf = hmc.load(sys.argv[1])
marks.append(time.perf_counter())
mc = hmc.generate(pdf, 1000, sys.argv[2], seed=1)
ensemble_of(mc).whole
marks.append(time.perf_counter())
mc.write(sys.argv[3])
marks.append(time.perf_counter())
print(json.dumps([end - start for start, end in zip(marks, marks[1:])]))
"""


def stages(bench: Bench) -> str:
    names = [
        "import click and the commands",
        "import NumPy and the rest, while another core reads",
        "finish reading 57 members",
        "draw, expand and shift",
        "displace, format and write",
    ]
    columns, write = [], plain_writing(bench)
    shutil.rmtree(bench.output)
    for method in ("mc1", "mc2"):
        runs = []
        for _ in range(1 + bench.rounds):
            write()
            shutil.rmtree(bench.output)
            command = [*python(_STAGES), str(bench.unpacked("CT14nnlo")), method, str(bench.output)]
            runs.append(json.loads(subprocess.check_output(command)))
            shutil.rmtree(bench.output)
        columns.append([ms(statistics.median(times[1:])) for times in zip(*runs, strict=True)])
    return table(["stage", "`mc1`", "`mc2`"], list(zip(names, *columns, strict=True)))

"""One member at one point, against neopdf and LHAPDF."""

from __future__ import annotations

import json
import os
import subprocess
import timeit
from pathlib import Path

import numpy as np
from compute import neopdf
from harness import Bench, at_most, ms, targets

import hmc
from hmc import lhapdf

_CALLS = {
    "`xfxQ2` at scattered points": "pdf.xfxQ2(pid, x, q2)",
    "`xfxQ2` at one point": "pdf.xfxQ2(pid, 0.013, 1e4)",
    "`alphasQ2` at scattered scales": "pdf.alphasQ2(q2)",
}


def single_calls(bench: Bench) -> str:
    folder, generator, count = str(bench.unpacked("CT14nnlo")), np.random.default_rng(1), 20_000
    x, q2 = 10 ** generator.uniform([[-5], [0.5]], [[-0.1], [7]], (2, count))
    points = list(zip(generator.choice([21, 2, 1, -1, 3], count).tolist(), x.tolist(), q2.tolist(), strict=True))
    peer, rows = neopdf(bench), []
    members = {
        "neopdf": peer.PDF.mkPDF("CT14nnlo"),
        "`Member`": hmc.load(folder)[0],
        "`hmc.lhapdf`": lhapdf.mkPDF(folder),
    }
    for work, call in _CALLS.items():
        loop = f"for pid, x, q2 in points: {call}"
        timers = [timeit.Timer(loop, globals={"pdf": pdf, "points": points}) for pdf in members.values()]
        theirs, *ours = np.median([[timer.timeit(1) for timer in timers] for _ in range(101)], 0) / count * 1e9
        for name, own in zip(list(members)[1:], ours, strict=True):
            rows.append(
                at_most(
                    f"{work}, {name}",
                    own / theirs,
                    0.8 if "xfx" in work else 1,
                    "× neopdf",
                    f"{own:.0f} ns, {theirs:.0f} ns",
                )
            )
    t = bench.medians({"hmc": lambda: lhapdf.mkPDF(folder, 7), "neopdf": lambda: peer.PDF.mkPDF("CT14nnlo", 7)})
    return targets(
        [*rows, ["`mkPDF`", f"{t['hmc'] / t['neopdf']:.2f}× neopdf", "", "", f"{ms(t['hmc'])}, {ms(t['neopdf'])}"]]
    )


def lhapdf_calls(bench: Bench) -> str:
    """Each kind of call in `hmc.lhapdf` and in LHAPDF's own module, in alternating runs of one interpreter."""
    prefix, script = bench.lhapdf, str(Path(__file__).with_name("lhapdf_calls.py"))
    environment = {**os.environ, "LHAPDF_DATA_PATH": f"{bench.unpacked('CT14nnlo').parent}:{prefix}/share/LHAPDF"}
    python, library = f"{prefix}/bin/python", bench.scratch / "for-lhapdf"
    subprocess.run(
        [python, "-m", "pip", "install", "-q", "--target", library, Path(__file__).parents[1]],
        check=True,
        capture_output=True,
    )
    environment["PYTHONPATH"] = str(library)
    commands = [python, script, "hmc.lhapdf"], [python, script, "lhapdf"]
    runs = [[json.loads(subprocess.check_output(one, env=environment)) for one in commands] for _ in range(5)]
    rows = []
    for call in runs[0][0]:
        ours, theirs = np.median([[times[call] for times in pair] for pair in runs], 0)
        rows.append(at_most(f"`{call}`", ours / theirs, 1, "× LHAPDF", f"{ours:,.0f} ns, {theirs:,.0f} ns"))
    return targets(rows)

"""A ``.hmc`` file from C++, beside the real LHAPDF on the written set."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path

from harness import HMC, Bench, at_least, at_most, ms, process, targets
from main_job import plain_writing

import hmc


def _times(bench: Bench, method: str, program: Path, environment: dict[str, str]) -> dict[str, float]:
    folder, mc = bench.scratch / "for-programs", hmc.generate(bench.unpacked("CT14nnlo"), 1000, method, 1)
    mc.write(folder / "Text", quiet=True)
    process([*HMC, "install", mc.write(bench.output / "File.hmc"), "--to", str(folder)])()
    environment = {**environment, "LHAPDF_DATA_PATH": f"{folder}:{bench.lhapdf}/share/LHAPDF"}
    text = "".join(
        subprocess.check_output([program, *names], env=environment, text=True) for names in (["Text", "File"], ["File"])
    )
    shutil.rmtree(folder), shutil.rmtree(bench.output)
    return {name: float(value) for name, value in map(str.split, text.splitlines())}


def one_file(bench: Bench) -> str:
    main, prefix, program = bench.generate("CT14nnlo", 1000), bench.lhapdf, bench.scratch / "one_file"
    to_file = [*main[:-1], str(bench.output / "MC.hmc")]
    writing = bench.medians({"text": process(main), "file": process(to_file)}, before=plain_writing(bench))
    pdf = hmc.load(bench.unpacked("CT14nnlo"))
    sizes = [os.path.getsize(hmc.generate(pdf, n, seed=1).write(bench.output / f"{n}.hmc")) for n in (1000, 10**6)]

    environment = {**os.environ, "PATH": f"{os.environ['PATH']}:{prefix}/bin", "XDG_CACHE_HOME": str(bench.scratch)}
    bridge = subprocess.check_output([*HMC, "config", "--preload"], env=environment, text=True).strip()
    flags = ["-std=c++17", "-O2", "-march=native", f"-I{hmc.get_include()}", f"-I{prefix}/include"]
    linking = [f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib", "-lLHAPDF"]
    process(["c++", *flags, str(Path(__file__).with_suffix(".cpp")), "-o", str(program), *linking])()
    t, log = (_times(bench, method, program, {**os.environ, "LD_PRELOAD": bridge}) for method in ("mc1", "mc2"))

    def pair(times: dict[str, float], ours: str, theirs: str) -> str:
        unit, name = (1e3, "ms") if ours.startswith("open") else (1e9, "ns") if ours.startswith("one") else (1e6, "µs")
        return ", ".join(f"{unit * times[key]:,.{int(unit * times[key] < 100)}f} {name}" for key in (ours, theirs))

    def faster(work: str, times: dict[str, float], ours: str, limit: float) -> list[str]:
        theirs = f"{ours.partition('_')[0]}_lhapdf"
        return at_least(work, times[theirs] / times[ours], limit, "× faster", pair(times, ours, theirs))

    def against(work: str, times: dict[str, float], ours: str, theirs: str, limit: float) -> list[str]:
        return at_most(work, times[ours] / times[theirs], limit, "×", pair(times, ours, theirs))

    return targets(
        [
            at_most("writing the file", writing["file"] / writing["text"], 0.6, " main jobs", ms(writing["file"])),
            at_most(
                "its size for 10⁶ replicas, against 1000", sizes[1] / sizes[0], 1.001, "×", f"{sizes[0] / 1e6:.0f} MB"
            ),
            faster("opening it and the first value, against `mkPDFs`", t, "open", 1000),
            at_most("its memory", t["memory"], 60, " MB", f"{t['private']:.1f} MB are not shared"),
            faster("all members at a point", t, "all", 50),
            against("the same, against a plain loop", t, "all", "all_plain", 1.5),
            faster("all members at a point, `mc2`", log, "all", 10),
            against("one member at a point, against LHAPDF", t, "one", "one_lhapdf", 2),
            against("the same, `mc2`", log, "one", "one_lhapdf", 2),
            faster("an unchanged program: `mkPDFs`", t, "open_bridge", 50),
            faster("its loop over the members at a point", t, "all_bridge", 8),
            faster("the same, `mc2`", log, "all_bridge", 8),
            against("its one member at a point, against LHAPDF", t, "one_bridge", "one_lhapdf", 2),
        ]
    )

"""Loading, reducing and evaluating, against BLAS, plain reading and neopdf."""

from __future__ import annotations

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import numpy as np
from harness import Bench, Job, at_least, at_most, ms, python, table, targets
from main_job import blas_product

import hmc
from hmc._formats.lhagrid import MemberText
from hmc._interface.pdfset import ensemble_of
from hmc._kernels.threads import allowed_cores


def neopdf(bench: Bench) -> ModuleType:
    os.environ["NEOPDF_DATA_PATH"] = str(bench.unpacked("CT14nnlo").parent)  # with the set there, it downloads nothing
    from neopdf import pdf

    return pdf


def _plain_reading(files: list[str]) -> Job:
    """Read the files into a ready buffer, on all cores."""
    cores, size = allowed_cores(), max(map(os.path.getsize, files))

    def read_share(first: int) -> None:
        buffer = bytearray(size)
        for path in files[first::cores]:
            with open(path, "rb", buffering=0) as file:
                file.readinto(buffer)

    def read() -> None:
        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(read_share, range(cores)))

    return read


def loading(bench: Bench) -> str:
    source, peer = bench.unpacked("CT14nnlo"), neopdf(bench)
    t = bench.medians({"hmc": lambda: hmc.load(source), "neopdf": lambda: peer.PDF.mkPDFs("CT14nnlo")})
    folders = {n: bench.scratch / f"written{n}" for n in (250, 1000)}
    for n, folder in folders.items():
        hmc.generate(source, n, seed=1).write(folder, quiet=True)
    os.sync()
    t |= bench.medians(
        {
            "read": _plain_reading([str(path) for path in folders[1000].glob("*.dat")]),
            "bands": lambda: hmc.load(folders[1000]).grid_uncertainty(),
        }
    )
    peak = {
        n: bench.peak_megabytes(python(f"import hmc; hmc.load({str(f)!r}).grid_uncertainty()"))
        for n, f in folders.items()
    }
    for folder in folders.values():
        shutil.rmtree(folder)
    return targets(
        [
            at_least(
                "`hmc.load` of 57 members: speed against neopdf's `mkPDFs`",
                t["neopdf"] / t["hmc"],
                5,
                "×",
                f"{ms(t['hmc'])}, {ms(t['neopdf'])}",
            ),
            at_most(
                "load 1000 written replicas and reduce to bands, against reading them",
                t["bands"] / t["read"],
                3,
                "×",
                f"{ms(t['bands'])}, {ms(t['read'])}",
            ),
            at_most(
                "its peak memory, against that for 250 replicas",
                peak[1000] / peak[250],
                1.1,
                "×",
                f"{peak[1000]:.0f} MB, {peak[250]:.0f} MB",
            ),
        ]
    )


def _displacement(mc: hmc.Replicas) -> Job:
    """Of every column, as BLAS gets them; hmc itself leaves out flavours that repeat."""
    features, term_table, engine = (
        ensemble_of(mc).expansion.features,
        ensemble_of(mc).expand(np.arange(ensemble_of(mc).layout.size)).term_table,
        ensemble_of(mc).engine,
    )
    out = np.ones((len(features.draws), term_table.columns))
    return lambda: engine.kernels.displace(features, term_table, out, engine.threads)


def _points(count: int) -> tuple[np.ndarray, np.ndarray]:
    generator = np.random.default_rng(1)
    return 10 ** generator.uniform(-6, -0.05, count), 10 ** generator.uniform(0.2, 4, count)


def _kernel_rows(bench: Bench, pdf: hmc.PDFSet) -> list[list[str]]:
    t = bench.medians({"hmc": _displacement(hmc.generate(pdf, 1000, seed=1)), "blas": blas_product(1000, 56, 97680)})
    rows = [
        at_least(
            "displacement kernel: speed against BLAS",
            100 * t["blas"] / t["hmc"],
            90,
            "%",
            f"{ms(t['hmc'])}, {ms(t['blas'])}",
        )
    ]
    block = blas_product(1000, 56, 97680)
    t = bench.medians(
        {
            "hmc": lambda: hmc.generate(pdf, 10_000, seed=1).grid_uncertainty(),
            "blas": lambda: [block() for _ in range(10)],
        }
    )
    code = f"import hmc; hmc.generate({str(bench.unpacked('CT14nnlo'))!r}, 10_000, seed=1).grid_uncertainty()"
    return [
        *rows,
        at_most(
            "whole-grid bands of 10,000 lazy replicas, against BLAS",
            t["hmc"] / t["blas"],
            2,
            "×",
            f"{ms(t['hmc'])}, {ms(t['blas'])}",
        ),
        at_most("its peak memory", bench.peak_megabytes(python(code)), 300, " MB"),
    ]


def _million_rows(bench: Bench, pdf: hmc.PDFSet) -> list[list[str]]:
    mc, (x, q), out = hmc.generate(pdf, 10**6, seed=1), _points(100), np.ones((10**6 + 1, 100))
    t = bench.medians(
        {
            "hmc": lambda: mc.xfxQ(21, x, q, out=out),
            "blas": blas_product(10**6, 56, 100),
            "draws": lambda: ensemble_of(hmc.generate(pdf, 10**6, seed=1)).expansion.features,
        }
    )
    code = f"import hmc, numpy; mc = hmc.generate({str(bench.unpacked('CT14nnlo'))!r}, %d, seed=1);"
    code += "mc.xfxQ(21, numpy.geomspace(1e-5, 0.9, 100), 100)"
    extra = bench.peak_megabytes(python(code % 10**6)) - bench.peak_megabytes(python(code % 10))
    needed = (mc.draws.nbytes + out.nbytes) / 1e6
    return [
        at_most(
            "a million `mc1` replicas at 100 points, against BLAS",
            t["hmc"] / t["blas"],
            2,
            "×",
            f"{ms(t['hmc'])}, {ms(t['blas'])}",
        ),
        ["making their draws, once", "", "", "", ms(t["draws"])],
        at_most(
            "their memory, against the draws and the result",
            extra / needed,
            1.01,
            "×",
            f"{extra:.0f} MB, {needed:.0f} MB",
        ),
    ]


def _interpolation_rows(bench: Bench, pdf: hmc.PDFSet) -> list[list[str]]:
    members, (x, q) = neopdf(bench).PDF.mkPDFs("CT14nnlo"), _points(100_000)
    pairs = list(zip(x.tolist(), (q * q).tolist(), strict=True))
    # Its batch call takes every x with every Q², so it gets 400 by 250 points, where hmc gets scattered ones.
    xs, q2s = np.sort(x[:400]).tolist(), np.sort(q[:250] ** 2).tolist()
    t = bench.medians(
        {
            "hmc": lambda: pdf.xfxQ(21, x, q),
            "xfxQ2s": lambda: [member.xfxQ2s([21], xs, q2s) for member in members],
            "xfxQ2": lambda: [[member.xfxQ2(21, a, b) for a, b in pairs] for member in members],
        },
        3,
    )
    best = min(("xfxQ2s", "xfxQ2"), key=t.__getitem__)
    work = f"57 members at 100,000 points: speed against neopdf's fastest call, `{best}`"
    return [at_least(work, t[best] / t["hmc"], 10, "×", f"{ms(t['hmc'])}, {ms(t[best])}")]


def evaluation(bench: Bench) -> str:
    pdf = hmc.load(bench.unpacked("CT14nnlo"))
    return targets([row for rows in (_kernel_rows, _million_rows, _interpolation_rows) for row in rows(bench, pdf)])


def _compute_stages(bench: Bench, threads: int) -> dict[str, Job]:
    source, (x, q) = bench.unpacked("CT14nnlo"), _points(100_000)
    pdf = hmc.load(source, threads=threads)
    mc, values = hmc.generate(pdf, 1000, seed=1), np.ones((57, 100_000))
    texts = [path.read_bytes() for path in source.glob("*.dat")] * 4
    engine, member = ensemble_of(mc).engine, ensemble_of(mc).grid(1).values
    return {
        "parse": lambda: engine.map(lambda text: MemberText(text, "", engine.kernels).header, texts),
        "displace": _displacement(mc),
        "format": lambda: engine.map(lambda _: len(engine.kernels.format_rows(member)), range(500)),
        "displace and reduce": mc.grid_uncertainty,
        "interpolate": lambda: pdf.xfxQ(21, x, q, out=values),
    }


def threads(bench: Bench) -> str:
    one, two = _compute_stages(bench, 1), _compute_stages(bench, 2)
    rows = []
    for stage in one:
        t = bench.medians({"one": one[stage], "two": two[stage]})
        rows.append(
            at_least(
                f"{stage}: two threads against one", t["one"] / t["two"], 1.7, "×", f"{ms(t['two'])}, {ms(t['one'])}"
            )
        )
    return targets(rows)


def instruction_sets(bench: Bench) -> str:
    from hmc._kernels import _core

    source, best, rows = bench.unpacked("CT14nnlo"), _core.instruction_set(), []
    for name in _core.instruction_sets():
        _core.select_instruction_set(name)
        t = bench.medians(
            {m: lambda m=m: hmc.generate(source, 1000, m, 1).write(bench.output, quiet=True) for m in ("mc1", "mc2")}, 3
        )
        rows.append([name, ms(t["mc1"]), ms(t["mc2"])])
    _core.select_instruction_set(best)
    return table(["load, convert and write with", "`mc1`", "`mc2`"], rows)

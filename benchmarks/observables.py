"""Predictions from theory grids, and χ², against looping PineAPPL's `convolve` over neopdf's members."""

from __future__ import annotations

import functools

import numpy as np
from compute import neopdf
from harness import Bench, at_least, at_most, ms, python, targets

import hmc

GRIDS = {"HERA-I": "HERA1_579", "W + charm": "CMS_WCHARM_13TEV_WP"}


def _against_convolve(bench: Bench, title: str, file: str) -> list[list[str]]:
    from pineappl.grid import Grid

    pdf, grid = hmc.load(bench.unpacked("CT14nnlo")), Grid.read(file)
    members = neopdf(bench).PDF.mkPDFs("CT14nnlo")

    def loop() -> None:
        for member in members:
            grid.convolve(grid.convolutions, [member.xfxQ2] * len(grid.convolutions), member.alphasQ2)

    jobs = {method: lambda m=method: hmc.generate(pdf, 1000, m, seed=1).predict(grid) for method in ("mc1", "mc2")}
    t = bench.medians({**jobs, "loop": loop}, 3)
    theirs = t["loop"] * 1001 / len(members)
    return [
        at_least(
            f"{title}, 1000 `{method}` replicas: speed against the loop",
            theirs / t[method],
            least,
            "×",
            f"{ms(t[method])}, {ms(theirs)}",
        )
        for method, least in (("mc1", 200), ("mc2", 30))
    ]


def _independent_experiments(bench: Bench) -> list[list[str]]:
    """40 tables of 100 points, each with 50 sources of its own."""
    generator, files = np.random.default_rng(1), [bench.scratch / f"experiment{number}.csv" for number in range(40)]
    theory = 1 + 0.01 * generator.normal(size=(57, 100))
    for number, file in enumerate(files):
        columns = np.column_stack([theory[0], 0.05 * theory[0], 0.003 * generator.normal(size=(100, 50))])
        names = ",".join(["value", "stat", *(f"sys{number}x{source}" for source in range(50))])
        np.savetxt(file, columns, "%.5g", ",", header=names)
    apart, together = [hmc.load_data(file) for file in files], hmc.load_data(files)
    t = bench.medians(
        {
            "apart": lambda: [hmc.chi2(theory, data) for data in apart],
            "together": lambda: hmc.chi2([theory] * 40, together),
            "read apart": lambda: [hmc.chi2(theory, hmc.load_data(file)) for file in files],
            "read together": lambda: hmc.chi2([theory] * 40, hmc.load_data(files)),
        }
    )
    return [
        at_most(
            work, t[f"{key}together"] / t[f"{key}apart"], 1.5, "×", f"{ms(t[key + 'together'])}, {ms(t[key + 'apart'])}"
        )
        for key, work in (
            ("", "χ² of 40 independent experiments, each of 100 points and 50 sources, against 40 single calls"),
            ("read ", "the same with reading their files"),
        )
    ]


def predictions(bench: Bench) -> str:
    files = {title: str(bench.experiments / f"grids/{name}.pineappl.lz4") for title, name in GRIDS.items()}
    rows = [row for title, file in files.items() for row in _against_convolve(bench, title, file)]

    source, table = str(bench.unpacked("CT14nnlo")), str(bench.experiments / "measurements/hera1/HERA1_579.csv")
    pdf, theory, data = hmc.load(source), hmc.load_theory(files["HERA-I"]), hmc.load_data(table)
    t = bench.medians({"million": lambda: hmc.chi2(theory, data, pdf=hmc.generate(pdf, 10**6, seed=1), quiet=True)}, 3)
    replicas = f"hmc.generate({source!r}, 10**6, seed=1)"
    code = f"import hmc; hmc.chi2({files['HERA-I']!r}, hmc.load_data({table!r}), pdf={replicas})"
    share = bench.peak_megabytes(python(code)) / (8 * len(data))
    rows.append(
        at_most(
            "HERA-I, χ² of a million `mc1` replicas: peak memory against their predictions",
            share,
            0.2,
            "×",
            f"{share * 8 * len(data):.0f} MB, in {ms(t['million'])}",
        )
    )

    jobs = {}
    for points in (5000, 50_000):
        on_members, shifts = (
            pdf.xfxQ(21, np.geomspace(1e-4, 0.5, points), 10),
            np.random.default_rng(1).normal(size=(points, 5)),
        )
        options = {
            "data": on_members[0],
            "errors": on_members[0],
            "systematics": 0.01 * on_members[0, :, None] * shifts,
        }
        for method, count in (("mc1", 10**6), ("mc2", 2000)):
            mc = hmc.generate(pdf, count, method, 1)
            jobs[f"{method} {points}"] = functools.partial(hmc.chi2, on_members, pdf=mc, quiet=True, **options)
    t = bench.medians(jobs, 3)
    for method, count in (("mc1", "a million"), ("mc2", "2000")):
        many, few = t[f"{method} 50000"], t[f"{method} 5000"]
        rows.append(
            at_most(
                f"χ² of {count} `{method}` replicas with 5 sources: 50,000 points against 5000",
                many / few,
                12,
                "×",
                f"{ms(many)}, {ms(few)}",
            )
        )
    return targets(rows + _independent_experiments(bench))

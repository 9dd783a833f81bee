"""Measure hmc on this machine. With --update, rewrite the figures in the docs."""

from __future__ import annotations

import argparse
import importlib.metadata
import platform
import re
import tempfile
from pathlib import Path

import calibration
import compressed
import compute
import derived
import growth
import log_recipes
import main_job
import many_replicas
import observables
import one_file
import sampling
import single_calls
import updates
import verdicts
from harness import Bench

from hmc._kernels.engine import Engine

DOCS = Path(__file__).resolve().parents[1] / "docs"


def machine(bench: Bench) -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "neopdf-hep"))
    return (
        f"{model[1] if model else platform.processor()} ({platform.machine()}, {Engine().kernels.instruction_set()}), "
        f"{Engine().threads} cores, {platform.system()}, Python {platform.python_version()}, {versions}. "
        f"Medians of {bench.rounds} alternating runs; the slowest comparisons take fewer."
    )


SECTIONS = {
    function.__name__: function
    for function in (
        machine, main_job.main_job, main_job.stages, compute.loading, compute.evaluation, compute.threads,
        compute.instruction_sets, growth.growth, derived.derived, derived.report, sampling.accuracy, sampling.unseen,
        sampling.convergence, sampling.cost, log_recipes.log_recipes, observables.predictions,
        updates.updates, calibration.calibration, compressed.compression, single_calls.single_calls,
        single_calls.lhapdf_calls, verdicts.verdicts, calibration.ratios, one_file.one_file,
        many_replicas.many_replicas, many_replicas.beside_lhapdf, updates.named_data,
    )
}  # fmt: skip


def without_targets(text: str) -> str:
    """The tables as the docs have them: the figures, without the two columns on their targets."""
    lines, bookkeeping = [], False
    for line in text.split("\n"):
        bookkeeping = line.startswith("| work | measured | target |") or (bookkeeping and line.startswith("|"))
        cells = line.split("|")
        lines.append("|".join(cells[:3] + cells[5:]) if bookkeeping else line)
    return "\n".join(lines)


def update_docs(name: str, text: str) -> None:
    marked = re.compile(rf"<!-- {name} -->\n.*?<!-- end -->", re.DOTALL)
    section = f"<!-- {name} -->\n\n{without_targets(text)}\n\n<!-- end -->"
    for page in DOCS.glob("*.md"):
        if marked.search(before := page.read_text(encoding="utf-8")):
            page.write_text(marked.sub(lambda _: section, before), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with the sets that docs/performance.md lists")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--update", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, Path(scratch), arguments.rounds, DOCS if arguments.update else None)
        for name in arguments.only:
            text = SECTIONS[name](bench)
            print(f"## {name}\n\n{text}\n", flush=True)
            if arguments.update:
                update_docs(name, text)


if __name__ == "__main__":
    main()

"""Timing, peak memory and report tables."""

from __future__ import annotations

import os
import random
import shutil
import statistics
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

Job = Callable[[], object]
HMC = [str(Path(sys.executable).with_name("hmc"))]


class Bench:
    """Where the data and the scratch space are, and how often to repeat."""

    def __init__(self, data: Path, scratch: Path, rounds: int, docs: Path | None) -> None:
        self.data, self.scratch, self.rounds = data, scratch, rounds
        self.experiments = data.resolve().parent / "experiments"
        self.output = scratch / "output"
        self.docs = docs  # where pictures go, if they are to be kept

    @property
    def lhapdf(self) -> Path:
        """The folder that tools/install-lhapdf has filled."""
        return Path(os.environ["HMC_TEST_LHAPDF"])

    def unpacked(self, name: str) -> Path:
        if not (self.scratch / name).exists():
            if (self.data / name).is_dir():
                shutil.copytree(self.data / name, self.scratch / name)
            else:
                with tarfile.open(next(self.data.glob(f"{name}.tar*"))) as archive:
                    archive.extractall(self.scratch, filter="data")
        return self.scratch / name

    def medians(
        self, jobs: Mapping[str, Job], rounds: int | None = None, before: Job | None = None
    ) -> dict[str, float]:
        """Median seconds of jobs that take turns, after one round to warm up. `before` runs ahead of each, untimed."""
        times: dict[str, list[float]] = {name: [] for name in jobs}
        for number in range(1 + (rounds or self.rounds)):
            # A new order in each round, so that nothing periodic in the machine always hits the same job.
            for name, job in random.Random(number).sample(list(jobs.items()), len(jobs)):
                time.sleep(0.15)  # BLAS's threads spin for a while after a product
                shutil.rmtree(self.output, ignore_errors=True)
                if before is not None:
                    before()
                    shutil.rmtree(self.output, ignore_errors=True)
                start = time.perf_counter()
                job()
                times[name].append(time.perf_counter() - start)
        shutil.rmtree(self.output, ignore_errors=True)
        return {name: statistics.median(values[1:]) for name, values in times.items()}

    def generate(self, name: str, replicas: int, *options: str) -> list[str]:
        return [
            *HMC,
            "generate",
            str(self.unpacked(name)),
            "-n",
            str(replicas),
            "--seed",
            "1",
            "-o",
            str(self.output),
            *options,
        ]

    def peak_megabytes(self, command: Sequence[str]) -> float:
        """Measured from a small process, because a child's peak starts at its parent's size."""
        launcher = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        peak = int(subprocess.check_output([sys.executable, "-S", "-c", launcher, *command]))
        shutil.rmtree(self.output, ignore_errors=True)
        return peak / 1e6 * (1 if sys.platform == "darwin" else 1024)


def process(command: Sequence[str]) -> Job:
    """Running a command. What it prints is shown only if it fails."""

    def job() -> None:
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)

    return job


def python(code: str) -> list[str]:
    return [sys.executable, "-c", code]


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{1 if seconds < 0.1 else 0}f} ms"


def table(heading: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (heading, ["---"] * len(heading), *rows))


def at_most(work: str, value: float, limit: float, unit: str, detail: str = "") -> list[str]:
    return [work, _figure(value, unit), f"at most {limit:g}{unit}", "met" if value <= limit else "**missed**", detail]


def at_least(work: str, value: float, limit: float, unit: str, detail: str = "") -> list[str]:
    return [work, _figure(value, unit), f"at least {limit:g}{unit}", "met" if value >= limit else "**missed**", detail]


def _figure(value: float, unit: str) -> str:
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f}{unit}"


def targets(rows: Sequence[Sequence[str]]) -> str:
    return table(["work", "measured", "target", "", "from"], rows)

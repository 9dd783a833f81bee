"""900 replicas of three sets cut to 100."""

from __future__ import annotations

import functools
import warnings

import numpy as np
from harness import Bench, table

import hmc

PRIORS = (
    (("CT14nnlo", "CT18NNLO", "MMHT2014nlo68cl"), "mc1"),
    (("CT14nlo", "MMHT2014nlo68cl", "cteq6"), "mc1"),
    (("CT14nnlo", "CT18NNLO", "MMHT2014nlo68cl"), "mc2"),
)
SEEDS = range(1, 6)


@functools.cache
def prior(bench: Bench, number: int) -> hmc.PDFSet:
    names, method = PRIORS[number]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hmc.HmcWarning)  # the sets differ in order and αs
        return hmc.combine([bench.unpacked(name) for name in names], 900, method, seed=1 + number)


def compression(bench: Bench) -> str:
    rows = []
    for number, (names, method) in enumerate(PRIORS):
        for blend in (False, True):
            runs = [hmc.compress(prior(bench, number), 100, seed, blend=blend) for seed in SEEDS]
            if not blend:
                rows.append([f"{', '.join(names)}; `{method}`", "a random subset", *runs[0].random.cells()])
            worst = runs[0].figures._make(np.max([run.figures for run in runs], 0))
            rows.append(["", "`--blend`" if blend else "`compress`", *worst.cells()])
    return table(["prior", "100 replicas by", "score", "mean, in σ", "σ", "correlations", "Kolmogorov distance"], rows)

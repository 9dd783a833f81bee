"""Combinations of 900 replicas cut to 100, and 100 fitted replicas cut to 30."""

from __future__ import annotations

import functools
import warnings

import numpy as np
from harness import Bench, table

import hmc

FITTED = "NNPDF30_nlo_as_0118"
PRIORS = (
    ({"CT14nnlo": 300, "CT18NNLO": 300, "MMHT2014nlo68cl": 300}, "mc1"),
    ({"CT14nlo": 300, "MMHT2014nlo68cl": 300, "cteq6": 300}, "mc1"),
    ({"CT14nnlo": 300, "CT18NNLO": 300, "MMHT2014nlo68cl": 300}, "mc2"),
    ({"CT14nlo": 400, "MMHT2014nlo68cl": 400, FITTED: 100}, "mc1"),
    ({"CT14nlo": 400, "MMHT2014nlo68cl": 400, FITTED: 100}, "watt-thorne"),
    ({FITTED: 100}, None),
)
SEEDS = range(1, 6)


@functools.cache
def prior(bench: Bench, number: int) -> hmc.PDFSet:
    shares, method = PRIORS[number]
    sets = {name: hmc.load(bench.unpacked(name)) for name in shares}
    inputs = [sets[name] for name, share in shares.items() for _ in range(share // min(shares.values()))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hmc.HmcWarning)  # the sets differ in order and αs
        return hmc.combine(inputs, 900, method, seed=1 + number) if method else sets[FITTED]


def compression(bench: Bench) -> str:
    rows = []
    for number, (shares, method) in enumerate(PRIORS):
        n = 100 if method else 30
        title = ", ".join(f"{share} {name}" for name, share in shares.items()) + f"; `{method}`" * bool(method)
        for blend in (False, True):
            runs = [hmc.compress(prior(bench, number), n, seed, blend=blend) for seed in SEEDS]
            if not blend:
                rows.append([title, f"{n} at random", *runs[0].random.cells()])
            worst = runs[0].figures._make(np.max([run.figures for run in runs], 0))
            rows.append(["", "`--blend`" if blend else "`compress`", *worst.cells()])
    return table(["prior", "replicas by", "score", "mean, in σ", "σ", "correlations", "Kolmogorov distance"], rows)

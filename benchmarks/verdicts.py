"""How often `compare` is wrong about 100 replicas that record nothing of how they were made."""

from __future__ import annotations

import itertools
import warnings

import numpy as np
from harness import Bench, table

import hmc
from hmc._formats.metadata import Metadata
from hmc._grids.layout import Grid
from hmc._interface.pdfset import ensemble_of
from hmc._option_values import METHODS
from hmc._sets.gridset import computed_set

SETS = ("CT14nnlo", "CT14nlo", "CT18NNLO", "MMHT2014nlo68cl", "cteq6", "LUXqed17_plus_PDF4LHC15_nnlo_30")
SEEDS, SPOILT_SEEDS = 200, 20
X, Q = np.r_[np.geomspace(1e-5, 0.1, 45), np.linspace(0.12, 1, 35)], np.geomspace(10, 900, 16)


def anonymous(replicas: hmc.PDFSet, change=lambda columns: {}) -> hmc.PDFSet:
    """The same values to six digits, with no key of hmc's. `change` gives new columns for some flavours."""
    source = ensemble_of(replicas)
    info = Metadata({key: value for key, value in source.info.items() if key != "SetDesc" and key[:3] != "Hmc"})

    def read(index: int, buffer: object) -> Grid:
        layout, values, header = source.grid(index)
        columns = dict(zip(layout.pids, values.astype(np.float32).T.astype(float), strict=True))
        return Grid(layout, np.column_stack(list((columns | change(columns)).values())), header)

    return hmc.PDFSet(computed_set("anonymous", info, source.size, [source], read))


def right(pdf: hmc.PDFSet, seed: int) -> hmc.PDFSet:
    """In turn each method, shifted or not, with each sampler and recipe, and on its own knots or on others."""
    method, knots = METHODS[seed % 5], seed % 7
    sampler = {0: "sobol", 1: "antithetic", 2: "matched", 3: "calibrated"}.get(seed // 5 % 20, "random")
    options = {"shift": seed % 3 > 0, "log_recipe": ("smooth", "guarded", "paper")[seed // 5 % 3]}
    options["sampler"] = "random" if sampler == "calibrated" and method not in ("mc1", "mc2") else sampler
    replicas = hmc.generate(hmc.regrid(pdf, X, Q) if knots == 0 else pdf, 100, method, seed, **options)
    return anonymous(hmc.regrid(replicas, X, Q) if knots == 1 else replicas)


def spoilt(pdf: hmc.PDFSet, other: hmc.PDFSet, seed: int) -> dict[str, hmc.PDFSet]:
    method, scale = METHODS[seed % 5], hmc.generate(pdf, 2).scale
    first, second = list(itertools.combinations((21, 1, 2, 3, -1, -2, 4), 2))[seed % 21]
    pid, replicas = (21, 2, -1, 3, 5, -2, 1)[seed % 7], hmc.generate(pdf, 100, method, seed, shift=seed % 3 > 0)
    replicas = hmc.regrid(replicas, X, Q) if seed % 4 == 3 else replicas
    return {
        "scale 10% off": anonymous(hmc.generate(pdf, 100, method, seed, scale=scale * (1.1 if seed % 2 else 0.9))),
        "two flavours exchanged": anonymous(replicas, lambda own: {first: own[second], second: own[first]}),
        "one times 1.02": anonymous(replicas, lambda own: {pid: 1.02 * own[pid]}),
        "one zero": anonymous(replicas, lambda own: {pid: 0 * own[pid]}),
        "another parent": anonymous(hmc.generate(other, 100, method, seed)),
    }


def verdicts(bench: Bench) -> str:
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hmc.HmcWarning)
        sets = [hmc.load(bench.unpacked(name)) for name in SETS]
        for pdf, other in zip(sets, [*sets[1:], sets[0]], strict=True):
            alarms = sum(not hmc.compare(pdf, right(pdf, seed)).agrees for seed in range(SEEDS))
            passed = [
                {kind: hmc.compare(pdf, own).agrees for kind, own in spoilt(pdf, other, seed).items()}
                for seed in range(SPOILT_SEEDS)
            ]
            rows.append([pdf.name, alarms, *(sum(own[kind] for own in passed) for kind in passed[0])])
    return table(["set", f"false alarms in {SEEDS}", *(f"passed: {kind}" for kind in passed[0])], rows)

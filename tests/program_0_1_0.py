"""A user's program, written against release 0.1.0. It must run, and give the same results, with every later release.

`release/0.1.0` has what that release made of it: `python program_0_1_0.py FOLDER` wrote those files. Change neither.
"""

import json
import os
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path

import numpy as np
from toys import make_set, run, smooth

import hmc

METHODS = ["mc1", "mc2", "symmetric", "log-symmetric", "watt-thorne"]
SAMPLERS = ["random", "sobol", "antithetic", "matched"]
ALPHAS = {"AlphaS_Qs": [1.5, 4.5, 4.5, 20, 91.2, 1000], "AlphaS_Vals": [0.35, 0.22, 0.221, 0.15, 0.118, 0.087]}
X, Q = [2e-3, 0.05, 0.33], [2.2, 4.5, 70.0]


def command(line):
    return run(*line.split()).stdout


def make_inputs():
    """Two Hessian sets on different knots, a set of replicas, and a measurement."""

    def dipping(member, pid, x, q):
        return smooth(member, abs(pid), x, q) * (-0.05 if member == 2 and x == 0.7 else 1)

    def coupling(mz):
        return {
            "header": f"AlphaS_MZ: {mz}\nAlphaS_Vals: {[round(v * mz / 0.118, 9) for v in ALPHAS['AlphaS_Vals']]}\n"
        }

    make_set("inputs/A", value=dipping, info={**ALPHAS, "ErrorConfLevel": 90, "ForcePositive": 1})
    own = {1: coupling(0.119), 2: coupling(0.117), 5: coupling(0.116), 6: coupling(0.120)}
    knots = {"x": [1e-3, 0.02, 0.2, 0.6, 1], "qs": [[2, 3, 7], [7, 50, 2000]]}
    make_set("inputs/B", 7, {**ALPHAS, "ErrorType": "hessian+as", "MCharm": 1.4}, own, **knots)
    make_set("inputs/R", 9, {**ALPHAS, "ErrorType": "replicas", "ForcePositive": 2}, value=dipping, pids=[21, 2, 1, -1])
    theory = np.array([[smooth(member, 21, x, 10) for x in X] for member in range(5)])
    np.savetxt("inputs/theory.txt", theory)
    table = np.column_stack([1.03 * theory[0], 0.05 * theory[0], 0.02 * theory[0]])
    np.savetxt("inputs/data.csv", table, delimiter=",", header="value,stat,sys1")
    card = ["#", "#", "inputs/A", "generated/card", "he90", "6", "3", "-11", "none", "none", "NLO", "0.118"]
    Path("inputs/mcgen.card").write_text("\n".join(card) + "\n")


def write_generated():
    for method in METHODS:
        for sampler in SAMPLERS:
            options = f"--method {method} --sampler {sampler} --log-recipe guarded"
            command(f"generate inputs/A -n 12 --seed 7 {options} -o generated/{method}-{sampler}")
    command("generate inputs/A -n 5 --seed 7 --method mc2 --log-recipe paper --no-shift -o generated/paper")
    command("generate inputs/B -n 5 --seed 7 -o generated/variations")
    command("mcgen generate inputs/mcgen.card")


def write_derived():
    command("combine inputs/A inputs/B inputs/R -n 14 --seed 3 -o derived/combined")
    command("combine inputs/A inputs/A -n 60 --seed 3 --sampler antithetic -o derived/twice")
    command("to-hessian derived/combined -n 4 -o derived/hessian")
    command(
        "reweight inputs/A --data inputs/data.csv --theory inputs/theory.txt --pool 500 -n 9 --seed 3 -o derived/new"
    )
    command("add inputs/A inputs/A/A_0001.dat --weights 2 -0.5 -o derived/sum")
    command("multiply inputs/R inputs/R -o derived/product")
    command("average inputs/R -o derived/mean")
    command("regrid inputs/B -x 0.002,0.03,0.3,0.8 -Q 2.5,5,20,100 -o derived/regridded")
    linear, log = hmc.generate("inputs/B", 30, seed=2), hmc.generate("inputs/A", 30, "mc2", 2, log_recipe="guarded")
    hmc.to_hessian(linear, 3).write("derived/lazy-hessian")
    hmc.combine([log, "inputs/B"], 8, seed=5).write("derived/logarithmic")
    hmc.reweight(log, np.arange(30) / 5).unweight(6).write("derived/unweighted")
    (linear - 0.5 * linear[0]).write("derived/difference")


def numbers():
    a, b = hmc.load("inputs/A"), hmc.load("inputs/B")
    mc, log = hmc.generate(a, 40, seed=1), hmc.generate(a, 40, "mc2", 1, log_recipe="guarded")
    combined = hmc.combine([a, b, "inputs/R"], 12, seed=1)
    theory = a.xfxQ(21, X, 10.0)
    measurement = {"data": 1.03 * theory[0], "errors": 0.05 * theory[0], "systematics": 0.02 * theory[:1].T}
    weights = hmc.reweight(mc, theory=theory, tolerance=2, **measurement)
    chi2 = hmc.chi2(theory, **measurement)
    found = {
        "draws": mc.draws[:3],
        "chi2": [chi2, hmc.equivalent_gaussian(chi2, 3), hmc.tier2_penalty(chi2 + 3, 3)],
        "weights": [*weights.values, weights.effective],
        "propagate": [mc.propagate(theory), hmc.propagate(theory, 40, seed=1, method="watt-thorne")],
        "log propagate": log.propagate(theory),
        "compare": [[row[key]["found"] for key in ("mean", "errplus", "correlation")] for row in hmc.compare(a, mc)],
        "lumi": [row["errplus"] for row in json.loads(command("lumi inputs/A -M 200,900 --json"))],
    }
    sets = {
        "loaded": b, "lazy": mc, "log": log, "combined": combined, "unweighted": weights.unweight(7),
        "hessian": hmc.to_hessian(combined, 3), "sum": hmc.add(mc, log, 0.3, 0.7), "product": a * a[0],
        "average": hmc.average([mc, mc, a[0]]), "regridded": hmc.regrid(a, Q=[2, 3, 9, 90]),
    }  # fmt: skip
    for name, pdf in sets.items():
        values, member = pdf.xfxQ([21, 2, -1], X, Q), pdf[len(pdf) - 1]
        found[f"{name}: values"] = [*values[:6].ravel(), *pdf.xfxQ2(1, [1e-6, 0.2], [1.0, 1e8])[-1]]
        found[f"{name}: errors"] = [*pdf.uncertainty(values, cl=90), pdf.correlation(values[:, :1], values)]
        found[f"{name}: grid"] = np.array(pdf.grid_uncertainty())[:, 3::11, :2]
        found[f"{name}: integrals"] = [pdf.luminosity("qg", 500.0)[:3], pdf.sum_rules(10)["momentum"][:3]]
        found[f"{name}: alphas"] = pdf.alphasQ(30.0)[-6:]
        found[f"{name}: member"] = [member.xfxQ(21, 0.05, 3.0), member.alphasQ(9.0), member.quarkMass(4), member.xMin]
    return {key: np.asarray(value).tolist() for key, value in found.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", hmc.HmcWarning)
    kept = Path(sys.argv[1]).resolve()
    os.chdir(tempfile.mkdtemp())
    make_inputs(), write_generated(), write_derived()
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in numbers().items()]
    (kept / "numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with tarfile.open(kept / "sets.tar.xz", "w:xz") as archive:
        for folder in ("inputs", "generated", "derived"):
            archive.add(folder)

"""One set of each kind that hmc writes."""

import warnings
from pathlib import Path

import numpy as np
from toys import METHODS, QS, X, make_set, smooth

import hmc


def every_kind(demo, folder):
    """By name. Some inputs are written into the folder."""
    gluon = demo.xfxQ(21, [0.01, 0.1], 10.0)
    new = hmc.update(demo, theory=gluon, data=1.02 * gluon[0], errors=0.03 * gluon[0], tolerance=1)
    mc = hmc.generate(demo, 40, seed=1)
    for name, factor in (("low", 0.98), ("high", 1.02)):
        file = Path((factor * demo[0]).write(folder / name), f"{name}_0000.dat")
        table = [factor * value for value in demo.info["AlphaS_Vals"]]
        file.write_text(f"AlphaS_MZ: {factor * 0.118}\nAlphaS_Vals: {table}\n{file.read_text()}")
    bundled = hmc.combine([demo], alphas=[folder / "low", folder / "high"], alphas_error=0.001)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hmc.HmcWarning)
        return {
            "mc1": mc,
            "mc2": hmc.generate(demo, 5, "mc2", 1),
            "pdfas": bundled,
            "pdfasMC": hmc.generate(bundled, 9, seed=1),
            "updated": new.replicas(24, seed=1),
            "profiled": new.hessian(),
            "pooled": hmc.combine([demo, mc], 8, seed=1),
            "subset": hmc.compress(mc, 5, 1),
            "blends": hmc.compress(mc, 5, 1, blend=True),
            "symm": hmc.to_hessian(mc, 3),
            "unweighted": hmc.reweight(mc, np.arange(40.0) / 9).unweight(6),
            "sum": demo + demo,
            "one": hmc.average(mc),
            "regridded": hmc.regrid(demo, np.geomspace(1e-5, 1, 30), np.geomspace(1.5, 500, 14)),
            "product": demo * demo,
        }


def awkward_kinds(folder):
    """Small sets that take the other paths through a .hmc file."""

    def signed(member, pid, x, q):
        return smooth(member, pid, x, q) * (1 + np.sin(3 * member + q)) ** (x > 0.3) - 0.4 * (pid == -1)

    def toy(name, **options):
        return hmc.load(make_set(folder / name, **options))

    def own_alphas(member):
        table = [
            round(value * (1 + 0.01 * (member * 7 % 5 - 2)), 6)
            for value in (0.35, 0.27, 0.22, 0.221, 0.15, 0.118, 0.087)
        ]
        return {"header": f"AlphaS_Vals: {table}\nFlux: 'a = {1 + member / 7:.4f}, b'\n"}

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hmc.HmcWarning)
        wild, moving = toy("wild", value=signed, members=7), toy("moving", own={k: own_alphas(k) for k in range(5)})
        other = toy("other", x=[1e-4, 3e-4, *X[1:]], qs=(QS[0], [5.0, 9.0, 1000.0]), info={"ErrorType": "symmhessian"})
        rules = {2: {"header": "ForcePositive: 2\n"}, 3: {"x": X[1:], "header": "Extrapolator: nearest\nMemberID: 3\n"}}
        pooled = hmc.combine([wild, other, moving], 90, seed=1)
        return {
            **{method.replace("-", "_"): hmc.generate(wild, 70, method, 1) for method in METHODS},
            "paper": hmc.generate(moving, 40, "mc2", 1, log_recipe="paper"),
            "guarded": hmc.generate(wild, 40, "mc2", 1, log_recipe="guarded", shift=False),
            "moving": hmc.generate(moving, 33, seed=2),
            "sobol": hmc.generate(other, 300, seed=1, sampler="sobol"),
            "few": hmc.generate(wild, 4, seed=1, sampler="matched"),
            "sliced": hmc.generate(wild, 80, "mc2", 1)[:70],
            "joined": pooled,
            "logs": hmc.combine([wild, moving], 60, "mc2", 1),
            "shuffled": hmc.reweight(pooled, np.arange(90.0) % 7).unweight(60),
            "ruled": toy("ruled", value=signed, own=rules, info={"ForcePositive": 1, "Note": '"a \\"b\\" é"'}),
            "two_knots": hmc.generate(toy("thin", qs=([1.5, 4.5], [4.5, 10.0, 1000.0])), 9, seed=1),
        }

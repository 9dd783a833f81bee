"""`compare` on right and on spoilt replicas, with each kind of evidence."""

import functools
import shutil
from pathlib import Path

import numpy as np
import pytest
from toys import METHODS, edit, keyless, run, values

import hmc

X, Q = np.r_[np.geomspace(1e-5, 0.1, 35), np.linspace(0.12, 1, 30)], np.geomspace(10, 900, 12)


@functools.cache
def table(demo, method="mc1", seed=1, **options):
    return values(hmc.generate(demo, 100, method, seed, **options))


def judged(demo, own):
    result = hmc.compare(demo, keyless(demo, own))
    return result.agrees, " ".join(result.verdict)


@pytest.mark.parametrize("shift", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_the_method_and_the_shift_are_found(demo, method, shift):
    agrees, text = judged(demo, table(demo, method, shift=shift))
    assert agrees and f"each replica: {method}, {'shifted' if shift else 'not shifted'}" in text


@pytest.mark.parametrize("sampler", ["sobol", "antithetic", "matched", "calibrated"])
def test_every_sampler_is_right(demo, sampler):
    assert judged(demo, values(hmc.generate(demo, 64, seed=1, sampler=sampler)))[0]


@pytest.mark.parametrize("method", ["mc1", "mc2"])
def test_other_knots(demo, method):
    after = hmc.regrid(hmc.generate(demo, 100, method, 1), X, Q)
    for replicas in (after, hmc.generate(hmc.regrid(demo, X, Q), 100, method, 1)):
        own = values(replicas)
        assert hmc.compare(demo, keyless(replicas, own)).agrees
        own[..., demo.flavors.index(3)] *= 1.05
        assert not hmc.compare(demo, keyless(replicas, own)).agrees


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_wrong_scale(demo, factor):
    scale = factor * hmc.generate(demo, 2).scale
    # With the demo's 8 eigenvectors, 400 replicas hold as many draws as 100 of a real set.
    agrees, text = judged(demo, values(hmc.generate(demo, 400, seed=2, scale=scale)))
    assert not agrees and abs(float(text.split("their scale is ")[1][:4]) - factor) < 0.03
    recorded = hmc.compare(demo, hmc.generate(demo, 20, seed=2, scale=scale))
    assert not recorded.agrees and f"their scale is {factor:.2f} times" in recorded.verdict[0]


@pytest.mark.parametrize("method", ["mc1", "mc2", "watt-thorne"])
@pytest.mark.parametrize(("factor", "pid", "name"), [(2, 21, "g"), (0, 21, "g"), (1.02, -3, "sbar")])
def test_a_scaled_flavour_is_named(demo, method, factor, pid, name):
    own = table(demo, method).copy()
    own[..., demo.flavors.index(pid)] *= factor
    agrees, text = judged(demo, own)
    assert not agrees and f"σ in {name}, for x from" in text and "σ in u," not in text


def test_exchanged_flavours_and_a_wrong_region(demo):
    own, pair = table(demo).copy(), [demo.flavors.index(pid) for pid in (-1, -2)]
    own[..., pair] = own[..., pair[::-1]]
    agrees, text = judged(demo, own)
    assert not agrees and "in ubar" in text and "in dbar" in text
    own, x = table(demo).copy(), demo.knots[0]
    own[:, (x > 0.01) & (x < 0.1), demo.flavors.index(21)] *= 1.01
    agrees, text = judged(demo, own)
    low, high = map(float, text.split("in g, for x from ")[1].split(" and ")[0].split(" to "))
    assert not agrees and 0.01 <= low < high <= 0.1


def test_draws_that_repeat_or_are_missing(demo):
    draws = np.random.default_rng(1).normal(size=(100, 8))
    same, dead = draws[:, [0] * 8], draws * (np.arange(8) != 3) * np.sqrt(8 / 7)
    assert "not independent" in judged(demo, values(hmc.generate(demo, draws=same)))[1]
    assert "not of unit width" in judged(demo, values(hmc.generate(demo, draws=dead)))[1]


@pytest.mark.parametrize("logarithmic", [False, True])
def test_mcgens_own_shift_and_last_replica(demo, logarithmic):
    f, r = values(demo), np.random.default_rng(3).normal(size=(99, 8)) / 1.65
    f = np.log(np.maximum(f, 1e-30)) if logarithmic else f
    a, b = (f[1::2] - f[2::2]) / 2, (f[1::2] + f[2::2]) / 2 - f[0]
    drawn = f[0] + np.tensordot(r, a, 1) + np.tensordot(r * r, b, 1)
    mean = drawn.sum(0) / 100
    shift = f[0] - mean - logarithmic * drawn.var(0) / 2
    own = np.concatenate([f[:1], drawn + shift, [mean + shift]])
    agrees, text = judged(demo, np.exp(own) if logarithmic else own)
    assert agrees and "shifted as by mcgen" in text


def test_statistics_judge_what_is_no_sum_of_members(demo):
    own = table(demo, "symmetric")
    errors = own[1:].std(0)
    blurred = own + 0.05 * errors * np.random.default_rng(1).normal(size=own.shape)
    agrees, text = judged(demo, blurred)
    assert agrees and "no draws can be recovered" in text and "could have been missed" in text
    blurred[:, demo.knots[0] > 0.1, demo.flavors.index(3)] += errors[demo.knots[0] > 0.1, demo.flavors.index(3)]
    agrees, text = judged(demo, blurred)
    assert not agrees and "the mean of s for x from 0.1" in text


def test_a_draws_file_finds_one_wrong_value(demo):
    hmc.generate(demo, 12, seed=1).write("MC")
    assert "checked against the draws file" in run("compare", "demo", "MC").stdout
    path = Path("MC/MC_0007.dat")
    row = path.read_bytes().splitlines()[200]
    edit(path, row, b" ".join(b"%.8e" % (1.5 * float(cell)) for cell in row.split()))
    result = hmc.compare(demo, "MC")
    assert not result.agrees and "of member 7 are off" in result.verdict[0]


def test_a_stale_draws_file_is_no_fault_of_the_replicas(demo):
    for seed in (1, 2):
        hmc.generate(demo, 40, seed=seed).write(f"{seed}/MC")
    shutil.copy("2/MC/MC.draws", "1/MC")
    result = hmc.compare(demo, "1/MC")
    assert result.agrees and "draws file does not give them" in result.verdict[-1]


def test_an_update_is_known_by_its_key(demo):
    gluon = demo.xfxQ(21, [0.01, 0.1], 10.0)
    new = hmc.update(demo, theory=gluon, data=1.03 * gluon[0], errors=0.003 * gluon[0], tolerance=1, order="linear")
    new.replicas(60, seed=1).write("MC")
    info = Path("MC/MC.info")
    info.write_text("".join(line for line in info.read_text().splitlines(True) if not line.startswith("SetDesc")))
    result = hmc.compare(demo, "MC")
    assert not result.agrees and "since they were updated with" in result.verdict[0]
    hmc.generate(demo, 60, seed=1, scale=1).write("wide")
    edit("wide/wide.info", b'SetDesc: "', b'SetDesc: "updated with nothing. ')
    assert "updated" not in hmc.compare(demo, "wide").verdict[0]

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from theory_grids import made_grid
from toys import contents, make_set, read_set, run, smooth

import hmc

POINTS = np.array([-2, -1, 1, 2, 3, 21])[:, None, None], np.geomspace(2e-4, 0.45, 17)[:, None], [1.9, 7.3, 333.0]


def residuals(pdf, mc):
    ours, theirs = (one.uncertainty(one.xfxQ(*POINTS)) for one in (mc, pdf))
    return abs(np.array(ours[1:3]) / theirs[1:3] - 1)


@functools.cache
def calibrated(demo, method="mc1"):
    return hmc.generate(demo, 60, method, 1, sampler="calibrated")


@pytest.mark.parametrize("method", ["mc1", "mc2"])
def test_the_errors_are_the_master_formulas_and_the_mean_is_central(demo, method):
    mc = calibrated(demo, method)
    assert np.median(residuals(demo, mc)) < min(0.01, np.median(residuals(demo, hmc.generate(demo, 60, method, 1))) / 5)
    assert_allclose(mc.grid_uncertainty().central, demo.grid_uncertainty().central, 1e-9, 1e-14)
    assert abs(mc.draws).max() < 3.7


def test_the_sum_rules_hold(demo):
    ours, theirs = calibrated(demo).sum_rules(10), demo.sum_rules(10)
    for name in ("momentum", "u", "d"):
        assert abs(ours[name] - theirs[name][0]).max() <= 10 * abs(theirs[name] - theirs[name][0]).max() + 1e-12


def test_slices_and_draws_files_give_the_same_set(demo):
    calibrated(demo).write("whole/MC")
    for members, threads in (("30:", 1), (":30", 3)):
        options = "--sampler", "calibrated", "--members", members, "--threads", threads
        run("generate", "demo", "-n", 60, "--seed", 1, "-o", "sliced/MC", *options)
    assert contents("sliced/MC") == contents("whole/MC")
    hmc.generate(demo, draws="whole/MC/MC.draws").write("again")
    assert_array_equal(read_set("again"), read_set("whole/MC"))
    for replicas in (calibrated(demo), "whole/MC", hmc.generate(demo, draws="again/again.draws")):
        with pytest.warns(hmc.HmcWarning, match="not the fit's probability"):
            hmc.reweight(replicas, np.ones(60))
    for changed in ({"n": 30}, {"method": "mc2"}):
        with pytest.warns(hmc.HmcWarning, match="calibrated as 60 mc1 replicas of demo"):
            hmc.generate(demo, draws="whole/MC/MC.draws", **changed)


def test_each_input_of_a_combination_is_calibrated(demo):
    combined = hmc.combine([demo, demo], 80, seed=1, sampler="calibrated")
    values = combined.xfxQ(*POINTS)
    assert np.median(residuals(demo, combined)) < 0.01 and not np.allclose(values[1:41], values[41:])
    with pytest.warns(hmc.HmcWarning, match="not the fit's probability"):
        hmc.reweight(combined, np.ones(80))
    with pytest.warns(hmc.HmcWarning, match="chosen to work together"):
        hmc.combine([calibrated(demo), demo], 20, seed=1)


@pytest.mark.parametrize("kind", ["symmhessian", "hessian+as"])
def test_other_kinds_of_set(kind):
    def value(member, pid, x, q):
        vector, reach = ((member + 1) // 2, 1.2 if member % 2 else -1) if kind != "symmhessian" else (member, 1)
        return smooth(0, pid, x, q) * (1 + 0.1 * reach * np.sin(vector * (pid + 0.3 * np.log(x))))

    pdf = hmc.load(make_set(members=9, info={"ErrorType": kind, "ErrorConfLevel": 90}, value=value))
    mc, at = hmc.generate(pdf, 40, seed=1, sampler="calibrated"), (21, [1e-3, 0.01, 0.1, 0.4], 10)
    assert_allclose(mc.uncertainty(mc.xfxQ(*at))[1:3], pdf.uncertainty(pdf.xfxQ(*at))[1:3], 0.04)


def test_what_it_is_not_for(demo):
    with pytest.raises(hmc.UsageError, match="for the methods mc1 and mc2"):
        hmc.generate(demo, 50, "symmetric", sampler="calibrated")
    with pytest.raises(hmc.UsageError, match="at most 5000 replicas"):
        hmc.generate(demo, 10**6, sampler="calibrated")
    with pytest.warns(hmc.HmcWarning, match="16 or more"):
        assert np.isfinite(hmc.generate(demo, 2, seed=1, sampler="calibrated").draws).all()


def ratios(pdf):
    f = {pid: pdf.xfxQ(pid, np.geomspace(3e-3, 0.2, 9), 80.0) for pid in (-2, -1, 1, 2, 21)}
    plus, minus = f[2] * f[-1][:, ::-1], f[1] * f[-2][:, ::-1]
    return np.hstack([(plus - minus) / (plus + minus), f[21] / f[21].sum(1, keepdims=True)])


def median_miss(pdf, mc, observables):
    ours, theirs = (np.array(one.uncertainty(observables(one))[1:3]) for one in (mc, pdf))
    return np.median(abs(ours / theirs - 1))


def test_an_array_of_observables_is_calibrated(demo):
    mc = hmc.generate(demo, 60, seed=1, sampler="calibrated", theory=ratios(demo))
    assert median_miss(demo, mc, ratios) < min(0.015, median_miss(demo, calibrated(demo), ratios) / 2)
    assert np.median(residuals(demo, mc)) < 0.015
    mc.write("MC")
    again = hmc.generate(demo, draws="MC/MC.draws")
    assert again.info["HmcTheory"] == mc.info["HmcTheory"] and "HmcTheory" not in calibrated(demo).info


def test_wide_probes_hold_the_valence(demo):
    def valence(pdf):
        return np.hstack([np.subtract(*pdf.xfxQ([[q], [-q]], POINTS[1][5:, 0], 30.0).swapaxes(0, 1)) for q in (1, 2)])

    run("generate", "demo", "-n", 60, "--seed", 1, "--sampler", "calibrated", "--probes", "wide", "-o", "MC")
    mc = hmc.load("MC")
    assert mc.info["HmcProbes"] == "wide" and np.median(residuals(demo, mc)) < 0.015
    assert median_miss(demo, mc, valence) < min(0.015, median_miss(demo, calibrated(demo), valence))


def test_a_grid_on_the_command_line(demo):
    pytest.importorskip("pineappl")
    made_grid().write("made.pineappl")
    run("generate", "demo", "-n", 60, "--seed", 1, "--sampler", "calibrated", "--theory", "made.pineappl", "-o", "MC")
    assert median_miss(demo, hmc.load("MC"), lambda pdf: pdf.predict("made.pineappl")) < 0.01


def test_what_cannot_be_calibrated(demo):
    for options, words in [
        ({"sampler": "random", "probes": "wide"}, "calibrated"),
        ({"probes": "all"}, "wide"),
        ({"theory": np.ones((5, 3))}, "17"),
        ({"theory": np.ones((17, 3))}, "none of the observables"),
    ]:
        with pytest.raises(hmc.HmcError, match=words):
            hmc.generate(demo, 60, **{"sampler": "calibrated", **options})

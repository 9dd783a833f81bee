import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import INFO, METHODS, X, make_set, read_set, smooth, values

import hmc
from hmc._interface.pdfset import ensemble_of


def by_the_formulas(f, draws, method, scale, pairs=True):
    """The unshifted replicas, one eigenvector at a time."""
    x = np.log(f) if method in ("mc2", "log-symmetric") else f
    result = np.repeat(x[:1], len(draws), 0)
    for i, r in enumerate(scale * draws.T[:, :, None, None]):
        plus, minus = (x[2 * i + 1], x[2 * i + 2]) if pairs else (x[i + 1], 2 * x[0] - x[i + 1])
        if method == "watt-thorne":
            result += (np.where(r > 0, plus, minus) - x[0]) * abs(r)
        else:
            result += (plus - minus) / 2 * r + (method in ("mc1", "mc2")) * (plus + minus - 2 * x[0]) / 2 * r**2
    return result if x is f else np.exp(result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["hessian", "symmhessian"])
def test_methods(method, kind, backend):
    folder = make_set(info={"ErrorType": kind, "ErrorConfLevel": 90})
    f, plain = read_set(folder), hmc.generate(folder, 30, method, 1, shift=False, backend=backend)
    expected = by_the_formulas(f, plain.draws, method, 1 / 1.6448536269514722, kind == "hessian")
    assert_allclose(values(plain), [expected.mean(0), *expected], 1e-12)
    shifted = (
        expected * f[0] / expected.mean(0) if ensemble_of(plain).logarithmic else expected + f[0] - expected.mean(0)
    )
    assert_allclose(values(hmc.generate(folder, 30, method, 1, shift=True, backend=backend)), [f[0], *shifted], 1e-12)
    assert hmc.generate(folder, 30, method).info["HmcShift"] == (method != "watt-thorne")


@pytest.mark.parametrize("method", ["mc1", "mc2"])
def test_flavours_that_repeat_in_all_members_or_only_in_most(method, backend):
    def value(member, pid, x, q):
        return smooth(member, abs(pid), x, q) * (1.01 if (member, pid, x, q) == (4, -1, 0.1, 10) else 1)

    folder = make_set(value=value, pids=[-3, 2, -1, 1, -2, 3, 21])
    mc = hmc.generate(folder, 9, method, 1, shift=False, backend=backend)
    expected = by_the_formulas(read_set(folder), mc.draws, method, 1)
    assert ensemble_of(mc).whole.packing.order == [3, 0, 1, 2, 0, 3, 4]
    assert_allclose(read_set(mc.write("out"))[1:], expected, 1e-8)
    assert_allclose(mc.grid_uncertainty().errsymm, expected.std(0), 1e-10)


def test_the_papers_log_shift(backend):
    folder = make_set()
    mc = hmc.generate(folder, 30, "mc2", 1, log_recipe="paper", scale=0.8, backend=backend)
    f = read_set(folder)
    d = np.log(by_the_formulas(f, mc.draws, "mc2", 0.8) / f[0])
    expected = f[0] * np.exp(d - d.mean(0) - d.var(0) / 2)
    assert_allclose(values(mc), [expected.mean(0), *expected], 1e-12)


def touching_zero(member, pid, x, q):
    if x > 0.5:
        return [-1e-3, 2e-3, -1e-3, 1e-3, 0][member] if x == 1 else [1e-300, 1e-3, 0, 1e-3, 1e-9][member]
    return smooth(member, pid, x, q) * (-0.1 if member == 2 and x == 0.4 else 1)


def test_the_guard(backend):
    folder = make_set(value=touching_zero)
    mc = hmc.generate(folder, 200, "mc2", 1, backend=backend)
    got, f0 = values(mc), read_set(folder)[0]
    assert np.isfinite(got).all() and got.min() == 0 and not np.signbit(got).any()
    assert_allclose(got[1:].mean(0), f0.clip(min=0), 1e-12)
    assert ensemble_of(mc).whole.counts() == (2 * 7 * 4, 7 * 4)
    rows = mc.knots[0] == 0.4
    u = values(hmc.generate(folder, 200, "mc1", 1))[1:, rows] / f0[rows] - 1
    guard = u + np.sqrt(1 + u * u)
    assert_allclose(got[1:, rows], f0[rows] * guard / guard.mean(0), 1e-10)


def test_a_signed_set_is_pointed_to_mc1():
    with pytest.raises(hmc.UsageError, match=r"signed set \(flavour 1 .*mc1"):
        hmc.generate(
            make_set(value=lambda member, pid, x, q: smooth(member, pid, x, q) * (-1 if pid == 1 else 1)), 5, "mc2"
        )


def test_clipped_values_are_sampled():
    folder = make_set(info={"ForcePositive": 1}, value=touching_zero)
    mc = hmc.generate(folder, 9, seed=1, shift=False)
    assert_allclose(values(mc)[1:], by_the_formulas(read_set(folder).clip(min=0), mc.draws, "mc1", 1), 1e-12, 1e-18)
    assert (mc.info["ForcePositive"], hmc.generate(folder, 9, "mc2").info["ForcePositive"]) == (0, 1)


def test_variations_and_alphas():
    def coupling(mz):
        return {"header": f"AlphaS_MZ: {mz}\nAlphaS_Vals: {[round(v * mz / 0.118, 9) for v in INFO['AlphaS_Vals']]}\n"}

    own = {1: coupling(0.119), 2: coupling(0.117), 5: coupling(0.116), 6: coupling(0.120)}
    folder = make_set(members=7, info={"ErrorType": "hessian+as", "ForcePositive": 2}, own=own)
    mc = hmc.generate(folder, 8, seed=1, shift=False)
    written = hmc.load(mc.write("out"))
    assert (len(written), written.info["ErrorType"]) == (11, "replicas+as")
    assert_array_equal(read_set("out")[9:], read_set(folder)[5:])
    expected = [*(0.118 + 0.001 * np.append(mc.draws[:, 0].mean(), mc.draws[:, 0])), 0.116, 0.120]
    for pdf in (mc, written):
        assert_allclose(pdf.alphasQ(91.2), expected, atol=2e-9)
        assert_allclose([ensemble_of(pdf).grid(k).header["AlphaS_MZ"] for k in range(11)], expected, atol=2e-9)
    assert ensemble_of(written).grid(10).header["ForcePositive"] == 2
    assert hmc.check("out") == []
    with pytest.warns(hmc.HmcWarning, match="carried over unscaled"):
        hmc.generate(folder, 8, input_cl=90)


def test_members_on_other_knots():
    def straight(member, pid, x, q):
        return 30 + (1 + member**2) * np.log(x) + np.log(q) + (q > 4.5)

    expected = values(hmc.generate(make_set(value=straight), 5, seed=1))
    rounded = make_set("rounded", value=straight, own={2: {"x": [x * (1 - 1e-7) for x in X], "pids": [21, 2, 1, -1]}})
    assert_allclose(values(hmc.generate(rounded, 5, seed=1)), expected, atol=1e-4)
    with pytest.warns(hmc.HmcWarning, match="first 2, are on other knots; interpolated"):
        mc = hmc.generate(make_set("other", value=straight, own={2: {"x": [1e-5, 0.02, 0.3, 1]}}), 5, seed=1)
    assert_allclose(values(mc), expected, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shift", [True, False])
def test_lazy_values_are_those_of_the_files(demo, method, shift):
    mc = hmc.generate(demo, 12, method, 1, shift=shift, log_recipe="guarded" if shift else "paper")
    x, q = np.geomspace(1e-9, 0.9, 25)[:, None], [1.0, 1.3, 4.75, 33, 1e5]
    lazy = mc.xfxQ([[[21]], [[-3]]], x, q)
    assert "whole" not in vars(ensemble_of(mc))
    assert_allclose(lazy, hmc.load(mc.write("out")).xfxQ([[[21]], [[-3]]], x, q), 2e-6, 1e-11)
    assert_allclose(lazy[5, 0], mc[5].xfxQ(21, x, q), 1e-9, 1e-14)


def test_log_replicas_in_batches_of_points(demo):
    mc, x = hmc.generate(demo, 20_000, "mc2", 1), np.geomspace(1e-3, 0.9, 60)
    assert_array_equal(mc.xfxQ(21, x, 7.0)[:, -2:], mc.xfxQ(21, x[-2:], 7.0))


@pytest.mark.parametrize(
    "options",
    [
        {"n": 0}, {"n": 2.5}, {"n": None}, {"n": True}, {"method": "mc3"}, {"seed": -1}, {"scale": 0},
        {"scale": np.nan},
        {"sampler": "best"}, {"log_recipe": "mine"}, {"threads": 0}, {"input_cl": 100}, {"backend": "gpu"},
        {"draws": np.ones((5, 7))}, {"draws": np.ones((4, 8))}, {"draws": np.ones((5, 8)), "seed": 1},
    ],
)  # fmt: skip
def test_bad_options(demo, options):
    with pytest.raises(hmc.UsageError):
        hmc.generate(demo, **{"n": 5, **options})

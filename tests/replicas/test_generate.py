import contextlib
import re
from pathlib import Path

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
    f, plain = read_set(folder), hmc.generate(folder, 30, method, 1, shift=False, backend=backend, log_recipe="guarded")
    expected = by_the_formulas(f, plain.draws, method, 1 / 1.6448536269514722, kind == "hessian")
    assert_allclose(values(plain), [expected.mean(0), *expected], 1e-12)
    shifted = (
        expected * f[0] / expected.mean(0) if ensemble_of(plain).logarithmic else expected + f[0] - expected.mean(0)
    )
    assert_allclose(
        values(hmc.generate(folder, 30, method, 1, shift=True, backend=backend, log_recipe="guarded")),
        [f[0], *shifted],
        1e-12,
    )
    assert hmc.generate(folder, 30, method).info["HmcShift"] == (method != "watt-thorne")


@pytest.mark.parametrize("method", ["mc1", "mc2"])
def test_flavours_that_repeat_in_all_members_or_only_in_most(method, backend):
    def value(member, pid, x, q):
        return smooth(member, abs(pid), x, q) * (1.01 if (member, pid, x, q) == (4, -1, 0.1, 10) else 1)

    folder = make_set(value=value, pids=[-3, 2, -1, 1, -2, 3, 21])
    mc = hmc.generate(folder, 9, method, 1, shift=False, backend=backend, log_recipe="guarded")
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


@pytest.mark.parametrize("recipe", ["guarded", "smooth"])
def test_the_guard(backend, recipe):
    folder = make_set(value=touching_zero)
    mc = hmc.generate(folder, 200, "mc2", 1, backend=backend, log_recipe=recipe)
    got, f0 = values(mc), read_set(folder)[0]
    assert np.isfinite(got).all() and got.min() == 0 and not np.signbit(got).any()
    assert_allclose(got[1:].mean(0), f0.clip(min=0), 1e-12)
    softened, zeroed = ensemble_of(mc).whole.counts()
    assert zeroed == 7 * 4 and (softened == 2 * 7 * 4 if recipe == "guarded" else softened >= 2 * 7 * 4)
    rows = mc.knots[0] == 0.4
    u = values(hmc.generate(folder, 200, "mc1", 1))[1:, rows] / f0[rows] - 1
    guard = u + np.sqrt(1 + u * u)
    assert_allclose(got[1:, rows], f0[rows] * guard / guard.mean(0), 1e-10)


@pytest.mark.parametrize("kind", ["hessian", "symmhessian"])
def test_the_smooth_recipe(backend, kind):
    """Errors that grow from nothing to twice the value take the recipe from the paper's formula to the guard."""
    x = np.geomspace(1e-4, 1, 400)

    def growing(member, pid, x, q):
        return 1 + [0, 1, -0.6, 0.3, -0.4][member] * 2 * (np.log(x / 1e-4) / np.log(1e4)) ** 2

    folder = hmc.load(make_set(value=growing, x=x, qs=[[2, 3]], pids=[21]), error_type=kind)
    smooth, guarded = (
        values(hmc.generate(folder, 200, "mc2", 1, log_recipe=recipe, backend=backend))[:, ::2, 0]
        for recipe in (None, "guarded")
    )
    assert_allclose(smooth[:, :80], guarded[:, :80], 1e-11)
    assert_allclose(smooth[:, -20:], guarded[:, -20:], 1e-11)
    assert smooth.min() > 0
    assert_allclose(smooth[1:].mean(0), 1, 1e-12)
    kinks = [abs(np.diff(np.log(replicas), 2)).max() for replicas in (smooth, guarded)]
    assert kinks[0] < 0.03 and kinks[1] > 0.5


def test_the_recipe_that_a_draws_file_stands_for(demo):
    for method, recipe, version in (("mc1", None, 1), ("mc2", "guarded", 1), ("mc2", None, 2)):
        hmc.generate(demo, 3, method, log_recipe=recipe).write("out", force=True)
        assert Path("out/out.draws").read_text().startswith(f"# hmc-draws: {version}\n")
        assert hmc.generate(demo, method="mc2", draws="out/out.draws").info["HmcLogRecipe"] == (recipe or "smooth")


@pytest.mark.parametrize("dimension", [1, 2, 8])
@pytest.mark.parametrize(
    ("corner", "header", "index"),
    [
        ("", True, None),
        ("", False, [0, 1, 2, 3]),
        ("", False, [7, 2, 5, 0]),
        (",", True, [7, 2, 5, 0]),
        (",Unnamed: 0,", True, "twice"),
    ],
)
def test_what_pandas_adds_is_not_read_as_draws(dimension, corner, header, index):
    draws = np.random.default_rng(1).normal(size=(4, dimension))
    labels = [f"{k},{k}," for k in range(4)] if index == "twice" else [f"{k}," for k in index or ()] or [""] * 4
    rows = [label + ",".join(map(repr, row)) for label, row in zip(labels, draws.tolist(), strict=True)]
    Path("draws.csv").write_text("\n".join([corner + ",".join(map(str, range(dimension)))] * header + rows) + "\n")
    with contextlib.nullcontext() if corner else pytest.warns(hmc.HmcWarning, match="draws.csv:1: .* is taken as"):
        assert_array_equal(hmc.generate(make_set(members=1 + 2 * dimension), draws="draws.csv").draws, draws)


def test_typed_unit_draws_are_draws():
    Path("draws.txt").write_text("0 1\n1 0\n")
    assert hmc.generate(make_set(), draws="draws.txt").draws.tolist() == [[0, 1], [1, 0]]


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


def test_variations_get_the_scale_of_the_draws():
    heavier = "MBottom: 5.0\nAlphaS_Qs: [1.5, 2.5, 5, 5, 20, 91.2, 1000]\nMemDesc: mb = 5.0\n"
    own = {3: {"header": "AlphaS_MZ: 0.116\n"}, 4: {"header": heavier, "x": X[1:]}}
    pdf = hmc.load(make_set(info={"ErrorType": "hessian+#as*#mb", "ErrorConfLevel": 90}, own=own))
    mc, point = hmc.generate(pdf, 3, seed=1), (21, 0.01, 10.0)
    f, s = pdf.xfxQ(*point), mc.scale
    written = hmc.load(mc.write("out"))
    for found in (
        mc.xfxQ(*point),
        written.xfxQ(*point),
        mc.propagate(f),
        hmc.generate(pdf, draws="out/out.draws").xfxQ(*point),
    ):
        assert_allclose(found[4:], f[0] + s * (f[3:] - f[0]), 1e-8)
    assert_allclose(
        [ensemble_of(written).header(4)["AlphaS_MZ"], written[5].quarkMass(5)], [0.118 - s * 0.002, 4.5 + s / 2]
    )
    coupling = pdf.alphasQ(5.0)
    assert_allclose(written[5].alphasQ(5.0), coupling[0] + s * (coupling[4] - coupling[0]), 1e-8)
    assert "MemDesc" not in ensemble_of(written).header(5)
    with pytest.raises(hmc.UsageError, match="outside the grid"):
        mc.xfxQ(21, 2e-4, 10.0, extrapolate=False)

    text = Path("out/out.draws").read_text()
    Path("old.draws").write_text(re.sub("# variation-scale.*\n", "", text).replace("draws: 2", "draws: 1"))
    with pytest.warns(hmc.HmcWarning, match="are not scaled, so LHAPDF finds their error 1.645 times"):
        assert_allclose(hmc.generate(pdf, draws="old.draws").xfxQ(*point)[4:], f[3:])


def test_numbers_in_headers_move_with_the_draws():
    def header(k):
        step = [0, 1, -1, 0, 0][k]
        flux = f'"A = {1.5 + step / 4}, alpha0 = 1.1, B0 = {5 - step / 2:.1e}"'
        return {"header": f"Flux: {flux}\nMCharm: {1.3 + step / 10}\nSlopes: [2, {step / 8}]\nNumber: {k}\nTag: t{k}\n"}

    with pytest.warns(hmc.HmcWarning, match="differ in Number, Tag, which hmc cannot sample"):
        mc = hmc.generate(make_set(own={k: header(k) for k in range(5)}), 40, "mc2", 1, sampler="antithetic")

    def numbers(pdf):
        headers = [ensemble_of(pdf).header(k) for k in range(len(pdf))]
        flux = [re.fullmatch(r"A = (\S+), alpha0 = 1.1, B0 = (\S+)", own["Flux"]).groups() for own in headers]
        return np.column_stack([np.array(flux, float), [own["Slopes"] for own in headers]])

    r = np.append(0, mc.draws[:, 0])
    written = hmc.load(mc.write("out"))
    assert_allclose(numbers(written), np.column_stack([1.5 + r / 4, 5 - r / 2, 2 + 0 * r, r / 8]), 1e-8, 1e-12)
    assert_allclose([member.quarkMass(4) for member in written], 1.3 + r / 10, 1e-8)
    fewer = numbers(hmc.reweight(written, (r[1:] - 1) ** 2).unweight(20))
    assert_allclose(fewer[0], fewer[1:].mean(0), 1e-8)
    reduced = hmc.to_hessian(written, 5)
    assert_allclose(reduced.uncertainty(numbers(reduced)).errsymm, [1 / 4, 1 / 2, 0, 1 / 8], 1e-3, 1e-9)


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
        {"n": 0},
        {"n": 2.5},
        {"n": None},
        {"n": True},
        {"method": "mc3"},
        {"seed": -1},
        {"scale": 0},
        {"scale": np.nan},
        {"sampler": "best"},
        {"log_recipe": "mine"},
        {"threads": 0},
        {"input_cl": 100},
        {"backend": "gpu"},
        {"draws": np.ones((5, 7))},
        {"draws": np.ones((4, 8))},
        {"draws": np.ones((5, 8)), "seed": 1},
    ],
)
def test_bad_options(demo, options):
    with pytest.raises(hmc.UsageError):
        hmc.generate(demo, **{"n": 5, **options})

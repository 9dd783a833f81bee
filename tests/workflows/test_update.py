"""`update` on made-up sets, where the posterior is known."""

import os
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from posteriors import expansion, weighed_moments
from theory_grids import made_grid
from toys import INFO, contents, make_set, output_of

import hmc
from hmc._replicas.posterior import posterior

X = np.geomspace(1e-3, 0.5, 6)
Z90 = 1.6448536269514722


def gluon(pdf):
    return pdf.xfxQ(21, X, 10.0)


def on_members(a, b=0.0):
    """The theory Σ aᵢRᵢ + bᵢRᵢ² on members at one sigma; a is (eigenvectors, points)."""
    a = np.array(a, float)
    return np.vstack([0 * a[:1], np.stack([b + a, b - a], 1).reshape(-1, a.shape[1])])


def updated(pdf, size=0.02, shift=1.03, **options):
    theory = gluon(hmc.load(pdf) if isinstance(pdf, Path) else pdf)
    return hmc.update(
        pdf, theory=theory, data=shift * theory[0], errors=size * theory[0], **{"tolerance": 1, **options}
    )


@settings(max_examples=8)
@given(seed=st.integers(0, 999), tolerance=st.floats(0.01, 10), points=st.integers(1, 60), dense=st.booleans())
@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
@pytest.mark.parametrize("kind", ["symmhessian", "hessian"])
def test_a_linear_gaussian_case(kind, tmp_path_factory, seed, tolerance, points, dense):
    os.chdir(tmp_path_factory.mktemp("case"))
    pdf = hmc.load(make_set(members=7, info={"ErrorType": kind, "ErrorConfLevel": 90}))
    generator = np.random.default_rng(seed)
    theory, data, sources = (generator.normal(size=shape) for shape in ((7, points), points, (points, 2)))
    covariance = np.eye(points) + sources @ sources.T
    errors = {"covariance": covariance} if dense else {"errors": np.ones(points), "systematics": sources}
    new = hmc.update(pdf, theory=theory, data=data, tolerance=tolerance, order="linear", **errors)

    def slopes(values):
        return (values[1:] - values[0] if kind == "symmhessian" else (values[1::2] - values[2::2]) / 2) / Z90

    a, weight = slopes(theory), np.linalg.inv(covariance) / tolerance**2
    spread = np.linalg.inv(np.eye(len(a)) + a @ weight @ a.T)
    best = spread @ a @ weight @ (data - theory[0])
    left = theory[0] + best @ a - data
    assert_allclose(new.best_fit, best, 1e-6, 1e-9)
    assert_allclose(
        [new.chi2_after, new.penalty], np.array([left @ weight @ left, best @ best]) * tolerance**2, 1e-6, 1e-9
    )
    a = slopes(gluon(pdf))
    for made in (new.replicas(40, seed), new.hessian()):
        found = made.uncertainty(gluon(made))
        assert_allclose(found.central, gluon(pdf)[0] + best @ a, 1e-6)
        assert_allclose(found.errsymm, np.sqrt(np.diag(a.T @ spread @ a)), 1e-4)


def test_with_no_information_the_result_is_mc1s(demo):
    new = updated(demo, size=1e9)
    ours, theirs = new.replicas(100, seed=1), hmc.generate(demo, 100, seed=1, sampler="matched")
    assert_allclose(gluon(ours)[0], gluon(demo)[0], 1e-12)
    assert_allclose(np.cov(gluon(ours)[1:].T), np.cov(gluon(theirs)[1:].T), 1e-4)
    assert_allclose(gluon(new.replicas(6000, seed=1)), gluon(hmc.generate(demo, 6000, seed=1)), 1e-9)
    assert_allclose(gluon(new.hessian()), gluon(demo), 1e-9)


def test_with_data_at_the_central_prediction_member_0_stays(demo):
    new = updated(demo, size=0.003, shift=1)
    mc = new.replicas(100, seed=1)
    assert (new.chi2_before, new.penalty) == (0, pytest.approx(0, abs=1e-12))
    for values in (gluon(mc)[0], gluon(mc)[1:].mean(0), gluon(new.hessian())[0]):
        assert_allclose(values, gluon(demo)[0], 1e-9)
    assert (gluon(mc)[1:].std(0) < 0.5 * demo.uncertainty(gluon(demo)).errsymm).all()


@pytest.mark.parametrize(("a", "width"), [(0.0, 0.2), (0.35, 0.2), (0.35, 0.002)])
def test_two_modes_in_the_right_proportion(a, width):
    """R₁² + a·R₁ is measured to be 2.25. At the small width no chain could walk from one root to the other."""
    theory = on_members([[a], [0]], np.array([[1], [0]]))
    with pytest.warns(hmc.HmcWarning, match="the posterior has 2 modes"):
        new = hmc.update(make_set(), theory=theory, data=[2.25], errors=[width], tolerance=1)
    r = np.linspace(-3, 3, 600_001)
    density = np.exp(-(r**2) / 2 - ((r**2 + a * r - 2.25) / width) ** 2 / 2)
    share = density[r > 0].sum() / density.sum()
    for count in (100, 20_000):
        draws = new.replicas(count, seed=1).draws
        assert (draws[:, 0] > 0).mean() == pytest.approx(share, abs=0.02)
        assert abs(draws[:, 0] ** 2 + a * draws[:, 0] - 2.25).max() < 5 * width
        assert_allclose(draws.std(0), [weighed_moments(r, density)[1], 1], 0.03)
    assert "Warning: the posterior has 2 modes" in repr(new)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([5, 5], "far outside the members: 5.0 sigma .* along eigenvector 1"),
        ([1, -1], "cannot fit data .* 200.0 for 2"),
    ],
)
def test_doubts_about_the_fit(data, message):
    with pytest.warns(hmc.HmcWarning, match=message):
        new = hmc.update(make_set(), theory=on_members([[1, 1], [0, 0]]), data=data, errors=[0.1, 0.1], tolerance=1)
    assert len(new.doubts) == 1


def test_chains_that_do_not_converge_say_so(monkeypatch):
    """A thin parabola, which they can only creep along."""
    monkeypatch.setattr(posterior, "_BUDGET", 0)
    theory = on_members([[0], [1]], np.array([[1], [0]]))
    with pytest.warns(hmc.HmcWarning, match="the chains have not converged"):
        hmc.update(make_set(), theory=theory, data=[0], errors=[1e-3], tolerance=1)


@pytest.mark.filterwarnings("ignore:the posterior has 2 modes", "ignore:the set cannot fit")
@pytest.mark.parametrize("hadrons", [(2212,), (2212, 2212)])
def test_grids_are_exact(hadrons):
    pytest.importorskip("pineappl")
    pdf, grid = hmc.load(make_set()), made_grid(hadrons)
    data = 1.1 * pdf.predict(grid)[0]
    options = {"theory": grid, "data": data, "errors": 0.01 * data, "tolerance": 3}
    new, axis = hmc.update(pdf, **options), np.linspace(-5, 5, 301)
    lattice = hmc.generate(pdf, draws=np.dstack(np.meshgrid(axis, axis)).reshape(-1, 2), shift=False)
    chi2 = hmc.chi2(lattice.predict(grid), data, errors=0.01 * data)[1:] + 9 * (lattice.draws**2).sum(1)
    mean, errors = weighed_moments(lattice.draws, np.exp((chi2.min() - chi2) / 18))
    draws = new.replicas(400, seed=1).draws
    assert_allclose([(draws.mean(0) - mean) / errors, draws.std(0) / errors - 1], 0, atol=0.03)
    assert chi2.min() - 0.05 < new.chi2_after + new.penalty <= chi2.min()


def test_a_grid_that_only_convolve_can_sum():
    pytest.importorskip("pineappl")
    pdf, grid = hmc.load(make_set()), made_grid(scales="two")
    data = 1.02 * pdf.predict(grid)[0]
    new = hmc.update(pdf, theory=grid, data=data, errors=0.2 * data, tolerance=1)
    assert_allclose(hmc.chi2(new.hessian().predict(grid)[0], data, errors=0.2 * data), new.chi2_after, 1e-8)


@pytest.mark.parametrize("kind", ["hessian+as", "symmhessian+as"])
def test_variations_and_alphas_move_with_the_best_fit(kind, backend):
    def alphas(step):
        return {"header": f"AlphaS_Vals: {[round(value * (1 + step), 9) for value in INFO['AlphaS_Vals']]}\n"}

    own = {1: alphas(0.01), 2: alphas(-0.01), 5: alphas(-0.02), 6: alphas(0.02)}
    pdf = hmc.load(make_set(members=7, info={"ErrorType": kind, "ErrorConfLevel": 90}, own=own), backend=backend)
    new = updated(pdf, size=0.05)
    mc, profiled = new.replicas(30, seed=1), new.hessian()
    assert (mc.info["ErrorType"], profiled.info["ErrorType"]) == ("replicas+as", kind)
    for made, scale in ((mc, 1 / Z90), (profiled, 1)):
        for observable in (gluon, lambda one: one.alphasQ([20.0])):
            old, values = observable(pdf), observable(hmc.load(made.write("out", force=True)))
            assert_allclose(values[-2:] - values[0], scale * (old[-2:] - old[0]), 0, 1e-7)
            assert_allclose(values[0], observable(mc)[0], 1e-7)
            assert abs(values[0] / old[0] - 1).max() > 1e-4
    assert_allclose(mc.propagate(gluon(pdf)), gluon(mc), 1e-10)


@pytest.mark.parametrize("order", ["quadratic", "linear"])
def test_the_draws_file_reproduces_the_set(order):
    source = make_set(members=7, info={"ErrorType": "hessian+as"})
    mc = updated(source, size=0.05, order=order).replicas(20, seed=1)
    mc.write("a/out"), hmc.generate(source, draws="a/out/out.draws").write("b/out")
    assert Path("a/out/out.draws").read_text().startswith("# hmc-draws: 3\n")
    members = [[file.read_bytes() for file in sorted(Path(folder).glob("out/*.dat"))] for folder in "ab"]
    assert len(members[0]) == 23 and members[0] == members[1]
    assert_allclose(hmc.propagate(gluon(hmc.load(source))[:5], "a/out/out.draws"), gluon(mc)[:21], 1e-10)
    assert_array_equal(gluon(pickle.loads(pickle.dumps(mc))), gluon(mc))
    for part in ("0:9", "9:"):
        mc.write("c/out", members=part)
    assert contents("c/out") == contents("a/out")

    with pytest.raises(hmc.UsageError, match=r"out\.draws:\d+: the draws are from an update, and do not hold for mc2"):
        hmc.generate(source, method="mc2", draws="a/out/out.draws")
    with pytest.raises(hmc.UsageError, match="the draws update toy, not other"):
        hmc.generate(make_set("other"), draws="a/out/out.draws")
    Path("bad.draws").write_text(Path("a/out/out.draws").read_text().replace("# centre: ", "# centre: 1 "))
    with pytest.raises(hmc.InputError, match=r"bad\.draws:\d+: centre must be 2 numbers"):
        hmc.generate(source, draws="bad.draws")


def test_mixed_derivatives_follow_the_centre():
    new = updated(make_set(), size=0.05)
    new.replicas(20, seed=1).write("out")
    mixed = np.array([[0.5, -0.5, -0.5, 0.5]])  # of R₁·R₂
    values = hmc.propagate(np.zeros(5), "out/out.draws", mixed=mixed)
    assert_allclose([values[0], values[1:].mean()], new.best_fit.prod(), 1e-10)


def test_a_seed_gives_the_same_replicas_for_any_threads():
    """Also for any number of BLAS's, with enough points for it to use them."""
    script = """
import sys, zlib, numpy as np, hmc
pdf = hmc.load("demo", threads=int(sys.argv[1]))
theory = pdf.xfxQ(21, np.geomspace(1e-3, 0.3, 400), 10.0)
sources = 0.01 * theory[0, :, None] * np.random.default_rng(1).normal(size=(400, 150))
dense = np.diag((0.1 * theory[0]) ** 2) + np.einsum("ik,jk->ij", sources, sources)
for errors in ({"errors": 0.1 * theory[0], "systematics": sources}, {"covariance": dense}):
    new = hmc.update(pdf, theory=theory, data=1.01 * theory[0], tolerance=1, **errors)
    print([zlib.crc32(new.replicas(n, seed).draws) for n, seed in ((30, 1), (6000, 1), (30, 2), (30, 1))])
"""
    outputs = {
        output_of(sys.executable, "-c", script, n, env={**os.environ, "OPENBLAS_NUM_THREADS": n}) for n in ("1", "3")
    }
    assert len(outputs) == 1
    sums = outputs.pop().split("\n")[0].strip("[]").split(", ")
    assert sums[0] == sums[3] != sums[2]


def test_few_replicas_still_have_the_pdfs_errors(demo):
    new = updated(demo)
    with pytest.warns(hmc.HmcWarning, match="10 replicas are too few"):
        few = new.replicas(10, seed=1)
    draws = new.replicas(20_000, seed=1).draws
    assert_allclose(gluon(few)[1:].std(0), expansion(gluon(demo), few.scale)(draws).std(0), 0.1)


def test_two_updates_in_a_row_are_one_with_both_experiments(demo):
    pdf = hmc.to_hessian(hmc.generate(demo, 50, seed=1), 6)
    data, errors = 1.02 * gluon(pdf)[0], 0.03 * gluon(pdf)[0]
    step = pdf
    for part in (slice(3), slice(3, 6)):
        step = hmc.update(
            step, theory=gluon(step)[:, part], data=data[part], errors=errors[part], tolerance=2
        ).hessian()
    both = hmc.update(pdf, theory=gluon(pdf), data=data, errors=errors, tolerance=2).hessian()
    assert_allclose(step.uncertainty(gluon(step)), both.uncertainty(gluon(both)), 1e-8)


def test_clear_errors(demo):
    for pdf, options, message in [
        (demo, {"tolerance": None}, r"(?s)give --tolerance T .* no default.* 6\.1"),
        (demo, {"tolerance": 0}, "tolerance must be"),
        (demo, {"order": "cubic"}, "order must be"),
        (hmc.generate(demo, 5, seed=1), {}, "demo_mc1 is not a Hessian set; use reweight"),
    ]:
        with pytest.raises(hmc.UsageError, match=message):
            updated(pdf, **options)

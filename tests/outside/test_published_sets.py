"""The physics, on published sets."""

import os
import sys
from pathlib import Path

import calibration
import numpy as np
import pytest
from log_recipes import residuals, roughness
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from toys import METHODS, contents, output_of, read_member, run, values

import hmc
from hmc._interface.pdfset import ensemble_of

SETS = ["CT14nnlo", "CT14nlo", "CT18NNLO", "MMHT2014nlo68cl", "LUXqed17_plus_PDF4LHC15_nnlo_30"]


def bulk(pdf):
    x = pdf.knots[0][:, None]
    return (x >= 1e-4) & (x <= 0.5) & (ensemble_of(pdf).grid(0).values > 1e-4)


def errors(pdf, where):
    band = pdf.grid_uncertainty()
    return np.array([band.errsymm[where], band.errplus[where], band.errminus[where]])


@pytest.mark.parametrize("name", SETS)
def test_the_mean_of_the_files_is_the_central_member(published, unpacked, name):
    pdf, spreads = published(name), {}
    stored = read_member(unpacked(name) / f"{name}_0000.dat")
    for method in METHODS:
        written = hmc.load(hmc.generate(pdf, 100, method, 1, shift=True).write("out", force=True))
        replicas, logarithmic = (
            np.array([ensemble_of(written).grid(k).values for k in range(1, 101)]),
            method in ("mc2", "log-symmetric"),
        )
        f0 = stored.clip(min=0) if logarithmic or pdf.info.get("ForcePositive") else stored
        spreads[method] = replicas.std(0)
        assert (abs(replicas.mean(0) - f0) <= 1e-7 * (abs(f0) + spreads[method])).all()
        assert_allclose(ensemble_of(written).grid(0).values, f0, 5e-9)
        assert np.isfinite(replicas).all() and (not logarithmic or replicas.min() >= 0)
    narrow = (stored > 1e-8) & (spreads["mc1"] < stored / 2)
    linear, log = spreads["mc1"][narrow], spreads["mc2"][narrow]
    assert ((log <= 1.5 * linear) & (linear <= 1.5 * log)).mean() >= 0.999


def test_the_main_job_from_an_archive(data, published):
    run("generate", data / "sets/CT14nnlo.tar.xz", "-n", 1000, "--method", "mc1", "--seed", 1, "-o", "out/CT14MC1nnlo")
    written, mc = hmc.load("out/CT14MC1nnlo"), hmc.generate(published("CT14nnlo"), 1000, seed=1)
    difference = abs(errors(written, bulk(mc)) / errors(mc, bulk(mc)) - 1)
    # Rounding can move a replica across the mean, which changes a side's count of about 500 by one.
    assert difference[0].max() < 1e-5 and (difference < 1e-5).mean() > 0.999 and difference.max() < 1 / 500
    assert ensemble_of(written).held is None  # it streamed
    for member in Path("out/CT14MC1nnlo").glob("*.dat"):
        member.unlink()  # 1.6 GB


@pytest.mark.parametrize("method", ["mc1", "mc2"])
def test_lazy_values_and_sum_rules(published, method):
    pdf, generator = published("CT14nnlo"), np.random.default_rng(1)
    mc = hmc.generate(pdf, 20, method, 1)
    point = (
        generator.choice(pdf.flavors, 500),
        10 ** generator.uniform(-9, 0, 500),
        10 ** generator.uniform(0.12, 5, 500),
    )
    lazy, written = mc.xfxQ(*point), hmc.load(mc.write("out")).xfxQ(*point)
    assert (abs(lazy - written) <= 1e-7 * abs(written).max(0) + 1e-15).all()
    if method == "mc1":
        for name, on_members in pdf.sum_rules(10).items():
            assert_allclose(mc.sum_rules(10)[name], mc.propagate(on_members), atol=1e-9)
        assert_allclose([mc.sum_rules(10)[name].mean() for name in ("momentum", "u", "d")], [1, 2, 1], atol=2e-3)


def test_the_limit_of_many_replicas(published):
    pdf = published("CT14nnlo")
    hessian = errors(pdf, bulk(pdf))
    distances = [
        abs(errors(hmc.generate(pdf, n, "symmetric", 1), bulk(pdf))[0] / hessian[0] - 1) for n in (200, 20_000)
    ]
    assert distances[1].mean() < distances[0].mean() / 5 and distances[1].max() < 0.025
    ratios = errors(hmc.generate(pdf, 2**15, seed=1, sampler="sobol"), bulk(pdf)) / hessian
    assert_allclose(np.median(ratios, 1), [1.09, 0.98, 1.01], atol=0.006)


@pytest.mark.parametrize("name", ["CT14nnlo", "CT18NNLO", "MMHT2014nlo68cl"])
def test_100_matched_beat_1000_random(published, name):
    pdf = published(name)
    f, scale = ensemble_of(pdf).columns(np.flatnonzero(bulk(pdf))[::37]), hmc.generate(pdf, 2).scale

    def errors_of(mc):
        band = mc.uncertainty(mc.propagate(f))
        return np.array([band.errsymm, band.errplus, band.errminus])

    limit = errors_of(hmc.generate(pdf, 2**15, seed=0, sampler="sobol"))
    limit[0] = np.sqrt(
        (scale**2 * (f[1::2] - f[2::2]) ** 2 / 4 + scale**4 * (f[1::2] + f[2::2] - 2 * f[0]) ** 2 / 2).sum(0)
    )

    def distance(ensembles):
        return np.sqrt(np.mean([(errors_of(mc) / limit - 1) ** 2 for mc in ensembles], (0, 2)))

    matched = [hmc.generate(pdf, 100, seed=seed, sampler="matched") for seed in (1, 2)]
    assert (distance(matched) < [1e-8, 0.02, 0.02]).all()
    assert (distance(matched) < distance([hmc.generate(pdf, 1000, seed=seed) for seed in range(10)])).all()
    assert abs(matched[0].draws).max() < 3.7 and stats.kstest(matched[0].draws.ravel(), "norm").pvalue > 0.05


def test_matched_is_not_overfitted(published):
    pdf, x = published("CT14nnlo"), np.geomspace(1e-4, 0.2, 12)

    def unseen(draws):
        mc, log = (hmc.generate(pdf, method=method, draws=draws) for method in ("mc1", "mc2"))
        f = {pid: mc.xfxQ(pid, x, 3.0) for pid in (-3, -2, -1, 1, 2, 3)}
        quantities = [
            mc.luminosity("gg", [30, 300, 2000]),
            f[1] / f[2],
            (f[3] + f[-3]) / (f[-2] + f[-1]),
            log.xfxQ(21, x, 3.0),
        ]
        tails = np.percentile(np.hstack(list(f.values()))[1:], [5, 95], 0) - np.hstack(list(f.values()))[0]
        return [*(np.array(mc.uncertainty(values)[1:]) for values in quantities), tails]

    limit = unseen(hmc.generate(pdf, 2**14, seed=0, sampler="sobol").draws)

    def distance(sampler, seeds):
        runs = [unseen(hmc.generate(pdf, 100, seed=seed, sampler=sampler).draws) for seed in range(seeds)]
        return np.array([np.mean([(found[i] / limit[i] - 1) ** 2 for found in runs]) for i in range(len(limit))])

    assert (distance("matched", 3) < distance("random", 10)).all()


def test_there_and_back(published):
    pdf = published("CT14nnlo")
    back = hmc.load(hmc.to_hessian(hmc.generate(pdf, 100, "symmetric", 1, sampler="matched"), 28).write("back"))
    assert_allclose(errors(back, bulk(pdf))[0], errors(pdf, bulk(pdf))[0], 1e-5)
    ours, theirs = (
        one.xfxQ([[21], [2], [-3]], np.geomspace(1e-4, 0.5, 8), 10).reshape(len(one), -1) for one in (back, pdf)
    )
    assert_allclose(
        back.correlation(ours[:, None], ours[:, :, None]),
        pdf.correlation(theirs[:, None], theirs[:, :, None]),
        atol=1e-5,
    )


def test_pdf4lhc_variances_add_up(published):
    sets = [published(name) for name in ("CT14nlo", "MMHT2014nlo68cl", "NNPDF30_nlo_as_0118")]
    with pytest.warns(hmc.HmcWarning, match=r"differ in αs\(MZ\)"):
        result = hmc.load(hmc.combine(sets, 300, "symmetric", 1, sampler="antithetic").write("out"))
    # At the new knots, antithetic symmetric replicas have exactly their Hessian set's mean and variance.
    x, q = (knots[::37] for knots in result.knots)
    chosen = (x > 1e-5) & (x < 0.5) & (q > 5) & (q < 1e4)
    point = [[21], [2], [-1]], x[chosen], q[chosen]
    bands = [pdf.uncertainty(pdf.xfxQ(*point)) for pdf in sets]
    variance = np.mean([band.errsymm**2 for band in bands], 0) + np.var([band.central for band in bands], 0)
    values = result.xfxQ(*point)
    assert_allclose(values[1:].var(0), variance, 1e-5)
    assert_allclose([values[0], values[1:].mean(0)], [np.mean([band.central for band in bands], 0)] * 2, 1e-7)
    assert [finding for finding in hmc.check("out") if finding.severity == "error"] == []


def test_reweighting_finds_pseudo_data(published):
    pdf, point = published("CT14nnlo"), ([[21], [3]], np.geomspace(1e-3, 0.2, 5), 10)
    truth, theory = hmc.generate(pdf, 1, seed=5, shift=False).xfxQ(*point)[1].ravel(), pdf.xfxQ(*point).reshape(57, -1)
    prior = pdf.uncertainty(theory)
    errors = prior.errsymm / 2
    data = truth + errors * np.random.default_rng(1).normal(size=10)
    weights = hmc.reweight(hmc.generate(pdf, 10**6, seed=1), theory=theory, data=data, errors=errors)
    result = hmc.load(weights.unweight(100).write("out"))
    posterior = result.uncertainty(result.xfxQ(*point).reshape(101, -1))
    assert weights.effective > 1000 and (posterior.errsymm < 0.55 * prior.errsymm).all()
    assert (abs(posterior.central - truth) < 3 * posterior.errsymm).all()
    assert np.linalg.norm((posterior.central - truth) / errors) < np.linalg.norm((prior.central - truth) / errors) / 2


def test_the_papers_figures(unpacked, experiments, tmp_path):
    pytest.importorskip("matplotlib"), pytest.importorskip("nnpdf_data")
    output_of(
        sys.executable,
        Path(__file__).parents[2] / "examples/paper_figures.py",
        unpacked("CT14nnlo"),
        unpacked("CT14nlo"),
        *("--w-charm", experiments.grid("CMS_WCHARM_13TEV_WP")),
        *("--hera", experiments.grid("HERA1_579"), experiments.folder / "measurements/hera1/HERA1_579.csv"),
        *("--grids", experiments.under_nnpdf_names(tmp_path / "grids")),
    )
    assert len(os.listdir("figures")) == 14


@pytest.mark.parametrize("name", ["CT18NNLO", "cteq6", "xFitterPI", "MMHT2014nlo68cl"])
def test_parsing_agrees_with_python(published, unpacked, name):
    assert_array_equal(ensemble_of(published(name)).grid(3).values, read_member(unpacked(name) / f"{name}_0003.dat"))


@pytest.mark.parametrize(
    ("name", "limit"), [("CT14nnlo", 1.5), ("CT14nlo", 1.5), ("CT18NNLO", 1.5), ("MMHT2014nlo68cl", 2.5)]
)
def test_smooth_log_replicas(published, name, limit):
    pdf = published(name)
    assert (
        roughness(hmc.generate(pdf, 200, "mc2", 1))
        <= limit
        < 5
        < roughness(hmc.generate(pdf, 50, "mc2", 1, log_recipe="guarded"))
    )
    smooth, guarded = (hmc.generate(pdf, 2048, "mc2", 1, sampler="sobol", log_recipe=r) for r in ("smooth", "guarded"))
    ours, theirs = residuals(pdf, smooth), residuals(pdf, guarded)
    assert np.median(ours) <= np.median(theirs) and ours.mean() <= theirs.mean()
    replicas = values(hmc.generate(pdf, 20, "mc2", 1))[1:]
    assert replicas.min() >= 0
    assert_allclose(replicas.mean(0), pdf.grid_uncertainty().central.clip(min=0), 1e-11, 1e-300)


@pytest.mark.parametrize(("name", "method"), [("CT14nnlo", "mc1"), ("CT18NNLO", "mc1"), ("MMHT2014nlo68cl", "mc2")])
def test_calibrated_replicas_have_the_hessian_errors(published, experiments, name, method):
    pdf, grids = published(name), experiments.folder / "grids"
    ours = calibration.residuals(pdf, hmc.generate(pdf, 100, method, 1, sampler="calibrated"), grids)
    random = calibration.residuals(pdf, hmc.generate(pdf, 1000, seed=1), grids)
    assert ours["xf"] <= 0.01 and max(ours["luminosities"], ours["W, Z"], ours["W + charm"]) <= 0.035
    assert all(ours[key] <= random[key] for key in ("d/u", "sea ratios", "correlations")) and ours["kurtosis"] < 3.6


@pytest.mark.parametrize(("first", "blend"), [("CT14nnlo", False), ("CT14nlo", True)])
def test_compressing_900_replicas_to_100(published, first, blend):
    with pytest.warns(hmc.HmcWarning, match="the sets differ"):
        prior = hmc.combine([published(name) for name in (first, "CT18NNLO", "MMHT2014nlo68cl")], 900, seed=1)
    small, point = (
        hmc.compress(prior, 100, 1, blend=blend),
        ([[21], [2], [1], [-2], [3]], np.geomspace(1e-4, 0.6, 20), 57),
    )
    ours, theirs = small.xfxQ(*point)[1:], prior.xfxQ(*point)[1:]
    assert small.figures.score <= 0.10 and 0.5 < small.random.score < 0.8
    assert np.sqrt(np.mean((ours.std(0) / theirs.std(0) - 1) ** 2)) <= (0.005 if blend else 0.035)
    assert np.sqrt(np.mean(((ours.mean(0) - theirs.mean(0)) / theirs.std(0)) ** 2)) <= (1e-9 if blend else 0.03)


def test_a_handful_of_directions_serve_w_and_z(published, experiments):
    pdf = published("CT18NNLO")
    theories = [hmc.load_theory(experiments.grid(f"ATLAS_7TEV_36PB_{boson}")) for boson in ("WP", "WM", "Z")]
    for accuracy, most in ((0.05, 5), (0.01, 9)):
        small = hmc.to_hessian(pdf, theory=theories, accuracy=accuracy)
        assert len(small) - 1 <= most
        for theory in theories:
            assert_allclose(*(one.uncertainty(one.predict(theory)).errsymm for one in (small, pdf)), accuracy)


@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
def test_every_set_comes_back_from_a_hmc_file(data, published):
    for archive in sorted(data.glob("sets/*.tar.xz")):
        name = archive.name.removesuffix(".tar.xz")
        pdf = published(name)
        is_hessian = "hessian" in str(pdf.info.get("ErrorType")).lower()
        for own in (
            published(name, num_members=min(3, len(pdf))),
            *([hmc.generate(pdf, 3, seed=1)] if is_hessian else []),
        ):
            stored = hmc.load(own.write(f"{name}.hmc", force=True))
            assert contents(stored.write(f"back/{name}", force=True)) == contents(own.write(f"text/{name}", force=True))

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import INFO, make_set, run, values

import hmc


@pytest.mark.parametrize("n", [40, 3000])
def test_enough_vectors_give_back_the_replicas_errors(n):
    mc = hmc.generate(make_set(members=7, info={"ErrorType": "hessian+as"}), n, seed=1)
    with pytest.warns(hmc.HmcWarning, match="span only 4 directions"):
        reduced = hmc.to_hessian(mc, 10)
    assert (reduced.info["ErrorType"], reduced.info["HmcVarianceKept"]) == ("symmhessian+as", 1)
    assert_allclose(reduced.grid_uncertainty().errsymm, mc.grid_uncertainty().errsymm, 1e-7)
    assert_array_equal(values(reduced)[-2:], values(mc)[-2:])
    assert [finding for finding in hmc.check(reduced.write("out")) if finding.severity == "error"] == []


def test_the_variance_kept_is_what_is_reported(demo):
    mc = hmc.generate(demo, 200, seed=1)
    reduced, full, x = hmc.to_hessian(mc, 3), mc.grid_uncertainty(), mc.knots[0][:, None]
    counted = (x >= 1e-5) & (x <= 0.8) & (abs(full.central) > 1e-4)
    kept = np.mean((reduced.grid_uncertainty().errsymm[counted] / full.errsymm[counted]) ** 2)
    assert 0.5 < kept < 0.99
    assert_allclose(reduced.info["HmcVarianceKept"], kept, 1e-7)
    with pytest.raises(hmc.UsageError, match="neither a Hessian set nor one of two or more replicas"):
        hmc.to_hessian(demo[0], 3)


def test_alphas_of_replicas_in_the_middle_is_carried_along():
    stronger = f"AlphaS_Vals: {[round(value + 0.002, 9) for value in INFO['AlphaS_Vals']]}\n"
    replicas = make_set(info={"ErrorType": "replicas"}, own={k: {"header": stronger} for k in (2, 3)})
    reduced = hmc.to_hessian(replicas, 3)
    assert_allclose(reduced.uncertainty(reduced.alphasQ(91.2))[::3], [0.119, 0.001], 1e-5)


def errors(pdf, *at, **options):
    return pdf.uncertainty(pdf.xfxQ(*at), **options).errsymm


@pytest.mark.parametrize("scales", [None, [100.0]])
def test_a_region_is_served_better_than_by_the_default(demo, scales):
    mc, x = hmc.generate(demo, 200, seed=1), np.geomspace(0.02, 0.3, 9)
    region = hmc.to_hessian(mc, 3, Q=scales, x_range=(0.01, 0.35), flavors="g")
    ours, usual = (
        abs(errors(one, 21, x, 100) / errors(mc, 21, x, 100) - 1).max() for one in (region, hmc.to_hessian(mc, 3))
    )
    assert ours < min(0.03, usual / 3)


@pytest.mark.parametrize("kind", ["replicas", "hessian", "symmhessian"])
def test_the_coefficients_turn_old_weights_into_new_ones(demo, kind):
    source = {"hessian": demo, "replicas": hmc.generate(demo, 40, seed=1)}.get(kind) or hmc.to_hessian(demo, 7)
    source.write("source")
    run("to-hessian", "source", "-n", 5, "-Q", "8,100", "-f", "g,u", "-f", 3, "-o", "new", "--coefficients", "V.csv")
    matrix = np.loadtxt("V.csv", delimiter=",")
    old, new = (hmc.load(name).xfxQ([21, 1], 0.03, 20) for name in ("source", "new"))
    assert matrix.shape == (len(source) - 1, 5)
    assert_allclose(new[1:], old[0] + matrix.T @ (old[1:] - old[0]), 1e-7)


def test_a_hessian_set_keeps_its_symmetric_errors_at_one_sigma():
    stronger = {5: {"header": f"AlphaS_Vals: {[round(value + 0.002, 9) for value in INFO['AlphaS_Vals']]}\n"}}
    pdf = hmc.load(make_set(members=7, info={"ErrorType": "hessian+as", "ErrorConfLevel": 90}, own=stronger))
    reduced = hmc.load(hmc.to_hessian(pdf, 2).write("new"))
    assert_allclose(reduced.grid_uncertainty()[::3], pdf.grid_uncertainty()[::3], 1e-6)
    assert_allclose(reduced.alphasQ(91.2)[[0, 3]], [0.118, 0.118 + 0.002 / 1.644854], 1e-6)


def test_weights():
    mc = hmc.generate(make_set(members=7, info={"ErrorType": "hessian+as"}), 500, seed=1)
    weights = hmc.reweight(mc, (mc.draws[:, 0] - 1) ** 2)
    reduced, at = hmc.to_hessian(weights, 4), ([21, 2], 0.1, 10)
    old, new = mc.xfxQ(*at), reduced.xfxQ(*at)
    mean = weights.values @ old[1:501]
    assert_allclose(new[0], mean, 1e-12)
    assert_allclose(np.linalg.norm(new[1:5] - new[0], axis=0) ** 2, weights.values @ (old[1:501] - mean) ** 2, 1e-9)
    assert_allclose(new[5:] - new[0], old[501:] - old[0], 1e-9)
    mc.write("mc")
    rows = "".join(f"{k},0,{w!r}\n" for k, w in enumerate(weights.values.tolist(), 1))
    Path("w.csv").write_text(f"replica,chi2,weight\n{rows}")
    run("to-hessian", "mc", "-n", 4, "--weights", "w.csv", "-o", "new")
    assert_allclose(hmc.load("new").xfxQ(*at), new, 1e-6)
    for text, message in [("1\n-2\n", "w.csv:2: a weight is negative"), ("1\n2\n", "w.csv: the weights need shape")]:
        Path("w.csv").write_text(text)
        assert message in run("to-hessian", "mc", "--weights", "w.csv", "-o", "other", status=1).stderr


def test_a_theory_gets_the_fewest_directions_for_its_accuracy(demo):
    mc = hmc.generate(demo, 200, seed=1)
    theory, counts = mc.xfxQ(np.array([21, 2])[:, None], np.geomspace(1e-3, 0.3, 12), 91).reshape(201, -1), []
    for accuracy in (0.2, 0.03, 0.001):
        reduced = hmc.to_hessian(mc, theory=theory, accuracy=accuracy)
        found = errors(reduced, np.array([21, 2])[:, None], np.geomspace(1e-3, 0.3, 12), 91).ravel()
        assert_allclose(abs(found / theory[1:].std(0) - 1).max(), reduced.info["HmcAccuracy"], atol=1e-6)
        counts.append(len(reduced) - 1)
        fewer = hmc.to_hessian(mc, counts[-1] - 1, theory=theory)
        assert reduced.info["HmcAccuracy"] <= accuracy < fewer.info["HmcAccuracy"]
    assert counts[0] < counts[1] < counts[2] < 16
    mc.write("mc"), np.save("theory.npy", theory)
    result = json.loads(
        run("to-hessian", "mc", "--theory", "theory.npy", "--accuracy", 0.03, "-o", "new", "--json").stdout
    )
    assert result["eigenvectors"] == counts[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 2, "Q": 0.1}, "Q must lie on the grid"),
        ({"n": 2, "x_range": (0.3, 0.1)}, "a lower and a higher limit"),
        ({"n": 2, "x_range": (2, 3)}, "has no knots"),
        ({"n": 2, "flavors": ["photon"]}, "has no flavour photon"),
        ({"n": 2, "weights": np.ones(16)}, "weights need replicas"),
        ({"n": 2, "accuracy": 0.1}, "accuracy needs a theory"),
        ({"theory": np.ones((17, 2))}, "have no PDF error"),
        ({"theory": np.ones((17, 2)), "accuracy": 5}, "accuracy is a fraction"),
        ({"theory": np.ones((17, 2)), "Q": 10}, "give one or the other"),
        ({}, "the number of eigenvectors"),
    ],
)
def test_options_that_do_not_fit(demo, options, message):
    with pytest.raises(hmc.UsageError, match=message):
        hmc.to_hessian(demo, **options)

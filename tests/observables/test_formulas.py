"""Arithmetic on theories, scales, the PDFs' covariance, and parameters beside the PDFs."""

import json
import pickle

import numpy as np
import pytest
from kinds import every_kind
from numpy.testing import assert_allclose
from theory_grids import convolved, made_grid
from toys import run

import hmc

X = np.geomspace(1e-3, 0.4, 12)
NLO = [(1, 2, 0, 0, 0), (2, 2, 0, 0, 0), (2, 2, 1, 0, 0), (2, 2, 0, 1, 0)]
FORMULAS = {
    "(a - b) / (a + b)": lambda a, b: (a - b) / (a + b),
    "a / integral(a)": lambda a, b: a / (a * [0.5, 1, 0.5]).sum(1, keepdims=True),
    "2 * a - b * [1, 2, 3]": lambda a, b: 2 * a - b * [1, 2, 3],
    "join(sum(a), -b[1:], a[0, 2] / b[-1])": lambda a, b: np.hstack(
        [a.sum(1)[:, None], -b[:, 1:], a[:, [0, 2]] / b[:, 2:]]
    ),
    "1 - 3 / a": lambda a, b: 1 - 3 / a,
}
NAMED = "--grid", "a=a.pineappl", "--grid", "b=b.pineappl"


@pytest.fixture
def parts():
    pytest.importorskip("pineappl")
    for seed, name in enumerate("ab"):
        made_grid(seed=seed, orders=NLO).write(f"{name}.pineappl")
    return [hmc.load_theory(f"{name}.pineappl") for name in "ab"]


@pytest.mark.parametrize("text", FORMULAS)
def test_a_formula_is_formed_for_each_member(demo, parts, text):
    mc = hmc.generate(demo, 40, seed=1)
    run("predict", mc.write("mc.hmc"), *NAMED, "--theory", text, "-o", "out.npy")
    assert_allclose(np.load("out.npy"), FORMULAS[text](*map(mc.predict, parts)), 1e-9)


def test_formulas_in_every_job(demo, parts):
    a, b = parts
    asymmetry = pickle.loads(pickle.dumps((a - b) / (a + b)))
    mc, values = hmc.generate(demo, 300, seed=1), demo.predict(asymmetry)
    data = {"data": values[3], "errors": demo.uncertainty(values).errsymm}
    assert_allclose(mc.predict(asymmetry), FORMULAS["(a - b) / (a + b)"](*map(mc.predict, parts)), 1e-12)
    assert_allclose(hmc.chi2(asymmetry, pdf=mc, **data), hmc.chi2(mc.predict(asymmetry), **data))
    assert_allclose(
        hmc.reweight(mc, theory=asymmetry, tolerance=1, **data).chi2, hmc.chi2(asymmetry, pdf=mc, **data)[1:]
    )
    tables = [hmc.load_theory(demo.predict(part)) for part in parts]
    for theory in ((tables[0] - tables[1]) / (tables[0] + tables[1]), asymmetry):
        new = hmc.update(demo, theory=theory, tolerance=1, **data)
        assert new.chi2_after < new.chi2_before
    assert new.chi2_after == pytest.approx(hmc.chi2(asymmetry, pdf=new.replicas(40, 1), **data)[0], 1e-8)
    tuned = hmc.generate(demo, 60, seed=1, sampler="calibrated", theory=asymmetry)
    assert_allclose(tuned.uncertainty(tuned.predict(asymmetry))[1:3], demo.uncertainty(values)[1:3], 0.05)


def test_a_linear_formula_stays_on_the_terms(demo):
    a, b = (hmc.load_theory(demo.xfxQ(pid, X, 10)) for pid in (1, 2))
    mc, data = hmc.generate(demo, 50, seed=1), {"data": np.ones(12), "errors": 1}
    for theory, values in (
        (sum([a, -2 * b]), mc.xfxQ(1, X, 10) - 2 * mc.xfxQ(2, X, 10)),
        (a + 1, mc.xfxQ(1, X, 10) + 1),
    ):
        assert_allclose(hmc.chi2(theory, pdf=mc, **data), hmc.chi2(values, **data), 1e-10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').mkdir('made')", "neither a file nor a formula"),
        ("a.name", "neither a file nor a formula"),
        ("2 + 2", "neither a file nor a formula"),
        ("a / c", "names c, but --grid NAME=FILE gives only a, b"),
        ("a / b[:2]", "3 bins on its left and 2 on its right"),
        ("a[1:] + b[:2]", "have other bins"),
        ("a[7]", "must pick some of the 3 bins"),
    ],
)
def test_wrong_formulas(parts, text, message):
    assert message in run("predict", "demo", *NAMED, "--theory", text, status=1).output


def test_a_point_without_a_value_is_named(demo, parts):
    with pytest.raises(hmc.UsageError, match=r"no finite value in 1 bin.*row != 1"):
        hmc.chi2(parts[0] / (parts[1] * [1, 0, 1]), np.ones(3), errors=1, pdf=demo)


@pytest.mark.parametrize("scales", ["one", "two"])
def test_scales_are_those_of_convolve(demo, scales):
    pytest.importorskip("pineappl")
    grid, pairs = made_grid(orders=NLO, scales=scales), [(1, 1), (2, 0.5), (0.7, 1)]
    expected = [convolved(grid, demo[0], xi=[(*pair, 1)]) for pair in pairs]
    assert_allclose(demo.predict(grid, scales=pairs), expected, 1e-12)
    assert_allclose(demo.predict(1 / hmc.load_theory(grid), scales=pairs), 1 / np.array(expected), 1e-12)


def test_scales_need_their_logarithms(demo, parts):
    rows = json.loads(run("predict", "demo", "--grid", "a.pineappl", "--scales", 7, "--json").stdout)
    assert [row["scales"]["max"] for row in rows] == demo.predict(parts[0], scales=7).max(0).tolist()
    assert "9 scales" in run("predict", "demo", *NAMED, "--theory", "a/b", "--scales", 9).output
    for orders, message in (
        (NLO[:3], "ln μ_F at the order as2a2"),
        (NLO[:2] + NLO[3:], "ln μ_R"),
        ([*NLO, (3, 2, 0, 0, 0)], "ln.2"),
    ):
        with pytest.raises(hmc.UsageError, match=f"lacks {message}"):
            demo.predict(made_grid(orders=orders), scales=7)
        assert demo.predict(made_grid(orders=orders), scales=7, orders="lo").shape == (7, 3)
    with pytest.raises(hmc.UsageError, match="is a table"):
        demo.predict(np.ones((17, 2)), scales=7)


def test_the_pdfs_covariance(demo):
    mc = hmc.generate(demo, 200, seed=1)
    for pdf in (demo, mc, hmc.to_hessian(mc, 4)):
        values = pdf.xfxQ(21, X, 10)
        sizes, errors = pdf.uncertainty(values).errsymm, 0.01 * values[0]
        matrix = np.diag(errors**2) + pdf.correlation(values[:, :, None], values[:, None]) * np.outer(sizes, sizes)
        found = hmc.chi2(values, 1.03 * values[0], errors=errors, pdf=pdf, pdf_errors=True)
        assert_allclose(found, hmc.chi2(values, 1.03 * values[0], covariance=matrix), 1e-8)


@pytest.mark.parametrize("prior", [None, 0.3])
def test_parameters_follow_the_formula(demo, prior):
    values, tolerance = demo.xfxQ(21, X, 10), 2.0
    slopes, errors = np.array([0.05 * values[0] * np.log(X), 0.01 * values[0]]), 0.01 * values[0]
    data = values[0] + 0.4 * slopes[0] + 0.3 * (values[3] - values[0])
    given = {"tilt": (slopes[0], prior), "norm": slopes[1]}
    new = hmc.update(
        demo, theory=values, data=data, errors=errors, tolerance=tolerance, order="linear", parameters=given
    )
    gradients, stiffness = (
        (values[1::2] - values[2::2]) / 2 * hmc.generate(demo, 2).scale,
        np.diag([(prior and prior**-2) or 0, 0]),
    )
    matrix = np.diag(errors**2) + gradients.T @ gradients / tolerance**2
    covariance = np.linalg.inv(slopes @ np.linalg.solve(matrix, slopes.T) + stiffness)
    alone = np.linalg.inv(slopes / errors**2 @ slopes.T + stiffness).diagonal()
    best = covariance @ slopes @ np.linalg.solve(matrix, data - values[0])
    expected = [best, *np.sqrt([covariance.diagonal(), alone, covariance.diagonal() - alone]), [1, 1]]
    assert_allclose(np.transpose(list(new.parameters.values())), expected, 1e-7)
    residuals = data - values[0] - best @ slopes
    assert new.chi2_after + new.penalty == pytest.approx(
        residuals @ np.linalg.solve(matrix, residuals) + best @ stiffness @ best
    )
    assert "at Δχ² = 1" in repr(new) and "tilt = " in new.replicas(30, 1).info["HmcParameters"]


def test_alphas_as_a_parameter(demo, tmp_path):
    bundled = every_kind(demo, tmp_path)["pdfas"]
    values = bundled.xfxQ(21, X, 10) * bundled.alphasQ(10)[:, None]
    np.savetxt("t.txt", values), np.savetxt("zero.txt", 0 * X), bundled.write("bundled")
    data = values[0] + 0.25 * (values[-1] - values[-2])
    np.savetxt("d.csv", np.column_stack([data, 0.003 * data]), delimiter=",", header="value,stat")
    start = (
        "update",
        "bundled",
        "--data",
        "d.csv",
        "--theory",
        "t.txt",
        "--tolerance",
        1,
        "--hessian",
        "-o",
        "new",
        "--parameter",
    )
    assert "a slope is zero" in run(*start, "none=zero.txt", status=1).output
    done, ends = run(*start, "alphas=as", "--json"), bundled.alphasQ(91.1876)[[0, -2, -1]]
    assert json.loads(done.stdout)["parameters"]["alphas"]["value"] == pytest.approx(
        ends[0] + (ends[2] - ends[1]) / 4, abs=2e-5
    )
    assert "stays at αs(MZ) = 0.118" in done.stderr
    with pytest.raises(hmc.UsageError, match="has no αs members"):
        hmc.update(demo, theory=values[:17], data=data, errors=1, tolerance=1, parameters={"a": "as"})

"""A set's predictions against data."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from theory_grids import made_grid
from toys import make_set

import hmc
from hmc._statistics.covariance import Covariance, full_matrix


def measured(values, header="y_low,y_high", bins=([0, 0.5, 1.5], [0.5, 1.5, 2]), name="data.csv", **options):
    columns = np.column_stack([*bins, values, 0.03 * np.asarray(values), np.full(len(values), 2)])
    np.savetxt(name, columns, delimiter=",", header=f"{header},value,stat,lumi %", comments="")
    return hmc.load_data(name, **options)


@given(points=st.integers(1, 12), sources=st.integers(0, 14), size=st.sampled_from([1e-3, 1, 1e3]))
def test_the_short_way_to_chi2(points, sources, size):
    generator = np.random.default_rng(points)
    covariance = Covariance(0.5 + generator.random(points), size * generator.normal(size=(points, sources)))
    residuals = generator.normal(size=(3, points))
    solved = np.linalg.solve(full_matrix(covariance.errors, covariance.sources, None), residuals.T).T
    assert_allclose((covariance.pulls(residuals) ** 2).sum(1), (residuals * solved).sum(1), 1e-6)
    assert_allclose(covariance.solve(residuals), solved, 1e-5, 1e-7)
    assert_allclose(covariance.shifts(residuals[0]), residuals[0] - covariance.errors**2 * solved[0], 1e-5, 1e-7)


def test_many_points_need_no_square_matrix():
    points = 200_000
    found = hmc.chi2(np.ones(points), np.zeros(points), errors=2.0, systematics=np.full((points, 1), 0.01))
    assert_allclose(found, points / (4 + points * 1e-4))


@pytest.mark.parametrize("method", ["mc1", "mc2", "watt-thorne"])
def test_chi2_of_a_set_is_that_of_its_predictions(method):
    pytest.importorskip("pineappl")
    pdf = hmc.load(make_set(members=7, info={"ErrorType": "hessian+as", "ErrorConfLevel": 90}))
    mc, grids = hmc.generate(pdf, 30, method, 1), [made_grid((2212,)), made_grid((2212,), seed=2), made_grid()]
    data = [
        measured(1.02 * pdf.predict(grid)[0], name=f"{k}.csv", cuts="y > 0.5", scale_with="theory")
        for k, grid in enumerate(grids)
    ]
    for count in (1, 2, 3):
        expected = hmc.chi2(np.hstack([mc.predict(grid) for grid in grids[:count]]), data[:count])
        theory = grids[:count] if count > 1 else grids[0]
        assert_allclose(hmc.chi2(theory, data[:count], pdf=mc), expected, 1e-9)
        assert_allclose(hmc.reweight(mc, theory=theory, data=data[:count], tolerance=99).chi2, expected[1:31], 1e-9)
    table = pdf.predict(grids[2])
    assert_allclose(hmc.chi2(table, data[2], pdf=mc), hmc.chi2(mc.propagate(table), data[2]), 1e-9)


@pytest.mark.parametrize("method", ["mc1", "mc2"])
def test_predictions_are_never_all_held(demo, method):
    mc, theory = hmc.generate(demo, 100_000, method, 1), demo.xfxQ(21, np.geomspace(1e-3, 0.3, 400), 10)
    assert len(mc.draws)  # they are made before memory is traced
    tracemalloc.start()
    hmc.chi2(theory, theory[0], errors=0.1 * theory[0], pdf=mc)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 400 * 100_000 / 4


@pytest.mark.parametrize(
    ("header", "bins", "message"),
    [
        ("y_low,y_high", ([0, 0.5, 1.4], [0.5, 1.4, 2]), "point 1 has y = 0.5 to 1.4, but the theory has 0.5 to 1.5"),
        ("y_low,y_high", ([1.5, 0.5, 0], [2, 1.5, 0.5]), "point 0 has y = 1.5 to 2"),
        ("pt_min,pt_max", ([20, 30, 40], [30, 40, 50]), "point 0 has pt = 20 to 30"),
        ("y_low,y_high", ([0, 0.5, 1.5], [0.5, 1.5, 2]), None),
        ("y,id", ([0.25, 1, 1.75], [7, 8, 9]), None),
        ("bin,Q2", ([1, 2, 3], [8315] * 3), None),
    ],
)
def test_bins_are_compared(demo, header, bins, message):
    pytest.importorskip("pineappl")
    grid = made_grid()
    values = demo.predict(grid)[0]
    if message is not None:
        with pytest.raises(hmc.UsageError, match=f"{message}.* --role '(y|pt).=ignore'"):
            hmc.chi2(grid, measured(values, header, bins), pdf=demo)
    data = measured(values, header, bins, roles={f"{header[0]}*": "ignore"} if message else None)
    assert hmc.chi2(grid, data, pdf=demo)[0] < 1e-20


def test_a_power_of_ten():
    with pytest.warns(hmc.HmcWarning, match="the theory is about 980 times the data.*--factor 1e-3"):
        hmc.chi2([980, 1960, 2940], measured([1, 2, 3]))
    assert hmc.chi2([2, 4, 6], measured([1, 2, 3])) > 0


def test_shapes_that_do_not_fit(demo):
    data = measured([1, 2, 3], cuts="y > 0.5")
    for call, message in [
        (lambda: hmc.chi2(np.ones(4), data), r"\(\.\.\., 2\), or \(\.\.\., 3\) before the cuts"),
        (lambda: hmc.chi2("theory.txt", data), "give pdf="),
        (lambda: hmc.chi2(np.ones(2), "data.csv"), "load_data"),
        (lambda: hmc.chi2(np.ones(2), data, errors=1), "their own errors"),
        (lambda: hmc.chi2(np.ones((5, 2)), data, pdf=demo), r"\(17, 2\) for all members"),
    ]:
        with pytest.raises(hmc.UsageError, match=message):
            call()

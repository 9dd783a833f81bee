import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from toys import make_set, values

import hmc
from hmc._interface.pdfset import ensemble_of
from hmc._kernels.engine import Engine
from hmc._sets import gridset
from hmc._statistics.moments import moments


def by_definition(x, w):
    mean = np.average(x, weights=w)
    sides = [x == x, x > mean, x < mean]
    return [mean, *(np.sqrt(np.average((x[s] - mean) ** 2, weights=w[s])) if s.any() else 0 for s in sides)]


@given(
    st.lists(st.tuples(st.integers(-5, 5), st.sampled_from([0.25, 1.0, 2.0])), min_size=1, max_size=12),
    st.integers(-24, 24),
)
def test_moments_from_any_pivot(backend, sample, guess):
    x, w = np.array(sample, float).T.copy()
    kernels = Engine(backend).kernels
    found = moments(
        lambda pivot, table: kernels.accumulate(x[:, None].copy(), pivot, w, table, 1), np.array([guess / 4]), w.sum()
    )
    if abs(x - np.average(x, weights=w)).min() > 1e-9 or found.mean[0] in x:  # else rounding picks a value's side
        assert_allclose(np.ravel(found), by_definition(x, w), atol=1e-7)


def test_estimators_for_replicas(demo):
    mc = hmc.generate(demo, 500, seed=1)
    x = np.random.default_rng(1).lognormal(size=501)
    mean, std, up, down = by_definition(x[1:], np.ones(500))
    assert_allclose(mc.uncertainty(x), [mean, up, down, std])
    assert_allclose(mc.uncertainty(x + 1e9)[1:], [up, down, std], 1e-6)
    assert_allclose(mc.uncertainty(x, 90, estimator="lhapdf")[1:], 1.6448536 * x[1:].std(ddof=1))
    low, median, high = np.percentile(x[1:], [5, 50, 95])
    for weights in (None, np.full(500, 3.0)):
        assert_allclose(
            mc.uncertainty(x, 90, estimator="percentile", weights=weights)[:3], [median, high - median, median - low]
        )


def test_weights_count_like_copies(demo):
    generator = np.random.default_rng(1)
    x, copies = generator.normal(size=(41, 2)), generator.integers(0, 4, 40)
    weighted, copied = hmc.generate(demo, 40), hmc.generate(demo, copies.sum())
    repeated = np.repeat(x, [1, *copies], 0)
    assert_allclose(weighted.uncertainty(x, weights=copies), copied.uncertainty(repeated))
    assert_allclose(weighted.correlation(*x.T, weights=copies), np.corrcoef(repeated[1:].T)[0, 1])


def test_master_formulas():
    pdf = hmc.load(make_set(info={"ErrorConfLevel": 90}))
    assert_allclose(pdf.uncertainty([10, 13, 9, 14, 12], 90), [10, 5, 1, 5**0.5])
    assert_allclose(pdf.uncertainty([10, 13, 9, 14, 12]).errplus, 5 / 1.6448536)
    assert_allclose(pdf.correlation([0, 1, -1, 1, -1], [[0, 0], [2, 0], [0, 0], [0, 0], [0, 0]]), [0.5**0.5, np.nan])
    for call in (
        lambda: pdf.uncertainty([1, 2]),
        lambda: pdf.uncertainty(range(5), 0.9),
        lambda: pdf.uncertainty(range(5), estimator="percentile"),
    ):
        with pytest.raises(hmc.UsageError):
            call()


@pytest.mark.parametrize(
    ("suffix", "offsets", "up", "down"),
    [
        ("+as", [-2, 3], 3, 2),
        ("+as", [1, 3], 3, 0),
        ("+#m", [-2], 0, 2),
        ("+$m", [-2], 2, 2),
        ("+as*#m", [-2, 3, 4], 4, 2),
        ("+as+$m", [-3, 0, 4], 4, 5),
    ],
)
def test_parameter_variations(suffix, offsets, up, down):
    pdf = hmc.load(make_set(members=3 + len(offsets), info={"ErrorType": f"'hessian{suffix}'"}))
    assert_allclose(pdf.uncertainty([0, 1, -1, *offsets]), [0, *np.hypot(1, [up, down, (up + down) / 2])])


@pytest.mark.parametrize("estimator", ["asymmetric", "lhapdf", "percentile"])
@pytest.mark.parametrize(("method", "weighted"), [("mc1", False), ("mc2", True), ("watt-thorne", True)])
def test_whole_grids_lazy_and_streamed(estimator, method, weighted, monkeypatch):
    mc = hmc.generate(make_set(members=7, info={"ErrorType": "hessian+as"}), 60, method, 1)
    options = {"estimator": estimator, "weights": np.arange(60.0) if weighted else None}
    expected = mc.uncertainty(values(mc), **options)
    assert_allclose(mc.grid_uncertainty(**options), expected, 1e-10)
    mc.write("out")
    monkeypatch.setattr(gridset.GridSet, "hold", lambda self, limit, block=None: None)
    monkeypatch.setattr(gridset, "RUN_VALUES", 7 * ensemble_of(mc).layout.size)
    streamed = hmc.load("out")
    assert_allclose(streamed.grid_uncertainty(**options), expected, 1e-5)
    assert_allclose(streamed.xfxQ(2, 0.2, 7), mc.xfxQ(2, 0.2, 7), 1e-7)

import numpy as np
import pytest
from numpy.testing import assert_allclose
from toys import make_set, values

import hmc


@pytest.mark.parametrize("tolerance", [1, 3])
def test_the_linear_gaussian_posterior(demo, tolerance):
    mc = hmc.generate(demo, 400_000, "symmetric", 1)
    theory = demo.xfxQ([21, 3, 2], [0.01, 0.05, 0.3], 5.0)
    slope = mc.scale * (theory[1::2] - theory[2::2]).T / 2
    errors = np.linalg.norm(slope, axis=1) / tolerance
    data = theory[0] + tolerance * errors * [1, -0.5, 0.7]
    precision = np.diag((tolerance * errors) ** -2.0)
    covariance = np.linalg.inv(np.eye(8) + slope.T @ precision @ slope)
    mean = covariance @ slope.T @ precision @ (data - theory[0])

    weights = hmc.reweight(mc, theory=theory, data=data, errors=errors, tolerance=tolerance)
    draws = np.vstack([np.zeros(8), mc.draws])
    posterior, spread = mc.uncertainty(draws, weights=weights), np.sqrt(covariance.diagonal())
    assert_allclose([posterior.central, posterior.errsymm], [mean, spread], atol=0.01)
    assert_allclose(
        mc.correlation(draws[:, :, None], draws[:, None, 6:7], weights=weights)[:, 0],
        covariance[6] / spread / spread[6],
        atol=0.01,
    )
    direct = hmc.reweight(mc, hmc.chi2(mc.propagate(theory), data, errors=errors), tolerance=tolerance)
    assert_allclose(direct.values, weights.values, 1e-9)


def test_formulas_in_log_space(demo):
    mc, chi2 = hmc.generate(demo, 4), 1e4 + np.array([0, 1, 2, 3.0])
    for options, relative in [
        ({}, np.exp(-(chi2 - 1e4) / 2)),
        ({"weighting": "nnpdf", "points": 9001}, (chi2 / 1e4) ** 4500 * np.exp(-(chi2 - 1e4) / 2)),
    ]:
        weights, p = hmc.reweight(mc, chi2, **options), relative / relative.sum()
        assert_allclose([*weights.values, weights.effective], [*p, np.exp(-p @ np.log(p))], 1e-9)
    with pytest.warns(hmc.HmcWarning, match="only 1.0 of the 4 replicas"):
        assert hmc.reweight(mc, [5, 1e9, 0, 1e300, 1e9]).values.tolist() == [0, 1, 0, 0]


def test_unweighting():
    mc = hmc.generate(make_set(), 4, seed=1)
    weights = hmc.reweight(mc, -2 * np.log([0.5, 1e-9, 0.25, 0.25]))
    result = weights.unweight(4)
    assert_allclose(values(result)[1:], values(mc)[[1, 1, 3, 4]])
    assert_allclose(values(result)[0], mc.uncertainty(values(mc), weights=weights).central)
    assert hmc.check(result.write("out")) == []
    with pytest.warns(hmc.HmcWarning, match="many copies"):
        weights.unweight(40)


def test_bad_arguments(demo):
    mc = hmc.generate(demo, 16)
    for pdf, options in [
        (demo, {"chi2": np.ones(17)}), (mc, {}), (mc, {"chi2": np.ones(5)}), (mc, {"chi2": -np.ones(16)}),
        (mc, {"chi2": np.ones(16), "weighting": "nnpdf"}), (mc, {"theory": np.ones((17, 1)), "data": [1], "errors": 1}),
    ]:  # fmt: skip
        with pytest.raises(hmc.UsageError):
            hmc.reweight(pdf, **options)

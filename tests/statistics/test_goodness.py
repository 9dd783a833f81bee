import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import hmc


def test_nuisance_parameters_are_profiled():
    generator = np.random.default_rng(1)
    theory, data, beta, s = (
        generator.normal(size=(3, 6)),
        generator.normal(size=6),
        generator.normal(size=(6, 2)),
        np.arange(1, 7) / 4,
    )
    minima = [
        optimize.minimize(lambda n, t=t: (((data - t - beta @ n) / s) ** 2).sum() + n @ n, [0, 0]).fun for t in theory
    ]
    assert_allclose(hmc.chi2(theory, data, errors=s, systematics=beta), minima, 1e-9)
    assert_allclose(hmc.chi2(theory, data, covariance=np.diag(s**2) + beta @ beta.T), minima, 1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"errors": [1, 0]},
        {"covariance": [[1, 2], [2, 1]]},
        {"covariance": [[1, 0.5], [0, 1]]},
        {"errors": [1]},
        {"errors": 1, "covariance": np.eye(2)},
    ],
)
def test_unusable_uncertainties(options):
    with pytest.raises(hmc.UsageError):
        hmc.chi2([1, 2], [1, 2], **options)


@pytest.mark.parametrize("points", [1, 10, 3000])
def test_equivalent_gaussian(points):
    levels = np.array([-4, -1, 0, 1.2816, 5, 30])
    assert_allclose(hmc.equivalent_gaussian(stats.chi2.isf(stats.norm.sf(levels), points), points), levels, atol=1e-7)


def test_equivalent_gaussian_far_in_the_tail():
    assert_allclose(
        hmc.equivalent_gaussian(10_000, 2),
        -stats.norm.ppf(0.5) + optimize.brentq(lambda s: stats.norm.logsf(s) + 5000, 1, 200),
    )


def test_tier2_penalty():
    points = np.array([10, 50, 200])
    chi2 = stats.chi2.ppf(stats.norm.cdf([1.3, -2, 1]), points)
    assert_allclose(hmc.tier2_penalty([chi2, chi2], points), [1.3**16 + 1] * 2)
    assert_allclose(hmc.tier2_penalty(chi2[0], 10, power=2), 1.69)


@pytest.mark.parametrize(("chi2", "points"), [(300, 3000), (1e-3, 500), (80_000, 100_000), (1e-200, 4)])
def test_equivalent_gaussian_far_in_the_lower_tail(chi2, points):
    a, z = points / 2, chi2 / 2
    series = 1 + np.cumprod(z / (a + np.arange(1, 5000))).sum()
    log_tail = a * np.log(z) - z - math.lgamma(a + 1) + np.log(series)
    assert_allclose(stats.norm.logcdf(hmc.equivalent_gaussian(chi2, points)), log_tail, 1e-10)
    assert hmc.equivalent_gaussian(0, points) == -np.inf

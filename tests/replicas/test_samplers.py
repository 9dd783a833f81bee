import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import hmc
from hmc._kernels.engine import Engine
from hmc._replicas.samplers import basic as samplers


def test_a_seed_means_these_draws_for_good(demo, backend):
    draws = hmc.generate(demo, 2, seed=1, backend=backend).draws
    assert draws[:, :2].tolist() == [
        [-0.5141658112314123, 1.0309111217613403],
        [1.2830827293378297, -1.6251371666162806],
    ]
    uniform = ((np.random.Philox(key=1).random_raw(8) >> np.uint64(12)) + 0.5) / 2**52
    assert_allclose(draws[:, :4].ravel(), special.ndtri(uniform), 1e-14)


def test_a_replica_depends_on_the_seed_and_its_number_alone(demo):
    many = hmc.generate(demo, 5000, seed=2).draws
    assert_array_equal(hmc.generate(demo, 10, seed=2, threads=1).draws, many[:10])
    picked = hmc.generate(demo, 10)
    assert_array_equal(hmc.generate(demo, 10, seed=picked.info["HmcSeed"]).draws, picked.draws)
    assert picked.seed != hmc.generate(demo, 10).seed


def test_draws_are_normal_and_have_the_papers_length():
    draws = samplers.random(100_000, 28, 1, 0, Engine())
    assert_allclose(np.linalg.norm(draws, axis=1).mean(), 5.24, atol=0.01)
    assert_allclose(np.linalg.norm(draws, axis=1).mean(), 2**0.5 * special.gamma(14.5) / special.gamma(14), atol=0.007)
    assert stats.kstest(draws[:10_000].ravel(), "norm").pvalue > 0.01
    assert_allclose(np.cov(draws.T), np.eye(28), atol=0.02)


def test_sobol_is_stratified(demo):
    draws = hmc.generate(demo, 64, seed=1, sampler="sobol").draws
    assert_array_equal(np.sort((special.ndtr(draws) * 64).astype(int), 0), np.tile(np.arange(64)[:, None], 8))
    assert_array_equal(draws, hmc.generate(demo, 64, seed=1, sampler="sobol").draws)
    assert not np.isin(hmc.generate(demo, 64, seed=2, sampler="sobol").draws, draws).any()


@pytest.mark.parametrize("n", [16, 41])
def test_antithetic(demo, n):
    draws = hmc.generate(demo, n, seed=1, sampler="antithetic").draws
    assert_array_equal(draws[0 : n - 1 : 2], -draws[1::2])
    assert_allclose(draws.T @ draws / n, np.eye(8), atol=1e-13)


def test_matched_moments_and_threads(demo):
    draws = hmc.generate(demo, 40, seed=1, sampler="matched", threads=1).draws
    both = np.hstack([draws, draws**2])
    assert_allclose(both.mean(0), [0] * 8 + [1] * 8, atol=1e-11)
    assert_allclose(np.cov(both.T, ddof=0), np.diag([1] * 8 + [2] * 8), atol=1e-11)
    assert_array_equal(draws, hmc.generate(demo, 40, seed=1, sampler="matched", threads=3).draws)


@pytest.mark.parametrize(
    ("sampler", "n", "message"),
    [
        ("matched", 12, "exact means and covariances"),
        ("matched", 7, "exact means and variances"),
        ("antithetic", 6, "16 are needed"),
    ],
)
def test_too_few_replicas(demo, sampler, n, message):
    with pytest.warns(hmc.HmcWarning, match=message):
        draws = hmc.generate(demo, n, seed=1, sampler=sampler).draws
    assert_allclose([draws.mean(0), draws.var(0) - 1], 0, atol=1e-13)
    if n > 8:
        assert_allclose(draws.T @ draws / n, np.eye(8), atol=1e-13)
    if sampler == "matched":
        assert 2.4 < (draws**4).mean() < 3.6

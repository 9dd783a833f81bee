import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hmc._kernels.engine import Engine
from hmc._statistics.cholesky import Whitener, roots
from hmc._statistics.covariance import Covariance


@settings(max_examples=20)
@given(size=st.integers(1, 130), seed=st.integers(0, 99))
def test_against_lapack(size, seed):
    square = np.random.default_rng(seed).normal(size=(2, size, size))
    matrices = square @ square.swapaxes(1, 2) + np.eye(size)
    root = np.linalg.cholesky(matrices)
    assert_allclose(roots(matrices), [root, np.linalg.inv(root).swapaxes(1, 2)], 0, 1e-10)
    assert_allclose(
        Whitener(matrices[0], Engine())(square[1, :3]), np.linalg.solve(root[0], square[1, :3].T).T, 0, 1e-10
    )


def test_only_the_matrix_that_is_not_positive_gets_nan():
    assert np.isfinite(roots(np.array([np.eye(2), [[1, 2], [2, 1]]]))[1]).all((1, 2)).tolist() == [True, False]


def test_a_large_covariance_is_inverted_by_blocks():
    sources = np.random.default_rng(1).normal(size=(1100, 20))
    matrix, residuals = sources @ sources.T, np.ones(1100)
    found = Covariance(np.ones(1100), sources[:, :0], matrix).solve(residuals)
    assert_allclose(found, np.linalg.solve(matrix + np.eye(1100), residuals), 1e-8)

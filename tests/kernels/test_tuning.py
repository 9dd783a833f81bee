"""The kernels that tune draws, on each instruction set, against their NumPy twins."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hmc._kernels import _core, twin
from hmc._kernels.arrays import Aim, Features, Field, padded


def calibration(kernels, features, field, aim, threads=2):
    misses, gradient = np.empty(field.columns), np.empty((len(features.draws), field.panels.shape[1] - 1))
    kernels.calibration_misses(features, field, aim, misses, gradient, threads)
    return misses, gradient


def aimed_at(seed, rows, columns, linked):
    generator = np.random.default_rng(seed)
    field = Field.of(generator.normal(size=(6, columns)) / 4)
    if linked:
        links = generator.choice([0, 1, 1, 1.4, 2], padded(columns))
        field = field._replace(link=links, amplitude=np.ones_like(links))
    aim = Aim(*generator.uniform(0.2, 1, (2, padded(columns))), 3.0, 0.01, 0.1)
    return Features(generator.standard_t(5, (rows, 6))), field, aim


@settings(max_examples=25)
@given(seed=st.integers(0, 999), rows=st.integers(3, 40), columns=st.integers(1, 300), linked=st.booleans())
@example(seed=0, rows=150, columns=2500, linked=True)
def test_calibration_misses(compiled, **case):
    ours = calibration(compiled, *aimed_at(**case))
    for mine, theirs, alone in zip(
        ours, calibration(twin, *aimed_at(**case)), calibration(compiled, *aimed_at(**case), 1), strict=True
    ):
        assert_allclose(mine, theirs, 1e-8, 1e-9 * abs(theirs).max())
        assert_array_equal(mine, alone)


@pytest.mark.parametrize("linked", [False, True])
def test_the_gradient_of_the_misses_is_their_slope(linked):
    features, field, aim = aimed_at(1, 30, 50, linked)
    step = 1e-6 * np.random.default_rng(2).normal(size=features.draws.shape)
    ends = [calibration(_core, Features(features.draws + sign * step), field, aim)[0].sum() for sign in (1, -1)]
    assert_allclose((ends[0] - ends[1]) / 2, (calibration(_core, features, field, aim)[1] * step).sum(), 1e-6)


@settings(max_examples=20)
@given(seed=st.integers(0, 999), rows=st.integers(1, 40), terms=st.integers(1, 70), columns=st.integers(1, 300))
@example(seed=0, rows=333, terms=56, columns=1801)
def test_shape_misses(compiled, seed, rows, terms, columns):
    generator, found = np.random.default_rng(seed), []
    z, matrix = generator.normal(size=(rows, terms)), generator.normal(size=(terms, columns))
    limits = generator.normal(size=(2, padded(columns)))
    for kernels, threads in ((compiled, 7), (compiled, 1), (twin, 1)):
        misses, gradient = np.empty_like(limits), np.empty_like(z)
        kernels.shape_misses(z, Field.of(matrix), 4, limits, misses, Field.of(matrix.T), gradient, threads)
        found.append(np.r_[misses[:, :columns].ravel(), gradient.ravel()])
    assert_array_equal(found[0], found[1])
    assert_allclose(found[0], found[2], 1e-9, 1e-12 * abs(found[2]).max())


@settings(max_examples=20)
@given(rows=st.integers(1, 300), terms=st.integers(2, 70))
def test_moment_misses(compiled, rows, terms):
    generator, found = np.random.default_rng(rows), []
    z, weights = generator.normal(size=(rows, terms)), 1 + 9 * np.eye(terms)
    for kernels in (compiled, twin):
        found.append([np.empty(terms), np.empty_like(weights), np.empty_like(z)])
        kernels.moment_misses(z, weights, *found[-1])
    for ours, theirs in zip(*found, strict=True):
        assert_allclose(ours, theirs, 1e-12, 1e-12)
    assert_allclose(found[0][1], z.T @ z / rows - np.eye(terms), atol=1e-12)


@given(size=st.integers(1, 300) | st.integers(1, 8192), length=st.integers(0, 8))
def test_descent_has_the_same_bits(size, length):
    generator = np.random.default_rng(size)
    history = [(step, step * generator.uniform(0.5, 2, size)) for step in generator.normal(size=(length, size))]
    ours, theirs = np.tile(generator.normal(size=size), (2, 1))
    _core.descend(history, ours)
    twin.descend(history, theirs)
    assert_array_equal(ours, theirs)


def test_descent_obeys_the_secant_equation(kernels):
    steps = np.random.default_rng(1).normal(size=(3, 9000))
    history = [(step, step * np.linspace(1, 50, 9000)) for step in steps]
    direction = history[-1][1].copy()
    kernels.descend(history, direction)
    assert_allclose(direction, steps[-1], atol=1e-12)

"""The kernels that tune draws, on each instruction set, against their NumPy twins."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hmc._kernels import _core, twin
from hmc._kernels.arrays import ErrorTargets, Features, Shape, Squares, SubsetCost, TermTable, padded
from hmc._kernels.twin.shape import standardised


def calibration(kernels, features, term_table, targets, threads=2):
    residuals, gradient = np.empty(term_table.columns), np.empty((len(features.draws), term_table.panels.shape[1] - 1))
    kernels.calibration_residuals(features, term_table, targets, residuals, gradient, threads)
    return residuals, gradient


def aimed_at(seed, rows, columns, linked):
    generator = np.random.default_rng(seed)
    term_table = TermTable.of(generator.normal(size=(6, columns)) / 4)
    if linked:
        links = generator.choice([0, 1, 1, 1.4, 2], padded(columns))
        term_table = term_table._replace(link=links, amplitude=np.ones_like(links))
    targets = ErrorTargets(*generator.uniform(0.2, 1, (2, padded(columns))), 3.0, 0.01, 0.1)
    return Features(generator.standard_t(5, (rows, 6))), term_table, targets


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
    features, term_table, targets = aimed_at(1, 30, 50, linked)
    step = 1e-6 * np.random.default_rng(2).normal(size=features.draws.shape)
    ends = [
        calibration(_core, Features(features.draws + sign * step), term_table, targets)[0].sum() for sign in (1, -1)
    ]
    assert_allclose((ends[0] - ends[1]) / 2, (calibration(_core, features, term_table, targets)[1] * step).sum(), 1e-6)


def matching(seed, rows, dimension, probes):
    generator = np.random.default_rng(seed)
    matrix, limits = generator.normal(size=(2 * dimension, probes)), generator.normal(size=(2, padded(probes)))
    shape = Shape(TermTable.of(matrix), TermTable.of(matrix.T), limits, 4.0, 0.01) if probes else None
    return generator.normal(size=(rows, dimension)), 1 + 9 * np.eye(2 * dimension), 1.5, shape


def match(kernels, draws, weights, bound, shape, threads=1):
    squares, gradient = Squares.empty(*draws.shape, shape.forward.columns if shape else 0), np.empty_like(draws)
    kernels.match_residuals(draws, weights, bound, shape, squares, gradient, threads)
    return *squares, gradient


@settings(max_examples=25)
@given(seed=st.integers(0, 999), rows=st.integers(1, 130), dimension=st.integers(1, 35), probes=st.integers(0, 300))
@example(seed=0, rows=333, dimension=28, probes=1801)
@example(seed=0, rows=250, dimension=3, probes=0)
def test_match_misses(compiled, **case):
    draws, *_, shape = arguments = matching(**case)
    found = match(compiled, *arguments, 7), match(compiled, *arguments), match(twin, *arguments)
    for ours, alone, theirs in zip(*found, strict=True):
        assert_array_equal(ours, alone)
        assert_allclose(ours, theirs, 1e-9, 1e-12 * abs(theirs).max(initial=0))
    if shape:
        residuals = np.empty((2, *shape.limits.shape))
        for kernels, out in zip((compiled, twin), residuals, strict=True):
            kernels.shape_residuals(standardised(draws), shape, out)
        assert_allclose(*residuals[..., : case["probes"]], 1e-9, 1e-10)


def test_the_gradient_of_the_match_is_its_slope():
    draws, *rest = matching(1, 30, 4, 50)

    def value(point):
        return np.dot([4, 1, 1 / 30, 0.01], [part.sum() for part in match(_core, point, *rest)[:4]])

    step = 1e-6 * np.random.default_rng(2).normal(size=draws.shape)
    assert_allclose((value(draws + step) - value(draws - step)) / 2, (match(_core, draws, *rest)[4] * step).sum(), 1e-6)


@given(size=st.integers(1, 300) | st.integers(1, 8192), length=st.integers(0, 8))
def test_descent_has_the_same_bits(compiled, size, length):
    generator = np.random.default_rng(size)
    history = [(step, step * generator.uniform(0.5, 2, size)) for step in generator.normal(size=(length, size))]
    ours, theirs = np.tile(generator.normal(size=size), (2, 1))
    compiled.descend(history, ours)
    twin.descend(history, theirs)
    assert_array_equal(ours, theirs)


def test_descent_obeys_the_secant_equation(kernels):
    steps = np.random.default_rng(1).normal(size=(3, 9000))
    history = [(step, step * np.linspace(1, 50, 9000)) for step in steps]
    direction = history[-1][1].copy()
    kernels.descend(history, direction)
    assert_allclose(direction, steps[-1], atol=1e-12)


@settings(max_examples=15)
@given(seed=st.integers(0, 999), replicas=st.integers(8, 60), points=st.sampled_from([8, 24, 80]))
def test_annealing_takes_the_same_swaps(compiled, seed, replicas, points):
    generator = np.random.default_rng(seed)
    rows, z = generator.normal(size=(replicas, 5)) / 20, generator.standard_t(5, (replicas, points))
    shapes = [np.repeat(own, points).reshape(3, -1).astype(np.float32) for own in ([1.2, 0, 4], [0.1, 0.05, 0.01])]
    cost = SubsetCost(rows @ rows.T, generator.normal(size=replicas) / 500, z.astype(np.float32), *shapes)
    swaps = generator.integers(6, size=300), generator.integers(replicas, size=300), generator.exponential(0.02, 300)
    ours, theirs = np.tile(np.arange(6), (2, 1))
    compiled.anneal(cost, *swaps, ours)
    twin.anneal(cost, *swaps, theirs)
    assert_array_equal(ours, theirs)
    assert len(set(ours)) == 6 and ours.tolist() != list(range(6))

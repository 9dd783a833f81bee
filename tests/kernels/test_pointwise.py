import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hmc._grids.alphas import Coupling
from hmc._grids.evaluate import evaluate, from_table
from hmc._grids.layout import Layout, Subgrid
from hmc._kernels import _core, twin
from hmc._kernels.engine import Engine


def fallback(*arguments):
    return arguments


def rising(generator, count, low, high):
    return np.sort(10 ** generator.uniform(low, high, count))


@settings(max_examples=12)
@given(seed=st.integers(0, 999), nx=st.integers(1, 40), nq=st.integers(2, 9), lowest=st.sampled_from([-0.01, -9, -140]))
def test_single_points_have_the_bits_of_arrays_and_agree_with_the_twin(compiled, seed, nx, nq, lowest):
    generator = np.random.default_rng(seed)
    x, q = rising(generator, nx, lowest, 0), rising(generator, nq + 2, 0, 4)
    layout = Layout([21, -2, 1], [Subgrid(x, q[:nq]), Subgrid(x, q[nq - 1 :])])
    table, limits = generator.normal(size=(layout.rows, 3)), (x[0], x[-1], q[0] * q[0], q[-1] * q[-1])
    xs, q2s = (np.r_[knots, np.nextafter(knots[1:], 0), np.sqrt(knots[1:] * knots[:-1])] for knots in (x, q * q))
    xs, q2s = generator.choice(xs, 30), generator.choice(q2s, 30)
    expected, coupling, alphas = (
        np.empty((3, 30)),
        Coupling.of(np.insert(q, nq, q[nq - 1]), generator.normal(size=nq + 3)),
        np.empty((1, 30)),
    )
    compiled.interpolate(layout.mesh, table, xs, q2s, -0.5, expected, 1)
    compiled.interpolate(coupling.layout.mesh, coupling.table, np.ones(30), q2s, -np.inf, alphas, 1)
    for kernels, same in ((compiled, assert_array_equal), (twin, lambda a, b: assert_allclose(a, b, 1e-7, 1e-7))):
        own = kernels.PointValues(layout.mesh, table, layout.pids, -0.5, limits, False, False, fallback)
        same([[own.xfxQ2(pid, *point) for point in zip(xs, q2s, strict=True)] for pid in (0, -2, 1)], expected)
        same([list(own.xfxQ2(*point).values()) for point in zip(xs, q2s, strict=True)], expected[[1, 2, 0]].T)
        same(list(map(kernels.PointCoupling(coupling.layout.mesh, coupling.table, fallback).alphasQ2, q2s)), alphas[0])


@pytest.mark.parametrize(
    "arguments",
    [
        (21, 2.0, 5), (21, 0.5, -5), (21, np.nan, 5), (21, 0.5, 10**30), (1.5, 0.5, 5), ("g", 0.5, 5), (901, 0.5, 5),
        (None, 0.5, 5), ([0.5], 5), (0.5,), (21, 0.5, 5, 5),
    ],
)  # fmt: skip
def test_all_else_goes_to_the_fallback(kernels, arguments):
    layout = Layout([21], [Subgrid(np.array([0.1, 1.0]), np.array([1.0, 10.0]))])
    own = kernels.PointValues(layout.mesh, np.ones((4, 1)), layout.pids, 0, (0.1, 1, 1, 100), False, False, fallback)
    assert own.xfxQ(*arguments) == (False, *arguments) and own.xfxQ(21, 1, 5) == 1 and own.xfxQ(2, 0.5, 5) == 0


@settings(max_examples=20)
@given(seed=st.integers(0, 999), floor=st.sampled_from([-np.inf, 0.0]))
def test_points_off_the_grid_are_those_of_arrays(compiled, seed, floor):
    generator = np.random.default_rng(seed)
    x, q = np.geomspace(1e-4, 1, 7), np.geomspace(1.5, 300, 6)
    layout = Layout([21, 2], [Subgrid(x, q[:5]), Subgrid(x, q[4:])])
    table = generator.choice([1e-6, 1, 1, 1, -1], (layout.rows, 2)) * generator.uniform(1, 1.2, (layout.rows, 2))
    own = compiled.PointValues(
        layout.mesh, table, layout.pids, floor, (x[0], 1, q[0] ** 2, q[-1] ** 2), True, True, fallback
    )
    xs, q2s, expected = 10 ** generator.uniform(-7, 0, 60), 10 ** generator.uniform(-2, 7, 60), np.empty((2, 60))
    evaluate(layout, from_table(layout, table, Engine("numpy")), xs, q2s, "continuation", floor, expected)
    assert_allclose(own.xfxQ2(np.array([21, 2], np.int32), xs, tuple(q2s)), expected.T, 1e-8, 1e-12)
    assert own.xfxQ2(np.int32(2), np.float32(0.5), np.float16(64)) == own.xfxQ2(2, 0.5, 64.0)


@given(
    seed=st.integers(0, 999),
    core=st.sampled_from(["hessian", "symmhessian", "replicas"]),
    envelopes=st.sampled_from([(), ((2,),), ((2, 1), (-1,))]),
    gap=st.booleans(),
)
def test_error_formulas(seed, core, envelopes, gap):
    size = 7 + sum(abs(part) for parts in envelopes for part in parts)
    first, second = np.random.default_rng(seed).normal(size=(2, size))
    first[seed % size] *= np.nan if gap else 1
    found = []
    for own in (_core.ErrorFormulas(core, 6, envelopes), twin.ErrorFormulas(core, 6, envelopes)):
        *errors, parts = own.uncertainty(first, 0.6)
        draws = second[: 3 if core == "hessian" else 6]
        moved = [own.random_value(second, draws, 0.6, symmetrise) for symmetrise in (False, True)]
        found.append([*errors, *np.ravel(parts), own.correlation(first, second), *moved])
    assert_allclose(*found, 1e-12, 1e-14)

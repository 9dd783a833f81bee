import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import METHODS

import hmc


@pytest.mark.parametrize("method", METHODS)
def test_knots_propagate_to_the_replicas_knots(demo, method):
    mc, point = hmc.generate(demo, 20, method, 1), (21, *(knots[200:260] for knots in demo.knots))
    assert_allclose(mc.propagate(demo.xfxQ(*point)), mc.xfxQ(*point), 1e-11)
    mc.write("out")
    assert_array_equal(hmc.propagate(demo.xfxQ(*point), "out/out.draws"), mc.propagate(demo.xfxQ(*point)))


@pytest.mark.parametrize("method", ["mc1", "symmetric", "watt-thorne"])
def test_sum_rules_propagate(demo, method):
    mc = hmc.generate(demo, 20, method, 1)
    for name, on_members in demo.sum_rules(10).items():
        assert_allclose(mc.sum_rules(10)[name], mc.propagate(on_members), 1e-12, 1e-14)


def test_log_methods_keep_signed_observables():
    positive, signed, zero = [2, 2.2, 1.9], [0.1, 0.4, -0.1], [0, 1, -1]
    table = np.array([positive, np.negative(positive), signed, zero]).T
    log, linear = (hmc.propagate(table, 500, seed=1, method=method) for method in ("mc2", "mc1"))
    assert_array_equal(log[:, 1], -log[:, 0])
    assert_array_equal(log[:, 2:], linear[:, 2:])
    assert_allclose(log[1:].mean(0), table[0], atol=1e-14)


@pytest.mark.parametrize("shift", [True, False])
def test_mixed_derivatives_make_a_quadratic_exact(shift):
    generator = np.random.default_rng(1)
    gradient, curvature, draws = generator.normal(size=3), generator.normal(size=(3, 3)), generator.normal(size=(50, 3))

    def f(r):
        return 5 + gradient @ r + r @ curvature @ r

    axes = np.eye(3)
    members = [f(np.zeros(3)), *(f(sign * axis) for axis in axes for sign in (1, -1))]
    mixed = [
        [f((s * a + t * b) / 2**0.5) for s in (1, -1) for t in (1, -1)] for a, b in itertools.combinations(axes, 2)
    ]
    exact = np.array([f(0.6 * r) for r in draws])
    exact += (5 - exact.mean()) * shift
    out = np.empty(51)
    assert hmc.propagate(members, draws, scale=0.6, shift=shift, mixed=mixed, out=out) is out
    assert_allclose(out, [exact.mean(), *exact], 1e-12)
    with pytest.raises(hmc.UsageError, match="mixed needs"):
        hmc.propagate(members, draws, mixed=mixed[:2])


def test_bad_values(demo):
    for call in (
        lambda: hmc.propagate([1, 2], 5, seed=1),
        lambda: hmc.propagate([1, 2, 3], 5),
        lambda: hmc.generate(demo, 3).propagate([1, 2, 3]),
    ):
        with pytest.raises(hmc.UsageError):
            call()
    with pytest.raises(hmc.UsageError, match=r"nan at index \(1,\)"):
        hmc.propagate([1, np.nan, 3], 5, seed=1)

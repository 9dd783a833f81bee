"""What an updated set records of its data, and the warnings that follow from that."""

import numpy as np
import pytest

import hmc


def update(pdf, pid=21, size=0.05, x=(0.003, 0.03, 0.1), part=slice(None), unit=1, **options):
    theory, central = (own.xfxQ(pid, x, 10.0)[..., part] * unit for own in (pdf, hmc.load("demo")[0]))
    return hmc.update(pdf, theory=theory, data=1.01 * central, errors=size * central, tolerance=1, **options)


@pytest.mark.parametrize("again", [{}, {"part": slice(None, 0, -1)}, {"unit": 1000}])
def test_the_same_data_twice(demo, again):
    update(demo).hessian().write("once")
    with pytest.warns(hmc.HmcWarning) as caught:
        update(hmc.load("once"), **again)
    assert any("would count twice" in str(one.message) and "one joint update" in str(one.message) for one in caught)


def test_a_second_update_keeps_the_record_and_warns(demo):
    once = update(demo).hessian()
    with pytest.warns(hmc.HmcWarning, match="may undo the first; update demo with all the data") as caught:
        twice = update(once, 2)
    assert len(caught) == 1 and len(twice.doubts) == 1
    marks = twice.hessian().info["HmcDataMarks"].split()
    assert len(marks) == 2 and marks[0] == once.info["HmcDataMarks"]
    replicas = hmc.generate(twice.hessian(), 20, seed=1)
    for derived in (replicas, hmc.compress(replicas, 5, 1), hmc.to_hessian(replicas, 3)):
        assert derived.info["HmcDataMarks"].split() == marks


def test_a_linear_set_may_be_updated_in_steps(demo):
    linear = hmc.to_hessian(demo, 8)
    assert update(update(linear).hessian(), 2).doubts == []


def test_reweighting_with_data_that_the_replicas_hold(demo):
    update(demo).replicas(50, seed=1).write("MC")
    for replicas in (hmc.load("MC"), hmc.generate(demo, draws="MC/MC.draws")):
        theory, central = (own.xfxQ(21, [0.003, 0.03, 0.1], 10.0) for own in (replicas, demo[0]))
        with pytest.warns(hmc.HmcWarning, match="would count twice"):
            hmc.reweight(replicas, theory=theory, data=1.01 * central, errors=0.05 * central, tolerance=1)


def test_one_sided_errors_that_strong_data_spoil(demo):
    new = update(demo, size=1e-3, x=[0.3])
    with pytest.warns(hmc.HmcWarning, match="take replicas of the update"):
        profiled = new.hessian()
    replicas = new.replicas(100, seed=1)
    ours, right = (np.max(own.uncertainty(own.xfxQ(21, 0.3, 10.0))[1:3]) for own in (profiled, replicas))
    assert ours > 1.7 * right

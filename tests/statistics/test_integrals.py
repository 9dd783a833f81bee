import numpy as np
import pytest
from numpy.testing import assert_allclose
from toys import make_set

import hmc
from hmc._sets import gridset


@pytest.fixture
def flat():
    """xf is 1 for d̄, 2 for d, 3 for u and 4 for the gluon."""
    return hmc.load(make_set(value=lambda member, pid, x, q: {-1: 1, 1: 2, 2: 3, 21: 4}[pid]))


@pytest.mark.parametrize(
    ("channel", "product"), [("gg", 16), ((0, 21), 16), ((2, -1), 6), ("qqbar", 4), ("qg", 48), ("qq", 36)]
)
def test_luminosity(flat, channel, product):
    assert_allclose(flat.luminosity(channel, [100], 1000, 1.5), product * 3 / 0.01)
    assert_allclose(flat.luminosity(channel, 100, 1000, None), product * np.log(100) / 0.01)


def test_sum_rules(flat):
    rules = flat.sum_rules(10)
    assert_allclose(
        [rules["momentum"][0], rules["d"][0], rules["u"][0]], [10 * (1 - 1e-4), np.log(1e4), 3 * np.log(1e4)], 1e-7
    )


def test_bad_arguments(flat):
    for arguments in (("gq", 100), ("gg", 2e4), ("gg", 0)):
        with pytest.raises(hmc.UsageError):
            flat.luminosity(*arguments)


def test_luminosities_stop_at_the_last_x():
    """With xf = 1 the integral is the length of the range of y."""
    flat = hmc.load(make_set(value=lambda *point: 1.0, x=[1e-4, 0.01, 0.1, 0.5]))
    with pytest.warns(hmc.HmcWarning, match=r"the grid ends at x = 0\.5"):
        assert_allclose(flat.luminosity("gg", 100.0, 1000.0, None), 2 * np.log(5) / 0.1**2)
    assert_allclose(flat.luminosity("gg", 100.0, 1000.0, 1.0), 2 / 0.1**2)
    with pytest.raises(hmc.UsageError, match=r"the grid ends at 0\.5"):
        flat.luminosity("gg", 600.0, 1000.0)


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("channel", ["gg", "qqbar", "qq"])
def test_luminosities_of_a_set_in_several_runs(demo, monkeypatch, channel, streamed):
    mc, masses = hmc.generate(demo, 21, seed=1), np.geomspace(20, 3000, 12).reshape(3, 4)
    monkeypatch.setattr(gridset, "TURNED_VALUES", 1)
    if streamed:
        monkeypatch.setattr(gridset.GridSet, "hold", lambda *arguments: None)
    found = hmc.load(mc.write("mc"), threads=2).luminosity(channel, masses)
    alone = [mc.luminosity(channel, mass) for mass in masses.ravel()]
    assert_allclose(found, np.transpose(alone).reshape(22, 3, 4), 1e-7)


def test_luminosities_of_many_replicas_are_those_of_few(demo):
    """So many that the nodes of one integral come in batches."""
    many, few = (hmc.generate(demo, n, seed=1, shift=False).luminosity("gg", [125, 900]) for n in (17_000, 3))
    assert_allclose(many[1:4], few[1:4], 1e-12)

import pickle

import numpy as np
import pytest

import hmc


def ratios(rows, quantity):
    return np.array([[row[quantity]["found"], row[quantity]["expected"]] for row in rows])


@pytest.mark.parametrize("quantity", ["mean", "errsymm", "errplus", "errminus", "correlation"])
def test_the_expected_scatter_is_the_real_one(demo, quantity):
    reference = hmc.to_hessian(hmc.generate(demo, 300, "symmetric", 0), 8)  # exactly linear, so free of bias
    rows = [
        row
        for seed in range(30)
        for row in hmc.compare(reference, hmc.generate(reference, 200, seed=seed, shift=False))
    ]
    found, expected = np.sqrt((ratios(rows, quantity) ** 2).mean(0))
    assert 0.8 < found / expected < 1.25


def test_a_wrong_scale_stands_out(demo):
    found, expected = ratios(hmc.compare(demo, hmc.generate(demo, 1000, "symmetric", 1, scale=1)), "errsymm").T
    assert (found > 10 * expected).all() and abs(found - 0.645).max() < 0.1
    with pytest.raises(hmc.UsageError, match="Hessian set and then replicas"):
        hmc.compare(hmc.generate(demo, 5), demo)


@pytest.mark.parametrize("method", ["mc1", "mc2", "symmetric", "watt-thorne"])
@pytest.mark.parametrize("n", [20, pytest.param(20_000, marks=pytest.mark.long)])
def test_a_right_conversion_is_called_right(demo, method, n):
    for seed in range(3 if n < 100 else 1):
        result = hmc.compare(demo, hmc.generate(demo, n, method, seed))
        assert result.agrees and result.verdict[0].startswith("The conversion is right")
        assert f"infinitely many {method} replicas" in result.verdict[2]
    assert n < 100 or (")*" not in repr(result) and "--sampler calibrated" in result.verdict[3])


def test_the_verdict_names_the_fault(demo):
    assert "check --scale" in hmc.compare(demo, hmc.generate(demo, 500, seed=1, scale=1)).verdict[0]
    moved = hmc.compare(demo, hmc.generate(demo + 0.05 * demo[0], 500, seed=1))
    assert not moved.agrees and "the means are off by" in moved.verdict[0]
    assert all(row["mean"]["signed"] == row["mean"]["found"] for row in moved)
    small = hmc.compare(demo, hmc.generate(demo, 2000, "symmetric", 1, scale=0.5))
    assert not small.agrees and all(row["errsymm"]["signed"] == -row["errsymm"]["found"] for row in small)


def test_the_table_starts_with_the_gluon_and_merges_equal_flavours(demo):
    result = hmc.compare(demo, hmc.generate(demo, 100, seed=1))
    labels = [line.split("  ")[0] for line in repr(result).split("\n\n")[2].splitlines()[1:]]
    assert labels[0] == "g" and "c, cbar" in labels and "cbar" not in labels and "ubar" in labels
    assert isinstance(result, list) and result[0]["flavor"] == min(demo.flavors)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_two_replica_sets(demo):
    one, other = (hmc.generate(demo, n, seed=n) for n in (60, 90))
    result = hmc.compare(one, other)
    assert result.agrees and "demo_mc1 (91 members) (90 replicas) against demo_mc1 (61 members)" in repr(result)
    assert not hmc.compare(one, hmc.generate(demo, 90, seed=1, scale=1.3)).agrees

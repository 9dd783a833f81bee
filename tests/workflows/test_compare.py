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

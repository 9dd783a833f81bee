import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import INFO, make_set, values

import hmc


@pytest.mark.parametrize("n", [40, 3000])
def test_enough_vectors_give_back_the_replicas_errors(n):
    mc = hmc.generate(make_set(members=7, info={"ErrorType": "hessian+as"}), n, seed=1)
    with pytest.warns(hmc.HmcWarning, match="span only 4 directions"):
        reduced = hmc.to_hessian(mc, 10)
    assert (reduced.info["ErrorType"], reduced.info["HmcVarianceKept"]) == ("symmhessian+as", 1)
    assert_allclose(reduced.grid_uncertainty().errsymm, mc.grid_uncertainty().errsymm, 1e-7)
    assert_array_equal(values(reduced)[-2:], values(mc)[-2:])
    assert [finding for finding in hmc.check(reduced.write("out")) if finding.severity == "error"] == []


def test_the_variance_kept_is_what_is_reported(demo):
    mc = hmc.generate(demo, 200, seed=1)
    reduced, full, x = hmc.to_hessian(mc, 3), mc.grid_uncertainty(), mc.knots[0][:, None]
    counted = (x >= 1e-5) & (x <= 0.8) & (abs(full.central) > 1e-4)
    kept = np.mean((reduced.grid_uncertainty().errsymm[counted] / full.errsymm[counted]) ** 2)
    assert 0.5 < kept < 0.99
    assert_allclose(reduced.info["HmcVarianceKept"], kept, 1e-7)
    with pytest.raises(hmc.UsageError, match="not a set of two or more replicas"):
        hmc.to_hessian(demo, 3)


def test_alphas_of_replicas_in_the_middle_is_carried_along():
    stronger = f"AlphaS_Vals: {[round(value + 0.002, 9) for value in INFO['AlphaS_Vals']]}\n"
    replicas = make_set(info={"ErrorType": "replicas"}, own={k: {"header": stronger} for k in (2, 3)})
    reduced = hmc.to_hessian(replicas, 3)
    assert_allclose(reduced.uncertainty(reduced.alphasQ(91.2))[::3], [0.119, 0.001], 1e-5)

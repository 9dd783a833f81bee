"""What users have stored must mean the same in every later release. Never change these values; add to them."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import hmc
from hmc._kernels.engine import Engine

STORED = Path(__file__).parent


def test_draws_format_1(demo):
    mc = hmc.generate(demo, draws=STORED / "format1.draws")
    assert (mc.info["HmcMethod"], mc.info["HmcShift"], mc.scale) == ("mc2", True, 0.6079568319117694)
    assert mc.draws.tolist() == hmc.generate(demo, 3, seed=1).draws.tolist()
    assert_allclose(mc.xfxQ(21, 0.01, 100), [5.05991999, 5.08062721, 5.16712711, 4.93200564], 1e-7)


@pytest.mark.parametrize(
    ("sampler", "last"),
    [
        ("random", 0.754883846368852),
        ("sobol", -0.3879700877681378),
        ("antithetic", 0.6803589991558205),
        ("matched", -0.36406627671818503),
    ],
)
def test_recorded_seeds(demo, sampler, last):
    if sampler == "matched" and Engine().kernels.arithmetic() != "fused":
        pytest.skip("matched draws are fixed only on processors with fused multiply-add")
    assert hmc.generate(demo, 32, seed=1, sampler=sampler).draws[-1, -1] == last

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


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        (2, [5.059919988, 0.3180120885, 5.080627214, 0.319653893, 5.16712711, 0.235313835]),
        (3, [5.163786874, 0.3033549697, 5.189663, 0.3070195946, 5.077425936, 0.3494387917]),
    ],
)
def test_later_draws_formats(demo, version, expected):
    mc = hmc.generate(demo, draws=STORED / f"format{version}.draws")
    assert_allclose(mc.xfxQ([21, 3], [0.01, 1e-5], [100, 1.3])[:3].ravel(), expected, 1e-9)


def test_recorded_seeds_of_calibration_and_compression(demo):
    if Engine().kernels.arithmetic() != "fused":
        pytest.skip("these are fixed only on processors with fused multiply-add")
    last = [hmc.generate(demo, 32, method, 1, sampler="calibrated").draws[-1, -1] for method in ("mc1", "mc2")]
    assert last == [0.459670058622231, 0.5535794818293601]
    assert hmc.compress(hmc.generate(demo, 60, seed=1), 8, 1).members == [4, 21, 28, 35, 41, 43, 44, 53]


def test_stored_calibrated_draws(demo):
    mc = hmc.generate(demo, draws=STORED / "calibrated.draws")
    assert mc.info["HmcCalibrated"] is True and mc.draws[-1, -1] == 0.459670058622231


def test_stored_draws_with_a_record_of_probes_and_theory(demo):
    mc = hmc.generate(demo, draws=STORED / "probes.draws")
    assert (mc.info["HmcProbes"], len(mc), mc.info["HmcCalibrated"]) == ("wide", 17, True) and "HmcTheory" in mc.info


def test_stored_draws_with_a_record_of_data(demo):
    mc = hmc.generate(demo, draws=STORED / "data.draws")
    theory, central = mc.xfxQ(21, [0.01, 0.1], 10.0), demo[0].xfxQ(21, [0.01, 0.1], 10.0)
    with pytest.warns(hmc.HmcWarning, match="would count twice"):
        hmc.reweight(mc, theory=theory, data=central, errors=0.1 * central, tolerance=1)


@pytest.mark.parametrize(
    ("name", "size", "expected"),
    [
        ("mc2", 71, [2.182826368, 60.82210645, 0.1382398234]),
        ("moving", 34, [3.598020392, 35.62367564, 0.134676828]),
        ("logs", 61, [3.584002581, 67.7130977, 0.1337799801]),
        ("ruled", 5, [4.545426969, 42.67290854, 0.1382398234]),
    ],
)
def test_hmc_files_of_format_1(name, size, expected):
    stored = hmc.load(STORED / f"stored/{name}.hmc")
    for pdf in (stored, hmc.load(stored.write(name))):
        assert_allclose(
            [pdf.xfxQ(21, 0.2, 3.0)[-1], pdf.xfxQ(-1, 1e-5, 50.0)[2], pdf.alphasQ(30.0)[-1]], expected, 1e-7
        )
        assert len(pdf) == size

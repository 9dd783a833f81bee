import numpy as np
import pytest
from toys import keyless, values

import hmc

pytestmark = pytest.mark.filterwarnings("ignore::hmc.HmcWarning")


@pytest.mark.parametrize(("name", "method"), [("cteq6", "mc1"), ("MMHT2014nlo68cl", "mc2")])
def test_100_replicas_without_keys(published, name, method):
    pdf = published(name)
    right, scale = values(hmc.generate(pdf, 100, method, 1)), hmc.generate(pdf, 2).scale
    assert hmc.compare(pdf, keyless(pdf, right)).agrees
    pair = [pdf.flavors.index(pid) for pid in (-1, -2)]
    right[..., pair] = right[..., pair[::-1]]
    assert not hmc.compare(pdf, keyless(pdf, right)).agrees
    for factor in (0.9, 1.1):
        wrong = values(hmc.generate(pdf, 100, method, 1, scale=factor * scale))
        assert "their scale is" in hmc.compare(pdf, keyless(pdf, wrong)).verdict[0]


def test_another_parent(published):
    other = published("CT14nlo")
    assert not hmc.compare(published("CT14nnlo"), keyless(other, values(hmc.generate(other, 100, seed=1)))).agrees


def test_ratios_are_calibrated(published, experiments):
    pdf = published("CT18NNLO")

    def ratios(own):
        plus, minus, z = (own.predict(experiments.theory(f"ATLAS_7TEV_36PB_{name}")) for name in ("WP", "WM", "Z"))
        return np.hstack([(plus - minus) / (plus + minus), (plus + minus)[:, :8] / z, z / z.sum(1, keepdims=True)])

    mc = hmc.generate(pdf, 100, seed=1, sampler="calibrated", theory=ratios(pdf))
    assert np.median(abs(np.divide(mc.uncertainty(ratios(mc))[1:3], pdf.uncertainty(ratios(pdf))[1:3]) - 1)) < 0.02


def test_fitted_replicas_in_a_combination_are_compressed(published):
    sets = [published("CT14nlo"), published("MMHT2014nlo68cl")] * 4 + [published("NNPDF30_nlo_as_0118")]
    figures = hmc.compress(hmc.combine(sets, 900, seed=1), 100, 1).figures
    assert figures.score < 0.1 and figures.std < 0.03


def test_a_calibration_that_fails_says_so(published):
    with pytest.warns(hmc.HmcWarning, match="still miss the Hessian upper and lower errors by"):
        assert len(hmc.generate(published("cteq6"), 50, seed=1, sampler="calibrated").draws) == 50

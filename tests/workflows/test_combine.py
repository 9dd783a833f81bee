import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import INFO, make_set, read_set, run, values

import hmc
from hmc._interface.pdfset import ensemble_of


def test_each_input_has_its_own_draws_from_one_seed():
    source = make_set()
    both = values(hmc.combine([source, source], 21, seed=1))
    assert_array_equal(both[1:12], values(hmc.generate(source, 11, seed=1))[1:])
    assert abs(np.corrcoef(both[1:11, 9, 0], both[12:, 9, 0])[0, 1]) < 0.9
    assert_allclose(both[0], both[1:].mean(0))
    assert_array_equal(both, values(hmc.combine([hmc.load(source, threads=1), source], 21, seed=1)))


def test_other_knots_couplings_and_replicas():
    stronger = {"AlphaS_MZ": 0.12, "AlphaS_Vals": [v + 0.002 for v in INFO["AlphaS_Vals"]], "ErrorType": "replicas"}
    fitted = make_set("fitted", 9, stronger, x=[1e-3, 0.02, 0.2, 0.6, 1], qs=[[2, 3, 7], [7, 50, 2000]])
    with pytest.warns(hmc.HmcWarning, match=r"differ in αs\(MZ\): 0.118 in toy, 0.12 in fitted"):
        result = hmc.load(hmc.combine([make_set(), fitted], 8, seed=1).write("out"))
    assert hmc.check("out") == []
    assert [(sub.q[0], sub.q[-1]) for sub in ensemble_of(result).layout.subgrids] == [(2, 4.5), (4.5, 7), (7, 1000)]
    assert ensemble_of(result).layout.x_range == (1e-3, 1)
    origins = [ensemble_of(result).grid(k).header["Origin"] for k in range(1, 9)]
    chosen = [int(origin.removeprefix("fitted, member ")) for origin in origins[4:]]
    assert origins[0] == "toy, mc1 replica 1" and len(set(chosen)) == 4 and chosen != [1, 2, 3, 4]
    assert_allclose(result.xfxQ(21, 1e-3, 2)[5:], read_set(fitted)[chosen, 0, 3])
    assert_allclose(result.alphasQ(91.2), [0.119] + [0.118] * 4 + [0.12] * 4)
    assert_allclose(hmc.to_hessian(result, 7).uncertainty(hmc.to_hessian(result, 7).alphasQ(91.2)).errsymm, 0.001, 1e-4)
    with pytest.raises(hmc.UsageError, match="8 replicas, fewer than its share of 9"):
        hmc.combine([fitted, fitted], 18)


@pytest.mark.parametrize(
    ("options", "what"),
    [
        ({"info": {"OrderQCD": 2}}, "QCD order"),
        ({"info": {"Particle": 211}}, "particle"),
    ],
)
def test_warnings(options, what):
    with pytest.warns(hmc.HmcWarning, match=f"differ in {what}"):
        assert len(hmc.combine([make_set(), make_set("other", **options)], 4)) == 5


def test_a_flavour_that_one_set_lacks():
    plain, qed = make_set("plain"), make_set("qed", pids=[22, -1, 1, 2, 21])
    with pytest.warns(hmc.HmcWarning, match="left out: photon is not in plain. --missing-flavors zero"):
        assert hmc.combine([qed, plain], 8, seed=1).flavors == (-1, 1, 2, 21)
    assert "counts as zero" in run("combine", qed, plain, "-n", 8, "-o", "out", "--missing-flavors", "zero").stderr
    photon = hmc.load("out").xfxQ(22, 0.1, 10)
    assert (photon[5:] == 0).all() and photon[0] == pytest.approx(hmc.load(qed).xfxQ(22, 0.1, 10)[0] / 2)
    with pytest.raises(hmc.UsageError, match="no flavour in common"):
        hmc.combine([plain, make_set("other", pids=[5])], 4)


def test_keys_follow_their_members():
    first = make_set("first", info={"ThresholdCharm": 2.8, "Flux": 1.5, "Extrapolator": "error"})
    combined = hmc.load(hmc.combine([first, make_set(info={"Flux": 2.5, "NumFlavors": 4})], 4, seed=1).write("out"))
    seen = [{**combined.info, **ensemble_of(combined).header(k)} for k in (0, 1, 4)]
    assert [[own.get(key) for key in ("ThresholdCharm", "Flux", "NumFlavors", "Extrapolator")] for own in seen] == [
        [2.8, 2.0, None, "error"],
        [2.8, 1.5, None, "error"],
        [None, 2.5, 4, None],
    ]


@pytest.mark.parametrize("kind", ["replicas", "hessian"])
def test_another_interpolator_is_not_resampled_with_ours(kind):
    linear = make_set("linear", info={"ErrorType": kind, "Interpolator": "linear"}, x=[1e-3, 0.02, 0.2, 0.6, 1])
    with pytest.raises(hmc.InputError, match=r"linear.info:\d+: Interpolator is 'linear'"):
        hmc.combine([make_set(), linear], 4)


def test_the_log_recipe_is_recorded_and_can_be_chosen(demo):
    for recipe in ("smooth", "guarded"):
        combined = hmc.combine([demo], 5, "mc2", 1, log_recipe=None if recipe == "smooth" else recipe)
        assert combined.info["HmcLogRecipe"] == recipe
        assert_array_equal(values(combined)[1:], values(hmc.generate(demo, 5, "mc2", 1, log_recipe=recipe))[1:])

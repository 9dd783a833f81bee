"""The five rules by which every error of a measurement is accounted for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measured import as_advised, hepdata, table
from numpy.testing import assert_allclose

import hmc

V = np.array([10.0, 20, 40, 80])
STAT, SYS, JES = (
    np.array([1.01, 1.52, 2.03, 3.04]),
    np.array([0.81, -0.52, 1.43, 2.24]),
    np.array([0.61, 0.92, 0.73, 1.5]),
)


def covariance(uncorrelated, *correlated):
    return np.diag(sum(error**2 for error in uncorrelated)) + sum(np.outer(error, error) for error in correlated)


def total(*parts):
    return np.sqrt(sum(part**2 for part in parts)).round(2)


def plain(values, errors):
    return table(",".join(f'"{name}"' for name in ["value", *errors]), values, *errors.values())


UNCORRELATED = ["uncor", "sys,uncorrelated", "StatErr", "(Stat.)", "Data stat.", "all uncorr. unc. 1", "staterr"]
CORRELATED = ["lumi", "sys,lumi", "sysLumi", "sys,cor1", "Correlated uncertainty", "sys,Normalisation error", "LUMI_16"]
OPEN = ["sys,simulation stat", "CalibStatBarrel", "AbsoluteStat", "sys,total", "syst_calib_Stat3", "sys,MC-stat"]


@pytest.mark.parametrize("write", [hepdata, plain])
@pytest.mark.parametrize("label", [*UNCORRELATED, *CORRELATED, "Stat. error (mb GeV$^{-2}c^3$)"])
def test_a_known_label_keeps_its_role_beside_a_star(write, label):
    right = covariance([STAT], JES) if label in CORRELATED else covariance([STAT, JES])
    for roles in (None, "correlated", "uncorrelated"):
        assert_allclose(hmc.load_data(write(V, {"stat": STAT, label: JES}), roles=roles).covariance, right)


@pytest.mark.parametrize(
    ("write", "label"),
    [
        *((write, label) for write in (hepdata, plain) for label in OPEN),
        *((hepdata, label) for label in ("sys", "sys1", "Stat3", "btag_uncorrelated_2016", "BkgTtbarNorm", "JES")),
    ],
)
def test_a_word_inside_a_label_is_no_evidence(write, label):
    file = write(V, {"stat": STAT, label: SYS})
    assert_allclose(as_advised(file).covariance, covariance([STAT], SYS))
    assert_allclose(hmc.load_data(file, roles="correlated").covariance, covariance([STAT], SYS))
    assert_allclose(hmc.load_data(file, roles="uncorrelated").covariance, covariance([STAT, SYS]))


@pytest.mark.parametrize(
    "label", ["sysJES", "sys1", "sysjes", "JES syst", "cor_jes", "jes_corr", "lumi_run2", "jes_uncor"]
)
def test_a_plain_table_names_its_sources_by_their_role(label):
    right = covariance([STAT, JES]) if "uncor" in label else covariance([STAT], JES)
    assert_allclose(hmc.load_data(plain(V, {"stat": STAT, label: JES})).covariance, right)


def test_a_label_is_checked_against_the_numbers():
    with pytest.raises(hmc.InputError, match="whether np_corr is correlated"):
        hmc.load_data(plain(V, {"stat": STAT, "np_corr": np.array([1.1, 1.05, 1.02, 1.01])}))
    prose = "sys,There is an overall normalization error, not included in the plots"
    data = hmc.load_data(hepdata(V, {"stat": STAT, prose: ["3%"] * 4}), roles="uncorrelated")
    assert_allclose(data.covariance, covariance([STAT], 0.03 * V))
    with pytest.raises(hmc.InputError, match="nothing says whether sys,There is"):
        hmc.load_data(hepdata(V, {"stat": STAT, prose: JES}))


@pytest.mark.parametrize("write", [hepdata, plain])
@pytest.mark.parametrize(
    "totals",
    [
        {"total": total(STAT, SYS, JES)},
        {"error": total(STAT, SYS, JES)},
        {"stat+sys": total(STAT, SYS)},
        {"Total without lumi": total(STAT, SYS)},
        {"sys,total": total(SYS, JES)},
        {"sys": total(SYS, JES)},
        {"sys,total": total(SYS, JES), "tot": total(STAT, SYS, JES)},
    ],
    ids=", ".join,
)
def test_a_total_is_left_out_only_if_its_numbers_prove_it(write, totals):
    parts = {"stat": STAT, "sys,scale": SYS, "lumi": JES}
    data = hmc.load_data(write(V, {**totals, **parts}), roles="correlated")
    assert_allclose(data.covariance, covariance([STAT], SYS, JES))
    for row, factor in enumerate([1.05, 0.9, 1.2, 1.02]):
        spoilt = {label: np.where(np.arange(4) == row, factor, 1) * sizes for label, sizes in totals.items()}
        spoilt = {label: sizes.round(2) for label, sizes in spoilt.items()}
        try:
            variances = hmc.load_data(write(V, {**spoilt, **parts}), cuts=f"row != {row}").covariance.diagonal()
        except hmc.InputError:
            continue
        assert_allclose(variances, np.delete(covariance([STAT, SYS, JES, *spoilt.values()]).diagonal(), row))


def test_a_sum_whose_name_is_no_total_stays():
    data = hmc.load_data(hepdata(V, {"stat": STAT, "scale": SYS, "model": total(STAT, SYS)}), roles="correlated")
    assert_allclose(data.covariance, covariance([STAT], SYS, total(STAT, SYS)))


def test_an_asymmetric_total():
    errors = {"stat": STAT, "scale": np.c_[JES, -3 * JES], "total": np.c_[total(STAT, JES), -total(STAT, 3 * JES)]}
    assert_allclose(hmc.load_data(hepdata(V, errors), roles="correlated").covariance, covariance([STAT], 2 * JES))


def test_a_total_that_is_not_proven_or_is_given_a_role():
    file = hepdata(V, {"stat": STAT, "scale": SYS, "total": total(STAT, SYS, JES)})
    with pytest.raises(hmc.InputError, match=r"total may be a total, but at 1.43 it is larger .* 1.295, and .* scale"):
        hmc.load_data(file)
    assert_allclose(as_advised(file).covariance, covariance([STAT], SYS))
    with pytest.warns(hmc.HmcWarning, match=r"so \* adds it to them; to leave it out, give --role total=total"):
        hmc.load_data(file, roles="correlated")
    with pytest.warns(hmc.HmcWarning, match="total is the sum of lumi, stat, so these count twice"):
        hmc.load_data(
            hepdata(V, {"stat": STAT, "lumi": SYS, "total": total(STAT, SYS)}), roles={"total": "uncorrelated"}
        )


@pytest.mark.parametrize(
    ("errors", "options", "right"),
    [
        ({"error": STAT, "sys,scale": SYS}, {}, covariance([STAT], SYS)),
        ({"error": STAT, "sys,scale": SYS, "sys,jes": JES}, {}, covariance([STAT], SYS, JES)),
        ({"syst": STAT}, {}, covariance([STAT])),
        ({"syst": STAT}, {"roles": "correlated"}, covariance([STAT])),
        ({"tot": STAT, "lumi": JES}, {}, covariance([STAT], JES)),
        ({"stat": STAT, "it's a=b [x]": SYS}, {}, covariance([STAT], SYS)),
        ({"stat [%]": STAT}, {}, covariance([STAT * V / 100])),
        ({"stat": STAT * [0, 1, 0, 1]}, {}, covariance([STAT[1::2]])),
    ],
)
def test_the_advice_works(errors, options, right):
    assert_allclose(as_advised(hepdata(V, errors), **options).covariance, right)


def test_the_advice_spares_other_columns_and_files():
    with pytest.warns(hmc.HmcWarning, match="Mll are not used"):
        data = as_advised(plain(V, {"Mll": V, "stat": STAT, "delta_1": SYS, "delta_2": JES}))
    assert_allclose(data.covariance, covariance([STAT], SYS, JES))
    files = [hepdata(V, {"stat": STAT}, "a.yaml"), hepdata(V, {"stat": STAT * [1, 0, 1, 1]}, "b.yaml")]
    assert len(as_advised(files)) == 7


def test_the_sides_of_a_pair():
    shifts = hepdata(V[:3], {"stat": [1] * 3, "scale": [(2, -2), (3, 1), (3, 3)]})
    right = covariance([np.ones(3)], np.array([2, 1, 0]))
    assert_allclose(hmc.load_data(shifts, roles="correlated", cuts="row > 0").covariance, right[1:, 1:])
    assert_allclose(hmc.load_data(shifts, roles="uncorrelated").covariance, np.diag(right.diagonal()))
    sizes = hepdata(V[:2], {"stat": [(3, 1), (3, 1)], "sys": [(2, 4), (2, 4)]})
    assert_allclose(hmc.load_data(sizes, roles="correlated").covariance, [[13, 9], [9, 13]])
    with pytest.warns(hmc.HmcWarning, match="both sides of scale are positive throughout"):
        hmc.load_data(hepdata(V[:2], {"stat": [1, 1], "scale": [(3, 1), (3, 1)]}), roles="correlated")


def test_a_negative_uncorrelated_error_is_named():
    with pytest.warns(hmc.HmcWarning, match="data.csv:3: the uncorrelated error stat is negative, -9.99"):
        hmc.load_data(table("value,stat", V, [1, -999, 1, 1]))
    assert len(hmc.load_data("data.csv", cuts="row != 1")) == 3
    with pytest.raises(hmc.UsageError, match="that of point 1 is -999"):
        hmc.chi2(V, V, errors=[1, -999, 1, 1])


def test_units_that_hepdata_does_not_mark():
    file = hepdata(V / 1000, {"stat": STAT})
    with pytest.warns(hmc.HmcWarning, match="are they in per cent.*read as written"):
        assert_allclose(hmc.load_data(file).covariance, covariance([STAT]))
    assert_allclose(hmc.load_data(file, units="percent").covariance, covariance([STAT * V / 1e5]))
    with pytest.warns(hmc.HmcWarning, match="the unit percent is given to no error.*--unit stat=percent"):
        hmc.load_data(hepdata(V, {"stat": STAT}), units="percent")


def test_single_points_of_several_files():
    files = [hepdata(V[:1], {"stat": STAT, "sys": SYS}, name) for name in ("a.yaml", "b.yaml")]
    assert_allclose(hmc.load_data(files[0]).covariance, STAT[0] ** 2 + SYS[0] ** 2)
    with pytest.warns(hmc.HmcWarning, match="sys is taken to be independent of that in a.yaml"):
        hmc.load_data(files)


@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
@settings(max_examples=60)
@given(
    write=st.sampled_from([hepdata, plain]),
    labels=st.lists(st.sampled_from([*UNCORRELATED, *CORRELATED, *OPEN, "sys", "error"]), max_size=5, unique=True),
    has_total=st.booleans(),
    seed=st.integers(0, 999),
)
def test_no_error_is_lost_and_no_order_or_cut_matters(write, labels, has_total, seed):
    generator = np.random.default_rng(seed)
    values = generator.uniform(100, 200, 6)
    errors = {label: generator.uniform(1, 5, 6).round(3) for label in ["stat", *labels]}
    variances = sum(error**2 for error in errors.values())
    errors |= {"total": np.sqrt(variances).round(3)} if has_total else {}
    whole = hmc.load_data(write(values, errors), roles="correlated").covariance
    assert_allclose(whole.diagonal(), variances)
    rows = generator.permutation(6)
    moved = {label: errors[label][rows] for label in generator.permutation(list(errors)).tolist()}
    part = hmc.load_data(write(values[rows], moved), roles="correlated", cuts="row > 2").covariance
    assert_allclose(part, whole[np.ix_(rows[3:], rows[3:])])

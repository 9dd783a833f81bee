"""What each column of a measurement is taken to be."""

from pathlib import Path

import numpy as np
import pytest
from measured import table
from numpy.testing import assert_allclose, assert_array_equal

import hmc

V = np.array([10.0, 20, 40, 80])
STAT, SYS, ONES = np.array([1, 1.5, 2, 3]), 0.02 * V, np.ones(4)
RIGHT = np.diag(STAT**2) + np.outer(SYS, SYS)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("value,stat,sys", [STAT, SYS]),
        ("Value [pb],error,lumi (%)", [STAT, 2 * ONES]),
        ("sigma,StatErr,sysJES", [STAT, SYS]),
        ("value,stat +,stat -,sys +,sys -", [STAT, -STAT, SYS, -SYS]),
        ("value,stat_up,stat_down,sys_up,sys_down", [1.2 * STAT, 0.8 * STAT, 1.5 * SYS, 0.5 * SYS]),
        ("value,statDown,statUp,sys1_minus_pct,sys1_plus_pct", [-STAT, STAT, -ONES, 3 * ONES]),
        ("value,stat,sys,error", [STAT, SYS, np.hypot(STAT, SYS).round(2)]),
        ("value,stat,sys,total_error", [STAT, SYS, np.hypot(STAT, SYS)]),
        ("value,stat,sys_percent", [STAT, 2 * ONES]),
        ("value,stat,uncorr sys,norm", [0.6 * STAT, 0.8 * STAT, SYS]),
        ("value,stat,sys,y_low,y_high", [STAT, SYS, ONES, 2 * ONES]),
    ],
)
def test_names_that_are_clear(header, columns):
    data = hmc.load_data(table(header, V, *columns))
    assert_allclose(data.values, V), assert_allclose(data.covariance, RIGHT)


@pytest.mark.parametrize(
    "name", ["status", "correction", "luminosity [fb-1]", "lumi [1/pb]", "normal", "system", "jes"]
)
def test_a_prefix_is_no_role(name):
    with pytest.warns(hmc.HmcWarning, match="are not used; if one is an error, give --role"):
        assert_allclose(hmc.load_data(table(f"value,stat,sys,{name}", V, STAT, SYS, ONES)).covariance, RIGHT)
    assert_allclose(hmc.load_data("data.csv", roles={name: "ignore"}).covariance, RIGHT)


@pytest.mark.parametrize(
    ("header", "columns", "message", "options"),
    [
        ("value,stat,sys_rel", [STAT, 0.02 * ONES], "--unit sys_rel=percent", {"units": {"sys_rel": "fraction"}}),
        ("value,stat,delta_1", [STAT, SYS], "--role delta_1=correlated", {"roles": "correlated"}),
        ("value,stat,error", [STAT, SYS], "whether error is correlated", {"roles": {"err*": "correlated"}}),
        ("value,stat,jes+,jes-", [STAT, SYS, -SYS], "whether jes is correlated", {"roles": {"JES": "correlated"}}),
        ("value,sys,total", [SYS, STAT], "larger than the sum of its parts", {"roles": {"total": "uncorrelated"}}),
        ("F2,stat,sys", [STAT, SYS], "NAME=value", {"roles": {"f2": "value"}}),
        ("value,sys1,sys2", [STAT, SYS], "no column of uncorrelated", {"roles": {"sys1": "uncorrelated"}}),
    ],
)
def test_what_is_unclear_names_its_option(header, columns, message, options):
    with pytest.raises(hmc.InputError, match=f"data.csv:2: .*{message}"):
        hmc.load_data(table(header, V, *columns))
    assert_allclose(hmc.load_data("data.csv", **options).covariance, RIGHT)


def test_errors_that_look_like_percentages():
    with pytest.raises(hmc.InputError, match=r"are they in per cent.*--unit"):
        hmc.load_data(table("value,stat,sys", V / 100, 100 * STAT / V, 2 * ONES))
    assert_allclose(hmc.load_data("data.csv", units="percent", factor=100).covariance, RIGHT)
    assert len(hmc.load_data(table("value,stat", [0.01, -0.02, 0.01, 0.005], ONES))) == 4  # an asymmetry


def test_the_account_of_the_columns():
    total = np.sqrt((1.5 * STAT) ** 2 + 2 * (V / 100) ** 2).round(2)
    data = hmc.load_data(
        table("x,value,stat +,stat -,sys1 %,sys2 %,total", V, V, STAT, -2 * STAT, ONES, ONES, total), cuts="x > 15"
    )
    assert [" ".join(line.split()) for line in str(data).splitlines()] == [
        "data: 3 points (table; x > 15 cuts 1)",
        "x bin",
        "value value",
        "stat uncorrelated absolute; a ± pair, averaged",
        "sys1 %, sys2 % correlated per cent",
        "total a total, not added (the sum of stat, sys1 %, sys2 %) absolute",
    ]


@pytest.mark.parametrize(
    ("cuts", "kept"),
    [
        ("Q² > 4", [1, 2, 3]),
        (["q2 > 4", "Q2*(1-x)/x ≥ 50"], [1, 2]),
        ("4 < Q2 <= 3^3 or row == 0", [0, 1, 2]),
        ("kind == 'NC' and abs(value - 20) > 5", [0, 3]),
        ("not y > 1", [0]),
    ],
)
def test_cuts_apply_to_the_theory_too(cuts, kept):
    Path("data.csv").write_text(
        "kind,Q2 [GeV2],x,y_min,y_max,value,error\nNC,3,0.1,0,1,10,1\nNC,9,0.1,1,2,20,1\n"
        "CC,27,0.1,2,3,40,1\nNC,81,0.9,3,4,80,1\n"
    )
    data, theory = hmc.load_data("data.csv", cuts=cuts), V + np.arange(1, 5)
    assert_array_equal(data.values, V[kept])
    assert hmc.chi2(theory, data) == hmc.chi2(theory[kept], data) == sum((k + 1) ** 2 for k in kept)


@pytest.mark.parametrize(
    "cut",
    [
        "value >",
        "value",
        "value = 3",
        "__import__('os').getcwd() > 1",
        "value.real > 1",
        "'a' * 10**10 > value",
        "(" * 999,
        "value != '10'",
        "value > 15 and error",
        "not value",
        pytest.param("value > 15" + " and value > 15" * 10_000, id="long"),
    ],
)
def test_what_is_no_cut(cut):
    with pytest.raises(hmc.UsageError, match="cut"):
        hmc.load_data(table("value,error", V, STAT), cuts=cut)


def test_a_cut_is_applied_whole_or_refused():
    many = table("x,value,error", np.arange(400), np.ones(400), np.ones(400))
    assert len(hmc.load_data(many, cuts=" and ".join(f"x != {x}" for x in range(300)))) == 100
    files = [table("x,Q2,value,error", V, V, V, STAT, name="a.csv"), table("x,value,error", V, V, STAT, name="b.csv")]
    with pytest.raises(hmc.UsageError, match=r"b.csv has some columns of the cut .*, but not q2; .* separate cuts"):
        hmc.load_data(files, cuts="x > 15 and Q2 < 50")
    assert hmc.load_data(files, cuts=["x > 15", "Q2 < 50"]).values.tolist() == [20, 40, 20, 40, 80]
    with pytest.warns(hmc.HmcWarning, match="so the cut is not applied to it"):
        hmc.load_data(files, cuts="Q2 * x > 200")
    assert hmc.load_data(files, cuts="file != 1 or row == 0").values.tolist() == [*V, 10]


def test_mistakes_in_options():
    table("x,value,error", V, V, STAT)
    for options, message in [
        ({"cuts": "Q2 > 4"}, "no file has the columns of the cut 'Q2 > 4'; data.csv has x, row"),
        ({"cuts": "x > 400"}, "no points are left"),
        ({"roles": {"eror": "ignore"}}, "no column is named 'eror'; there are x, value, error"),
        ({"roles": {"error": "loose"}}, "roles must be one of"),
        ({"roles": {"error": "matrix"}}, "needs --covariance"),
        ({"variable": 2}, "only HEPData's tables have variables"),
        ({"factor": [1, 2]}, "one entry for each of the 1 files"),
    ]:
        with pytest.raises(hmc.HmcError, match=message):
            hmc.load_data("data.csv", **options)
    with pytest.raises(hmc.InputError, match=r"data.csv:4: the error is zero; --cut 'row != 2'"):
        hmc.load_data(table("value,error", V, [1, 1, 0, 1]))


def test_experiments_share_sources_of_one_name():
    files = [
        table("value,stat,lumi,sys1", V, STAT, SYS, ONES, name="a.csv"),
        table("value,stat,lumi", V, STAT, SYS, name="b.csv"),
    ]
    both = hmc.load_data(files, factor=[1, 2])
    shared, own = np.append(SYS, 2 * SYS), np.append(ONES, 0 * ONES)
    expected = np.diag(np.append(STAT, 2 * STAT) ** 2) + np.outer(shared, shared) + np.outer(own, own)
    assert_allclose(both.covariance, expected)
    assert str(both).endswith("1 source is shared by name: lumi")
    residuals, separate = np.arange(8.0), [hmc.load_data(files[0]), hmc.load_data(files[1], factor=2)]
    right = residuals @ np.linalg.solve(expected, residuals)
    assert_allclose(
        [hmc.chi2(both.values + residuals, both), hmc.chi2(np.split(both.values + residuals, 2), separate)], right
    )


def test_errors_that_scale_with_the_theory():
    theory, file = (
        np.array([1.1 * V, 1.3 * V]),
        table("value,stat %,uncor %,norm %,sys", V, 5 * ONES, 3 * ONES, 2 * ONES, ONES),
    )
    for scaling, variance, norm, offset in [
        ("data", 0.0034 * V**2, 0.02 * V, 1),
        ("theory", 0.0034 * V**2, 0.022 * V, 1),
        ("xfitter", (0.0025 * 1.1 + 0.0009 * 1.21) * V**2, 0.022 * V, 1.1),
    ]:
        inverse = np.linalg.inv(np.diag(variance) + np.outer(norm, norm) + offset**2)
        assert_allclose(
            hmc.chi2(theory, hmc.load_data(file, scale_with=scaling)), [r @ inverse @ r for r in theory - V]
        )

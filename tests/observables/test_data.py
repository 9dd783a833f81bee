"""What each column of a measurement is taken to be."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hmc

V = np.array([10.0, 20, 40, 80])
STAT, SYS, ONES = np.array([1, 1.5, 2, 3]), 0.02 * V, np.ones(4)
RIGHT = np.diag(STAT**2) + np.outer(SYS, SYS)


def table(header, *columns, name="data.csv"):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")
    return name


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
    data = hmc.load_data(
        table("x,value,stat +,stat -,sys1 %,sys2 %,total", V, V, STAT, -2 * STAT, ONES, ONES, STAT), cuts="x > 15"
    )
    assert [" ".join(line.split()) for line in str(data).splitlines()] == [
        "data: 3 points (table; x > 15 cuts 1)",
        "x bin",
        "value value",
        "stat uncorrelated absolute; a ± pair, averaged",
        "sys1 %, sys2 % correlated per cent",
        "total a total, not added absolute",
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
    ],
)
def test_what_is_no_cut(cut):
    with pytest.raises(hmc.UsageError, match="cut"):
        hmc.load_data(table("value,error", V, STAT), cuts=cut)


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


def test_matrices():
    whole, sizes = table("x,value,stat,sys", [4, 3, 2, 1], V, STAT, SYS), np.sqrt(RIGHT.diagonal())
    (
        np.save("square.npy", RIGHT),
        np.savetxt("sys.txt", np.outer(SYS, SYS)),
        np.savetxt("rho.txt", 100 * RIGHT / np.outer(sizes, sizes)),
    )
    np.savetxt("long.txt", [(4 - i, 4 - j, RIGHT[i, j]) for i in range(3, -1, -1) for j in range(3, i - 1, -1)])
    for options in [
        {"covariance": "square.npy"},
        {"covariance": "long.txt"},
        {"covariance": "sys.txt", "roles": {"sys": "matrix"}},
        {"correlation": "rho.txt", "roles": {"s*": "matrix"}},
    ]:
        assert_allclose(hmc.load_data(whole, **options).covariance, RIGHT)
        assert_allclose(
            hmc.load_data(whole, **options, cuts="x != 3", factor=2).covariance, 4 * RIGHT[[0, 2, 3]][:, [0, 2, 3]]
        )
    with pytest.warns(hmc.HmcWarning, match="its errors are not used.*--role sys=matrix"):
        hmc.load_data(whole, covariance="sys.txt")
    np.savetxt("small.txt", np.eye(3)), np.savetxt("skew.txt", np.triu(RIGHT))
    for options, message in [
        ({"correlation": "rho.txt"}, "rho.txt: say which of stat, sys it covers"),
        ({"correlation": "sys.txt"}, "has 1, or 100, on its diagonal"),
        ({"covariance": "small.txt"}, "3 by 3 values, but data.csv has 4 points"),
        ({"covariance": "skew.txt"}, "skew.txt: the matrix is not symmetric"),
    ]:
        with pytest.raises(hmc.InputError, match=message):
            hmc.load_data(whole, **options)

"""xFitter's names, suffixes, matrices and χ², against the formulas written out."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from measured import as_advised
from numpy.testing import assert_allclose

import hmc
from hmc._cli.main import cli

D = np.array([100.0, 200.0])
T = 1.21 * D


def dat(errors, extra="", name="a", percent=None, values=D, count=2):
    """Errors are pairs of a name and a size in per cent."""
    names, sizes = zip(*(errors.items() if isinstance(errors, dict) else errors), strict=True)
    rows = "".join(f"{row} {value} {' '.join(map(str, sizes))}\n" for row, value in enumerate(values))
    Path(f"{name}.dat").write_text(
        f"&Data\n Name = '{name}'\n NData = {count}\n NColumn = {2 + len(names)}\n"
        f" ColumnType = 'Bin', 'Sigma', {len(names)}*'Error'\n ColumnName = 'y', 'rate', {str(list(names))[1:-1]}\n"
        f" Percent = {percent or f'{len(names)}*true'}\n {extra}\n&End\n{rows}"
    )
    return f"{name}.dat"


def corr(kind, rows, first="a", second="a", extra=None):
    Path(name := f"{first}{second}.corr").write_text(
        f"&StatCorr\n Name1 = '{first}'\n Name2 = '{second}'\n NIdColumns1 = 1\n NIdColumns2 = 1\n"
        f" IdColumns1 = 'y'\n IdColumns2 = 'y'\n {extra or f'NCorr = {len(rows)}'}\n MatrixType = '{kind}'\n&End\n"
        + "".join(" ".join(map(str, row)) + "\n" for row in rows)
    )
    return name


def covariance(uncorrelated, *correlated):
    """From sizes in per cent of the data."""
    return np.diag((uncorrelated * D / 100) ** 2) + sum(np.outer(size * D, size * D) / 1e4 for size in correlated)


def assert_chi2(data, right, theory=T):
    residuals = theory - data.values
    assert_allclose(hmc.chi2(theory, data), residuals @ np.linalg.solve(right, residuals))


@pytest.mark.parametrize(
    ("errors", "extra", "plain", "scaled"),
    [
        ({"stat": 3, "trigger_uncor": 4}, "", (5,), (np.hypot(3.3, 4.84),)),
        ({"stat const": 3, "x uncor const": 4}, "", (5,), (5,)),
        ({"stat:A": 3, "uncor:A": 4}, "", (5,), (5,)),
        ({"stat": 3, "statCalib1": 4, "total": 5, "ignore": 9}, "", (3, 4), (3.3, 4.84)),
        ({"stat": 3, "a:A": 4, "b:P": 2, "c:C:M": 1}, "", (3, 4, 2, 1), (3.3, 4, 2.2, 1.21)),
        ({"stat": 3, "a": 4}, "ForceAdditive = .true.", (3, 4), (3.3, 4)),
        ({"stat": 3, "a:A+": 3, "a:A-": 1}, "", (3, 1), (3.3, 1)),
        ({"stat": 3, "a_up": 3, "a_down": 1}, "", (3, 3, 1), (3.3, 3.63, 1.21)),
        ({"stat": 3, "a": 4}, "SystScales = 2, 0.5", (6, 2), (6.6, 2.42)),
        ({"stat": 3, "a": 4}, "SystScales(2) = 0.5", (3, 2), (3.3, 2.42)),
        ({"stat": 3, "a": 4}, "SystScales = , 0.5 TheorExpr = 'a\n + b/c'", (3, 2), (3.3, 2.42)),
    ],
)
def test_names_and_suffixes(errors, extra, plain, scaled):
    data = hmc.load_data(dat(errors, extra), scale_with="xfitter")
    assert_allclose(data.covariance, covariance(*plain))
    assert_chi2(data, covariance(*scaled))


def test_the_first_mention_of_a_source_fixes_its_suffix():
    files = [dat({"stat const": 3, "scale:A": 4}), dat({"stat const": 3, "scale": 4}, name="b")]
    right = np.kron(np.eye(2), covariance(3)) + np.tile(covariance(0, 4), (2, 2))
    assert_chi2(hmc.load_data(files, scale_with="xfitter"), right, np.tile(T, 2))
    apart = [hmc.load_data(file, scale_with="xfitter") for file in files]
    assert_allclose(hmc.chi2([T, T], apart), hmc.chi2([T, T], hmc.load_data(files, scale_with="xfitter")))


@pytest.mark.parametrize(
    ("errors", "options", "message", "right"),
    [
        ({"stat": 3}, {"values": [*D, 300]}, "a.dat:12: NData is 2, so the rows from here on", (3,)),
        ({"stat": 3, "a": 4}, {"percent": "T"}, "a.dat:7: Percent has 1 entries.* a to be percent", (3, 4)),
        ({"stat": 3, "a+": 4}, {}, r"a\+ has no partner", (3,)),
        ([("stat", 3), ("a", 4), ("a:M", 2)], {}, "a comes again", (3, 2)),
        ({"uncor": 3, "Stat": 4}, {}, "Stat is a correlated source, since case matters", (3, 4)),
        ({"stat": -3}, {}, "stat is negative", (3,)),
    ],
)
def test_what_xfitter_passes_over_is_said(errors, options, message, right):
    with pytest.warns(hmc.HmcWarning, match=message):
        assert_allclose(hmc.load_data(dat(errors, **options)).covariance, covariance(*right))


def test_a_short_percent_needs_no_warning_where_it_cannot_matter():
    assert_allclose(hmc.load_data(dat({"stat": 3, "ignore": 4}, percent="T")).covariance, covariance(3))
    assert_allclose(
        hmc.load_data(dat({"stat": 3, "a": 4}, percent="T"), units="absolute").covariance, covariance(3) + 16
    )


@pytest.mark.parametrize(("suffix", "treatment"), [("O", "offset"), ("E", "fitted")])
def test_treatments_that_need_a_fit(suffix, treatment):
    file = dat({"stat": 3, f"a:{suffix}": 4})
    with pytest.raises(hmc.InputError, match=f"a.dat:10: a:{suffix} asks for xFitter's {treatment} treatment"):
        hmc.load_data(file)
    assert_allclose(as_advised(file).covariance, covariance(3, 4))


def test_a_theory_that_is_not_positive():
    data, theory = hmc.load_data(dat({"stat": 3, "uncor": 4, "a": 2}), scale_with="xfitter"), np.array([-50.0, 200])
    assert_chi2(data, covariance(5) + np.outer(theory, theory) * 4e-4, theory)
    with pytest.raises(hmc.UsageError, match="row 0 of a is 0"):
        hmc.chi2(T, hmc.load_data(dat({"stat": 3}, percent="F", values=[0, 1]), scale_with="xfitter"))


STAT, UNCOR = 0.033 * D, 0.0484 * D


@pytest.mark.parametrize(
    ("kind", "between"),
    [
        ("Statistical correlations", 0.5 * STAT.prod()),
        ("Systematic correlations", 0.5 * UNCOR.prod()),
        ("Full correlation matrix", 0.5 * np.hypot(STAT, UNCOR).prod()),
        ("Systematic covariance matrix", 0.5),
    ],
)
def test_matrices(kind, between):
    file, own = dat({"stat": 3, "uncor": 4}), np.diag(STAT**2 + UNCOR**2)
    diagonal, right = float("correlation" in kind), own + between * (1 - np.eye(2))
    table = [(0, 0, 1), (0, diagonal, 0.5), (1, 0.5, diagonal)], "a", "a", "NBins1=2 NBins2=2 MatrixFormatIsTable=T"
    for arguments in ([[(1, 0, 0.5)]], [[(0, 1, 0.5), (1, 0, 0.5), (0, 0, diagonal)]], table):
        assert_chi2(hmc.load_data(file, correlation=corr(kind, *arguments), scale_with="xfitter"), right)
    assert_chi2(hmc.load_data(file, correlation="aa.corr", scale_with="xfitter", cuts="y > 0"), own[1:, 1:], T[1:])


def test_matrices_find_their_files():
    files, kind = [dat({"stat": 1}, name=name) for name in "abc"], "Statistical correlations"
    matrices = [corr(kind, [(0, 1, 0.5)], "c", "a"), corr(kind, [(0, 1, 0.25)], "b", "b")]
    right = np.diag(np.tile([1.0, 4], 3))
    right[4, 1] = right[1, 4] = 1
    right[2, 3] = right[3, 2] = 0.5
    assert_allclose(hmc.load_data(files, correlation=matrices).covariance, right)
    assert_chi2(hmc.load_data(files, correlation=matrices), right, np.tile(T, 3))
    for matrix, message in [
        (lambda: corr(kind, [(0, 1, 0.5)], "d"), "it is for 'd', but none of the files of data has that Name"),
        (lambda: corr(kind, [(7, 8, 0.5)]), "none of its bins is one of a.dat"),
        (lambda: corr(kind, [(0, 1, 50)]), "a correlation is at most 1"),
        (lambda: corr(kind, [(0, 1, 0.5)], extra="NCorr = 2"), "aa.corr:8: NCorr is 2, but there are 1 rows"),
        (lambda: corr("Systematic correlations", [(0, 1, 0.5)]), "needs a column uncor"),
        (lambda: corr("Other", [(0, 1, 0.5)]), "aa.corr:9: MatrixType must be one of"),
    ]:
        with pytest.raises(hmc.InputError, match=message):
            hmc.load_data(files, correlation=matrix())
    with pytest.warns(hmc.HmcWarning, match="this full covariance is added to stat"):
        hmc.load_data(files, correlation=corr("Full covariance matrix", [(0, 0, 1), (1, 1, 4)]))


@pytest.mark.parametrize("rescale", [False, True])
def test_the_terms(rescale):
    files = [dat({"stat": 3, "a": 4, "b:A": 2, "c:C": 1}), dat({"stat": 2, "uncor": 1, "a": -1}, name="b")]
    data, theory = np.tile(D, 2), np.array([104.0, 210, 97, 203])
    gamma = np.column_stack([np.array([4, 4, -1, -1]) * theory, np.array([2, 2, 0, 0]) * data]) / 100
    moved, stat, uncor = (
        np.array([1, 1, 0, 0]) * theory / 100,
        np.array([9, 9, 4, 4]) / 1e4,
        np.array([0, 0, 1, 1]) / 1e4,
    )
    factor = 1
    for _ in range(1 + rescale):
        variances = stat * data * theory * factor + uncor * theory**2
        inverse = np.linalg.inv(np.diag(variances) + np.outer(moved, moved))
        curvature = np.eye(2) + gamma.T @ inverse @ gamma
        z = np.linalg.solve(curvature, gamma.T @ inverse @ (theory - data))
        factor = np.exp(-gamma[:, 0] * z[0] / theory)
    r = data - theory + gamma @ z
    partial, log = (
        own.reshape(2, 2).sum(1) for own in (r * (inverse @ r), np.log(variances / (stat + uncor) / data**2))
    )
    total, loaded = partial.sum() + z @ z + log.sum(), hmc.load_data(files, scale_with="xfitter")
    assert_allclose(hmc.chi2(theory, loaded, log_term=not rescale, extra_syst_rescale=rescale), total)

    np.savetxt("theory.txt", np.tile(theory, (17, 1)))
    flag = "--extra-syst-rescale" if rescale else "--log-term"
    command = f"chi2 demo --data a.dat --data b.dat --theory theory.txt --scale-with xfitter {flag}"
    terms = json.loads(CliRunner().invoke(cli, f"{command} --json").stdout)["xfitter"]
    assert_allclose([[one["partial"], one["log"]] for one in terms["files"]], np.c_[partial, log])
    errors = np.sqrt(np.linalg.inv(curvature).diagonal())
    assert_allclose([[one["shift"], one["error"]] for one in terms["shifts"]], np.c_[z, errors])
    text = " ".join(CliRunner().invoke(cli, command).stdout.split())
    assert f"Correlated χ² {z @ z:.2f} Log term {log.sum():.2f} Total χ² {total:.2f}" in text
    assert f"b {z[1]:+.4f} ± {errors[1]:.4f} :A" in text
    with pytest.raises(hmc.UsageError, match="need --scale-with xfitter"):
        hmc.chi2(theory, hmc.load_data(files), log_term=True)

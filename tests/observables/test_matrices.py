"""Covariance and correlation matrices beside a measurement."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measured import as_advised, hepdata, table
from numpy.testing import assert_allclose

import hmc

V = np.array([10.0, 20, 40, 80])
STAT, SYS = np.array([1, 1.5, 2, 3]), 0.02 * V
RIGHT = np.diag(STAT**2) + np.outer(SYS, SYS)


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
    with pytest.warns(hmc.HmcWarning, match=r"its errors are not used.*--role sys=matrix"):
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


def correlation(size, seed):
    root = np.random.default_rng(seed).normal(size=(size, size + 2))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


def lines(name, rows, separator=" "):
    Path(name).write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return name


def long_form(name, matrix, pairs):
    first, second = np.array(pairs).T
    return hepdata(matrix[first, second], {}, name, {"bin1": first + 1, "bin2": second + 1})


FORMS = {
    "square": lambda m: lines("m.txt", m),
    "per cent": lambda m: lines("m.txt", 100 * m),
    "lower": lambda m: lines("m.txt", [row[: k + 1] for k, row in enumerate(m)]),
    "upper": lambda m: lines("m.csv", [[""] * k + list(row[k:]) for k, row in enumerate(m)], ","),
    "labelled": lambda m: lines("m.csv", [["bin", *range(len(m))], *([k, *row] for k, row in enumerate(m))], ","),
    "long": lambda m: lines("m.csv", [(a + 1, b + 1, m[a, b]) for a, b in np.ndindex(m.shape)][::-1], ", "),
    "long triangle": lambda m: long_form("m.yaml", m, [(a, b) for a, b in np.ndindex(m.shape) if a >= b][::-1]),
}


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=8)
@given(size=st.integers(4, 7), split=st.integers(0, 3), seed=st.integers(0, 99))
def test_one_matrix_in_every_form_over_one_table_or_two(form, size, split, seed):
    rho, (values, stat) = correlation(size, seed), np.random.default_rng(seed).uniform([[10], [1]], 20, (2, size))
    parts = [part for part in np.split(np.arange(size), [split]) if len(part)]
    files = [hepdata(values[part], {"stat": stat[part]}, f"{part[0]}.yaml", {"y": 10 * part}) for part in parts]
    right = rho * np.outer(stat, stat)
    assert_allclose(hmc.load_data(files, correlation=FORMS[form](rho)).covariance, right, 1e-12)
    data = hmc.load_data(files, correlation=FORMS[form](rho), cuts=f"y != {10 * size - 10}" if split < 3 else ())
    points = len(data)
    assert_allclose(data.covariance, right[:points, :points], 1e-12)
    assert_allclose(hmc.chi2(data.values + 1, data), np.linalg.inv(right[:points, :points]).sum(), 1e-8)


def test_a_matrix_for_each_error():
    stat, sys = correlation(8, 1), correlation(8, 2)
    files = [hepdata(V, {"stat": STAT, "sys": SYS, "lumi": SYS}, name) for name in ("a.yaml", "b.yaml")]
    own, other = np.tile(STAT, 2), np.tile(SYS, 2)
    right = stat * np.outer(own, own) + (sys + 1) * np.outer(other, other)
    names = lines("stat.txt", stat), lines("sys.txt", sys), lines("cov.txt", sys * np.outer(other, other))
    assert_allclose(hmc.load_data(files, correlation={"stat": names[0], "sys": names[1]}).covariance, right)
    data = hmc.load_data(files, correlation={"stat": names[0]}, covariance={"sys": names[2]}, factor=[1, 2])
    assert_allclose(data.covariance, right * np.kron([[1, 2], [2, 4]], np.ones((4, 4))))
    assert "covered by the matrix in cov.txt" in str(data)
    with pytest.raises(hmc.UsageError, match=r"say which error each covers.* --correlation stat=stat.txt --corr"):
        hmc.load_data(files, correlation=names[:2])
    with pytest.raises(hmc.UsageError, match="no error named 'jes'"):
        hmc.load_data(files, correlation={"jes": names[0]})
    with pytest.raises(hmc.UsageError, match=r"stat of a.yaml is given two matrices"):
        hmc.load_data(files, correlation={"stat": names[0], "st*": names[1]})
    with pytest.warns(hmc.HmcWarning, match=r"cov.txt: its errors are about 0.3.* times stat"):
        hmc.load_data(files, covariance={"stat": names[2]}, roles="correlated")


def test_a_matrix_of_the_size_of_one_file_goes_with_each():
    rho, files = correlation(4, 1), [hepdata(V, {"stat": STAT}, name) for name in ("a.yaml", "b.yaml")]
    data = hmc.load_data(files, correlation=lines("m.txt", rho))
    assert_allclose(data.covariance, np.kron(np.eye(2), rho * np.outer(STAT, STAT)))
    assert_allclose(hmc.chi2(np.tile(V + 1, 4), [data, data]), 2 * hmc.chi2(np.tile(V + 1, 2), data))


def test_the_advice_names_the_error_that_a_covariance_matches():
    covered = correlation(4, 1) * np.outer(STAT, STAT)
    file = hepdata(V, {"stat": STAT, "lumi": 4 * SYS})
    data = as_advised(file, covariance=lines("m.txt", covered))
    assert_allclose(data.covariance, covered + 16 * np.outer(SYS, SYS))


def test_numbered_bins_out_of_order():
    rho, order = correlation(4, 1), [2, 0, 3, 1]
    file = table("bin,value,stat", np.add(order, 1), V[order], STAT[order])
    data = hmc.load_data(file, correlation=FORMS["long"](rho))
    assert_allclose(data.covariance, (rho * np.outer(STAT, STAT))[np.ix_(order, order)])
    with pytest.warns(hmc.HmcWarning, match="data.csv:3: beside m.txt, the rows are used in the order"):
        hmc.load_data(file, correlation=FORMS["square"](rho))
    with pytest.warns(hmc.HmcWarning, match="beside the theory, the rows are used in the order"):
        hmc.chi2(V, data)

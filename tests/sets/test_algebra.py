import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import PIDS, QS, make_set, read_member, read_set, smooth, values

import hmc
from hmc._interface.pdfset import ensemble_of


def shifted(member, pid, x, q):
    return 1 + smooth(member + 3, pid, x, q)


def test_operators_match_flavours_by_id():
    f, g = read_set(make_set("a")), read_set(make_set("plain", value=shifted))
    a, b = hmc.load("a"), hmc.load(make_set("b", value=shifted, pids=PIDS[::-1]))
    cases = [
        (a + b, f + g), (a - b, f - g), (a * b, f * g), (a / b, f / g), (np.float64(2) * a, 2 * f), (-a / 4, -f / 4),
        (a**2, f**2), (a - a[0], f - f[0]), (a[1] + b[2], f[1:2] + g[2]), (hmc.add(a, "b", 2, -3), 2 * f - 3 * g),
        (hmc.multiply(a, b, 0.5, -2), f**0.5 / g**2), (hmc.average([a, b, b]), (f + 2 * g) / 3),
    ]  # fmt: skip
    for result, expected in cases:
        assert_allclose(values(result), expected, 1e-13, 1e-15)
    assert hmc.check((a + b).write("out")) == []
    assert_allclose(read_member(hmc.add("a/a_0001.dat", "b/b_0002.dat").write("sum.dat")), f[1] + g[2], 1e-8)
    with pytest.raises(TypeError):
        a + 1


def test_an_absent_flavour_is_zero():
    with pytest.warns(hmc.HmcWarning, match="count as zero"):
        total = hmc.add(make_set("a", pids=[1, 21]), make_set("b", pids=[21, 22]))
    assert total.flavors == (1, 21, 22)
    assert_allclose(
        total.xfxQ([1, 21, 22], 0.1, 10)[0], [n * smooth(0, pid, 0.1, 10) for pid, n in ((1, 1), (21, 2), (22, 1))]
    )


def test_the_mean_of_replicas():
    folder = make_set(info={"ErrorType": "replicas"})
    assert_allclose(values(hmc.average(folder)), read_set(folder)[1:].mean(0, keepdims=True))


def test_errors():
    a = hmc.load(make_set("a"))
    with pytest.raises(hmc.UsageError, match=r"other knots.*regrid"):
        hmc.add(a, make_set("b", x=[1e-4, 0.01, 0.5, 1]))
    with pytest.raises(hmc.UsageError, match=r"is inf in member 0 at x = 0.0001, Q = 1.5 GeV, flavour -1"):
        a / (a - a)
    with pytest.raises(hmc.UsageError, match="5 members, but c has 3"):
        hmc.add(a, make_set("c", 3))
    with pytest.raises(hmc.OutputError, match="input"):
        hmc.add("a/a_0001.dat", a[2]).write("a/a_0001.dat", force=True)
    with pytest.raises(hmc.OutputError, match="member of an input"):
        (2 * a[2]).write("a/a_0003.dat", force=True)


def test_regrid_keeps_both_sides_of_a_threshold():
    pdf = hmc.load(make_set())
    new = hmc.regrid(pdf, [0.3, 0.003, 0.03, 0.9], [2, 3, 20, 50])
    assert [sub.q.tolist() for sub in ensemble_of(new).layout.subgrids] == [[2, 3, 4.5], [4.5, 20, 50]]
    q = [2, 4.5 - 1e-12, 4.5, 50]
    assert_allclose(new.xfxQ(2, 0.03, q), pdf.xfxQ(2, 0.03, q), 1e-10)
    assert hmc.check(new.write("out")) == []
    assert_array_equal(values(hmc.regrid(pdf, like=pdf)), values(pdf))


def test_regrid_like_another_set():
    a, b = hmc.load(make_set("a")), hmc.load(make_set("b", x=[1e-3, 0.02, 0.5, 1], qs=[[2, 4, 8, 99]]))
    with pytest.warns(hmc.HmcWarning, match="no threshold at Q = 4.5"):
        total = hmc.regrid(a, like=b) + b
    assert_allclose(total.xfxQ(1, 0.02, 8), a.xfxQ(1, 0.02, 8) + b.xfxQ(1, 0.02, 8))
    with pytest.raises(hmc.UsageError, match="--extrapolate"):
        hmc.regrid(b, like=a)
    assert_allclose(hmc.regrid(b, like=a, extrapolate=True).xfxQ(1, 1e-4, QS[0]), b.xfxQ(1, 1e-4, QS[0]))

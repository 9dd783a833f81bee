import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicHermiteSpline
from toys import PIDS, QS, X, make_set, read_set, smooth

import hmc


def hermite(t, f, at):
    chords = np.diff(f, axis=0) / np.diff(t).reshape(-1, *[1] * (f.ndim - 1))
    return CubicHermiteSpline(t, f, np.concatenate([chords[:1], (chords[1:] + chords[:-1]) / 2, chords[-1:]]))(at)


def test_against_scipy_splines(backend):
    folder = make_set()
    upper = read_set(folder)[2, 21:, 3].reshape(7, 4)
    for x, q in [(2e-4, 5.0), (0.05, 30.0), (0.9, 900.0), (0.2, 4.5)]:  # at the threshold, the upper subgrid
        expected = hermite(np.log(QS[1]), hermite(np.log(X), upper, np.log(x)), np.log(q))
        assert_allclose(hmc.load(folder, backend=backend).xfxQ(21, x, q)[2], expected, 1e-12)


def test_two_q_knots_are_bilinear(backend):
    folder = make_set(qs=[[2.0, 8.0]])
    assert_allclose(
        hmc.load(folder, backend=backend).xfxQ(-1, 10**-2.5, 4.0), read_set(folder)[:, 2:6, 0].mean(1), 1e-12
    )


def test_shapes_flavours_and_out(demo):
    x, q = np.geomspace(1e-4, 0.5, 300)[:, None], [2.0, 50.0]
    all_at_once = demo.xfxQ([[[0]], [[2]], [[6]]], x, q)
    assert all_at_once.shape == (17, 3, 300, 2) and all_at_once.flags.c_contiguous
    assert_array_equal(all_at_once[:, 0], demo.xfxQ2(21, x, np.square(q)))
    assert_array_equal(all_at_once[:, 1, 7, 1], hmc.load("demo").xfxQ(2, x[7, 0], 50))
    assert not all_at_once[:, 2].any()
    out = np.empty((17, 300, 2))
    assert demo.xfxQ(2, x, q, out=out) is out
    assert_array_equal(out, all_at_once[:, 1])
    assert demo.xfxQ(2, [], 10).shape == demo.alphasQ([]).shape == (17, 0)
    with pytest.raises(hmc.UsageError, match="C-contiguous"):
        demo.xfxQ(2, x, q, out=np.empty((2, 300, 17)).T)


@pytest.mark.parametrize(
    ("x", "q"), [(0, 10), (-0.1, 10), (1.1, 10), (np.nan, 10), (0.1, -10), ([0.1, 0.2], [2, 3, 4])]
)
def test_points_that_make_no_sense(demo, x, q):
    for pdf in (demo, demo[1]):
        with pytest.raises(hmc.UsageError):
            pdf.xfxQ(21, x, q)


def test_edges():
    pdf = hmc.load(make_set())
    assert_allclose(
        pdf.xfxQ(1, 1e-4 * (1 - 1e-15), 1000 * (1 + 1e-15), extrapolate=False)[0], smooth(0, 1, 1e-4, 1000), 1e-8
    )
    with pytest.raises(hmc.UsageError, match=r"x = 1e-05, Q = 10 GeV is outside"):
        pdf.xfxQ(1, [0.1, 1e-5], 10, extrapolate=False)
    power_law = hmc.load(make_set("power", value=lambda member, pid, x, q: x**-0.2 * q**0.3))
    assert_allclose(power_law.xfxQ(1, 1e-7, 1e5), 1e-7**-0.2 * 1e5**0.3, 1e-7)


@pytest.mark.parametrize(("level", "floor"), [(1, 0), (2, 1e-10)])
def test_force_positive_comes_last(level, floor):
    x, options = np.geomspace(1e-6, 1, 99), {"value": lambda member, pid, x, q: np.cos(np.log(x))}
    raw = hmc.load(make_set("raw", **options)).xfxQ(1, x, 3)
    assert raw.min() < 0
    assert_array_equal(
        hmc.load(make_set(info={"ForcePositive": level}, **options)).xfxQ(1, x, 3), np.maximum(raw, floor)
    )


def test_members_on_their_own_knots():
    folder = make_set(info={"ErrorType": "replicas"}, own={2: {"x": [1e-5, 0.02, 0.3, 1], "pids": PIDS[::-1]}})
    assert_allclose(hmc.load(folder).xfxQ(2, 0.02, 10)[2], smooth(2, 2, 0.02, 10), 1e-8)


@pytest.mark.parametrize(
    ("key", "value", "use"),
    [
        ("Interpolator", "linear", lambda pdf: pdf.xfxQ(1, 0.1, 10.0)),
        ("Extrapolator", "mine", lambda pdf: pdf.xfxQ(1, 1e-9, 10.0)),
        ("AlphaS_Type", "ode", lambda pdf: pdf.alphasQ(10.0)),
    ],
)
def test_no_quiet_substitute(key, value, use):
    pdf = hmc.load(make_set(info={key: value}))
    for subject in (pdf, pdf[1], hmc.generate(pdf, 2)):
        with pytest.raises(hmc.HmcError, match=f"{key}.*'{value}'"):
            use(subject)


def test_alphas(backend):
    pdf = hmc.load(make_set(), backend=backend)
    below = 0.35 * (1 / 1.5) ** (np.log(0.27 / 0.35) / np.log(2.5 / 1.5))
    assert_allclose(pdf.alphasQ([1, 4.5 - 1e-12, 4.5, 91.2, 1e5])[3], [below, 0.22, 0.221, 0.118, 0.087], 1e-10)


def test_a_member_has_the_calls_of_lhapdf(demo):
    member = demo[-1]
    assert (
        member.xfxQ(0, 0.1, 10)
        == member.xfxQ2(21, 0.1, 100.0)
        == member.xfxQ(0.1, 10)[21]
        == demo.xfxQ(21, 0.1, 10)[16]
    )
    assert isinstance(member.xfxQ(21, 1e-10, 10), float) and isinstance(member.alphasQ2(100), float)
    assert_array_equal(member.xfxQ([1, 2], 0.1, 10), demo.xfxQ([1, 2], 0.1, 10)[16])
    assert (member.memberID, member.xMin, member.q2Max, member.quarkMass(-5), member.orderQCD) == (
        16,
        1e-8,
        1e8,
        4.75,
        0,
    )
    assert member.flavors()[-2:] == [5, 21] and not member.hasFlavor(6) and member.set() is demo
    assert member.inRangeXQ(0.1, 10) and not member.inRangeQ(1) and not member.inRangeX(1e-9)
    with pytest.raises(IndexError):
        demo[17]

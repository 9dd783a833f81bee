from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import make_set, read_member, read_set, run, values

import hmc
from hmc._interface.pdfset import ensemble_of


def card(encoding="utf-8", **changes):
    entries = {
        "input": "toy",
        "output": "MC",
        "kind": "he90",
        "n": 6,
        "first": 1,
        "ktype": -11,
        "x": "x.dat",
        "q": "q.dat",
    }
    lines = [f"{value}   # {key}" for key, value in {**entries, "order": "NLO", "alphas": 0.118, **changes}.items()]
    Path("mcgen.card").write_text("\n".join(["# “one”", "# two", *lines, "", "= notes ="]), encoding)
    return "mcgen.card"


@pytest.mark.parametrize(
    ("ktype", "method", "shift"),
    [
        (1, "symmetric", False),
        (-1, "mc1", False),
        (-11, "mc1", True),
        (12, "log-symmetric", True),
        (-12, "mc2", True),
        (3, "symmetric", False),
        (-3, "watt-thorne", False),
        (-13, "watt-thorne", True),
    ],
)
def test_ktypes(ktype, method, shift):
    source = make_set()
    assert "x.dat does not exist; keeping the knots" in run("mcgen", "generate", card("cp1252", ktype=ktype)).stderr
    assert_allclose(
        read_set("MC")[1:], values(hmc.generate(source, 6, method, 0, shift=shift, scale=1 / 1.65))[1:], 1e-8
    )
    assert_array_equal(read_set("MC")[0], read_set(source)[0])
    assert hmc.check("MC") == []


def test_first_id_copying_and_combining():
    make_set()
    run("mcgen", "generate", card(ktype=-1, kind="he68"))
    run("mcgen", "generate", card(ktype=-1, kind="he68", first=4, n=3, output="tail"))
    run("mcgen", "generate", card(input="MC", kind="mc", first=4, n=3, output="copy/copy"))
    assert_array_equal(read_set("tail"), read_set("MC")[[0, 4, 5, 6]])
    assert_array_equal(read_set("copy/copy"), read_set("tail"))
    Path("mcadd.card").write_text("# one\nsum # out\nNLO\n0.118\n# two\ncopy MC")
    run("mcgen", "combine", "mcadd.card")
    replicas = np.concatenate([read_set("tail")[1:], read_set("MC")[1:]])
    assert_allclose(read_set("sum"), [replicas.mean(0), *replicas], 1e-8)


def test_grid_files_and_couplings():
    make_set()
    Path("x.dat").write_text("1e-5 1e-3\n0.1 1")
    Path("q.dat").write_text("2 3 4")
    warnings = run("mcgen", "generate", card(order="NNLO", alphas=0.120)).stderr
    assert "mcgen.card:11: the card says NNLO" in warnings and "αs(MZ) = 0.12, but toy has 0.118" in warnings
    assert ensemble_of(hmc.load("MC")).layout.summary() == "4 x by 3 Q knots"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ktype": 4}, ":8: ktype"),
        ({"n": "many"}, ":6: the number"),
        ({"kind": "he95"}, ":5: the error type"),
        ({"kind": "mc"}, ":5: the card says mc"),
    ],
)
def test_bad_cards(changes, message):
    make_set()
    assert f"mcgen.card{message}" in run("mcgen", "generate", card(**changes), status=1).stderr


def test_member_algebra():
    f, (a, b) = read_set(make_set()), ("toy/toy_0001.dat", "toy/toy_0002.dat")
    for call, numbers, expected in (
        ("add", [1, -0.5], f[1] - f[2] / 2),
        ("multiply", [-1, 2], f[2] ** 2 / f[1]),
        ("average", [], f[1:3].mean(0)),
    ):
        run("mcgen", call, "out.dat", a, b, *numbers)
        assert_allclose(read_member("out.dat"), expected, 1e-8)


def test_a_member_can_be_summed_up_in_place():
    f = read_set(make_set())
    run("mcgen", "add", "toy/toy_0001.dat", "toy/toy_0001.dat", "toy/toy_0002.dat", 1, 1)
    assert_allclose(read_member("toy/toy_0001.dat"), f[1] + f[2], 1e-8)


def test_tables():
    pdf = hmc.load(make_set())
    Path("xgrid-plt.dat").write_text("0.001\n")
    Path("qgrid-plt.dat").write_text("2.0 8.0")
    run("mcgen", "std_devs", "toy", "he90")
    table = 0.03 * pdf.xfxQ([-1, 21, 1, 2], 1e-3, [[2], [8]])
    band = pdf.uncertainty(table)
    for part, expected in (("ce", table[0]), ("up", band.errplus / 1.65), ("dn", band.errminus / 1.65)):
        assert Path(f"toy_{part}.err").read_text().startswith("#   Q = 2\n# ZZ\n   1.000000e+00   1.000000e-03")
        assert_allclose(np.loadtxt(f"toy_{part}.err")[:, 2:], expected, 1e-6)
    run("mcgen", "convert", "toy", "sunf", 211)  # for π⁺, q₂ is d̄
    assert_allclose(np.loadtxt("toy_0003.plt")[:, [5, 9]].T, [table[3, :, 0] - table[3, :, 2], table[3, :, 2]], 1e-6)


def test_keeping_knots_and_reaching_outside_them():
    source = make_set()
    Path("x.dat").write_text("1e-5 1e-3\n0.1 1")
    Path("q.dat").write_text("2 3 4")
    warnings = run("mcgen", "generate", card()).stderr
    assert (
        "mcgen.card:9: x.dat runs from x = 1e-05 to 1, but toy only from 0.0001" in warnings and "q.dat" not in warnings
    )
    assert not run("mcgen", "generate", card(), "--keep-knots").stderr
    assert_array_equal(read_set("MC")[0], read_set(source)[0])


def test_the_current_folder_comes_first(monkeypatch):
    make_set("toy", value=lambda *point: 1.0), make_set("data/toy", value=lambda *point: 2.0)
    make_set("data/MC", info={"ErrorType": "replicas"}, value=lambda *point: 2.0)
    monkeypatch.setenv("LHAPDF_DATA_PATH", "data")
    Path("mcadd.card").write_text("#\nsum\nNLO\n0.118\n#\nMC")
    Path("xgrid-plt.dat").write_text("0.001\n")
    for call in (["generate", card()], ["combine", "mcadd.card"], ["convert", "MC"], ["std_devs", "MC", "mc"]):
        assert "names two sets: taking ./" in run("mcgen", *call).stderr
    assert_allclose(read_set("sum"), 1)
    assert_allclose([np.loadtxt(name)[0, 2] for name in ("MC_0001.plt", "MC_ce.err")], 0.03)


def test_a_pdg_id_that_the_set_contradicts():
    make_set()
    assert "Particle is 2212, but PDG_ID is 211; following 211" in run("mcgen", "convert", "toy", "sunf", 211).stderr
    assert not run("mcgen", "convert", "toy", "sunf", 2212).stderr

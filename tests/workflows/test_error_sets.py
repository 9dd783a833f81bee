"""Variations of αs, IDs, shared directions, and keys that must follow the values."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import INFO, make_set, run, smooth, values

import hmc


def at_coupling(name, coupling, scale=1.0, **options):
    """A toy whose PDFs rise by 10 times the change of αs."""
    table = [round(value * coupling / 0.118, 9) for value in INFO["AlphaS_Vals"]]
    info = {"AlphaS_MZ": coupling, "AlphaS_Vals": table, "MZ": 91.1876, **options.pop("info", {})}
    return make_set(
        name, info=info, value=lambda *point: scale * smooth(*point) * (1 + 10 * (coupling - 0.118)), **options
    )


@pytest.fixture
def path(monkeypatch, tmp_path):
    monkeypatch.setenv("LHAPDF_DATA_PATH", str(tmp_path / "sets"))
    Path("sets").mkdir()
    Path("sets/pdfsets.index").write_text("1000 H 1\n2000 R 1\n3000 Absent 1\n")
    for name, entries in {"H": "hessian+as\nErrorConfLevel: 90", "R": "replicas+as"}.items():
        Path(f"sets/{name}").mkdir()
        Path(f"sets/{name}/{name}.info").write_text(f"NumMembers: 7\nErrorType: {entries}\n")


def test_a_set_is_bundled_with_its_alphas_variations():
    at_coupling("toy", 0.118, info={"ErrorConfLevel": 90}), at_coupling("low", 0.116), at_coupling("high", 0.121)
    said = run("combine", "toy", "--alphas", "high", "low/0", "-o", "asis").stderr
    assert "δαs(MZ) is 0.0015 at one sigma" in said
    assert_allclose(
        values(hmc.load("asis")), [*values(hmc.load("toy")), *(values(hmc.load(k))[0] for k in ("low", "high"))], 1e-8
    )
    run("combine", "toy", "--alphas", "low", "high", "--alphas-error", 0.001, "-o", "scaled")
    pdf, plain = hmc.load("scaled"), hmc.load("toy")
    assert pdf.info["ErrorType"] == "hessian+as" and hmc.check("scaled") == []
    assert_allclose(pdf.uncertainty(pdf.alphasQ(91.2)).errsymm, 0.001, 1e-5)
    found, without = (own.uncertainty(own.xfxQ(21, 0.1, 10.0)) for own in (pdf, plain))
    assert_allclose(
        [found.parts["pdf"], found.parts["as"]], [without, found.central * np.array([1, 0.01, 0.01, 0.01])], 1e-6
    )
    assert_allclose(found.errplus, np.hypot(without.errplus, 0.01 * found.central), 1e-6)
    assert without.parts == {} and "αs" in repr(found) and pdf.grid_uncertainty().parts["as"].errsymm.shape == (49, 4)
    assert "αs +1.00% -1.00%)" in run("eval", "scaled", "-f", "g", "-x", 0.1, "-Q", 10).stdout
    assert "αs ±2.00%)" in run("lumi", "scaled", "-c", "gg", "-M", 100, "--symmetric").stdout
    row = json.loads(run("eval", "scaled", "-f", "g", "-x", 0.1, "-Q", 10, "--json").stdout)[0]
    assert row["parts"]["as"]["errsymm"] == found.parts["as"].errsymm
    assert "on each side" in run("combine", "toy", "--alphas", "low", "low", "-o", "bad", status=1).stderr
    assert "already" in run("combine", "scaled", "--alphas", "low", "high", "-o", "bad", status=1).stderr


def test_a_combination_moves_by_the_mean_of_its_sets_variations():
    sets = [
        [at_coupling(f"{name}{k}", value, scale) for k, value in enumerate((0.118, 0.117, 0.119))]
        for name, scale in (("a", 1), ("b", 3))
    ]
    pdf = hmc.combine([own[0] for own in sets], 20, seed=1, alphas=[*sets[0][1:], *sets[1][1:]], alphas_error=0.0015)
    assert pdf.info["ErrorType"] == "replicas+as" and len(pdf) == 23
    assert_allclose(values(pdf)[-2:] / values(pdf)[0], np.broadcast_to([[[0.985]], [[1.015]]], (2, 49, 4)), 1e-6)


def test_propagate_takes_variations():
    pdf = hmc.load(make_set(members=7, info={"ErrorType": "hessian+as", "ErrorConfLevel": 90}))
    mc, table = hmc.generate(pdf, 9, seed=1), pdf.xfxQ(21, [0.1, 0.2], 10.0)
    expected, file = mc.xfxQ(21, [0.1, 0.2], 10.0), f"{mc.write('MC')}/MC.draws"
    assert_allclose(hmc.propagate(table, 9, seed=1, error_type="hessian+as", input_cl=90), expected, 1e-12)
    assert_allclose(hmc.propagate(table, file), expected, 1e-12)
    assert_allclose(hmc.propagate(table[:-2], file), expected[:-2], 1e-12)


def test_ids_are_identified_without_members(path):
    title = "LHE pdf variation weights (w_var / w_nominal) for LHA IDs 2001 - 2006"
    assert hmc.identify(title) == ("R", [1, 2, 3, 4, 5, 6], "replicas+as", None, 7)
    assert hmc.identify(1003)[:4] == ("H", [3], "hessian+as", 90) and hmc.identify("3000-3009")[::2] == (
        "Absent",
        None,
        None,
    )
    assert "no central member, 4 of the 4 replicas, 2 of the 2 variations +as" in run("info", "2001-2006").stdout
    assert (
        json.loads(run("info", 1000, "--json").stdout)["error_type"]
        == "hessian+as"
        == hmc.lhapdf.getPDFSet("H").errorType
    )
    for ids, words in (
        ("1000-2003", "several sets"),
        ("1000-1007", "ends at 1006"),
        (5, "no pdfsets"),
        ("w_var", "no LHAPDF IDs"),
    ):
        with pytest.raises(hmc.HmcError, match=words):
            hmc.identify(ids)
    Path("sets/pdfsets.index").unlink()
    hmc.load("demo").write("sets/Mine", set_index=7000)
    assert hmc.identify(7016)[:2] == ("Mine", [16])


def test_errors_by_ids(path):
    rows = np.array([10.0, 13, 9, 14, 8, 22, 5])
    hessian, replicas = (
        hmc.uncertainty(rows, error_type="hessian+as", input_cl=90),
        hmc.uncertainty(rows, error_type="replicas+as"),
    )
    assert hmc.uncertainty(rows, ids=1000) == hessian == hmc.uncertainty(rows[::-1], ids=range(1006, 999, -1))
    assert hmc.uncertainty(rows[1:], ids=1001, central=10) == hessian
    assert (
        hmc.uncertainty(rows[1:], ids="2001-2006")
        == replicas
        == hmc.uncertainty(rows[1:], ids=3001, error_type="replicas+as")
    )
    with pytest.warns(hmc.HmcWarning, match="PDF error alone"):
        assert hmc.uncertainty(rows[:5], ids=1000) == hessian.parts["pdf"]
    for own, ids, words in (
        (rows[1:], 1001, "lack the central"),
        (rows[:4], 1000, "only 3 of the 4"),
        (rows, "2001-2006", "6 IDs, but 7"),
        (rows, 3000, "give error_type"),
    ):
        with pytest.raises(hmc.UsageError, match=words):
            hmc.uncertainty(own, ids=ids)


@pytest.mark.parametrize(
    ("first", "words"), [(995, "H starts at 1000"), (1006, "H has 1000 to 1006"), (3100, "over 100 members")]
)
def test_a_set_index_that_collides(path, demo, first, words):
    with pytest.warns(hmc.HmcWarning, match=words):
        demo.write("Mine", set_index=first)


def test_a_set_index_is_registered_as_the_command_says(path):
    said = run("generate", "demo", "-n", 2, "-o", "out/Mine", "--set-index", 1007)
    assert said.stderr == "" and "hmc install Mine --source out" in said.stdout
    run("install", "Mine", "--source", "out")
    assert (
        Path("sets/pdfsets.index").read_text().endswith("3000 Absent 1\n1007 Mine 1\n")
        and hmc.lhapdf.mkPDF(1009).memberID == 2
    )


def test_shared_directions_cancel_in_a_ratio():
    proton = hmc.load(make_set("proton"))
    make_set("nucleus", 9, value=lambda k, *point: smooth(max(k - 4, 0), *point) * (1 + [0, 0.1, -0.1, *[0] * 6][k]))
    run("generate", "nucleus", "-n", 400, "--seed", 1, "--method", "symmetric", "--sampler", "antithetic", "-o", "A")
    run("generate", "proton", "--draws", "A/A.draws", "--shared", "5-8", "-o", "p")
    nucleus, paired = hmc.load("A"), hmc.load("p")
    assert_allclose(nucleus.uncertainty(nucleus.xfxQ(21, 0.1, 10) / paired.xfxQ(21, 0.1, 10)).errsymm, 0.1, 0.05)
    assert_array_equal(hmc.generate(proton, draws=np.eye(4), shared=range(5, 9)).draws, np.eye(4)[:, 2:])
    for members in ("4-7", "5-6", "7-10"):
        with pytest.raises(hmc.UsageError, match="4 members in a row"):
            hmc.generate(proton, draws="A/A.draws", shared=members)


def test_the_info_follows_a_coupling_that_moves():
    def header(factor):
        return {
            "header": f"AlphaS_MZ: {0.118 * factor}\nAlphaS_Vals: {[factor * value for value in INFO['AlphaS_Vals']]}\n"
        }

    pdf = hmc.load(make_set(own={1: header(1.02), 2: header(0.98)}))
    coupling = pdf.alphasQ([91.2])
    new, mc = (
        hmc.update(pdf, theory=coupling, data=1.015 * coupling[0], errors=[1e-4], tolerance=1),
        hmc.generate(pdf, 99, seed=1),
    )
    weights = hmc.reweight(mc, (mc.draws[:, 0] - 1) ** 2)
    sets = [new.hessian(), new.replicas(20, 1), weights.unweight(9), hmc.to_hessian(weights, 1), hmc.load("toy/1")]
    for number, own in enumerate([*sets, hmc.generate(pdf, 3, seed=1, shift=False)]):
        written = hmc.load(own.write(f"out{number}"))
        assert abs(own.info["AlphaS_MZ"] - 0.118) > 2e-4 and written.info["AlphaS_MZ"] == own.info["AlphaS_MZ"]
        assert_allclose([written.alphasQ(91.2)[0], written.info["AlphaS_Vals"][5]], own.info["AlphaS_MZ"], 3e-5)


def test_one_member_by_name(demo):
    make_set()
    assert_array_equal(values(hmc.load("toy/3")), values(hmc.load("toy"))[3:4])
    assert f"{demo[3].xfxQ(21, 0.1, 10):.6g}" in run("eval", "demo/3", "-f", "g", "-x", 0.1, "-Q", 10).stdout
    assert "members 0 to 4, not 5" in run("info", "toy/5", status=1).stderr
    Path("toy/toy_0001.dat").write_text("spoilt")
    assert hmc.check("toy/2") == [] != hmc.check("toy/1")


@pytest.mark.parametrize("plain", [False, True])
def test_combine_takes_the_option_that_it_advises(plain):
    make_set("a", info={"SetDesc": "at 90% c.l.", "ErrorConfLevel": 68}), make_set("b", info={"ErrorConfLevel": 68})
    assert "give --input-cl a=90" in run("combine", "a", "b", "-n", 8, "-o", "first").stderr
    assert (
        run("combine", "a", "b", "-n", 8, "--seed", 1, "-o", "out", "--input-cl", 90 if plain else "a=90").stderr == ""
    )
    assert_allclose(values(hmc.load("out")), values(hmc.combine([hmc.load("a", input_cl=90), "b"], 8, seed=1)), 1e-8)
    assert "c is not among the sets" in run("combine", "a", "b", "-o", "x", "--input-cl", "c=90", status=2).stderr


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("NumFlavors: 4", "has a bottom quark"),
        ("MBottom: 20", "is there at Q"),
        ("MBottom: 2.5", "is still zero"),
        ("Particle: 2112", "as 2212 does"),
        ("AlphaS_OrderQCD: 2", "one loop"),
    ],
)
def test_check_tests_keys_against_the_values(demo, entry, words):
    info = Path(demo[0:1].write("out"), "out.info")
    assert hmc.check("out") == []
    lines = [line for line in info.read_text().splitlines() if line.split(":")[0] != entry.split(":")[0]]
    info.write_text("\n".join([*lines, entry, ""]))
    assert [
        words in finding.message and finding.where.endswith(f":{len(lines) + 1}") for finding in hmc.check("out")
    ] == [True]

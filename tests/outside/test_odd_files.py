"""Irregular files from real sets: the right values, or the cause and the option that settles it."""

import contextlib
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hmc
from hmc._interface.pdfset import ensemble_of

NUMBER = re.compile(r"[-+]?\d?\.\d+(?:[eE][-+]\d\d(?:\d(?![.\d]))?)?|[-+]?\d+(?:\.\d*)?(?:e[-+]\d+)?")


def in_file(path, pid, ix, iq):
    """A knot of the last subgrid and its value, found without hmc."""
    lines = [
        line
        for line in re.split(r"(?m)^ *--- *$", path.read_text().rstrip().removesuffix("---"))[-1].splitlines()
        if line.strip()
    ]
    x, q, pids = ([float(word) for word in line.split()] for line in lines[:3])
    row = lines[3 + ix % len(x) * len(q) + iq % len(q)]
    words = row.split() if len(row.split()) == len(pids) else NUMBER.findall(row)
    return x[ix], q[iq], float(words[pids.index(pid)])


@pytest.mark.parametrize(
    ("name", "options", "notice"),
    [
        ("CT14qed_proton", {}, "x knot 1e-09 is repeated"),
        ("SU21piplus", {}, None),
        ("DSS07PI", {"bad_knots": "drop"}, "out of order"),
        ("proton", {}, "two columns|taken as a threshold"),
        ("Prova", {}, None),
        ("CT14lo", {}, None),
        ("CT18-CMSdijet5TeV_1_1", {}, None),
        ("EvolvedGRVCustomSetHO", {}, None),
        ("UnweightedSet", {}, None),
        ("myMSTW2008nlo90cl", {}, None),
        ("MSHT20_REP", {"num_members": 6}, None),
        ("JAM16_FF_pion_nlo", {"num_members": 5}, None),
    ],
)
def test_values(unpacked, name, options, notice, backend):
    folder = unpacked("odd") / name
    with pytest.warns(hmc.HmcWarning, match=notice) if notice else contextlib.nullcontext():
        pdf = hmc.load(folder, backend=backend, **options)
    for ix, iq in ((5, -1), (20, -1), (-9, -1), (-1, -1)):
        for pid in (pdf.flavors[0], pdf.flavors[3], 21):
            x, q, value = in_file(sorted(folder.glob("*.dat"))[-1], pid, ix, iq)
            row = np.flatnonzero(np.isclose(pdf.knots[0], x, 1e-6, 0) & np.isclose(pdf.knots[1], q, 1e-6, 0))
            assert_array_equal(ensemble_of(pdf).grid(len(pdf) - 1).values[row, pdf.flavors.index(pid)], [value])
            assert_allclose(
                pdf.xfxQ(pid, x, q)[-1], max(value, 0) if pdf.info.get("ForcePositive") else value, 1e-9, 1e-15
            )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("DSS07PI", "DSS07PI_0000.dat:5: the Q knots are out of order.*--bad-knots"),
        ("MSHT20_REP", "MSHT20_REP_0006.dat: this member is missing.*--num-members 6"),
        ("JAM16_FF_pion_nlo", "--num-members 5"),
        ("myMSTW2008nlo90cl", "odd number of error members.*--error-type"),
        ("CT14lo", "single member"),
        ("UnweightedSet", "replicas already"),
    ],
)
def test_messages(unpacked, name, message):
    with pytest.raises(hmc.InputError, match=message):
        hmc.generate(unpacked("odd") / name, 10)


def test_check(unpacked, data):
    expected = {
        "SU21piplus": "final '---'", "Prova": "2 Q knots", "MSHT20_REP": "PdfType is centra", "proton": "above 1",
        "DSS07PI": "out of order", "CT14qed_proton": "repeated", "myMSTW2008nlo90cl": "odd number",
    }  # fmt: skip
    for name, message in expected.items():
        assert any(message in finding.message for finding in hmc.check(unpacked("odd") / name)), name
    for name in (archive.name.removesuffix(".tar.xz") for archive in (data / "sets").iterdir()):
        assert [finding for finding in hmc.check(unpacked(name)) if finding.severity == "error"] == []


def test_placeholders(unpacked):
    assert "xf is 1e+11 at x = 0.0001, Q = 1 GeV" in hmc.check(unpacked("xFitterPI"))[0].message


def test_labels(unpacked):
    with (
        pytest.warns(hmc.HmcWarning, match="31/32, 33/34, 35/36, 37/38 look like ± pairs"),
        pytest.warns(hmc.HmcWarning, match="OrderQcd has no effect"),
    ):
        hmc.load(unpacked("nCTEQ15WZSIH_FullNuc_208_82"))
    with pytest.raises(hmc.InputError, match="--error-type"):
        hmc.generate(unpacked("H1_DPDF_2006B_NLO_pom"), 5)
    pdf = hmc.load(unpacked("H1_DPDF_2006B_NLO_pom"), error_type="hessian")
    mc = hmc.generate(pdf, 60, "symmetric", 1, sampler="antithetic")
    intercepts = [
        [float(re.search(r"alpha0 = ([0-9.]+)", ensemble_of(one).header(k)["FluxParams"])[1]) for k in range(len(one))]
        for one in (pdf, mc)
    ]
    assert_allclose(mc.uncertainty(intercepts[1]).errsymm, pdf.uncertainty(intercepts[0]).errsymm, 1e-5)
    assert [finding.message[:19] for finding in hmc.check(mc.write("out"))] == ["AlphaS_MZ is 0.118,"]  # as in H1's own
    assert ensemble_of(hmc.load("out")).grid(3).header["FluxType"] == "Regge"


@pytest.mark.parametrize("method", ["mc1", "mc2"])
@pytest.mark.parametrize("name", ["xFitterPI", "nCTEQ15WZSIH_FullNuc_208_82", "cteq6", "NNPDF31_hessian_pdfas_cut"])
def test_the_other_hessian_sets_convert(published, name, method):
    mc = hmc.generate(published(name), 30, method, 1)
    inherited = {"xFitterPI": "placeholder", "nCTEQ15WZSIH_FullNuc_208_82": "OrderQcd"}
    assert all(inherited[name] in finding.message for finding in hmc.check(mc.write("out")))
    with pytest.warns(hmc.HmcWarning, match="OrderQcd") if name.startswith("nCTEQ") else contextlib.nullcontext():
        written = hmc.load("out")
    assert_allclose(written.uncertainty(written.xfxQ(2, 0.1, 10)).central, published(name).xfxQ(2, 0.1, 10)[0], 1e-7)


@pytest.mark.parametrize("name", ["odd/UnweightedSet", "PDF4LHC15_mc_pdfas_cut"])
def test_bands_of_members_on_other_knots(unpacked, name):
    pdf = hmc.load(unpacked("odd") / name[4:] if "/" in name else unpacked(name))
    row = ensemble_of(pdf).layout.rows - 1500
    expected = pdf.uncertainty(pdf.xfxQ(21, pdf.knots[0][row], pdf.knots[1][row]))
    assert_allclose(np.array(pdf.grid_uncertainty())[:, row, pdf.flavors.index(21)], expected, 1e-4)

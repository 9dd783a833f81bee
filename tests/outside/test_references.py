"""Values computed by LHAPDF and by mcgen."""

import csv
import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from toys import run

import hmc
from hmc import lhapdf
from hmc._interface.pdfset import ensemble_of


def reference(data, name, key="set"):
    """The rows of a table, grouped by one column, each group as columns of numbers."""
    with open(data / "reference" / name) as file:
        rows = [row for row in csv.DictReader(file) if row[key] != key]
    assert len(rows) >= 70
    for group, some in itertools.groupby(sorted(rows, key=lambda row: row[key]), lambda row: row[key]):
        some = list(some)
        columns = {
            name: np.array([row[name] for row in some], float) for name in some[0] if name not in (key, "region")
        }
        yield (
            group,
            columns
            | {name: columns[name].astype(int) for name in ("member", "replica", "ix", "iq") if name in columns},
        )


def of_members(values, members):
    return values[members, np.arange(len(members))]


def test_mcgen_replicas(data, published, backend):
    for method, c in reference(data, "mcgen-replicas.csv", "method"):
        options = {
            "draws": data / "reference/mcgen-draws.txt",
            "shift": False,
            "scale": 1 / 1.65,
            "log_recipe": "paper",
        }
        mc = hmc.generate(published("CT14nnlo"), method=method, backend=backend, **options)
        values, rows = np.array([ensemble_of(mc).grid(k).values for k in range(7)]), c["ix"] * 37 + c["iq"]
        assert_allclose(np.array(mc.knots)[:, rows], [c["x"], c["Q"]])
        assert_allclose(values[c["replica"], rows, [mc.flavors.index(pid) for pid in c["pid"]]], c["xf"], 1e-8, 1e-20)


def test_xfxq(data, unpacked, backend):
    for name, c in reference(data, "lhapdf-xfxq.csv"):
        pdf = hmc.load(unpacked(name), backend=backend)
        assert_allclose(of_members(pdf.xfxQ(c["pid"], c["x"], c["Q"]), c["member"]), c["xf"], 1e-9, 1e-13)
        singly = [
            pdf[k].xfxQ(int(pid), x, q) for k, pid, x, q in zip(c["member"], c["pid"], c["x"], c["Q"], strict=True)
        ]
        assert_allclose(singly, c["xf"], 1e-9, 1e-13)


def test_alphas(data, published):
    for name, c in reference(data, "lhapdf-alphas.csv"):
        assert_allclose(of_members(published(name).alphasQ(c["Q"]), c["member"]), c["alphas"], 1e-9)


def test_uncertainty(data, published):
    for name, c in reference(data, "lhapdf-uncertainty.csv"):
        pdf = published(name)
        values = pdf.xfxQ(c["pid"], c["x"], c["Q"])
        assert_allclose(
            pdf.uncertainty(values, estimator="lhapdf")[:3], [c["central"], c["errplus"], c["errminus"]], 1e-5
        )
        assert_allclose(pdf.correlation(values, pdf.xfxQ(21, c["x"], c["Q"])), c["correlation_with_gluon"], 1e-5)


def test_lhapdfs_own_interface(data, unpacked):
    def grouped(file):
        return ((lhapdf.getPDFSet(str(unpacked(name))), c) for name, c in reference(data, file))

    for own, c in grouped("lhapdf-xfxq.csv"):
        for k in set(c["member"].tolist()):
            pid, x, q, expected = (c[key][c["member"] == k] for key in ("pid", "x", "Q", "xf"))
            assert_allclose(np.diagonal(own.mkPDF(k).xfxQ(pid, x, q)), expected, 1e-9, 1e-13)
    for own, c in grouped("lhapdf-alphas.csv"):
        members = {k: own.mkPDF(k) for k in set(c["member"].tolist())}
        assert_allclose([members[k].alphasQ(q) for k, q in zip(c["member"], c["Q"], strict=True)], c["alphas"], 1e-9)
    for own, c in grouped("lhapdf-uncertainty.csv"):
        members = own.mkPDFs()
        for pid, x, q, *expected in zip(*c.values(), strict=True):
            values, gluon = ([member.xfxQ(one, x, q) for member in members] for one in (pid, 21))
            found = own.uncertainty(values)
            assert_allclose(
                [found.central, found.errplus, found.errminus, own.correlation(values, gluon)], expected, 1e-5
            )


def test_luminosity(data, published):
    for name, c in reference(data, "lhapdf-luminosity.csv"):
        for member, a, b, sqrt_s, mass, y_cut, expected in zip(*c.values(), strict=True):
            assert_allclose(published(name).luminosity((int(a), int(b)), mass, sqrt_s, y_cut)[member], expected, 1e-4)


@pytest.mark.parametrize("basis", ["physical", "sunf"])
def test_mcgen_tables(data, unpacked, basis):
    run("mcgen", "convert", unpacked("cteq6"), basis, 2212)
    sample = (data / f"mcgen/cteq6_0001.{basis}.plt").read_text().splitlines()
    expected = [line for line, _ in itertools.groupby(sample)]  # less the row that mcgen repeats by accident
    ours = Path("cteq6_0001.plt").read_text().splitlines()
    assert [line for line in ours if line[0] == "#"] == [line for line in expected if line[0] == "#"]
    assert list(map(len, ours)) == list(map(len, expected)) and Path("cteq6_0040.plt").exists()
    assert_allclose(np.loadtxt(ours), np.loadtxt(expected), 1e-6, 1e-14)


def test_mcgen_sample_cards(data, unpacked, monkeypatch):
    shutil.copytree(data / "mcgen", "inc", copy_function=shutil.copyfile)
    Path("run").mkdir()
    monkeypatch.chdir("run")
    Path("nCTEQ15FullNuc_1_1").symlink_to(unpacked("cteq6"))  # the card's own set is not among the data
    assert "the card says NNLO" in run("mcgen", "generate", "../inc/mcgen.card").stderr
    result = hmc.load("MCnCTEQ15FullNuc_1_1")
    assert (len(result), ensemble_of(result).layout.summary(), result.info["HmcFirstID"]) == (
        102,
        "160 x by 37 Q knots",
        2001,
    )
    for name in Path("../inc/mcadd.card").read_text().splitlines()[-1].split():
        hmc.generate(unpacked("cteq6"), 3).write(f"{name}/{name}")
    run("mcgen", "combine", "../inc/mcadd.card")
    assert len(hmc.load("NmFin_comb_230825")) == 13

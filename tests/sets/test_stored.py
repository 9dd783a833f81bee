""".hmc files from Python."""

import os
import pickle
import re
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import awkward_kinds, every_kind
from numpy.testing import assert_allclose
from programs import points_for
from toys import contents, edit, make_set, run, values

import hmc
from hmc import lhapdf
from hmc._interface.pdfset import ensemble_of


@pytest.fixture
def mc(demo):
    result = hmc.generate(demo, 60, seed=1)
    result.write("mc.hmc")
    return result


@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
@pytest.mark.parametrize("group", ["usual", "awkward"])
def test_every_kind_comes_back_byte_for_byte(demo, tmp_path, group):
    for name, pdf in (every_kind(demo, tmp_path) if group == "usual" else awkward_kinds(tmp_path)).items():
        text, stored = pdf.write(f"text/{name}"), hmc.load(pdf.write(f"{name}.hmc"))
        assert contents(stored.write(f"back/{name}")) == contents(text), name
        assert contents(hmc.load(stored.write(f"again/{name}.hmc")).write(f"again/{name}")) == contents(text), name
        points = points_for(pdf)
        for own in (stored, hmc.load(f"{name}.hmc", backend="numpy")):
            assert_allclose(own.xfxQ(*points), pdf.xfxQ(*points), 1e-10, 1e-12, err_msg=name)
            assert_allclose(own.alphasQ(points[2]), pdf.alphasQ(points[2]), 1e-7, err_msg=name)
        index = np.arange(0, ensemble_of(pdf).layout.size, 17)
        assert_allclose(ensemble_of(stored).columns(index), ensemble_of(pdf).columns(index), 1e-13, 1e-15, err_msg=name)
        if "ErrorType" in pdf.info and len(pdf) > 1:
            assert_allclose(stored.grid_uncertainty(), pdf.grid_uncertainty(), 1e-7, 1e-9, err_msg=name)
        if name != "ruled":  # its members are on different knots
            assert_allclose(values(2 * stored), values(2 * pdf), 1e-12, 1e-14, err_msg=name)


def test_the_size_does_not_grow_with_random_draws(tmp_path):
    pdf = hmc.load(make_set(own={k: {"header": f"AlphaS_MZ: 0.11{k}\n"} for k in range(5)}))
    few, many = (hmc.generate(pdf, n, seed=1) for n in (3, 3_000_000))
    assert os.path.getsize(many.write("many.hmc")) - os.path.getsize(few.write("few.hmc")) < 200
    assert hmc.load("many.hmc")[2_999_999].xfxQ(21, 0.1, 10) == many[2_999_999].xfxQ(21, 0.1, 10)


@pytest.mark.parametrize("method", ["mc1", "mc2"])
def test_combinations_are_terms_too(demo, method):
    pooled = hmc.combine([demo, demo], 2000, method, 1)
    assert os.path.getsize(pooled.write("pooled.hmc")) < 0.1 * 8 * len(pooled) * ensemble_of(pooled).layout.size


def test_it_is_found_by_name_and_taken_everywhere(mc, demo, monkeypatch):
    os.renames("mc.hmc", "sets/mc.hmc")
    monkeypatch.setenv("LHAPDF_DATA_PATH", os.path.abspath("sets"))
    gluon = mc[7].xfxQ(21, 0.1, 10.0)
    for name in ("mc", "mc.hmc", "sets/mc"):
        assert hmc.load(name)[7].xfxQ(21, 0.1, 10.0) == hmc.load(f"{name}/7")[0].xfxQ(21, 0.1, 10.0) == gluon
        assert lhapdf.mkPDF(name, 7).xfxQ(21, 0.1, 10.0) == gluon and lhapdf.mkPDF(name, 7).type == "replica"
    assert len(hmc.load("mc", num_members=9).xfxQ(21, 0.1, 10)) == 9 and hmc.check("mc") == hmc.check(mc.write("text"))
    for pdf in (hmc.load("mc"), 2 * hmc.load("mc"), hmc.compress("mc", 5, 1)):
        assert np.array_equal(values(pickle.loads(pickle.dumps(pdf))), values(pdf))
    assert np.array_equal(hmc.generate(demo, draws="sets/mc.hmc").draws, mc.draws)
    assert hmc.compare(demo, "mc").agrees and not hmc.compare(1.02 * demo, "mc").agrees
    for line in (
        "info mc", "eval mc -x 0.1 -Q 9", "compress mc -n 5 -o a.hmc", "to-hessian mc -n 3 -o b.hmc",
        "generate b -o c.hmc",
        "combine mc c -n 20 -o d.hmc", "average mc -o e.hmc", "add mc mc -o f.hmc", "copy mc -o g.tar.gz", "check d",
    ):  # fmt: skip
        run(*line.split())
    assert_allclose(values(hmc.load("g")), values(mc), 1e-8)
    with pytest.raises(hmc.HmcError, match="has 61 members, fewer than"):
        hmc.load("mc", num_members=62)
    with pytest.raises(hmc.HmcError, match=r"d\.hmc: it has no draws"):
        hmc.generate(demo, draws="d.hmc")


def test_nothing_is_replaced_but_such_a_file(mc):
    Path("notes.hmc").write_text("mine")
    assert "is not a .hmc file" in run("generate", "demo", "-o", "notes.hmc", "--force", status=1).output
    assert "--force" in run("generate", "demo", "-o", "mc.hmc", status=1).output
    assert "an input" in run("copy", "mc.hmc", "-o", "mc.hmc", "--force", status=1).output
    with pytest.raises(hmc.HmcError, match="slices go into a folder"):
        mc.write("part.hmc", members="0:5")
    mc.write("both"), mc.write("both/both.hmc"), mc.write("only/only.hmc")
    for folder in ("both", "only"):
        assert "never replaces" in run("generate", "demo", "-o", folder, "--force", status=1).output
    assert len(hmc.load("both")) == 61 and Path("notes.hmc").read_text() == "mine"


def test_a_file_that_changes_under_a_loaded_set(mc, demo):
    stored, expected = hmc.load("mc.hmc"), mc.xfxQ(21, 0.1, 10)
    pickled = pickle.dumps(stored)
    assert len(pickled) < 2000
    hmc.generate(demo, 60, seed=2).write("mc.hmc", force=True)
    assert_allclose(stored.xfxQ(21, 0.1, 10), expected, 1e-13)
    with pytest.raises(hmc.HmcError, match="not the set that was there"):
        pickle.loads(pickled)
    stored = hmc.load("mc.hmc")
    os.truncate("mc.hmc", 100)
    for use in (lambda: stored.xfxQ(21, 0.1, 10), lambda: stored[3].xfxQ(21, 0.1, 10), stored.grid_uncertainty):
        with pytest.raises(hmc.HmcError, match="has changed since"):
            use()
    assert [finding.severity for finding in hmc.check("mc.hmc")] == ["error"]


def test_installing(mc, demo, monkeypatch):
    monkeypatch.setenv("LHAPDF_DATA_PATH", os.path.abspath("sets"))
    assert "hmc install new.hmc" in run("copy", "mc.hmc", "-o", "new.hmc", "--set-index", 9_000_000).output
    assert "--preload" in run("install", "new.hmc").output and "Kept" in run("install", "new.hmc").output
    assert Path("sets/new/new_0060.dat").read_text() == "PdfType: replica\nFormat: hmc-replicas\n---\n"
    os.remove("new.hmc")
    assert lhapdf.mkPDF(9_000_007).xfxQ(2, 0.1, 10.0) == mc[7].xfxQ(2, 0.1, 10.0) and hmc.check("new") == []
    assert contents(hmc.load("new").write("back/new")) == contents(mc.write("text/new", set_index=9_000_000))
    edit("sets/new/new.info", b"ForcePositive: 0", b"ForcePositive: 2")
    assert hmc.load("new").xfxQ(2, 1, 10).min() == 1e-10
    hmc.generate(demo, 5, seed=2).write("new.hmc")
    assert "--force" in run("install", "new.hmc", status=1).output
    run("install", "new.hmc", "--force")
    assert len(os.listdir("sets/new")) == 8


def test_the_bridge_needs_lhapdf(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "lhapdf-config must be on the PATH" in run("config", "--preload", status=1).output


SAMPLE = (Path(__file__).parents[1] / "release/stored/moving.hmc").read_bytes()
WORDS = [b"0", b"1", b"2", b"7", b"64", b"80,8", b"-1", b"", b"x", b"9" * 19, b"split", b"1,1,1,1"]


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.sampled_from(WORDS))
def test_a_wrong_index_under_a_right_checksum_gets_a_message(place, word):
    start = int(SAMPLE[63:79])
    fields = list(re.finditer(rb"(?<==)[^ \n]+|(?<=[=,])[0-9]+|(?m:^)[a-z]+", SAMPLE[start:]))
    begin, end = fields[place % len(fields)].span()
    data = SAMPLE[: start + begin] + word + SAMPLE[start + end :]
    data = b"length %017d" % len(data) + data[56:]
    Path("bad.hmc").unlink(missing_ok=True)
    Path("bad.hmc").write_bytes(b"hmc-replicas 1\ncrc32 %010d\n" % zlib.crc32(data) + data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pdf = hmc.load("bad.hmc")
            assert len(pdf.xfxQ(21, 0.1, 10)) == len(pdf.alphasQ(10)) == len(values(pdf))
    except hmc.HmcError as error:
        assert "bad" in str(error)

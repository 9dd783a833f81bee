import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import make_set, smooth

import hmc
from hmc import lhapdf
from hmc.lhapdf import _settings


@pytest.fixture(autouse=True)
def _own_path(monkeypatch, tmp_path):
    monkeypatch.setenv("LHAPDF_DATA_PATH", str(tmp_path / "sets"))
    yield
    _settings.registered.clear()


def test_sequences_are_zipped_and_nested(backend, monkeypatch):
    monkeypatch.setenv("HMC_BACKEND", backend)
    make_set("sets/toy")
    pdf, xs, qs = lhapdf.mkPDF("toy", 2), [0.01, 0.1], (10, 100.0)
    table = [[smooth(2, pid, x, q) for pid in (1, 21)] for x, q in zip(xs, qs, strict=True)]
    assert_allclose(pdf.xfxQ([1, 0], xs, qs), table, 1e-8)
    assert pdf.xfxQ2(np.array([1, 21]), np.array(xs), iter([100, 1e4])) == pdf.xfxQ([1, 0], xs, qs)
    assert_allclose(pdf.xfxQ(21, xs, [*qs, 1000]), [row[1] for row in table], 1e-8)
    assert_allclose(pdf.xfxQ((1, 21), 0.01, 10), table[0], 1e-8)
    assert type(pdf.xfxQ(np.int64(1), np.float32(0.5), 10)) is float and pdf.xfxQ(5, 0.1, 10) == 0
    one = pdf.xfxQ(0.01, 10)
    assert list(one) == [-1, 1, 2, 21] == pdf.flavors() and one[21] == pdf.xfxQ(21, 0.01, 10)
    assert pdf.xfxQ(None, 0.01, 10) == one == pdf.xfxQ(xs, qs)[0] == pdf.xfxQ(None, xs, qs)[0]
    assert pdf.xfxQ(21, [], []) == [] and pdf.xfxQ(21, 1e-6, 1) == hmc.load("toy")[2].xfxQ(21, 1e-6, 1)
    assert pdf.alphasQ(0) == np.inf == pdf.xfxQ(21, 0, 10) and pdf.xfxQ(21, 0.1, -10) == pdf.xfxQ(21, 0.1, 10)
    with pytest.raises(TypeError, match="zipped"):
        pdf.xfxQ(21, xs, 10)
    for call in (lambda: pdf.xfxQ(21, 1.5, 10), lambda: pdf.xfxQ2(21, 0.1, -1), lambda: lhapdf.mkPDF("toy", 5)):
        with pytest.raises(RuntimeError):
            call()


def test_mkpdf_reads_one_member():
    folder = make_set("sets/toy")
    for other in (0, 1, 2, 4):
        (folder / f"toy_000{other}.dat").write_text("spoilt")
    assert len(lhapdf.getPDFSet("toy")) == 5
    assert_allclose(lhapdf.mkPDF("toy/3").xfxQ(2, 0.1, 10), smooth(3, 2, 0.1, 10), 1e-8)
    with pytest.raises(RuntimeError, match=r"toy_0000\.dat:1"):
        lhapdf.mkPDFs("toy")


def test_metadata_ids_and_paths(tmp_path):
    info = {"ErrorConfLevel": 90, "DataVersion": 3, "ThresholdCharm": 1.5, "XMin": 1e-3, "NumFlavors": 5}
    make_set("sets/toy", 7, {**info, "ErrorType": "Hessian+as"}, {3: {"header": "MemDesc: third\nMTop: 170\n"}})
    Path("sets/pdfsets.index").write_text("100 other 1\n200 toy 1\n300 later 1\n")
    pdf = lhapdf.mkPDF(203)
    assert (pdf.memberID, pdf.lhapdfID, pdf.type, pdf.description, pdf.orderQCD) == (3, 203, "error", "third", 1)
    assert (pdf.xMin, pdf.xMax, pdf.q2Min, pdf.q2Max) == (1e-3, 1, 2.25, 1e6)
    assert [pdf.quarkMass(-6), pdf.quarkThreshold(4), pdf.quarkThreshold(5), pdf.quarkMass(21)] == [170, 1.5, 4.5, -1]
    assert pdf.inRangeXQ(0.1, 1.5) and not pdf.inRangeQ2(2) and pdf.hasFlavor(0) and not pdf.hasFlavor(3)
    assert (
        pdf.info().get_entry("MZ") == 91.2 and pdf.info().has_key_local("MTop") and not pdf.info().has_key_local("MZ")
    )
    own = pdf.set()
    assert (own.name, own.size, own.errSize, own.lhapdfID, own.dataversion) == ("toy", 7, 6, 200, 3)
    assert (own.errorType, own.errorConfLevel, own.description) == ("hessian+as", 90, "toy")
    assert (own.get_entry("MZ"), own.get_entry("None", 4), own.has_key("MZ")) == ("91.2", 4, True)
    assert own.errorInfo.qparts == [[("hessian", 4)], [("as", 2)]] and own.errorInfo.nmemPar == 2
    coupling = lhapdf.mkAlphaS("toy")
    assert [coupling.alphasQ(91.2), coupling.numFlavorsQ(1.4), coupling.numFlavorsQ2(1e6)] == [0.118, 3, 5]
    with pytest.raises(RuntimeError, match="toy, ends at 206"):
        lhapdf.mkPDF(207)

    make_set("more/extra")
    assert lhapdf.availablePDFSets() == ["toy"] and lhapdf.findFile("extra/extra.info") is None
    lhapdf.pathsPrepend(tmp_path / "more"), lhapdf.pathsAppend("/last")
    assert lhapdf.paths()[0] == str(tmp_path / "more") and lhapdf.paths()[-1] == "/last"
    assert {"extra", "toy"} <= set(lhapdf.availablePDFSets()) and os.path.isfile(lhapdf.findFile("extra/extra.info"))
    assert lhapdf.mkPDF("extra").lhapdfID == -1


def test_set_entry_and_a_set_that_is_written_anew():
    make_set("sets/toy", value=lambda *point: -smooth(*point))
    pdf = lhapdf.mkPDF("toy")
    assert pdf.xfxQ(1, 0.1, 10) < 0
    pdf.info().set_entry("ForcePositive", "1")
    assert pdf.xfxQ(1, 0.1, 10) == 0 > lhapdf.mkPDF("toy").xfxQ(1, 0.1, 10)
    hmc.generate("demo", 3, seed=1).write("sets/toy", force=True)
    assert lhapdf.getPDFSet("toy").errorType == "replicas"


def test_uncertainties_by_hand():
    make_set("sets/toy", 7, {"ErrorType": "hessian+as", "ErrorConfLevel": 90})
    own, values = lhapdf.getPDFSet("toy"), [10, 13, 9, 14, 8, 22, 5]
    result = own.uncertainty(values, -1)
    assert_allclose([result.errplus_pdf, result.errminus_pdf, result.errsymm_pdf], [5, 5**0.5, 13**0.5])
    assert_allclose([result.errplus, result.errminus, result.errsymm_par, result.scale], [13, 30**0.5, 8.5, 1])
    assert_allclose(result.errsymm, (13 + 30**0.5) / 2)
    assert_allclose(own.uncertainty(values).errparts, [(5 / 1.644854, 5**0.5 / 1.644854), (12, 5)], 1e-6)
    assert_allclose(own.correlation(values, [0, 1, -1, 0, 0, 9, 9]), 2 / 13**0.5)
    assert_allclose(own.randomValueFromHessian(values, [1, -2]), 10 + (2 - 6) / 1.644854, 1e-6)
    assert_allclose(own.randomValueFromHessian(values, [1, -2], False), 10 + (3 - 4) / 1.644854, 1e-6)
    for call in (lambda: own.uncertainty(values[1:]), lambda: own.uncertainty(values, alternative=True)):
        with pytest.raises(RuntimeError):
            call()


def test_lazy_replicas_by_name(demo):
    mc = hmc.generate(demo, 100, seed=1)
    own, values = lhapdf.register(mc, "mine"), mc.xfxQ(21, 0.01, 100)
    members = lhapdf.mkPDFs("mine")
    assert own is lhapdf.getPDFSet("mine") and "mine" in lhapdf.availablePDFSets() and own.errorConfLevel == -1
    assert_allclose([member.xfxQ(21, 0.01, 100) for member in members], values, 1e-13)
    assert [members[0].type, members[1].type] == ["central", "replica"]
    assert_allclose(own.uncertainty(values).errplus, values[1:].std(ddof=1), 1e-7)
    ranks = own.uncertainty([0, *range(100, 0, -1)], 90, True)
    assert_allclose([ranks.central, ranks.errmin, ranks.errmax], [50.5, 5.95, 95.05])
    first, second = (members[3].xfxQ(pid, x, 50) / members[0].xfxQ(pid, x, 50) for pid, x in ((21, 0.1), (2, 0.2)))
    assert lhapdf.weightxQ(21, 0.1, 50, members[0], members[3]) == first
    assert_allclose(lhapdf.weightxxQ(21, 2, 0.1, 0.2, 50, members[0], members[3]), first * second, 1e-15)
    make_set("sets/toy")
    with pytest.warns(hmc.HmcWarning, match="differ in αs"):
        lhapdf.weightxQ2(21, 0.1, 9, members[0], lhapdf.mkPDF("toy"), 1e-6)


def test_a_members_calls_can_be_sent_to_workers(demo):
    member = demo[3]
    member.xfxQ(21, 0.1, 10)
    for call, arguments in ((member.xfxQ, ([21, 2], 0.1, 10)), (member.alphasQ2, (100.0,))):
        assert_array_equal(pickle.loads(pickle.dumps(call))(*arguments), call(*arguments))
    assert hmc.Member.xfxQ(member, 21, 0.1, 10) == pickle.loads(pickle.dumps(member)).xfxQ(21, 0.1, 10)

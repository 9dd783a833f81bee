"""Jobs that ask the terms give what the members give, and a set on disk is read once."""

import collections

import numpy as np
import pytest
from kinds import awkward_kinds
from numpy.testing import assert_allclose
from programs import points_for
from toys import run, values

import hmc
from hmc import lhapdf
from hmc._formats.source import Source
from hmc._grids.interpolant import Interpolant
from hmc._interface.pdfset import ensemble_of
from hmc._sets import gridset, integrals, loading
from hmc._sets.gridset import as_grid_set

pytestmark = pytest.mark.filterwarnings("ignore::hmc.HmcWarning")


@pytest.fixture(scope="module")
def kinds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")
    found = awkward_kinds(folder)
    found["doubled"] = found["mc2"] + found["guarded"][0]
    return found | {
        f"{name}.hmc": hmc.load(found[name].write(folder / f"{name}.hmc")) for name in ("mc1", "mc2", "joined")
    }


def test_integrals_are_those_of_the_members(kinds, monkeypatch):
    monkeypatch.setattr(integrals, "_RUN", 50)
    masses = [1.0, 2.0, 4.5, 30.0, 300.0, 2000.0]  # the first and the last two leave the grid
    for name, pdf in kinds.items():
        plain = hmc.PDFSet(as_grid_set(ensemble_of(pdf)))
        for channel in ("gg", "qqbar", "qq", (2, 21)):
            found, expected = (one.luminosity(channel, masses, 3000, 2.5) for one in (pdf, plain))
            assert_allclose(found / abs(expected).max(0), expected / abs(expected).max(0), 0, 1e-10, err_msg=name)
        for q in (1.0, 10.0):
            assert_allclose(*([*one.sum_rules(q).values()] for one in (pdf, plain)), 1e-10, 1e-11, err_msg=name)


def test_a_member_has_the_same_bits_however_often_it_is_asked(demo, tmp_path):
    mc1, mc2 = (hmc.generate(demo, 30, method, 1) for method in ("mc1", "mc2"))
    for pdf in (mc1, mc2, mc2[:9], mc1 - 0.5 * mc1[3], hmc.load(mc2.write("mc.hmc"))):
        ensemble, points = ensemble_of(pdf), list(zip(*(part.tolist() for part in points_for(pdf, 30)), strict=True))
        for index in (1, 7):
            whole, member = Interpolant(ensemble.grid(index), ensemble.info, ensemble.engine), pdf[index]
            assert ensemble.interpolant(index).is_seldom_asked()
            expected = [whole.xf(False, *point) for point in points]
            assert [pdf[index].xfxQ(*point) for point in points] == expected
            assert_allclose([member.xfxQ(*point) for point in points], expected, 1e-12)
            assert "_xf" in vars(member)
            assert lhapdf.register(pdf, "lazy").mkPDF(index).xfxQ(21, 0.1, 10.0) == whole.xf(False, 21, 0.1, 10.0)


def test_members_in_turn_are_those_taken_singly(kinds):
    for pdf in kinds.values():
        if "ruled" not in pdf.name:
            singly = [ensemble_of(pdf).grid(index).values for index in reversed(range(len(pdf)))]
            assert np.array_equal(values(pdf), singly[::-1])


@pytest.mark.parametrize(
    "job",
    [
        lambda: hmc.load("mc").sum_rules(10),
        lambda: hmc.load("mc").luminosity("qq", [1.0, 50, 500]),
        lambda: hmc.load("mc").xfxQ(np.arange(-3, 4), 0.1, 10),
        lambda: hmc.load("mc")[:20].xfxQ(np.arange(-3, 4), 0.1, 10),
        lambda: hmc.load("mc").grid_uncertainty(),
        lambda: run("eval", "mc", "-x", 0.1, "-Q", 10),
        lambda: run("lumi", "mc", "-c", "gg", "-c", "u,dbar"),
        lambda: pytest.importorskip("matplotlib") and run("plot", "mc", "-o", "mc.png"),
        lambda: run("check", "mc"),
    ],
)
def test_a_streamed_set_is_read_once(demo, monkeypatch, job):
    hmc.generate(demo, 25, seed=1).write("mc")
    for module, limit in ((gridset, "SMALL"), (gridset, "HOLDABLE"), (loading, "SMALL")):
        monkeypatch.setattr(module, limit, 0)
    monkeypatch.setattr(gridset.GridSet._slabs, "__defaults__", (0,))  # noqa: SLF001
    reads, read = collections.Counter(), Source.read
    monkeypatch.setattr(Source, "read", lambda self, file, limit: reads.update([file]) or read(self, file, limit))
    job()
    assert len(reads) > 20 and {count for file, count in reads.items() if file.endswith(".dat")} == {1}

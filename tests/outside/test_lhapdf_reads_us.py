"""The real LHAPDF inside pineappl-cli, and PineAPPL's own convolution."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from real_lhapdf import PINEAPPL, lhapdf_values, point_grid
from toys import edit, make_set, output_of

import hmc

POINTS = [
    (21, 1e-3, 2.0),
    (2, 0.3, 4.75),
    (-1, 0.02, 91.0),
    (3, 0.9, 30.0),
    (21, 1e-10, 1.1),
    (1, 1e-10, 1e6),
    (5, 0.1, 1.2),
]


@pytest.fixture(autouse=True)
def _needs_pineappl():
    pytest.importorskip("pineappl")
    if PINEAPPL is None:
        pytest.skip("needs pineappl-cli")


def assert_lhapdf_agrees(pdf, tmp_path, members):
    folder = Path(pdf.write("sets/Ours"))
    written, (pid, x, q) = hmc.load(folder), np.transpose(POINTS)
    assert [finding for finding in hmc.check(folder) if finding.severity == "error"] == []
    for member in members:
        theirs = lhapdf_values(folder, member, POINTS, tmp_path, alphas_power=1)
        assert_allclose((written.xfxQ(pid, x, q) * written.alphasQ(q))[member], theirs, 1e-9, 1e-13)
        assert_allclose((pdf.xfxQ(pid, x, q) * pdf.alphasQ(q))[member, :4], theirs[:4], 1e-6)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("CT14nnlo", "mc1"),
        ("CT18NNLO", "mc2"),
        ("MMHT2014nlo68cl", "mc1"),
        ("NNPDF31_hessian_pdfas_cut", "symmetric"),
        ("LUXqed17_plus_PDF4LHC15_nnlo_30", "mc2"),
    ],
)
def test_replicas(published, tmp_path, name, method):
    mc = hmc.generate(published(name), 4, method, 1)
    assert_lhapdf_agrees(mc, tmp_path, [0, 2, len(mc) - 1])


def test_awkward_text_and_two_q_knots(tmp_path):
    coupling = {"AlphaS_Qs": [1.5, 20, 1000], "AlphaS_Vals": [0.35, 0.15, 0.087]}  # LHAPDF needs three knots here
    source = make_set(
        info={**coupling, "Authors": '"Kovařík: #1 [a\\n b"'}, qs=[[1.5, 4.5], [4.5, 9, 999]], pids=[-1, 1, 2, 3, 5, 0]
    )
    assert_lhapdf_agrees(hmc.generate(source, 3, seed=1), tmp_path, [1])


def test_a_combination_and_its_reduction(published, tmp_path):
    with pytest.warns(hmc.HmcWarning, match="αs"):
        both = hmc.combine([published("cteq6"), published("MMHT2014nlo68cl")], 8, seed=1)
    assert_lhapdf_agrees(both, tmp_path, [0, 1, 8])
    Path("sets/Ours").rename("first")
    assert_lhapdf_agrees(hmc.to_hessian(both, 3), tmp_path, [0, 3])


@pytest.mark.parametrize(
    ("old", "new"), [(b"21\n", b"21\n\n"), (b"\n", b"\r\n"), (b"Format: lhagrid1\n", b""), (b"\n---", b"\n ---")]
)
def test_what_check_calls_an_error_does_break_lhapdf(tmp_path, old, new):
    folder = make_set("sets/toy")
    assert lhapdf_values(folder, 1, POINTS[:1], tmp_path) > 0
    edit(folder / "toy_0001.dat", old, new, -1)
    assert hmc.check(folder)[0].severity == "error"
    with pytest.raises(RuntimeError):
        lhapdf_values(folder, 1, POINTS[:1], tmp_path)


def test_the_pineappl_example(demo):
    point_grid(POINTS[:4], alphas_power=1).write("grid.pineappl")
    table = np.loadtxt(
        output_of(
            sys.executable, Path(__file__).parents[2] / "examples/pineappl_convolve.py", "grid.pineappl"
        ).splitlines()
    )
    mc, (pid, x, q) = hmc.generate(demo, 100, seed=1), np.transpose(POINTS[:4])
    band = mc.uncertainty(mc.xfxQ(pid, x, q) * mc.alphasQ(q))
    assert_allclose(table[:, 1:].T, [band.central, band.errsymm, band.errsymm], 1e-8)

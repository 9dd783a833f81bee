"""The real LHAPDF inside pineappl-cli, and PineAPPL's own convolution."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from real_lhapdf import PINEAPPL, STOCK_CONFIG, lhapdf_errors, lhapdf_values, point_grid
from toys import INFO, make_set, output_of, smooth

import hmc
from hmc._grids.keys import QUARKS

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


@pytest.mark.parametrize("level", [68, 90])
def test_variations_keep_their_share_of_the_error(tmp_path, level):
    def coupling(step):
        return {"header": f"AlphaS_Vals: {[round(value * (1 + step), 9) for value in INFO['AlphaS_Vals']]}\n"}

    def mirrored(member, pid, x, q):
        return smooth(0, pid, x, q) * (1 + [0, 0.05, -0.05, 0.02, -0.02, 0.1, -0.07][member] * (1 + x))

    info, own = {"ErrorType": "hessian+as", "ErrorConfLevel": level}, {5: coupling(0.002), 6: coupling(-0.002)}
    source = make_set("sets/toy", 7, info, own, value=mirrored)
    replicas = Path(hmc.generate(source, 400, "symmetric", 1, sampler="antithetic").write("sets/MC"))
    before, after = (lhapdf_errors(folder, POINTS[:3], tmp_path, alphas_power=1) for folder in (source, replicas))
    assert_allclose(after, before, 1e-3)  # LHAPDF's N − 1 accounts for that much
    coupling_only = make_set("sets/flat", 7, info, own, value=lambda member, *point: smooth(0, *point))
    replicas = Path(hmc.generate(coupling_only, 4, seed=1).write("sets/flatMC"))
    assert_allclose(
        *(lhapdf_errors(one, POINTS[:3], tmp_path, alphas_power=1) for one in (coupling_only, replicas)), 1e-5
    )


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_combined_replicas_mean_what_they_did_in_their_sets(tmp_path, order):
    analytic = {"AlphaS_Type": "analytic", "AlphaS_Qs": None, "AlphaS_Vals": None, "AlphaS_OrderQCD": 2}
    thresholds = dict(zip([f"Threshold{quark}" for quark in QUARKS], [0, 0, 0, 2.8, 9, 172], strict=True))
    infos = [
        {**analytic, "AlphaS_Lambda3": 0.339, "AlphaS_Lambda4": 0.296, "AlphaS_Lambda5": 0.213, **thresholds},
        {**analytic, "AlphaS_Lambda4": 0.17, "FlavorScheme": "fixed", "NumFlavors": 4, "Interpolator": "log"},
        {"Extrapolator": "nearest"},
    ]
    sets = [make_set(f"sets/set{k}", 3, {**infos[k], "ErrorType": "replicas"}) for k in order]
    combined, points = Path(hmc.combine(sets, 6, seed=1).write("sets/all")), [*POINTS[:3], (21, 1e-6, 50.0)]
    for place, source in enumerate(sets):
        theirs = lhapdf_values(source, 2, points, tmp_path, alphas_power=1)
        assert_allclose(lhapdf_values(combined, 2 * place + 2, points, tmp_path, alphas_power=1), theirs, 1e-8)
    assert (lhapdf_values(combined, 0, points, tmp_path, alphas_power=1) > 0).all()
    assert [finding for finding in hmc.check(combined) if finding.severity == "error"] == []


def test_keys_come_from_lhapdf_conf_last(tmp_path, monkeypatch):
    def signed(member, pid, x, q):
        return smooth(member, pid, x, q) * (-1 if pid == -1 else 1)

    folder = make_set("sets/toy", value=signed, own={2: {"header": "ForcePositive: 0\n"}})
    config = STOCK_CONFIG.replace("continuation", "nearest").replace("ForcePositive: 0", "ForcePositive: 2")
    points = [(-1, 0.1, 10.0), (21, 1e-6, 10.0)]
    theirs = [lhapdf_values(folder, member, points, tmp_path, config=config) for member in (1, 2)]
    monkeypatch.setenv("LHAPDF_DATA_PATH", str(folder.parent))
    assert_allclose(hmc.load("toy").xfxQ(*np.transpose(points))[1:3], theirs, 1e-9)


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


@pytest.mark.filterwarnings("ignore:the profiled Hessian set cannot follow")
@pytest.mark.parametrize("hessian", [False, True])
def test_an_update(hessian, experiments, published, tmp_path):
    theory, data = experiments.epump()
    new = hmc.update(published("CT18NNLO"), theory=theory, data=data, tolerance=1)
    assert_lhapdf_agrees(new.hessian() if hessian else new.replicas(70, seed=1), tmp_path, (0, 1, 58))

"""Derived sets against their parents' members, added up one by one."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from toys import contents, make_set, read_set, smooth, values

import hmc
from hmc._formats.metadata import Metadata
from hmc._grids.knots import common_layout
from hmc._grids.resample import resample
from hmc._interface.pdfset import PDFSet, ensemble_of
from hmc._sets import blocks
from hmc._sets.blocks import Contribution, blocks_of
from hmc._sets.derived import DerivedSet
from hmc._sets.headers import Headers
from hmc._sets.writing import SetWriter

OTHER_KNOTS = {"x": [1e-3, 0.02, 0.2, 0.6, 1], "qs": [[2, 3, 7], [7, 50, 2000]]}


def dipping(member, pid, x, q):
    return smooth(member, abs(pid), x, q) * (-0.1 if member % 2 and x == 0.4 else 1)


@pytest.fixture(scope="module")
def parents(tmp_path_factory):
    """One of each kind, on two layouts."""
    folder = tmp_path_factory.mktemp("parents")
    a = hmc.load(make_set(folder / "a", value=dipping, info={"ForcePositive": 1}))
    b = make_set(folder / "b", 7, {"ErrorType": "hessian+as"}, pids=[21, 22, 1], **OTHER_KNOTS)
    lazy = hmc.generate(a, 9, "watt-thorne", 1)
    sets = [a, lazy, hmc.generate(b, 9, seed=1), hmc.generate(a, 9, "mc2", 1), lazy - a[1], hmc.add(a, a)]
    return [ensemble_of(pdf) for pdf in sets]


@settings(max_examples=30)
@given(seed=st.integers(0, 999), kinds=st.lists(st.integers(0, 5), min_size=1, max_size=4))
def test_any_shares(parents, tmp_path_factory, seed, kinds):
    generator, size = np.random.default_rng(seed), 14
    layout = common_layout([parent.layout for parent in parents])
    shares, expected = [], np.zeros((size, layout.rows, len(layout.pids)))
    for parent in (parents[kind] for kind in kinds):
        rows = np.sort(generator.permutation(size)[: generator.integers(1, size + 1)])
        dense, clipped = generator.random(2) < 0.5
        members = generator.integers(0, parent.size, generator.integers(1, 20) if dense else len(rows))
        matrix = generator.normal(size=(len(rows), len(members))) if dense else 0.7 * np.eye(len(rows))
        shares.append(Contribution(rows, parent, members, matrix if dense else 0.7, clipped))
        grids = [
            parent.values_on(k, layout) if clipped else resample(parent.grid(k), parent.info, layout, parent.engine)
            for k in members
        ]
        expected[rows] += np.tensordot(matrix, grids, 1)
    info, headers = parents[1].info, Headers.listing([Metadata(), Metadata(ForcePositive=1)] * (size // 2))
    derived = PDFSet(DerivedSet("derived", info, layout, blocks_of(shares, layout), headers, parents))

    assert_allclose(values(derived), expected, atol=1e-12)
    assert_array_equal(values(pickle.loads(pickle.dumps(derived))), values(derived))
    folder = derived.write(tmp_path_factory.mktemp("derived") / "out")
    assert_allclose(read_set(folder), expected, 1e-8, 1e-12)
    written, x, q = hmc.load(folder), np.array([[2e-3], [0.4], [0.9]]), [2.0, 4.5, 30.0]
    assert_allclose(derived.xfxQ([[[21]], [[-1]], [[5]]], x, q), written.xfxQ([[[21]], [[-1]], [[5]]], x, q), atol=1e-6)
    for estimator in ("lhapdf", "percentile"):
        assert_allclose(*(pdf.grid_uncertainty(estimator=estimator) for pdf in (derived, written)), atol=1e-6)


@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
def test_sums_of_lazy_replicas_take_the_fused_writer(monkeypatch):
    a, b = make_set("a"), make_set("b", **OTHER_KNOTS)
    combined, mc = hmc.combine([a, b], 40, seed=1), hmc.generate(a, 40, seed=1)
    one_by_one, write_member = [], SetWriter.write_member

    def counted(self, path, index):
        one_by_one.append(index)
        write_member(self, path, index)

    monkeypatch.setattr(SetWriter, "write_member", counted)
    cases = [hmc.reweight(mc, np.arange(40) / 9).unweight(20), mc - 0.5 * mc[0], hmc.to_hessian(combined, 8), combined]
    for number, pdf in enumerate(cases):
        assert_allclose(read_set(pdf.write(f"out{number}")), values(pdf), 1e-8)
    assert one_by_one == [0]  # the combination's mean


def test_bytes_do_not_depend_on_threads_when_parents_stream(monkeypatch, backend):
    monkeypatch.setattr(blocks, "RUN_VALUES", 700)
    monkeypatch.setattr(blocks, "SMALL", 0)
    folders = [make_set("fitted", 21, {"ErrorType": "replicas"}, **OTHER_KNOTS), make_set()]
    for threads in (1, 3):
        combined = hmc.combine([hmc.load(folder, threads=threads, backend=backend) for folder in folders], 30, seed=1)
        assert_allclose(combined.grid_uncertainty(estimator="percentile").central, np.median(values(combined)[1:], 0))
        assert_allclose(values(combined)[0], values(combined)[1:].mean(0))
        combined.write(f"{threads}/out")
    assert contents("1/out") == contents("3/out")


def test_a_sum_keeps_each_members_own_knots():
    folder = make_set(own={2: {"x": [1e-5, 0.02, 0.3, 1]}})
    doubled, original = hmc.add(folder, folder), hmc.load(folder)
    assert doubled[2].xMin == 1e-5
    assert_allclose(doubled.xfxQ(21, 0.05, 7.0), 2 * original.xfxQ(21, 0.05, 7.0))


def test_a_sum_that_overflows_names_its_knot(demo):
    with pytest.raises(hmc.UsageError, match=r"the result is inf in member 0 at x = 1e-08"):
        hmc.add(demo, demo, 1e308, 1e308)


def test_a_derived_hessian_set_can_be_sampled(demo):
    halved = 0.5 * (demo + demo[0])
    expected = 0.5 * (hmc.generate(demo, 5, seed=1).xfxQ(21, 0.1, 10) + demo[0].xfxQ(21, 0.1, 10.0))
    assert_allclose(pickle.loads(pickle.dumps(hmc.generate(halved, 5, seed=1))).xfxQ(21, 0.1, 10), expected)

"""Our contraction against PineAPPL's `convolve`."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from theory_grids import convolved, made_grid
from toys import INFO, METHODS, make_set, smooth

import hmc
from hmc._observables.theory import from_grid
from hmc._sets import gridset


@pytest.fixture(autouse=True)
def _needs_pineappl():
    pytest.importorskip("pineappl")


def assert_exact(pdf, grid, members=(0, 1, 2, -3, -1)):
    assert_allclose(pdf.predict(grid)[list(members)], [convolved(grid, pdf[k]) for k in members], 1e-10)


def own_alphas(step):
    return {"header": f"AlphaS_Vals: {[round(value * (1 + step), 9) for value in INFO['AlphaS_Vals']]}\n"}


@pytest.mark.parametrize("hadrons", [(2212,), (2212, 2212), (2212, -2212), (-2212,)])
@pytest.mark.parametrize("method", METHODS)
def test_replicas_of_each_method(method, hadrons, backend):
    source = make_set(members=7, info={"ErrorType": "hessian+as", "ErrorConfLevel": 90}, own={6: own_alphas(0.02)})
    assert_exact(hmc.generate(source, 12, method, 1, backend=backend), made_grid(hadrons))


@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
@pytest.mark.parametrize("hadrons", [(2212,), (2212, 2212)])
def test_every_kind_of_set(hadrons, monkeypatch):
    def dipping(member, pid, x, q):
        return smooth(member, pid, x, q) * (-1 if pid == -1 and x > 0.05 else 1)

    a = hmc.load(make_set("a", value=dipping, info={"ForcePositive": 1}, own={1: own_alphas(0.01)}))
    b = make_set("b", info={"AlphaS_Vals": [1.1 * value for value in INFO["AlphaS_Vals"]]}, x=[1e-3, 0.02, 0.2, 0.6, 1])
    mc, plain, grid = hmc.generate(a, 12, seed=1), hmc.generate(b, 30, seed=1), made_grid(hadrons)
    combined = hmc.combine([b, make_set("c"), hmc.generate(a, 12, "mc2", 1)], 36, seed=1)
    for pdf in (a, mc, combined, hmc.to_hessian(combined, 4), plain - 0.5 * plain[3], a * a, plain + 0 * plain):
        assert_exact(pdf, grid, range(0, len(pdf), 2))
    monkeypatch.setattr(gridset, "SMALL", 0)
    assert_exact(hmc.load(combined.write("out")), grid)


@pytest.mark.parametrize("method", ["mc1", "mc2"])
def test_batches_and_threads_change_nothing(method, monkeypatch):
    source, grid = make_set(members=7, info={"ErrorType": "hessian+as"}), made_grid()
    whole = hmc.generate(source, 50, method, 1, threads=1).predict(grid)
    assert_array_equal(hmc.generate(source, 50, method, 1, threads=3).predict(grid), whole)
    start = from_grid.Contracted.__init__

    def small(self, *arguments):
        start(self, *arguments)
        self.step, self._most = 17, 4

    monkeypatch.setattr(from_grid.Contracted, "__init__", small)
    assert_allclose(hmc.generate(source, 50, method, 1).predict(grid), whole, 1e-13)


def test_replicas_on_f_are_never_evaluated_one_by_one(demo, monkeypatch):
    monkeypatch.delattr(from_grid.Contracted, "_from_members")
    mc, grid = hmc.generate(demo, 1000, seed=1), made_grid()
    exact = mc.predict(grid)
    assert_allclose(exact[777], convolved(grid, mc[777]), 1e-10)
    monkeypatch.undo()
    assert 1e-6 < abs(mc.propagate(demo.predict(grid)) / exact - 1).max() < 0.1  # it lacks the mixed derivatives


@settings(max_examples=15)
@given(
    pids=st.lists(
        st.sampled_from([21, 100, 103, 108, 115, 124, 135, 200, 203, 208, 215, 224, 235]), min_size=4, max_size=4
    ),
    two=st.booleans(),
)
def test_the_evolution_basis(demo, pids, two):
    channels = [[(pids[:2], 1.5), (pids[2:], -0.5)]] if two else [[([pid], 1.0)] for pid in pids]
    grid = made_grid((2212, -2212)[: 1 + two], channels=channels, orders=[(0, 0, 0, 0, 0)])
    assert_allclose(demo.predict(grid)[3], convolved(grid, demo[3]), 1e-9, 1e-13)
    assert "Evol" in str(grid.pid_basis)


def test_bins_orders_sums_and_factors(demo):
    grid, second, mask = made_grid(), made_grid(seed=2), lambda *on: np.isin(range(5), on)
    grid.write_lz4("grid.pineappl.lz4"), second.write("second")
    whole = demo.predict(Path("grid.pineappl.lz4"))
    for bins in ([2, 0], slice(1, None), [False, True, True], 1):
        assert_allclose(demo.predict(grid, bins=bins), whole[:, bins].reshape(17, -1), 1e-14)
    for orders, chosen in (("lo", mask(0)), ("NLO", mask(0, 1)), ("nnlo", mask(0, 1, 4)), ("as1a2,a3", mask(1, 3))):
        assert_allclose(demo.predict(grid, orders=orders)[5], convolved(grid, demo[5], order_mask=chosen), 1e-10)
    Path("k.txt").write_text("0 0.5 1.1\n0.5 1.5 1.2\n1.5 2 1.3\n")
    theory, out = hmc.load_theory([grid, "second"], factor=1e-3, k_factors="k.txt", bins=[0, 2]), np.empty((17, 2))
    assert demo.predict(theory, out=out) is out
    assert_allclose(out, ((whole + demo.predict(second)) * [1.1e-3, 1.2e-3, 1.3e-3])[:, ::2], 1e-14)


def test_a_second_set(demo):
    pion, grid = hmc.load(make_set("pion", info={"Particle": 211})), made_grid((-211, 2212))
    mc, pions = hmc.generate(demo, 40, seed=1), hmc.generate(pion, 9, seed=1)
    assert_allclose(
        mc.predict(grid, other="pion")[7], convolved(grid, pion[0], mc[7], particles=(211, 2212), alphas=1), 1e-10
    )
    assert_allclose(
        pions.predict(grid, other=demo[2])[7], convolved(grid, pions[7], demo[2], particles=(211, 2212)), 1e-10
    )
    lead = hmc.load(make_set("lead", info={"Particle": 1000822080}))
    for beam, hadrons in ((1, (2212, 1000822080)), (2, (1000822080, 2212))):
        members = (mc[7], lead[0]) if beam == 1 else (lead[0], mc[7])
        expected = convolved(made_grid(hadrons), *members, particles=hadrons, alphas=beam - 1)
        assert_allclose(mc.predict(made_grid(), other=lead, beam=beam)[7], expected, 1e-10)
        assert_allclose(mc.predict(made_grid(hadrons), other=lead)[7], expected, 1e-10)
    with pytest.warns(hmc.HmcWarning, match="for the hadron 2212, but pion has Particle 211"):
        pion.predict(made_grid())


@pytest.mark.parametrize(
    ("kind", "word", "key"),
    [((True, False), "polarised", {"Polarized": True}), ((False, True), "fragmenting", {"SetType": "fragfn"})],
)
def test_a_grid_for_another_kind_of_set(demo, kind, word, key):
    grid = made_grid((2212,), kind=kind)
    with pytest.warns(hmc.HmcWarning, match=f"is for a {word} hadron, so demo must hold"):
        demo.predict(grid)
    assert hmc.load(make_set(info=key)).predict(grid).shape == (5, 3)


@pytest.mark.parametrize("hadrons", [(2212,), (-2212, 2212)])
def test_other_scales_go_through_convolve(hadrons):
    mc, grid = hmc.generate(make_set(), 6, seed=1), made_grid(hadrons, scales="two")
    assert_exact(mc, grid)
    assert_allclose(mc.predict(grid, bins=[2], orders="lo")[1], convolved(grid, mc[1], order_mask=np.arange(5) == 0)[2])
    with pytest.raises(hmc.UsageError, match="outside the grid"):
        hmc.load(make_set("strict", info={"Extrapolator": "error"})).predict(
            made_grid(hadrons, scales="two", x=[1e-6, 1e-5, 0.1])
        )


def test_nodes_outside_the_set():
    mc, grid = hmc.generate(make_set(), 30, seed=1), made_grid(x=[1e-6, 1e-5, 0.1, 0.5])
    with pytest.warns(hmc.HmcWarning, match=r"needs x from 1e-06 .* has x from 0.0001 .* extrapolation"):
        assert_exact(mc, grid)
    assert mc.predict(made_grid((2212,), x=[1e-6, 0.1, 0.5], edges=[0, 1, 2]), bins=[1]).all()  # no weight there


def test_a_set_can_still_be_sent_to_workers(demo):
    pdf = hmc.combine([demo, demo], 80, seed=1)
    assert_array_equal(pdf.predict(made_grid()), pickle.loads(pickle.dumps(pdf)).predict(made_grid()))


def test_clear_errors(demo):
    made_grid().write_lz4("whole.lz4")
    Path("cut.lz4").write_bytes(Path("whole.lz4").read_bytes()[:300])
    Path("applgrid.root").write_bytes(b"root\0\0")
    Path("k.txt").write_text("0 0.5 1.1\n0.5 1.4 1.2\n1.4 2 1.3\n")
    for call, message in [
        (lambda: demo.predict("cut.lz4"), "cut.lz4: PineAPPL cannot read it"),
        (lambda: demo.predict("absent.lz4"), "absent.lz4: cannot be read"),
        (lambda: demo.predict("applgrid.root"), "ROOT file; for an APPLgrid"),
        (lambda: demo.predict(made_grid((2212,) * 3)), "3 convolutions"),
        (lambda: demo.predict(made_grid((2212, 211))), r"two different hadrons \(2212 and 211\).*--other"),
        (lambda: demo.predict("whole.lz4", other=demo), "--beam"),
        (lambda: demo.predict(made_grid(scales="two"), other=demo, beam=1), "cannot take two sets"),
        (lambda: demo.predict(made_grid(scales="formula")), "neither hmc nor PineAPPL"),
        (lambda: demo.predict(made_grid((2212,)), other=demo), "one hadron"),
        (lambda: demo.predict("whole.lz4", orders="n3lo"), "no order 'n3lo'.* as0a2, as0a3, as1a2, as2a2"),
        (lambda: demo.predict("whole.lz4", bins=[3]), "some of the 3 bins"),
        (lambda: demo.predict(["whole.lz4", made_grid(edges=[0, 1, 2, 3])]), "cannot be added: bin 0 is 0 to 0.5"),
        (lambda: hmc.load_theory("whole.lz4", k_factors="k.txt"), "k.txt: the bins are not those of whole: bin 1"),
        (lambda: hmc.load_theory("whole.lz4", k_factors=[1, 2]), "2 K factors, but whole has 3 bins"),
    ]:
        with pytest.raises(hmc.HmcError, match=message):
            call()

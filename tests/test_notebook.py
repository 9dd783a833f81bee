"""What makes hmc easy to ask: names, counts, slices, tables, hints and progress."""

import io
import json
import pickle
import sys
import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from toys import make_set, run, smooth, values

import hmc
from hmc import _progress


def test_flavours_by_name(demo):
    assert_array_equal(demo.xfxQ([["g"], ["ubar"], [3]], [0.1, 0.2], 10), demo.xfxQ([[21], [-2], [3]], [0.1, 0.2], 10))
    assert demo[1].xfxQ("Gluon", 0.1, 10) == demo[1].xfxQ(0, 0.1, 10) and demo[1].hasFlavor("sbar")
    assert demo[0].quarkMass("c") == demo[0].quarkMass(4)
    assert demo[0].hasFlavor(21.0) and demo[0].quarkMass(np.float64(4)) == demo[0].quarkMass(4)
    assert_array_equal(demo.luminosity(("u", "dbar"), 80), demo.luminosity((2, -1), 80))
    with pytest.raises(hmc.UsageError, match="a flavour is a PDG ID or one of g"):
        demo.xfxQ("q", 0.1, 10)


def test_counts_as_floats(demo):
    assert len(hmc.generate(demo, 1e3, seed=1)) == 1001
    assert json.loads(run("generate", "demo", "-n", "1e1", "-o", "mc", "--json").stdout)["replicas"] == 10
    assert "'2.5' is not a whole number" in run("generate", "demo", "-n", 2.5, status=2).stderr
    with pytest.raises(hmc.UsageError, match="whole number"):
        hmc.generate(demo, 2.5)


@settings(max_examples=25)
@given(part=st.slices(12).filter(lambda part: range(12)[part]), kind=st.sampled_from(["mc1", "mc2", "hessian"]))
def test_a_slice_is_those_members(demo, part, kind):
    pdf = demo[:12] if kind == "hessian" else hmc.generate(demo, 11, kind, 1)
    some, at = pdf[part], ([21, 2], [1e-12, 0.1], 10)
    assert [member.memberID for member in some] == list(range(12)[part])
    assert_allclose(some.xfxQ(*at), pdf.xfxQ(*at)[part], 1e-9)
    assert_array_equal(pickle.loads(pickle.dumps(some)).alphasQ(50), pdf.alphasQ(50)[part])


def test_only_the_first_replicas_keep_errors(demo):
    mc = hmc.generate(demo, 30, seed=1)
    first = hmc.load(mc[:11].write("first"))
    assert_allclose(values(first), values(mc)[:11], 1e-8, 1e-30)
    assert_allclose(mc[:11].grid_uncertainty().errsymm, values(mc)[1:11].std(0), 1e-8, 1e-14)
    assert_array_equal(demo[:].grid_uncertainty(), demo.grid_uncertainty())
    for some in (mc[1:], mc[::2], demo[:5]):
        with pytest.raises(hmc.UsageError, match="has no errors"):
            some.uncertainty(some.xfxQ(21, 0.1, 10))
    with pytest.raises(hmc.UsageError, match="the slice is empty"):
        mc[40:]
    with pytest.raises(hmc.UsageError, match="outside the grid"):
        mc[1:].xfxQ(21, 1e-20, 10, extrapolate=False)


def shown(result):
    printed = []
    result._repr_pretty_(types.SimpleNamespace(text=printed.append), False)
    assert printed == [str(result)]
    return printed[0]


def test_results_print_as_tables(demo):
    result = hmc.uncertainty([[10, 0], [13, 1], [9, -1]], error_type="hessian")
    assert shown(result).splitlines() == [
        "index  central  errplus  errminus  errsymm  relative",
        "0      10       3        1         2        ±20.00%",
        "1      0        1        1         1",
    ]
    assert result[1].tolist() == [3, 1] and np.array(result).shape == (4, 2)
    assert len(shown(demo.grid_uncertainty()).splitlines()) == 22
    assert shown(hmc.uncertainty([1, 2], error_type="symmhessian")).startswith("central")
    mc = hmc.generate(demo, 4, seed=1)
    assert "Errors     replicas: 4 replicas" in shown(mc) and "\n" not in repr(mc)
    assert shown(hmc.reweight(mc, [2, 1, 4, 3], tolerance=9)).split("\n\n")[1].splitlines()[1].split()[:2] == ["2", "1"]
    assert "flavour" in shown(hmc.compare(demo, mc))


def test_errors_on_plain_arrays(demo):
    table = demo.xfxQ(21, [0.01, 0.1], 10)
    assert_array_equal(hmc.uncertainty(table, error_type="hessian", input_cl=90), demo.uncertainty(table))
    assert_allclose(
        hmc.uncertainty([0, 1, 3, 2, 9], error_type="replicas+as", estimator="lhapdf"), [2, 51**0.5, 2**0.5, 14.25**0.5]
    )
    assert_array_equal(hmc.propagate(table, 9, seed=1, input_cl=90), hmc.generate(demo, 9, seed=1).propagate(table))
    for options, message in [
        ({"error_type": "hessian+#as"}, "odd number of error members"),
        ({"error_type": "mc"}, "is unknown"),
        ({"error_type": "replicas", "input_cl": 90}, "no confidence level of their own"),
        ({"error_type": "hessian", "input_cl": 0.9}, "input_cl is a percentage"),
    ]:
        with pytest.raises(hmc.UsageError, match=message):
            hmc.uncertainty(table, **options)
    with pytest.raises(hmc.UsageError, match="give one or the other"):
        hmc.propagate(table, 9, seed=1, input_cl=90, scale=1)


def test_eval_and_sets_of_one_name():
    make_set("a/toy"), make_set("b/toy", info={"AlphaS_Type": "ode"})
    result = run("eval", "a/toy", "b/toy", "-f", "g", "-x", "0.01,0.1", "-Q", 100, "--json")
    rows, f = json.loads(result.stdout), np.array([smooth(k, 21, 0.1, 100) for k in range(5)])
    assert [(row["set"], row["quantity"]) for row in rows[1:4]] == [
        ("toy (a/toy)", "xg"),
        ("toy (a/toy)", "alphas"),
        ("toy (b/toy)", "xg"),
    ]
    assert_allclose([rows[1]["central"], rows[1]["errsymm"]], [f[0], np.hypot(f[1] - f[2], f[3] - f[4]) / 2], 1e-6)
    assert "αs is left out" in result.stderr
    assert "0.118  " in run("eval", "a/toy", "-x", 0.1, "-Q", 91.2).stdout
    assert "has no flavour s" in run("eval", "a/toy", "-f", "s", "-x", 0.1, "-Q", 10, status=1).stderr


def test_energies_in_tev(demo):
    assert "13.6 TeV would be 13600" in run("lumi", "demo", "--sqrt-s", 13.6).stderr
    assert "100 TeV would be 100000" in run("lumi", "demo", "--sqrt-s", 100, "-M", 125, status=1).stderr
    assert "GeV, not TeV" in run("lumi", "demo", "-M", 0.125).stderr
    assert "GeV, not TeV" in run("eval", "demo", "-x", 0.1, "-Q", 0.1).stderr
    result = run("lumi", "demo", "--sqrt-s", 38.8)
    assert result.stderr == "" and "√s = 38.8 GeV" in result.stdout


class NotebookStream(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(
    ("step", "unit"),
    [
        (lambda demo: hmc.generate(demo, 30, seed=1, sampler="matched").draws, "steps"),
        (lambda demo: hmc.generate(demo, 16, seed=1, sampler="calibrated").draws, "stages"),
        (lambda demo: demo.luminosity("gg", [10, 20]), "integrals"),
        (lambda demo: hmc.check(make_set()), "members"),
        (lambda demo: hmc.generate(demo, 9, seed=1).grid_uncertainty(), "batches"),
    ],
)
def test_long_steps_show_progress_in_a_notebook(demo, monkeypatch, step, unit):
    clock = iter(range(10**9))  # each look at the clock finds a second gone
    monkeypatch.setattr(_progress, "time", types.SimpleNamespace(monotonic=clock.__next__))
    monkeypatch.setattr(sys, "stderr", NotebookStream())
    step(demo)
    assert f" {unit}/s" in sys.stderr.getvalue()


def test_quick_quiet_and_unwatched_steps_show_none(demo, monkeypatch):
    monkeypatch.setattr(_progress, "time", types.SimpleNamespace(monotonic=lambda: 0))
    monkeypatch.setattr(sys, "stderr", NotebookStream())
    hmc.generate(demo, 3, seed=1).write("quiet", quiet=True), demo.luminosity("gg", 10)
    assert sys.stderr.getvalue() == ""
    monkeypatch.setattr(_progress, "_LONG", 0)
    data = {"data": demo[0].xfxQ(21, [0.1], 10), "errors": [0.1], "theory": demo.xfxQ(21, [0.1], 10)}
    hmc.update(demo, **data, tolerance=3, quiet=True).replicas(30, seed=1)
    assert sys.stderr.getvalue() == ""
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    demo.write("unwatched")
    assert sys.stderr.getvalue() == ""


@pytest.mark.parametrize("sampler", ["calibrated", "matched", "antithetic"])
def test_errors_from_a_part_of_tuned_replicas_are_doubted(demo, sampler):
    mc = hmc.generate(demo, 32, seed=1, sampler=sampler)
    values = mc[:11].xfxQ("g", 0.1, 10)
    with pytest.warns(hmc.HmcWarning, match=f"{sampler} replicas, which are accurate only all together"):
        mc[:11].uncertainty(values)
    assert mc[:33].uncertainty(mc.xfxQ("g", 0.1, 10)).errplus > 0


def test_a_mistyped_error_type_gets_the_choices():
    with pytest.raises(hmc.UsageError, match=r"error_type 'hesian.*symmhessian"):
        hmc.uncertainty([1, 2, 0.5], error_type="hesian+as")

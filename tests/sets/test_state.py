"""Sets and results keep their meaning when files change, when they are copied, and where a job is limited."""

import copy
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from theory_grids import made_grid
from toys import edit, make_set, output_of, run, values

import hmc
from hmc._interface.pdfset import ensemble_of


@pytest.mark.parametrize("whole", [True, False])
def test_a_streamed_set_notices_that_its_files_are_replaced(monkeypatch, whole):
    monkeypatch.setattr("hmc._sets.loading.SMALL", 0)
    mc = hmc.generate(make_set(), 4, seed=1)
    old, other = hmc.load(mc.write("mc")), (2 * mc).write("other/mc")
    (2 * mc).write("mc", force=True) if whole else os.replace(f"{other}/mc_0002.dat", "mc/mc_0002.dat")
    with pytest.raises(hmc.InputError, match="has changed since the set was loaded"):
        old.xfxQ(21, 0.1, 10)


@pytest.mark.parametrize("change", [{"pids": [-1, 2, 1, 21]}, {"own": {3: {"header": "AlphaS_MZ: 0.12\n"}}}])
def test_slices_of_sets_that_differ_only_in_labels_do_not_mix(change):
    def value(member, pid, x, q):
        return 1 + x * member

    first, second = (
        make_set("a/toy", value=value),
        make_set("b/toy", info={"Flavors": [-1, 1, 2, 21]}, value=value, **change),
    )
    hmc.generate(first, 4, seed=1).write("out", members=":2")
    with pytest.raises(hmc.OutputError, match="source-checksum"):
        hmc.generate(second, 4, seed=1).write("out", members="2:")


def test_the_checksum_sees_exchanged_values():
    folder = make_set()
    before, (a, b, *_) = (
        ensemble_of(hmc.load(folder)).checksum,
        (folder / "toy_0002.dat").read_bytes().split(b"\n")[6].split(),
    )
    edit(folder / "toy_0002.dat", a + b" " + b, b + b" " + a)
    assert ensemble_of(hmc.load(folder)).checksum != before


def test_info_is_a_copy(demo):
    hmc.generate(demo, 3).info["AlphaS_Vals"].reverse()
    assert demo.info["AlphaS_Vals"][0] > demo.info["AlphaS_Vals"][-1]
    with pytest.raises(TypeError, match="read-only"):
        demo.info["MZ"] = 1


def results(demo):
    made_grid().write("made.pineappl")
    theory, mc = hmc.load_theory("made.pineappl"), hmc.generate(demo, 30, seed=1)
    central = demo.predict(theory)[0]
    np.savetxt("d.csv", np.column_stack([central, central / 9, central / 20]), delimiter=",", header="value,stat,sys1")
    data, new = hmc.load_data("d.csv"), {"theory": theory, "data": central, "tolerance": 1}
    os.remove("made.pineappl")

    def gluon(pdf):
        return pdf.xfxQ(21, 0.1, 10.0)

    return [
        *(
            (pdf, gluon)
            for pdf in (demo, demo[1], demo[:3], mc, demo * demo, hmc.load("demo/2"), hmc.compress(mc, 4, 1))
        ),
        *((pdf, gluon) for pdf in (hmc.to_hessian(mc, 2), hmc.combine([demo, mc], 8), hmc.lhapdf.mkPDF("demo", 1))),
        (hmc.regrid(demo, [0.001, 0.01, 0.1, 0.5], [5, 10, 20]), gluon),
        (demo.info, lambda info: info["AlphaS_Vals"]),
        (theory, demo.predict),
        (hmc.load_theory(made_grid()), demo.predict),
        (data, lambda own: own.covariance),
        (hmc.update(demo, theory=theory, data=data, tolerance=1), lambda own: own.replicas(24, 1).draws),
        (hmc.update(demo, **new, covariance=np.diag(central**2) + 1e-9), lambda own: gluon(own.hessian())),
        (hmc.reweight(mc, **new, errors=central), lambda own: own.unweight(3).info["HmcDataMarks"]),
        (hmc.compare(demo, mc), repr),
        (hmc.uncertainty([1, 2, 3, 4], error_type="symmhessian+as"), lambda own: own.parts["as"]),
        (hmc.lhapdf.getPDFSet("demo"), lambda own: own.uncertainty(range(17)).errplus),
        (hmc.lhapdf.mkAlphaS("demo"), lambda own: own.alphasQ(9)),
    ]


def test_every_result_pickles_and_copies(demo):
    pytest.importorskip("pineappl")
    for result, numbers in results(demo):
        expected = numbers(result)
        for other in (pickle.loads(pickle.dumps(result)), copy.copy(result), copy.deepcopy(result)):
            assert_array_equal(numbers(other), expected)


def test_a_copy_has_its_own_name():
    first = hmc.load("demo")
    first.name = "first"
    second, third = copy.copy(first), copy.deepcopy(first)
    second.name = "second"
    assert (first.name, second.name, third.name, copy.deepcopy(hmc.load("demo")).name) == (
        "first",
        "second",
        "first",
        "demo",
    )


@pytest.mark.parametrize("allowed", [0, 2])
def test_a_job_goes_on_with_the_threads_that_it_gets(monkeypatch, allowed):
    start, started = threading.Thread.start, []

    def limited(thread):
        started.append(thread)
        if len(started) > allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", limited)
    run("generate", make_set(), "-n", 200, "--seed", 1, "--threads", 8, "-o", "out.tar.gz")
    assert_allclose(values(hmc.load("out.tar.gz", threads=8)), values(hmc.generate("toy", 200, seed=1)), 1e-8)


@pytest.mark.parametrize("free", [-1, 0, 2**64 - 1])
def test_a_file_system_with_inodes_on_demand(demo, monkeypatch, free):
    real = os.statvfs(".")
    monkeypatch.setattr(os, "statvfs", lambda _: os.statvfs_result((*real[:5], 12345, free, free, *real[8:10])))
    assert len(hmc.load(demo.write("out"))) == 17


def test_limits_and_many_threads_under_a_memory_cap():
    np.lib.format.open_memmap("c.npy", "w+", np.float32, (20_001, 20_001))
    with open("c.txt", "w") as file:
        file.write("1.0 " * 20_001 + "\n"), file.truncate(1_600_000_000)
    Path("d.csv").write_text("value\n" + "1\n" * 20_001)
    code = """if True:
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        import hmc
        hmc.generate("demo", 300, threads=500).write("out")
        for file in ("c.npy", "c.txt"):
            try:
                hmc.load_data("d.csv", covariance=file)
            except hmc.InputError as error:
                print(error)"""
    said = output_of(
        sys.executable, "-c", code, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}, stdin=subprocess.DEVNULL
    )
    assert said.count("limit of 20,000 points") == 2


@pytest.mark.parametrize("tolerance", [1e-200, 1e-20, 1e20, 1e200])
@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
def test_an_extreme_tolerance_gives_a_message_or_finite_numbers(tolerance):
    toy = hmc.load(make_set())
    theory = toy.xfxQ(21, [0.01, 0.1, 0.3], 10.0)
    options = {"theory": theory, "data": 1.04 * theory[0], "errors": theory[0] / 20, "tolerance": tolerance}
    for job in (
        lambda: hmc.update(toy, **options).hessian(),
        lambda: hmc.reweight(hmc.generate(toy, 9), **options).unweight(3),
    ):
        try:
            assert np.isfinite(values(job())).all()
        except hmc.UsageError as error:
            assert "tolerance" in str(error)

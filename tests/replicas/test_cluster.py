"""Slices, pickles and executors."""

import multiprocessing
import os
import pickle
import subprocess
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from operator import methodcaller

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import METHODS, command, contents, edit, make_set, values

import hmc

gluon = methodcaller("xfxQ", 21, 0.01, 100.0)


@pytest.mark.parametrize("sampler", ["random", "sobol", "antithetic", "matched"])
@pytest.mark.parametrize("method", METHODS)
def test_slices_equal_a_single_run(method, sampler):
    source = make_set(members=7, info={"ErrorType": "hessian+as"})
    for members in ("20:", slice(7, 25), ":7"):
        assert not os.path.exists("out/out.info")
        hmc.generate(source, 30, method, 1, sampler=sampler).write("out", members=members)
    assert contents("out") == contents(hmc.generate(source, 30, method, 1, sampler=sampler).write("whole/out"))


def test_slices_at_once(demo):
    jobs = [
        subprocess.Popen(
            command("generate", "demo", "-n", 100, "--seed", 1, "-q", "-o", "out", "--members", f"{a}:{a + 20}")
        )
        for a in range(0, 101, 17)
    ]
    assert [job.wait() for job in jobs] == [0] * 6 and os.listdir() == ["out"]
    assert contents("out") == contents(hmc.generate(demo, 100, seed=1).write("whole/out"))


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"seed": 2}, "seed"),
        ({"n": 11}, "replicas"),
        ({"method": "mc2"}, "method"),
        ({"shift": False}, "shift"),
        ({"scale": 2}, "scale"),
        ({"backend": "numpy"}, "arithmetic"),
        ({}, "source-checksum"),
    ],
)
def test_a_slice_with_other_settings_is_refused(change, key):
    source = make_set()
    hmc.generate(source, 10, seed=1).write("out", members="0:4")
    before = contents("out")
    if not change:
        edit(source / "toy_0003.dat", b"e+01 ", b"e+00 ")
    with pytest.raises(hmc.OutputError, match=rf"out.draws:\d+: the folder has {key} "):
        hmc.generate(source, **{"n": 10, "seed": 1, **change}).write("out", members="4:")
    assert contents("out") == before


def test_other_refusals(demo):
    seeded = hmc.generate(demo, 5, seed=1)
    for mc, options, message in [
        (hmc.generate(demo, 5), {"members": "0:2"}, "explicit seed"),
        (seeded, {"members": "9:12"}, "empty"),
        (seeded, {"members": "3"}, "such as"),
        (seeded, {"members": ":", "force": True}, "never replaces"),
    ]:
        with pytest.raises(hmc.UsageError, match=message):
            mc.write("out", **options)
    assert not os.listdir()
    with pytest.raises(hmc.OutputError, match="not for slices"):
        seeded.write(make_set(), members=":")


def test_pickles_are_small(monkeypatch):
    source = make_set()
    mc = hmc.generate("toy", 1_000_000, "mc2", 1)
    before, stored = mc.xfxQ(21, 0.1, 10), pickle.dumps(mc)
    assert len(stored) < 1000 and len(pickle.dumps(mc[5])) < 1000
    monkeypatch.chdir("/")
    assert_array_equal(pickle.loads(stored).xfxQ(21, 0.1, 10), before)
    for pdf in (
        hmc.generate(source, 8, sampler="sobol"),
        2 * hmc.load(source),
        hmc.combine([source, source], 6),
        hmc.to_hessian(hmc.generate(source, 9), 2),
    ):
        assert_array_equal(values(pickle.loads(pickle.dumps(pdf))), values(pdf))


def test_a_pickle_notices_a_changed_set():
    stored = pickle.dumps(hmc.load(make_set()))
    edit("toy/toy_0003.dat", b"e+01 ", b"e+00 ")
    with pytest.raises(hmc.InputError, match="not the set that was there"):
        pickle.loads(stored)


def test_map(demo):
    mc = hmc.generate(demo, 40, "mc2", 1)
    assert_allclose(mc.map(gluon), mc.xfxQ(21, 0.01, 100.0), 1e-12)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert mc.map(gluon, executor=pool) == mc.map(gluon)
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        mc.map(lambda member: 1 / (member.memberID - 7), executor=pool)


def test_map_on_dask(demo):
    distributed = pytest.importorskip("distributed")
    mc = hmc.generate(demo, 20, seed=1)
    with (
        distributed.LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        cluster.get_client() as client,
    ):
        assert mc.map(lambda member: member.xfxQ(21, 0.01, 100.0), executor=client.get_executor()) == mc.map(gluon)

"""What is written, and that it appears whole or not at all."""

import contextlib
import errno
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal
from toys import METHODS, X, command, contents, edit, make_set, member_text, output_of, read_set, values

import hmc
from hmc._formats import staging
from hmc._formats.staging import remove_open_stages
from hmc._interface.pdfset import ensemble_of
from hmc._sets.writing import SetWriter


@pytest.mark.parametrize("method", METHODS)
def test_files_hold_the_replicas_whatever_the_threads(demo, method, backend):
    for threads in (1, 2, 7):
        mc = hmc.generate(demo, 60 if backend == "cython" else 21, method, 1, threads=threads, backend=backend)
        mc.write(f"{threads}/out")
    assert contents("1/out") == contents("2/out") == contents("7/out")
    assert_allclose(read_set("1/out")[::20], values(mc)[::20], 5.1e-9)
    assert hmc.check("1/out") == []


@pytest.mark.filterwarnings("ignore:LHAPDF's Fortran calls")
@pytest.mark.parametrize("name", ["1e5", "no", "a: b #c", "é ü"])
def test_the_info_file(name):
    source = make_set(info={"SetIndex": 1234, "ErrorConfLevel": 90, "Mine": "[1, 2]", "XMin": "1e-09"})
    info = yaml.safe_load(
        Path(hmc.generate(source.rename(name), 3, seed=7).write(f"out/{name}"), f"{name}.info").read_text("utf-8")
    )
    assert not {"SetIndex", "ErrorConfLevel"} & set(info)
    expected = {
        "NumMembers": 4,
        "ErrorType": "replicas",
        "Mine": [1, 2],
        "MBottom": 4.5,
        "XMin": 1e-4,
        "HmcSource": "toy",
    }
    assert info.items() >= {**expected, "HmcMethod": "mc1", "HmcSeed": 7, "HmcVersion": hmc.__version__}.items()


def test_a_draws_file_reproduces_its_set(demo):
    mc = hmc.generate(demo, 9, "mc2", 1, shift=False, scale=0.5, log_recipe="paper")
    mc.write("out")
    assert_array_equal(np.loadtxt("out/out.draws"), mc.draws)
    assert_array_equal(values(hmc.generate(demo, draws="out/out.draws")), values(mc))
    assert hmc.generate(demo, 4, "mc1", draws="out/out.draws").info["HmcShift"]
    with pytest.warns(hmc.HmcWarning, match="toy gets its own, 1"):
        assert hmc.generate(make_set(members=17), draws="out/out.draws").scale == 1
    text = Path("out/out.draws").read_text()
    for cut, message in ((text[:-5], "truncated"), (text[: text.rindex("\n", 0, -1) + 1], "8 rows, but line 8 says 9")):
        Path("cut.draws").write_text(cut)
        with pytest.raises(hmc.InputError, match=message):
            hmc.generate(demo, draws="cut.draws")


def test_subgrids_with_their_own_x_are_written_on_shared_knots():
    folder = make_set()
    for member in range(5):
        upper = member_text(member, x=[1e-4, 0.03, 0.5, 1], qs=[[4.5, 9, 20]]).split("---\n", 1)[1]
        (folder / f"toy_{member:04d}.dat").write_text(member_text(member, qs=[[2, 3, 4.5]]) + upper)
    with pytest.warns(hmc.HmcWarning, match="different x knots"):
        mc = hmc.generate(folder, 3)
    assert hmc.check(mc.write("out")) == []
    assert_allclose(
        hmc.load("out").xfxQ(1, [0.01, 0.03], [3, 9])[0], hmc.load(folder).xfxQ(1, [0.01, 0.03], [3, 9])[0], 1e-8
    )


@pytest.mark.parametrize("exchange", [True, False])
def test_force(demo, exchange, monkeypatch):
    if not exchange:
        monkeypatch.setattr(staging, "_exchange", lambda one, other: False)
    hmc.generate(demo, 5).write("out")
    with pytest.raises(hmc.OutputError, match="--force"):
        hmc.generate(demo, 2).write("out")
    hmc.generate(demo, 2).write("out", force=True)
    assert len(os.listdir("out")) == 5 and os.listdir() == ["out"]


def test_what_force_never_replaces():
    source, other = make_set("sets/toy"), make_set("other")
    (other / "notes.txt").write_text("mine")
    Path("link").symlink_to(source)
    Path("file").write_text("mine")
    before = contents(source), contents(other)
    for target, message in [
        ("sets/toy", "input"),
        ("link", "input"),
        ("sets", "input"),
        (".", "input"),
        ("other", "notes.txt"),
        ("file", "a file"),
        ("file/x", "cannot be written"),
    ]:
        with pytest.raises(hmc.OutputError, match=message):
            hmc.generate(source, 2).write(target, force=True)
    assert (contents(source), contents(other)) == before


@pytest.fixture
def old_set(demo):
    hmc.generate(demo, 3, seed=1).write("out")
    before = contents("out")
    yield
    assert contents("out") == before and os.listdir() == ["out"]


def test_free_space_is_checked_first(demo, old_set, monkeypatch):
    monkeypatch.setattr(
        os, "statvfs", lambda path: SimpleNamespace(f_bavail=2000, f_frsize=1000, f_blocks=9, f_files=0)
    )
    with pytest.raises(hmc.OutputError, match="needs 26 MB, but only 2 MB are free"):
        hmc.generate(demo, 100).write("out", force=True)


def test_a_disk_that_fills_at_the_last_file(demo, old_set, monkeypatch):
    def fail(*arguments):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(SetWriter, "write_info", fail)
    with pytest.raises(hmc.OutputError, match="No space left"):
        hmc.generate(demo, 5).write("out", force=True)


def limited(kind, limit, *arguments):
    return subprocess.run(
        command("generate", "demo", *arguments),
        preexec_fn=lambda: resource.setrlimit(kind, (limit, limit)),
        capture_output=True,
        text=True,
    )


def test_a_write_that_fails_in_the_kernel(old_set, backend):
    done = limited(resource.RLIMIT_FSIZE, 100_000, "-n", 40, "-o", "out", "--force", "--backend", backend)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "File too large" in done.stderr


def test_few_open_files_are_enough():
    assert limited(resource.RLIMIT_NOFILE, 32, "-n", 200, "-o", "out", "--threads", 4).returncode == 0


def test_values_that_overflow_name_their_knot(demo, old_set):
    with pytest.raises(hmc.OutputError, match=r"is not finite at x = .*flavour"):
        hmc.generate(demo, 5, "mc2", 1, scale=1e4, log_recipe="paper", shift=False).write("out", force=True)


def test_a_broken_alphas_table_is_not_passed_on():
    edit(make_set() / "toy.info", b", 0.087]", b"]")
    with pytest.raises(hmc.InputError, match="AlphaS_Vals has 6 values"):
        hmc.generate("toy", 2).write("out")
    assert os.listdir() == ["toy"]


def interrupted(number, pattern, *arguments):
    """Send a signal to a slow job once a file matches the pattern."""
    job = subprocess.Popen(
        command("generate", "demo", "--backend", "numpy", "-o", "out", *arguments),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not list(Path().glob(pattern)):
        assert job.poll() is None
        time.sleep(0.005)
    job.send_signal(number)
    assert b"Traceback" not in job.communicate()[1] and job.returncode != 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_signals(demo, old_set, number):
    interrupted(number, ".out*/new/*.dat", "-n", 5000, "--force")
    if number == signal.SIGKILL:  # nothing could clean up, so the next job does
        assert len(os.listdir()) == 2
        hmc.generate(demo, 3, seed=1).write("out", force=True)


def test_a_stage_is_removed_while_a_thread_still_writes(monkeypatch):
    def rmtree(path, **options):
        for file in Path(path).iterdir():
            file.unlink()
        with contextlib.suppress(FileNotFoundError):
            Path("stage/new/late.dat").touch()
        with contextlib.suppress(OSError):
            os.rmdir(path)

    os.makedirs("stage/new"), Path("stage/new/early.dat").touch()
    monkeypatch.setattr("shutil.rmtree", rmtree)
    monkeypatch.setattr("hmc._formats.staging._open", {"stage"})
    remove_open_stages()
    assert os.listdir() == []


@pytest.mark.long
def test_a_rerun_completes_a_killed_slice(demo):
    interrupted(signal.SIGKILL, "out/*.dat", "-n", 700, "--seed", 1, "--members", ":", "--threads", 1)
    with pytest.raises(hmc.InputError, match="not all of its slices"):
        hmc.load("out")
    mc = hmc.generate(demo, 700, seed=1, backend="numpy")
    mc.write("out", members=":")
    assert os.listdir() == ["out"]
    assert contents("out") == contents(mc.write("whole/out"))


def test_headers_describe_the_files_that_are_written():
    def header(k):
        return {"header": f"SetIndex: 7000\nNumMembers: 5\nMemberID: {k}\nXMin: 1e-4\nQMax: 1000\nErrorConfLevel: 90\n"}

    info = {"SetIndex": 7000, "ErrorConfLevel": 90, "Interpolator": "logbicubic"}
    coarse = hmc.regrid(make_set(info=info, own={k: header(k) for k in range(5)}), X[1:], [2, 3, 4])
    mc = hmc.generate(coarse, 30, seed=1)
    for name, pdf in {"coarse": coarse, "mc": mc, "pooled": hmc.combine([mc, mc], 9), "sum": mc + mc}.items():
        written = ensemble_of(hmc.load(pdf.write(name)))
        for index in (0, 3):
            own = written.header(index)
            assert (own["XMin"], own["QMax"], own["NumMembers"], own.get("MemberID", index)) == (
                1e-3,
                4,
                len(pdf),
                index,
            )
            assert "SetIndex" not in own and own.get("ErrorConfLevel") == (90 if pdf is coarse else None)
        assert hmc.check(name) == []


@pytest.mark.parametrize("left", [[], ["lock"], ["locking"], ["lock", "new/out_0001.dat"], ["new/out_0001.dat"]])
def test_the_next_run_removes_what_a_clean_up_left(demo, left):
    with staging.staging(os.path.abspath("out")) as folder:
        stage = Path(folder).parent
    for path in (stage / name for name in left):
        path.parent.mkdir(parents=True, exist_ok=True), path.touch()
    stage.mkdir(exist_ok=True)
    hmc.generate(demo, 2).write("out")
    assert os.listdir() == ["out"]


def test_a_live_job_is_not_swept_away(demo):
    with staging.staging(os.path.abspath("out")) as folder:
        hmc.generate(demo, 2).write("out")
        assert os.path.isdir(folder)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_after_the_swap_is_no_failure(demo, name):
    hmc.generate(demo, 9).write("out")
    code = f"""if True:
        import shutil, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        remove = shutil.rmtree
        shutil.rmtree = lambda *a, **k: (print("clearing"), signal.raise_signal(signal.{name}), remove(*a, **k))
        from hmc.__main__ import main
        main()"""
    printed = output_of(sys.executable, "-c", code, "generate", "demo", "-n", 2, "-o", "out", "--force")
    assert "clearing" in printed and "2 replicas" in printed
    assert os.listdir() == ["out"] and len(hmc.load("out")) == 3

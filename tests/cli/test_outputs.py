"""One rule for every output of every command: whole or absent, never over an input, and else only with --force."""

import os
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import numpy as np
import pytest
from theory_grids import made_grid
from toys import command, contents, make_set, run

import hmc
from hmc._cli.main import cli
from hmc._formats import staging

DATA = "--data d.csv --theory t.txt --tolerance 1"
SETS = {
    "generate": "toy -n 3", "combine": "toy MC -n 4", "compress": "MC -n 3", "to-hessian": "MC -n 1",
    "update": f"toy {DATA} --hessian", "reweight": f"toy {DATA} --pool 200 -n 3", "add": "toy toy",
    "multiply": "toy toy", "average": "toy toy", "regrid": "toy --like MC", "copy": "MC",
}  # fmt: skip
FILES = {
    ("plot", "--output"): ("toy -f g", ".png"),
    ("lumi", "--output"): ("toy -c gg -M 50,60", ".svg"),
    ("compare", "--report"): ("toy MC", ".pdf"),
    ("predict", "--output"): ("toy --grid g.pineappl", ".txt"),
    ("predict", "--plot"): ("toy --grid g.pineappl", ".png"),
    ("chi2", "--plot"): ("toy --data d.csv --theory t.txt", ".png"),
    ("update", "--report"): (f"{SETS['update']} -o new", ".pdf"),
    ("reweight", "--report"): (f"{SETS['reweight']} -o new", ".pdf"),
    ("reweight", "--weights"): (f"{SETS['reweight']} -o new", ".csv"),
    ("to-hessian", "--coefficients"): ("MC -n 1 -o new", ".csv"),
}


@pytest.fixture
def inputs():
    toy = hmc.load(make_set())
    hmc.generate(toy, 12, seed=1).write("MC")
    theory = toy.xfxQ(21, [0.01, 0.1], 10.0)
    np.savetxt("t.txt", theory)
    np.savetxt("d.csv", np.column_stack([theory[0], theory[0] / 3]), delimiter=",", header="value,stat")


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refused(words, *arguments):
    before = everything()
    assert words in run(*arguments, status=1).stderr and everything() == before


def test_every_output_is_listed():
    named = {(name, flag) for name in cli.commands for own in cli.commands[name].params for flag in own.opts}
    outputs = {pair for pair in named if pair[1] in ("--output", "--report", "--plot", "--coefficients")}
    assert outputs | {("reweight", "--weights")} == {*FILES, *((name, "--output") for name in SETS)}
    assert all((name, "--force") in named for name, _ in outputs)


@pytest.mark.parametrize("name", SETS)
def test_sets(inputs, name):
    start = name, *SETS[name].split(), "-o"
    for source in {"toy", "MC"} & set(start):
        refused("input", *start, source, "--force")
    Path("notes").mkdir(), Path("notes/thesis.tex").write_text("mine")
    with tarfile.open("notes.tar.gz", "w:gz") as archive:
        archive.add("notes")
    for output in ("notes", "notes.tar.gz"):
        refused("not just one set", *start, output, "--force")
    for output in ("new", "new.tar.gz", "new.hmc"):
        run(*start, output)
        refused("--force", *start, output)
        run(*start, output, "--force", "--set-index", 9_000_000)
        assert hmc.load(f"./{output}").info["SetIndex"] == 9_000_000


@pytest.mark.parametrize(("name", "flag"), FILES)
def test_files(inputs, name, flag):
    pytest.importorskip("matplotlib"), pytest.importorskip("pineappl")
    made_grid().write("g.pineappl")
    start, path = (name, *FILES[name, flag][0].split(), flag), Path(f"out{FILES[name, flag][1]}")
    source = start[1]
    for file in {
        f"{source}/{source}_0001.dat",
        f"{source}/{source}.info",
        *({"d.csv", "t.txt", "g.pineappl"} & set(start)),
    }:
        path.symlink_to(file)
        refused("input", *start, path, "--force")
        path.unlink()
    path.write_text("mine")
    refused("--force", *start, path)
    if flag != "--report":  # these take long to draw
        run(*start, path, "--force")
        first = path.read_bytes()
        shutil.rmtree("new", ignore_errors=True)
        assert "is kept as out.old1" in run(*start, path).stderr and path.exists()
        assert first == path.with_stem("out.old1").read_bytes() != b"mine"


def test_outputs_do_not_replace_each_other_or_a_list_that_was_read(inputs):
    refused("new set", "reweight", *SETS["reweight"].split(), "-o", "new", "--weights", "new/new_0001.dat")
    Path("x.dat").write_text("0.001 0.01 0.1 0.5")
    refused("input", "regrid", "toy/0", "-x", "x.dat", "-o", "x.dat", "--force")
    refused("no member", "mcgen", "average", "d.csv", "toy/toy_0000.dat")


@pytest.mark.parametrize("links", [True, False])
def test_of_two_jobs_that_write_one_archive_the_later_fails(demo, monkeypatch, links):
    claim = staging.claim_file
    monkeypatch.setattr(
        staging, "claim_file", lambda new, target: (Path(target).write_text("first"), claim(new, target))[1]
    )
    if not links:
        monkeypatch.setattr(os, "link", lambda *_: os.close(-1))
    with pytest.raises(hmc.OutputError, match="another job"):
        demo.write("A.tar.gz")
    assert contents(".") == {"A.tar.gz": b"first"}
    assert claim("A.tar.gz", "B") and contents(".") == {"B": b"first"}


@pytest.mark.parametrize("ending", [".tar", ".tar.xz", ".tar.bz2"])
def test_every_kind_of_tar_archive_is_written(ending):
    mc = hmc.generate(make_set(), 3, seed=1)
    with tarfile.open(mc.write(f"A{ending}"), f"r:{ending[5:]}") as archive:
        assert {file.name[2:]: archive.extractfile(file).read() for file in archive if file.isfile()} == contents(
            mc.write("A")
        )
    with pytest.warns(hmc.HmcWarning, match="will be a folder"):
        mc.write("A.zip")


def test_a_full_disk_spoils_no_picture():
    pytest.importorskip("matplotlib")
    done = subprocess.run(
        ["bash", "-c", 'ulimit -f 4; "$@"', "", *command("plot", "demo", "-f", "g", "-o", "p.pdf")], capture_output=True
    )
    assert b"cannot be written" in done.stderr and b"Traceback" not in done.stderr and os.listdir() == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_step_that_does_not_listen(number):
    code = """if True:
        import hashlib, hmc._sets.writing as writing
        writing.SetWriter.run = lambda *_: (print(flush=True), hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1))
        from hmc.__main__ import main
        main()"""
    with subprocess.Popen(
        [sys.executable, "-c", code, "generate", "demo", "-o", "out"],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as job:
        job.stdout.readline(), time.sleep(0.1), job.send_signal(number)
        try:
            assert job.wait(120) != 0 and os.listdir() == []
        finally:
            job.kill()


def test_a_signal_stops_the_report_that_follows_a_set(inputs):
    pytest.importorskip("matplotlib")
    with subprocess.Popen(command("update", *SETS["update"].split(), "-o", "new", "-q", "--report", "r.pdf")) as job:
        while not list(Path().glob(".r.pdf*")):
            assert job.poll() is None
            time.sleep(0.005)
        job.terminate()
    assert job.returncode == 143 and len(hmc.load("new")) == 5 and not list(Path().glob("*r.pdf*"))

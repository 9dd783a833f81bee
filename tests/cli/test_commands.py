import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import command, contents, edit, make_set, output_of, read_member, read_set, run

import hmc
from hmc._cli.main import cli
from hmc._kernels import _core


def result_of(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def test_generate_is_the_python_call():
    text = run(
        "generate", "demo", "-n", 5, "--method", "mc2", "--seed", 3, "--no-shift", "--sampler", "sobol", "-o", "out"
    ).stdout
    for part in ("demo: 17 members", "0.607957 (from the 90% level", "Seed    3", "guarded and", "out: 5 replicas"):
        assert part in text
    assert contents("out") == contents(hmc.generate("demo", 5, "mc2", 3, shift=False, sampler="sobol").write("py/out"))
    assert run("generate", "demo", "--draws", "out/out.draws", "-q").output == ""
    assert_array_equal(read_set("demo_mc2"), read_set("out"))
    assert result_of("generate", "demo", "-n", 5, "--seed", 1, "--members", "0:2", "-o", "part")["complete"] is False


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["toy", "-n", "0"], "number of replicas must be"),
        (["toy", "-n", "-5"], "number of replicas must be"),
        (["nothing"], "no set named 'nothing'"),
        (["broken"], "broken_0002.dat:7: 'NaN' is not"),
        (["fitted"], "replicas already"),
        (["toy", "--draws", "absent"], "absent: cannot be read"),
        (["toy", "--members", "0:5"], "explicit seed"),
    ],
)
def test_mistakes_get_one_message_and_write_nothing(arguments, message):
    make_set(), make_set("fitted", info={"ErrorType": "replicas"})
    edit(make_set("broken") / "broken_0002.dat", b"21\n", b"21\nNaN ")
    result = run("generate", *arguments, "-o", "new/out", status=1)
    assert result.stderr.startswith("Error: ") and message in result.stderr and not result.stdout
    assert not os.path.exists("new")


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    subprocess.run(command("generate", "demo", "-n", 50), stderr=theirs, stdout=subprocess.DEVNULL, check=True)
    os.write(theirs, b"end")
    assert b"0/51" in os.read(ours, 10000)


def test_info_check_and_config():
    make_set(info={"ErrorType": None})
    assert "no ErrorType" in run("info", "toy").stdout
    assert result_of("info", "toy", "--error-type", "hessian")["eigenvectors"] == 2
    assert "toy: 0 errors, 1 warning" in run("check", "toy").stdout
    assert "bad: 1 error, 0 warnings" in run("check", make_set("bad", info={"Flavors": None}), status=1).stdout
    assert result_of("check", make_set("good")) == []
    assert os.path.exists(run("config", "--cflags").stdout.strip()[2:] + "/hmc/hmc.hpp")


@pytest.mark.parametrize("name", _core.instruction_sets())
def test_an_instruction_set_can_be_forced(name):
    assert (
        json.loads(output_of(*command("config", "--json"), env={**os.environ, "HMC_ISA": name}))["instruction_set"]
        == name
    )


def test_algebra():
    f = read_set(make_set())
    run("add", "toy/toy_0001.dat", "toy/toy_0002.dat", "--weights", 2, -1, "-o", "sum.dat")
    run("multiply", "toy", "toy/toy_0000.dat", "--powers", 1, -1, "-o", "ratio")
    run("average", "toy/toy_0001.dat", "toy/toy_0002.dat", "-o", "mean.dat")
    assert_allclose([read_member("sum.dat"), read_member("mean.dat")], [2 * f[1] - f[2], f[1:3].mean(0)], 1e-8)
    assert_allclose(read_set("ratio"), f / f[0], 1e-8)
    Path("q.txt").write_text("2\n3\n4\n")
    run("regrid", "toy", "-x", "0.001,0.01,0.1,0.5", "-Q", "q.txt", "-o", "coarse")
    run("regrid", "toy", "--like", "coarse", "-o", "again")
    assert_array_equal(read_set("again"), read_set("coarse"))


def test_the_chain_from_hessian_to_hessian():
    make_set("a"), make_set("b", 7, {"ErrorType": None})
    run("generate", "a", "-n", 150, "--seed", 1, "-o", "mc")
    assert (
        result_of("combine", "mc", "b", "--error-type", "hessian", "-n", 200, "--seed", 2, "-o", "both")["members"]
        == 201
    )
    theory = hmc.load("both").xfxQ(21, [0.01, 0.1], 10)
    np.savetxt("theory.txt", theory)
    np.savetxt("data.csv", np.column_stack([theory[0] * 1.03, theory[0] * 0.1]), delimiter=",", header="value,error")
    result = result_of(
        "reweight", "both", "--data", "data.csv", "--theory", "theory.txt", "-o", "new", "--weights", "w.csv"
    )
    table = np.loadtxt("w.csv", delimiter=",", skiprows=1)
    assert_allclose(table[:, 1], (((theory[1:] / theory[0] - 1.03) / 0.1) ** 2).sum(1))
    assert_allclose(result["chi2_after"], table[:, 1] @ table[:, 2])
    assert result_of("to-hessian", "new", "-n", 4, "-o", "small")["variance_kept"] > 0.9
    assert result_of("check", "new") == result_of("check", "small") == []


def test_reweighting_a_hessian_set():
    theory = hmc.load(make_set()).xfxQ(21, [0.01], 10)
    (
        np.savetxt("theory.txt", theory),
        np.savetxt("data.txt", theory[0] * 1.03),
        np.savetxt("cov.txt", theory[0] ** 2 / 1e4),
    )
    result = result_of(
        "reweight",
        "toy",
        "--data",
        "data.txt",
        "--covariance",
        "cov.txt",
        "--theory",
        "theory.txt",
        "--seed",
        1,
        "-o",
        "new",
    )
    assert (result["pool"], result["members"]) == (10**6, 101)
    assert abs(hmc.load("new").xfxQ(21, 0.01, 10)[0] / theory[0, 0] - 1.03) < 0.005


def test_compare_and_lumi(demo):
    run("generate", "demo", "-n", 300, "--seed", 1, "--scale", 1, "-o", "mc")
    assert "%)*" in run("compare", "demo", "mc").stdout
    assert result_of("compare", "demo", "mc", "-Q", 100)[0]["rows"] == hmc.compare(demo, "mc", 100)
    assert result_of("lumi", "demo", "-c", "u,dbar", "-M", 80)[0]["central"] == demo.luminosity((2, -1), 80)[0]
    assert "qqbar" in run("lumi", "demo", "--sqrt-s", 10).stdout
    alone = result_of("lumi", "mc/mc_0003.dat", "-c", "gg", "-M", 80)[0]
    assert alone["central"] > 0 and alone["errplus"] == alone["errminus"] == alone["errsymm"] == 0
    assert "nor a list of numbers" in run("lumi", "demo", "-M", "", status=1).stderr


@pytest.mark.parametrize("name", [*cli.commands, *(f"mcgen {name}" for name in cli.commands["mcgen"].commands)])
def test_help(name):
    assert run(*name.split(), "--help").stdout.startswith("Usage:")


def test_a_terminal_without_greek():
    assert "?s(MZ)" in output_of(*command("info", "demo"), env={**os.environ, "PYTHONIOENCODING": "latin-1"})


def test_start_up_imports_nothing_slow():
    def imported(*arguments):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", *command(*arguments)[1:]], capture_output=True, text=True, check=True
        )
        return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}

    assert "numpy" not in imported("--help")
    assert imported("generate", make_set(), "-n", 3) & {"numpy", "scipy", "yaml", "tqdm", "matplotlib"} == {"numpy"}
    assert output_of(*command("--version")) == f"hmc {hmc.__version__}\n"


@pytest.mark.parametrize("arguments", [["info", "demo"], ["--help"], ["config", "--json"]])
@pytest.mark.parametrize("kind", ["full", "closed", "no reader"])
def test_output_that_cannot_be_written(arguments, kind):
    if kind == "full" and not os.path.exists("/dev/full"):
        pytest.skip("needs /dev/full")
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full" if kind == "full" else os.dup(writer), "w") as output:
        close = (lambda: os.close(1)) if kind == "closed" else None
        done = subprocess.run(command(*arguments), stdout=output, stderr=subprocess.PIPE, text=True, preexec_fn=close)
    os.close(writer)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "standard output cannot be written" in done.stderr


def test_a_grid_that_ends_below_x_1():
    pytest.importorskip("matplotlib")
    make_set(x=[1e-5, 1e-3, 0.01, 0.1, 0.4, 0.7, 0.99085])
    run("generate", "toy", "-n", 6, "-o", "mc")
    assert run("lumi", "toy").stdout.count("toy") == 12
    run("compare", "toy", "mc", "--report", "report.pdf")
    assert os.path.getsize("report.pdf") > 10_000

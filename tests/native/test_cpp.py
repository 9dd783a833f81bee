"""The C++ and Cython interfaces, compiled against the installed package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from programs import CXX, built_once, tool
from toys import METHODS, contents, make_set, output_of, run

import hmc

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def cmake(example, *options):
    output_of(tool("cmake"), "-S", ROOT / "examples" / example, "-B", "build", *options)
    output_of(tool("cmake"), "--build", "build")
    return f"build/{example}"


@pytest.fixture(scope="module")
def propagate(tmp_path_factory):
    flags = "-Wall", "-Wextra", "-Werror", run("config", "--cflags").stdout.strip()
    program = built_once(tmp_path_factory, "propagate.cpp", *flags)
    return lambda draws, events: subprocess.run(
        [program, draws, str(len(events))], input=events.tobytes(), capture_output=True
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("kind", "shift"), [("hessian", True), ("hessian+as*$m", False), ("symmhessian+#m", True)])
@pytest.mark.parametrize(("recipe", "scale"), [("guarded", 1), ("smooth", 0.8)])
def test_the_header_agrees_with_python(propagate, method, kind, shift, recipe, scale):
    members = 8 if "+" in kind else 9
    mc = hmc.generate(
        make_set(members=members, info={"ErrorType": kind}), 45, method, 1, shift=shift, scale=scale, log_recipe=recipe
    )
    mc.write("out")
    generator = np.random.default_rng(1)
    events = generator.choice([-2.0, 3], (41, 1)) * (
        1 + generator.choice([0.02, 0.3, 1], (41, 1)) * generator.normal(size=(41, members))
    )
    events[7], events[8, 0] = 0, 0
    done = propagate("out/out.draws", events)
    assert done.returncode == 0, done.stderr
    assert_allclose(np.frombuffer(done.stdout).reshape(41, -1), mc.propagate(events.T).T, 1e-12, 1e-13)


@pytest.mark.parametrize("order", ["quadratic", "linear"])
@pytest.mark.parametrize("kind", ["hessian", "hessian+as", "symmhessian+as"])
def test_the_header_reproduces_an_update(propagate, kind, order):
    pdf = hmc.load(make_set(members=7, info={"ErrorType": kind, "ErrorConfLevel": 90}))
    x = np.geomspace(1e-3, 0.5, 30)
    theory = pdf.xfxQ(21, x, 10.0)
    new = hmc.update(pdf, theory=theory, data=1.02 * theory[0], errors=0.1 * theory[0], tolerance=1, order=order)
    mc = new.replicas(45, seed=1)
    mc.write("out")
    done = propagate("out/out.draws", theory.T)
    assert_allclose(np.frombuffer(done.stdout).reshape(30, -1), mc.xfxQ(21, x, 10.0).T, 1e-12)
    text = Path("out/out.draws").read_text()
    for wrong in ("1 ", "x "):
        Path("bad.draws").write_text(text.replace("# centre: ", f"# centre: {wrong}"))
        assert b"centre" in propagate("bad.draws", theory.T).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n0.", "\nx.", r"bad:\d+: the row holds"),
        ("mc1", "mc9", "'mc9' is unknown"),
        ("# scale", "# size", "no line '# scale"),
        ("replicas: 9", "replicas: 10", "9 rows"),
        ("draws: 1", "draws: 4", "later hmc"),
        ("recipe: guarded", "recipe: mine", "'mine' is unknown"),
    ],
)
def test_bad_draws_files(propagate, demo, old, new, message):
    hmc.generate(demo, 9, seed=1).write("out")
    Path("bad").write_text(Path("out/out.draws").read_text().replace(old, new, 1))
    done = propagate("bad", np.ones((2, 17)))
    assert done.returncode == 1 and re.search(message, done.stderr.decode())


def test_the_histogram_example(demo):
    program = cmake("histogram", f"-Dhmc_DIR={run('config', '--cmakedir').stdout.strip()}")
    text = output_of(sys.executable, ROOT / "examples/histogram/make_events.py")
    events = np.loadtxt(text.splitlines())
    for method in ("mc1", "mc2"):
        mc = hmc.generate(demo, 200, method, 1)
        table = np.loadtxt(output_of(program, f"{mc.write(method)}/{method}.draws", input=text).splitlines())
        band = mc.uncertainty(mc.propagate(events[:, 1:].T) @ ((events[:, :1] * 10).astype(int) == np.arange(10)))
        assert_allclose(table[:, 1:].T, [band.central, band.errsymm, band.errplus, band.errminus], 1e-12)


def test_the_embedding_example(demo):
    text, mc = (
        output_of(cmake("embed", f"-DPython_EXECUTABLE={sys.executable}"), "demo", 20, "out"),
        hmc.generate(demo, 20, seed=1),
    )
    assert float(text.split()[-1]) == mc.xfxQ(21, 0.01, 100)[1]
    assert contents("out") == contents(mc.write("python/out"))


def test_another_cython_extension(demo):
    pytest.importorskip("Cython"), pytest.importorskip("setuptools")
    shutil.copy(ROOT / "examples/band.pyx", ".")
    output_of(
        tool("cythonize"),
        "-i",
        "band.pyx",
        env={**os.environ, "CPATH": hmc.get_include(), "CFLAGS": "-O0 -g0", "CXXFLAGS": "-O0 -g0"},
    )
    mc, values = hmc.generate(demo, 50, seed=1), demo.xfxQ(21, 0.1, 10)
    mc.write("out")
    code = f"import band, numpy; print(*band.band(b'out/out.draws', numpy.array({values.tolist()})))"
    assert_allclose(
        np.array(output_of(sys.executable, "-c", code).split(), float), mc.uncertainty(mc.propagate(values))[:3], 1e-12
    )


def test_aarch64_gives_the_same_bits():
    """Under the emulator, NEON and portable code must match this machine's, which the twins check."""
    digests = {}
    for compiler, runner in ((tool(CXX), []), (tool("aarch64-linux-gnu-g++"), [tool("qemu-aarch64")])):
        folder = Path(f"built{len(runner)}")
        folder.mkdir()
        flags = [
            "-std=c++17",
            "-O3",
            "-ffp-contract=off",
            "-pthread",
            f"-I{ROOT}/src/_core",
            f"-I{ROOT}/src/_core/include",
        ]
        output_of(compiler, *flags, *["-static"] * len(runner), HERE / "digests.cpp", "-o", folder / "digests")
        for line in output_of(*runner, folder / "digests", folder).splitlines():
            name, arithmetic, *digest = line.split()
            digests.setdefault(arithmetic, {}).setdefault((name, bool(runner)), []).append(digest)
    assert ("neon", True) in digests["fused"]
    for results in digests.values():
        first, *others = results.values()
        assert len(first) == 28 and others and all(other == first for other in others)

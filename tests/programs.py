"""C++ programs that read sets, built outside the checkout against the installed package."""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from toys import output_of, run

NATIVE = Path(__file__).parent / "native"
CXX = os.environ.get("CXX", "c++")


def tool(name):
    path = shutil.which(name, path=os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]]))
    return path or pytest.skip(f"needs {name}")


def shared_folder(factory):
    """One for all of pytest's processes."""
    return factory.getbasetemp().parent if "PYTEST_XDIST_WORKER" in os.environ else factory.getbasetemp()


def built_once(factory, source, *flags):
    program, compiler = shared_folder(factory) / Path(source).stem, tool(CXX)
    with open(f"{program}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not program.exists():
            output_of(compiler, "-std=c++17", "-O2", "-pthread", NATIVE / source, "-o", program, *flags)
    return program


def read_replicas(factory):
    return built_once(
        factory, "read_replicas.cpp", "-Wall", "-Wextra", "-Werror", run("config", "--cflags").stdout.strip()
    )


def points_for(pdf, count=150):
    """Flavours, x and Q: scattered on and around the grid, at its knots, and on both sides of its thresholds."""
    generator, (x, q) = np.random.default_rng(1), map(np.unique, pdf.knots)
    own_x = np.exp(generator.uniform(np.log(x[0] / 1000), np.log(x[-1]), count))
    own_x[::3] = generator.uniform(0.1, x[-1], len(own_x[::3]))
    own_q = np.exp(generator.uniform(np.log(q[0] / 3), np.log(q[-1] * 10), count))
    own_x[::7], own_x[:2] = generator.choice(x, len(own_x[::7])), x[[0, -1]]
    own_q[::4] = np.resize(q, len(own_q[::4])) * generator.choice([1 - 1e-9, 1, 1 + 1e-9], len(own_q[::4]))
    return generator.choice([*pdf.flavors, 0, 6], count), own_x, own_q


def asked(program, name, points, **options):
    """What a program writes for each point, as (values, points)."""
    text = "".join(f"{pid} {x!r} {q!r}\n" for pid, x, q in zip(*(part.tolist() for part in points), strict=True))
    done = subprocess.run([program, name], input=text.encode(), capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    return np.frombuffer(done.stdout).reshape(len(points[0]), -1).T


def assert_same(found, expected, name=""):
    """To 1e-6. Where a member passes through zero, the text's nine digits leave it 1e-8 of the others' size."""
    size = np.where(np.isnan(expected), 0, abs(expected))
    allowed = 1e-6 * size + 1e-8 * size.max(0) + 1e-13  # LHAPDF's own rounding, where all are zero
    wrong = ~((abs(found - expected) <= allowed) | (np.isnan(found) & np.isnan(expected)))
    assert not wrong.any(), (name, np.argwhere(wrong)[:5], found[wrong][:5], expected[wrong][:5])

"""<hmc/replicas.hpp> and the C interface, against the written sets as Python reads them."""

import os
import re
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from kinds import awkward_kinds, every_kind
from numpy.testing import assert_allclose
from programs import asked, assert_same, points_for, read_replicas, tool
from toys import make_set, output_of, run

import hmc
from hmc._kernels import _core


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return read_replicas(tmp_path_factory)


def failure(program, *arguments):
    done = subprocess.run([program, *arguments], capture_output=True, text=True, input="")
    assert done.returncode == 1
    return done.stderr


def test_every_kind_on_every_instruction_set(program, demo, tmp_path):
    for name, pdf in {**every_kind(demo, tmp_path), **awkward_kinds(tmp_path)}.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hmc.HmcWarning)
            text = hmc.load(pdf.write(f"text/{name}"))
        file, points = pdf.write(f"{name}.hmc"), points_for(text)
        for vectors in _core.instruction_sets():
            found = asked(program, file, points, env={**os.environ, "HMC_ISA": vectors})
            assert_same(found[: len(pdf)], text.xfxQ(*points), name)
            assert_allclose(found[len(pdf) :], text.alphasQ(points[2]), 1e-7, err_msg=name)


@pytest.mark.parametrize(
    ("info", "refused"),
    [
        ({}, [1, 2, 3]),
        ({"Extrapolator": "error"}, [1, 2, 3, 4]),
        ({"Extrapolator": "nearest"}, [2, 3]),
        ({"Interpolator": "linear"}, [0, 1, 2, 3, 4]),
        ({"AlphaS_Type": "ode"}, [0, 1, 2, 3, 4]),
    ],
)
def test_what_has_no_value_is_refused(program, info, refused):
    file = hmc.load(make_set(info=info, x=[1e-4, 0.01, 0.1, 0.5, 0.9])).write("toy.hmc")
    found = asked(program, file, (np.full(5, 21), np.array([0.1, 0.95, 1.5, -0.1, 1e-6]), np.full(5, 10.0)))
    assert np.flatnonzero(np.isnan(found[0])).tolist() == refused


def test_names_and_entries(program, demo, monkeypatch):
    hmc.load(make_set(info={"Note": '"a \\"b\\"\\n é\\u2028"'})).write("sets/mine.hmc")
    run("install", "sets/mine.hmc", "--to", "installed")
    assert "there is no mine.hmc in" in failure(program, "mine")
    for folder, name in (("sets", "mine"), ("sets", "mine.hmc"), ("installed", "mine"), ("", "installed/mine")):
        monkeypatch.setenv("LHAPDF_DATA_PATH", f"/nowhere::{folder}")
        assert output_of(program, name, "Note", encoding="utf-8") == 'mine: a "b"\n é\u2028'
    assert output_of(program, "sets/mine", "Flavors") == "mine: [-1, 1, 2, 21]"
    assert failure(program, "sets/mine", "Colour") == "mine has no Colour"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-1], "the file is truncated: it has"),
        (lambda data: data[:25], "truncated within its first lines"),
        (lambda data: b"", "the file is empty"),
        (lambda data: data + b"\n", "the file is damaged: it has"),
        (lambda data: data[:9000] + bytes([data[9000] ^ 1]) + data[9001:], "its checksum is wrong"),
        (lambda data: data.replace(b"replicas 1", b"replicas 2", 1), "a later hmc wrote this file, in format 2"),
        (lambda data: data.replace(b"\n", b"\r\n"), "lacks the line 'hmc-replicas'"),
        (lambda data: b"PdfType: central\n", "this is not a .hmc file"),
    ],
)
def test_a_bad_file_gets_the_same_error_in_both_languages(program, demo, spoil, message):
    Path("bad.hmc").write_bytes(spoil(Path(hmc.generate(demo, 9, seed=1).write("good.hmc")).read_bytes()))
    with pytest.raises(hmc.HmcError, match=f"^bad.hmc: .*{re.escape(message)}") as caught:
        hmc.load("bad.hmc")
    assert failure(program, "bad.hmc") == str(caught.value)


def test_the_c_interface_by_cmake(demo):
    mc = hmc.generate(demo, 50, seed=1)
    Path("CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(use C)\nfind_package(hmc REQUIRED)\n"
        "add_executable(use use.c)\ntarget_link_libraries(use hmc::c)\n"
    )
    Path("use.c").write_text(r"""
        #include <hmc/replicas.h>
        #include <stdio.h>
        int main(void) {
            double out[2];
            hmc_set* set = hmc_open("mc.hmc");
            if (hmc_xfxq(set, 2, 0.1, 10, 49, 2, out) || !hmc_xfxq(set, 2, 0.1, 10, 50, 2, out)) return 1;
            printf("%.17g %.17g %s", out[0], out[1], hmc_error());
            hmc_close(set);
            return !hmc_alphasq(NULL, 10, 0, 1, out);
        }""")
    mc.write("mc.hmc")
    output_of(tool("cmake"), "-S", ".", "-B", "build", f"-Dhmc_DIR={run('config', '--cmakedir').stdout.strip()}")
    output_of(tool("cmake"), "--build", "build")
    *values, message = output_of("build/use").split(" ", 2)
    assert_allclose(np.array(values, float), mc.xfxQ(2, 0.1, 10)[49:], 1e-13)
    assert message == "mc: 2 from member 50 on are not among these 51 members"

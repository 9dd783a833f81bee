"""LHAPDF itself, by its Python module and its Fortran calls, on each kind of written set."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from kinds import every_kind
from numpy.testing import assert_allclose
from toys import output_of

import hmc

TESTS = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def written(tmp_path_factory, demo, lhapdf_prefix):
    """The folder, the environment in which both programs find it, and the sets by name."""
    folder = tmp_path_factory.mktemp("written")
    sets = every_kind(demo, folder)
    for number, (name, pdf) in enumerate(sets.items()):
        pdf.write(folder / name, set_index=9_000_000 + 10_000 * number)
    (folder / "pdfsets.index").write_text(
        "".join(f"{9_000_000 + 10_000 * k} {name} 1\n" for k, name in enumerate(sets))
    )
    return folder, {**os.environ, "LHAPDF_DATA_PATH": f"{folder}:{lhapdf_prefix}/share/LHAPDF"}, sets


def differences(ours, theirs, tolerance):
    if isinstance(theirs, dict) and isinstance(ours, dict) and list(ours) == list(theirs):
        ours, theirs = list(ours.values()), list(theirs.values())
    if isinstance(theirs, list) and isinstance(ours, list) and len(ours) == len(theirs):
        return any(differences(*pair, tolerance) for pair in zip(ours, theirs, strict=True))
    if isinstance(theirs, float) and isinstance(ours, int | float):
        return not np.isclose(ours, theirs, tolerance, 1e-12, equal_nan=True)
    return ours != theirs


def test_one_script_gives_the_same_on_both_modules(written, lhapdf_prefix, unpacked):
    _, environment, sets = written
    published = ["cteq6", "NNPDF31_hessian_pdfas_cut"]
    environment["LHAPDF_DATA_PATH"] += "".join(f":{unpacked(name).parent}" for name in published)
    theirs, ours = (
        json.loads(
            output_of(python, TESTS / "lhapdf_script.py", module, *sets, *published, env=environment).splitlines()[-1]
        )
        for python, module in ((lhapdf_prefix / "bin/python", "lhapdf"), (sys.executable, "hmc.lhapdf"))
    )
    assert theirs["unused"] == [] and ours["classes"] == theirs["classes"] and len(theirs["results"]) > 3000
    assert list(ours["results"]) == list(theirs["results"])
    # LHAPDF solves for αs on a coarse grid, and rounds the coefficients of its expansion.
    tolerances = {"ode": 5e-4, "analytic": 1e-5}
    wrong = {
        key: (ours["results"][key], value)
        for key, value in theirs["results"].items()
        if differences(ours["results"][key], value, tolerances.get(key.split()[0], 1e-7))
    }
    assert not wrong, "\n".join(map(str, wrong.items()))


@pytest.fixture(scope="module")
def fortran(written, lhapdf_prefix):
    folder, environment, _ = written
    library = f"{lhapdf_prefix}/lib"
    output_of(
        lhapdf_prefix / "bin/gfortran",
        TESTS / "native/read_lhapdf.f90",
        "-o",
        folder / "read",
        f"-L{library}",
        "-lLHAPDF",
        f"-Wl,-rpath,{library}",
    )

    def run(name, member):
        lines = output_of(folder / "read", name, member, env=environment).splitlines()
        return np.array(next(line for line in lines if line.startswith(" result")).split()[1:], float)

    return run


def test_fortran_reads_every_kind_by_name_and_by_id(written, fortran):
    for number, (name, pdf) in enumerate(written[2].items()):
        last = pdf[len(pdf) - 1]
        expected = [len(pdf) - 1, last.alphasQ(30.0), *last.xfxQ(np.arange(-6, 7), 0.05, 30.0)]
        assert_allclose(fortran(name, len(pdf) - 1), expected, 1e-7, 1e-12, err_msg=name)
        assert_allclose(fortran(9_000_000 + 10_000 * number, len(pdf) - 1)[1:], expected[1:], 1e-7, 1e-12, err_msg=name)


@pytest.mark.parametrize("name", ["mc1.v2", "mc 1"])
def test_the_names_that_get_a_warning_are_misread(written, fortran, demo, name):
    with pytest.warns(hmc.HmcWarning, match=f"take the name {name} for mc1;"):
        hmc.generate(demo, 3, seed=2).write(written[0] / name)
    assert fortran(name, 0)[0] == 40

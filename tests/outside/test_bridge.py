""".hmc files in the programs of others: LHAPDF's C++, Fortran and Python calls, and Pythia 8."""

import os
import subprocess

import numpy as np
import pytest
from kinds import awkward_kinds, every_kind
from numpy.testing import assert_allclose
from programs import NATIVE, asked, assert_same, built_once, points_for, read_replicas, shared_folder
from toys import command, make_set, output_of, run

import hmc


@pytest.fixture(scope="module")
def linking(lhapdf_prefix):
    return f"-L{lhapdf_prefix}/lib", f"-Wl,-rpath,{lhapdf_prefix}/lib", "-lLHAPDF"


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory, lhapdf_prefix, linking):
    return built_once(tmp_path_factory, "read_lhapdf.cpp", f"-I{lhapdf_prefix}/include", *linking)


@pytest.fixture(scope="module")
def bridge(tmp_path_factory, lhapdf_prefix):
    cache, path = shared_folder(tmp_path_factory), f"{lhapdf_prefix}/bin:{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "XDG_CACHE_HOME": str(cache)}
    library = output_of(*command("config", "--preload"), env=environment).strip()
    assert output_of(*command("config", "--preload"), env={**environment, "CXX": "false"}).strip() == library
    return library


@pytest.fixture
def environments(lhapdf_prefix, bridge, tmp_path):
    """For LHAPDF alone, and with the bridge."""
    plain = {**os.environ, "LHAPDF_DATA_PATH": f"{tmp_path}/sets:{lhapdf_prefix}/share/LHAPDF"}
    return plain, {**plain, "LD_PRELOAD": bridge}


def in_both_forms(pdf, name, **options):
    """As the set `name`, and as the installed file `name`File."""
    pdf.write(f"sets/{name}")
    run("install", pdf.write(f"{name}File.hmc", **options), "--to", "sets")
    return f"{name}File"


@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
@pytest.mark.parametrize("group", ["made up", "published"])
def test_lhapdf_gives_the_same_from_the_file(group, request, demo, tmp_path, tmp_path_factory, unchanged, environments):
    if group == "published":
        published = request.getfixturevalue("published")
        names = "CT14nnlo", "CT18NNLO", "MMHT2014nlo68cl", "NNPDF31_hessian_pdfas_cut", "nCTEQ15WZSIH_FullNuc_208_82"
        sets = {name + way: hmc.generate(published(name), 12, way, 1) for name in names for way in ("mc1", "mc2")}
    else:
        sets = {**every_kind(demo, tmp_path), **awkward_kinds(tmp_path)}
    for name, pdf in sets.items():
        file, points, size = in_both_forms(pdf, name), points_for(pdf, 400), len(pdf)
        expected = asked(unchanged, name, points, env=environments[0])
        assert np.isfinite(expected[:size]).mean() > 0.9
        ours, bridged = (
            asked(read_replicas(tmp_path_factory), f"{file}.hmc", points),
            asked(unchanged, file, points, env=environments[1]),
        )
        for rows in np.split(np.arange(len(expected)), [size, 2 * size, 2 * size + 14]):
            assert_same(bridged[rows], expected[rows], name)
            if rows[-1] < len(ours):
                assert_same(ours[rows], expected[rows], name)
    assert np.array_equal(asked(unchanged, name, points, env=environments[1]), expected, equal_nan=True)


def test_what_must_be_refused(demo, unchanged, environments):
    def refusal(name, environment):
        done = subprocess.run([unchanged, name], env=environment, capture_output=True, text=True, input="")
        assert done.returncode == 1 and not done.stdout
        return done.stderr

    file = in_both_forms(hmc.generate(demo, 5, seed=1), "mc")
    assert "No LHAPDF factory defined for format type 'hmc-replicas'" in refusal(file, environments[0])
    assert refusal("absent", environments[1]) == refusal("absent", environments[0])
    os.truncate(f"sets/{file}/{file}.hmc", 5000)
    assert f"{file}.hmc: the file is truncated" in refusal(file, environments[1])
    file = in_both_forms(hmc.load(make_set(info={"Interpolator": "linear"})), "linear")
    assert "only the Interpolator logcubic" in refusal(file, environments[1])


def test_fortran_and_python_programs(demo, lhapdf_prefix, linking, bridge, environments):
    mc = hmc.generate(demo, 40, "mc2", 1)
    file, (plain, preloaded) = in_both_forms(mc, "mc", set_index=9_500_000), environments
    build = lhapdf_prefix / "bin/gfortran", NATIVE / "read_lhapdf.f90", "-o"
    output_of(*build, "read", *linking)
    output_of(*build, "linked", "-Wl,--no-as-needed", bridge, *linking)
    expected = [mc[7].alphasQ(30.0), *mc[7].xfxQ(np.arange(-6, 7), 0.05, 30.0)]
    for program, name, environment in (
        ("./read", file, preloaded),
        ("./read", 9_500_000, preloaded),
        ("./linked", file, plain),
    ):
        line = output_of(program, name, 7, env=environment).partition(" result")[2].partition("\n")[0]
        assert_allclose(np.array(line.split()[1:], float), expected, 1e-7)
    code = f"import lhapdf; print(*(pdf.xfxQ(2, 0.1, 20.0) for pdf in lhapdf.mkPDFs('{file}')))"
    lines = output_of(lhapdf_prefix / "bin/python", "-c", code, env=preloaded).splitlines()
    assert_allclose(np.array(max(lines, key=len).split(), float), mc.xfxQ(2, 0.1, 20.0), 1e-7)


def test_the_fortran_module(demo, lhapdf_prefix):
    mc, (source, *flags) = hmc.generate(demo, 40, seed=1), run("config", "--fortran", "--libs").stdout.split()
    output_of(lhapdf_prefix / "bin/gfortran", "-std=f2008", source, NATIVE / "read_replicas.f90", *flags, "-o", "read")
    done = subprocess.run(["./read", mc.write("mc.hmc")], capture_output=True, text=True)
    missing, kind, *lines = done.stdout.splitlines()
    pids, xf, every, alphas, weights, refused = (np.array(line.split(), float) for line in lines)
    assert (
        missing.startswith("1 there is no nothing.hmc") and kind == "replicas" and pids.tolist() == sorted(mc.flavors)
    )
    assert_allclose(xf, mc.xfxQ(21, 0.05, 30), 1e-13)
    assert_allclose(every, mc.xfxQ(sorted(mc.flavors), 0.05, 30)[4:6].T.ravel(), 1e-13)
    assert_allclose(alphas, mc.alphasQ(30)[:3], 1e-13)
    product = mc.xfxQ(2, 0.05, 30) * mc.xfxQ(-1, 0.2, 30)
    assert_allclose(weights, product[1:4] / product[0], 1e-13)
    assert refused[0] == 1 and np.isnan(refused[1:]).all()
    assert done.returncode == 1 and "41 from member 1 on are not among" in done.stderr


_PYTHIA = """
import sys, pythia8
pythia = pythia8.Pythia(sys.prefix + "/share/Pythia8/xmldoc", False)
for line in ("Beams:eCM = 13000", "WeakSingleBoson:ffbar2W = on", "PartonLevel:all = off", "HadronLevel:all = off",
             "Print:quiet = on", "PDF:pSet = LHAPDF6:" + sys.argv[1]):
    pythia.readString(line)
assert pythia.init() and all([pythia.next() for _ in range(2000)])
print("sigma", pythia.infoPython().sigmaGen())
"""


def test_pythia_gives_the_written_sets_cross_section(published, lhapdf_prefix, environments):
    def cross_section(member, environment):
        environment = {**environment, "LD_LIBRARY_PATH": f"{lhapdf_prefix}/lib"}
        text = output_of(lhapdf_prefix / "bin/python", "-c", _PYTHIA, member, env=environment)
        return float(text.partition("sigma ")[2].split()[0])

    file = in_both_forms(hmc.generate(published("CT18NNLO"), 9, seed=1), "mc")
    expected = cross_section("mc/7", environments[0])
    assert cross_section(f"{file}/7", environments[1]) == pytest.approx(expected, 1e-6)
    assert cross_section(f"{file}/8", environments[1]) != pytest.approx(expected, 1e-4)

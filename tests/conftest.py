import collections
import functools
import os
import re
import tarfile
import warnings
from pathlib import Path

import hypothesis
import pytest
from experiments import Experiments

import hmc
from hmc._kernels import _core, twin

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(hypothesis.HealthCheck)
)
hypothesis.settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")
# The test processes fill the cores, so BLAS's own threads would only spin. Tests of threads set their own number.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

DATA = Path(os.environ.get("HMC_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the long tests: outside data, compilers and the docs")


def pytest_collection_modifyitems(config, items):
    """The long tests run with --all, in CI, or where their files are named."""
    is_named = config.args_source == config.ArgsSource.ARGS and any(Path(one).name != "tests" for one in config.args)
    if not (config.getoption("--all") or os.environ.get("HMC_TEST_STRICT") or is_named):
        for item in items:
            if item.path.parent.name in ("outside", "native") or item.get_closest_marker("long"):
                item.add_marker(pytest.mark.skip("long ones, on outside data, compilers and the docs: add --all"))


def pytest_unconfigure(config):
    """One last line on what was skipped."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput") and (skipped := reporter.stats.get("skipped")):
        reasons = collections.Counter(
            re.sub(r"could not import '(\w+).*", r"need pip install \1", report.longrepr[2].removeprefix("Skipped: "))
            for report in skipped
        )
        reporter.write_line("Skipped: " + " | ".join(f"{count} {reason}" for reason, count in reasons.most_common()))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With HMC_TEST_STRICT set, as in CI, a test that would skip fails."""
    report = yield
    is_excused = os.environ.get("HMC_TEST_LHAPDF") == "unavailable" and "needs LHAPDF" in str(report.longrepr)
    if report.skipped and os.environ.get("HMC_TEST_STRICT") and not is_excused:
        report.outcome, report.longrepr = "failed", f"may not skip: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=_core.instruction_sets())
def compiled(request):
    """The compiled kernels, on each instruction set in turn."""
    before = _core.instruction_set()
    _core.select_instruction_set(request.param)
    yield _core
    _core.select_instruction_set(before)


@pytest.fixture(params=[*_core.instruction_sets(), "numpy"])
def kernels(request):
    """Those, and the twin."""
    before = _core.instruction_set()
    if request.param != "numpy":
        _core.select_instruction_set(request.param)
    yield twin if request.param == "numpy" else _core
    _core.select_instruction_set(before)


@pytest.fixture(params=["cython", "numpy"])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def demo():
    return hmc.load("demo")


@pytest.fixture(scope="session")
def data():
    if not (DATA / "sets").is_dir():
        pytest.skip("needs the published sets and reference values; set HMC_TEST_DATA to their folder")
    return DATA


@pytest.fixture(scope="session")
def extracted(data, tmp_path_factory):
    """Unpacks an archive of the outside data, and gives the folder that all of them go to."""
    root = tmp_path_factory.mktemp("sets")

    @functools.cache
    def extract(name):
        with tarfile.open(data / name) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(root)
        return root

    return extract


@pytest.fixture(scope="session")
def unpacked(extracted):
    """Gives the folder of a published set by name, or that of the odd files for "odd"."""
    return lambda name: extracted("odd-files.tar.xz" if name == "odd" else f"sets/{name}.tar.xz") / name


@pytest.fixture(scope="session")
def published(unpacked):
    """Gives a published set by name."""

    @functools.cache
    def load(name, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hmc.HmcWarning)
            return hmc.load(unpacked(name), **options)

    return load


@pytest.fixture(scope="session")
def experiments(data):
    pytest.importorskip("pineappl")
    return Experiments(data / "experiments")


@pytest.fixture(scope="session")
def lhapdf_prefix():
    """A conda environment with LHAPDF, its Python module and gfortran."""
    prefix = Path(os.environ.get("HMC_TEST_LHAPDF", "/nowhere"))
    if not (prefix / "bin/lhapdf-config").exists():
        pytest.skip("needs LHAPDF; run tools/install-lhapdf FOLDER and set HMC_TEST_LHAPDF to that")
    return prefix

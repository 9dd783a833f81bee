"""Release 0.1.0's results: its numbers, the bytes that it generated, and the sets that it derived."""

import json
import re
import shutil
import tarfile
from pathlib import Path

import program_0_1_0 as program
import pytest
from numpy.testing import assert_allclose
from toys import read_set, run

import hmc

STORED = Path(__file__).with_name("0.1.0")
GENERATED = [f"{method}-{sampler}" for method in program.METHODS for sampler in program.SAMPLERS]
# Results that were wrong in that release. to_hessian looked only at the first and the last replica for their own αs.
CORRECTED_NUMBERS, CORRECTED_HEADERS = ["hessian: alphas", "hessian: member"], {"hessian": r"(?m)^AlphaS_.*\n"}
CORRECTED_HEADERS["new"] = r"(?m)^HmcData.*\n"  # a reweighted set did not say which data it holds
pytestmark = pytest.mark.filterwarnings("ignore::hmc.HmcWarning")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(STORED / "sets.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder


@pytest.fixture(autouse=True)
def _inputs(stored, _in_scratch_folder):
    shutil.copytree(stored / "inputs", "inputs")


def texts(folder):
    """The files, less the lines that name the release, or whose form it decides."""
    return {
        str(path.relative_to(folder)): re.sub(
            r"(?m)^(HmcVersion|# version|# source-checksum): .*\n", "", path.read_text()
        )
        for path in Path(folder).rglob("*.*")
    }


def test_numbers():
    expected, found = json.loads((STORED / "numbers.json").read_text()), program.numbers()
    assert list(found) == list(expected)
    for key in expected.keys() - CORRECTED_NUMBERS:
        assert_allclose(found[key], expected[key], 1e-9, 1e-12, err_msg=key)


def test_generate_writes_the_same_bytes(stored):
    if json.loads(run("config", "--json").stdout)["instruction_set"] in ("portable", "numpy"):
        pytest.skip("bytes are fixed only on processors with fused multiply-add")
    program.write_generated()
    assert texts("generated") == texts(stored / "generated")


@pytest.mark.parametrize("name", [*GENERATED, "paper"])
def test_stored_sets_open_and_their_draws_reproduce_them(stored, name):
    folder = stored / "generated" / name
    old, again = hmc.load(folder), hmc.generate("inputs/A", draws=folder / f"{name}.draws")
    assert_allclose(read_set(again.write("again")), read_set(folder), 2e-8, 1e-14)
    assert_allclose(old.xfxQ(21, program.X, program.Q), again.xfxQ(21, program.X, program.Q), 2e-8)


def test_derived_sets_keep_their_values_and_headers(stored):
    program.write_derived()
    new, old = texts("derived"), texts(stored / "derived")
    assert new.keys() == old.keys()
    for name in old:  # all but the rows of values
        words = [re.sub(r"(?m)^(---\n(?:.*\n){3})[^-]*(?:-[^-]+)*", r"\1", text[name]) for text in (new, old)]
        words = [re.sub(CORRECTED_HEADERS.get(name.partition("/")[0], ""), "", text) for text in words]
        assert words[0] == words[1], name
    for folder in Path("derived").iterdir():
        assert_allclose(read_set(folder), read_set(stored / folder), 2e-8, 1e-14, err_msg=folder.name)

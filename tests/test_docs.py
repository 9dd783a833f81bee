"""Run each page's snippets in order, in one folder: Python as one growing script, and shell blocks as they come."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from toys import output_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REAL_SETS = ("CT14nnlo", "CT14nlo", "CT18NNLO", "MMHT2014nlo68cl", "NNPDF30_nlo_as_0118")


def snippets(page):
    blocks = re.findall(r"(?ms)^(<!-- not run -->\n)?```(\w+)\n(.*?)^```", page.read_text("utf-8"))
    return [(language, code) for skipped, language, code in blocks if not skipped and language != "text"]


@pytest.mark.long
@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=lambda page: page.name)
def test_snippets(page, request):
    blocks, everything = snippets(page), "".join(code for _, code in snippets(page))
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "SLURM_ARRAY_TASK_ID": "10"}
    for name in filter(everything.__contains__, REAL_SETS):
        environment["LHAPDF_DATA_PATH"] = str(request.getfixturevalue("unpacked")(name).parent)
    for word, module in (
        ("plot", "matplotlib"),
        ("dask", "distributed"),
        (".lz4", "pineappl"),
        ("nnpdf:", "nnpdf_data"),
        (".root", "uproot"),
        (".lhe", "pylhe"),
    ):
        if word in everything:
            pytest.importorskip(module)
    if any(ending in everything for ending in (".lz4", ".theory", ".root")):  # published files, by their bare names
        for file in request.getfixturevalue("experiments").folder.rglob("*.*"):
            if file.suffix != ".md" and not os.path.lexists(file.name):
                os.symlink(file, file.name)
    if "nnpdf:" in everything:
        request.getfixturevalue("experiments").under_nnpdf_names(Path("grids"))
    if "c++" in everything and not shutil.which("c++"):
        pytest.skip("needs a C++ compiler")

    if "gfortran" in everything:
        environment["PATH"] += f":{request.getfixturevalue('lhapdf_prefix')}/bin"

    script = ""
    for (language, code), (following, _) in zip(blocks, [*blocks[1:], (None, None)], strict=True):
        if language == "bash":
            output_of("bash", "-e", "-c", code, env=environment)
        elif language in ("cpp", "fortran"):
            Path("main.cpp" if language == "cpp" else "main.f90").write_text(code, "utf-8")
        else:
            assert language == "python"
            script += code
            if following != "python":
                Path("page.py").write_text(script, "utf-8")
                output_of(sys.executable, "page.py", env=environment)


def test_every_benchmark_has_its_figures_once():
    listed = re.search(r"for function in \((.*?)\)", (ROOT / "benchmarks/run.py").read_text("utf-8"), re.DOTALL)[1]
    filled = re.findall(r"<!-- (\w+) -->\n\n[^<\n]", "".join(page.read_text("utf-8") for page in PAGES))
    assert sorted(name for name in filled if name != "end") == sorted(re.findall(r"(\w+),", listed))


def test_the_readmes_first_command():
    arguments = re.search(r"&& hmc (generate demo .*)", PAGES[0].read_text("utf-8"))[1].split()
    assert "1000 replicas" in output_of(sys.executable, "-m", "hmc", *arguments)

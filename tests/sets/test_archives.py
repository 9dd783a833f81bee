import errno
import io
import os
import shutil
import sys
import tarfile
import zlib
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from toys import contents, edit, make_set, output_of, run, values

import hmc
from hmc._formats import ahead, packer
from hmc._kernels.engine import Engine


@pytest.mark.parametrize("kind", ["mc1", "combined", "single"])
def test_an_archive_holds_the_folder_in_one_gzip_stream(demo, kind):
    source = make_set(members=7, info={"ErrorType": "hessian+as"})
    pdf = hmc.combine([demo, demo], 6, seed=1) if kind == "combined" else hmc.generate(source, 80, seed=1, threads=3)
    pdf, name = pdf[:1] if kind == "single" else pdf, "long" * 30
    pdf.write(f"folder/{name}"), pdf.write(f"{name}.tar.gz")
    stream = zlib.decompressobj(31)
    with tarfile.open(fileobj=io.BytesIO(stream.decompress(Path(f"{name}.tar.gz").read_bytes()))) as archive:
        assert archive.getnames()[:2] == [name, f"{name}/{name}.info"]
    assert stream.eof and not stream.unused_data
    output_of("tar", "xzf", f"{name}.tar.gz")
    assert contents(name) == contents(f"folder/{name}")
    assert_array_equal(values(hmc.load(f"{name}.tar.gz")), values(hmc.load(name)))


def test_an_archive_is_whole_or_absent(monkeypatch):
    run("generate", "demo", "-n", 3, "-o", "a.tar.gz")
    before = Path("a.tar.gz").read_bytes()
    assert "the file exists" in run("generate", "demo", "-n", 4, "-o", "a.tar.gz", status=1).stderr
    assert (
        "not into an archive" in run("generate", "demo", "--seed", 1, "--members", ":2", "-o", "b.tgz", status=1).stderr
    )
    assert "an input" in run("average", "a.tar.gz", "-o", "a.tar.gz", "--force", status=1).stderr

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(packer.Packer, "finish", full)
    assert "No space left" in run("generate", "demo", "-n", 4, "-o", "a.tar.gz", "--force", status=1).stderr
    assert os.listdir() == ["a.tar.gz"] and Path("a.tar.gz").read_bytes() == before


@pytest.mark.parametrize("packed", [False, True])
def test_reading_ahead_changes_nothing(packed):
    own = {2: {"pids": [21, 2, 1, -1]}, 3: {"x": [1e-4, 1e-3, 0.02, 0.1, 0.4, 0.7, 1.0]}, 5: {"header": "MTop: 170\n"}}
    folder = make_set(members=9, own=own)

    def loaded(threads):
        path = shutil.make_archive("packed", "gztar", ".", "toy") if packed else str(folder)
        ahead.start(path, Engine(None, threads))
        early, pdf = ahead.started.get(path), hmc.load(path, threads=threads)
        assert not ahead.started and (threads == 1 or len(early.parsed) == 9)
        return pdf

    assert_array_equal(values(loaded(3)), values(loaded(1)))
    assert loaded(2)[5].quarkMass(6) == 170
    edit(folder / "toy_0004.dat", b"e+00 ", b"e+0x ", 5)
    with pytest.raises(hmc.InputError, match=r"toy_0004\.dat:5"):
        loaded(3)


def test_the_last_of_two_entries_in_an_archive_holds():
    folder, other = make_set(), make_set("other/toy", value=lambda *_: 1.0)
    with tarfile.open("twice.tar.gz", "w:gz") as archive:
        archive.add(folder, "toy"), archive.add(other / "toy_0002.dat", "toy/toy_0002.dat")
    assert (values(hmc.load("twice.tar.gz", threads=2))[2] == 1).all()


def test_reading_ahead_needs_no_numpy():
    code = "import sys, hmc._cli.convert, hmc._formats.ahead as a; a.start('toy', a.Engine(None, 2))"
    make_set()
    code += "; (early,) = a.started.values(); early.finish(); print(len(early.parsed), 'numpy' in sys.modules)"
    assert output_of(sys.executable, "-c", code) == "5 False\n"

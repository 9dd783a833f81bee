"""Finding sets, in folders and archives."""

import contextlib
import io
import os
import pickle
import shutil
import sys
import tarfile
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from toys import edit, make_set, read_set, run, values

import hmc
from hmc._formats import limits


@pytest.fixture(autouse=True)
def _no_search_path(monkeypatch):
    for variable in ("LHAPDF_DATA_PATH", "LHAPATH", "CONDA_PREFIX"):
        monkeypatch.delenv(variable, raising=False)


@pytest.mark.parametrize("kind", ["tar", "gztar", "xztar", "bztar"])
def test_archives_are_read_in_place(kind):
    folder = make_set()
    (folder / "._toy.info").write_bytes(b"\0\5\x16\7")
    expected, archive = read_set(folder), shutil.make_archive("packed", kind, ".", "toy")
    shutil.rmtree(folder)
    assert_array_equal(values(hmc.load(archive)), expected)
    assert hmc.load("packed").name == "toy"
    assert os.listdir() == [Path(archive).name]


def test_renamed_folders_and_stray_files():
    expected = read_set(make_set())
    folder = Path("toy").rename("mes données (2)")
    for stray in ("._toy.info", "._toy_0001.dat", ".DS_Store"):
        (folder / stray).write_bytes(b"\0")
    assert_array_equal(values(hmc.load(folder)), expected)
    assert_array_equal(values(hmc.load((folder / "toy.info").rename(folder / "other.info"))), expected)


def test_members_may_lie_a_level_down():
    expected = read_set(make_set("toy/toy"))
    assert_array_equal(values(hmc.load("toy")), expected)
    Path("toy/toy/toy.info").rename("toy/toy.info")
    assert_array_equal(values(hmc.load("toy")), expected)


def test_search_order(monkeypatch, tmp_path):
    places = ["first", "second", ".", "configured", "prefix/share/LHAPDF"]
    for place in places:
        make_set(f"{place}/toy", 1, {"SetDesc": f"in {place}"})
    Path("lhapdf-config").write_text(f"#!/bin/sh\necho {tmp_path}/configured\n")
    Path("lhapdf-config").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("LHAPDF_DATA_PATH", f"/nowhere::{tmp_path}/first")
    monkeypatch.setenv("LHAPATH", f"{tmp_path}/second")
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "prefix"))
    with pytest.raises(hmc.InputError, match=r"(?s)no set named 'Toy2'.*/first.*/configured.*Near matches: toy"):
        hmc.load("Toy2")
    for place in places:
        both = pytest.warns(hmc.HmcWarning, match="names two sets") if place in places[:3] else contextlib.nullcontext()
        with both:
            assert hmc.load("toy").info["SetDesc"] == f"in {place}"
        shutil.rmtree(f"{place}/toy")


def test_an_installed_set_comes_before_other_things_of_its_name(monkeypatch):
    make_set("late/toy", 1, {"SetDesc": "installed"})
    make_set("loose/toy/toy", 1, {"SetDesc": "loose"})
    make_set("tar/toy", 1, {"SetDesc": "packed"})
    shutil.make_archive("tar/toy", "gztar", "tar", "toy"), shutil.rmtree("tar/toy")
    os.makedirs("empty/toy")
    for path, expected in (
        ("empty:tar:loose:late", "installed"),
        ("empty:tar:loose", "loose"),
        ("empty:tar", "packed"),
    ):
        monkeypatch.setenv("LHAPDF_DATA_PATH", path)
        assert hmc.load("toy").info["SetDesc"] == expected
    monkeypatch.setenv("LHAPDF_DATA_PATH", "empty")
    with pytest.raises(hmc.InputError, match=r"empty/toy: there is no \.info"):
        hmc.load("toy")


def test_a_name_for_two_sets(monkeypatch, tmp_path):
    make_set("toy", 1, {"SetDesc": "local"}), make_set("data/toy", 1, {"SetDesc": "installed"})
    monkeypatch.setenv("LHAPDF_DATA_PATH", "data")
    with pytest.warns(hmc.HmcWarning, match=f"taking {tmp_path}/data/toy; for the other, give ./toy"):
        assert hmc.load("toy").info["SetDesc"] == "installed"
    assert hmc.load("./toy").info["SetDesc"] == "local"
    monkeypatch.chdir("data")
    monkeypatch.setenv("LHAPDF_DATA_PATH", str(tmp_path / "data"))
    assert hmc.load("toy").info["SetDesc"] == "installed"  # one set, by two ways: no warning


def test_lhapdf_conf(monkeypatch):
    folder = make_set("second/toy", info={"MCharm": None}, value=lambda *point: -1.0)
    for place, mass in ((".", 9), ("second", 1.29), ("third", 8)):
        os.makedirs(place, exist_ok=True)
        Path(place, "lhapdf.conf").write_text(f"MCharm: {mass}\nMBottom: 4.19\nForcePositive: 1\nErrorConfLevel: 90\n")
    assert hmc.load(folder)[0].xfxQ(21, 0.1, 10.0) == -1
    monkeypatch.setenv("LHAPDF_DATA_PATH", "first:second:third")
    pdf = hmc.load("toy")
    assert (pdf[0].quarkMass(4), pdf[0].quarkMass(5), pdf[0].xfxQ(21, 0.1, 10.0)) == (1.29, 4.5, 0)
    assert hmc.generate(pdf, 2).scale == pytest.approx(1 / 1.6448536) and "MCharm" not in pdf.info
    assert "MCharm 1.29, ForcePositive 1" in run("info", "toy").stdout
    pickled = pickle.dumps(hmc.generate(pdf, 2))
    monkeypatch.delenv("LHAPDF_DATA_PATH")  # as on a worker
    assert pickle.loads(pickled)[1].quarkMass(4) == 1.29


def test_counts_that_do_not_fit():
    folder = make_set()
    edit(folder / "toy.info", b"NumMembers: 5", b"NumMembers: 4")
    with pytest.warns(hmc.HmcWarning, match=r"toy.info:\d+: NumMembers is 4, but there are 5.*--num-members"):
        assert len(hmc.load(folder)) == 4
    assert len(hmc.load(folder, num_members=5)) == 5
    (folder / "toy_0003.dat").unlink()
    with pytest.raises(hmc.InputError, match=r"toy_0003.dat: this member is missing.*--num-members 3"):
        hmc.load(folder)
    edit(folder / "toy.info", b"NumMembers: 4", b"NumMembers: 99999999999")
    with pytest.raises(hmc.InputError, match="limit"):
        hmc.load(folder)


def pack(name, **attributes):
    make_set()
    with tarfile.open("set.tar", "w") as archive:
        archive.add("toy")
        entry = tarfile.TarInfo(name)
        for key, value in attributes.items():
            setattr(entry, key, value)
        archive.addfile(entry, io.BytesIO(bytes(entry.size)))
    return "set.tar"


@pytest.mark.parametrize(
    ("name", "attributes", "message"),
    [
        ("../toy_0005.dat", {}, "reaches outside"),
        ("/toy_0005.dat", {}, "reaches outside"),
        ("toy/toy_0005.dat", {"type": tarfile.SYMTYPE, "linkname": "../../toy/toy_0001.dat"}, "no file inside"),
        ("toy/big.info", {"size": 2**21}, "past the limit"),
        ("x" * 2**21, {}, "header is past the limit"),
    ],
    ids=range(5),
)
def test_bad_archive_entries(name, attributes, message):
    with pytest.raises(hmc.InputError, match=message):
        hmc.load(pack(name, **attributes))


def test_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 10**6)
    with pytest.raises(hmc.InputError, match="unpacks to more than"):
        hmc.load(pack("padding", size=2 * 10**6))


@pytest.mark.parametrize("damage", [lambda data: data[:-20], lambda data: data[:-8] + bytes(8), lambda data: b"words"])
def test_damaged_archives(damage):
    make_set()
    archive = Path(shutil.make_archive("packed", "gztar", ".", "toy"))
    archive.write_bytes(damage(archive.read_bytes()))
    with pytest.raises(hmc.InputError, match=r"packed.tar.gz: not a set, nor a whole tar archive"):
        hmc.load(archive)

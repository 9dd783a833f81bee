"""Letting unchanged LHAPDF programs read ``.hmc`` files: the set that LHAPDF finds, and the library that reads it."""

from __future__ import annotations

import glob
import hashlib
import os
import shlex
import shutil
import subprocess
import sys

from hmc._errors import HmcError, warn
from hmc._formats import staging
from hmc._formats.locate import STORED_ENDING, STORED_FORMAT
from hmc._formats.metadata import format_metadata
from hmc._formats.source import member_name
from hmc._installation import get_include, installed_folder
from hmc._kernels.engine import Engine
from hmc._progress import tracked
from hmc._sets.stored_members import StoredMembers


def lay_out(path: str, folder: str) -> None:
    """Fill a folder with a copy of the file, its ``.info``, and a header for each member.

    The headers name a format of hmc's own, so without the bridge LHAPDF refuses them.
    """
    name, size = os.path.basename(folder), StoredMembers(path, Engine()).size
    staging.require_space(folder, name, os.path.getsize(path) + 4096 * size, size + 2)
    copy = shutil.copyfile(path, os.path.join(folder, name + STORED_ENDING))
    members = StoredMembers(copy, Engine())  # it is the copy that must be whole
    with open(os.path.join(folder, f"{name}.info"), "xb") as file:
        file.write(format_metadata(members.info.changed({"Format": STORED_FORMAT})))
    for index in tracked(range(members.size), "members"):
        header = members.header_run(index).of(index, Engine()).changed({"Format": STORED_FORMAT})
        with open(os.path.join(folder, member_name(name, index)), "xb") as file:
            file.write(format_metadata(header) + b"---\n")


def _lhapdf_config(option: str) -> str:
    """Nothing, for an option that this LHAPDF does not know."""
    try:
        done = subprocess.run(["lhapdf-config", option], capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.SubprocessError):
        raise HmcError("the bridge is built against your LHAPDF, so its lhapdf-config must be on the PATH") from None
    return "" if done.returncode else done.stdout.strip()


def _compiler() -> list[str]:
    """The user's choice, or else the one that built LHAPDF, or else the system's."""
    if chosen := shlex.split(os.environ.get("CXX", "")):
        return chosen
    for words in (shlex.split(_lhapdf_config("--cxx")), ["c++"]):
        if words and shutil.which(words[0]):
            return words
    raise HmcError("the bridge needs a C++17 compiler, and there is no c++ on the PATH; name one with CXX")


def _fingerprint(library: str, source: str) -> str:
    """Of all that the bridge depends on."""
    digest = hashlib.sha256(repr((library, os.path.getsize(library), os.path.getmtime(library))).encode())
    for path in [source, *sorted(glob.glob(f"{glob.escape(get_include())}/**/*.*", recursive=True))]:
        with open(path, "rb") as file:
            digest.update(file.read())
    return digest.hexdigest()[:16]


def bridge() -> str:
    """The path of the library to preload. It is built once for each LHAPDF and each hmc."""
    if sys.platform != "linux":
        raise HmcError("the bridge works on Linux only; hmc copy writes a .hmc file out for LHAPDF")
    folder, source = _lhapdf_config("--libdir"), os.path.join(installed_folder("share"), "bridge.cpp")
    library = os.path.realpath(os.path.join(folder, "libLHAPDF.so"))
    if not os.path.isfile(library):
        raise HmcError(f"{library}: no such file; the bridge cannot reach an LHAPDF that is linked statically")
    cache = os.path.abspath(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    target = os.path.join(cache, "hmc", _fingerprint(library, source), "libhmc-lhapdf.so")
    if set(target) & set(" :"):
        warn(f"LD_PRELOAD cannot name {target}, which has a blank or a colon; XDG_CACHE_HOME chooses another place")
    if os.path.isfile(target):
        return target
    with staging.staging(target) as stage:
        command = [
            *_compiler(), "-std=c++17", "-O2", "-fPIC", "-shared", "-pthread", f"-I{get_include()}",
            *shlex.split(_lhapdf_config("--cppflags")), f"-DHMC_LHAPDF_BYTES={os.path.getsize(library)}", source,
            "-o", new := os.path.join(stage, "new.so"), f"-L{folder}", f"-Wl,-rpath,{folder}", "-lLHAPDF", "-ldl",
        ]  # fmt: skip
        try:
            done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        except OSError as error:
            raise HmcError(f"the compiler {command[0]} cannot be run: {error.strerror}") from None
        if done.returncode:
            raise HmcError(f"the bridge could not be built by\n{shlex.join(command)}\n{done.stderr[:3000]}")
        os.replace(new, target)
    return target

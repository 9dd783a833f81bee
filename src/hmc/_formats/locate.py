"""Finding a set by path, or by name on LHAPDF's search path."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator

from hmc._errors import InputError

ARCHIVE_ENDINGS = (".tar.gz", ".tgz", ".tar.xz", ".txz", ".tar.bz2", ".tar")


def _configured_folders() -> list[str]:
    import subprocess

    try:
        done = subprocess.run(["lhapdf-config", "--datadir"], capture_output=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return []
    return os.fsdecode(done.stdout).strip().split(os.pathsep)


def search_path() -> Iterator[str]:
    """The folders in which a name is looked up, in order. `lhapdf-config` is run only if it is reached."""
    for variable in ("LHAPDF_DATA_PATH", "LHAPATH"):
        yield from filter(None, os.environ.get(variable, "").split(os.pathsep))
    yield os.getcwd()
    yield from filter(None, _configured_folders())
    for prefix in filter(None, (sys.prefix, os.environ.get("CONDA_PREFIX"))):
        yield os.path.join(prefix, "share", "LHAPDF")


def _near_matches(name: str, folders: list[str]) -> str:
    import difflib

    known: dict[str, str] = {}
    for folder in folders:
        try:
            entries = os.listdir(folder)
        except OSError:
            continue
        for entry in entries:
            stem = next((entry.removesuffix(end) for end in ARCHIVE_ENDINGS if entry.endswith(end)), entry)
            known.setdefault(stem.lower(), stem)
    near = difflib.get_close_matches(name.lower(), known, 5, 0.7)
    return f"\nNear matches: {', '.join(known[match] for match in near)}" if near else ""


def _existing(path: str) -> str | None:
    return next((path + end for end in ("", *ARCHIVE_ENDINGS) if os.path.exists(path + end)), None)


def locate(name: str) -> str:
    """The path of the folder or file that a user's name for a set means."""
    path = os.path.expanduser(name)
    if not name or os.sep in name or name in (".", "..") or name.endswith((".info", ".dat", *ARCHIVE_ENDINGS)):
        folder, entry = os.path.split(path.rstrip(os.sep))
        if found := name and _existing(path):
            return found
        raise InputError(f"{name or repr(name)}: no such file or folder{_near_matches(entry, [folder or '.'])}")
    searched: dict[str, None] = {}
    for folder in search_path():
        if found := _existing(os.path.join(folder, name)):
            return found
        searched[folder] = None
    listing = "".join(f"\n  {folder}" for folder in searched)
    raise InputError(f"no set named {name!r}. Looked in:{listing}{_near_matches(name, list(searched))}")

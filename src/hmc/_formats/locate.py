"""Finding a set by path, or by name on LHAPDF's search path, and finding ``lhapdf.conf``."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
from collections.abc import Callable, Iterable, Iterator

from hmc._errors import InputError, warn
from hmc._formats import limits
from hmc._formats.index import INDEX_FILE, Index, look_up, parse_index
from hmc._formats.metadata import Metadata, parse_metadata
from hmc._formats.text import read_text

ARCHIVE_ENDINGS = (".tar.gz", ".tgz", ".tar.xz", ".txz", ".tar.bz2", ".tar")
STORED_ENDING, STORED_MAGIC, STORED_FORMAT = ".hmc", b"hmc-replicas ", "hmc-replicas"
ONE_FILE_ENDINGS = (STORED_ENDING, *ARCHIVE_ENDINGS)
_VARIABLES = ("LHAPDF_DATA_PATH", "LHAPATH")
_Form = Callable[[str, str], "str | None"]


@functools.lru_cache(4)
def _configured_folders(programs: tuple[str, ...]) -> list[str]:
    """What ``lhapdf-config`` says, if it is in one of these folders."""
    if not any(os.path.exists(os.path.join(folder, "lhapdf-config")) for folder in programs):
        return []
    import subprocess

    try:
        done = subprocess.run(["lhapdf-config", "--datadir"], capture_output=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return []
    return os.fsdecode(done.stdout).strip().split(os.pathsep)


def _listed_folders(variables: Iterable[str]) -> list[str]:
    return [folder for name in variables for folder in os.environ.get(name, "").split(os.pathsep) if folder]


def _installed_folders() -> Iterator[str]:
    yield from filter(None, _configured_folders(tuple(os.get_exec_path())))
    for prefix in filter(None, (sys.prefix, os.environ.get("CONDA_PREFIX"))):
        yield os.path.join(prefix, "share", "LHAPDF")


def search_path() -> Iterator[str]:
    """The folders in which a name is looked up, in order. `lhapdf-config` is run only if it is reached."""
    yield from _listed_folders(_VARIABLES)
    yield os.getcwd()
    yield from _installed_folders()


def lhapdf_folders() -> Iterator[str]:
    """The folders that LHAPDF itself searches. It looks in one of the variables only, and not in this folder."""
    yield from _listed_folders([name for name in _VARIABLES if name in os.environ][:1])
    yield from _installed_folders()


def find_config() -> str | None:
    """The ``lhapdf.conf`` that LHAPDF would read."""
    paths = (os.path.abspath(os.path.join(folder, "lhapdf.conf")) for folder in lhapdf_folders())
    return next(filter(os.path.isfile, paths), None)


def read_config(path: str | None) -> Metadata | None:
    """The keys that hold where neither a member nor its set gives them."""
    return None if path is None else parse_metadata(read_text(path, limits.METADATA_BYTES), path)


def near_matches(name: str, names: Iterable[str]) -> str:
    """A line for a message, with the names that may have been meant, or nothing."""
    import difflib

    known: dict[str, str] = {}
    for one in names:
        known.setdefault(one.lower(), one)
    near = difflib.get_close_matches(name.lower(), known, 5, 0.7)
    return f"\nNear matches: {', '.join(known[match] for match in near)}" if near else ""


def _names_in(folders: Iterable[str]) -> Iterator[str]:
    for folder in folders:
        with contextlib.suppress(OSError):
            for entry in os.listdir(folder):
                yield next((entry.removesuffix(end) for end in ONE_FILE_ENDINGS if entry.endswith(end)), entry)


def _existing(path: str) -> str | None:
    return next((path + end for end in ("", *ONE_FILE_ENDINGS) if os.path.exists(path + end)), None)


def _installed(folder: str, name: str) -> str | None:
    """The set in the one form that LHAPDF finds."""
    return os.path.join(folder, name) if os.path.isfile(os.path.join(folder, name, f"{name}.info")) else None


def _unpacked(folder: str, name: str) -> str | None:
    """A folder of this name that holds a set in any form that hmc reads."""
    path = os.path.join(folder, name)
    for place in (path, os.path.join(path, name)):
        with contextlib.suppress(OSError):
            if any(entry.endswith((".info", ".dat", ".draws")) for entry in os.listdir(place)):
                return path
    return None


def _packed(folder: str, name: str) -> str | None:
    return next(filter(os.path.isfile, (os.path.join(folder, name + end) for end in ONE_FILE_ENDINGS)), None)


def _anything(folder: str, name: str) -> str | None:
    """What is no set is still taken last, so that the error says what is wrong with it."""
    return _existing(os.path.join(folder, name))


def _first(name: str, folders: Callable[[], Iterable[str]], forms: Iterable[_Form]) -> str | None:
    return next(filter(None, (form(folder, name) for form in forms for folder in folders())), None)


def _warn_if_ambiguous(name: str, found: str) -> None:
    """Say so if the name means one set in the current folder and another on the search path."""
    here, forms = os.getcwd(), (_installed, _unpacked, _packed)
    local = _first(name, lambda: [here], forms)
    if local is None:
        return
    others = [folder for folder in search_path() if os.path.realpath(folder) != here]
    elsewhere = _first(name, lambda: others, forms)
    if elsewhere is None or os.path.samefile(local, elsewhere):
        return
    local, elsewhere = os.path.join(os.curdir, os.path.basename(local)), os.path.abspath(elsewhere)
    taken, other = (local, elsewhere) if os.path.samefile(found, local) else (elsewhere, local)
    warn(f"{name} names two sets: taking {taken}; for the other, give {other}")


def locate(name: str, here_first: bool = False) -> str:
    """The path of the folder or file that a user's name for a set means.

    A set that LHAPDF would find comes before any other folder, and that before an archive. With
    `here_first`, a set unpacked in the current folder comes before them all.
    """
    path = os.path.expanduser(name)
    if name.endswith(STORED_ENDING) and os.sep not in name and not os.path.exists(path):
        stem = name.removesuffix(STORED_ENDING)
        places = (os.path.join(folder, *inner, name) for inner in ([], [stem]) for folder in search_path())
        path = next(filter(os.path.isfile, places), path)
    if not name or os.sep in name or name in (".", "..") or name.endswith((".info", ".dat", *ONE_FILE_ENDINGS)):
        folder, entry = os.path.split(path.rstrip(os.sep))
        if found := name and _existing(path):
            return found
        near = near_matches(entry, _names_in([folder or "."]))
        raise InputError(f"{name or repr(name)}: no such file or folder{near}")
    local = _unpacked(os.getcwd(), name) if here_first else None
    if found := local or _first(name, search_path, (_installed, _unpacked, _packed, _anything)):
        _warn_if_ambiguous(name, found)
        return found
    searched = list(dict.fromkeys(search_path()))
    listing = "".join(f"\n  {folder}" for folder in searched)
    remedy = f"\nTo download it: hmc install {name}"
    raise InputError(f"no set named {name!r}. Looked in:{listing}{near_matches(name, _names_in(searched))}{remedy}")


def starts_as_stored(path: str) -> bool:
    """Whether a file begins as ``.hmc`` files do."""
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return file.read(len(STORED_MAGIC)) == STORED_MAGIC
    return False


def stored_at(path: str) -> tuple[str, str | None] | None:
    """The ``.hmc`` file that a set's path means, if any, and its ``.info`` file if it is installed for LHAPDF."""
    if os.path.isfile(path) and (path.endswith(STORED_ENDING) or starts_as_stored(path)):
        return path, None
    is_info = path.endswith(".info") and os.path.isfile(path)
    stem = path.removesuffix(".info") if is_info else os.path.join(path, os.path.basename(os.path.abspath(path)))
    if os.path.isfile(file := stem + STORED_ENDING) and os.path.isfile(info := f"{stem}.info"):
        is_ours = parse_metadata(read_text(info, limits.METADATA_BYTES), info).get("Format") == STORED_FORMAT
        return (file, info) if is_ours else None
    return None


def installed_sets(folders: Iterable[str]) -> dict[str, str]:
    """The sets that LHAPDF would find in these folders, by name, each with its own folder."""
    found: dict[str, str] = {}
    for folder in folders:
        with contextlib.suppress(OSError):
            for name in os.listdir(folder):
                if name not in found and (path := _installed(folder, name)):
                    found[name] = path
    return dict(sorted(found.items()))


def installed_info(name: str) -> Metadata | None:
    """The ``.info`` that LHAPDF would find for a name. The members need not be there."""
    if (folder := _first(name, search_path, [_installed])) is None:
        return None
    file = os.path.join(folder, f"{name}.info")
    return parse_metadata(read_text(file, limits.METADATA_BYTES), file)


def split_member(name: str) -> tuple[str, int | None]:
    """``NAME/7`` is member 7, unless there is such a file or folder."""
    head, _, tail = name.rpartition("/")
    is_member = head and tail.isascii() and tail.isdecimal() and _existing(os.path.expanduser(name)) is None
    return (head, int(tail)) if is_member else (name, None)


def local_index() -> Index:
    """From every ``pdfsets.index`` on the search path. The first to have an ID holds."""
    index: Index = {}
    for folder in dict.fromkeys(search_path()):
        if os.path.isfile(path := os.path.join(folder, INDEX_FILE)):
            index = parse_index(read_text(path, limits.INDEX_BYTES), path) | index
    return index


def by_id(number: int) -> tuple[str, int]:
    """The set and the member that an LHAPDF ID means."""
    if not (index := local_index()):
        remedy = f"give the set's name, or download both with: hmc install {number}"
        raise InputError(f"{number} may be an LHAPDF ID, but there is no {INDEX_FILE} on the search path; {remedy}")
    return look_up(index, number)


def is_id(name: str) -> bool:
    """Whether a name is a number that no set or file has as its own."""
    return name.isascii() and name.isdecimal() and _first(name, search_path, [_anything]) is None

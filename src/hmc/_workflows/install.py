"""Getting a published set: it appears whole and checked, or not at all."""

from __future__ import annotations

import contextlib
import filecmp
import fnmatch
import io
import os
import posixpath
import re
import shutil
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from hmc._errors import HmcError, HmcWarning, InputError, OutputError, UsageError, warn
from hmc._formats import archive, limits, outputs, staging
from hmc._formats.download import NotThereError, address, download, local_folder
from hmc._formats.identity import doubt_ids, doubt_name
from hmc._formats.index import INDEX_FILE, Index, ids_by_name, look_up, parse_index, require_member
from hmc._formats.locate import STORED_ENDING, locate, near_matches
from hmc._formats.metadata import Metadata
from hmc._formats.source import Source, is_stray
from hmc._formats.text import decode, read_bytes, read_text, recording_reads, wide_encoding
from hmc._grids.reading import FileReader
from hmc._kernels.engine import Engine
from hmc._lazy import lazy
from hmc._progress import tracked
from hmc._workflows.bridge import lay_out

SOURCES = ("/cvmfs/sft.cern.ch/lcg/external/lhapdfsets/current/", "https://lhapdfsets.web.cern.ch/current/")
_is_name = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.+=-]{0,199}").fullmatch


class Installed(NamedTuple):
    name: str
    path: str
    source: str | None  # None if it was there already
    newer_version: int | None = None  # the DataVersion on offer, if the set that is there is older


def _unpack(path: str, label: str, name: str, folder: str) -> None:
    """Only the set's own files are written, and only as plain files in this folder."""
    for entry, data in tracked(archive.entries(path, label), "files"):
        if posixpath.dirname(entry) != name or is_stray(entry):
            continue
        if isinstance(data, str):
            if posixpath.dirname(data) != name:
                raise InputError(f"{label}: the link {entry!r} points outside the set")
            shutil.copyfile(*(os.path.join(folder, posixpath.basename(file)) for file in (data, entry)))
        else:
            with open(os.path.join(folder, posixpath.basename(entry)), "wb") as file:
                file.write(data)
    if not os.path.isfile(os.path.join(folder, f"{name}.info")):
        raise InputError(f"{label}: the archive does not hold {name}/{name}.info")


def _checked_size(folder: str, label: str) -> int:
    """Read every member. What is merely irregular is left to `hmc check`."""
    engine = Engine()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HmcWarning)
            source = Source(folder)
            size, read = source.count(source.read_info(), None), FileReader(source, "drop", engine)
            read(0, None)
            engine.map(lambda index: read(index, None).header, range(1, size))
    except InputError as error:
        raise InputError(str(error).replace(folder, label).partition("; --")[0]) from None
    return size


class Catalogue:
    """Sources of sets, which are tried in order."""

    def __init__(self, sources: Sequence[str], timeout: float) -> None:
        self._folders = {source: local_folder(source) for source in sources or SOURCES}
        self._timeout, self._defaults = timeout, not sources

    def _failure(self, what: str, errors: list[InputError]) -> InputError:
        shown = errors[-1:] if self._defaults and isinstance(errors[0], NotThereError) else errors
        return InputError(f"{what}: {shown[0]}" if len(shown) == 1 else "\n  ".join([f"{what}:", *map(str, shown)]))

    def _index_of(self, source: str) -> Index:
        folder, text = self._folders[source], io.BytesIO()
        if folder is None:
            download(address(source, INDEX_FILE), text, limits.INDEX_BYTES, self._timeout)
            return parse_index(decode(text.getvalue()), address(source, INDEX_FILE))
        if not os.path.isfile(path := os.path.join(folder, INDEX_FILE)):
            raise NotThereError(f"{path}: no such file")
        return parse_index(read_text(path, limits.INDEX_BYTES), path)

    @lazy
    def _index_or_failure(self) -> Index | InputError:
        """A failure is kept too, or each set would wait for a silent server again."""
        errors = []
        for source in self._folders:
            try:
                return self._index_of(source)
            except InputError as error:
                errors.append(error)
        return self._failure("there is no list of the sets on offer", errors)

    @property
    def index(self) -> Index:
        """That of the first source which has one."""
        if isinstance(found := self._index_or_failure, InputError):
            raise found
        return found

    def _fetch(self, source: str, name: str, stage: str) -> tuple[str, int]:
        """The set from one source, as a folder in the stage, and its number of members."""
        folder, local, label = os.path.join(stage, name), self._folders[source], address(source, f"{name}.tar.gz")
        shutil.rmtree(folder, ignore_errors=True)
        os.mkdir(folder)
        if local is None:
            with open(f"{folder}.download", "wb") as file:
                download(label, file, limits.ARCHIVE_BYTES, self._timeout)
            _unpack(file.name, label, name, folder)
        elif os.path.isfile(packed := os.path.join(local, f"{name}.tar.gz")):
            _unpack(packed, label, name, folder)
        elif os.path.isfile(os.path.join(local, name, f"{name}.info")):
            unpacked = Source(label := os.path.join(local, name))
            for path in tracked([os.path.join(label, f"{name}.info"), *unpacked.members.values()], "files"):
                with open(os.path.join(folder, os.path.basename(path)), "wb") as file:
                    file.write(unpacked.read(path, limits.MEMBER_BYTES))
        else:
            raise NotThereError(f"{label}: no such file")
        return folder, _checked_size(folder, label)

    def _near_matches(self, name: str) -> str:
        with contextlib.suppress(InputError):
            if name not in (names := ids_by_name(self.index)):
                return near_matches(name, names)
        return ""

    def _fetch_first(self, name: str, stage: str) -> tuple[str, str, int]:
        errors = []
        for source in self._folders:
            try:
                fetched = source, *self._fetch(source, name, stage)
            except InputError as error:
                errors.append(error)
                continue
            for passed in (error for error in errors if not isinstance(error, NotThereError)):
                warn(f"{passed}; {name} is from {source} instead")
            return fetched
        unknown = all(isinstance(error, NotThereError) for error in errors)
        raise InputError(
            f"{self._failure(f'{name} was not installed', errors)}{self._near_matches(name) if unknown else ''}"
        )

    def _offered(self) -> Index:
        return {} if isinstance(self._index_or_failure, InputError) else self._index_or_failure

    @staticmethod
    def _extend_index(folder: str, name: str, info: Metadata, offered: Index) -> None:
        """Append the IDs that the folder's index lacks: the source's, and the set's own. It is usable without them."""
        path, offered = os.path.join(folder, INDEX_FILE), dict(offered)
        with contextlib.suppress(HmcError):
            if name not in ids_by_name(offered) and (first := int(info.number("SetIndex") or 0)) > 0:
                if doubt := doubt_ids(name, first, int(info.number("NumMembers") or 1)):
                    warn(doubt)
                offered.setdefault(first, (name, str(info.get("DataVersion", 1))))
            with recording_reads():  # this is no input, but an output that is extended
                text = read_bytes(path, limits.INDEX_BYTES) if os.path.exists(path) else b""
            before = parse_index(decode(text), path)
            names = ids_by_name(before)
            new = [
                f"{number} {own} {version or 1}\n"
                for number, (own, version) in sorted(offered.items())
                if number not in before and own not in names
            ]
            if new and not wide_encoding(text):
                with recording_reads():
                    ending = b"" if text.endswith(b"\n") or not text else b"\n"
                    outputs.OutputFile(path, True).write(text + ending + "".join(new).encode())

    def _newer_version(self, name: str, info: Metadata) -> int | None:
        offered = [version for own, version in self._offered().values() if own == name and version.isdecimal()]
        with contextlib.suppress(InputError):
            if offered and int(offered[0]) > (info.number("DataVersion") or 1):
                return int(offered[0])
        return None

    def matching(self, wanted: str) -> list[str]:
        """The names on offer that a pattern means. Anything else stands for itself, and ``NAME/0`` for the set."""
        wanted = re.sub(r"/[0-9]+$", "", wanted)
        if wanted.endswith(STORED_ENDING) or not set(wanted) & set("*?["):
            return [wanted]
        if names := sorted(name for name in ids_by_name(self.index) if fnmatch.fnmatchcase(name, wanted)):
            return names
        raise InputError(f"no set on offer matches {wanted}{self._near_matches(wanted)}")

    def _install_file(self, path: str, folder: str, force: bool) -> Installed:
        """No source is asked."""
        name = os.path.basename(path).removesuffix(STORED_ENDING)
        if not _is_name(name):
            raise UsageError(f"{name!r} cannot be the name of a set; rename the file")
        target = os.path.join(os.path.realpath(os.path.expanduser(folder)), name)
        if (
            not force
            and os.path.isfile(there := os.path.join(target, name + STORED_ENDING))
            and filecmp.cmp(path, there, False)
        ):
            return Installed(name, target, None)
        if doubt := doubt_name(name):
            warn(doubt)
        outputs.require_replaceable(target, force, [os.path.realpath(path)])
        with staging.staging(target) as stage:
            os.mkdir(new := os.path.join(stage, name))
            lay_out(path, new)
            outputs.publish_folder(new, target, force, [os.path.realpath(path)])
        self._extend_index(os.path.dirname(target), name, Source(target).read_info(), {})
        return Installed(name, target, path)

    def install(self, wanted: str, folder: str, force: bool) -> Installed:
        """A set, by its name or by the LHAPDF ID of any member; or a ``.hmc`` file."""
        if wanted.endswith(STORED_ENDING):
            return self._install_file(locate(wanted), folder, force)
        name, member = look_up(self.index, int(wanted)) if wanted.isascii() and wanted.isdecimal() else (wanted, 0)
        if not _is_name(name):
            raise UsageError(f"{name!r} is not the name of a set; give the place to fetch it from as --source")
        target, source = os.path.join(os.path.realpath(os.path.expanduser(folder)), name), None
        info, inputs = (
            os.path.join(target, f"{name}.info"),
            [os.path.join(one, name) for one in self._folders.values() if one],
        )
        if force or not os.path.isfile(info):
            outputs.require_replaceable(target, force, inputs)
            try:
                with staging.staging(target) as stage:
                    source, new, size = self._fetch_first(name, stage)
                    if member:
                        require_member(int(wanted), name, member, size)
                    if force and os.path.lexists(target):
                        staging.replace_folder(new, target)
                    else:
                        staging.claim_folder(new, target)  # if another job was quicker, its copy stays
            except OutputError as error:
                raise OutputError(f"{error}; --to chooses another folder") from None
        entries = Metadata()
        with contextlib.suppress(HmcError):
            entries = Source(target).read_info()
        if source is not None or name != wanted:
            self._extend_index(os.path.dirname(target), name, entries, self._offered())
        if source is not None and (name, "-1") in self._offered().values():
            warn(f"the source's index marks {name} as not validated")
        return Installed(name, target, source, None if source else self._newer_version(name, entries))

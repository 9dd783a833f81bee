"""A set from files."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import HmcError, InputError, UsageError, one_of, warn, whole_number
from hmc._formats import ahead, limits
from hmc._formats.index import require_member
from hmc._formats.limits import SMALL
from hmc._formats.locate import ARCHIVE_ENDINGS, by_id, find_config, is_id, locate, read_config, split_member, stored_at
from hmc._formats.metadata import Metadata
from hmc._formats.source import Source
from hmc._grids import labels
from hmc._grids.conventions import sigmas
from hmc._grids.keys import doubt_keys
from hmc._grids.reading import FileReader
from hmc._grids.slab import Reader
from hmc._kernels.engine import Engine
from hmc._option_values import BAD_KNOTS
from hmc._sets.ensemble import Ensemble
from hmc._sets.gridset import GridSet, member_info
from hmc._sets.stored import StoredSet

DEMO = "demo"


def overrides(error_type: str | None, input_cl: float | None, engine: Engine) -> dict[str, Any]:
    """The entries of the ``.info`` that the user replaces."""
    sigmas(input_cl, engine, "input_cl")
    entries = {"ErrorType": error_type, "ErrorConfLevel": input_cl and float(input_cl)}
    return {key: value for key, value in entries.items() if value is not None}


def doubts(pdf: Ensemble, settled: dict[str, Any]) -> list[str]:
    """Labels that the contents contradict, other than those the user has settled."""
    try:
        scheme = pdf.scheme
    except HmcError:
        return []  # raised again wherever the error type matters
    found = []
    if scheme.core != "replicas" and "ErrorConfLevel" not in settled:
        found.append(labels.doubt_level(pdf.info))
    if scheme.core == "symmhessian" and "ErrorType" not in settled:
        sample = np.linspace(0, pdf.layout.size - 1, 2003).astype(np.int64)
        found.append(labels.doubt_pairs(pdf.info, pdf.columns(sample)[: 1 + scheme.count]))
    return [doubt for doubt in found if doubt]


class _Request(NamedTuple):
    """All that is needed to load a set again."""

    path: str
    settled: tuple[tuple[str, Any], ...]
    num_members: int | None
    bad_knots: str
    engine: Engine
    fill_only: tuple[str, ...]  # the keys that `settled` supplies if they are absent, but does not replace
    config: str | None  # the path of lhapdf.conf
    member: int | None = None  # if just one is wanted


class LoadedSet(GridSet):
    """A set from files. It pickles as its path."""

    def __init__(self, request: _Request) -> None:
        engine, block = request.engine, None
        self._file_checksum: int | None = None
        self.doubts: list[tuple[str, str]] = []  # about its .info, each with the key that it concerns
        if request.path == DEMO:
            from hmc._grids import demo

            size = min(request.num_members or demo.MEMBERS, demo.MEMBERS)
            self._open(DEMO, demo.info(), size, (), demo.read, request)
        elif stored := stored_at(request.path):
            from hmc._sets.stored_members import StoredMembers

            members = StoredMembers(stored[0], engine, stored[1])
            members.info.defaults, self._file_checksum = read_config(request.config), members.file.checksum
            self.doubts = list(doubt_keys(members.info))
            files = [os.path.realpath(file) for file in (request.path, *filter(None, stored))]
            self._open(members.name, members.info, members.count(request.num_members), files, members, request)
            request = request._replace(path=os.path.abspath(request.path))
        else:
            early = ahead.started.pop(request.path, None)
            if early is None and request.path.endswith(ARCHIVE_ENDINGS) and engine.threads > 1:
                with contextlib.suppress(OSError):  # there may be no room for its block
                    early = ahead.ReadAhead(request.path, engine)
            source = Source(request.path) if early is None else early.finish()
            info = source.read_info()
            info.defaults = read_config(request.config)
            count = source.count(info, request.num_members)
            source.pin(range(count))
            self.doubts = list(doubt_keys(info))
            if request.num_members is None and (surplus := source.surplus(info, count)):
                self.doubts.append(("NumMembers", surplus))
            files = [source.path]
            if source.info_file and not source.archived:
                files += [source.info_file, os.path.dirname(source.members.get(0, source.info_file)) or "."]
            reader = FileReader(source, request.bad_knots, engine)
            self._open(source.name, info, count, [os.path.realpath(file) for file in files], reader, request)
            block = None if early is None or request.member is not None else reader.adopt(early, count)
            request = request._replace(path=os.path.abspath(request.path))
        self.settled = {
            key: v for key, v in request.settled if key not in request.fill_only or self.info.get(key) is None
        }
        self.info = self.info.changed({**self.settled, "NumMembers": self.size})
        self._request = request
        if self._file_checksum is None and self.hold(SMALL, block) is not None:
            del self._read  # frees the text of an archive

    def _open(
        self, name: str, info: Metadata, size: int, inputs: Sequence[str], read: Reader, request: _Request
    ) -> None:
        if (member := request.member) is None:
            super().__init__(name, info, size, request.engine, inputs, read)
            return
        if member >= size:
            raise UsageError(f"{name} has members 0 to {size - 1}, not {member}")
        grid = read(member, None)
        super().__init__(
            f"{name}/{member}", member_info(info, name, member, grid.header), 1, request.engine, inputs, lambda *_: grid
        )

    @property
    def fingerprint(self) -> object:
        """Tells this set from one that has taken its place."""
        return self.checksum if self._file_checksum is None else self._file_checksum

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_again, (self._request, self.fingerprint)


class LoadedFile(LoadedSet, StoredSet):
    """A whole set from a ``.hmc`` file."""


def _load(request: _Request) -> LoadedSet:
    is_stored = request.member is None and request.path != DEMO and stored_at(request.path)
    return LoadedFile(request) if is_stored else LoadedSet(request)


@functools.lru_cache(4)
def _load_again(request: _Request, fingerprint: object) -> LoadedSet:
    """Cached, so that a worker reads the set once for all its tasks."""
    pdf = _load(request)
    if pdf.fingerprint != fingerprint:
        raise InputError(f"{request.path}: this is not the set that was there when the object was pickled")
    return pdf


def open_set(
    name: str | int | os.PathLike[str],
    error_type: str | None = None,
    input_cl: float | None = None,
    num_members: int | None = None,
    bad_knots: str = "error",
    threads: int | None = None,
    backend: str | None = None,
    fill_only: tuple[str, ...] = (),
    here_first: bool = False,
) -> LoadedSet:
    """`hmc.load`. The keys in `fill_only` are not replaced if the set has them.

    `here_first` is as for `locate`.
    """
    if isinstance(name, Integral) and not isinstance(name, bool):
        name = str(name)
    if not isinstance(name, str | os.PathLike):
        raise UsageError(f"expected a set, or its name or path, not {type(name).__name__}")
    engine = Engine().using(backend, threads)
    settled = tuple(overrides(error_type, input_cl, engine).items())
    count = None if num_members is None else whole_number("num_members", num_members, 1, limits.MEMBERS)
    given, single = split_member(os.fspath(name))
    own_name, member = by_id(int(given)) if is_id(given) else (given, 0)
    path = DEMO if given == DEMO and isinstance(name, str) else locate(own_name, here_first)
    one_of("bad_knots", bad_knots, BAD_KNOTS)
    pdf = _load(_Request(path, settled, count, bad_knots, engine, fill_only, find_config(), single))
    if member and single is None:
        require_member(int(given), own_name, member, pdf.size)
        warn(f"the LHAPDF ID {given} is member {member} of {own_name}; taking the whole set")
    for doubt in [*(doubt for key, doubt in pdf.doubts if key not in pdf.settled), *doubts(pdf, pdf.settled)]:
        warn(doubt)
    return pdf

"""A set from files."""

from __future__ import annotations

import functools
import os
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import HmcError, InputError, UsageError, one_of, warn, whole_number
from hmc._formats import ahead, limits
from hmc._formats.index import require_member
from hmc._formats.limits import SMALL
from hmc._formats.locate import ARCHIVE_ENDINGS, by_id, find_config, is_id, locate, read_config
from hmc._formats.source import Source
from hmc._grids import labels
from hmc._grids.conventions import sigmas
from hmc._grids.keys import doubt_keys
from hmc._grids.reading import FileReader
from hmc._kernels.engine import Engine
from hmc._option_values import BAD_KNOTS
from hmc._sets.ensemble import Ensemble
from hmc._sets.gridset import GridSet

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
    fill_only: bool  # `settled` supplies keys that are absent, and replaces none
    config: str | None  # the path of lhapdf.conf


class LoadedSet(GridSet):
    """A set from files. It pickles as its path."""

    def __init__(self, request: _Request) -> None:
        engine, block = request.engine, None
        self.doubts: list[tuple[str, str]] = []  # about its .info, each with the key that it concerns
        if request.path == DEMO:
            from hmc._grids import demo

            size = min(request.num_members or demo.MEMBERS, demo.MEMBERS)
            super().__init__(DEMO, demo.info(), size, engine, (), demo.read)
        else:
            early = ahead.started.pop(request.path, None)
            if early is None and request.path.endswith(ARCHIVE_ENDINGS) and engine.threads > 1:
                early = ahead.ReadAhead(request.path, engine)
            source = Source(request.path) if early is None else early.finish()
            info = source.read_info()
            info.defaults = read_config(request.config)
            count = source.count(info, request.num_members)
            self.doubts = list(doubt_keys(info))
            if request.num_members is None and (surplus := source.surplus(info, count)):
                self.doubts.append(("NumMembers", surplus))
            files = [source.path]
            if source.info_file and not source.archived:
                files += [source.info_file, os.path.dirname(source.members.get(0, source.info_file)) or "."]
            inputs = [os.path.realpath(file) for file in files]
            reader = FileReader(source, request.bad_knots, engine)
            super().__init__(source.name, info, count, engine, inputs, reader)
            block = None if early is None else reader.adopt(early, count)
            request = request._replace(path=os.path.abspath(request.path))
        self.settled = {key: v for key, v in request.settled if not request.fill_only or self.info.get(key) is None}
        self.info = self.info.changed({**self.settled, "NumMembers": self.size})
        self._request = request
        if self.hold(SMALL, block) is not None:
            del self._read  # frees the text of an archive

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_again, (self._request, self.checksum)


@functools.lru_cache(4)
def _load_again(request: _Request, checksum: str) -> LoadedSet:
    """Cached, so that a worker reads the set once for all its tasks."""
    pdf = LoadedSet(request)
    if pdf.checksum != checksum:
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
    fill_only: bool = False,
    here_first: bool = False,
) -> LoadedSet:
    """`hmc.load`. With `fill_only`, the error type and the level replace no key that the set has.

    `here_first` is as for `locate`.
    """
    if isinstance(name, Integral) and not isinstance(name, bool):
        name = str(name)
    if not isinstance(name, str | os.PathLike):
        raise UsageError(f"expected a set, or its name or path, not {type(name).__name__}")
    engine = Engine().using(backend, threads)
    settled = tuple(overrides(error_type, input_cl, engine).items())
    count = None if num_members is None else whole_number("num_members", num_members, 1, limits.MEMBERS)
    given = os.fspath(name)
    own_name, member = by_id(int(given)) if is_id(given) else (given, 0)
    path = DEMO if name == DEMO else locate(own_name, here_first)
    one_of("bad_knots", bad_knots, BAD_KNOTS)
    pdf = LoadedSet(_Request(path, settled, count, bad_knots, engine, fill_only, find_config()))
    if member:
        require_member(int(given), own_name, member, pdf.size)
        warn(f"the LHAPDF ID {given} is member {member} of {own_name}; taking the whole set")
    for doubt in [*(doubt for key, doubt in pdf.doubts if key not in pdf.settled), *doubts(pdf, pdf.settled)]:
        warn(doubt)
    return pdf

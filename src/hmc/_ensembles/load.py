"""Opening a set."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from hmc._choices import BAD_KNOTS
from hmc._ensembles.gridset import SMALL, GridSet, single_member
from hmc._ensembles.member import Member
from hmc._ensembles.pdfset import PDFSet
from hmc._errors import HmcError, InputError, UsageError, one_of, warn, whole_number
from hmc._files import limits
from hmc._files.locate import locate
from hmc._files.source import Source
from hmc._kernels import Engine
from hmc._sets import labels
from hmc._sets.conventions import sigmas
from hmc._sets.reader import FileReader

SetLike: TypeAlias = "PDFSet | Member | str | os.PathLike[str]"
DEMO = "demo"


def overrides(error_type: str | None, input_cl: float | None, engine: Engine) -> dict[str, Any]:
    """The entries of the ``.info`` that the user replaces."""
    sigmas(input_cl, engine, "input_cl")
    entries = {"ErrorType": error_type, "ErrorConfLevel": input_cl and float(input_cl)}
    return {key: value for key, value in entries.items() if value is not None}


def doubts(pdf: PDFSet, settled: dict[str, Any]) -> list[str]:
    """Labels that the contents contradict, other than those the user has settled."""
    try:
        scheme = pdf._scheme
    except HmcError:
        return []  # raised again wherever the error type matters
    found = []
    if scheme.core != "replicas" and "ErrorConfLevel" not in settled:
        found.append(labels.doubt_level(pdf._info))
    if scheme.core == "symmhessian" and "ErrorType" not in settled:
        sample = np.linspace(0, pdf._layout.size - 1, 2003).astype(np.int64)
        found.append(labels.doubt_pairs(pdf._info, pdf._columns(sample)[: 1 + scheme.count]))
    return [doubt for doubt in found if doubt]


class _Request(NamedTuple):
    """All that is needed to load a set again."""

    path: str
    settled: tuple[tuple[str, Any], ...]
    num_members: int | None
    bad_knots: str
    engine: Engine
    fill_only: bool  # `settled` supplies keys that are absent, and replaces none


class LoadedSet(GridSet):
    """A set from files. It pickles as its path."""

    def __init__(self, request: _Request) -> None:
        engine = request.engine
        if request.path == DEMO:
            from hmc._sets import demo

            size = min(request.num_members or demo.MEMBERS, demo.MEMBERS)
            super().__init__(DEMO, demo.info(), size, engine, (), demo.read)
        else:
            source = Source(request.path)
            info = source.read_info()
            files = [source.path]
            if source.info_file and not source.archived:
                files += [source.info_file, os.path.dirname(source.members.get(0, source.info_file)) or "."]
            inputs = [os.path.realpath(file) for file in files]
            reader = FileReader(source, request.bad_knots, engine)
            super().__init__(source.name, info, source.count(info, request.num_members), engine, inputs, reader)
            request = request._replace(path=os.path.abspath(request.path))
        self._settled = {key: v for key, v in request.settled if not request.fill_only or self._info.get(key) is None}
        self._info = self._info.changed({**self._settled, "NumMembers": self._size})
        self._request = request
        if self._hold(SMALL) is not None:
            del self._read  # frees the text of an archive

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_again, (self._request, self._checksum)


@functools.lru_cache(4)
def _load_again(request: _Request, checksum: str) -> LoadedSet:
    """Cached, so that a worker reads the set once for all its tasks."""
    pdf = LoadedSet(request)
    if pdf._checksum != checksum:
        raise InputError(f"{request.path}: this is not the set that was there when the object was pickled")
    return pdf


def load(
    name: str | os.PathLike[str],
    *,
    error_type: str | None = None,
    input_cl: float | None = None,
    num_members: int | None = None,
    bad_knots: str = "error",
    threads: int | None = None,
    backend: str | None = None,
) -> PDFSet:
    """Open an LHAPDF6 set.

    Parameters
    ----------
    name : str or path
        A name on LHAPDF's search path, a folder, an ``.info`` file, a tar archive, one ``.dat`` file
        (read on its own), or ``"demo"``.
    error_type, input_cl, num_members : optional
        Replace the set's ErrorType, ErrorConfLevel (in per cent) and NumMembers.
    bad_knots : {"error", "drop", "sort"}
        What to do with knots that are out of order.
    threads : int, optional
        For all work on this set; every allowed core by default.
    backend : {"cython", "numpy"}, optional
    """
    return open_set(name, error_type, input_cl, num_members, bad_knots, threads, backend)


def open_set(
    name: str | os.PathLike[str],
    error_type: str | None = None,
    input_cl: float | None = None,
    num_members: int | None = None,
    bad_knots: str = "error",
    threads: int | None = None,
    backend: str | None = None,
    fill_only: bool = False,
) -> LoadedSet:
    if not isinstance(name, str | os.PathLike):
        raise UsageError(f"expected a set, or its name or path, not {type(name).__name__}")
    engine = Engine().using(backend, threads)
    settled = tuple(overrides(error_type, input_cl, engine).items())
    count = None if num_members is None else whole_number("num_members", num_members, 1, limits.MEMBERS)
    path = DEMO if name == DEMO else locate(os.fspath(name))
    pdf = LoadedSet(_Request(path, settled, count, one_of("bad_knots", bad_knots, BAD_KNOTS), engine, fill_only))
    for doubt in doubts(pdf, pdf._settled):
        warn(doubt)
    return pdf


def as_set(pdf: SetLike, **options: Any) -> PDFSet:
    """Functions that take a set also take its name, or one member as a set of its own."""
    if isinstance(pdf, Member):
        return single_member(pdf._pdf, pdf.memberID)
    return pdf if isinstance(pdf, PDFSet) else load(pdf, **options)


def as_sets(sets: Iterable[SetLike] | SetLike) -> list[PDFSet]:
    """From a list of sets, or from one."""
    single = isinstance(sets, PDFSet | Member | str | os.PathLike)
    result = [as_set(pdf) for pdf in cast("Iterable[SetLike]", [sets] if single else sets)]
    if not result:
        raise UsageError("the list of sets is empty")
    return result

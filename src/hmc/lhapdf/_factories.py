"""From a name or an ID to sets and members."""

from __future__ import annotations

import functools
import os

import numpy as np

from hmc._errors import UsageError
from hmc._formats.index import require_member
from hmc._formats.locate import by_id, find_config, locate, read_config
from hmc._formats.source import Source
from hmc._grids.reading import FileReader
from hmc._interface.load import SetLike
from hmc._interface.pdfset import as_ensemble
from hmc._kernels.engine import Engine
from hmc._sets.loading import DEMO
from hmc.lhapdf._failure import as_runtime_error
from hmc.lhapdf._member import PDF, AlphaS
from hmc.lhapdf._sets import PDFSet
from hmc.lhapdf._settings import registered


def _in_front_of(pdf: SetLike, name: str | None) -> PDFSet:
    ensemble = as_ensemble(pdf)
    return PDFSet(name or ensemble.name, ensemble.info, ensemble.size, ensemble.grid, ensemble.engine)


def register(pdf: SetLike, name: str | None = None) -> PDFSet:
    """Make any hmc set, such as lazy replicas, known to `mkPDF` and `getPDFSet`, and return it as a `PDFSet`.

    The name is the set's own by default, and comes before an installed set of that name. It lasts for this process.
    """
    result = _in_front_of(pdf, name)
    registered[result.name] = result
    return result


@functools.lru_cache(16)
def _from_files(path: str, config: str | None, engine: Engine, changed: tuple[int, ...]) -> PDFSet:
    """Only the ``.info`` is read. `changed` makes a set that is written anew count as another."""
    source = Source(path)
    info = source.read_info()
    info.defaults = read_config(config)
    return PDFSet(source.name, info, source.count(info, None), FileReader(source, "error", engine), engine)


@as_runtime_error()
def getPDFSet(setname: str) -> PDFSet:
    """A set's metadata. No member is read."""
    if setname in registered:
        return registered[setname]
    if setname == DEMO:
        return _in_front_of(DEMO, None)
    path = os.path.abspath(locate(setname))
    files = filter(os.path.exists, [path, os.path.join(path, f"{os.path.basename(path)}.info")])
    changed = tuple(number for status in map(os.stat, files) for number in (status.st_ino, status.st_mtime_ns))
    return _from_files(path, find_config(), Engine(), changed)


def mkPDFs(setname: str) -> list[PDF]:
    """All members of a set."""
    return getPDFSet(setname).mkPDFs()


@as_runtime_error()
def mkPDF(*args: str | int) -> PDF:
    """One member, from ``(name)``, ``(name, member)``, ``("name/member")`` or ``(id)``. Only its file is read."""
    match args:
        case (int() | np.integer() as number,):
            name, member = by_id(int(number))
            require_member(int(number), name, member, len(getPDFSet(name)))
        case (str() as name, int() | np.integer() as given):
            member = int(given)
        case (str() as name,):
            head, _, tail = name.strip().rpartition("/")
            name, member = (head, int(tail)) if head and tail.isdecimal() else (name.strip(), 0)
        case _:
            raise UsageError(f"give a set's name, a name and a member, or an LHAPDF ID, not {args!r}")
    return getPDFSet(name).mkPDF(member)


def mkAlphaS(*args: str | int) -> AlphaS:
    """The coupling of a member, named as for `mkPDF`."""
    return AlphaS(mkPDF(*args))

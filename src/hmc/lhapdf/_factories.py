"""From a name or an ID to sets and members."""

from __future__ import annotations

import functools
import os

import numpy as np

from hmc._errors import UsageError
from hmc._formats import limits
from hmc._formats.index import require_member
from hmc._formats.locate import by_id, find_config, locate, read_config, stored_at
from hmc._formats.metadata import Metadata
from hmc._formats.source import Source
from hmc._grids.interpolant import Interpolant
from hmc._grids.reading import FileReader
from hmc._interface.load import SetLike
from hmc._interface.pdfset import as_ensemble
from hmc._kernels.engine import Engine
from hmc._sets.loading import DEMO
from hmc.lhapdf._alphas import AlphaS
from hmc.lhapdf._failure import as_runtime_error
from hmc.lhapdf._info import as_text
from hmc.lhapdf._member import PDF
from hmc.lhapdf._sets import PDFSet
from hmc.lhapdf._settings import registered

_MOST_OPENED = 16
_opened: dict[object, tuple[PDFSet, str, object]] = {}


def _in_front_of(pdf: SetLike, name: str | None) -> PDFSet:
    ensemble = as_ensemble(pdf)
    return PDFSet(name or ensemble.name, ensemble.info, ensemble.size, ensemble.interpolant, ensemble.engine)


def register(pdf: SetLike, name: str | None = None) -> PDFSet:
    """Make any hmc set, such as lazy replicas, known to `mkPDF` and `getPDFSet`, and return it as a `PDFSet`.

    The name is the set's own by default, and comes before an installed set of that name. It lasts for this process.

    Parameters
    ----------
    pdf : set, or a name or path for `load`
    name : str, optional

    Returns
    -------
    PDFSet

    Examples
    --------
    >>> import hmc
    >>> from hmc import lhapdf
    >>> lhapdf.register(hmc.generate("demo", 100, seed=1), "lazyMC").size
    101
    """
    result = _in_front_of(pdf, name)
    registered[result.name] = result
    return result


def _from_file(read: FileReader, index: int, info: Metadata) -> Interpolant:
    return Interpolant(read(index, None), info, read.engine)


def _stamp(file: str) -> tuple[int, int] | None:
    try:
        return (status := os.stat(file)).st_mtime_ns, status.st_ctime_ns
    except OSError:
        return None


@as_runtime_error()
def _found(name: str) -> tuple[PDFSet, str]:
    """A set, and the file that shows whether it has been written anew. Only the ``.info`` is read."""
    if name == DEMO:
        return _in_front_of(DEMO, None), os.devnull
    path, engine = os.path.abspath(locate(name)), Engine()
    if stored := stored_at(path):
        return _in_front_of(path, None), stored[1] or stored[0]
    source = Source(path)
    info = source.read_info()
    info.defaults = read_config(find_config())
    stated = info.number("NumMembers") or 0  # LHAPDF needs a member's file only when it is asked for
    size = int(stated) if 1 <= stated <= limits.MEMBERS else source.count(info, None)
    witness = source.info_file if source.info_file and source.archived is None else path
    return PDFSet(
        source.name, info, size, functools.partial(_from_file, FileReader(source, "error", engine)), engine
    ), witness


def getPDFSet(setname: str) -> PDFSet:
    """A set's metadata. No member is read.

    Parameters
    ----------
    setname : str

    Returns
    -------
    PDFSet

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.getPDFSet("demo").size
    17
    """
    if (name := as_text(setname)) in registered:
        return registered[name]
    key = name, os.environ.get("LHAPDF_DATA_PATH"), os.environ.get("LHAPATH"), os.getcwd()
    if key not in _opened or _stamp(_opened[key][1]) != _opened[key][2]:
        own, witness = _found(name)
        if len(_opened) >= _MOST_OPENED:
            del _opened[next(iter(_opened))]
        _opened[key] = own, witness, _stamp(witness)
    return _opened[key][0]


def mkPDFs(setname: str) -> list[PDF]:
    """All members of a set.

    Parameters
    ----------
    setname : str

    Returns
    -------
    list of PDF

    Examples
    --------
    >>> from hmc import lhapdf
    >>> len(lhapdf.mkPDFs("demo"))
    17
    """
    return getPDFSet(setname).mkPDFs()


@as_runtime_error()
def mkPDF(*args: str | int) -> PDF:
    """One member, from ``(name)``, ``(name, member)``, ``("name/member")`` or ``(id)``. Only its file is read.

    Parameters
    ----------
    *args : (name), (name, member) or (id)

    Returns
    -------
    PDF

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.mkPDF("demo", 3).memberID
    3
    """
    match tuple(as_text(one) if isinstance(one, bytes) else one for one in args):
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
    """The coupling of a member, named as for `mkPDF`.

    Parameters
    ----------
    *args : (name), (name, member) or (id)

    Returns
    -------
    AlphaS

    Examples
    --------
    >>> from hmc import lhapdf
    >>> round(lhapdf.mkAlphaS("demo").alphasQ(91.1876), 3)
    0.118
    """
    return AlphaS(mkPDF(*args))

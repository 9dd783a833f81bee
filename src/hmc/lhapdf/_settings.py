"""The search path and the verbosity."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from hmc._formats.locate import installed_sets, lhapdf_folders
from hmc.lhapdf._info import changes

registered: dict[str, Any] = {}
"""The sets that `register` has named."""


def version() -> str:
    """The version of LHAPDF whose behaviour is followed.

    Returns
    -------
    str

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.version()
    '6.5.6'
    """
    return "6.5.6"


def verbosity() -> int:
    """What `setVerbosity` was given. Nothing is printed at any level.

    Returns
    -------
    int

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.setVerbosity(1)
    >>> lhapdf.verbosity()
    1
    """
    return int(changes.get("Verbosity", 1))


def setVerbosity(vlevel: int) -> None:
    """Set the level that `verbosity` returns.

    Parameters
    ----------
    vlevel : int

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.setVerbosity(1)
    """
    changes["Verbosity"] = int(vlevel)


def paths() -> list[str]:
    """The folders in which sets are looked for.

    Returns
    -------
    list of str

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.setPaths(["/data/sets"])
    >>> lhapdf.paths()[0]
    '/data/sets'
    """
    return list(dict.fromkeys(lhapdf_folders()))


def setPaths(newpaths: Iterable[str | os.PathLike[str]]) -> None:
    """Replace the folders that come before the installation's own. As in LHAPDF, this sets LHAPDF_DATA_PATH.

    Parameters
    ----------
    newpaths : list of paths

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.setPaths(["/data/sets"])
    """
    listed = [newpaths] if isinstance(newpaths, str | os.PathLike) else newpaths
    os.environ["LHAPDF_DATA_PATH"] = os.pathsep.join(map(os.fsdecode, listed))


def pathsPrepend(newpath: str | os.PathLike[str]) -> None:
    """Search this folder first.

    Parameters
    ----------
    newpath : path

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.pathsPrepend("/data/sets")
    """
    setPaths([newpath, *paths()])


def pathsAppend(newpath: str | os.PathLike[str]) -> None:
    """Search this folder last.

    Parameters
    ----------
    newpath : path

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.pathsAppend("/data/sets")
    """
    setPaths([*paths(), newpath])


def findFile(filename: str) -> str | None:
    """The path of a file in the first folder that has it. A path that starts with / or . stands for itself.

    Parameters
    ----------
    filename : str

    Returns
    -------
    str or None

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.findFile("absent.info") is None
    True
    """
    folders = [""] if filename.startswith((os.sep, ".")) else paths()
    return next(filter(os.path.isfile, (os.path.join(folder, filename) for folder in folders)), None)


def availablePDFSets() -> list[str]:
    """The names of the installed and the registered sets.

    Returns
    -------
    list of str

    Examples
    --------
    >>> from hmc import lhapdf
    >>> _ = lhapdf.register("demo", "myDemo")
    >>> "myDemo" in lhapdf.availablePDFSets()
    True
    """
    return sorted({*installed_sets(paths()), *registered})

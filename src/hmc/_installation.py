"""Where the files for C++ and Cython users are installed."""

import os
import sys


def installed_folder(name: str) -> str:
    """A folder of the package. An editable install spreads the package over two places."""
    folders = [os.path.join(root, name) for root in sys.modules["hmc"].__path__]
    return next(filter(os.path.isdir, folders), folders[0])


def get_include() -> str:
    """The folder to put on a compiler's include path for ``<hmc/hmc.hpp>``.

    Returns
    -------
    str

    Examples
    --------
    >>> import pathlib
    >>> import hmc
    >>> pathlib.Path(hmc.get_include(), "hmc/hmc.hpp").exists()
    True
    """
    return installed_folder("include")

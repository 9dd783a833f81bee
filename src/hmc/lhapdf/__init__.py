"""LHAPDF 6.5's Python interface, with its conventions: ``from hmc import lhapdf`` in place of ``import lhapdf``.

Sequences of x and Q are zipped, and results are numbers, lists and dicts. `register` gives a name to a set that
is not on disk, such as lazy replicas.
"""

from hmc.lhapdf._alphas import AlphaS, FlavorScheme, mkBareAlphaS
from hmc.lhapdf._errors import PDFErrInfo, PDFUncertainty
from hmc.lhapdf._factories import getPDFSet, mkAlphaS, mkPDF, mkPDFs, register
from hmc.lhapdf._info import Info, PDFInfo, getConfig
from hmc.lhapdf._member import PDF, PIDCode
from hmc.lhapdf._sets import PDFSet
from hmc.lhapdf._settings import (
    availablePDFSets,
    findFile,
    paths,
    pathsAppend,
    pathsPrepend,
    setPaths,
    setVerbosity,
    verbosity,
    version,
)
from hmc.lhapdf._weights import weightxQ, weightxQ2, weightxxQ, weightxxQ2

__version__ = version()
__all__ = [
    "PDF", "AlphaS", "FlavorScheme", "Info", "PDFErrInfo", "PDFInfo", "PDFSet", "PDFUncertainty", "PIDCode",
    "availablePDFSets", "findFile", "getConfig", "getPDFSet", "mkAlphaS", "mkBareAlphaS", "mkPDF", "mkPDFs", "paths",
    "pathsAppend", "pathsPrepend", "register", "setPaths", "setVerbosity", "verbosity", "version", "weightxQ",
    "weightxQ2", "weightxxQ", "weightxxQ2",
]  # fmt: skip

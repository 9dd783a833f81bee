"""Monte Carlo replicas from Hessian parton distribution sets (arXiv:1607.06066).

>>> import hmc
>>> mc = hmc.generate(hmc.load("demo"), 1000, seed=1)
>>> mc.xfxQ(21, 0.01, 100.0).shape
(1001,)
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from hmc._errors import HmcError, HmcWarning, InputError, OutputError, UsageError
from hmc._installation import get_include
from hmc._version import __version__

# Names are imported on first use, so that `import hmc` and `hmc --help` do not wait for NumPy.
_HOMES = {
    "Comparison": "_workflows.compare.compare",
    "Compressed": "_workflows.compress",
    "Figures": "_replicas.compression.figures",
    "Finding": "_workflows.check.findings",
    "Identified": "_workflows.identify",
    "Measurement": "_observables.data.measurement",
    "Member": "_interface.pdfset",
    "PDFSet": "_interface.pdfset",
    "Parameter": "_workflows.update.parameters",
    "Reduced": "_workflows.to_hessian.to_hessian",
    "Replicas": "_interface.replicas",
    "Theory": "_observables.theory.theory",
    "Uncertainty": "_statistics.uncertainty",
    "Update": "_workflows.update.update",
    "Weights": "_workflows.reweight",
    "add": "_workflows.algebra",
    "average": "_workflows.algebra",
    "check": "_workflows.check.run",
    "chi2": "_workflows.chi2",
    "combine": "_workflows.combine",
    "compare": "_workflows.compare.compare",
    "compress": "_workflows.compress",
    "equivalent_gaussian": "_statistics.goodness",
    "generate": "_workflows.generate",
    "identify": "_workflows.identify",
    "load": "_interface.load",
    "load_data": "_workflows.load_data",
    "load_theory": "_workflows.load_data",
    "multiply": "_workflows.algebra",
    "propagate": "_replicas.propagate",
    "regrid": "_workflows.algebra",
    "reweight": "_workflows.reweight",
    "tier2_penalty": "_statistics.goodness",
    "to_hessian": "_workflows.to_hessian.to_hessian",
    "uncertainty": "_workflows.uncertainty",
    "update": "_workflows.update.update",
}

__all__ = [
    "Comparison", "Compressed", "Figures", "Finding", "HmcError", "HmcWarning", "Identified", "InputError",
    "Measurement", "Member", "OutputError", "PDFSet", "Parameter", "Reduced", "Replicas", "Theory", "Uncertainty",
    "Update", "UsageError", "Weights", "__version__", "add", "average", "check", "chi2", "combine", "compare",
    "compress", "equivalent_gaussian", "generate", "get_include", "identify", "load", "load_data", "load_theory",
    "multiply", "propagate", "regrid", "reweight", "tier2_penalty", "to_hessian", "uncertainty", "update",
]  # fmt: skip

if _TYPE_CHECKING:
    from hmc import lhapdf as lhapdf
    from hmc import plot as plot
    from hmc._interface.load import load
    from hmc._interface.pdfset import Member, PDFSet
    from hmc._interface.replicas import Replicas
    from hmc._observables.data.measurement import Measurement
    from hmc._observables.theory.theory import Theory
    from hmc._replicas.compression.figures import Figures
    from hmc._replicas.propagate import propagate
    from hmc._statistics.goodness import equivalent_gaussian, tier2_penalty
    from hmc._statistics.uncertainty import Uncertainty
    from hmc._workflows.algebra import add, average, multiply, regrid
    from hmc._workflows.check.findings import Finding
    from hmc._workflows.check.run import check
    from hmc._workflows.chi2 import chi2
    from hmc._workflows.combine import combine
    from hmc._workflows.compare.compare import Comparison, compare
    from hmc._workflows.compress import Compressed, compress
    from hmc._workflows.generate import generate
    from hmc._workflows.identify import Identified, identify
    from hmc._workflows.load_data import load_data, load_theory
    from hmc._workflows.reweight import Weights, reweight
    from hmc._workflows.to_hessian.to_hessian import Reduced, to_hessian
    from hmc._workflows.uncertainty import uncertainty
    from hmc._workflows.update.parameters import Parameter
    from hmc._workflows.update.update import Update, update
else:

    def __getattr__(name: str) -> object:
        if name in ("lhapdf", "plot"):
            return _import_module(f"hmc.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'hmc' has no attribute {name!r}")
        return globals().setdefault(name, getattr(_import_module(f"hmc.{_HOMES[name]}"), name))

    def __dir__() -> list[str]:
        return [*__all__, "lhapdf", "plot"]

"""The names of partons."""

from __future__ import annotations

import re
from numbers import Integral

from hmc._errors import UsageError
from hmc._grids.layout import GLUON

QUARK_NAMES = {1: "d", 2: "u", 3: "s", 4: "c", 5: "b", 6: "t"}
_NAMES = {GLUON: "g", 22: "photon", **QUARK_NAMES, **{-pid: f"{name}bar" for pid, name in QUARK_NAMES.items()}}


def flavor_name(pid: int) -> str:
    return _NAMES.get(pid, str(pid))


def flavor_id(flavor: int | str) -> int:
    """The PDG ID for a name or a number."""
    if isinstance(flavor, Integral) or re.fullmatch(r"\s*[+-]?[0-9]+\s*", str(flavor)):
        return int(flavor) or GLUON
    for pid, name in _NAMES.items():
        if name == flavor:
            return pid
    raise UsageError(f"a flavour is a PDG ID or one of {', '.join(_NAMES.values())}, not {flavor!r}")

"""The names of partons."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from numbers import Real

from hmc._errors import UsageError
from hmc._grids.layout import GLUON

QUARK_NAMES = {1: "d", 2: "u", 3: "s", 4: "c", 5: "b", 6: "t"}
_NAMES = {GLUON: "g", 22: "photon", **QUARK_NAMES, **{-pid: f"{name}bar" for pid, name in QUARK_NAMES.items()}}
_IDS = {name: pid for pid, name in _NAMES.items()} | {"gluon": GLUON, "gamma": 22}
MASS_KEYS = dict(zip(QUARK_NAMES, ("Down", "Up", "Strange", "Charm", "Bottom", "Top"), strict=True))
"""How keys such as MCharm and ThresholdCharm name each quark."""


def flavor_name(pid: int) -> str:
    return _NAMES.get(pid, str(pid))


def flavor_id(flavor: int | str) -> int:
    """The PDG ID for a name or a number."""
    if (isinstance(flavor, Real) and float(flavor).is_integer()) or re.fullmatch(r"\s*[+-]?[0-9]+\s*", str(flavor)):
        return int(flavor) or GLUON
    if isinstance(flavor, str) and (name := flavor.strip().lower().replace("~", "bar")) in _IDS:
        return _IDS[name]
    raise UsageError(f"a flavour is a PDG ID or one of {', '.join(_NAMES.values())}, not {flavor!r}")


def flavors_among(flavors: Iterable[int | str] | int | str, pids: Sequence[int], owner: str) -> list[int]:
    """The distinct PDG IDs of one flavour or several, all of which a set must have."""
    listed = [flavors] if isinstance(flavors, str) or not isinstance(flavors, Iterable) else list(flavors)
    if not listed:
        raise UsageError("the list of flavours is empty")
    for flavor in listed:
        if flavor_id(flavor) not in pids:
            raise UsageError(f"{owner} has no flavour {flavor}; it has {', '.join(map(flavor_name, pids))}")
    return list(dict.fromkeys(map(flavor_id, listed)))


def reading_order(pid: int) -> tuple[int, bool]:
    """A key that sorts g, u, ubar, d, dbar, s, and so on."""
    return {GLUON: -1, 2: 0}.get(abs(pid), abs(pid)), pid < 0

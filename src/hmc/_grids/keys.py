"""The keys of ``.info`` files and member headers that LHAPDF knows, and slips in writing them."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Any

from hmc._formats.metadata import Metadata

QUARKS = ("Down", "Up", "Strange", "Charm", "Bottom", "Top")
MASSES = tuple(f"M{quark}" for quark in QUARKS)
RANGES = ("XMin", "XMax", "QMin", "QMax")
LISTS = ("Flavors", "AlphaS_Qs", "AlphaS_Vals")
CREDITS = ("SetDesc", "SetIndex", "Authors", "Reference", "Note", "DataVersion")
OF_THE_SET = (*CREDITS, "NumMembers", "ErrorType", "ErrorConfLevel", "MinLHAPDFVersion")
"""These describe a set as a whole, even where a member's header repeats them."""

OF_THE_FILE = ("PdfType", "Format", "PdfDesc", "MemDesc", "MemberID", "Origin", "Flavors", *RANGES)
"""These name one member or describe its grid."""

_THRESHOLDS = tuple(f"Threshold{quark}" for quark in QUARKS)
_SCHEME = ("OrderQCD", "FlavorScheme", "NumFlavors")
CHOICES = (
    "Particle", "ForcePositive", "Interpolator", "Extrapolator", "AlphaS_Type",
    *_SCHEME, *(f"AlphaS_{key}" for key in _SCHEME),
)  # fmt: skip
"""These change a member's meaning by picking one of a few cases."""

QUANTITIES = (
    "MZ", *MASSES, *_THRESHOLDS, *(f"AlphaS_{key}" for key in (*MASSES, *_THRESHOLDS)), "AlphaS_MZ", "AlphaS_Qs",
    "AlphaS_Vals", "AlphaS_Reference", "AlphaS_MassReference", *(f"AlphaS_Lambda{n}" for n in range(3, 7)),
)  # fmt: skip
"""These change it by real numbers."""

KNOWN = frozenset((*OF_THE_SET, *OF_THE_FILE, *CHOICES, *QUANTITIES))
_MEANINGFUL = KNOWN - {*CREDITS, "PdfDesc", "MemDesc", "Origin"}
_SWITCHES = {"true": 1, "yes": 1, "on": 1, "false": 0, "no": 0, "off": 0}


def _letters(key: str) -> str:
    return re.sub(r"[^a-z0-9]", "", key.lower()).replace("flavour", "flavor")


@functools.lru_cache(256)
def _meant(key: str) -> tuple[str, bool] | None:
    """The known key that an unknown one is a slip for, and whether they differ only in case or punctuation."""
    spelt, known = _letters(key), {_letters(name): name for name in sorted(_MEANINGFUL)}
    if spelt in known:
        return known[spelt], True
    if re.fullmatch(r"(err(or)?)?(cl|conf(idence)?(lev(el)?)?)", spelt):
        return "ErrorConfLevel", False
    if len(spelt) < 7 or re.search(r"qed|alphaem|mw$|[0-9]", spelt):  # other quantities, named in the same way
        return None
    import difflib

    near = difflib.get_close_matches(spelt, known, 1, 0.86)
    return (known[near[0]], False) if near else None


def switch_value(value: object) -> int | None:
    """1 or 0 for a word such as true or off."""
    return _SWITCHES.get(str(value).lower())


def doubt_keys(entries: Metadata) -> Iterator[tuple[str, str]]:
    """Known keys that are mistyped, empty or repeated, each with a message that starts with its place."""
    for key, value in entries.items():
        where = entries.where(key)
        if key in _MEANINGFUL:
            if value is None:
                yield key, f"{where}: {key} is empty, so it counts as absent"
            elif key in entries.repeats:
                yield key, f"{where}: {key} is also given on line {entries.repeats[key]}; the last one counts"
            elif key == "ForcePositive" and switch_value(value):
                yield key, f"{where}: ForcePositive is a word; hmc takes it as 1, but LHAPDF as 0"
        elif key not in KNOWN and not key.startswith("Hmc") and (slip := _meant(key)):
            meant, nearly_equal = slip
            if nearly_equal or meant not in entries:
                yield meant, f"{where}: the key {key} has no effect; is it a slip for {meant}?"


def spelt_for_lhapdf(entries: Mapping[str, Any]) -> dict[str, Any]:
    """The entries, with values that only hmc understands in the form that means the same to LHAPDF."""
    spelt = dict(entries)
    if (level := switch_value(spelt.get("ForcePositive"))) is not None:
        spelt["ForcePositive"] = level
    if str(spelt.get("Interpolator")).lower() == "logbicubic":
        spelt["Interpolator"] = "logcubic"
    for key in LISTS:
        if isinstance(spelt.get(key), str):
            spelt[key] = spelt[key].strip("[] ")
    return {key: value for key, value in spelt.items() if value is not None or key not in _MEANINGFUL}

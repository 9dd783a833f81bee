"""What a column's label says about it.

A word inside a label is no evidence: ``sys,simulation stat`` is a correlated source, and ``sys,total`` is no total.
So a label gives a role only if every word of it is a known one. The exception is hmc's own format, the plain table,
in which names such as ``sysJES`` and ``jes_uncor`` are the documented way to give a role.
"""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from hmc._formats.tables import UNIT

_VALUE = re.compile(r"data|values?|measured|measurement|central|observed|xsec|(cross|x)_?section").fullmatch
_BIN = re.compile(
    r"|(bin|id|index|point|name|label|unnamed|x|q2?|w2?|y|eta|pt|m|mass|z)"
    r"_?([0-9]*|min|max|lo|hi|low|high|up|edge|cent(er|re))"
).fullmatch
_MEANINGS = {
    "stat": r"stats?|statistics?|statistical",
    "uncor": r"uncorr?(el(ated)?)?",
    "cor": r"corr?(el(ated)?)?",
    "norm": r"lumi|luminosity|norm|normali[sz]ation",
    "sys": r"syst?|systematics?",
    "total": r"tot|total",
    "error": r"errs?|errors?|unc|uncert|uncertainty|uncertainties",
    "percent": r"%|pct|percent|percentage",
    "relative": r"rel|relative|frac|fraction|fractional",
    "absolute": r"abs|absolute",
    "unit": UNIT,
    "number": r"[0-9]+",
    "sample": r"data|mc",
    "filler": r"all|and|const|exp|experimental|fully|in|int|integrated|overall|down|dn|up|plus|minus",
}
_KINDS = {"stat", "uncor", "cor", "norm", "sys", "total"}
_UNITS = {"percent", "relative", "absolute", "unit"}


class Label(NamedTuple):
    """What the label of an error says."""

    role: str | None = None  # "uncorrelated" or "correlated"
    kinds: frozenset[str] = frozenset()  # of the words in it
    is_known: bool = False  # as a whole
    is_bare: bool = False  # "error", and nothing of its kind
    total: str = ""  # "all" if it says that it is the total; "some" if it may be one; "unsaid" for "error" or "sys"


def _meaning(word: str) -> str | None:
    return next((meaning for meaning, pattern in _MEANINGS.items() if re.fullmatch(pattern, word)), None)


@functools.lru_cache(4096)
def _meanings(word: str) -> tuple[str, ...] | None:
    """Those of a known word, or of known words that are run together, as in ``staterr``."""
    if meaning := _meaning(word):
        return (meaning,)
    for cut in range(3, min(len(word), 40) - 2):
        if (first := _meaning(word[:cut])) not in (None, "unit") and (rest := _meanings(word[cut:])):
            return (first or "", *rest)
    return None


def _words(name: str) -> list[str]:
    """In lower case, without the unit of the values or the number of a repeated name."""
    name = re.sub(r"(?i)\[[^]]*(?:ev|[fpnm]b)[^]]*\]|\([^)]*(?:[kmgt]ev|\b[fpnm]b\b)[^)]*\)| \([0-9]+\)$", " ", name)
    return [word.lower() for word in re.findall(r"[kMGT]eV|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|%|[^\W_]", name)]


def _known_label(name: str, meanings: list[str], in_table: bool) -> Label:
    kinds = frozenset(meanings) & _KINDS
    label = Label(None, kinds, True, total="some" if "total" in kinds else "")
    kinds -= {"total"}
    if not kinds and label.total:
        return label._replace(total="all")
    if not kinds:
        is_bare = "error" in meanings and set(meanings) <= {"error", *_UNITS}
        return label._replace(is_bare=is_bare, total="unsaid" * ("error" in meanings))
    if kinds == {"stat"}:  # AbsoluteStat and Stat3 are what jet calibrations call their correlated sources
        is_source = re.fullmatch(r"(Absolute|Relative)Stat[0-9]*", name) or ("number" in meanings and not in_table)
        return label if is_source else label._replace(role="uncorrelated")
    if "uncor" in kinds and kinds <= {"uncor", "stat", "sys"}:
        return label._replace(role="uncorrelated", total="some" if "stat" in kinds else label.total)
    if kinds & {"cor", "norm"} and (kinds <= {"cor", "sys", "norm"} or kinds == {"cor", "stat"}):
        return label if "norm" in kinds and label.total else label._replace(role="correlated")
    if kinds == {"sys"} and not label.total:
        return label._replace(role="correlated" if in_table else None, total="unsaid" * ("number" not in meanings))
    if kinds == {"stat", "sys"} and "sample" not in meanings and not re.match(r"(?i)sys,", name):
        return label._replace(total="all")
    return label


def _table_role(words: list[str], kinds: frozenset[str]) -> str | None:
    """Of a source in a plain table, whose name starts or ends with its role."""
    named = [word for word in words if _meaning(word) not in (*_UNITS, "number", "error")]
    ends = {meaning for word in named[:1] + named[-1:] for meaning in _meanings(word) or ()}
    if "uncor" in ends and kinds <= {"uncor", "sys", "stat"}:
        return "uncorrelated"
    is_systematic = "sys" in kinds or bool({"beta", "proc"} & set(words))
    return "correlated" if (ends & {"cor", "norm"} or is_systematic) and kinds <= {"cor", "norm", "sys"} else None


@functools.lru_cache(4096)
def label_of(name: str, in_table: bool) -> Label:
    """For a column that is known to be an error."""
    words = _words(name)
    found = [_meanings(word) for word in words]
    meanings = [meaning for own in found for meaning in own or ()]
    if all(found):
        return _known_label(name, meanings, in_table)
    run_together = in_table and any(
        own is None and re.match(r"sys(?!tems?$)", word) for word, own in zip(words, found, strict=True)
    )
    kinds = frozenset(meanings + ["sys"] * run_together) & _KINDS
    total = "" if "total" not in kinds else "all" if meanings[0] == "total" and found[0] else "some"
    return Label(_table_role(words, kinds) if in_table else None, kinds, total=total)


def _bare(name: str) -> str:
    return re.sub(r"[\s:.-]+", "_", re.sub(r"[\[(].*", "", name.lower()).replace("%", "").strip())


def is_sigma(name: str) -> bool:
    """Whether it is called σ, which may be a cross section or an error."""
    return bool(re.fullmatch(r"(sigma|σ)_?(r|red|reduced)?", _bare(name)))


def column_kind(name: str) -> str | None:
    """In a plain table: ``"value"``, ``"bin"``, ``"error"``, or None if the name does not say."""
    if _VALUE(_bare(name)):
        return "value"
    if _BIN(_bare(name)) and (_bare(name) or not label_of(name, True).kinds):
        return "bin"
    if re.search(r"(?i)lumi.*([fpn]b\W*-1|[fpn]b1|/\s*[fpn]b)", name):  # an integrated luminosity
        return None
    words = set(_words(name)) - {"luminosity", "normalisation", "normalization"}
    meanings = {meaning for word in words for meaning in _meanings(word) or ()}
    is_error = meanings & {*_KINDS, "error", "percent"} or words & {"delta", "δ", "sigma", "σ", "std", "sd"}
    return "error" if is_error or (label_of(name, True).role and words == set(_words(name))) else None


def unit_of(name: str) -> str | None:
    """``"percent"``, ``"absolute"``, ``"unknown"`` for a relative error in either form, or None."""
    words = _words(name)
    if len(words) > 1 and not all(map(_meanings, words)):  # as in AbsoluteScale, which is a source's name
        words = [word for word in words[:-1] if word != "absolute"] + words[-1:]
    meanings = {meaning for word in words for meaning in _meanings(word) or ()}
    units = {"percent": "percent", "relative": "unknown", "absolute": "absolute"}
    return next((unit for meaning, unit in units.items() if meaning in meanings), None)

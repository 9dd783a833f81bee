"""What a column's name says about it. Only whole words count, so ``status`` is no statistical error."""

from __future__ import annotations

import re

_VALUE = re.compile(r"data|values?|measured|measurement|central|observed|xsec|(cross|x)_?section").fullmatch
_BIN = re.compile(
    r"|(bin|id|index|point|name|label|unnamed|x|q2?|w2?|y|eta|pt|m|mass|z)"
    r"_?([0-9]*|min|max|lo|hi|low|high|up|edge|cent(er|re))"
).fullmatch
_ERROR = r"(err|errs|errors?|unc|uncert|uncertainty|uncertainties)"
_WORDS = {
    "total": rf"(tot|total){_ERROR}?",
    "uncor": rf"(uncor|uncorr|uncorrel|uncorrelated|uncorr?syst?){_ERROR}?",
    "stat": rf"(stat|stats|statistic|statistics|statistical){_ERROR}?",
    "cor": rf"(cor|corr|correlated|corr?syst?){_ERROR}?",
    "norm": rf"(lumi|norm){_ERROR}?",
    "sys": r"(?!systems?$)sys[a-z]*|beta|proc",
    "overall": r"luminosity|normali[sz]ation",
    "error": _ERROR,
    "delta": r"delta|[δΔ]|sigma|σ|std|sd",
    "percent": r"%|pct|percent|percentage",
    "relative": r"rel|relative|frac|fraction|fractional",
    "absolute": r"abs|absolute",
}


def words_of(name: str) -> set[str]:
    """The meanings of the words in a name."""
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[%δΔσ]", name)]
    return {meaning for meaning, pattern in _WORDS.items() for word in words if re.fullmatch(pattern, word)}


def _bare(name: str) -> str:
    return re.sub(r"[\s:.-]+", "_", re.sub(r"[\[(].*", "", name.lower()).replace("%", "").strip())


def is_sigma(name: str) -> bool:
    """Whether it is called σ, which may be a cross section or an error."""
    return bool(re.fullmatch(r"(sigma|σ)_?(r|red|reduced)?", _bare(name)))


def error_role(name: str, in_table: bool) -> str:
    """The role of a column that is known to be an error, or ``"error"`` if its name leaves that open.

    In hmc's own tables ``sys`` means correlated. In HEPData's it says nothing.
    """
    words = words_of(name)
    if "uncor" in words:
        return "uncorrelated"
    if words & {"cor", "norm", "overall"} and "total" not in words:
        return "correlated"
    if ("total" in words and "stat" not in words) or words >= {"stat", "sys"}:
        return "total"
    if "stat" in words:
        return "uncorrelated"
    return "correlated" if in_table and "sys" in words else "error"


def table_role(name: str) -> str | None:
    """The role of a column of a plain table; ``"error"`` if only that much is clear, and None if nothing is."""
    words = words_of(name)
    if _VALUE(_bare(name)):
        return "value"
    if _BIN(_bare(name)):
        return "bin"
    if words & {"total", "uncor", "stat", "cor", "norm", "sys", "error", "percent"}:
        inverse_area = re.search(r"[fpn]b\W*-?1|/\s*[fpn]b", name)  # an integrated luminosity
        return None if inverse_area else error_role(name, True)
    return "error" if "delta" in words else None


def is_plain_error(name: str) -> bool:
    """Whether the name says "error" and nothing of its kind."""
    return bool(re.fullmatch(rf"(abs_?|rel_?)?{_ERROR}(_?(abs|rel|pct|percent))?", _bare(name)))


def unit_of(name: str) -> str | None:
    """``"percent"``, ``"absolute"``, ``"unknown"`` for a relative error in either form, or None."""
    words = words_of(name)
    units = (
        unit
        for word, unit in (("percent", "percent"), ("relative", "unknown"), ("absolute", "absolute"))
        if word in words
    )
    return next(units, None)

"""Labels that a set's own contents contradict. Each would change its uncertainty silently."""

from __future__ import annotations

import re

import numpy as np

from hmc._errors import option
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import of_set
from hmc._kernels.arrays import Array


def doubt_level(info: Metadata) -> str | None:
    """Whether the description names another confidence level than ErrorConfLevel does."""
    named = {int(level) for level in re.findall(r"(?<![\d.])(68|90|95) ?(?:%|c\.?l\b)", str(info.get("SetDesc")), re.I)}
    level = of_set("ErrorConfLevel", info).number("ErrorConfLevel")
    if not named or round(level or 68) in named:
        return None
    label = "there is no ErrorConfLevel, which means one sigma" if level is None else f"ErrorConfLevel is {level:g}"
    remedy = option("input_cl", str(max(named)))
    return f"{info.where('SetDesc')}: the description says {max(named)}%, but {label}; if it is right, give {remedy}"


def doubt_pairs(info: Metadata, values: Array) -> str | None:
    """Whether neighbouring members of a symmhessian set, as (members, knots), mirror each other."""
    d = values[1 : len(values) - 1 + len(values) % 2] - values[0]
    d = d[:, (abs(values[0]) > 1e-4) & (abs(d).max(0, initial=0) > 1e-6 * abs(values[0]))]
    if d.shape[1] < 20 or len(d) < 2:
        return None
    d = d / np.sqrt((d * d).sum(0))
    plus, minus = d[::2], d[1::2]
    mirrored = (plus * minus).sum(1) < -0.9 * np.sqrt((plus * plus).sum(1) * (minus * minus).sum(1))
    if mirrored.sum() < max(min(2, len(plus)), len(plus) / 8):
        return None
    pairs = ", ".join(f"{2 * i + 1}/{2 * i + 2}" for i in np.flatnonzero(mirrored)[-12:])
    return (
        f"{info.where('ErrorType')}: ErrorType is symmhessian, but members {pairs} look like ± pairs, "
        f"which that label counts twice; if all members are pairs, give {option('error_type', 'hessian')}"
    )

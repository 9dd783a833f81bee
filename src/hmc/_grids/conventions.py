"""LHAPDF's metadata conventions: error types, confidence levels and clipping."""

from __future__ import annotations

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, UsageError, option
from hmc._formats.metadata import Metadata
from hmc._kernels.arrays import QUANTILE_RATIOS
from hmc._kernels.engine import Engine

CORE_TYPES = ("hessian", "symmhessian", "replicas")
NO_FLOOR = -math.inf


def sigmas(cl: object, engine: Engine, name: str = "cl") -> float:
    """The two-sided normal quantile of a confidence level in per cent; None stands for one sigma."""
    if cl is None:
        return 1.0
    if not isinstance(cl, Real) or not 1 <= float(cl) < 100:
        raise UsageError(f"{name} is a percentage, from 1 to below 100, not {cl!r}")
    value = np.array([0.5 + float(cl) / 200])
    engine.kernels.normal_quantiles(value, QUANTILE_RATIOS)
    return float(value[0])


def setting(key: str, header: Metadata, info: Metadata) -> Metadata:
    """Where a member takes a key from: its own header overrides the set's."""
    return header if key in header else info


def floor_of(header: Metadata, info: Metadata) -> float:
    """The value to which ForcePositive raises smaller ones."""
    source = setting("ForcePositive", header, info)
    level = source.get("ForcePositive")
    if not level:
        return NO_FLOOR
    level = level if isinstance(level, bool) else source.number("ForcePositive") or 0
    if level not in (0, 1, 2):
        raise InputError(f"{source.where('ForcePositive')}: ForcePositive must be 0, 1 or 2, not {level:g}")
    return (NO_FLOOR, 0.0, 1e-10)[int(level)]


class ErrorScheme(NamedTuple):
    """What the members after the central one are."""

    core: str
    count: int  # type: ignore[assignment]  # error members or replicas
    suffix: str  # the parameter variations, such as "+as"
    envelopes: tuple[tuple[str, ...], ...]  # of those: added in quadrature, each the envelope of its parts
    sigmas: float  # that the error members lie from the centre

    @property
    def pairs(self) -> bool:
        return self.core == "hessian"

    @property
    def dimension(self) -> int:
        return self.count // 2 if self.pairs else self.count

    def kind(self, member: int) -> str:
        """The member's PdfType."""
        if not 0 < member <= self.count:
            return "central"
        return "replica" if self.core == "replicas" else "error"


def variation_size(part: str) -> int:
    """A variation is a pair of members, or one if marked # (one-sided) or $ (to be mirrored)."""
    return 1 if part.startswith(("#", "$")) else 2


def error_scheme(info: Metadata, members: int, engine: Engine) -> ErrorScheme:
    where, remedy = info.where("ErrorType"), f"say which of {', '.join(CORE_TYPES)} it is with {option('error_type')}"
    if members == 1:
        return ErrorScheme("replicas", 0, "", (), 1.0)
    if info.get("ErrorType") is None:
        raise InputError(f"{where}: there is no ErrorType; {remedy}")
    label = "".join(str(info["ErrorType"]).lower().split())
    core, *terms = label.split("+")
    envelopes = tuple(tuple(term.split("*")) for term in terms)
    if core not in CORE_TYPES or not all(part for parts in envelopes for part in parts):
        raise InputError(f"{where}: ErrorType {label!r} is unknown; {remedy}")
    count = members - 1 - sum(variation_size(part) for parts in envelopes for part in parts)
    if count < 1:
        raise InputError(
            f"{where}: {members} members are too few for ErrorType {label}; correct it with {option('error_type')}"
        )
    if core == "hessian" and count % 2:
        raise InputError(
            f"{where}: a hessian set has ± pairs, but this one has an odd number of error members ({count}); "
            f"if each is an eigenvector, give {option('error_type', 'symmhessian')}"
        )
    level = None if core == "replicas" else info.number("ErrorConfLevel")
    if level is not None and not 1 <= level < 100:
        cause = f"ErrorConfLevel is {level:g}, which is no percentage"
        raise InputError(f"{info.where('ErrorConfLevel')}: {cause}; give the right one with {option('input_cl')}")
    return ErrorScheme(core, count, label[len(core) :], envelopes, sigmas(level, engine))

"""LHAPDF's metadata conventions: error types, confidence levels and clipping."""

from __future__ import annotations

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from hmc._errors import InputError, UsageError, option
from hmc._formats.metadata import Metadata
from hmc._grids.keys import switch_value
from hmc._kernels.engine import Engine

CORE_TYPES = ("hessian", "symmhessian", "replicas")
NO_FLOOR = -math.inf
FLOORS = (NO_FLOOR, 0.0, 1e-10)
"""For each level of ForcePositive."""


def sigmas(cl: object, engine: Engine, name: str = "cl") -> float:
    """The two-sided normal quantile of a confidence level in per cent; None stands for one sigma."""
    if cl is None:
        return 1.0
    if not isinstance(cl, Real) or not 1 <= float(cl) < 100:
        raise UsageError(f"{name} is a percentage, from 1 to below 100, not {cl!r}")
    value = np.array([0.5 + float(cl) / 200])
    engine.kernels.normal_quantiles(value)
    return float(value[0])


def setting(key: str, header: Metadata, info: Metadata) -> Metadata:
    """Where a member takes a key from: its own header, or else the set's ``.info``, or else ``lhapdf.conf``."""
    if header.get(key) is not None:
        return header
    return info.defaults if info.get(key) is None and info.defaults and key in info.defaults else info


def of_set(key: str, info: Metadata) -> Metadata:
    """Where a set as a whole takes a key from."""
    return setting(key, info, info)


def floor_of(header: Metadata, info: Metadata) -> float:
    """The value to which ForcePositive raises smaller ones."""
    source = setting("ForcePositive", header, info)
    if not source.get("ForcePositive"):
        return NO_FLOOR
    word = switch_value(source["ForcePositive"])
    level = source.number("ForcePositive") or 0 if word is None else word
    if level not in (0, 1, 2):
        raise InputError(f"{source.where('ForcePositive')}: ForcePositive must be 0, 1 or 2, not {level:g}")
    return FLOORS[int(level)]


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
    """What the ErrorType and ErrorConfLevel of a set of this many members mean."""
    typed, levelled = of_set("ErrorType", info), of_set("ErrorConfLevel", info)
    where, remedy = typed.where("ErrorType"), f"say which of {', '.join(CORE_TYPES)} it is with {option('error_type')}"
    if members == 1:
        return ErrorScheme("replicas", 0, "", (), 1.0)
    if typed.get("ErrorType") is None:
        raise InputError(f"{where}: there is no ErrorType; {remedy}")
    label = "".join(str(typed["ErrorType"]).lower().split())
    core, *terms = label.split("+")
    envelopes = tuple(tuple(term.split("*")) for term in terms)
    if core not in CORE_TYPES or not all(part for parts in envelopes for part in parts):
        cause = "has no formula for the errors" if core == "custom" else "is unknown"
        raise InputError(f"{where}: ErrorType {label!r} {cause}; {remedy}")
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
    level = None if core == "replicas" else levelled.number("ErrorConfLevel")
    if level is not None and not 1 <= level < 100:
        cause = f"ErrorConfLevel is {level:g}, which is no percentage"
        raise InputError(f"{levelled.where('ErrorConfLevel')}: {cause}; give the right one with {option('input_cl')}")
    return ErrorScheme(core, count, label[len(core) :], envelopes, sigmas(level, engine))

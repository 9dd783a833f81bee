"""Errors as LHAPDF's scripts catch them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from hmc._errors import HmcError


class LhapdfError(HmcError, RuntimeError):
    """LHAPDF raises a RuntimeError for every fault."""


@contextlib.contextmanager
def as_runtime_error() -> Iterator[None]:
    try:
        yield
    except HmcError as error:
        raise LhapdfError(str(error)) from None

"""What `check` finds."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

from hmc._errors import HmcError


class Finding(NamedTuple):
    """``severity`` is ``"error"`` or ``"warning"``; ``where`` is ``file:line``."""

    severity: str
    where: str
    message: str


class Findings:
    """An error means that LHAPDF refuses the set or returns a wrong number. All else is a warning."""

    def __init__(self, folder: str) -> None:
        self._folder, self.has_seen_bare_header = folder, False
        self._errors: dict[Finding, None] = {}
        self._warnings: dict[str, tuple[Finding, set[str]]] = {}

    def error(self, where: str, message: str) -> None:
        """Record an error."""
        self._errors[Finding("error", where, message)] = None

    def warning(self, where: str, message: str, kind: str | None = None) -> None:
        """Record a warning. Those of one kind, by default those that differ only in their numbers, count once."""
        kind = kind or re.sub(r"-?[0-9][0-9.e+-]*", "", message)
        self._warnings.setdefault(kind, (Finding("warning", where, message), set()))[1].add(where)

    def add(self, where: str, message: str, is_error: bool) -> None:
        """Record either."""
        (self.error if is_error else self.warning)(where, message)

    def add_text(self, text: str, is_error: bool) -> None:
        """For a message that starts with its place. The set's own path may have a colon in it."""
        root = len(self._folder) if text.startswith(self._folder) else 0
        place, _, message = text[root:].partition(": ")
        self.add(text[:root] + place, message, is_error)

    @contextlib.contextmanager
    def catching(self, is_error: bool = True) -> Iterator[None]:
        """Record hmc's own refusal, and go on."""
        try:
            yield
        except HmcError as error:
            self.add_text(str(error), is_error)

    def listed(self) -> list[Finding]:
        """The errors, then one warning of each kind."""
        warnings = []
        for first, places in self._warnings.values():
            more = f" (and in {len(places) - 1} more place{'s' * (len(places) > 2)})" if len(places) > 1 else ""
            warnings.append(first._replace(message=first.message + more))
        return [*self._errors, *warnings]

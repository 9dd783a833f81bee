"""What the user says about columns, and how a message advises saying it."""

from __future__ import annotations

import fnmatch
import re
import shlex
from collections.abc import Mapping, Sequence

from hmc._errors import UsageError, one_of


class Choices:
    """The user's roles or units, by name or pattern. A later entry wins, and ``*`` alone settles only what is open."""

    def __init__(self, what: str, entries: Mapping[str, str] | str | None, allowed: Sequence[str]) -> None:
        if not isinstance(entries, Mapping | str | None):
            raise UsageError(f"{what} must be a dict from the names of columns to one of {', '.join(allowed)}")
        listed = {"*": entries} if isinstance(entries, str) else entries or {}
        self._what, self._entries = what, {str(key): one_of(what, value, allowed) for key, value in listed.items()}

    def _matching(self, name: str) -> list[str]:
        """The keys that fit a name, the one that counts last."""
        lower, keys = name.lower(), [key for key in self._entries if key != "*"]
        exact = [key for key in keys if key.lower() in (lower, re.sub(r" *\[.*", "", lower))]
        return [key for key in keys if fnmatch.fnmatchcase(lower, key.lower())] + exact

    def named(self, name: str) -> str | None:
        """The choice for a column, other than by ``*``."""
        return next((self._entries[key] for key in reversed(self._matching(name))), None)

    @property
    def for_the_rest(self) -> str | None:
        """The choice for what is left open."""
        return self._entries.get("*")

    def require_columns(self, columns: Sequence[str]) -> None:
        """A name that matches none of these is a slip."""
        if unused := set(self._entries) - {"*", *(key for name in columns for key in self._matching(name))}:
            raise UsageError(f"{self._what}: no column is named {min(unused)!r}; there are {listing(columns, 20)}")


def listing(columns: Sequence[str], most: int = 6) -> str:
    """Names for a message."""
    shown = [name if len(name) < 40 else name[:36] + "..." for name in columns]
    return ", ".join(shown if len(shown) <= most else [*shown[: most - 2], "...", shown[-1]])


def advice(what: str, entries: Mapping[str, str]) -> str:
    """Entries of ``roles`` or ``units``, as a shell needs them and as Python does."""
    flags = [f"--{what[:-1]} {shlex.quote(f'{name}={choice}')}" for name, choice in entries.items()]
    return f"{' '.join(flags)} ({what}= in Python)"


def for_all(names: Sequence[str], choice: str) -> dict[str, str]:
    """The entries that settle these open columns: one by its name, and several by ``*``."""
    return {names[0] if len(names) == 1 and len(names[0]) < 40 else "*": choice}

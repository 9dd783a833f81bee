"""mcgen's input cards. Values are read by position, one a line, and text from ``#`` on is ignored."""

from __future__ import annotations

import os
from typing import NamedTuple

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.tables import number_of
from hmc._formats.text import read_text


class CardEntry(NamedTuple):
    text: str
    what: str
    card: str
    line: int

    @property
    def where(self) -> str:
        return at(self.card, self.line)

    def refuse(self, expected: str) -> InputError:
        return InputError(f"{self.where}: {self.what} must be {expected}, not {self.text!r}")

    def number(self) -> float:
        value = number_of(self.text, decimal_comma=True)
        if value is None:
            raise self.refuse("a number")
        return value

    def integer(self, low: int, high: int) -> int:
        value = number_of(self.text)
        if value is None or not low <= value <= high or value != int(value):
            raise self.refuse(f"a whole number from {low} to {high:,}")
        return int(value)

    def choice(self, *choices: str) -> str:
        if self.text.lower() not in choices:
            raise self.refuse(f"one of {', '.join(choices)}")
        return self.text.lower()

    def file(self) -> str | None:
        """The file that this names, seen from the current folder or from the card's, if it exists."""
        paths = (self.text, os.path.join(os.path.dirname(self.card), self.text))
        return next(filter(os.path.isfile, paths), None)


def read_card(path: str, *names: str) -> list[CardEntry]:
    """One entry for each name. Whatever follows the last is ignored."""
    lines = read_text(path, limits.METADATA_BYTES).split("\n")
    values = [(text, number) for number, line in enumerate(lines, 1) if (text := line.partition("#")[0].strip())]
    if len(values) < len(names):
        raise InputError(f"{at(path, values[-1][1] if values else 1)}: the card ends before {names[len(values)]}")
    return [CardEntry(text, what, path, number) for (text, number), what in zip(values, names, strict=False)]

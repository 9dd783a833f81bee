"""xFitter's files: Fortran namelists, and then rows of numbers."""

from __future__ import annotations

import re

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.metadata import Metadata

Row = tuple[int, list[str]]
"""The number of a line, and its words."""

_TOKEN = re.compile(
    r"""(?P<key>[A-Za-z_]\w*)[ \t]*(?:\([ \t]*(?P<first>[0-9]{1,9})?[^)\n]*\))?\s*=
      | (?P<end>&end\b|/)
      | (?:(?P<repeat>[0-9]{1,18})\*)?
        (?:'(?P<single>[^']*(?:''[^']*)*)'|"(?P<double>[^"]*(?:""[^"]*)*)"|(?P<bare>[^\s,!'"/&*]+)|(?<=\*))
      | (?P<comment>!.*)
      | (?P<comma>,)
      | (?P<stray>\S)""",
    re.VERBOSE | re.IGNORECASE,
)
_END = re.compile(r"(?im)&end\b|^[ \t]*/[ \t]*$")


class Namelist(Metadata):
    """Lists of words, under keys in lower case. A place that is given no value holds None."""

    def words(self, key: str, count: int, what: str) -> list[str]:
        """The first `count` entries, which must all be there."""
        words = [word for word in self.get(key.lower(), [])[:count] if word is not None]
        if len(words) < count:
            raise InputError(f"{self.where(key.lower())}: {key} has {len(words)} entries, but there are {count} {what}")
        return words

    def word(self, key: str) -> str:
        """The first entry, or nothing."""
        return (self.get(key.lower()) or [""])[0] or ""

    def count(self, key: str) -> int:
        """A whole number that must be there."""
        if not re.fullmatch(r"\+?[0-9]{1,9}", self.word(key)) or any(self[key.lower()][1:]):
            raise InputError(f"{self.where(key.lower())}: the namelist needs {key}, as a whole number")
        return int(self.word(key))

    def flags(self, key: str) -> list[bool | None]:
        """Fortran's logical values."""
        letters = [word and word.lower().lstrip(".")[:1] for word in self.get(key.lower(), [])]
        if set(letters) - {"t", "f", None}:
            raise InputError(f"{self.where(key.lower())}: {key} must be a list of true and false")
        return [None if letter is None else letter == "t" for letter in letters]


def _namelist(text: str, start: int, line: int, file: str) -> tuple[Namelist, int]:
    """The entries from a place in the text, which is on this line, and the place where they end."""
    entries, lines, first_line = Namelist(), dict[str, int](), line
    entries.file, entries.lines = file, lines
    words, place, after_value = list[str | None](), 0, False
    for token in _TOKEN.finditer(text, start):
        line, start = line + text.count("\n", start, token.start()), token.start()
        if token["end"]:
            return entries, token.end()
        if token["stray"]:
            raise InputError(f"{at(file, line)}: {token['stray']!r} does not belong in a namelist here")
        if token["key"]:
            words, lines[token["key"].lower()] = entries.setdefault(token["key"].lower(), []), line
            place, after_value = max(0, int(token["first"] or 1) - 1), False
        elif token["comma"]:
            place, after_value = place + (not after_value), False
        elif not token["comment"]:
            end = place + int(token["repeat"] or 1)
            if end > limits.DATA_COLUMNS:
                raise InputError(f"{at(file, line)}: more entries than the limit of {limits.DATA_COLUMNS:,}")
            word = next((token[kind] for kind in ("single", "double", "bare") if token[kind] is not None), None)
            if word is not None:
                words += [None] * (end - len(words))
                words[place:end] = [word.replace("\n", "").replace("''", "'").strip()] * (end - place)
            place, after_value = end, True
    raise InputError(f"{at(file, first_line)}: the namelist has no &End")


def read_namelist(text: str, file: str, name: str) -> tuple[Namelist, list[Row]]:
    """The entries of the namelist of this name, and the lines after it that are neither comments nor namelists."""
    entries, rows, start, number = None, [], 0, 1
    while start < len(text):
        end = start
        if opening := re.compile(r"[ \t]*&(\w*)").match(text, start):
            if opening[1].lower() == name.lower() and entries is None:
                entries, end = _namelist(text, opening.end(), number, file)
            else:  # the others only style plots, and their quotes need not pair up
                closing = _END.search(text, start)
                end = closing.end() if closing else len(text)
        end = text.find("\n", end) + 1 or len(text)
        if not opening and entries is not None and (line := text[start:end].strip())[:1] not in ("", "*", "!", "#"):
            rows.append((number, line.partition("!")[0].replace(",", " ").split()))
        start, number = end, number + text.count("\n", start, end)
    if entries is None:
        raise InputError(f"{file}: there is no namelist &{name}")
    return entries, rows


def whole_rows(lines: list[Row], width: int, count: int, entries: Namelist, names: tuple[str, str]) -> list[Row]:
    """The first `count` rows, each with its first line, then the lines after them. A row may take several lines.

    `names` say what sets the width and the count.
    """
    rows: list[Row] = []
    for place, (line, words) in enumerate(lines):
        if rows and len(rows[-1][1]) < width:
            if len(rows[-1][1]) + len(words) > width:
                break
            rows[-1][1].extend(words)
        elif len(rows) == count:
            return rows + lines[place:]
        else:
            rows.append((line, list(words)))
    if rows and len(rows[-1][1]) < width:
        raise InputError(f"{at(entries.file, rows[-1][0])}: {len(rows[-1][1])} values, but {names[0]} is {width}")
    if len(rows) < count:
        raise InputError(f"{entries.where(names[1].lower())}: {names[1]} is {count}, but there are {len(rows)} rows")
    return rows

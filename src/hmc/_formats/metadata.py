"""The YAML of ``.info`` files and member headers."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Hashable, Mapping
from typing import Any

from hmc._errors import InputError, at
from hmc._formats import limits

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_is_number = re.compile(_NUMBER).fullmatch
_is_word = re.compile(r"[A-Za-z_][A-Za-z0-9_+.-]*").fullmatch
_simple_line = re.compile(
    r"""([A-Za-z_][A-Za-z0-9_]{0,99}):[ ]+(?:
          \[([0-9eE+\-., ]*)\]                              # a list of numbers
        | '([ -&(-~]*)' | "([ !#-\[\]-~]*)"                 # quoted ASCII with no escapes
        | ([A-Za-z0-9_](?:[ -"$-9;-~]|:(?=[!-~]))*)         # plain ASCII with no '#' and no ': '
    )""",
    re.VERBOSE,
).fullmatch
_WORDS = {"null": None, "~": None, "": None, "true": True, "false": False}
_TEXT_KEYS = ("SetDesc", "Authors", "Reference", "Note")


class Metadata(dict[str, Any]):
    """Keys and values, and where they were read."""

    file = ""
    lines: Mapping[str, int] = {}
    repeats: Mapping[str, int] = {}  # keys that were given more than once, with the line of the first
    defaults: Metadata | None = None  # for an .info, the lhapdf.conf behind it

    def where(self, key: str) -> str:
        return at(self.file, self.lines.get(key))

    def changed(self, changes: Mapping[str, Any], without: tuple[str, ...] = ()) -> Metadata:
        """A copy with some entries replaced and some left out."""
        result = Metadata({key: value for key, value in {**self, **changes}.items() if key not in without})
        result.defaults = self.defaults
        result.file, result.lines = self.file, {key: line for key, line in self.lines.items() if key not in changes}
        return result

    def number(self, key: str) -> float | None:
        return None if self.get(key) is None else self._number(key, self[key])

    def numbers(self, key: str) -> list[float]:
        values = self.get(key)
        if isinstance(values, str) and "," in values:  # LHAPDF also takes a list without brackets
            values = values.strip("[] ").split(",")
        if not isinstance(values, list):
            raise InputError(f"{self.where(key)}: {key} must be a list of numbers, not {values!r}")
        return [self._number(key, value) for value in values]

    def _number(self, key: str, value: object) -> float:
        number = _typed(value.strip()) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, int | float):
            raise InputError(f"{self.where(key)}: {key} holds {value!r}, which is not a finite number")
        return float(number)


def comparable(value: Any) -> Hashable:
    """A value in a form that can go into a set. Numbers are equal however they are spelt."""
    if isinstance(value, list) and not {list, dict} & set(map(type, value)):
        return tuple(value)
    return repr(value) if isinstance(value, list | dict) else value


def _typed(text: str, key: str = "") -> Any:
    """The value of an unquoted scalar. Unlike in YAML 1.1, 1e-06 is a number, and NO and 1:30 are text."""
    if key not in _TEXT_KEYS and len(text) < 300 and _is_number(text):
        if text.lstrip("+-").isdigit():
            return int(text)
        number = float(text.lower().replace("d", "e"))
        return number if math.isfinite(number) else text
    return _WORDS.get(text.lower(), text)


@functools.lru_cache(256)
def _simple_entry(line: str) -> tuple[str, Any] | None:
    """A plain line's key and value, with a list as a tuple. Cached, because the members of a set repeat their lines."""
    match = _simple_line(line.rstrip(" "))
    if match is None:
        return None
    key, items, single, double, plain = match.groups()
    if items is None:
        return key, _typed(plain, key) if plain is not None else single or double or ""
    words = [word.strip() for word in items.rstrip(" ").removesuffix(",").split(",")] if items.strip() else []
    return (key, tuple(map(_typed, words))) if all(map(_is_number, words)) else None


def _parse_simple(text: str) -> list[tuple[str, Any, int]] | None:
    """Read files of plain one-line entries, as most are, without the cost of importing a YAML parser."""
    entries = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip(" ")[:1] in ("", "#"):
            continue
        if (entry := _simple_entry(line)) is None:
            return None
        key, value = entry
        entries.append((key, list(value) if isinstance(value, tuple) else value, number))
    return entries


def _line_of(event: Any) -> int:
    return event.start_mark.line + 1


class _YamlReader:
    """Builds values from PyYAML's events, so that the limits act before anything is expanded."""

    def __init__(self, text: str, file: str, most_values: int) -> None:
        import yaml

        self.yaml, self.file, self.most_values = yaml, file, most_values
        self.events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliases = 0

    def refuse(self, event: Any, cause: str) -> InputError:
        return InputError(f"{at(self.file, _line_of(event))}: {cause}")

    def entries(self) -> list[tuple[str, Any, int]]:
        for event in self.events:
            if isinstance(event, self.yaml.MappingStartEvent):
                return self.mapping(1)
            if isinstance(event, self.yaml.NodeEvent) and getattr(event, "value", None) != "":
                raise self.refuse(event, "expected lines of the form 'Key: value'")
        return []

    def mapping(self, depth: int) -> list[tuple[str, Any, int]]:
        entries = []
        while not isinstance(key := next(self.events), self.yaml.MappingEndEvent):
            if not isinstance(key, self.yaml.ScalarEvent):
                raise self.refuse(key, "a key must be text")
            entries.append((key.value, self.value(next(self.events), depth, key.value), _line_of(key)))
        return entries

    def value(self, event: Any, depth: int, key: str = "") -> Any:
        yaml, before = self.yaml, self.values
        if isinstance(event, yaml.AliasEvent):
            self.aliases += 1
            if self.aliases > limits.METADATA_ALIASES:
                raise self.refuse(event, f"more aliases than the limit of {limits.METADATA_ALIASES}")
            if event.anchor not in self.anchors:
                raise self.refuse(event, f"the alias *{event.anchor} names nothing complete; quote it if it is text")
            value, size = self.anchors[event.anchor or ""]
            self.values += size
        elif isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else _typed(event.value, key)
            self.values += 1 + len(event.value) // 64
        elif depth >= limits.METADATA_DEPTH:
            raise self.refuse(event, f"nested deeper than the limit of {limits.METADATA_DEPTH}")
        elif isinstance(event, yaml.MappingStartEvent):
            self.values += 1
            value = _located(self.mapping(depth + 1), self.file)
        else:
            self.values += 1
            value = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                value.append(self.value(item, depth + 1))
        if self.values > self.most_values:
            raise self.refuse(event, f"more values than the limit of {self.most_values:,}")
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value


def _parse_yaml(text: str, file: str, most_values: int = limits.METADATA_VALUES) -> list[tuple[str, Any, int]]:
    import yaml

    # YAML forbids control characters, and tabs as blanks; files have them all the same.
    text = re.sub("[\x00-\x09\x0b-\x1f\x7f-\xa0\u2028\u2029\ufffe\uffff]", " ", text)
    try:
        return _YamlReader(text, file, most_values).entries()
    except yaml.YAMLError as error:
        mark = getattr(error, "context_mark", None) if "scanning" in str(error) else None
        mark = mark or getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", error)
        raise InputError(f"{at(file, mark.line + 1 if mark else None)}: not valid YAML: {problem}") from None


def _located(entries: list[tuple[str, Any, int]], file: str) -> Metadata:
    result = Metadata({key: value for key, value, _ in entries})
    result.file, result.lines = file, {key: line for key, _, line in entries}
    if len(result) < len(entries):
        result.repeats = {key: line for key, _, line in reversed(entries) if line != result.lines[key]}
    return result


def parse_metadata(text: str, file: str, most_values: int = limits.METADATA_VALUES) -> Metadata:
    """Of a key that is given twice the last value counts, as in LHAPDF. Nested mappings are `Metadata` too."""
    entries = _parse_simple(text)
    return _located(_parse_yaml(text, file, most_values) if entries is None else entries, file)


def _quote(text: str) -> str:
    def escape(char: str) -> str:
        if char in '"\\\n':
            return "\\" + char.replace("\n", "n")
        if "\ud800" <= char <= "\udfff":  # a byte of a file name that is not UTF-8
            return "?"
        return char if char.isprintable() else f"\\U{ord(char):08x}"

    return '"' + "".join(map(escape, text)) + '"'


@functools.lru_cache(64)
def _format_floats(values: tuple[float, ...]) -> str:
    """Cached, because the members of a set repeat their αs tables."""
    return "[" + ", ".join(map(_format_value, values)) + "]"


def _format_value(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, float):
        digits, e, exponent = repr(float(value)).partition("e")
        return digits + ("" if "." in digits else ".0") + e + exponent  # YAML 1.1 wants the point
    if isinstance(value, list | tuple):
        if set(map(type, value)) == {float} and 0 not in value:  # the cache cannot tell 1 from 1.0, or 0 from −0
            return _format_floats(tuple(value))
        return "[" + ", ".join(map(_format_value, value)) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_format_value(key)}: {_format_value(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, str):
        return str(value)
    reserved = value.lower() in (*_WORDS, "y", "n", "yes", "no", "on", "off")
    return value if _is_word(value) and not reserved else _quote(value)


def format_metadata(entries: Mapping[str, Any]) -> bytes:
    """One key a line and lists in flow style, which is all that LHAPDF reads."""
    return "".join(f"{_format_value(key)}: {_format_value(value)}\n" for key, value in entries.items()).encode()

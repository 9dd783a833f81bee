"""Forms of text that hmc reads, but LHAPDF does not."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hmc._errors import at
from hmc._formats.lhagrid import MemberText
from hmc._formats.metadata import Metadata
from hmc._formats.text import decode, wide_encoding
from hmc._grids import keys
from hmc._workflows.check.findings import Findings

_NUMERIC_KEYS = (*keys.QUANTITIES, *keys.RANGES, "ErrorConfLevel")


def _indent(line: bytes) -> int:
    return len(line) - len(line.lstrip(b" "))


def _has_content(line: str) -> bool:
    return line.strip()[:1] not in ("", "#")


def check_entries(entries: Metadata, text: str, found: Findings) -> None:
    """The spelling of values in an ``.info`` file or a header."""
    lines = [line.partition(" #")[0] for line in text.split("\n")]
    starts = sorted([*entries.lines.values(), *entries.repeats.values(), len(lines) + 1])
    for key, number in entries.lines.items():
        own = lines[number - 1 : next(start for start in starts if start > number) - 1]
        if isinstance(entries[key], list) and "[" not in "".join(own):
            found.add(entries.where(key), f"{key} is a block list; LHAPDF needs the form [a, b]", key in keys.LISTS)
        if key in keys.LISTS and str(entries[key]).startswith("[") and isinstance(entries[key], str):
            found.error(entries.where(key), f"{key} is in quotes, so LHAPDF misreads its first number")
        if key in _NUMERIC_KEYS and (word := re.search(r"[0-9.]+[dD][+-]?0*[1-9][0-9]*", " ".join(own))):
            found.error(entries.where(key), f"LHAPDF ignores the Fortran D exponent of {word[0]} in {key}")


def check_info_text(file: str, data: bytes, found: Findings) -> None:
    """The encoding and the separators of an ``.info`` file."""
    if wide_encoding(data):
        found.warning(at(file, 1), "the file is UTF-16 or UTF-32, which tools other than LHAPDF may not read")
        return
    if b"\r" in data[:4096] and b"\n" not in data[:4096]:
        found.error(at(file, 1), "the line ends are CR alone; LHAPDF needs LF")
    lines = data.decode("latin-1").split("\n")
    if "---" in lines and any(map(_has_content, lines[lines.index("---") + 1 :])):
        found.error(at(file, lines.index("---") + 1), "LHAPDF stops reading at this '---'")


def _misread_numbers(body: bytes) -> Iterator[tuple[int, str]]:
    """The offset of each form. Quick tests spare most files the searches."""
    if match := re.search(rb"\n[ \t\r]*\n", body):
        yield match.end() - 1, "a blank line among the grids"
    if (b"D" in body or b"d" in body) and (match := re.search(rb"[0-9.][dD][+-]?[0-9]", body)):
        yield match.start(), "a Fortran D exponent"
    points, letters = body.count(b"."), body.count(b"e") + (body.count(b"E") if b"E" in body else 0)
    if points != letters and (match := re.search(rb"\.[0-9]*[+-][0-9]{3}(?![0-9.])", body)):
        yield match.start(), "an exponent without its E"
    # LHAPDF takes the next number's first digit into the exponent, which is harmless only if all three are 0.
    if match := re.search(rb"[eE][+-](?!000)[0-9]{3}\.", body):
        yield match.start(), "numbers that run together"


def _header_ends(lines: list[bytes], following: Iterator[bytes]) -> bool:
    """Whether LHAPDF's YAML parser gets past a header whose last line, the ``---``, is indented.

    To YAML that line is text. It does no harm where it, or else the next line that is not deeper, stands
    to the left of the keys.
    """
    depth = _indent(next((line for line in lines if _has_content(line.decode("latin-1"))), b""))
    if _indent(lines[-1]) != depth:
        return _indent(lines[-1]) < depth
    return next((_indent(line) for line in following if line.strip() and _indent(line) <= depth), 0) < depth


def _check_separators(text: MemberText, found: Findings) -> None:
    searched = text.blocks[0].x.offset if text.is_plain else len(text.data)
    starts = [match.start() for match in re.compile(rb"---[^\n]*").finditer(text.data, 0, searched)]
    for start in starts + [block.end for block in text.blocks if text.is_plain]:
        stop = text.data.find(b"\n", start)
        line = text.data[text.data.rfind(b"\n", 0, start) + 1 : stop if stop >= 0 else None]
        if line.lstrip().startswith(b"---") and line.strip(b" ") != b"---":
            cause = (
                "the line ends have CR in them; LHAPDF needs LF"
                if b"\r" in line
                else "LHAPDF needs '---' alone on its line"
            )
            found.error(text.where(start), cause)
            return
    head = text.data[: text.blocks[0].x.offset].split(b"\n")
    end = next(number for number, line in enumerate(head) if line.strip() == b"---")
    if not any(_has_content(line.decode("latin-1")) for line in head[:end]) and text.header:
        found.error(at(text.file, end + 1), "LHAPDF needs the header to end at the first '---'")
    elif _indent(head[end]):
        if _header_ends(head[: end + 1], iter(text.data.split(b"\n")[end + 1 :])):
            found.warning(at(text.file, end + 1), "the '---' that ends the header is indented")
        else:
            found.error(at(text.file, end + 1), "LHAPDF needs the header to end at a '---' that is not indented")


def check_member_text(text: MemberText, data: bytes, found: Findings) -> None:
    """The text of a member. `data` is the file as it is stored."""
    if wide_encoding(data):
        found.error(at(text.file, 1), "the file is UTF-16 or UTF-32, which LHAPDF cannot read")
    elif b"\r" in data[:4096] and b"\n" not in data[:4096]:
        found.error(at(text.file, 1), "the line ends are CR alone; LHAPDF needs LF")
    start = text.data.rfind(b"\n", 0, text.blocks[0].x.offset)
    check_entries(text.header, decode(text.data[:start]), found)
    _check_separators(text, found)
    body = b"" if text.is_plain else text.data[start:]
    body = re.sub(rb"#[^\n]*", b"#", body) if b"#" in body else body
    first_line = text.data.count(b"\n", 0, start) + 1
    for offset, form in _misread_numbers(body):
        found.error(at(text.file, first_line + body.count(b"\n", 0, offset)), f"{form}, which LHAPDF cannot read")
    if not text.blocks[-1].closed:
        found.error(text.where(len(text.data)), "the final '---' is missing, so LHAPDF cannot read the last subgrid")
    elif not wide_encoding(data) and b"---" not in data[-200:].removesuffix(b"\n").rpartition(b"\n")[2]:
        found.error(text.where(len(text.data)), "LHAPDF needs the file to end at its last '---'")
    if text.header.get("Format") != "lhagrid1":
        found.error(at(text.file, text.header.lines.get("Format", 1)), "the header has no 'Format: lhagrid1'")

"""Telling what kind of file holds a measurement or a prediction."""

from __future__ import annotations

import contextlib
import io
import os
import re
from typing import Any, BinaryIO

import numpy as np

from hmc._errors import InputError, at
from hmc._formats import limits
from hmc._formats.text import decode, note_read, read_bytes, too_large, wide_encoding

_AS_CSV = "save the table as CSV"
_FOREIGN = {
    (".xlsx", ".xlsm", ".xls"): ("an Excel workbook", _AS_CSV),
    (".ods", ".numbers"): ("a spreadsheet", _AS_CSV),
    (".root",): ("a ROOT file", "for an APPLgrid, convert it with the `pineappl import` of a PineAPPL built with ROOT"),
    (".json", ".yoda"): ("JSON or YODA", "from HEPData, download the table as YAML or CSV"),
    (".npz", ".h5", ".hdf5", ".pkl", ".pickle", ".parquet", ".mat"): ("a binary container", f"{_AS_CSV} or .npy"),
    (".pdf", ".docx", ".html"): ("a document", _AS_CSV),
    (".zip", ".gz", ".tgz", ".tar", ".xz", ".bz2"): ("an archive", "unpack it and give one table"),
}
_NUMPY_MARK = b"\x93NUMPY"
_GRID_MARKS = (b"\x04\x22\x4d\x18", b"PineAPPL")
_STARS = r"(?:[ \t]*(?:\*.*)?\n)*"
_TITLE = r"[ \t]*(?!(?i:nan|inf)\b)[^\s*0-9+.-].*\n"
_NUMBERS = r"(?:[ \t]*[-+.0-9].*\n" + _STARS + ")+"
_STARRED = rf"\A(?=\s*\*){_STARS}[ \t]*[^\s*].*\n\s*"
_TEXT_KINDS = {
    "xfitter": re.compile(r"(?im)^[ \t]*&data\b"),
    "xfitter-matrix": re.compile(r"(?im)^[ \t]*&statcorr\b"),
    "hepdata-yaml": re.compile(r"""(?m)^[{ ]*["']?(in)?dependent_variables["']? *:"""),
    "hepdata-csv": re.compile(r"""(?m)^.?"?#: (table_doi|name|description|data_file|keyword \w+):"""),
    # Without the optional lines of stars, the title below the whole numbers tells ePump's files from plain tables.
    "epump-data": re.compile(
        rf"{_STARRED}(?:[0-9]+[ \t,]+){{4}}[0-9]+[ \t,]*\n"
        rf"|\A{_STARS}{_TITLE}\s*(?:0|[0-9]+[ \t,]+[0-9]+)(?:[ \t,]+[0-9]+){{3}}[ \t,]*\n\s*(?!#[ \t]*[-+.0-9]){_TITLE}"
    ),
    "epump-covariance": re.compile(rf"\A{_STARS}{_TITLE}{_STARS}{_NUMBERS}[ \t]*(?i:inverse|covariance)\b"),
    "epump-theory": re.compile(
        rf"{_STARRED}[0-9]+[ \t]*\n\s*[^\s0-9+.-]|\A{_STARS}{_TITLE}\s*[0-9]+[ \t]*\n\s*(?![ \t]*#){_TITLE}{_NUMBERS}"
    ),
}


def is_grid(path: str) -> bool:
    """Whether a file starts as PineAPPL's do."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return file.read(8).startswith(_GRID_MARKS)
    except OSError:
        return False  # reading it as a table says why


def _array(stream: BinaryIO, size: int, path: str, limit: int, most_rows: int | None) -> Any:
    """The limits act on the header, before anything is allocated."""
    try:
        version = np.lib.format.read_magic(stream)
        read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if most_rows is not None and len(shape) > 1 and max(shape) > most_rows:
            raise InputError(f"{path}: its shape {shape} is past the limit of {most_rows:,} points")
        if size > limit:
            raise too_large(path, size, limit)
        if np.prod(shape, dtype=float) * max(dtype.itemsize, 1) > size:
            raise ValueError("it is shorter than its header says")
        stream.seek(0)
        array = np.load(stream, allow_pickle=False)
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory for its {size:,} bytes") from None
    except Exception as error:  # NumPy passes on whatever a damaged header makes Python's parser raise
        raise InputError(f"{path}: not a whole NumPy file of numbers: {error}") from None
    if not array.dtype.names and array.dtype.kind not in "iuf":
        raise InputError(f"{path}: the NumPy file holds {array.dtype}, not real numbers")
    return array


def _require_narrow(start: bytes, path: str, most: int) -> None:
    """A matrix's size shows in its first row."""
    row = re.search(rb"(?m)^[ \t]*[-+.0-9].*", start)
    if row and len(row[0]) > 2 * most and max(len(row[0].split()), row[0].count(b",") + 1) > most:
        raise InputError(
            f"{at(path, 1 + start.count(10, 0, row.start()))}: this row is past the limit of {most:,} points"
        )


def read_any(path: str, limit: int = limits.DATA_BYTES, most_rows: int | None = None) -> tuple[str, Any]:
    """The kind of a file, and its text or, for the kind ``"npy"``, its array. Any other text is a ``"table"``."""
    with contextlib.suppress(OSError):  # reading it whole says why
        if os.path.isfile(path):
            with open(path, "rb") as file:
                if file.peek(8).startswith(_NUMPY_MARK):
                    note_read(os.fstat(file.fileno()))
                    return "npy", _array(file, os.path.getsize(path), path, limit, most_rows)
                if most_rows is not None:
                    _require_narrow(file.read(2**21), path, most_rows)
    data = read_bytes(path, limit)
    if data.startswith(_NUMPY_MARK):
        return "npy", _array(io.BytesIO(data), len(data), path, limit, most_rows)
    for endings, (what, remedy) in _FOREIGN.items():
        if path.lower().endswith(endings):
            raise InputError(f"{path}: hmc does not read {os.path.splitext(path)[1]}, which is {what}; {remedy}")
    if data.startswith(_GRID_MARKS):
        raise InputError(f"{path}: this is a PineAPPL grid, which can only be the theory")
    if data.startswith(b"PK\x03\x04") or (b"\0" in data[:4096] and not wide_encoding(data)):
        raise InputError(f"{path}: this is a binary file, not text or NumPy's .npy; {_AS_CSV}")
    text = decode(data).replace("\xa0", " ")
    found = next((kind for kind, mark in _TEXT_KINDS.items() if mark.search(text)), None)
    return found or ("hepdata-yaml" if path.lower().endswith((".yaml", ".yml")) else "table"), text

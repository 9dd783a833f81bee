"""LHAPDF's classes for metadata, and its global configuration."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Callable
from typing import Any

from hmc._errors import InputError
from hmc._formats.locate import find_config, read_config
from hmc._formats.metadata import Metadata, parse_metadata
from hmc._grids.conventions import setting
from hmc._grids.interpolant import Interpolant
from hmc.lhapdf._failure import as_runtime_error

changes: dict[str, Any] = {}
"""What the script has set in the configuration."""


def as_text(text: str | bytes) -> str:
    return text.decode() if isinstance(text, bytes) else text


def configured(info: Metadata) -> Metadata:
    """A set's ``.info``, in front of the configuration as it is now."""
    if not changes.keys() - {"Verbosity"}:
        return info
    result = info.changed({})
    result.defaults = (info.defaults or Metadata()).changed(changes)
    return result


class Info:
    """The global configuration, from `getConfig`. A change holds for the members that are made after it."""

    def _local(self) -> Metadata:
        with as_runtime_error():
            return (read_config(find_config()) or Metadata()).changed(changes)

    def _holder(self, key: str) -> Metadata:
        return self._local()

    def _set(self, key: str, value: Any) -> None:
        changes[key] = value

    def keys(self) -> list[str]:
        """As `keys_local`.

        Returns
        -------
        list of str

        Examples
        --------
        >>> from hmc import lhapdf
        >>> "PdfType" in lhapdf.mkPDF("demo").info().keys()
        True
        """
        return self.keys_local()

    def keys_local(self) -> list[str]:
        """Those at this level, sorted.

        Returns
        -------
        list of str

        Examples
        --------
        >>> from hmc import lhapdf
        >>> "PdfType" in lhapdf.mkPDF("demo").info().keys_local()
        True
        """
        return sorted(self._local())

    def has_key(self, key: str) -> bool:
        """At this level or behind it.

        Parameters
        ----------
        key : str

        Returns
        -------
        bool

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").info().has_key("PdfType")
        True
        """
        return key in self._holder(key)

    def has_key_local(self, key: str) -> bool:
        """At this level.

        Parameters
        ----------
        key : str

        Returns
        -------
        bool

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").info().has_key_local("PdfType")
        True
        """
        return key in self._local()

    def get_entry(self, key: str, fallback: Any = None) -> Any:
        """The entry as a number, a list or text.

        Parameters
        ----------
        key : str
        fallback : optional
            What to give if the key is absent.

        Returns
        -------
        number, list or str

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").info().get_entry("NumMembers")
        17
        """
        value = self._holder(key).get(key, fallback)
        return copy.deepcopy(value) if isinstance(value, list | dict) else value

    @as_runtime_error()
    def set_entry(self, key: str, value: Any) -> None:
        """Set a key, such as ForcePositive, at this level.

        Parameters
        ----------
        key : str
        value : number, list or str

        Examples
        --------
        >>> from hmc import lhapdf
        >>> lhapdf.mkPDF("demo").info().set_entry("ForcePositive", 1)
        """
        with contextlib.suppress(InputError):
            value = parse_metadata(f"Key: {as_text(value)}", key)["Key"]
        self._set(as_text(key), value)


class PDFInfo(Info):
    """A member's metadata: its header, then the set's ``.info``, then ``lhapdf.conf``."""

    def __init__(self, current: Callable[[], Interpolant], change: Callable[[Metadata], None]) -> None:
        self._current, self._change = current, change

    def _local(self) -> Metadata:
        return self._current().header

    def _holder(self, key: str) -> Metadata:
        values = self._current()
        return setting(key, values.header, values.info)

    def _set(self, key: str, value: Any) -> None:
        self._change(self._local().changed({key: value}))


def getConfig() -> Info:
    """``lhapdf.conf``, with what the script has set.

    Returns
    -------
    Info

    Examples
    --------
    >>> from hmc import lhapdf
    >>> lhapdf.getConfig().get_entry("Colour", "none")
    'none'
    """
    return Info()

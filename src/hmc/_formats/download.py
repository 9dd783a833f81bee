"""Fetching a file from a source of sets: a folder, or a ``file://``, HTTP or HTTPS prefix."""

from __future__ import annotations

import http.client
import os
import urllib.error
import urllib.parse
import urllib.request
from typing import Any, BinaryIO

from hmc._errors import InputError, UsageError
from hmc._formats.text import too_large
from hmc._progress import progress
from hmc._version import __version__


class NotThereError(InputError):
    """The source answers, but does not have the file."""


def local_folder(source: str) -> str | None:
    """The folder that a source is, or None for a server."""
    scheme, separator, _ = source.partition("://")
    if not separator:
        return os.path.expanduser(source)
    if scheme.lower() == "file":
        return urllib.request.url2pathname(urllib.parse.urlsplit(source).path)
    if scheme.lower() not in ("http", "https"):
        raise UsageError(f"{source}: a source is a folder, or an address that starts with file, http or https")
    return None


def address(source: str, name: str) -> str:
    return f"{source.rstrip('/')}/{name}"


class _Redirects(urllib.request.HTTPRedirectHandler):
    """Follows a moved address, but not from HTTPS to anything less, since no checksum would show a forgery."""

    def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
        if urllib.parse.urlsplit(newurl).scheme not in ("https", req.type):
            fp.close()
            raise InputError(f"{req.full_url}: it has moved to {newurl}; if you trust that, give it as --source")
        return super().redirect_request(req, fp, code, msg, headers, newurl)


def _copy(reply: Any, url: str, out: BinaryIO, limit: int) -> None:
    stated = reply.headers.get("Content-Length", "")
    promised, size = int(stated) if stated.isascii() and stated.isdecimal() else None, 0
    if promised is not None and promised > limit:
        raise too_large(url, promised, limit)
    with progress(promised, 0.3, "B") as advance:
        while piece := _next_piece(reply, url, size):
            if not size and piece.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
                raise InputError(
                    f"{url}: the server sent a web page in place of the file; "
                    "it may want a login, or the address may have moved"
                )
            size += len(piece)
            if size > limit:
                raise too_large(url, size, limit)
            out.write(piece)
            advance(len(piece))
    if promised is not None and size < promised:
        raise InputError(f"{url}: the transfer was cut off after {size:,} of {promised:,} bytes; try again")


def _next_piece(reply: Any, url: str, size: int) -> bytes:
    try:
        return reply.read1(2**20)
    except TimeoutError:
        raise InputError(f"{url}: the transfer stalled after {size:,} bytes; try again, or raise --timeout") from None
    except (OSError, http.client.HTTPException):
        raise InputError(f"{url}: the transfer was cut off after {size:,} bytes; try again") from None


def download(url: str, out: BinaryIO, limit: int, timeout: float) -> None:
    """Copy a file from a server. `timeout` is the longest silence, in seconds. An OSError comes from `out`."""
    try:
        request = urllib.request.Request(url, headers={"User-Agent": f"hmc/{__version__}"})
        reply = urllib.request.build_opener(_Redirects).open(request, timeout=timeout)
    except urllib.error.HTTPError as error:
        error.close()
        kind = NotThereError if error.code in (404, 410) else InputError
        raise kind(
            f"{url}: the server answers {error.code} {error.reason.splitlines()[0] if error.reason else ''}"
        ) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        slow = f"no answer within {timeout:g} s; try again, or raise --timeout"
        raise InputError(
            f"{url}: {slow if isinstance(cause, TimeoutError) else f'cannot be reached ({cause})'}"
        ) from None
    with reply:
        _copy(reply, url, out, limit)

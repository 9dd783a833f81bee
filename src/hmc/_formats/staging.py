"""Making output appear whole or not at all.

Files are written into a hidden folder beside their target and then renamed. A job holds a lock in
that folder while it lives, so the next job can tell what a killed one left and remove it.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import sys
import time
import zlib
from collections.abc import Iterator

from hmc._errors import OutputError

_DAY = 86400
_LOCKS = ("lock", "locking")  # the second until it is held, and for good where the file system has no locks


_open: set[str] = set()


def _remove(stage: str) -> None:
    """Its lock goes last, so that the next job can finish what is cut short."""
    with contextlib.suppress(OSError):  # so that threads which are still writing can add no more files
        os.rename(os.path.join(stage, "new"), os.path.join(stage, "discarded"))
    for name in ("discarded", "new", "old"):
        try:
            os.rmdir(os.path.join(stage, name))
        except FileNotFoundError:
            pass
        except OSError:
            import shutil

            shutil.rmtree(os.path.join(stage, name), ignore_errors=True)
    for name in _LOCKS:
        with contextlib.suppress(OSError):
            os.unlink(os.path.join(stage, name))
    with contextlib.suppress(OSError):
        os.rmdir(stage)
    _open.discard(stage)


def remove_open_stages() -> None:
    """For a process that is about to end without unwinding."""
    for stage in list(_open):
        _remove(stage)


def _host() -> str:
    return f"{zlib.crc32(os.fsencode(os.uname().nodename)):08x}"


def _prefix(target: str) -> str:
    return f".{os.path.basename(target)[:50]}.hmc-partial-"


def _abandoned(stage: str) -> bool:
    """Locks may not exist, or not reach other machines, so such folders count only after a day without change."""
    entries = {entry.name: entry.stat().st_mtime for entry in os.scandir(stage)}
    if f"-{_host()}-" not in os.path.basename(stage) or entries.keys() >= {"locking", "new"}:
        return time.time() - max(entries.values(), default=os.stat(stage).st_mtime) > _DAY
    if not entries.keys() & {"lock", "new", "old", "discarded"}:
        # It may only just have been made. These steps fail once its job has gone on, and otherwise make it start anew.
        if "locking" in entries:
            os.unlink(os.path.join(stage, "locking"))
        os.rmdir(stage)
        return False
    if "lock" in entries:
        with open(os.path.join(stage, "lock"), "r+b") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    return True


def _sweep(target: str) -> None:
    parent = os.path.dirname(target)
    for entry in os.listdir(parent):
        if entry.startswith(_prefix(target)):
            stage = os.path.join(parent, entry)
            with contextlib.suppress(OSError, ValueError):
                if _abandoned(stage):
                    # Killed between the two renames of a replacement: the old set comes back.
                    old = os.path.join(stage, "old", os.path.basename(target))
                    if os.path.isdir(old) and not os.path.lexists(target):
                        os.rename(old, target)
                    _remove(stage)


def _begin(stage: str, held: contextlib.ExitStack) -> None:
    """Make a stage and lock it. A FileNotFoundError means that another job swept it away before it was locked."""
    held.callback(_remove, stage)
    _open.add(stage)
    os.mkdir(stage)
    lock = held.enter_context(open(os.path.join(stage, "locking"), "xb"))  # noqa: SIM115
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
    except OSError:
        pass
    else:
        os.rename(lock.name, os.path.join(stage, "lock"))
    os.mkdir(os.path.join(stage, "new"))


@contextlib.contextmanager
def staging(target: str) -> Iterator[str]:
    """An empty folder on the target's file system, which is removed at the end with all that is left in it."""
    try:
        os.makedirs(os.path.dirname(target), exist_ok=True)
        _sweep(target)
        with contextlib.ExitStack() as held:
            for tries_left in range(9, -1, -1):
                stage = os.path.join(os.path.dirname(target), f"{_prefix(target)}{_host()}-{os.urandom(6).hex()}")
                try:
                    _begin(stage, held)
                    break
                except FileNotFoundError:
                    if not tries_left:
                        raise
            yield os.path.join(stage, "new")
    except OSError as error:
        raise OutputError(f"{target}: cannot be written: {error.strerror}") from None


def require_space(folder: str, target: str, size: int, files: int) -> None:
    """File systems that make inodes on demand report 0 or −1 free ones. Where 0 is true, the first write says so."""
    try:
        status = os.statvfs(folder)
    except OSError:
        return
    free = status.f_bavail * status.f_frsize
    if status.f_blocks and 0 <= free < size:
        raise OutputError(f"{target}: needs {size / 1e6:,.0f} MB, but only {free / 1e6:,.0f} MB are free")
    if status.f_files and 0 < status.f_favail < files:
        raise OutputError(f"{target}: needs {files:,} files, but the disk has room for only {status.f_favail:,}")


def _exchange(one: str, other: str) -> bool:
    """Swap two folders in one step, where the system can."""
    import ctypes

    library, names = ctypes.CDLL(None), (os.fsencode(one), os.fsencode(other))
    if sys.platform == "darwin":
        return library.renamex_np(*names, 2) == 0
    return hasattr(library, "renameat2") and library.renameat2(-100, names[0], -100, names[1], 2) == 0


def replace_folder(new: str, target: str) -> None:
    """Put a folder in a stage in the place of another, which goes when the stage does."""
    if not _exchange(new, target):
        old = os.path.join(os.path.dirname(new), "old", os.path.basename(target))
        os.mkdir(os.path.dirname(old))
        try:
            os.rename(target, old)
            os.rename(new, target)
        finally:
            if not os.path.lexists(target):
                os.rename(old, target)


def claim_folder(new: str, target: str) -> bool:
    """Move a folder into place unless one with files in it is there. Of several jobs, exactly one does."""
    try:
        os.rename(new, target)
    except OSError as error:
        if error.errno not in (errno.EEXIST, errno.ENOTEMPTY):
            raise
        return False
    return True


def claim_file(new: str, target: str) -> bool:
    """Likewise for a file."""
    try:
        try:
            os.link(new, target)
        except (FileExistsError, FileNotFoundError):
            raise
        except OSError:  # the file system has no hard links, so an empty file holds the name for an instant
            os.close(os.open(target, os.O_CREAT | os.O_EXCL))
            os.replace(new, target)
        else:
            os.unlink(new)
    except FileExistsError:
        return False
    return True

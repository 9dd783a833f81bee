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
from collections.abc import Callable, Iterable, Iterator

from hmc._errors import OutputError, option
from hmc._formats.source import is_stray, member_pattern

_DAY = 86400
_LOCKS = ("lock", "locking")  # the second until it is held, and for good where the file system has no locks


before_publishing: list[Callable[[], object]] = []
"""Called just before a finished set takes its place."""


def _remove(stage: str) -> None:
    """Its lock goes last, so that the next job can finish what is cut short."""
    for name in ("new", "old"):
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


def _host() -> str:
    return f"{zlib.crc32(os.fsencode(os.uname().nodename)):08x}"


def _prefix(target: str) -> str:
    return f".{os.path.basename(target)[:50]}.hmc-partial-"


def _abandoned(stage: str) -> bool:
    """Locks may not exist, or not reach other machines, so such folders count only after a day without change."""
    entries = {entry.name: entry.stat().st_mtime for entry in os.scandir(stage)}
    if f"-{_host()}-" not in os.path.basename(stage) or entries.keys() >= {"locking", "new"}:
        return time.time() - max(entries.values(), default=os.stat(stage).st_mtime) > _DAY
    if not entries.keys() & {"lock", "new", "old"}:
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
    status = os.statvfs(folder)
    free = status.f_bavail * status.f_frsize
    if status.f_blocks and size > free:
        raise OutputError(f"{target}: needs {size / 1e6:,.0f} MB, but only {free / 1e6:,.0f} MB are free")
    if status.f_files and files > status.f_favail:
        raise OutputError(f"{target}: needs {files:,} files, but the disk has room for only {status.f_favail:,}")


def refuse_input(target: str, inputs: Iterable[str]) -> None:
    for path in inputs:
        if os.path.isfile(target) and os.path.dirname(target) == path and member_pattern(target):
            raise OutputError(f"{target}: this is a member of an input set; hmc never replaces those")
        while os.path.exists(target) and os.path.exists(path) and path != os.path.dirname(path):
            if os.path.samefile(path, target):
                raise OutputError(f"{target}: this is, or holds, an input; hmc never replaces those")
            path = os.path.dirname(path)


def _foreign_entry(folder: str) -> str | None:
    """Something in the folder that is no part of a set."""
    entries = [entry for entry in sorted(os.listdir(folder)) if not is_stray(entry)]
    for entry in entries:
        if os.path.isdir(os.path.join(folder, entry)) or not (
            entry.endswith((".info", ".draws")) or member_pattern(entry)
        ):
            return entry
    heads = {entry.rpartition(".")[0] for entry in entries if not entry.endswith(".dat")}
    stems = heads | {entry.rpartition("_")[0] for entry in entries if entry.endswith(".dat")}
    return entries[-1] if entries and (len(stems) > 1 or not heads) else None


def require_replaceable(target: str, force: bool, inputs: Iterable[str]) -> None:
    """Raise unless a new set may take this path."""
    if not os.path.lexists(target):
        return
    refuse_input(target, inputs)
    if not os.path.isdir(target):
        raise OutputError(f"{target}: a file of that name exists")
    if (entry := _foreign_entry(target)) is not None:
        raise OutputError(
            f"{target}: the folder exists and is not just one set (it holds {entry}); hmc never replaces it"
        )
    if not force:
        raise OutputError(f"{target}: the folder exists; {option('force')} replaces it")


def _exchange(one: str, other: str) -> bool:
    """Swap two folders in one step, where the system can."""
    import ctypes

    library, names = ctypes.CDLL(None), (os.fsencode(one), os.fsencode(other))
    if sys.platform == "darwin":
        return library.renamex_np(*names, 2) == 0
    return hasattr(library, "renameat2") and library.renameat2(-100, names[0], -100, names[1], 2) == 0


def publish_folder(new: str, target: str, force: bool, inputs: Iterable[str]) -> None:
    """Move a finished set from its staging folder into place. An old one goes when the stage does."""
    require_replaceable(target, force, inputs)
    for call in before_publishing:
        call()
    if not os.path.lexists(target):
        os.rename(new, target)
    else:
        replace_folder(new, target)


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


def claim_folder(new: str, target: str) -> None:
    """Move a folder into place unless one with files in it is there. Of several jobs, exactly one does."""
    try:
        os.rename(new, target)
    except OSError as error:
        if error.errno not in (errno.EEXIST, errno.ENOTEMPTY):
            raise


@contextlib.contextmanager
def staged_file(path: str | os.PathLike[str], force: bool = True, inputs: Iterable[str] = ()) -> Iterator[str]:
    """A path to write to, which becomes `path` if all goes well."""
    target = os.path.realpath(os.path.expanduser(path))
    refuse_input(target, inputs)
    if os.path.lexists(target) and not os.path.isfile(target):
        raise OutputError(f"{target}: it exists and is not an ordinary file")
    if os.path.lexists(target) and not force:
        raise OutputError(f"{target}: the file exists; {option('force')} replaces it")
    with staging(target) as folder:
        yield os.path.join(folder, os.path.basename(target))
        os.replace(os.path.join(folder, os.path.basename(target)), target)

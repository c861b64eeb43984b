"""Getting to write in a place: its directories, its lock, and the system's refusals in plain words."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from simulator.errors import InputError

_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP}


class NoRoom(InputError):
    """The disk, a quota or the limit on a file's size has been reached."""


def resolved(place: str | Path) -> Path:
    """Follow symbolic links, so that a link stays one and every rename is within one file system."""
    return Path(os.path.realpath(Path(place).expanduser()))


def require_writable(directory: Path) -> None:
    """Raise InputError unless the directory can be written in, or can be made."""
    nearest = next(path for path in (directory, *directory.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a directory. Choose another directory.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {nearest}: it is read-only. Make it writable, or choose another directory.")


@contextmanager
def directory_made(directory: Path) -> Iterator[None]:
    """Make a directory and its parents. A failure of the block removes those that are new and still empty."""
    absent = [path for path in (directory, *directory.parents) if not path.exists()]
    directory.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        with suppress(OSError):
            for path in absent:
                path.rmdir()
        raise


@contextmanager
def writing_to(place: Path, *workspaces: Path) -> Iterator[None]:
    """Turn the system's refusals to write at `place`, or in its workspaces, into an InputError."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise NoRoom(
                f"No room to write {place}: {os.strerror(error.errno)}. Free some space, or write to another disk."
            ) from None
        if isinstance(error.filename, str | Path) and not isinstance(error, FileNotFoundError):
            culprit = Path(error.filename)
            if culprit in place.parents or any(culprit.is_relative_to(path) for path in (place, *workspaces)):
                raise InputError(
                    f"Cannot write {place}: {error.strerror} ({culprit}). Check that it is writable and that no "
                    "program has its files open, or choose another directory."
                ) from None
        raise


@contextmanager
def locked(place: Path, lock_file: Path, seconds: float) -> Iterator[None]:
    """Keep other commands from writing to `place`, after waiting up to `seconds` for one that is."""
    from filelock import FileLock, SoftFileLock, Timeout

    with ExitStack() as held:
        try:
            try:
                held.enter_context(FileLock(lock_file, timeout=seconds, fallback_to_soft=False))
                held.callback(_remove, lock_file)
            except OSError as error:
                if error.errno not in _NO_FLOCK:
                    raise
                # Some network and container file systems have no flock. There the lock is that a file exists.
                _remove(lock_file)
                held.enter_context(SoftFileLock(f"{lock_file}-held", timeout=seconds))
        except Timeout as error:
            raise InputError(
                f"Another run is writing to {place}. Wait for it to end, or choose another directory. "
                f"If none is running, delete {error.lock_file}."
            ) from None
        yield


def _remove(lock_file: Path) -> None:
    with suppress(OSError):  # Windows refuses while it is held, and there filelock deletes it on release
        lock_file.unlink()

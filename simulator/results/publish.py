"""Make a run's directory appear whole or not at all.

Under a lock: fill `<out>.partial`, rename the earlier run aside, rename the new one into place, move the user's own
files across, and delete what is left of the earlier run. After a kill at any point, the directories that exist tell
the next run whether to undo the swap or to finish it.
"""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from simulator.errors import InputError
from simulator.results.manifest import MANIFEST, read_manifest, write_manifest

CHUNKS = "chunks"
"""The folder of a staging directory that outlives a failure, and is never published."""

_STAGING_MARK = ".dihedge-staging"  # tells our leftovers from a user's directory that happens to end in .partial
_DESKTOP_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_ELSEWHERE = "Choose another directory with --out."


class NoRoom(InputError):
    """The disk, a quota or the limit on a file's size has been reached."""


class KeptElsewhere(InputError):
    """A finished run could not take its place, and is whole in another directory."""


def check_destination(out: str | Path) -> None:
    """Raise InputError if a run could not be published at `out` now. Leaves nothing behind."""
    out = resolved(out)
    with writing_to(out):
        _check_place(out)
        if out.parent.exists():
            with locked(out):
                _check_contents(out)


@contextmanager
def publishing(out: str | Path, *, resume: bool = False) -> Iterator[Path]:
    """Yield a directory to write a run into, which becomes `out` if the block succeeds.

    Only an earlier run's own files are replaced, and any failure leaves that run as it was. Raises InputError if the
    place is unfit, full or being written by another run. With `resume`, a stopped run's CHUNKS are still there.
    """
    out = resolved(out)
    staging = _staging_path(out)
    with writing_to(out):
        _check_place(out)
        with _parents_made(out), locked(out):
            _recover(out)
            _check_contents(out)
            _discard(staging, keep_chunks=resume)
            try:
                staging.mkdir(exist_ok=True)
                (staging / _STAGING_MARK).touch()
                yield staging
                _seal(staging)
                try:
                    _check_contents(out)  # a long run gives the user time to fill it
                    if (staging / CHUNKS).exists():
                        shutil.rmtree(staging / CHUNKS)
                    _swap(staging, out)
                except (OSError, InputError) as error:
                    raise _kept_beside(staging, out, error) from None
            finally:
                with suppress(OSError):
                    _discard(staging, keep_chunks=True)


@contextmanager
def _parents_made(out: Path) -> Iterator[None]:
    """A failure takes away the directories made for it, if they are still empty."""
    absent = [parent for parent in out.parents if not parent.exists()]
    out.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        with suppress(OSError):
            for parent in absent:
                parent.rmdir()
        raise


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """Turn the system's refusals to write at or beside `place` into an InputError."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise NoRoom(
                f"No room to write {place}: {os.strerror(error.errno)}. Free some space, or use --out on another disk."
            ) from None
        if isinstance(error.filename, str | Path) and not isinstance(error, FileNotFoundError):
            culprit = Path(error.filename)
            ours = (place, _staging_path(place), set_aside_path(place), _lock_path(place))
            if culprit in place.parents or any(culprit.is_relative_to(path) for path in ours):
                raise InputError(
                    f"Cannot write {place}: {error.strerror} ({culprit}). Check that it is writable and that no "
                    f"program has its files open. {_ELSEWHERE}"
                ) from None
        raise


def set_aside_path(out: Path) -> Path:
    """Where the earlier run waits while the new one takes its place."""
    return out.parent / f".{out.name}.dihedge-replaced"


def _staging_path(out: Path) -> Path:
    return out.parent / f"{out.name}.partial"


def _lock_path(out: Path) -> Path:
    return out.parent / f".{out.name}.dihedge-lock"


def resolved(out: str | Path) -> Path:
    # Following a symbolic link replaces its target, and keeps the renames on one file system.
    return Path(os.path.realpath(Path(out).expanduser()))


def _check_place(out: Path) -> None:
    if out == Path.cwd() or os.path.ismount(out):
        raise InputError(
            f"{out} is the current directory or a mount point, which a run cannot replace. "
            f"Choose a directory inside it, such as --out {out / 'run'}."
        )
    _require_writable_directory(next(parent for parent in out.parents if parent.exists()))


def _check_contents(out: Path) -> None:
    """Call with the lock held: another run's renames would make any answer wrong."""
    if out.exists():
        _require_writable_directory(out)
    if not _is_vacant(out):
        try:
            read_manifest(out)
        except InputError as error:
            raise InputError(f"{error}. It is not empty, so it was left alone. {_ELSEWHERE}") from None
    staging = _staging_path(out)
    if not _is_vacant(staging) and not (staging / _STAGING_MARK).exists():
        raise InputError(f"{staging} is in the way, and no run left it there. Move it away. {_ELSEWHERE}")


def _require_writable_directory(place: Path) -> None:
    if not place.is_dir():
        raise InputError(f"{place} is a file, not a directory. {_ELSEWHERE}")
    if not os.access(place, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {place}: it is read-only. {_ELSEWHERE}")


def _is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and all(entry.name in _DESKTOP_FILES for entry in path.iterdir()))


@contextmanager
def locked(out: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    path = _lock_path(out)
    busy = InputError(f"Another run is writing to {out}. Wait for it to end. {_ELSEWHERE}")
    lock = FileLock(path, timeout=0)
    # Holders delete the lock file, and a lock on a deleted file excludes nobody. Holding the file open from before
    # the lock is taken shows whether the name still points to it afterwards.
    with path.open("a") as witness:
        try:
            lock.acquire()
        except Timeout:
            raise busy from None
        if os.fstat(witness.fileno()).st_nlink == 0:
            lock.release()
            raise busy
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses, and there filelock deletes it on release
            path.unlink()
        lock.release()


def _seal(staging: Path) -> None:
    """List the run's files in run.json, and see them onto the disk before the earlier run goes."""
    files = sorted(entry.name for entry in staging.iterdir() if entry.is_file() and entry.name != _STAGING_MARK)
    manifest = read_manifest(staging)
    write_manifest(staging, manifest | {"files": files})
    for name in files:
        with (staging / name).open("rb+") as file:
            os.fsync(file.fileno())


def _swap(staging: Path, out: Path) -> None:
    earlier = set_aside_path(out)
    moves: list[tuple[Path, Path]] = []
    try:
        if out.exists():
            shutil.copymode(out, staging)
            _move(out, earlier, moves)
        _move(staging, out, moves)
        if earlier.exists():
            _carry_over(earlier, out, moves)
    except BaseException:
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.rename(source)
        raise
    with suppress(OSError):  # the run is published, and the next one clears whatever stays
        (out / _STAGING_MARK).unlink()
        _delete_earlier(earlier)


def _kept_beside(staging: Path, out: Path, error: Exception) -> KeptElsewhere:
    kept = next(path for number in count(1) if not os.path.lexists(path := out.with_name(f"{out.name}.new-{number}")))
    # A copy, since whatever holds the earlier run open, such as a virus scanner, may hold this one too.
    shutil.copytree(staging, kept, ignore=shutil.ignore_patterns(CHUNKS, _STAGING_MARK))
    with suppress(OSError):
        shutil.rmtree(staging / CHUNKS)
    cause = f"{error.strerror}; a program may have its files open." if isinstance(error, OSError) else error
    return KeptElsewhere(f"The run is finished, and was saved as {kept}, since {out} could not be replaced: {cause}")


def _move(source: Path, target: Path, moves: list[tuple[Path, Path]]) -> None:
    moves.append((source, target))  # noted first, so that Ctrl-C cannot fall between a move and its record
    source.rename(target)


def _own_files(run: Path) -> list[Path]:
    """What a run wrote, with the run.json that lists it last."""
    listed = [*read_manifest(run)["files"], _STAGING_MARK] if (run / MANIFEST).exists() else []
    files = [entry for entry in run.iterdir() if entry.name in listed and entry.is_file()]
    return sorted(files, key=lambda file: file.name == MANIFEST)


def _carry_over(earlier: Path, out: Path, moves: list[tuple[Path, Path]]) -> None:
    """Move the user's files into the new run; one whose name the run has taken becomes `<stem>.kept-N<suffix>`."""
    for entry in sorted(set(earlier.iterdir()) - set(_own_files(earlier))):
        target, clashes = out / entry.name, 0
        while os.path.lexists(target) or (clashes and os.path.lexists(earlier / target.name)):
            clashes += 1
            target = out / f"{entry.stem}.kept-{clashes}{entry.suffix}"
        _move(entry, target, moves)


def _delete_earlier(earlier: Path) -> None:
    if earlier.exists():
        for file in _own_files(earlier):
            file.unlink()
        earlier.rmdir()


def _recover(out: Path) -> None:
    earlier = set_aside_path(out)
    if not earlier.exists():
        return
    if _is_vacant(out):
        _discard(out)
        earlier.rename(out)
    else:
        _check_contents(out)
        _carry_over(earlier, out, [])
        _delete_earlier(earlier)


def _discard(directory: Path, keep_chunks: bool = False) -> None:
    """Delete a directory that is vacant or ours. The mark goes last, so that half a deletion is still known as ours."""
    if not directory.exists():
        return
    kept = (CHUNKS, _STAGING_MARK) if keep_chunks and (directory / CHUNKS).is_dir() else ()
    for entry in sorted(directory.iterdir(), key=lambda entry: entry.name == _STAGING_MARK):
        if entry.name in kept:
            continue
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink()
    if not kept:
        directory.rmdir()

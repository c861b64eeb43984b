"""Build a run in `<out>.partial`, where its chunks can outlive a failure, and then make it `<out>`."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from simulator.errors import InputError
from simulator.results.access import directory_made, locked, require_writable, resolved, writing_to
from simulator.results.folder import PREFIX, WORKSPACE, drafting, install, write_record
from simulator.results.manifest import read_manifest, write_manifest

CHUNKS = "chunks"
"""The folder of a staging directory that outlives a failure, and is never published."""

_STAGING_MARK = f"{PREFIX}staging"  # tells our leftovers from a user's directory that happens to end in .partial
_DESKTOP_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}
_ELSEWHERE = "Choose another directory with --out."
_SECONDS_TO_WAIT = 0.2  # only for a second try, once the lock of a killed run has been cleared


class KeptElsewhere(InputError):
    """A finished run could not take its place, and is whole in another directory."""


def check_destination(out: str | Path) -> None:
    """Raise InputError if a run could not be published at `out` now. Leaves nothing behind."""
    out = resolved(out)
    with writing_to(out, _staging_path(out), _lock_path(out)):
        _check_place(out)
        if out.parent.exists():
            with locked(out, _lock_path(out), _SECONDS_TO_WAIT):
                _check_contents(out)


@contextmanager
def publishing(out: str | Path, *, resume: bool = False) -> Iterator[Path]:
    """Yield a directory to write a run into, whose files replace the run at `out` if the block succeeds.

    A file that the user made or edited stays, renamed if the run needs its name. Raises InputError if the place is
    unfit, full or being written by another run. With `resume`, a stopped run's CHUNKS are still there.
    """
    out = resolved(out)
    staging = _staging_path(out)
    with writing_to(out, staging, _lock_path(out)):
        _check_place(out)
        with directory_made(out.parent), locked(out, _lock_path(out), _SECONDS_TO_WAIT):
            _check_contents(out)
            _discard(staging, keep_chunks=resume)
            try:
                staging.mkdir(exist_ok=True)
                (staging / _STAGING_MARK).touch()
                yield staging
                _list_files(staging)
                try:
                    _check_contents(out)  # a long run gives the user time to fill it
                    _take_place(staging, out)
                except (OSError, InputError) as error:
                    raise _kept_beside(staging, out, error) from None
            finally:
                with suppress(OSError):
                    _discard(staging, keep_chunks=True)


def _staging_path(out: Path) -> Path:
    return out.parent / f"{out.name}.partial"


def _lock_path(out: Path) -> Path:
    return out.parent / f".{out.name}.dihedge-lock"


def _check_place(out: Path) -> None:
    if out == Path.cwd() or os.path.ismount(out):
        raise InputError(
            f"{out} is the current directory or a mount point, which a run cannot replace. "
            f"Choose a directory inside it, such as --out {out / 'run'}."
        )
    require_writable(out.parent)


def _check_contents(out: Path) -> None:
    """Call with the lock held: another run's renames would make any answer wrong."""
    require_writable(out)
    if (out / WORKSPACE).exists():
        with drafting(out):
            pass  # this has waited for the command that was writing there, or undone it if it was killed
    if not _is_vacant(out):
        try:
            read_manifest(out)
        except InputError as error:
            raise InputError(f"{error}. It is not empty, so it was left alone. {_ELSEWHERE}") from None
    staging = _staging_path(out)
    if not _is_vacant(staging) and not (staging / _STAGING_MARK).exists():
        raise InputError(f"{staging} is in the way, and no run left it there. Move it away. {_ELSEWHERE}")


def _is_vacant(path: Path) -> bool:
    if not path.is_dir():
        return not path.exists()
    return all(entry.name in _DESKTOP_FILES or entry.name.startswith(PREFIX) for entry in path.iterdir())


def _list_files(staging: Path) -> None:
    """List the run's files in run.json."""
    files = sorted(entry.name for entry in staging.iterdir() if entry.is_file() and entry.name != _STAGING_MARK)
    write_manifest(staging, read_manifest(staging) | {"files": files})


def _take_place(staging: Path, out: Path) -> None:
    if (staging / CHUNKS).exists():
        shutil.rmtree(staging / CHUNKS)
    if out.exists():
        with drafting(out):
            listed = [] if _is_vacant(out) else read_manifest(out)["files"]
            earlier = [entry.name for entry in out.iterdir() if entry.name in listed]
            install(staging, out, may_rename=True, obsolete=earlier)
    else:
        write_record(staging)
        staging.rename(out)
        with suppress(OSError):  # the run is published
            (out / _STAGING_MARK).unlink()


def _kept_beside(staging: Path, out: Path, error: Exception) -> KeptElsewhere:
    kept = next(path for number in count(1) if not os.path.lexists(path := out.with_name(f"{out.name}.new-{number}")))
    # A copy, since whatever holds the earlier run open, such as a virus scanner, may hold this one too.
    shutil.copytree(staging, kept, ignore=shutil.ignore_patterns(CHUNKS, f"{PREFIX}*"))
    write_record(kept)
    with suppress(OSError):
        shutil.rmtree(staging / CHUNKS)
    cause = f"{error.strerror}; a program may have its files open." if isinstance(error, OSError) else error
    return KeptElsewhere(f"The run is finished, and was saved as {kept}, since {out} could not be replaced: {cause}")


def _discard(staging: Path, keep_chunks: bool) -> None:
    """Delete a staging directory. The mark goes last, so that half a deletion is still known as ours."""
    if not staging.exists():
        return
    kept = (CHUNKS, _STAGING_MARK) if keep_chunks and (staging / CHUNKS).is_dir() else ()
    for entry in sorted(staging.iterdir(), key=lambda entry: entry.name == _STAGING_MARK):
        if entry.name in kept:
            continue
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink()
    if not kept:
        staging.rmdir()

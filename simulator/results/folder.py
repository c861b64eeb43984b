"""Put a command's files in a directory: all or none, and never at the cost of a file that the user made or edited.

The directory's RECORD holds the SHA-256 of each file that dihedge wrote there, and only a file that still matches is
ever deleted. Under a lock, all the earlier files move into a workspace before any new one arrives, so the directory
never holds some of each. What the workspace contains tells the next command how to undo a change that was killed.
"""

import hashlib
import json
import logging
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from simulator.errors import InputError, option
from simulator.files import writing_file
from simulator.results.access import directory_made, locked, require_writable, resolved, writing_to
from simulator.results.manifest import MANIFEST

PREFIX = ".dihedge-"
"""How the names of dihedge's own bookkeeping begin."""

RECORD = f"{PREFIX}files.json"
WORKSPACE = f"{PREFIX}writing"

_DRAFTS = Path(WORKSPACE, "new")
_EARLIER = Path(WORKSPACE, "earlier")  # exists for as long as a change can be undone
_REPLACED = Path(WORKSPACE, "replaced")
_ARRIVING = Path(WORKSPACE, "arriving.json")  # exists once every earlier file has left
_SECONDS_TO_WAIT = 60

Checksums = dict[str, str]


def check_files(directory: str | Path, names: Iterable[str]) -> None:
    """Raise the InputError that `write_files` would for these names, before the work of making them."""
    folder = resolved(directory)
    with writing_to(folder):
        require_writable(folder)
        if folder.exists():
            with drafting(folder):
                _refuse(folder, _users_files(folder, names, {}))


def write_files(directory: str | Path, contents: Mapping[str, bytes]) -> None:
    """Write files by name. Raises InputError, and writes none, if a file of the user's has one of the names.

    That file is not even renamed, since a scenario may read it by its path, as it does a booked ticket.
    """
    folder = resolved(directory)
    with drafting(folder) as drafts:
        for name, content in contents.items():
            (drafts / name).write_bytes(content)
        install(drafts, folder, may_rename=False)


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """Lock a directory, undo any change to it that was killed, and yield an empty directory for new files."""
    with writing_to(folder):
        require_writable(folder)
        with directory_made(folder), locked(folder, folder / f"{WORKSPACE}.lock", _SECONDS_TO_WAIT):
            _clear_workspace(folder)
            try:
                (folder / _DRAFTS).mkdir(parents=True)
                yield folder / _DRAFTS
            finally:
                with suppress(OSError):  # the next command clears whatever stays
                    _clear_workspace(folder)


def install(drafts: Path, folder: Path, *, may_rename: bool, obsolete: Collection[str] = ()) -> None:
    """Move the files of `drafts` into `folder`, inside `drafting(folder)`. A failure leaves both as they were.

    A file of the user's that has one of their names is renamed if `may_rename`, and is otherwise an InputError.
    The `obsolete` files are deleted, unless they are the user's.
    """
    incoming = write_record(drafts)
    in_the_way = _users_files(folder, incoming, incoming)
    if not may_rename:
        _refuse(folder, in_the_way)
    unneeded = {name for name in obsolete if name not in incoming}
    outgoing = {*incoming, *unneeded} - {*_users_files(folder, unneeded, {})}
    staying = {name: checksum for name, checksum in _read(folder / RECORD).items() if name not in outgoing}
    _write(drafts / RECORD, staying | incoming)
    new_names = {name: _free_name(folder, name) for name in in_the_way}
    with ExitStack() as undo:
        for name, new_name in new_names.items():
            undo.callback(_move_back, folder / new_name, folder / name)
            (folder / name).rename(folder / new_name)
        undo.callback(_undo_exchange, folder, drafts)
        _exchange(folder, drafts, outgoing, incoming)
        undo.pop_all()
    for name, new_name in new_names.items():
        logging.getLogger("dihedge").warning("%s may hold your changes, so it is kept as %s", folder / name, new_name)


def write_record(drafts: Path) -> Checksums:
    """See a directory's files onto the disk, and give it the RECORD of them."""
    checksums = {}
    for path in sorted(drafts.iterdir()):
        if not path.name.startswith(PREFIX) and (checksum := _checksum(path)):
            checksums[path.name] = checksum
            with path.open("rb+") as stream:
                os.fsync(stream.fileno())
    _write(drafts / RECORD, checksums)
    return checksums


def _users_files(folder: Path, names: Iterable[str], incoming: Checksums) -> list[str]:
    """Return the names whose file is neither as dihedge wrote it nor the same as the one that would replace it."""
    recorded = _read(folder / RECORD)

    def is_replaceable(name: str) -> bool:
        checksum = _checksum(folder / name)
        return checksum is not None and checksum in (recorded.get(name), incoming.get(name))

    return [name for name in sorted(names) if os.path.lexists(folder / name) and not is_replaceable(name)]


def _refuse(folder: Path, names: list[str]) -> None:
    if names:
        subject, pronoun = (f"{names[0]} is", "it") if len(names) == 1 else (f"{', '.join(names)} are", "them")
        raise InputError(
            f"In {folder}, {subject} not as dihedge wrote {pronoun}, and may hold your work, so nothing was written. "
            f"Rename or delete {pronoun}, or give another {option('out')}."
        )


def _free_name(folder: Path, name: str) -> str:
    candidates = (f"{Path(name).stem}.kept-{number}{Path(name).suffix}" for number in count(1))
    return next(candidate for candidate in candidates if not os.path.lexists(folder / candidate))


def _exchange(folder: Path, drafts: Path, outgoing: Collection[str], incoming: Checksums) -> None:
    """A run's MANIFEST leaves first and arrives last, so that a run that can be opened is whole."""
    (folder / _EARLIER).mkdir()
    for name in sorted({*outgoing, RECORD}, key=lambda name: (name != MANIFEST, name)):
        if os.path.lexists(folder / name):
            (folder / name).rename(folder / _EARLIER / name)
    _write(folder / _ARRIVING, incoming)
    for name in sorted({*incoming, RECORD}, key=lambda name: (name == MANIFEST, name)):
        (drafts / name).rename(folder / name)
    (folder / _EARLIER).rename(folder / _REPLACED)


def _undo_exchange(folder: Path, drafts: Path) -> None:
    """Reverse as much of `_exchange` as was done. If this is killed too, it can be called again."""
    if not (folder / _EARLIER).is_dir():
        return
    if (folder / _ARRIVING).exists():
        arrived = _read(folder / _ARRIVING)
        for path in sorted(folder.iterdir(), key=lambda path: path.name != MANIFEST):
            if path.name == RECORD or (path.name in arrived and _checksum(path) == arrived[path.name]):
                path.replace(drafts / path.name)
        (folder / _ARRIVING).unlink()
    for path in sorted((folder / _EARLIER).iterdir(), key=lambda path: path.name == MANIFEST):
        _move_back(path, folder / path.name)


def _move_back(path: Path, origin: Path) -> None:
    if os.path.lexists(path) and not os.path.lexists(origin):
        path.rename(origin)


def _clear_workspace(folder: Path) -> None:
    if (folder / WORKSPACE).exists():
        (folder / _DRAFTS).mkdir(exist_ok=True)
        _undo_exchange(folder, folder / _DRAFTS)
        shutil.rmtree(folder / WORKSPACE)


def _checksum(path: Path) -> str | None:
    """Return a plain file's SHA-256, and None for anything else: dihedge writes no links or directories."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _read(path: Path) -> Checksums:
    """A record that is absent or damaged vouches for nothing."""
    try:
        checksums = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return checksums if isinstance(checksums, dict) else {}


def _write(path: Path, checksums: Checksums) -> None:
    with writing_file(path) as stream:
        stream.write(json.dumps(checksums, indent=2, sort_keys=True).encode() + b"\n")

"""Open the folders, zip archives and gzip files that hold a user's plain files."""

import gzip
import io
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from simulator.data import limits
from simulator.data.reading import InputFile
from simulator.errors import InputError

_HEAD = 64 * 1024
_BLOCK = 1024 * 1024
_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")
_PROGRAM = b"MZ"  # which may be a self-extracting archive
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_CLUTTER = {"__macosx", "thumbs.db", "desktop.ini"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, OverflowError)


def list_files(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """List each file once, in the order given, and by name within a folder."""
    files: dict[Path, Path] = {}
    for path in (match for given in paths for match in _matches(Path(given).expanduser())):
        try:
            listed = _folder_files(path) if path.is_dir() else [path]
            for file in listed:
                if not file.is_file():
                    problem = "is not an ordinary file" if file.exists() else "does not exist"
                    raise InputError(f"{file}: {problem}; name a saved file, or a folder of them")
                files.setdefault(file.resolve(), file)
        except OSError as error:
            raise _unreadable(error.filename or path, error) from error
        if not listed:
            raise InputError(f"{path}: the folder holds no files; name the one that has your downloads")
    return list(files.values())


def _matches(path: Path) -> list[Path]:
    """Expand wildcards, which a Windows shell leaves to the program."""
    if os.path.lexists(path) or not re.search(r"[*?[]", str(path)):
        return [path]
    matches = Path(path.anchor).glob(str(path.relative_to(path.anchor)))
    files = sorted(match for match in matches if not _is_clutter(match.name))
    if not files:
        raise InputError(f"{path}: matches no file; check the folder and the pattern")
    return files


def gunzip(name: str, content: bytes) -> bytes:
    """Unpack a table in memory if it is gzipped, and otherwise return it as it is."""
    if not content.startswith(_GZIP):
        return content
    unpacked = io.BytesIO()
    for block in _blocks(name, partial(gzip.open, io.BytesIO(content))):
        unpacked.write(block)
        limits.refuse_larger(name, unpacked.tell(), limits.LARGEST_TABLE, "unzips to")
    return unpacked.getvalue()


def sources(file: Path) -> Generator[InputFile, None, None]:
    """Yield the file itself, or each file packed in it. A source can be opened only until the next is asked for."""
    try:
        limits.refuse_larger(str(file), file.stat().st_size, limits.LARGEST_FILE)
        yield from _Unpacker(str(file)).walk(str(file), file, depth=0)
    except OSError as error:
        raise _unreadable(file, error) from error


def _unreadable(path: object, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read ({error.strerror}); check its permissions and the room on the disk")


def _folder_files(folder: Path) -> list[Path]:
    files = []
    for entry in sorted(folder.iterdir()):
        if not _is_clutter(entry.name):
            files += _folder_files(entry) if entry.is_dir() else [entry]
    return files


def _is_clutter(name: str) -> bool:
    """Tell whether a name is one that an operating system or Excel leaves beside a user's files."""
    return (name.startswith((".", "~$")) and name != "..") or name.lower() in _CLUTTER


class _Unpacker:
    """Unpacks one member at a time to a temporary file, so that memory stays flat and damage is found before use."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._unzipped = self._members = 0

    def walk(self, name: str, file: Path, depth: int) -> Iterator[InputFile]:
        with file.open("rb") as stream:
            head = stream.read(_HEAD)
        plain = InputFile(name, head, file.stat().st_size, lambda: file.open("rb"))
        if head.startswith(_GZIP):
            yield from self._unpack(name, partial(gzip.open, file), depth)
        elif head.startswith(_ZIP) or (head.startswith(_PROGRAM) and zipfile.is_zipfile(file)):
            try:
                archive = zipfile.ZipFile(file)
            except (*_DAMAGE, NotImplementedError) as error:
                raise _damaged(name) from error
            with archive:
                self._refuse_more(sum(member.file_size for member in archive.infolist()))
                if _WORKBOOK_PARTS.intersection(archive.namelist()):
                    yield plain
                else:
                    yield from self._walk_zip(name, archive, depth)
        else:
            yield plain

    def _walk_zip(self, name: str, archive: zipfile.ZipFile, depth: int) -> Iterator[InputFile]:
        members = [
            member
            for member in archive.infolist()
            if not member.filename.endswith("/") and not any(map(_is_clutter, PurePosixPath(member.filename).parts))
        ]
        if not members:
            yield InputFile(name, b"", 0, io.BytesIO)  # the exchange serves one for a day without a session
        self._members += len(members)
        if self._members > limits.MOST_MEMBERS:
            raise InputError(f"{self._name}: holds more than the limit of {limits.MOST_MEMBERS:,} files; split it")
        for member in sorted(members, key=lambda member: member.filename):
            if member.flag_bits & 1:
                raise InputError(f"{name}: is protected by a password; unzip it, and import the files")
            yield from self._unpack(f"{name}!{member.filename}", partial(archive.open, member), depth)

    def _unpack(self, name: str, packed: Callable[[], IO[bytes] | gzip.GzipFile], depth: int) -> Iterator[InputFile]:
        if depth >= limits.DEEPEST_NESTING:
            raise InputError(
                f"{name}: is nested in more than the limit of {limits.DEEPEST_NESTING} archives; unzip it first"
            )
        with tempfile.TemporaryDirectory(prefix="dihedge-") as folder:
            file = Path(folder, "member")  # never the member's own name, which could point anywhere
            with file.open("wb") as copy:
                for block in _blocks(name, packed):
                    self._refuse_more(len(block))
                    self._unzipped += len(block)
                    copy.write(block)
            yield from self.walk(name, file, depth + 1)

    def _refuse_more(self, size: int) -> None:
        limits.refuse_larger(self._name, self._unzipped + size, limits.LARGEST_UNZIPPED, "unzips to")


def _blocks(name: str, packed: Callable[[], IO[bytes] | gzip.GzipFile]) -> Iterator[bytes]:
    try:
        with packed() as stream:
            while block := stream.read(_BLOCK):
                yield block
    except RuntimeError as error:
        raise InputError(f"{name}: is compressed in a way that cannot be read; unzip it first") from error
    except _DAMAGE as error:
        raise _damaged(name) from error


def _damaged(name: str) -> InputError:
    return InputError(f"{name}: the archive is damaged or cut short; download or copy it again")

"""The finished chunks of a run, on disk, with the fingerprint of what they were computed from.

A chunk is a zip file of Arrow tables. The zip adds what Arrow lacks: several tables in one file, and checksums.
"""

import hashlib
import json
import shutil
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from simulator.errors import InputError, Notice, as_notice
from simulator.files import writing_file
from simulator.runner.chunk import BandSample, ChunkResult
from simulator.runner.job import Job
from simulator.runner.provenance import Fingerprint, differences, fingerprint

_BANDS = "bands"
_WARNINGS = "warnings.json"


class Checkpoint:
    def __init__(self, folder: Path, job: Job) -> None:
        """Resume from this job's whole chunks in `folder`. Raises InputError if its fingerprint is another job's."""
        self._folder, self._record = folder, folder / "fingerprint.json"
        self._fingerprint = fingerprint(job)
        self._digest = hashlib.sha256(json.dumps(self._fingerprint, sort_keys=True).encode()).hexdigest()
        earlier = self._earlier()
        if earlier and (changes := differences(earlier, self._fingerprint)):
            raise InputError(
                f"Cannot resume the run in {folder.parent}: since it stopped, there are changes in "
                f"{' and in '.join(changes)}. Undo them, or leave out --resume to start again."
            )
        self.finished = {index for index in range(len(job.chunks)) if is_whole(self._path(index), self._stamp(index))}
        if not earlier:  # lost, perhaps in a power cut; the stamps still say whose chunks these are
            self._record.unlink(missing_ok=True)

    def add(self, index: int, result: ChunkResult) -> None:
        """Save a finished chunk. The folder is made with the first, so a run that finished none leaves nothing."""
        try:
            if not self._record.exists():
                self._folder.mkdir(exist_ok=True)
                self._record.write_text(json.dumps(self._fingerprint), encoding="utf-8")
            write_chunk(result, self._path(index), self._stamp(index))
            self.finished.add(index)
        finally:
            if not self.finished:
                self.discard()

    def read(self, index: int) -> ChunkResult:
        return read_chunk(self._path(index))

    def discard(self) -> None:
        self.finished = set()
        if self._folder.exists():
            shutil.rmtree(self._folder)

    def _earlier(self) -> Fingerprint | None:
        try:
            earlier = json.loads(self._record.read_text(encoding="utf-8"))
        except (FileNotFoundError, ValueError):  # stopped before its first chunk
            return None
        is_fingerprint = isinstance(earlier, dict) and all(isinstance(items, dict) for items in earlier.values())
        return earlier if is_fingerprint else None

    def _stamp(self, index: int) -> bytes:
        """Return the label that ties a chunk's file to its place in this job."""
        return f"{self._digest} {index}".encode()

    def _path(self, index: int) -> Path:
        return self._folder / f"{index:06d}.zip"


def write_chunk(result: ChunkResult, path: Path, stamp: bytes) -> None:
    """Write a chunk's file, whole or not at all. The result's tables are removed from it, to free their memory."""
    warnings = [(as_notice(warning).as_json(), count) for warning, count in result.warnings.items()]
    with writing_file(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.comment = stamp
        archive.writestr(_WARNINGS, json.dumps(warnings, default=int))
        for name, table in _members(result):
            with archive.open(name, "w", force_zip64=True) as file, pa.ipc.new_stream(file, table.schema) as writer:
                writer.write_table(table)
    pa.default_memory_pool().release_unused()


def read_chunk(path: Path) -> ChunkResult:
    with zipfile.ZipFile(path) as archive:
        warnings = json.loads(archive.read(_WARNINGS))
        members = archive.namelist()
    tables: dict[str, list[dict[str, Any]]] = {}
    for member in members:
        if "/" in member:
            name, column = member.split("/", 1)
            tables.setdefault(name, [{}])[0][column] = _StoredColumn(path, member)
    bands = dict(map(_band_from_row, _read_member(path, _BANDS).to_pylist()))
    return ChunkResult(tables, bands, Counter({Notice.from_json(notice): count for notice, count in warnings}))


def is_whole(path: Path, stamp: bytes) -> bool:
    """Whether a chunk's file exists, carries this stamp, and passes its checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == stamp and _WARNINGS in archive.namelist() and archive.testzip() is None
    except (OSError, EOFError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def _members(result: ChunkResult) -> Iterator[tuple[str, pa.Table]]:
    """Yield the bands, then each column of each table. Where a part lacks a column, its cells are null."""
    yield _BANDS, pa.Table.from_pylist([_band_row(key, band) for key, band in result.bands.items()])
    for name in list(result.tables):
        table = pa.concat_tables(map(pa.table, result.tables.pop(name)), promote_options="permissive")
        for column, values in zip(table.column_names, table.columns, strict=True):
            yield f"{name}/{column}", pa.table({column: values.dictionary_encode() if values.type == "str" else values})


def _read_member(path: Path, member: str) -> pa.Table:
    with zipfile.ZipFile(path) as archive:
        return pa.ipc.open_stream(archive.read(member)).read_all()


@dataclass(frozen=True)
class _StoredColumn:
    """A column that is read only when NumPy needs it. Reading whole chunks would take a quarter more memory."""

    path: Path
    member: str

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(_read_member(self.path, self.member).column(0).to_numpy(), dtype, copy=copy)


def _band_row(key: tuple[int, ...], band: BandSample) -> dict[str, Any]:
    return vars(band) | {"key": key, "line_sums": list(band.line_sums), "totals": list(band.totals)}


def _band_from_row(row: dict[str, Any]) -> tuple[Any, BandSample]:
    key = tuple(row.pop("key"))
    row.update(line_sums=np.array(row["line_sums"]), totals=np.array(row["totals"]))
    return key, BandSample(**row)

"""The finished chunks of a run, on disk, with the fingerprint of what they were computed from."""

import hashlib
import json
import shutil
import zipfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulator.errors import InputError, Notice, as_notice
from simulator.results.file import writing_file
from simulator.runner.chunk import BandSample, ChunkResult
from simulator.runner.collect import joined
from simulator.runner.job import Job
from simulator.runner.provenance import Fingerprint, differences, fingerprint


class Checkpoint:
    def __init__(self, folder: Path, job: Job) -> None:
        """Take up the chunks that `folder` holds. Raises InputError if they are another job's."""
        self._folder, self._record = folder, folder / "fingerprint.json"
        self._fingerprint = fingerprint(job)
        self._digest = hashlib.sha256(json.dumps(self._fingerprint, sort_keys=True).encode()).hexdigest()
        self.finished: set[int] = set()
        if (earlier := self._earlier()) is None:
            self.discard()
            return
        if changes := differences(earlier, self._fingerprint):
            raise InputError(
                f"Cannot resume the run in {folder.parent}: since it stopped, there are changes in "
                f"{' and in '.join(changes)}. Undo them, or leave out --resume to start again."
            )
        self.finished = {index for index in range(len(job.chunks)) if is_whole(self._path(index), self._stamp(index))}

    def add(self, index: int, result: ChunkResult) -> None:
        """The folder appears with the first chunk, so a run that finished none leaves nothing."""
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
        return (
            earlier if isinstance(earlier, dict) and all(isinstance(each, dict) for each in earlier.values()) else None
        )

    def _stamp(self, index: int) -> bytes:
        """Ties a file to its place in this job."""
        return f"{self._digest} {index}".encode()

    def _path(self, index: int) -> Path:
        return self._folder / f"{index:06d}.npz"


def write_chunk(result: ChunkResult, path: Path, stamp: bytes) -> None:
    """The file appears whole or not at all. The result's tables are let go as they are written."""
    tables: dict[str, Any] = {}
    with writing_file(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.comment = stamp
        for name, parts in result.tables.items():
            sizes = [len(part["lane"]) for part in parts]
            labels: dict[str, list[str] | None] = dict.fromkeys(column for part in parts for column in part)
            for column in labels:
                values = joined(parts, sizes, column)
                if values.dtype == object:
                    values, texts = pd.factorize(values, use_na_sentinel=False)
                    labels[column] = texts.tolist()
                _put(archive, f"{name}/{column}", values)
            tables[name] = {"rows": sum(sizes), "labels": labels}
        for field in ("line_sums", "totals"):
            arrays = [getattr(sample, field).ravel() for sample in result.bands.values()]
            _put(archive, field, np.concatenate(arrays or [np.empty(0)]))
        bands = [
            (key, each.stride, each.lanes, each.line_sums.shape, each.totals.shape, each.has_quantiles)
            for key, each in result.bands.items()
        ]
        warnings = [(as_notice(each).as_json(), count) for each, count in result.warnings.items()]
        contents = {"tables": tables, "bands": bands, "warnings": warnings}
        archive.writestr("contents.json", json.dumps(contents, default=int))


def read_chunk(path: Path) -> ChunkResult:
    with np.load(path) as archive:
        contents, line_sums, totals = json.loads(archive["contents.json"]), archive["line_sums"], archive["totals"]
    result = ChunkResult(warnings=Counter({Notice.from_json(each): count for each, count in contents["warnings"]}))
    for name, table in contents["tables"].items():
        columns: dict[str, Any] = {
            column: _StoredColumn(path, f"{name}/{column}", table["rows"], labels)
            for column, labels in table["labels"].items()
        }
        result.tables[name].append(columns)
    for (trade, method, strategy), stride, lanes, sums_shape, totals_shape, has_quantiles in contents["bands"]:
        own_sums, line_sums = np.split(line_sums, [np.prod(sums_shape)])
        own_totals, totals = np.split(totals, [np.prod(totals_shape)])
        sample = BandSample(
            stride, lanes, own_sums.reshape(sums_shape), own_totals.reshape(totals_shape), has_quantiles
        )
        result.bands[trade, method, strategy] = sample
    return result


def is_whole(path: Path, stamp: bytes) -> bool:
    """Whether the file exists and matches its checksums, which a power cut may have spoilt."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == stamp and "contents.json" in archive.namelist() and archive.testzip() is None
    except (OSError, EOFError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def _put(archive: zipfile.ZipFile, name: str, values: NDArray[Any]) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
        np.save(file, values, allow_pickle=False)


@dataclass(frozen=True)
class _StoredColumn:
    """Stands for an array, which NumPy reads from the file when it needs it."""

    path: Path
    name: str
    rows: int
    labels: list[str] | None

    def __len__(self) -> int:
        return self.rows

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        with np.load(self.path) as archive:
            values = archive[self.name]
        return values if self.labels is None else np.array(self.labels, object)[values]

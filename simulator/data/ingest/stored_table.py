"""A table's file in the data directory, rewritten so that whatever else the user keeps in it survives."""

import csv
import gzip
import io
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simulator.data import notation
from simulator.data.raw import RawTable


@dataclass(frozen=True)
class StoredTable:
    """The cells as the file has them: all text for a CSV, so that an account "007" stays "007"."""

    file: Path
    cells: pa.Table
    encoding: str = "utf-8"
    newline: str = "\n"

    @classmethod
    def read(cls, file: Path) -> "StoredTable":
        """Raises ValueError unless the file is Parquet, or comma-separated under one header."""
        content = file.read_bytes()
        try:
            if _is_parquet(file):
                from pyarrow.parquet import ParquetFile

                return cls(file, ParquetFile(pa.BufferReader(content)).read())
            if content.startswith(b"\x1f\x8b"):
                content = gzip.decompress(content)
        except (pa.ArrowException, OSError, EOFError, zlib.error) as error:
            raise ValueError(str(error)) from error
        encoding = notation.encoding(content).replace("cp1252", "latin-1")  # which gives every byte back as it was
        text = content.decode(encoding)
        lines = pd.read_csv(io.StringIO(text), header=None, dtype=str, na_filter=False)
        columns = [pa.array(lines[column], pa.string()) for column in lines]
        used = np.logical_or.reduce([np.asarray(pc.not_equal(pc.utf8_trim_whitespace(cells), "")) for cells in columns])
        columns = [cells.filter(pa.array(used)) for cells in columns]
        if not used.any():
            raise ValueError("no header")
        cells = pa.table([cells[1:] for cells in columns], names=[cells[0].as_py() for cells in columns])
        return cls(file, cells, encoding, "\r\n" if "\r\n" in text[:4096] else "\n")

    def raw(self) -> RawTable:
        return RawTable(str(self.file), self.cells.rename_columns(self._names()), lambda row: f"row {row + 1}")

    def rewritten(self, rows: pd.DataFrame, origin: np.ndarray, changed: dict[str, np.ndarray]) -> bytes:
        """The file with `rows`. `origin` is each one's row in the old file, or -1; `changed` marks cells to write."""
        names, header = self._names(), list(self.cells.column_names)
        columns = [cells.take(pa.array(origin, mask=origin < 0)) for cells in self.cells.columns]
        for name in rows.columns:
            values = pa.array(rows[name], from_pandas=True)
            if pa.types.is_timestamp(values.type):
                values = values.cast(pa.date32())
            if not _is_parquet(self.file):
                values = values.cast(pa.string())
            if name in names:
                at = names.index(name)
                columns[at] = _overlay(columns[at], values, changed[name])
            elif not names or values.null_count < len(values):
                header.append(name)
                columns.append(values)
        return self._encode(pa.table(columns, names=header))

    def _names(self) -> list[str]:
        return [name.strip().lower() for name in self.cells.column_names]

    def _encode(self, cells: pa.Table) -> bytes:
        if _is_parquet(self.file):
            from pyarrow.parquet import write_table

            sink = io.BytesIO()
            write_table(cells, sink)
            return sink.getvalue()
        text = io.StringIO()
        writer = csv.writer(text, lineterminator=self.newline)
        writer.writerow(cells.column_names)
        for batch in cells.to_batches(50_000):
            writer.writerows(zip(*(column.to_numpy(zero_copy_only=False) for column in batch.columns), strict=True))
        content = text.getvalue().encode(self.encoding)
        return gzip.compress(content, 6, mtime=0) if self.file.suffix.lower() == ".gz" else content


def _overlay(old: pa.ChunkedArray, new: pa.Array, changed: np.ndarray) -> pa.Array:
    """The column keeps its type unless that would lose digits."""
    try:
        if not pa.types.is_float32(old.type):
            return pc.if_else(pa.array(changed), new.cast(old.type), old)
    except pa.ArrowException:
        pass
    return new


def _is_parquet(file: Path) -> bool:
    return file.suffix.lower() == ".parquet"

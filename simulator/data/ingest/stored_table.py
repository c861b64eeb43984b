"""A table's file in the data directory, rewritten so that whatever else the user keeps in it survives."""

import csv
import gzip
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simulator.data.archives import gunzip
from simulator.data.parquet import open_parquet
from simulator.data.raw import RawTable
from simulator.data.text import decode


@dataclass(frozen=True)
class StoredTable:
    """The cells as the file has them: all text for a CSV, so that an account "007" stays "007"."""

    file: Path
    cells: pa.Table

    @classmethod
    def read(cls, file: Path) -> "StoredTable":
        """Read a file, and raise ValueError unless it is Parquet, or comma-separated under one header."""
        content = gunzip(str(file), file.read_bytes())
        if _is_parquet(file):
            with open_parquet(str(file), content) as parquet:
                return cls(file, parquet.read())
        lines = pd.read_csv(io.StringIO(decode(content)), header=None, dtype=str, na_filter=False)
        lines = lines[lines.apply(lambda cells: cells.str.strip() != "").any(axis="columns")]
        if lines.empty:
            raise ValueError("no header")
        columns = [pa.array(lines[column].iloc[1:], pa.string()) for column in lines]
        return cls(file, pa.table(columns, names=lines.iloc[0].tolist()))

    def raw(self) -> RawTable:
        return RawTable(str(self.file), self.cells.rename_columns(self._names()), lambda row: f"row {row + 1}")

    def rewritten(self, rows: pd.DataFrame, origin: np.ndarray, changed: dict[str, np.ndarray]) -> bytes:
        """Return the file's new content, as UTF-8 or Parquet.

        `origin` gives each row's index in the old file, or -1 for a new row. `changed` marks the cells to write.
        """
        names = self._names()
        header = list(self.cells.column_names)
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
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(cells.column_names)
        for batch in cells.to_batches(50_000):
            writer.writerows(zip(*(column.to_numpy(zero_copy_only=False) for column in batch.columns), strict=True))
        content = text.getvalue().encode("utf-8")
        return gzip.compress(content, 6, mtime=0) if self.file.suffix.lower() == ".gz" else content


def _overlay(old: pa.ChunkedArray, new: pa.Array, changed: np.ndarray) -> pa.Array:
    """Put the changed cells into the old column, which keeps its type unless that would lose digits."""
    try:
        if not pa.types.is_float32(old.type):
            return pc.if_else(pa.array(changed), new.cast(old.type), old)
    except pa.ArrowException:
        pass
    return new


def _is_parquet(file: Path) -> bool:
    return file.suffix.lower() == ".parquet"

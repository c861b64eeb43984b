"""Tables too large for memory: columns mapped from a file, and ways to read a table a piece at a time."""

import mmap
import tempfile
import weakref
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulator.results.tables import KEYS

ROWS_AT_ONCE = 2**19

_maps: "weakref.WeakSet[mmap.mmap]" = weakref.WeakSet()


class Columns:
    """Columns of a known length, filled in pieces and in any order. Rows that are never filled are 0.

    Given a folder, long columns go to nameless files there. An Arrow file would not do: it can only be appended to,
    and its pieces would have to be copied into memory to make one array of each column.
    """

    def __init__(self, rows: int, folder: Path | None) -> None:
        self._rows, self._folder = rows, folder if rows > ROWS_AT_ONCE else None
        self._arrays: dict[str, NDArray[Any]] = {}
        self._files: dict[str, tuple[Any, np.dtype[Any]]] = {}

    def put(self, name: str, first: int, values: NDArray[Any]) -> None:
        if self._folder is None:
            if name not in self._arrays:
                self._arrays[name] = np.zeros(self._rows, values.dtype)
            self._arrays[name][first : first + len(values)] = values
            return
        if name not in self._files:
            self._files[name] = tempfile.TemporaryFile(dir=self._folder), values.dtype  # noqa: SIM115 (`arrays` closes it)
        file, dtype = self._files[name]
        file.seek(first * dtype.itemsize)  # written, not mapped, so that a full disk is an OSError
        file.write(np.ascontiguousarray(values, dtype).view(np.uint8))

    def arrays(self) -> Mapping[str, NDArray[Any]]:
        """Return the finished columns. Those that are mapped from a file are read-only."""
        for name, (file, dtype) in self._files.items():
            with file:
                file.truncate(self._rows * dtype.itemsize)
                file.flush()
                _maps.add(mapped := mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
            self._arrays[name] = np.frombuffer(mapped, dtype)
        self._files = {}
        return self._arrays


def release_pages() -> None:
    """Hand back the memory of whatever was read from mapped columns. They stay readable."""
    for mapped in list(_maps) if _maps and hasattr(mmap, "MADV_DONTNEED") else ():
        mapped.madvise(mmap.MADV_DONTNEED)


def pieces(rows: int, size: int = ROWS_AT_ONCE) -> Iterator[slice]:
    for first in range(0, rows, size):
        yield slice(first, min(first + size, rows))
        release_pages()


def run_bounds(table: pd.DataFrame, columns: Sequence[str] = KEYS) -> NDArray[np.int64]:
    """The first row of each run of rows that are equal in these columns, and then the table's length."""
    arrays = [_comparable(table[name]) for name in columns]
    firsts = [np.zeros(min(len(table), 1), np.int64)]
    for piece in pieces(len(table) - 1):
        differs = np.logical_or.reduce([array[1:][piece] != array[piece] for array in arrays])
        firsts.append(np.flatnonzero(differs) + piece.start + 1)
    return np.concatenate([*firsts, [len(table)]])


def first_rows(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Those columns once for each run of equal rows, with its length as `lanes`."""
    bounds = run_bounds(table, columns)
    firsts = {name: table[name].array.take(bounds[:-1]) for name in columns}
    return pd.DataFrame(firsts | {"lanes": np.diff(bounds)})


def _comparable(column: pd.Series) -> NDArray[Any]:
    return column.array.codes if isinstance(column.dtype, pd.CategoricalDtype) else column.to_numpy()

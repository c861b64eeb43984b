"""One table to and from a CSV or Parquet file.

CSV has no types, so a description of the columns travels in run.json; both formats are restored from it alike.
"""

import codecs
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from simulator.results.large import pieces
from simulator.results.spreadsheet import protect, unprotect

Columns = dict[str, dict[str, Any]]  # by name: the file's `type`, the pandas `dtype`, and any `categories`

_ROWS_A_BATCH = 4_096
_ROWS_A_PIECE = 2**16  # which bounds the memory
_MOST_THREADS = 8
_TEXT = pa.dictionary(pa.int32(), pa.string())


def write_table(frame: pd.DataFrame, path: Path) -> Columns:
    """Write `frame` in the format that the path's suffix names, and describe its columns."""
    sources = {str(name): _source(column) for name, column in frame.items()}
    empty = {name: source(slice(0)) for name, source in sources.items()}
    parts = ({name: source(rows) for name, source in sources.items()} for rows in pieces(len(frame), _ROWS_A_PIECE))
    with path.open("wb") as file:
        if path.suffix == ".csv":
            _write_csv(empty, parts, file)
        else:
            from pyarrow import parquet

            # A dictionary of floats that are nearly all distinct only costs time.
            repetitive = [name for name, array in empty.items() if not pa.types.is_floating(array.type)]
            with parquet.ParquetWriter(file, pa.table(empty).schema, use_dictionary=repetitive) as writer:
                for arrays in parts:
                    writer.write_table(pa.table(arrays))
    return {str(name): _describe(column, empty[str(name)]) for name, column in frame.items()}


def read_table(path: Path, columns: Columns) -> pd.DataFrame:
    """Read what `write_table` wrote. Raises ValueError or OSError if the file no longer fits `columns`."""
    if not columns:
        return pd.DataFrame()
    is_csv = path.suffix == ".csv"
    if is_csv:
        table = _read_csv(path, columns)
    else:
        from pyarrow import parquet

        table = parquet.ParquetFile(path).read()
    if missing := [name for name in columns if name not in table.column_names]:
        raise ValueError(f"it has no column {missing[0]!r}")
    return pd.DataFrame({name: _from_arrow(table[name], about, is_csv) for name, about in columns.items()})


def _source(column: pd.Series) -> Callable[[slice], pa.Array]:
    """Gives any rows of the column, all in one type."""
    if column.dtype.kind in "biuf":
        return lambda rows: pa.array(column.iloc[rows], from_pandas=True)
    if column.dtype.kind == "M":
        moments = column.to_numpy()
        parts = (moments[rows] for rows in pieces(len(moments)))
        are_days = all(np.array_equal(each.astype("datetime64[D]"), each, equal_nan=True) for each in parts)
        return lambda rows: pa.array(
            moments[rows].astype("datetime64[D]" if are_days else moments.dtype), from_pandas=True
        )
    text = column.astype("category").array
    labels = pa.array([str(label) for label in text.categories], pa.string())
    return lambda rows: pa.DictionaryArray.from_arrays(
        pa.array(text.codes[rows].astype(np.int32), mask=text.codes[rows] < 0), labels
    )


def _describe(column: pd.Series, array: pa.Array) -> dict[str, Any]:
    about: dict[str, Any] = {"type": "text" if array.type == _TEXT else str(array.type), "dtype": str(column.dtype)}
    if isinstance(column.dtype, pd.CategoricalDtype):
        about |= {"categories": array.dictionary.to_pylist(), "ordered": bool(column.cat.ordered)}
    return about


def _from_arrow(array: pa.ChunkedArray, about: dict[str, Any], protected: bool) -> pd.Series:
    if about["type"] != "text":
        nullable = about["dtype"].startswith(("Int", "UInt"))
        return array.to_pandas(date_as_object=False, integer_object_nulls=nullable).astype(about["dtype"])
    text = array.to_pandas().astype("category")
    if protected:
        text = text.cat.rename_categories(unprotect)
    if "categories" not in about:
        return text.astype(object).astype(about["dtype"]).where(text.notna())
    if unknown := sorted(set(text.cat.categories) - set(about["categories"])):
        raise ValueError(f"the run had nothing named {unknown[0]!r}")
    return text.cat.set_categories(about["categories"], ordered=about["ordered"])


def _write_csv(empty: dict[str, pa.Array], parts: Iterable[dict[str, pa.Array]], file: BinaryIO) -> None:
    labels = {
        name: pa.array([protect(label) for label in array.dictionary.to_pylist()], pa.string())
        for name, array in empty.items()
        if array.type == _TEXT
    }

    def protected(arrays: dict[str, pa.Array]) -> pa.Table:
        texts = {name: pa.DictionaryArray.from_arrays(arrays[name].indices, own) for name, own in labels.items()}
        return pa.table({protect(name): array for name, array in (arrays | texts).items()})

    def formatted(table: pa.Table, header: bool = False) -> pa.Buffer:
        sink = pa.BufferOutputStream()
        csv.write_csv(table, sink, csv.WriteOptions(include_header=header))
        return sink.getvalue()

    if not all(text.isascii() for text in (*empty, *(each for own in labels.values() for each in own.to_pylist()))):
        file.write(codecs.BOM_UTF8)  # without it Excel garbles accents
    file.write(formatted(protected(empty), header=True))
    # Printing floats is the cost, and Arrow does it on one thread.
    with ThreadPoolExecutor(min(pa.cpu_count(), _MOST_THREADS)) as pool:
        for table in map(protected, parts):
            batches = (table.slice(first, _ROWS_A_BATCH) for first in range(0, len(table), _ROWS_A_BATCH))
            file.writelines(pool.map(formatted, batches))


def _read_csv(path: Path, columns: Columns) -> pa.Table:
    types = {
        protect(name): _TEXT if about["type"] == "text" else pa.type_for_alias(about["type"])
        for name, about in columns.items()
    }
    table = csv.read_csv(
        path,
        parse_options=csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=len(columns) > 1),
        convert_options=csv.ConvertOptions(
            column_types=types, null_values=[""], strings_can_be_null=True, quoted_strings_can_be_null=False
        ),
    )
    return table.rename_columns([unprotect(name) for name in table.column_names])

"""From the bytes of a CSV file, workbook or Parquet file to named columns of dates, numbers and text."""

import gzip
import io
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Mask
from simulator.data import limits
from simulator.data.notation import decode, from_percent
from simulator.data.raw import RawTable
from simulator.data.reading import Hints
from simulator.data.tabular.delimited import read_clean, read_delimited, refuse_other_text
from simulator.data.tabular.sheet import TYPED, Column, Positions, Score, Sheet, match_header
from simulator.data.tabular.spelling import date_order, decimal_mark, is_text, spelt_dates, spelt_numbers
from simulator.data.tabular.workbooks import read_workbook
from simulator.errors import InputError

_MANY_ROWS = 50_000


@dataclass(frozen=True)
class Cells:
    """The columns that were found, under their own names, with ISO dates and float numbers."""

    raw: RawTable
    titles: dict[str, str]
    """Each column's title in the file, which may state a unit."""
    percent: frozenset[str]
    """The fractions that were written with % signs. They are already divided by 100."""
    decimal_comma: bool


def read_sheet(
    source: str, content: bytes, score: Score, hints: Hints, tidy: Mapping[str, Column] | None = None
) -> Sheet:
    """The header is the early row with the highest score. A CSV with clean `tidy` columns is read the quick way."""
    if content.startswith(b"\x1f\x8b"):
        content = _gunzip(source, content)
    if len(content) > limits.LARGEST_TABLE:
        raise InputError(f"{source}: is larger than the limit of {limits.LARGEST_TABLE:,} bytes for a table; split it")
    if content.startswith(b"PAR1") or source.lower().endswith(".parquet"):
        return _read_parquet(source, content)
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(source, content, score, hints.sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: is an old or password-protected Excel workbook; save it as plain .xlsx or CSV")
    text = decode(content)
    refuse_other_text(source, text)
    if tidy and hints.decimal != "comma" and (sheet := read_clean(source, text)) and _is_typed(sheet, tidy, score):
        return sheet
    return read_delimited(source, text, score)


def spell(sheet: Sheet, columns: Mapping[str, Column], hints: Hints, found: Positions | None = None) -> Cells:
    """Raises AmbiguousNumbers or AmbiguousDates where neither the file nor the hints decide."""
    found = found or match_header(sheet.header, columns)
    for name, positions in found.items():
        if len(positions) > 1:
            both = " and ".join(sheet.header[at].strip() for at in positions[:3])
            raise InputError(f"{sheet.source}: more than one column is called {name} ({both}); keep only one")
    cells = {name: sheet.columns[at] for name, (at,) in found.items()}
    raw = RawTable(sheet.source, pa.table(cells), sheet.place)
    written = [name for name in cells if is_text(cells[name])]
    dates = [name for name in written if columns[name].kind == "date"]
    numbers = [name for name in written if columns[name].kind in ("number", "fraction")]
    mark = hints.decimal or decimal_mark(raw, numbers, commas_separate=sheet.separator == ",")
    order = hints.date_order or date_order(raw, dates)
    percent = set()
    for name in written:
        if name in dates:
            cells[name] = spelt_dates(raw, name, order)
        elif name in numbers:
            values, signed = spelt_numbers(raw, name, mark)
            if signed.any():
                _refuse_stray_percent(raw, name, columns[name], signed, ~np.isnan(values))
                values = from_percent(values)
                percent.add(name)
            cells[name] = pa.array(values, from_pandas=True)
        elif sheet.separator is None:
            cells[name] = pc.replace_substring(cells[name], TYPED, "")
    titles = {name: sheet.header[at] for name, (at,) in found.items()}
    return Cells(replace(raw, cells=pa.table(cells)), titles, frozenset(percent), mark == "comma")


def _refuse_stray_percent(raw: RawTable, name: str, column: Column, signed: Mask, filled: Mask) -> None:
    if column.kind != "fraction":
        raw.refuse(signed, lambda row: f"{name} {raw.text(name)[row].as_py()!r} cannot be a percentage; correct it")
    bare = filled & ~signed
    raw.refuse(
        bare if bare.sum() < signed.sum() else signed & bare.any(),
        lambda row: (
            f"{name} {raw.text(name)[row].as_py().removeprefix(TYPED)!r} is in a column where only some numbers "
            "have a % sign; write them all one way"
        ),
    )


def _is_typed(sheet: Sheet, columns: Mapping[str, Column], score: Score) -> bool:
    """Whether the first line is the header, and Arrow took every date for a date and every number for a number."""
    found = match_header(sheet.header, columns)
    for name, (at, *_) in found.items():
        kind = sheet.columns[at].type
        if columns[name].kind == "date":
            if not (pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and not kind.tz) or kind == pa.null()):
                return False
        elif columns[name].kind != "text" and kind not in (pa.float64(), pa.int64(), pa.null()):
            return False
    if any(sheet.header[at] not in columns for at, *_ in found.values()) and len(sheet.columns[0]) < _MANY_ROWS:
        return False  # a message should show a cell as it was written
    return len(found) == score(sheet.header) >= min(2, len(columns)) and not is_text(sheet.columns[0])


def _gunzip(source: str, content: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            return stream.read(limits.LARGEST_TABLE + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: the gzip file is damaged or cut short; copy it again") from error


def _read_parquet(source: str, content: bytes) -> Sheet:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(content))
        if 8 * file.metadata.num_rows * file.metadata.num_columns > limits.LARGEST_UNZIPPED:
            raise InputError(f"{source}: unpacks to more than the limit of {limits.LARGEST_UNZIPPED:,} bytes; split it")
        cells = file.read()
        cells.validate(full=True)
        columns = [column.combine_chunks() for column in cells.columns]
        return Sheet(source, cells.column_names, columns, lambda row: f"row {row + 1}")
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{source}: is not a readable Parquet file ({error}); save it again") from error

"""Read the bytes of a CSV file, a workbook or a Parquet file into a sheet of cells."""

import re
from collections import deque
from collections.abc import Mapping
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from simulator.data import limits
from simulator.data.archives import gunzip
from simulator.data.delimited import Score, csv_records, first_records, sniff_header
from simulator.data.notation import TYPED
from simulator.data.parquet import PARQUET_MAGIC, open_parquet
from simulator.data.raw import BLANKS
from simulator.data.reading import Hints
from simulator.data.tabular.sheet import Column, Sheet, match_header, sheet_from_records
from simulator.data.tabular.spelling import is_text
from simulator.data.tabular.workbooks import read_workbook
from simulator.data.text import decode
from simulator.errors import InputError

_MANY_ROWS = 50_000


def read_sheet(
    source: str, content: bytes, score: Score, hints: Hints, tidy: Mapping[str, Column] | None = None
) -> Sheet:
    """Read a table whose header is the early row with the highest score.

    A CSV file that has the `tidy` columns in their tidy form is read by Arrow, which is much faster.
    """
    content = gunzip(source, content)
    limits.refuse_larger(source, len(content), limits.LARGEST_TABLE)
    if content.startswith(PARQUET_MAGIC) or source.lower().endswith(".parquet"):
        return _read_parquet(source, content)
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(source, content, score, hints.sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: is an old or password-protected Excel workbook; save it as plain .xlsx or CSV")
    text = decode(content)
    _refuse_other_text(source, text)
    if tidy and hints.decimal != "comma":
        sheet = _read_with_arrow(source, text)
        if sheet and _is_tidy(sheet, tidy, score):
            return sheet
    return _read_csv(source, text, score)


def _read_parquet(source: str, content: bytes) -> Sheet:
    with open_parquet(source, content) as file:
        size = 8 * file.metadata.num_rows * file.metadata.num_columns  # bytes, at 8 a cell
        limits.refuse_larger(source, size, limits.LARGEST_UNZIPPED, "unpacks to")
        cells = file.read()
        cells.validate(full=True)
        columns = [column.combine_chunks() for column in cells.columns]
        return Sheet(source, cells.column_names, columns, lambda row: f"row {row + 1}")


def _refuse_other_text(source: str, text: str) -> None:
    opening = text[:4096].lstrip()
    if opening.startswith("<"):
        raise InputError(f"{source}: holds an HTML or XML page, not a table; if a download failed, repeat it")
    if re.match(r'\{|\[\s*[\[\]{"]', opening):
        what = "a JSON error message" if re.search(r'"err(or|o)"', opening, re.IGNORECASE) else "JSON"
        raise InputError(f"{source}: holds {what}, not a table; download the data again, and save it as CSV")
    if "\0" in opening or opening.startswith("%PDF"):
        raise InputError(f"{source}: is not a text file or a workbook; save the table as CSV or .xlsx")


def _read_csv(source: str, text: str, score: Score) -> Sheet:
    """Read every cell as text, whatever the separator."""
    text = text.replace(TYPED, "\ufffd").replace("\ufeff", "").rstrip("\x1a")
    header = sniff_header(text, score)
    if header is None:
        _refuse_bad_quotes(source, text)
        raise InputError(f"{source}: is empty; give it a header and rows, or delete it")
    return sheet_from_records(source, csv_records(source, text, header.separator or ","), header)


def _read_with_arrow(source: str, text: str) -> Sheet | None:
    """Return typed columns, or None unless the text has commas, a header first, and no ragged rows."""
    _, header = next(first_records(text, ",", 1), (0, []))
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader((text + "\n").encode()),
            parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
            convert_options=pyarrow.csv.ConvertOptions(null_values=BLANKS, strings_can_be_null=True),
        )
    except pa.ArrowInvalid:
        return None
    if cells.column_names != header or cells.column(0).null_count or not header[-1].strip():
        return None
    if "#N/" in text:  # Arrow would hide a failed lookup among the empty cells
        return None
    if '"' in text:  # Arrow lets an unclosed quote swallow the rows after it
        _refuse_bad_quotes(source, text)

    def place(row: int) -> str:
        record = next(islice(csv_records(source, text, ","), row + 1, None), None)
        return f"line {record[0]}" if record else f"row {row + 1}"

    return Sheet(source, header, [column.combine_chunks() for column in cells.columns], place, ",")


def _refuse_bad_quotes(source: str, text: str) -> None:
    deque(csv_records(source, text, ","), maxlen=0)


def _is_tidy(sheet: Sheet, columns: Mapping[str, Column], score: Score) -> bool:
    """Tell whether the first line is the header, and Arrow read every date and every number as one."""
    positions = match_header(sheet.header, columns)
    for name, (at, *_) in positions.items():
        kind = sheet.columns[at].type
        if columns[name].kind == "date":
            if not (pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and not kind.tz) or kind == pa.null()):
                return False
        elif columns[name].kind != "text" and kind not in (pa.float64(), pa.int64(), pa.null()):
            return False
    if any(sheet.header[at] not in columns for at, *_ in positions.values()) and len(sheet.columns[0]) < _MANY_ROWS:
        return False  # a message should show a cell as it was written
    return len(positions) == score(sheet.header) >= min(2, len(columns)) and not is_text(sheet.columns[0])

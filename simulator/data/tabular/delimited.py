"""CSV files, whatever their encoding and separator."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from simulator.data.raw import BLANKS
from simulator.data.tabular.sheet import TITLE_ROWS, TYPED, Record, Score, Sheet, best_header, sheet_from_records
from simulator.errors import InputError

_SEPARATORS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


def read_clean(source: str, text: str) -> Sheet | None:
    """The quick way, with typed columns. None unless the file has commas, a header first, and no ragged rows."""
    header = next(_opening(source, text, ","), (0, []))[1]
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
    if '"' in text:
        deque(_records(source, text, ","), maxlen=0)  # Arrow lets an unclosed quote swallow the rows after it

    def place(row: int) -> str:
        found = next(islice(_records(source, text, ","), row + 1, None), None)
        return f"line {found[0]}" if found else f"row {row + 1}"

    return Sheet(source, header, [column.combine_chunks() for column in cells.columns], place, ",")


def read_delimited(source: str, text: str, score: Score) -> Sheet:
    """Every cell as text. The separator is the one under which an early line looks most like the header."""
    text = text.replace(TYPED, "\ufffd").replace("\ufeff", "").rstrip("\x1a")

    def merit(separator: str) -> tuple[int, int, int]:
        opening = list(_opening(source, text, separator))
        best, at = best_header(opening, score)
        return best, len(opening[at][1]) if opening else 0, at

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    separator = max(merits, key=lambda separator: merits[separator][:2])
    _, width, at = merits[separator]
    if not width:
        deque(_records(source, text, separator), maxlen=0)
        raise InputError(f"{source}: is empty; give it a header and rows, or delete it")
    return sheet_from_records(source, _records(source, text, separator), at, separator)


def refuse_other_text(source: str, text: str) -> None:
    opening = text[:4096].lstrip()
    if opening.startswith("<"):
        raise InputError(f"{source}: holds an HTML or XML page, not a table; if a download failed, repeat it")
    if re.match(r'\{|\[\s*[\[\]{"]', opening):
        what = "a JSON error message" if re.search(r'"err(or|o)"', opening, re.IGNORECASE) else "JSON"
        raise InputError(f"{source}: holds {what}, not a table; download the data again, and save it as CSV")
    if "\0" in opening or opening.startswith("%PDF"):
        raise InputError(f"{source}: is not a text file or a workbook; save the table as CSV or .xlsx")


def _opening(source: str, text: str, separator: str) -> Iterator[Record]:
    with suppress(InputError):  # under the wrong separator, quotation marks are out of place
        yield from islice(_records(source, text, separator), TITLE_ROWS)


def _records(source: str, text: str, separator: str) -> Iterator[Record]:
    """Each record that is not blank, with the line on which it starts."""
    lines = (match[0] for match in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: is not valid CSV ({error}); check its quotation marks") from error

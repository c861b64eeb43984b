"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from xml.etree import ElementTree

from simulator.data import limits
from simulator.data.delimited import TITLE_ROWS, Record, Score, best_header
from simulator.data.notation import TYPED
from simulator.data.tabular.sheet import Sheet, sheet_from_records
from simulator.errors import InputError

# A sheet is held as a rectangle, so one stray cell far from the table can ask for gigabytes.
MOST_CELLS = 30_000_000

_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)([0-9]+)["']""")
_ERROR_TYPE = re.compile(rb"""\st\s*=\s*["']e["']""")


def read_workbook(source: str, content: bytes, score: Score, sheet: str | None) -> Sheet:
    """Read the sheet that is named, or else the only one that has a header."""
    try:
        _refuse_large(source, content)
        sheets = _sheets(source, content, sheet)
        errors = {name: list(_error_cells(content, name)) for name in sheets}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(
            f"{source}: is not a readable Excel workbook ({error}); save it again as .xlsx or CSV"
        ) from error
    headers = {name: best_header(rows[:TITLE_ROWS], score) for name, rows in sheets.items() if rows}
    if not headers:
        raise InputError(f"{source}: is empty; give it a header and rows, or delete it")
    enough = max(1, min(2, max(header.score for header in headers.values())))
    tables = [name for name, header in headers.items() if header.score >= enough] or list(headers)[:1]
    if len(tables) > 1:
        raise InputError(
            f"{source}: the sheets {', '.join(tables)} each hold a table; "
            "choose one with `dihedge data import FILE --sheet NAME`"
        )
    name = tables[0]
    header = headers[name]
    table = sheet_from_records(f"{source}, sheet {name}", iter(sheets[name]), header)
    failed = {
        (f"row {row}", at): text for row, at, text in errors[name] if row > header.line and at < len(table.header)
    }
    return replace(table, errors=failed)


def _sheets(source: str, content: bytes, sheet: str | None) -> dict[str, list[Record]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        listed = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            names = [tab.name for tab in listed if tab.visible == SheetVisibleEnum.Visible]
        elif not (names := [tab.name for tab in listed if tab.name.casefold() == sheet.casefold()]):
            raise InputError(f"{source}: has no sheet {sheet!r}; give --sheet one of {', '.join(book.sheet_names)}")
        sheets = {}
        for name in names:
            values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = ((number, [_text(value) for value in row]) for number, row in enumerate(values, 1))
            sheets[name] = [(number, cells) for number, cells in rows if "".join(cells).strip()]
        return sheets


def _error_cells(content: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row number, column index and text of each error cell, from the XML: Calamine gives them as empty."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name.lower(): name for name in archive.namelist()}
        book = ElementTree.fromstring(archive.read(parts["xl/workbook.xml"]))
        links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
        listed = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
        link = next(value for key, value in listed.items() if key.endswith("}id"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link).lower().lstrip("/")
        xml = archive.read(parts.get(target) or parts[f"xl/{target}"])
    if not _ERROR_TYPE.search(xml):
        return
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == "row":
            row = int(element.get("r", row + 1))  # a row or a cell without a reference follows the last
            column = 0
            for cell in element.iterfind("{*}c"):
                column = _column_number(cell.get("r", "").rstrip("0123456789").upper().encode()) or column + 1
                if cell.get("t") == "e":
                    yield row, column - 1, cell.findtext("{*}v") or "#N/A"
            element.clear()


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{TYPED}{value!r}".removesuffix(".0")
    return str(value).replace(TYPED, "\ufffd")


def _refuse_large(source: str, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{source}: is an archive, not an Excel workbook; save the table as .xlsx or CSV")
        size = sum(member.file_size for member in archive.infolist())
        limits.refuse_larger(source, size, limits.LARGEST_TABLE, "unzips to")
        cells = 0
        for member in archive.infolist():
            height = 0
            letters = {b"A"}
            with archive.open(member) as stream:  # also proves the stated size, by the checksum
                tail = b""
                while chunk := stream.read(1 << 20):
                    for column, row in _REFERENCE.findall(tail + chunk):
                        letters.add(column.upper())
                        height = max(height, int(row))
                    tail = chunk[-64:]
            cells += height * max(map(_column_number, letters))
            if cells > MOST_CELLS:
                raise InputError(
                    f"{source}: spans more than the limit of {MOST_CELLS:,} cells; "
                    "delete stray cells far from the table, or save it as CSV"
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:8])))

"""The renderer for XLSX: a sheet for each table, with true numbers and dates under frozen headings."""

import datetime
import io
import math
import re
from functools import cache
from itertools import count, takewhile
from typing import Any

import pandas as pd

from simulator.reporting.columns import Column
from simulator.reporting.document import Document, Table
from simulator.reporting.language import Language

_HEADING_ROW = 1  # beneath the note
_LONGEST_NAME = 28  # Excel allows 31 characters, and a repeated name gets a number
_WIDEST_COLUMN = 110
_MOST_FROZEN_COLUMNS = 4


def workbook(document: Document) -> bytes:
    """The file's content. Excel takes the decimal mark from the reader's own settings."""
    from xlsxwriter import Workbook

    words = document.language.words["document"]
    tables = [block for block in document.blocks() if isinstance(block, Table)]
    preamble = [f"{document.title}.", *document.preamble]
    if document.warnings:
        tables.append(Table("warnings", pd.DataFrame({"warning": document.warnings}), ["warning"]))
        preamble.append(words["see_warnings"])
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        writer = _SheetWriter(book, document.language)
        for table in tables:
            writer.add(table, preamble if table is tables[0] else [])
    return content.getvalue()


class _SheetWriter:
    def __init__(self, book: Any, language: Language) -> None:
        self._book, self._language = book, language
        self._format = cache(lambda **properties: book.add_format(properties))

    def add(self, table: Table, preamble: list[str]) -> None:
        sheet = self._book.add_worksheet(self._free_name(table.name))
        note = " ".join(filter(None, [*preamble, table.title and f"{table.title}.", table.note]))
        self._write_text(sheet, 0, 0, note, italic=True, font_color="#5B6773")
        columns = table.resolved_columns(self._language)
        look = {"bold": True, "text_wrap": True, "valign": "top", "font_color": "white", "bg_color": "#1B2733"}
        for number, column in enumerate(columns):
            self._write_text(sheet, _HEADING_ROW, number, column.heading, **look)
            widths = [len(column.heading) / 2, *map(len, column.heading.split())]
            widths += self._write_cells(sheet, number, column, table.rows[column.key])
            sheet.set_column(number, number, min(max(widths) + 3, _WIDEST_COLUMN))
        leading_names = list(takewhile(lambda column: column.is_text, columns[:-1]))
        sheet.freeze_panes(_HEADING_ROW + 1, min(len(leading_names), _MOST_FROZEN_COLUMNS))
        sheet.set_row(_HEADING_ROW, 48)
        sheet.autofilter(_HEADING_ROW, 0, _HEADING_ROW + len(table.rows), len(columns) - 1)
        sheet.repeat_rows(_HEADING_ROW)
        sheet.set_landscape()

    def _free_name(self, name: str) -> str:
        name = self._language.words["sheets"].get(name, name.replace("_", " ").capitalize())
        name = re.sub(r"[][:*?/\\']", " ", name)[:_LONGEST_NAME]
        taken = {sheet.name.lower() for sheet in self._book.worksheets()}
        candidates = (name if number == 1 else f"{name} {number}" for number in count(1))
        return next(candidate for candidate in candidates if candidate.lower() not in taken)

    def _write_cells(self, sheet: Any, number: int, column: Column, values: pd.Series) -> list[int]:
        """Write one column, leaving missing values empty, and return the widths that its cells need."""
        dates = self._format(num_format=self._language.words["document"]["excel_date"])
        figures = self._format(num_format=_number_format(column, is_whole=values.dtype.kind == "i"))
        factor = 1 if column.unit == "%" else column.factor  # Excel scales a percentage itself
        widths, largest = [], 0.0
        for row, (value, is_missing) in enumerate(zip(values.tolist(), values.isna(), strict=True), _HEADING_ROW + 1):
            if is_missing:
                continue
            if isinstance(value, bool):
                sheet.write_boolean(row, number, value)
                widths.append(len("VERDADEIRO"))
            elif isinstance(value, datetime.date):
                sheet.write_datetime(row, number, value, dates)
                widths.append(len("yyyy-mm-dd"))
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row, number, value * factor, figures)
                largest = max(largest, abs(value))
            else:
                self._write_text(sheet, row, number, str(value), text_wrap=len(str(value)) > _WIDEST_COLUMN)
                widths.append(len(str(value)))
        return [*widths, len(column.text(-largest, self._language))]

    def _write_text(self, sheet: Any, row: int, number: int, text: str, **look: Any) -> None:
        style = self._format(quote_prefix=True, **look)  # which keeps "=1+1" as text even after its cell is edited
        if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would pass it through as its own XML
            sheet.write_rich_string(row, number, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(row, number, text, style)


def _number_format(column: Column, is_whole: bool) -> str:
    if column.excel or column.decimals is None or column.trim:
        return column.excel or "General"
    pattern = "#,##0" if is_whole or not column.decimals else f"#,##0.{'0' * column.decimals}"
    return f"{pattern}%" if column.unit == "%" else pattern

"""The renderer for a terminal."""

import io
import re
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from simulator.reporting.columns import Column
from simulator.reporting.document import IS_BEST, Document, Heading, Table, Text
from simulator.reporting.language import Language
from simulator.reporting.numbers import short_amount

_WIDEST_HEADING = 15  # a longer one is wrapped
_CONTROL_CODES = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def print_document(document: Document, console: Console) -> None:
    """Print all but the charts and the warnings, which a command sends to stderr."""
    _print_line(_plain(document.title, "bold"), console)
    for sentence in document.preamble:
        _print_line(_plain(sentence), console)
    for block in document.blocks():
        if isinstance(block, Table):
            console.print()
            print_table(block, document.language, console)
        elif isinstance(block, Heading):
            _print_line(_plain(f"\n{block.text}", "bold"), console)
        elif isinstance(block, Text) and block.style == "code":
            console.print(_plain(f"\n{block.text}"), soft_wrap=True)
        elif isinstance(block, Text) and block.style != "hint":
            paragraph = f"{block.label} {block.text}".strip()
            _print_line(_plain(f"\n{paragraph}", "dim" if block.style == "note" else ""), console)


def text(document: Document) -> str:
    """The document and its warnings as plain text."""
    output = io.StringIO()
    print_document(document, Console(file=output, force_jupyter=False, color_system=None))
    return "\n".join([output.getvalue(), *(f"warning: {warning}" for warning in document.warnings)]).rstrip()


def print_table(table: Table, language: Language, console: Console) -> None:
    """Print a table with its title and note. No name or figure is ever cut to fit."""
    table = table.cut_to(table.terminal_rows, language)
    if table.title:
        subtitle = _plain(f"  {table.subtitle}".rstrip(), "not bold dim")
        _print_line(_plain(table.title, "bold cyan") + subtitle, console)
    if len(table.rows):
        columns = _fitted(table, language, console.width)
        # One space between the columns of a table that is meant to fit, and two in the others.
        padding = (0, 1, 0, 0) if table.spare_columns is None else 0
        drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=padding, header_style="dim")
        for column, cells in columns:
            justify: Any = "left" if column.is_text else "right"
            width = _width(column, cells)
            if table.spare_columns is None:
                width = max(width, min(len(column.heading), _WIDEST_HEADING))
            drawn.add_column(_plain(column.heading), justify=justify, width=width)
        is_best = table.rows.get(IS_BEST, [False] * len(table.rows))
        for in_bold, *row in zip(is_best, *(cells for _, cells in columns), strict=True):
            drawn.add_row(*map(_plain, row), style="bold" if in_bold else None)
        drawn.width = console.measure(drawn, options=console.options.update(width=10**6)).maximum
        console.print(drawn, crop=False)
    if table.note:
        _print_line(_plain(table.note, "dim"), console)


def _fitted(table: Table, language: Language, room: int) -> list[tuple[Column, list[str]]]:
    """Each column with its cells, abbreviated and then dropped as far as the table allows and the room demands."""
    columns = [
        (column, [column.text(value, language) for value in table.rows[column.key]])
        for column in table.resolved_columns(language)
    ]

    def fits() -> bool:
        return sum(_width(*column) + 1 for column in columns) - 1 <= room

    if table.spare_columns is None or fits():
        return columns
    columns = [
        (column, list(map(short_amount, table.rows[column.key])) if column.unit == "R$" else cells)
        for column, cells in columns
    ]
    for _ in range(table.spare_columns):
        if not fits():
            columns.pop()
    return columns


def _width(column: Column, cells: list[str]) -> int:
    """The room for its longest cell, and for its heading on at most about three lines."""
    return max(map(cell_len, [*cells, *column.heading.split(), column.heading[::3]]))


def _print_line(line: RichText, console: Console) -> None:
    """Wrap between words on a screen, and not at all in a file or a pipe."""
    console.print(line, soft_wrap=not console.is_terminal)


def _plain(text: str, style: str = "") -> RichText:
    """Users' text, safe from being read as markup or as a terminal's control codes."""
    return RichText(_CONTROL_CODES.sub(" ", text), style)

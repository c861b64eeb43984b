"""The renderer for HTML: one offline page with its own script, or a fragment for a notebook."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.reporting.columns import Column
from simulator.reporting.document import COMBINATION, IS_BEST, Document, Table
from simulator.reporting.language import Language
from simulator.reporting.numbers import ABSENT
from simulator.reporting.packing import chart_json

if TYPE_CHECKING:
    import jinja2

_MOST_BYTES = 4_900_000  # the widgets' data takes what the text leaves
_PAGE_ROWS = 1_000
_NOTEBOOK_ROWS = 60
_NOTEBOOK_BLOCKS = 40


def page(document: Document) -> str:
    render = partial(_environment().get_template("page.html").render, _context(document, _PAGE_ROWS), is_page=True)
    if document.widget_data is None:
        return render(widget_data={})
    room = _MOST_BYTES - len(render(widget_data=document.widget_data(0)).encode())
    return render(widget_data=document.widget_data(room))


def notebook(document: Document, png: bytes | None = None) -> str:
    """The document without scripts, which a notebook may not run. Its charts are the picture, if one is given."""
    blocks = list(document.blocks())
    return (
        _environment()
        .get_template("notebook.html")
        .render(
            _context(document, _NOTEBOOK_ROWS),
            is_page=False,
            blocks=blocks[:_NOTEBOOK_BLOCKS],
            is_cut=len(blocks) > _NOTEBOOK_BLOCKS,
            picture=png and base64.b64encode(png).decode(),
        )
    )


@dataclass(frozen=True)
class _Cell:
    text: str
    small_print: str
    style: str
    sort_value: float | None


@dataclass(frozen=True)
class _Row:
    cells: list[_Cell]
    is_best: bool
    combination: int | None


def _rows(table: Table, columns: Sequence[Column], language: Language) -> Iterator[_Row]:
    for row in table.rows.to_dict("records"):
        cells = []
        for column in columns:
            text = column.text(row[column.key], language)
            styles = ["name"] if column.is_text else []
            if row.get(column.alert):
                styles.append("alert")
            shown = text if text or column.is_text else ABSENT
            cells.append(_Cell(shown, row.get(column.small_print, ""), " ".join(styles), row.get(column.sort_key)))
        yield _Row(cells, row.get(IS_BEST, False), row.get(COMBINATION))


def _context(document: Document, most_rows: int) -> dict[str, Any]:
    language = document.language
    return {"document": document, "language": language, "words": language.words, "most_rows": most_rows}


@cache
def _environment() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["rows_of"] = _rows
    environment.filters |= {"chart_json": chart_json, "kind": lambda block: type(block).__name__}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment

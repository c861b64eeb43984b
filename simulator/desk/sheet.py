"""The morning sheet as people read it: tables for the terminal, a page, a workbook, and the ticket as trades."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.desk.books import BookRisk
from simulator.errors import Warnings, worded
from simulator.reporting.charts import BLUE, ORANGE, Axis, Chart, Series, column_of
from simulator.reporting.language import Language
from simulator.reporting.readout import Readout, View, frame
from simulator.reporting.readout_files import page, workbook, write_files
from simulator.results.spreadsheet import protect

_KEYS = ("book", "method", "date")
_STYLES = {
    "rate": ".3%", "size": ",.0f", "sessions": ".0f", "exceptions": ".0f", "expected": ".1f", "p_value": ".3f",
    **dict.fromkeys((*_KEYS, "member", "kind", "ticker", "side", "from", "to", "event", "maturity"), ""),
}  # fmt: skip
_PARTS = {
    "members": "member kind value mtm carry pnl dv01 cs01 vega var es",
    "ladder": "ticker maturity contracts side rate dv01 exact_contracts dv01_after cost",
    "vegas": "maturity vega",
    "stress": "from to pnl net",
    "events": "day event member amount",
}
_MOST_ROWS_SHOWN, _MOST_CHARTS = 15, 6


def morning_sheet(name: str, books: list[BookRisk], warnings: Warnings, code: str, out: str | Path | None) -> Readout:
    language = Language(code)
    words = language.words["morning"]
    title = words["title"].format(name=name, day=language.date(books[0]["date"]))
    tables = {"books": frame([_summary(book) for book in books])}
    for part, columns in _PARTS.items():
        tables[part] = frame([row for book in books for row in _rows(book, part)], *_KEYS, *columns.split())
    views = list(_views(books, tables, language))

    def draw() -> list[Chart]:
        return [_ladder_chart(book, words) for book in books if book["ladder"]][:_MOST_CHARTS]

    shown = [
        view.shortened(_MOST_ROWS_SHOWN, words["more"]) if view.name in ("members", "events") else view
        for view in views
    ]
    readout = Readout(title, books, tables, shown, warnings, draw, bool(draw()), language)
    if out is not None:
        notes = [*map(language.notice, worded(warnings))]
        files = {
            "daily.html": page(title, views, draw(), notes, language),
            "daily.xlsx": workbook(views, notes, language),
            "ticket.csv": _ticket(books).encode("utf-8-sig"),
        }
        write_files(Path(out).expanduser(), files)
    return readout


def _summary(book: BookRisk) -> dict[str, Any]:
    figures = ("value", "dv01", "cs01", "var", "es", "var_after", "es_after", "cost")
    tested = {key: book["back_test"][key] for key in ("sessions", "exceptions", "expected", "p_value")}
    causes = {("pnl" if key == "total" else f"pnl_{key}"): value for key, value in book["pnl"].items()}
    return {key: book[key] for key in (*_KEYS, *figures)} | causes | tested


def _rows(book: BookRisk, part: str) -> Iterator[dict[str, Any]]:
    """In a table `book` is the book's name and `date` the sheet's, so those keys of a row are renamed."""
    for row in book[part]:
        renamed = {{"book": "pnl", "date": "day"}.get(key, key): value for key, value in row.items()}
        yield {key: book[key] for key in _KEYS} | renamed


def _views(books: list[BookRisk], tables: dict[str, pd.DataFrame], language: Language) -> Iterator[View]:
    words, first = language.words["morning"], books[0]
    values = {
        "previous": language.date(first["previous"]),
        "level": language.local(f"{100 * first['level']:g}%"),
        "window": language.number(first["window"], 0),
    }
    ladder, members, events = tables["ladder"], tables["members"], tables["events"]
    ticket = ladder[ladder["contracts"] != 0].assign(size=ladder["contracts"].abs())
    members = members.iloc[(-members["pnl"].abs()).argsort(kind="stable")]
    events = events[events["method"] == first["method"]]
    events = events[(events["event"] != "copom") | ~events.duplicated(["day", "event"])].sort_values(
        "day", kind="stable"
    )
    events = events.assign(
        book=events["book"].where(events["event"] != "copom", ""),
        date=pd.to_datetime(events["day"]),
        event=events["event"].map(words["events"]),
    )
    vegas = [name for name in tables["vegas"] if name.endswith("vega")]
    causes = "pnl_theta pnl_delta pnl_gamma pnl_vega pnl_cross pnl_higher pnl_inception pnl_residual"
    for name, rows, keys in (
        ("pnl", tables["books"], "book method value pnl pnl_mtm pnl_carry pnl_margin"),
        ("causes", tables["books"], f"book method {causes}"),
        ("members", members, "book method member kind value pnl dv01 cs01 var es"),
        ("risk", tables["books"], "book method dv01 cs01 var es var_after es_after"),
        ("back_test", tables["books"], "book method sessions exceptions expected p_value"),
        ("stress", tables["stress"], "book method from to pnl net"),
        ("ladder", ladder, "book method ticker rate dv01 dv01_after"),
        ("vegas", tables["vegas"], f"book method maturity {' '.join(vegas)}"),
        ("ticket", ticket, "book method ticker side size rate cost"),
        ("events", events, "date event book member amount"),
    ):
        columns: dict[str, Any] = {}
        for key in keys.split():
            heading, style = words["columns"].get(key, key), _STYLES.get(key, ",.2f")
            columns[key] = (heading, style) if style else heading
        if len(rows) or name == "ticket":
            heading = words["sections"][name if len(rows) else "no_ticket"].format(**values)
            yield View(rows, columns, heading, language, name, words["notes"].get(name, "") if len(rows) else "")


def _ladder_chart(book: BookRisk, words: dict[str, Any]) -> Chart:
    rows, zeros = book["ladder"], np.zeros(len(book["ladder"]))
    edges = np.arange(len(rows) + 1) - 0.5
    series = (
        Series(words["columns"]["dv01"], "bars", zeros, BLUE, column_of(rows, "dv01")),
        Series(words["columns"]["dv01_after"], "points", column_of(rows, "dv01_after"), ORANGE, x=edges[1:] - 0.5),
    )
    names = tuple(row["ticker"].removeprefix("DI1") for row in rows)
    return Chart(f"{book['book']}, {book['method']}", Axis("DI1"), Axis("DV01", "R$"), edges, series, categories=names)


def _ticket(books: Sequence[BookRisk]) -> str:
    """The first method's, as a sheet of trades. A quantity is in PU, and `side` says the same in rate."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["id", "book", "ticker", "start", "side", "quantity"])
    for book in books:
        for row in book["ladder"] if book["method"] == books[0]["method"] else ():
            if row["contracts"]:
                name, owner = (
                    f"hedge {book['date']} {row['ticker']} {book['book']}",
                    protect(book["book"]) * book["is_book"],
                )
                writer.writerow([name, owner, row["ticker"], book["date"], row["side"], row["contracts"]])
    return text.getvalue()

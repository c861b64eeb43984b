"""The morning sheet as people read it: tables for the terminal, a page, a workbook, and the ticket as trades."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.desk.books import BookRisk
from simulator.desk.charts import LIKELY
from simulator.desk.var import FEWEST_QUOTED_MOVES
from simulator.errors import Warnings
from simulator.reporting.charts import BLUE, ORANGE, Axis, Chart, Series, column_of
from simulator.reporting.heading import heading
from simulator.reporting.language import Language
from simulator.reporting.readout import Readout, View, frame
from simulator.reporting.readout_files import page, workbook
from simulator.results import write_files
from simulator.results.spreadsheet import protect

_KEYS = ("book", "method", "date")
_STYLES = {
    "rate": ".3%", "size": ",.0f", "sessions": ".0f", "exceptions": ".0f", "expected": ".1f", "p_value": ".3f",
    "probability": ".1%", "move_1": "+.2%", "move_2": "+.2%",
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


def morning_sheet(
    name: str,
    books: list[BookRisk],
    warnings: Warnings,
    code: str,
    out: str | Path | None,
    assumptions: Mapping[str, Any],
) -> Readout:
    language = Language(code)
    words = language.words["morning"]
    title = words["title"].format(name=name, day=language.date(books[0]["date"]))
    tables = {"books": frame([_summary(book) for book in books])}
    for part, columns in _PARTS.items():
        tables[part] = frame([row for book in books for row in _rows(book, part)], *_KEYS, *columns.split())
    if outcomes := [row for book in books for row in _outcomes(book)]:
        tables["outcomes"] = frame(outcomes)
    said = heading(assumptions, language)
    views = list(_views(books, tables, language))

    def draw() -> list[Chart]:
        return [_ladder_chart(book, words) for book in books if book["ladder"]][:_MOST_CHARTS]

    shown = [
        view.shortened(_MOST_ROWS_SHOWN, words["more"]) if view.name in ("members", "events") else view
        for view in views
    ]
    readout = Readout(title, books, tables, shown, warnings, draw, bool(draw()), language, said)
    if out is not None:
        notes = readout.warnings
        files = {
            "daily.html": page(title, said, views, draw(), notes, language),
            "daily.xlsx": workbook(said, views, notes, language),
            "ticket.csv": _ticket(books).encode("utf-8-sig"),
        }
        write_files(Path(out).expanduser(), files)
    return readout.delivered()


def _summary(book: BookRisk) -> dict[str, Any]:
    figures = ("value", "dv01", "cs01", "var", "es", "var_after", "es_after", "var_rates", "cost")
    tested = {key: book["back_test"][key] for key in ("sessions", "exceptions", "expected", "p_value")}
    causes = {("pnl" if key == "total" else f"pnl_{key}"): value for key, value in book["pnl"].items()}
    amounts = {key: np.nan if book[key] is None else book[key] for key in figures}
    return {key: book[key] for key in _KEYS} | amounts | causes | tested


def _rows(book: BookRisk, part: str) -> Iterator[dict[str, Any]]:
    """In a table `book` is the book's name and `date` the sheet's, so those keys of a row are renamed."""
    for row in book[part]:
        renamed = {{"book": "pnl", "date": "day"}.get(key, key): value for key, value in row.items()}
        yield {key: book[key] for key in _KEYS} | renamed


def _outcomes(book: BookRisk) -> Iterator[dict[str, Any]]:
    """The P&L after each combination of COPOM's decisions, for a book with Copom options."""
    for row in book.get("outcomes", ()):
        moves = {f"move_{number}": move for number, move in enumerate(row["moves"], 1)}
        amounts = {"probability": row["probability"], "pnl": row["book"], "hedge": row["hedge"], "net": row["net"]}
        yield {key: book[key] for key in _KEYS} | moves | amounts


def _risk_notes(books: list[BookRisk], language: Language) -> str:
    """Why a book has no VaR, or what its VaR leaves out."""
    words, notes = language.words["morning"]["var_notes"], []
    for book in books:
        if reason := _reason(book):
            counts = {key: language.number(book[key], 0) for key in ("moves", "window")}
            notes.append(
                words[reason].format(book=book["book"], method=book["method"], fewest=FEWEST_QUOTED_MOVES, **counts)
            )
    return " ".join(notes)


def _reason(book: BookRisk) -> str | None:
    if book["no_var"] == "few_quotes" and book["window"] < FEWEST_QUOTED_MOVES:
        return "short_window"
    if book["no_var"]:
        return book["no_var"]
    return "quoted_moves" if book["moves"] < book["window"] else "vols_held" if book["vols_held"] else None


def _views(books: list[BookRisk], tables: dict[str, pd.DataFrame], language: Language) -> Iterator[View]:
    words, first = language.words["morning"], books[0]
    values = {
        "previous": language.date(first["previous"]),
        "level": language.local(f"{100 * first['level']:g}%"),
        "window": language.number(first["window"], 0),
    }
    ladder, members, events = tables["ladder"], tables["members"], tables["events"]
    ticket = ladder.assign(size=ladder["contracts"].abs())[ladder["contracts"] != 0]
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
    outcomes = tables.get("outcomes", pd.DataFrame(columns=["probability"]))
    moves = " ".join(name for name in ("move_1", "move_2") if name in outcomes)
    is_apart = any(book["var"] != book["var_rates"] for book in books)
    notes = words["notes"] | {"risk": f"{words['notes']['risk']} {_risk_notes(books, language)}".strip()}
    for name, rows, keys in (
        ("pnl", tables["books"], "book method value pnl pnl_mtm pnl_carry pnl_margin"),
        ("causes", tables["books"], f"book method {causes}"),
        ("members", members, "book method member kind value pnl dv01 cs01 var es"),
        (
            "risk",
            tables["books"],
            "book method dv01 cs01 var es var_after es_after" + (" var_rates" if is_apart else ""),
        ),
        ("outcomes", outcomes[outcomes["probability"] >= LIKELY], f"book method {moves} probability pnl net"),
        (
            "back_test",
            tables["books"][tables["books"]["sessions"] > 0],
            "book method sessions exceptions expected p_value",
        ),
        ("stress", tables["stress"], "book method from to pnl net"),
        ("ladder", ladder, "book method ticker rate dv01 dv01_after"),
        ("vegas", tables["vegas"], f"book method maturity {' '.join(vegas)}"),
        ("ticket", ticket, "book method ticker side size rate cost"),
        ("events", events, "date event book member amount"),
    ):
        columns: dict[str, Any] = {}
        for key in keys.split():
            label, style = words["columns"].get(key, key), _STYLES.get(key, ",.2f")
            columns[key] = (label, style) if style else label
        if len(rows) or name == "ticket":
            title = words["sections"][name if len(rows) else "no_ticket"].format(**values)
            yield View(rows, columns, title, language, name, notes.get(name, "") if len(rows) else "")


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
    """The first method's, as a sheet of trades that start on the next session, which is when they can be done.

    A quantity is in PU, and `side` says the same in rate.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["id", "book", "ticker", "start", "side", "quantity"])
    for book in books:
        for row in book["ladder"] if book["method"] == books[0]["method"] else ():
            if row["contracts"]:
                name = f"hedge {book['date']} {row['ticker']} {book['book']}"
                writer.writerow(
                    [name, protect(book["book"]), row["ticker"], book["next"], row["side"], row["contracts"]]
                )
    return text.getvalue()

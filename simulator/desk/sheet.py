"""The morning sheet as people read it, and its ticket as a sheet of trades."""

import csv
import io
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from simulator.desk.overnight import CAUSES
from simulator.desk.records import BookDay, BookRisk, BookVar, Event, Member, Stress
from simulator.desk.tables import BOOK_KEYS, LIKELY, risk_tables, stacked, vega_columns
from simulator.desk.var import FEWEST_QUOTED_MOVES
from simulator.reporting.charts import BLUE, ORANGE, Axis, Chart, Series, column_of, signed_bars, slots
from simulator.reporting.columns import Column, column
from simulator.reporting.document import Block, Plots, Table, Text
from simulator.reporting.numbers import HALF_A_CENT
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.results.spreadsheet import protect

_TERMINAL_ROWS = 15
_MOST_CHARTS = 6


@result
class MorningSheet(Readout):
    command = "daily"
    name: str
    books: list[BookDay]

    @property
    def title(self) -> str:
        return self._words["title"].format(name=self.name, day=self.language.date(self.books[0].risk.date))

    @cached_property
    def json(self) -> Any:
        records = []
        for book in as_json(self.books):
            risk, var = book.pop("risk"), book.pop("var")
            records.append(risk | {"vols": self.assumptions["vols"][0]} | var | book)
        return records

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        books = self.books
        tables = {
            "books": frame(map(_summary, books)),
            "members": stacked(((book.risk, book.members) for book in books), Member),
            **risk_tables([book.risk for book in books]),
            "stress": stacked(((book.risk, book.var.stress) for book in books), Stress),
            "events": stacked(((book.risk, book.events) for book in books), Event),
        }
        if any(book.risk.outcomes for book in books):
            tables["outcomes"] = stacked((book.risk, book.risk.outcomes) for book in books)
        return tables

    def charts(self) -> list[Chart]:
        return [self._ladder_chart(book.risk) for book in self.books if book.risk.ladder][:_MOST_CHARTS]

    def files(self) -> dict[str, bytes]:
        return super().files() | {"ticket.csv": _ticket_sheet(self.books).encode("utf-8-sig")}

    @section()
    def _opening(self) -> Iterator[Block]:
        """The first method's P&L over all books, by cause, and then what to trade."""
        words, language, first = self._words, self.language, self.books[0]
        books = [book for book in self.books if book.risk.method == first.risk.method]
        causes = pd.DataFrame([book.pnl for book in books]).sum()
        total, causes = causes["total"], causes[list(CAUSES)]
        causes = causes[(causes.abs() > max(HALF_A_CENT, causes.abs().max() / 500)) | (causes.index == "delta")]
        names = [column(f"explain_{cause}", language).heading for cause in causes.index]
        contracts = sum(abs(row.contracts) for book in books for row in book.risk.ladder)
        ticket = words["to_trade" if contracts else "nothing_to_trade"].format(
            contracts=language.number(contracts, 0), cost=language.number(sum(book.risk.cost for book in books))
        )
        opening = words["made" if total >= 0 else "lost"].format(
            books=first.risk.book if len(books) == 1 else words["all_books"],
            previous=language.date(first.previous),
            amount=language.number(abs(total)),
            cause=names[causes.abs().argmax()].lower(),
            ticket=ticket,
        )
        yield Text(opening, "lead")
        bars = signed_bars(causes.to_numpy(), *(language.words["charts"]["names"][side] for side in ("gain", "loss")))
        axes = Axis(""), Axis(column("pnl", language).heading, "R$")
        title = f"{words['sections']['causes']} ({first.risk.method})"
        yield Plots([Chart(title, *axes, slots(len(names)), bars, categories=tuple(names), is_sideways=True)])
        yield from self._ticket()

    def _ticket(self) -> Iterator[Block]:
        ladder = self.tables["ladder"]
        rows = ladder.assign(contracts=ladder["contracts"].abs())[ladder["contracts"] != 0]
        columns = ["ticker", "side", "contracts", "rate", "cost"]
        if rows.empty:
            yield Table("ticket", rows, ["book", "method", *columns], self._words["sections"]["no_ticket"])
        costs = rows.groupby("method", sort=False)["cost"].sum().items()
        totals = [
            self._words["ticket_cost"].format(method=name, cost=self.language.number(cost)) for name, cost in costs
        ]
        yield from self._table("ticket", rows, columns, remarks=totals)

    @section()
    def _pnl(self) -> Iterator[Block]:
        lines = [column(line, self.language, key=f"pnl_{line}") for line in ("mtm", "carry", "margin")]
        yield from self._table("pnl", self.table, ["value", "pnl", "pnl_month", "pnl_year", *lines])

    @section()
    def _causes(self) -> Iterator[Block]:
        causes = [column(f"explain_{cause}", self.language, key=f"pnl_{cause}") for cause in CAUSES]
        yield from self._table("causes", self.table, causes)

    @section()
    def _members(self) -> Iterator[Block]:
        rows = self.tables["members"].sort_values("pnl", key=lambda pnl: -pnl.abs(), kind="stable")
        columns = ["member", "kind", "value", "pnl", "dv01", "cs01", "var", "es"]
        yield from self._table("members", rows, columns, terminal_rows=_TERMINAL_ROWS)

    @section()
    def _risk(self) -> Iterator[Block]:
        columns = ["dv01", "cs01", "var", "es", "var_after", "es_after"]
        if any(book.var.var != book.var.var_rates for book in self.books):
            columns.append("var_rates")
        yield from self._table("risk", self.table, columns, remarks=list(self._var_remarks()))

    @section()
    def _decisions(self) -> Iterator[Block]:
        if (rows := self.tables.get("outcomes")) is not None:
            moves = [name for name in ("move_1", "move_2") if name in rows]
            yield from self._table(
                "decisions", rows[rows["probability"] >= LIKELY], [*moves, "probability", "pnl", "net"]
            )

    @section()
    def _back_test(self) -> Iterator[Block]:
        rows = self.table[self.table["sessions"] > 0]
        yield from self._table("back_test", rows, ["sessions", "exceptions", "expected", "p_value"])

    @section()
    def _stress(self) -> Iterator[Block]:
        yield from self._table("stress", self.tables["stress"], ["from", "to", "pnl", "net"])

    @section()
    def _ladder(self) -> Iterator[Block]:
        yield from self._table("ladder", self.tables["ladder"], ["ticker", "rate", "rate_change", "dv01", "dv01_after"])
        if charts := self.charts():
            yield Plots(charts)

    @section()
    def _vegas(self) -> Iterator[Block]:
        yield from self._table("vegas", self.tables["vegas"], vega_columns(self.tables["vegas"], self.language))

    @section()
    def _events(self) -> Iterator[Block]:
        """The first method's payments, and each COPOM decision once rather than for every book."""
        rows = self.tables["events"]
        rows = rows[rows["method"] == self.books[0].risk.method]
        rows = rows[(rows["event"] != "copom") | ~rows.duplicated(["day", "event"])].sort_values("day", kind="stable")
        if len(rows):
            rows = rows.assign(
                book=rows["book"].where(rows["event"] != "copom", ""),
                date=pd.to_datetime(rows["day"]),
                event=rows["event"].map(self._words["events"]),
            )
            title, note = self._words["sections"]["events"], self._words["notes"]["events"]
            columns = ["date", "event", "book", "member", "amount"]
            yield Table("events", rows, columns, title, note=note, terminal_rows=_TERMINAL_ROWS)

    @property
    def _words(self) -> dict[str, Any]:
        return self.language.words["morning"]

    def _table(
        self,
        name: str,
        rows: pd.DataFrame,
        columns: Sequence[str | Column],
        remarks: Sequence[str] = (),
        terminal_rows: int | None = None,
    ) -> Iterator[Table]:
        """Yield a table by book and method, with the title and note that the wording has for it, unless it is empty."""
        if rows.empty:
            return
        language, first = self.language, self.books[0]
        title = self._words["sections"][name].format(
            previous=language.date(first.previous),
            level=language.local(f"{100 * first.var.level:g}%"),
            window=language.number(first.var.window, 0),
        )
        note = " ".join([self._words["notes"].get(name, ""), *remarks])
        yield Table(name, rows, ["book", "method", *columns], title, note=note, terminal_rows=terminal_rows)

    def _var_remarks(self) -> Iterator[str]:
        """Say why a book has no VaR, or what its VaR leaves out."""
        for book in self.books:
            if reason := _var_remark(book.var):
                yield self._words["var_notes"][reason].format(
                    book=book.risk.book,
                    method=book.risk.method,
                    needs=self._words["needs"]["_and_".join(book.var.needs) or "vols"],
                    fewest=FEWEST_QUOTED_MOVES,
                    moves=self.language.number(book.var.moves, 0),
                    window=self.language.number(book.var.window, 0),
                )

    def _ladder_chart(self, risk: BookRisk) -> Chart:
        rows = risk.ladder
        edges = slots(len(rows))
        before, after = (column(name, self.language).heading for name in ("dv01", "dv01_after"))
        series = (
            Series(before, "bars", column_of(rows, "dv01"), BLUE),
            Series(after, "points", column_of(rows, "dv01_after"), ORANGE, x=edges[1:] - 0.5),
        )
        names = tuple(row.ticker.removeprefix("DI1") for row in rows)
        return Chart(f"{risk.book}, {risk.method}", Axis("DI1"), Axis("DV01", "R$"), edges, series, categories=names)


def _summary(book: BookDay) -> dict[str, Any]:
    """A book's row in the main table."""
    return {
        **{name: getattr(book.risk, name) for name in (*BOOK_KEYS, "value", "dv01", "cs01")},
        **{name: getattr(book.var, name) for name in ("var", "es", "var_after", "es_after", "var_rates")},
        "cost": book.risk.cost,
        **{("pnl" if name == "total" else f"pnl_{name}"): amount for name, amount in book.pnl.items()},
        **{f"pnl_{period}": amount for period, amount in book.pnl_to_date.items()},
        **vars(book.var.back_test),
    }


def _var_remark(var: BookVar) -> str | None:
    """The key of the sentence that a book's VaR needs, if any."""
    if var.no_var == "few_quotes" and var.window < FEWEST_QUOTED_MOVES:
        return "short_window"
    if var.no_var:
        return var.no_var
    if var.moves < var.window:
        return "quoted_moves"
    return "vols_held" if var.vols_held else None


def _ticket_sheet(books: Sequence[BookDay]) -> str:
    """The first method's ticket, as trades that start on the next session, which is when they can be done.

    A quantity is in PU, and `side` says the same in rate.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["id", "book", "ticker", "start", "side", "quantity"])
    for book in books:
        risk = book.risk
        for row in risk.ladder:
            if row.contracts and risk.method == books[0].risk.method:
                name = f"hedge {risk.date} {row.ticker} {risk.book}"
                writer.writerow([name, protect(risk.book), row.ticker, book.next, row.side, row.contracts])
    return text.getvalue()

"""What `price` returns: the prices of trades, or the risks of books."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from simulator.desk.charts import book_charts
from simulator.desk.records import BookRisk, Price, ShiftPnl
from simulator.desk.tables import LIKELY, risk_tables, stacked, vega_columns
from simulator.errors import option
from simulator.reporting.columns import Column, column
from simulator.reporting.document import Block, Table
from simulator.reporting.figures import Charts
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result

_OPTIONAL_COLUMNS = (
    *("yield", "wing_share", "quote", "implied_vol", "edge"),
    *("delta", "dv01", "gamma", "vega", "time_decay", "cs01", "d_sigma", "d_alpha", "d_theta"),
)


@result
class TradePrices(Readout):
    command = "price"
    prices: list[Price]
    plotted: Price

    @property
    def title(self) -> str:
        return "Prices and risks"

    @property
    def plot_title(self) -> str:
        return f"{self.plotted.trade} on {self.plotted.date}"

    @cached_property
    def json(self) -> Any:
        return [price | {"vols": self.assumptions["vols"][0]} for price in as_json(self.prices)]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        rows = []
        for price in self.json:
            row = {name: value for name, value in price.items() if not isinstance(value, dict)} | price["greeks"]
            if "wing_share" in price["parameters"]:
                row["wing_share"] = price["parameters"]["wing_share"]
            rows.append(row)
        return {"prices": frame(rows)}

    @section()
    def _prices(self) -> Iterator[Block]:
        rows = self.table.rename(columns={"theta": "time_decay"})  # in the catalogue, `theta` is the parameter θ
        given = [name for name in _OPTIONAL_COLUMNS if name in rows and rows[name].notna().any()]
        yield Table("prices", rows, ["trade", "method", "date", "value", "vol", "model_premium", *given])


@result
class BookRisks(Readout):
    command = "price"
    books: list[BookRisk]
    plotted: list[BookRisk]
    shows_ladders: bool

    @property
    def title(self) -> str:
        return "Risks by book"

    @property
    def plot_title(self) -> str:
        return f"{self.plotted[0].book} on {self.plotted[0].date}"

    @cached_property
    def json(self) -> Any:
        return [risk | {"vols": self.assumptions["vols"][0]} for risk in as_json(self.books)]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if self.books[0].outcomes:
            tables["outcomes"] = stacked((risk, risk.outcomes) for risk in self.books)
        if self.books[0].shifts:
            tables["shifts"] = stacked(((risk, risk.shifts) for risk in self.books), ShiftPnl)
        return tables | risk_tables(self.books) | {"books": frame(self.json)}

    def charts(self) -> Charts:
        return book_charts(self.plotted)

    @section()
    def _books(self) -> Iterator[Block]:
        for risk in self.books:
            name = f"{risk.book} by {risk.method} on {risk.date}"
            if self.shows_ladders:
                yield _ladder(risk, f"{name}: value R$ {risk.value:z,.2f}")
                if len(vegas := stacked([(risk, risk.vegas)])):
                    yield Table("vegas", vegas, vega_columns(vegas, self.language), f"{name}: vega")
            if risk.shifts:
                columns: list[str | Column] = ["shift", "pnl", "hedge", column("net", self.language, heading="Net")]
                yield Table("shifts", stacked([(risk, risk.shifts)]), columns, f"{name}: P&L in a parallel move")
            if risk.outcomes:
                yield self._decisions(risk, f"{name}: P&L just after COPOM decides")

    def _decisions(self, risk: BookRisk, title: str) -> Table:
        rows = stacked([(risk, risk.outcomes)]).rename(columns={"hedge": "ticket"})
        rows = rows[rows["probability"] >= LIKELY]
        moves = [
            column(f"move_{number}", self.language, heading=str(day))
            for number, day in enumerate(risk.meetings or (), 1)
        ]
        columns: list[str | Column] = [*moves, "probability", "pnl", "ticket", "net"]
        rest = max(1 - rows["probability"].sum(), 0)
        note = f"Combinations under {LIKELY:.1%}, {rest:.1%} in all, are left out here; {option('json')} has them."
        return Table("decisions", rows, columns, title, note=note)


def _ladder(risk: BookRisk, title: str) -> Table:
    """A book's DV01 by DI1 and the contracts to trade, with their totals as a note."""
    rows = [vars(row) | {"contracts": abs(row.contracts) or None} for row in risk.ladder]
    after = sum(row.dv01_after for row in risk.ladder)
    totals = (
        f"In all, the DV01 is R$ {risk.dv01:z,.2f}, and R$ {after:z,.2f} after a ticket that costs R$ {risk.cost:,.2f}."
    )
    columns = ["ticker", "rate", "dv01", "side", "contracts", "dv01_after", "cost"]
    return Table("ladder", pd.DataFrame(rows, columns=columns), columns, title, note=totals)

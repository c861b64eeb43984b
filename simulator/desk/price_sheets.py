"""What `price` returns: the prices of trades, or the risks of books."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from simulator.desk.charts import book_charts
from simulator.desk.records import BookRisk, MeetingPnl, Price, ShiftPnl, StrikeRow
from simulator.desk.tables import LIKELY, risk_tables, stacked, vega_columns
from simulator.errors import option
from simulator.reporting.columns import Column, column
from simulator.reporting.document import Block, Table
from simulator.reporting.figures import Charts
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result

# Each of these tables shows the trades and the columns that have a figure.
_DETAILS = {
    "Strikes and vols": ("strike", "strike_rate", "vol", "rate_vol", "model_premium"),
    "Spreads": ("yield", "cs01"),
    "Against the market": ("quote", "implied_vol", "edge"),
}
_SENSITIVITIES = ("delta", "vega", "di1_option_vega", "d_sigma", "d_alpha", "d_theta", "wing_share")
_THETA = {"theta": "time_decay"}  # in the catalogue, `theta` is the parameter θ
_UNITS = "DV01 and gamma are for 1 bp, vega for a rise of the vol by 1% of itself, and theta for a business day."


@result
class TradePrices(Readout):
    command = "price"
    prices: list[Price]
    plotted: Price
    shows_sensitivities: bool = False

    @property
    def title(self) -> str:
        days = {price.date for price in self.prices}
        return f"Prices and risks on {min(days)}" if len(days) == 1 else "Prices and risks, each on its trade's start"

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
            if "strike" in price["terms"]:
                row["strike"] = price["terms"]["strike"]
            if "wing_share" in price["parameters"]:
                row["wing_share"] = price["parameters"]["wing_share"]
            rows.append(row)
        return {"prices": frame(rows)}

    @section()
    def _prices(self) -> Iterator[Block]:
        risks = [column(name, self.language, decimals=0) for name in ("vega_1pct", "time_decay")]
        columns: list[str | Column] = [
            "trade",
            "method",
            "maturity",
            "value",
            "dv01",
            column("gamma", self.language, decimals=2),
            *risks,
        ]
        rows = self.table.rename(columns=_THETA)
        yield Table("prices", rows, columns, note=f"Amounts are in R$. {_UNITS}", amounts_in_note=True)

    @section()
    def _details(self) -> Iterator[Block]:
        for title, names in (
            _DETAILS | ({"Sensitivities": _SENSITIVITIES} if self.shows_sensitivities else {})
        ).items():
            figures = self.table.reindex(columns=names).dropna(how="all").dropna(how="all", axis=1)
            if figures.fillna(0).any(axis=None):
                rows = self.table.loc[figures.index]
                if "strike" in rows:  # a strike that is a rate is shown once, as one
                    rows = rows.assign(strike=rows["strike"].where(rows["strike"] != rows.get("strike_rate")))
                yield Table(title, rows, ["trade", "method", *figures], title)


@result
class BookRisks(Readout):
    command = "price"
    books: list[BookRisk]
    plotted: list[BookRisk]
    by: str | None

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
        if self.by == "strike":
            tables["by_strike"] = stacked(((risk, risk.by_strike) for risk in self.books), StrikeRow)
        if self.by == "meeting":
            tables["by_meeting"] = stacked(((risk, risk.by_meeting) for risk in self.books), MeetingPnl)
        return tables | risk_tables(self.books) | {"books": frame(self.json)}

    def charts(self) -> Charts:
        return book_charts(self.plotted)

    @section()
    def _books(self) -> Iterator[Block]:
        for risk in self.books:
            name = f"{risk.book} by {risk.method} on {risk.date}"
            if self.by == "book":
                yield _ladder(risk, f"{name}: value R$ {risk.value:z,.2f}")
                if len(vegas := stacked([(risk, risk.vegas)])):
                    yield Table("vegas", vegas, vega_columns(vegas, self.language), f"{name}: vega")
            if self.by == "strike":
                yield self._by_strike(risk, f"{name}: by expiry and strike")
            if self.by == "meeting":
                rows = stacked([(risk, risk.by_meeting)], MeetingPnl)
                title = f"{name}: P&L if 25 bp more is priced for one meeting alone"
                yield Table("meetings", rows, ["decision_date", "pnl", "hedge", "net"], title)
            if risk.shifts and risk.shifts[0].vol_shift is not None:
                yield from _grids(risk, name)
            elif risk.shifts:
                columns: list[str | Column] = ["shift", "pnl", "hedge", column("net", self.language, heading="Net")]
                yield Table("shifts", stacked([(risk, risk.shifts)]), columns, f"{name}: P&L in a parallel move")
            if risk.outcomes:
                yield self._decisions(risk, f"{name}: P&L just after COPOM decides")

    def _by_strike(self, risk: BookRisk, title: str) -> Table:
        rows = stacked([(risk, risk.by_strike)]).rename(columns=_THETA)
        rows["expiry"] = pd.to_datetime(rows["expiry"])
        risks = ["dv01", "gamma", "vega_1pct", "time_decay"]
        rows.loc[len(rows), ["kind", *risks]] = ["total", *rows[risks].sum()]
        rows["strike"] = rows["strike"].where(rows["strike"] != rows["strike_rate"])
        dates = ["expiry", "maturity"] if (rows["expiry"] < rows["maturity"]).any() else ["expiry"]
        sizes = [column(name, self.language, decimals=0 if name == "quantity" else 2) for name in ("quantity", *risks)]
        note = f"Amounts are in R$. {_UNITS} Calls and puts of one strike are netted."
        return Table(
            "strikes", rows, ["kind", *dates, "strike", "strike_rate", *sizes], title, note=note, amounts_in_note=True
        )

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


def _grids(risk: BookRisk, name: str) -> Iterator[Table]:
    """The P&L with rates down the side and vols across, without and with the hedge."""
    cells = stacked([(risk, risk.shifts)]).drop_duplicates(["shift", "vol_shift"])
    for key, title in ("pnl", "not hedged"), ("net", "with today's DI1 hedge"):
        rows = cells.pivot(index="shift", columns="vol_shift", values=key).rename(
            columns=lambda share: f"Vol {100 * share:+zg}%"
        )
        columns = [Column(heading, heading, "R$", 0) for heading in rows]
        yield Table(
            "grid", rows.reset_index(), ["shift", *columns], f"{name}: P&L in R$, {title}", amounts_in_note=True
        )


def _ladder(risk: BookRisk, title: str) -> Table:
    """A book's DV01 by DI1 and the contracts to trade, with their totals as a note."""
    rows = [vars(row) | {"contracts": abs(row.contracts) or None} for row in risk.ladder]
    after = sum(row.dv01_after for row in risk.ladder)
    totals = (
        f"In all, the DV01 is R$ {risk.dv01:z,.2f}, and R$ {after:z,.2f} after a ticket that costs R$ {risk.cost:,.2f}."
        f" The gamma is R$ {risk.gamma:z,.2f} a bp, and the theta R$ {risk.theta:z,.2f} a day."
    )
    columns = ["ticker", "rate", "dv01", "side", "contracts", "dv01_after", "cost"]
    return Table("ladder", pd.DataFrame(rows, columns=columns), columns, title, note=totals)

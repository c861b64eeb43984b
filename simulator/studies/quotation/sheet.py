"""What `quote` returns. Amounts are in R$, for the whole quantity."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simulator.analysis.intervals import is_too_often
from simulator.arrays import Dates, Floats, Mask
from simulator.conventions import YEAR
from simulator.desk.records import LadderRow
from simulator.market.sources.synthetic import RandomMarket
from simulator.pricing import MARKET_METHOD
from simulator.reporting.cases import vol_moves
from simulator.reporting.charts import BLUE, INK, VERMILION, Axis, Chart, Series
from simulator.reporting.columns import Column
from simulator.reporting.document import Block, Heading, Plots, Table, Text
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result

_MOST_CHARTS = 6


def is_beyond(errors: Floats, charge: float) -> Mask:
    """The results that lost more than the charge, by a cent at least."""
    return errors < -charge - 0.005


@dataclass(frozen=True, kw_only=True)
class PastResults:
    """The hedging errors of the same trade on history. `beyond` is the share that lost more than `charge_95`."""

    starts: int
    independent_periods: int
    mean: float
    worst: float
    beyond: float
    dates: Dates
    errors: Floats


@dataclass(frozen=True, kw_only=True)
class Quote:
    """`value` is by the market formula, and `reserve` is what the method adds. A charge is owed to the holder."""

    trade: str
    date: datetime.date
    maturity: datetime.date
    days: int
    notional: float
    is_sold: bool
    value: float
    priced_by: str
    credit_margin: float
    reserve: float
    ticket: list[LadderRow]
    charge_mean: float
    charge_95: float
    charge_95_low: float
    charge_95_high: float
    history: PastResults | None
    no_history: str | None
    solved_for: str | None
    solved: float | None
    errors: Floats
    """The result on each simulated path."""


@result
class Quotes(Readout):
    command = "quote"
    name: str
    quotes: list[Quote]
    market: RandomMarket
    method: str
    strategy: str

    @property
    def title(self) -> str:
        return f"{self.name}: quoted on {self.quotes[0].date}"

    @cached_property
    def json(self) -> Any:
        records = as_json(self.quotes)
        for record in records:
            record |= {"market": self.market.kind, "method": self.method, "strategy": self.strategy}
            del record["errors"]
            if record["history"]:
                del record["history"]["dates"], record["history"]["errors"]
        return records

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        tickets = ({"trade": quote.trade, **vars(row)} for quote in self.quotes for row in quote.ticket)
        return {
            "quotes": frame(self.json).drop(columns="history", errors="ignore"),
            "ticket": frame(tickets, "trade", "ticker", "contracts"),
        }

    @section()
    def _opening(self) -> Iterator[Block]:
        for quote in self.quotes:
            lead, *details = self._answer(quote)
            yield Heading(f"{quote.trade}, maturing on {quote.maturity}")
            yield Text(lead, "lead")
            yield Plots([_history_chart(quote, quote.history) if quote.history else _paths_chart(quote)])
            yield Text(" ".join(details))
            yield self._amounts(quote)
            if quote.ticket:
                rows = frame(vars(row) | {"contracts": abs(row.contracts)} for row in quote.ticket)
                yield Table(
                    "ticket",
                    rows,
                    ["ticker", "side", "contracts", "rate", "cost"],
                    "The first DI1s",
                    note="They hedge the trade alone, before any options.",
                )

    def charts(self) -> list[Chart]:
        shown = self.quotes[:_MOST_CHARTS]
        return [_history_chart(quote, quote.history) if quote.history else _paths_chart(quote) for quote in shown]

    def _answer(self, quote: Quote) -> list[str]:
        """Say what to charge, what history makes of that, and the solved term."""
        amount, is_cost = f"R$ {abs(quote.charge_95):,.0f}", quote.charge_95 >= 0
        if quote.is_sold:
            terms = f"if you sell it for {amount} {'more' if is_cost else 'less'} than its value under {self.method}"
        else:
            terms = f"if you pay {amount} {'less' if is_cost else 'more'} than its value under {self.method}"
        how = "Unhedged" if self.strategy == "unhedged" else f"Hedged by {self.strategy}"
        hedge = f"{how}, this trade"
        past = quote.history
        if past and is_too_often(past.beyond, past.independent_periods):
            sentences = [
                f"{hedge} covers the worst 5% of today's simulated paths {terms}, but history does not bear that out."
            ]
        elif vol_moves(self.market.model_dump(exclude_none=True) | {"kind": self.market.kind}):
            sentences = [f"{hedge} breaks even 19 times in 20 {terms}."]
        else:
            sentences = [
                f"{hedge} covers the worst 5% of the {self.market.kind} market's paths {terms}.",
                'That is this market\'s figure, and real vols move more: quote it on "history" or "stochastic_vol".',
            ]
        if past:
            sentences.append(
                f"On history {past.beyond:.0%} of {past.starts:,} like trades lost more than that, in "
                f"{past.independent_periods:,} independent periods."
            )
        else:
            sentences.append(f"History is absent, since {quote.no_history}.")
        if quote.credit_margin:
            sentences.append(
                f"The charge covers neither default nor the credit spread, whose R$ {quote.credit_margin:,.0f} it "
                "does not count as a gain."
            )
        if quote.solved is not None:
            term = f"{quote.solved:,.2f}" if quote.solved_for == "strike" else f"{quote.solved:.4%}"
            sentences.append(f"At its price, the {quote.solved_for} to quote is {term}.")
        return sentences

    def _amounts(self, quote: Quote) -> Table:
        amounts = {
            "Reserve: the method's value less that": quote.reserve,
            "Charge, for the mean": quote.charge_mean,
            "Charge, for the 5% tail": quote.charge_95,
            "Its 95% interval, from": quote.charge_95_low,
            "Its 95% interval, to": quote.charge_95_high,
        }
        if quote.history:
            amounts |= {"On history, the mean result": quote.history.mean, "On history, the worst": quote.history.worst}
        a_year = quote.notional * quote.days / YEAR or np.nan
        pricer = "the market formula" if quote.priced_by == MARKET_METHOD.id else quote.priced_by
        rows = [
            (
                f"Value by {pricer}",
                quote.value,
                np.nan,
            ),
            *((item, amount, amount / a_year) for item, amount in amounts.items()),
        ]
        note = (
            f"Charges are from {self.market.paths:,} paths of the {self.market.kind} market, with the scenario's costs."
        )
        if quote.history:
            note += " Past results are hedging errors on proxy vols, scaled to today's notional."
        yearly = Column("yearly", "A year", "bp", 2)
        return Table(
            "quote", pd.DataFrame(rows, columns=["item", "amount", "yearly"]), ["item", "amount", yearly], note=note
        )


def _paths_chart(quote: Quote) -> Chart:
    low, high = np.quantile(quote.errors, [0.002, 0.998])
    counts, edges = np.histogram(quote.errors.clip(low, high), 50, (low - 0.01, high + 0.01))
    shares, lost_more = 100 * counts / len(quote.errors), is_beyond((edges[:-1] + edges[1:]) / 2, quote.charge_95)
    series = (
        Series("Covered by the charge", "bars", np.where(lost_more, np.nan, shares), BLUE),
        Series("Lost more", "bars", np.where(lost_more, shares, np.nan), VERMILION),
    )
    return Chart(
        f"{quote.trade} on the simulated paths",
        Axis("Result before the charge", "R$"),
        Axis("Share", "%"),
        edges,
        series,
    )


def _history_chart(quote: Quote, past: PastResults) -> Chart:
    lost_more = is_beyond(past.errors, quote.charge_95)
    series = (
        Series("Covered", "points", np.where(lost_more, np.nan, past.errors), BLUE),
        Series("Lost more", "points", np.where(lost_more, past.errors, np.nan), VERMILION),
        Series("Today's charge", "line", np.full(len(past.dates), -quote.charge_95), INK, dash=(7, 3)),
    )
    return Chart(f"{quote.trade} on history", Axis("Start"), Axis("Hedging error", "R$"), past.dates, series)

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
from simulator.errors import Notice
from simulator.market.sources.synthetic import RandomMarket
from simulator.pricing import MARKET_METHOD
from simulator.reporting.cases import vol_moves
from simulator.reporting.charts import BLUE, INK, VERMILION, Axis, Chart, Series
from simulator.reporting.columns import Column
from simulator.reporting.document import Block, Heading, Plots, Table, Text
from simulator.reporting.language import Words
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result

_MOST_CHARTS = 6
_AMOUNTS = ("reserve", "charge_mean", "charge_95", "charge_95_low", "charge_95_high")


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
    no_history: Notice | None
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
        return self._words["title"].format(name=self.name, date=self.language.date(self.quotes[0].date))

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
        words = self._words
        for quote in self.quotes:
            lead, *caveat = self._answer(quote)
            yield Heading(words["heading"].format(trade=quote.trade, maturity=self.language.date(quote.maturity)))
            yield Text(lead, "lead")
            yield Plots([self._chart(quote)])
            yield Text(" ".join([*caveat, *self._details(quote)]))
            yield self._amounts(quote)
            if quote.ticket:
                rows = frame(vars(row) | {"contracts": abs(row.contracts)} for row in quote.ticket)
                columns = ["ticker", "side", "contracts", "rate", "cost"]
                yield Table("ticket", rows, columns, words["ticket"], note=words["ticket_note"])

    def charts(self) -> list[Chart]:
        return list(map(self._chart, self.quotes[:_MOST_CHARTS]))

    def _chart(self, quote: Quote) -> Chart:
        words = self._words["chart"]
        return _history_chart(quote, quote.history, words) if quote.history else _paths_chart(quote, words)

    def _answer(self, quote: Quote) -> list[str]:
        """Say what to charge, and how far that can be trusted."""
        words, past = self._words, quote.history
        terms = words["sell" if quote.is_sold else "pay"].format(
            amount=self.language.reais(abs(quote.charge_95)),
            side=words["more" if quote.is_sold == (quote.charge_95 >= 0) else "less"],
            method=self.method,
        )
        hedge = words["unhedged" if self.strategy == "unhedged" else "hedged"].format(strategy=self.strategy)
        if past and is_too_often(past.beyond, past.independent_periods):
            return [words["refuted"].format(hedge=hedge, terms=terms)]
        if vol_moves(self.market.model_dump(exclude_none=True) | {"kind": self.market.kind}):
            return [words["breaks_even"].format(hedge=hedge, terms=terms)]
        return [words["constant_vol"].format(hedge=hedge, terms=terms, market=self.market.kind), words["vols_move"]]

    def _details(self, quote: Quote) -> Iterator[str]:
        """Say what history makes of the charge, what it leaves out, and the solved term."""
        words, language = self._words, self.language
        if past := quote.history:
            starts, periods = language.number(past.starts, 0), language.count(past.independent_periods, "period")
            yield words["history"].format(beyond=f"{past.beyond:.0%}", starts=starts, periods=periods)
        elif quote.no_history:
            yield words["no_history"].format(reason=language.notice(quote.no_history))
        if quote.credit_margin:
            yield words["credit"].format(amount=language.reais(quote.credit_margin))
        if quote.solved is not None:
            term = f"{quote.solved:,.2f}" if quote.solved_for == "strike" else f"{quote.solved:.4%}"
            yield words["solved"].format(key=quote.solved_for, term=language.local(term))

    def _amounts(self, quote: Quote) -> Table:
        words = self._words
        amounts = {key: getattr(quote, key) for key in _AMOUNTS}
        if quote.history:
            amounts |= {"mean": quote.history.mean, "worst": quote.history.worst}
        a_year = quote.notional * quote.days / YEAR or np.nan
        pricer = words["formula"] if quote.priced_by == MARKET_METHOD.id else quote.priced_by
        rows = [(words["value"].format(pricer=pricer), quote.value, np.nan)]
        rows += [(words["amounts"][key], amount, amount / a_year) for key, amount in amounts.items()]
        notes = [
            words["paths_note"].format(paths=self.language.count(self.market.paths, "paths"), market=self.market.kind)
        ]
        if quote.history:
            notes.append(words["history_note"])
        table = pd.DataFrame(rows, columns=["item", "amount", "yearly"])
        return Table(
            "quote", table, ["item", "amount", Column("yearly", words["yearly"], "bp", 2)], note=" ".join(notes)
        )


def _paths_chart(quote: Quote, words: Words) -> Chart:
    low, high = np.quantile(quote.errors, [0.002, 0.998])
    counts, edges = np.histogram(quote.errors.clip(low, high), 50, (low - 0.01, high + 0.01))
    shares, lost_more = 100 * counts / len(quote.errors), is_beyond((edges[:-1] + edges[1:]) / 2, quote.charge_95)
    series = (
        Series(words["covered"], "bars", np.where(lost_more, np.nan, shares), BLUE),
        Series(words["lost_more"], "bars", np.where(lost_more, shares, np.nan), VERMILION),
    )
    axes = Axis(words["result"], "R$"), Axis(words["share"], "%")
    return Chart(words["on_paths"].format(trade=quote.trade), *axes, edges, series)


def _history_chart(quote: Quote, past: PastResults, words: Words) -> Chart:
    lost_more = is_beyond(past.errors, quote.charge_95)
    series = (
        Series(words["covered"], "points", np.where(lost_more, np.nan, past.errors), BLUE),
        Series(words["lost_more"], "points", np.where(lost_more, past.errors, np.nan), VERMILION),
        Series(words["charge"], "line", np.full(len(past.dates), -quote.charge_95), INK, dash=(7, 3)),
    )
    axes = Axis(words["start"]), Axis(words["past_result"], "R$")
    return Chart(words["on_history"].format(trade=quote.trade), *axes, past.dates, series)

"""For each trade or book on one day: its value, reserve and ticket, and the charge that covers its hedge."""

import datetime
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import SkipValidation

from simulator.analysis.summary import tail_charge
from simulator.arrays import Floats
from simulator.desk.books import book_risk
from simulator.desk.snapshot import Desk, Snapshot, working_on
from simulator.errors import InputError, Notice, Warnings, located, option
from simulator.instruments import RollingStarts, TradeSpec
from simulator.instruments.strikes import strike_delta
from simulator.market.sources.history import History, HistorySource
from simulator.market.sources.stochastic_vol import StochasticVol
from simulator.market.sources.synthetic import DEFAULT_START, RandomMarket
from simulator.pricing import MARKET_METHOD, PricingMethod
from simulator.reporting.language import Language
from simulator.runner.bare import bare_outcomes
from simulator.runner.executors import available_cores
from simulator.scenario.case import data_directory, marker_of, open_case
from simulator.scenario.scenario import AnyScenario, Scenario, as_scenario
from simulator.spec import Day
from simulator.spec.keywords import checked
from simulator.spec.tenors import is_tenor
from simulator.studies.quotation.on_history import on_history
from simulator.studies.quotation.sheet import Quote, Quotes
from simulator.studies.quotation.solve import solved_term, solving_for

_FEWEST_PATHS = 200
_PATHS_ON_HISTORY = (10_000, 1_000, _FEWEST_PATHS)  # the most that the method can take
_CREDIT_TERMS = ("discount_spread", "discount_percent", "market_yield", "yield_date")
_SOLVING_STEPS = 7  # about so many runs, for the progress bar


@checked
def quote(
    scenario: SkipValidation[AnyScenario],
    *,
    date: Day | None = None,
    solve: str | None = None,
    out: str | Path | None = None,
    data: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Quotes:
    """Quote each trade or book on `date`, under the first method and the first strategy with its costs.

    `solve` names a term to find: "percent", "spread", "fixed_rate" or "strike". With `out`, quote.html and quote.xlsx
    are written in that directory.
    """
    scenario = as_scenario(scenario, set)
    with working_on(scenario):
        if scenario.sweep:
            raise InputError(
                f"a quote is of one set of settings, and this scenario has a [sweep]; give each of "
                f"{', '.join(scenario.sweep)} one value with {option('set')}"
            )
        quoter = _Quoter(scenario, date, data, progress)
        keys = solving_for(solve, quoter.scenario.trades, quoter.day) if solve else {}
        quotes = quoter.quotes(keys)
    return Quotes(
        name=scenario.name,
        quotes=quotes,
        market=quoter.market,
        method=scenario.methods[0].id,
        strategy=scenario.strategies[0].id,
        notices=Counter(dict.fromkeys(quoter.warnings, 1)),
        assumptions=quoter.desk.assumptions,
        language=Language(scenario.output.language),
    ).delivered(out=out)


class _Quoter:
    """A scenario cut down to one day, one method and one strategy, with the random market that gives its charges."""

    def __init__(
        self,
        scenario: Scenario,
        day: datetime.date | None,
        data: str | Path | None,
        progress: Callable[[float], None] | None,
    ) -> None:
        self._data, self._tables = data, data_directory(scenario, data)
        self._progress, self._share = progress, 0.0
        market = scenario.market
        self._history = market.open(self._tables) if isinstance(market, History) else None
        self.day = _quote_date(scenario, self._history, day)
        first = scenario.methods[0]
        marker = marker_of(first, scenario.methods)
        self.scenario = replace(
            scenario,
            market=market.model_copy(update={"end": None, "start": self.day}),
            trades=tuple(_starting_on(self.day, trade) for trade in scenario.trades),
            methods=(first,) if marker is first else (first, marker),
            strategies=scenario.strategies[:1],
            costs=scenario.costs.model_copy(update={"trades": False}),  # the price is what is being found
        )
        self.market = self._random_market()
        self.desk = Desk(self.scenario, self.day, data, whole_books=True)
        self.warnings: Warnings = self.desk.warnings

    def quotes(self, keys: Mapping[str, str]) -> list[Quote]:
        """Quote each trade or book, solving for the term that `keys` gives under its name, if any."""
        books = self.desk.books()
        self._share = 1 / (len(books) * (2 if self._history else 1) + _SOLVING_STEPS * len(keys))
        quotes = []
        for name, book in books.items():
            with located(f"'{name}'"):
                quotes.append(self._quote(name, book, keys.get(name)))
        return quotes

    def _quote(self, name: str, book: Snapshot, key: str | None) -> Quote:
        risk, _ = book_risk(name, book, book.methods[0], self.scenario)
        has_formula = all(MARKET_METHOD.covers(trade.instrument) for trade in book.trades)
        by_formula = book_risk(name, book, MARKET_METHOD, self.scenario)[0] if has_formula else risk
        stated = {trade.id: trade for trade in self.scenario.trades}
        trades = [_as_struck(stated[trade.id], book, member) for member, trade in enumerate(book.trades)]
        credit = self._credit_margin(trades)
        errors, notional = self._hedging_errors_and_notional(trades, credit)
        charge, low, high = tail_charge(errors)
        history = None
        no_history: Notice | None = Notice("the scenario's market is simulated")
        if self._history:
            scenario = replace(self.scenario, trades=tuple(trades))
            history, no_history = on_history(scenario, book, notional, charge, credit, self._tables, self._advance)
        solved = solved_term(trades[0], key, book, self._tail_pnl) if key else None
        maturity = max(position.instrument.expiry.max() for position in book.positions).item()
        return Quote(
            trade=name,
            date=self.day,
            maturity=maturity,
            days=book.state.calendar.days(self.day, maturity),
            notional=notional,
            is_sold=all(trade.quantity < 0 for trade in trades),
            value=by_formula.value,
            priced_by=by_formula.method,
            credit_margin=credit,
            reserve=risk.value - by_formula.value,
            ticket=[row for row in risk.ladder if row.contracts],
            charge_mean=-errors.mean(),
            charge_95=charge,
            charge_95_low=low,
            charge_95_high=high,
            history=history,
            no_history=no_history,
            solved_for=key,
            solved=solved,
            errors=errors,
        )

    def _hedging_errors_and_notional(self, trades: list[TradeSpec], credit_margin: float) -> tuple[Floats, float]:
        """Each path's result if these trades are struck at today's value, and their notional.

        No gain is counted that rests on an issuer never defaulting, or on the random market's vols being better than
        today's real ones. A loss of that kind is counted, unless options hedge it.
        """
        outcomes = self._simulated_outcomes([trade.model_copy(update={"price": None}) for trade in trades])
        errors = outcomes["hedging_error"].to_numpy() - credit_margin
        if self._history and not outcomes["hedge_options"].any():
            errors += np.minimum(outcomes["premium"].to_numpy() - self._value(trades), 0.0)
        return errors, float(outcomes["notional"].iloc[0])

    def _tail_pnl(self, trade: TradeSpec) -> float:
        """The 5% quantile of the hedged P&L of a trade that is struck at its price."""
        edge = self._value([trade]) - trade.quantity * (trade.price or 0.0)
        errors, _ = self._hedging_errors_and_notional([trade], self._credit_margin([trade]))
        return edge + float(np.quantile(errors, 0.05))

    def _value(self, trades: list[TradeSpec]) -> float:
        """Today's total value of these trades by the first method, on the market set up for the whole scenario."""
        desk = Desk(replace(self.desk.scenario, trades=tuple(trades)), self.day, self._data, whole_books=True)
        return sum(
            book_risk(name, book, book.methods[0], desk.scenario)[0].value for name, book in desk.books().items()
        )

    def _credit_margin(self, trades: list[TradeSpec]) -> float:
        """What the holder earns from discounting above the DI1 curve, if nobody defaults."""
        riskless = [_without_credit_terms(trade) for trade in trades]
        return 0.0 if riskless == trades else max(self._value(riskless) - self._value(trades), 0.0)

    def _simulated_outcomes(self, trades: list[TradeSpec]) -> pd.DataFrame:
        """The outcomes of these trades on the random market, always on the same paths."""
        try:
            case = open_case("base", replace(self.scenario, market=self.market, trades=tuple(trades)), self._tables)
            self.warnings.update(case.warnings)
            return bare_outcomes(case, 0, available_cores(), self.warnings, self._advance)
        except InputError as error:
            if not self._history:
                raise
            # The usual remedy would name settings of a market that the user never wrote.
            raise InputError(
                f"the stochastic_vol market of {self.day}, which gives the charge, cannot run it: "
                f"{str(error).partition(';')[0]}; change that, or use `price` for the value and `run` for the past"
            ) from None

    def _advance(self, share: float) -> None:
        if self._progress:
            self._progress(share * self._share)

    def _random_market(self) -> RandomMarket:
        """The market that gives the charge: the scenario's own, or on history a `stochastic_vol` one from the day."""
        market = self.scenario.market
        if isinstance(market, RandomMarket):
            if market.paths < _FEWEST_PATHS:
                raise InputError(
                    f"{market.paths} paths are too few for a 5% tail; raise market.paths to {_FEWEST_PATHS}"
                )
            return market
        if not self._history:
            raise InputError(
                f'a market of kind "{market.kind}" has one path, and so no tail; give it "history" or "stochastic_vol"'
            )
        if market.shocks:
            raise InputError("market.shocks are a what-if, and a quote is on the real market; remove them")
        idi = self._history.cdi.index(self.day).item()
        paths = next(
            (count for count in _PATHS_ON_HISTORY if _accept_path_count(self.scenario.methods, count)), _FEWEST_PATHS
        )
        return StochasticVol(
            kind="stochastic_vol", curve=self.day, idi=idi, paths=paths, delta_convention=market.delta_convention
        )


def _accept_path_count(methods: Sequence[PricingMethod], paths: int) -> bool:
    try:
        for method in methods:
            method.check_paths(paths)
    except InputError:
        return False
    return True


def _without_credit_terms(trade: TradeSpec) -> TradeSpec:
    fields = type(trade).model_fields
    return trade.model_copy(update={name: fields[name].default for name in _CREDIT_TERMS if name in fields})


def _quote_date(scenario: Scenario, history: HistorySource | None, asked: datetime.date | None) -> datetime.date:
    """The day `asked`, or else a simulated market's first day, or on history the latest start or the last session."""
    market = scenario.market
    if history:
        starts = (market.start, *(trade.start for trade in scenario.trades))
        firsts = [start.first if isinstance(start, RollingStarts) else start for start in starts if start]
        # Rolling starts have no day of their own, but a maturity that is not a tenor may be long past.
        is_timeless = all(is_tenor(getattr(trade, "maturity", None)) for trade in scenario.trades)
        fixed = [start for start in starts if isinstance(start, datetime.date)]
        day = asked or max(fixed if is_timeless else firsts, default=history.settlements.days[-1])
        history.settlements.find(day)
        return day
    first = getattr(market, "historical_day", lambda: None)() or market.start or DEFAULT_START
    if asked not in (None, first):
        raise InputError(
            f"a simulated market has known prices only on its first day, {first}; "
            f"leave out {option('date')}, or set its start or curve"
        )
    return first


def _starting_on(day: datetime.date, trade: TradeSpec) -> TradeSpec:
    """Copy the trade, held to maturity and starting on `day` unless it has a single start date of its own."""
    start = day if trade.start is None or isinstance(trade.start, RollingStarts) else trade.start
    return trade.model_copy(update={"start": start, "end": None})


def _as_struck(trade: TradeSpec, book: Snapshot, member: int) -> TradeSpec:
    """Fix a `size` as today's quantity, and an IDI strike by delta as today's points, whatever the vols."""
    terms: dict[str, Any] = {"quantity": book.quantities()[trade.id], "size": None} if trade.stated_size else {}
    if strike_delta(getattr(trade, "strike", "")) and "fixing" not in type(trade).model_fields:
        terms["strike"] = book.term(member, "strike")
    return trade.model_copy(update=terms)

"""A case: a scenario with its market opened and its trades scheduled."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from inspect import getattr_static
from operator import index
from pathlib import Path
from typing import Any

from simulator.data import DataDirectory
from simulator.data.directory import open_data
from simulator.engine.split import sessions_needed
from simulator.errors import InputError, Notice, Warnings, located
from simulator.instruments import CouponNote, TradeSpec
from simulator.market import MarketSource, Past
from simulator.market.sources.history import History
from simulator.market.sources.settlements import Settlements
from simulator.pricing import MARKET_METHOD, PricingMethod
from simulator.pricing.base import Preparation
from simulator.scenario.scenario import Scenario
from simulator.scenario.schedule import BookPlan, schedule
from simulator.scenario.sweep import BASE


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    scenario: Scenario
    source: MarketSource
    books: Sequence[BookPlan]
    warnings: Warnings
    past_sessions: int

    def lanes(self, book: BookPlan) -> int:
        return self.source.paths or len(book.starts)

    def located(self) -> AbstractContextManager[None]:
        """Names the case in any error, where there is a sweep."""
        return nullcontext() if self.name == BASE else located(f"sweep, with {self.name}")


def declared_past(readers: Iterable[object]) -> int:
    """The most sessions that any of them asks a synthetic market to keep, by a method or a number."""
    declared = (each.past_sessions for each in readers if getattr_static(each, "past_sessions", None) is not None)  # type: ignore[attr-defined]
    return max((index(each() if callable(each) else each) for each in declared), default=0)


def data_directory(scenario: Scenario, chosen: str | Path | None) -> DataDirectory:
    if chosen is None and scenario.market.data is not None:
        chosen = scenario.folder / Path(scenario.market.data).expanduser()
    return open_data(chosen)


def open_case(name: str, scenario: Scenario, tables: DataDirectory) -> Case:
    warnings: Warnings = Counter()
    scenario, source = open_source(scenario, tables, warnings)
    books = schedule(scenario.trades, source, warnings)
    for method in scenario.methods:
        if source.paths:
            with located(f"method '{method.id}'"):
                method.check_paths(source.paths)
                method.check_nesting(source.paths, [book.longest_life for book in books])
    kept = scenario.output.ledger_lanes
    if isinstance(kept, tuple) and kept and kept[-1] >= (lanes := source.paths or max(len(b.starts) for b in books)):
        raise InputError(f"output.ledger_lanes: there is no lane {kept[-1]}; lanes run from 0 to {lanes - 1}")
    trades = [each for book in books for start in book.starts for each in start]
    first_day = min(each.entry for each in trades)
    warnings.update(source.idle_events(max(each.last for each in trades)))
    warnings.update(
        source.assumptions(max(each.spec.expiry(each.start, source.calendar(each.start)) for each in trades))
    )
    joins_late = any(len({each.entry for each in book.starts[0]}) > 1 for book in books)
    if joins_late and any(strategy.every > 1 for strategy in scenario.strategies):
        message = Notice(
            "With `every` above 1, a trade that enters a book waits unhedged for the book's next rebalancing."
        )
        warnings[message] = 1
    methods = prepared_methods(scenario, tables, first_day, warnings)
    past = max(
        declared_past([*methods, *scenario.strategies, *scenario.trades]), *map(sessions_needed, scenario.strategies)
    )
    return Case(name, replace(scenario, methods=methods), source, books, warnings, past)


def prepared_methods(
    scenario: Scenario, tables: DataDirectory, first_day: date, warnings: Warnings
) -> tuple[PricingMethod, ...]:
    """The methods, once each has read its window and been calibrated. What passes `first_day` is flagged."""

    @cache
    def whole_history() -> Past:
        market = scenario.market if isinstance(scenario.market, History) else History()
        settlements = Settlements(tables.table("di1_settlements"), market.max_gap)
        return settlements.past(len(settlements.dates) - 1)

    def window(method: PricingMethod, first: date, last: date) -> Past:
        past = whole_history().between(first, last)
        if len(past) and past.dates[-1].item() > first_day:
            message = Notice(
                "Look-ahead: method '{id}' is fitted on the sessions from {first} to {last}, but prices from {start} "
                "on. Remove `window` to use the past alone.",
                id=method.id, first=past.dates[0], last=past.dates[-1], start=first_day,
            )  # fmt: skip
            warnings[message] = 1
        return past

    preparation = Preparation(cache(lambda: scenario.market.open(tables)), scenario.trades, first_day, warnings)
    methods = []
    for method in scenario.methods:
        with located(f"method '{method.id}'"):
            methods.append(method.prepared(partial(window, method)).calibrated(preparation))
            if not isinstance(methods[-1], PricingMethod):
                raise InputError("`calibrated` must return the method; return self")
    return tuple(methods)


def open_source(scenario: Scenario, tables: DataDirectory, warnings: Warnings) -> tuple[Scenario, MarketSource]:
    """The market, and the scenario with its trades' meetings looked up on it."""
    _check_coverage(scenario, warnings)
    warnings.update(dict.fromkeys(scenario.notices, 1))
    with located("market"):
        source = scenario.market.open(tables)
    for method in filter(_reads_copom, scenario.methods):
        with located(f"method '{method.id}'"):
            source.read_copom()

    def dated(trade: TradeSpec) -> TradeSpec:
        with located(f"trade '{trade.id}'"):
            return trade.on_calendar(source.read_copom())

    return replace(scenario, trades=tuple(dated(t) if _reads_copom(t) else t for t in scenario.trades)), source


def _reads_copom(spec: Any) -> bool:
    return getattr(type(spec), "reads_copom", False)


def marker_of(method: PricingMethod, methods: Sequence[PricingMethod]) -> PricingMethod:
    """The method that sets this one's entry prices and marks."""
    return next((other for other in methods if other.id == method.mark), method)


def priced_by(method: PricingMethod, members: Sequence[TradeSpec], left: float = 0.0) -> str:
    """The method's id, "market" where it covers none of the instruments, and both where it covers some.

    `left` is the share of what it covers that it has left to `market` all the same.
    """
    covered = {method.covers(instrument) for instrument in {trade.instrument for trade in members}}
    return "+".join([method.id] * (True in covered and left < 1) + [MARKET_METHOD.id] * (False in covered or left > 0))


def _check_coverage(scenario: Scenario, warnings: Warnings) -> None:
    for trade in {trade.instrument: trade for trade in scenario.trades}.values():
        for method in scenario.methods:
            if method.covers(trade.instrument):
                continue
            if not MARKET_METHOD.covers(trade.instrument):
                raise InputError(
                    f"method '{method.id}' has no price for the {trade.kind} '{trade.id}', and the market has none "
                    "of its own; use only methods that cover it, or move it to another scenario"
                )
            message = Notice(
                "Method '{id}' does not cover {kind}, which is priced by 'market' instead.",
                id=method.id,
                kind=Notice("{kind} with coupons", kind=trade.kind) if trade.instrument is CouponNote else trade.kind,
            )
            warnings[message] = 1

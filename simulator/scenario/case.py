"""A case: a scenario with its market opened and its trades scheduled."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial, reduce
from inspect import getattr_static
from operator import index
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import DAY, Dates
from simulator.data import DataDirectory
from simulator.data.directory import open_data
from simulator.engine.portfolio import Sizer
from simulator.engine.sizing import sized_quantity
from simulator.engine.split import sessions_needed
from simulator.errors import InputError, Notice, Warnings, located
from simulator.instruments import CouponNote, FederalBond, Lft, PercentCdiNote, TradeSpec
from simulator.instruments.strikes import strike_delta
from simulator.market import MarketSource, Past
from simulator.market.sources.history import History
from simulator.market.sources.settlements import Settlements
from simulator.pricing import MARKET_METHOD, PricingMethod
from simulator.pricing.base import Preparation
from simulator.scenario.scenario import Scenario
from simulator.scenario.schedule import BookPlan, life, schedule
from simulator.scenario.sweep import BASE

_MARKS = {True: "anbima_if_known", False: "own_spread"}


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


def declared_past(readers: Iterable[Any]) -> int:
    """Return the most past sessions that any reader asks a synthetic market to keep, in its `past_sessions`."""
    declared = (reader.past_sessions for reader in readers if getattr_static(reader, "past_sessions", None) is not None)
    return max((index(sessions() if callable(sessions) else sessions) for sessions in declared), default=0)


def data_directory(scenario: Scenario, chosen: str | Path | None) -> DataDirectory:
    if chosen is None and scenario.market.data is not None:
        chosen = scenario.folder / Path(scenario.market.data).expanduser()
    return open_data(chosen)


def open_case(name: str, scenario: Scenario, tables: DataDirectory, may_take_quotes: bool = True) -> Case:
    warnings: Warnings = Counter()
    scenario, source = open_source(scenario, tables, warnings)
    books = schedule(scenario.trades, source, warnings)
    if may_take_quotes:
        lives = {life(lane) for book in books for lane in book.starts}
        scenario, source = with_quotes_if_covered(scenario, source, tables, _sessions_within(lives, source))
    for method in scenario.methods:
        if source.paths:
            with located(f"method '{method.id}'"):
                method.check_paths(source.paths)
                method.check_nesting(source.paths, [book.longest_life for book in books])
    kept = scenario.output.ledger_lanes
    if isinstance(kept, tuple) and kept and kept[-1] >= (lanes := source.paths or max(len(b.starts) for b in books)):
        raise InputError(f"output.ledger_lanes: there is no lane {kept[-1]}; lanes run from 0 to {lanes - 1}")
    trades = [trade for book in books for start in book.starts for trade in start]
    first_day = min(trade.entry for trade in trades)
    last_expiry = max(trade.spec.expiry(trade.start, source.calendar(trade.start)) for trade in trades)
    warnings.update(source.idle_events(max(trade.last for trade in trades)))
    warnings.update(source.assumptions(last_expiry))
    methods = prepared_methods(scenario, tables, first_day, warnings)
    past = max(
        declared_past([*methods, *scenario.strategies, *scenario.trades]), *map(sessions_needed, scenario.strategies)
    )
    return Case(name, replace(scenario, methods=methods), source, books, warnings, past)


def _sessions_within(lives: Iterable[tuple[date, date]], source: MarketSource) -> Dates:
    """The sessions on which any lane is alive."""
    firsts, lasts = np.array(sorted(lives), DAY).T
    days = source.sessions(firsts[0].item(), lasts.max().item())
    return days[days <= np.maximum.accumulate(lasts)[firsts.searchsorted(days, side="right") - 1]]


def with_quotes_if_covered(
    scenario: Scenario, source: MarketSource, tables: DataDirectory, days: Dates
) -> tuple[Scenario, MarketSource]:
    """Where `vols` is unset, take the data's quotes if they cover every one of these sessions. Else the proxy stays."""
    needs_rate_vols = any("fixing" in type(trade).model_fields for trade in scenario.trades)
    resting = (trade for trade in scenario.trades if _rests_on_first_vols(trade))
    starts = (trade.start or source.start for trade in resting)
    days = reduce(np.union1d, (source.sessions(day, day) for day in set(starts) if isinstance(day, date)), days)
    with located("market"):
        if not source.can_take_quotes(days, needs_rate_vols):
            return scenario, source
        scenario = replace(scenario, market=scenario.market.model_copy(update={"vols": "quoted"}))
        quoted = scenario.market.open(tables)
    if any(map(reads_copom, (*scenario.methods, *scenario.trades))):
        quoted.read_copom()
    return scenario, quoted


def _rests_on_first_vols(trade: TradeSpec) -> bool:
    """Whether its terms depend on the vols of its first day: a strike by delta, or the size of what has a vega."""
    has_vega = hasattr(trade, "strike") or trade.has_convexity
    return bool(strike_delta(getattr(trade, "strike", "")) or (trade.stated_size and has_vega))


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
    for trade in scenario.trades:
        if isinstance(trade.start, date) and source.start and trade.start < source.start:
            with located(f"trade '{trade.id}'"):
                if trade.expiry(trade.start, source.calendar(trade.start)) > source.start:
                    trade.check_seasoned()
    bonds = {trade.instrument for trade in scenario.trades if issubclass(trade.instrument, FederalBond)}
    for name, is_needed in ("bond_rates", bonds and source.marks_bonds), ("selic", Lft in bonds):
        if is_needed and tables.has(name):
            tables.table(name)  # now, so that the run records its hash and takes it to any worker
    for method in filter(reads_copom, scenario.methods):
        with located(f"method '{method.id}'"):
            source.read_copom()

    def dated(trade: TradeSpec) -> TradeSpec:
        with located(f"trade '{trade.id}'"):
            return trade.on_calendar(source.read_copom())

    return replace(scenario, trades=tuple(dated(t) if reads_copom(t) else t for t in scenario.trades)), source


def assumptions(scenario: Scenario, source: MarketSource) -> dict[str, Any]:
    """What the heading of a day's prices or risks says."""
    return {"vols": [source.vol_origin], "has_no_costs": scenario.costs.are_zero}


def run_assumptions(cases: Sequence[Case]) -> dict[str, Any]:
    """What the heading of a run says."""
    strategies = (strategy for case in cases for strategy in case.scenario.strategies)
    rolling = (hedge.id for hedge in strategies if hedge.every == 1 and getattr(hedge, "roll_band", None) == 0)
    return {
        "vols": sorted({case.source.vol_origin for case in cases}),
        "marks": sorted({_MARKS[case.source.marks_bonds] for case in cases if _has_bonds(case)}),
        "has_no_costs": all(case.scenario.costs.are_zero for case in cases),
        "trades_pay_costs": any(case.scenario.costs.trades and not case.scenario.costs.are_zero for case in cases),
        "daily_rolls": list(dict.fromkeys(rolling)),
    }


def _has_bonds(case: Case) -> bool:
    return any(issubclass(trade.instrument, FederalBond) for trade in case.scenario.trades)


def reads_copom(spec: Any) -> bool:
    return getattr(type(spec), "reads_copom", False)


def marker_of(method: PricingMethod, methods: Sequence[PricingMethod]) -> PricingMethod:
    """The method that sets this one's entry prices and marks."""
    return next((other for other in methods if other.id == method.mark), method)


def sizer_of(methods: Sequence[PricingMethod]) -> Sizer:
    """Every method holds the same quantity, so the first one measures a trade's size."""
    return partial(sized_quantity, methods[0], marker_of(methods[0], methods))


def priced_by(method: PricingMethod, members: Sequence[TradeSpec], left: float = 0.0) -> str:
    """The method's id, "market" where it covers none of the instruments, and both where it covers some.

    `left` is the share of what it covers that it has left to `market` all the same.
    """
    covered = [method.covers(instrument) for instrument in {trade.instrument for trade in members}]
    pricers = []
    if any(covered) and left < 1:
        pricers.append(method.id)
    if not all(covered) or left > 0:
        pricers.append(MARKET_METHOD.id)
    return "+".join(pricers)


def _check_coverage(scenario: Scenario, warnings: Warnings) -> None:
    for trade in {(trade.instrument, trade.has_convexity): trade for trade in scenario.trades}.values():
        for method in scenario.methods:
            if method.covers(trade.instrument):
                continue
            if not MARKET_METHOD.covers(trade.instrument):
                raise InputError(
                    f"method '{method.id}' has no price for the {trade.kind} '{trade.id}', and the market has none "
                    "of its own; use only methods that cover it, or move it to another scenario"
                )
            if trade.has_convexity and method.covers(PercentCdiNote):
                raise InputError(
                    f"method '{method.id}' cannot give the convexity of '{trade.id}'; "
                    'use kind = "vasicek", "cir" or "replication" for it, or move it to another scenario'
                )
            message = Notice(
                "Method '{id}' does not cover {kind}, which is priced by 'market' instead.",
                id=method.id,
                kind=Notice("{kind} with coupons", kind=trade.kind) if trade.instrument is CouponNote else trade.kind,
            )
            warnings[message] = 1

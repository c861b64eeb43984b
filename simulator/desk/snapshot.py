"""Trades as they stand on one day, for pricing without running."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Ints
from simulator.desk.quotes import Quote, quote_of
from simulator.engine.events import Close
from simulator.engine.loop import AccountGroup, simulate
from simulator.engine.portfolio import Portfolio, ScheduledTrade
from simulator.engine.position import Position
from simulator.engine.split import sessions_needed
from simulator.errors import InputError, Notice, Warnings, located, option
from simulator.instruments import FederalBond, RollingStarts, TradeSpec
from simulator.market import Context, MarketSource, MarketState
from simulator.market.state import Listing
from simulator.pricing import PricingMethod
from simulator.scenario.case import (
    assumptions,
    data_directory,
    declared_past,
    open_source,
    prepared_methods,
    sizer_of,
    with_quotes_if_covered,
)
from simulator.scenario.scenario import Scenario
from simulator.scenario.schedule import by_book, scheduled_through, stated_end, still_alive


@contextmanager
def working_on(scenario: Scenario) -> Iterator[None]:
    """Name the scenario in any error, and report a failure of the user's own code as bad input."""
    with located(scenario.origin), scenario.guarded(), np.errstate(all="ignore"):
        scenario.require_trades()
        yield


class _LatestState:
    state: MarketState

    def on_close(self, event: Close) -> None:
        self.state = event.state


def run_through(
    day: date, source: MarketSource, groups: Sequence[AccountGroup], context: Context, observers: Sequence[object] = ()
) -> MarketState:
    """Run the engine from the first trade's entry through the close of `day`, and return that day's market."""
    latest = _LatestState()
    first_day = min(group.portfolio.first_day for group in groups)
    simulate(source.states(first_day, day, context), groups, [*observers, latest])
    return latest.state


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The live trades of one day, in a single lane. A position's `members` index `trades`."""

    state: MarketState
    trades: list[TradeSpec]
    positions: list[Position]
    methods: tuple[PricingMethod, ...]
    """The scenario's methods, prepared: price with these."""
    listing: Listing | None = None
    """On a synthetic market that starts from a historical date, that date's DI1s that have not matured."""

    def quantities(self) -> dict[str, float]:
        """The units held of each trade, by its id."""
        held = (zip(self.trades_of(each), each.quantity[:, 0].tolist(), strict=True) for each in self.positions)
        return {trade.id: quantity for rows in held for trade, quantity in rows}

    def trades_of(self, position: Position) -> list[TradeSpec]:
        """The trade of each of a position's rows."""
        assert position.members is not None
        return [self.trades[member] for member in position.members.tolist()]

    def term(self, member: int, name: str) -> float:
        """One trade's term as it was fixed on its first day, such as a strike in points."""
        for position in self.positions:
            assert position.members is not None
            for row in np.flatnonzero(position.members == member).tolist():
                values = position.instrument.terms[name]
                return float(values[min(row, len(values) - 1), 0])
        raise KeyError(member)


def bond_marks(snapshots: Iterable[Snapshot]) -> list[str]:
    """What a heading says of these days' federal bonds: "anbima", "own_spread", "both", or nothing."""
    origins = {
        "own_spread" if is_unmarked else "anbima"
        for snapshot in snapshots
        for position in snapshot.positions
        if isinstance(position.instrument, FederalBond)
        for is_unmarked in np.isnan(position.instrument.marked_spread(snapshot.state)).ravel()
    }
    return ["both"] if len(origins) > 1 else list(origins)


class Desk:
    """A scenario with its market opened, and the day that is asked for. `warnings` grows as it is used."""

    def __init__(
        self, scenario: Scenario, day: date | None = None, data: str | Path | None = None, whole_books: bool = False
    ) -> None:
        self.day = day
        self.warnings: Warnings = Counter()
        self._tables = data_directory(scenario, data)
        self.scenario, self._source = open_source(scenario, self._tables, self.warnings)
        self._methods: tuple[PricingMethod, ...] = ()
        self._taken: list[Snapshot] = []
        priced_on = self._by_day(self.scenario.trades, whole_books, Counter())
        days = reduce(np.union1d, (self._source.sessions(day, day) for day in priced_on))
        self.scenario, self._source = with_quotes_if_covered(self.scenario, self._source, self._tables, days)
        if scenario.sweep:
            message = Notice(
                "The [sweep] is for `run`. These prices take the scenario's own {keys}, or else the first swept value.",
                keys=", ".join(scenario.sweep),
            )
            self.warnings[message] = 1

    @property
    def assumptions(self) -> dict[str, Any]:
        return assumptions(self.scenario, self._source) | {"marks": bond_marks(self._taken)}

    def snapshots(self, trades: Sequence[TradeSpec], whole_books: bool = False) -> Iterator[Snapshot]:
        """Yield a snapshot of the day asked for, or else one for each day on which trades start.

        With `whole_books` and no day, a book's trades are all taken on the last of their starts.
        """
        source = self._source
        by_day = self._by_day(trades, whole_books, self.warnings)
        self._methods = self._methods or prepared_methods(self.scenario, self._tables, min(by_day), self.warnings)
        past_sessions = max(declared_past([*self._methods, *trades]), sessions_needed(self.scenario.strategies[0]))
        for when, lane in by_day.items():
            if source.paths and source.start and when > source.start:
                message = Notice(
                    "The market is random after {day}, so later prices are those of its first path.", day=source.start
                )
                self.warnings[message] = 1
            context = Context(np.zeros(1, np.int64) if source.paths else None, past_sessions, warnings=self.warnings)
            portfolio = Portfolio([lane], 1, source, sizer_of(self._methods))
            if len(source.sessions(when, when)) == 0:
                raise InputError(f"the market has no prices for {when}; choose a business day from its start on")
            state = run_through(when, source, [AccountGroup(portfolio, marks=[], accounts=[])], context)
            specs = [trade.spec for trade in lane]
            positions = list(portfolio.positions.values())
            self._taken.append(Snapshot(state, specs, positions, self._methods, _real_listing(source, state)))
            yield self._taken[-1]

    def books(self) -> dict[str, Snapshot]:
        """Return a snapshot of each book, and of each trade that is in none, in the scenario's order."""
        names = by_book(self.scenario.trades)
        books: dict[str, Snapshot] = {}
        for snapshot in self.snapshots(self.scenario.trades, whole_books=True):
            members = defaultdict(list)
            for number, trade in enumerate(snapshot.trades):
                members[trade.book or trade.id].append(number)
            books |= {name: _part(snapshot, np.array(numbers)) for name, numbers in members.items()}
        return {name: books[name] for name in names if name in books}

    def quotes(self, snapshot: Snapshot) -> dict[str, Quote]:
        """Return the quote of each trade that states a price or that the exchange priced, by trade id."""
        state = snapshot.state
        as_stated = {trade.id: trade for trade in self.scenario.trades}
        has_premiums = not self._source.is_synthetic and self._tables.has("option_prices")
        quotes = {}
        for position in snapshot.positions:
            assert position.members is not None
            may_be_listed = has_premiums and "strike" in position.instrument.terms
            for row, member in enumerate(position.members.tolist()):
                trade = as_stated[snapshot.trades[member].id]
                if trade.price is None and not may_be_listed:
                    continue
                is_new = _start(trade, state.date, self._source) == state.date
                premium_of = partial(self._source.premium, state=state)
                if quote := quote_of(trade, position.in_rows(np.array([row])), state, is_new, premium_of):
                    quotes[trade.id] = quote
        return quotes

    def _by_day(
        self, trades: Sequence[TradeSpec], whole_books: bool, warnings: Warnings
    ) -> dict[date, list[ScheduledTrade]]:
        """Schedule the live trades, grouped by the day on which each is priced."""
        source = self._source
        by_day = defaultdict(list)
        trades = trades if self.day else still_alive(trades, source, source.start, warnings)
        book_days = _last_starts(trades, source) if whole_books and not self.day else {}
        for trade in trades:
            asked = self.day or book_days.get(trade.book or "")
            start = _start(trade, asked, source)
            when = asked or max(start, source.start or start)
            with located(f"trade '{trade.id}'"):
                calendar = source.calendar(start)
                expiry = trade.expiry(start, calendar)
                end = stated_end(trade, start, calendar)
            # A trade is still priced on the day of its end, but leaves its book at that close, and needs no hedge.
            ended = end <= when if whole_books else end < when
            if asked and start < expiry and (ended or not start <= asked < expiry):
                message = Notice("Trades that are not alive on {day} are left out: {count} of them.", day=asked)
                warnings[message] += 1
                continue
            # Where the data has the past CDI, what a trade has accrued is read from it without stepping each day.
            since = when if source.has_past(when) else source.start
            unpriced = trade.model_copy(update={"price": None})  # what was paid has no bearing on a value
            by_day[when].append(scheduled_through(when, unpriced, start, source, since))
        if not by_day:
            raise InputError(f"no trade is alive on {asked}; choose a day from a trade's start to before its maturity")
        return by_day


def _part(snapshot: Snapshot, members: Ints) -> Snapshot:
    """Return the snapshot of these members alone, numbered from 0."""
    positions = []
    for position in snapshot.positions:
        assert position.members is not None
        if kept := position.without(~np.isin(position.members, members)[:, None]):
            assert kept.members is not None
            positions.append(replace(kept, members=members.searchsorted(kept.members)))
    return replace(snapshot, trades=[snapshot.trades[member] for member in members], positions=positions)


def _last_starts(trades: Sequence[TradeSpec], source: MarketSource) -> dict[str, date]:
    days: dict[str, date] = {}
    for trade in trades:
        if trade.book:
            days[trade.book] = max(_start(trade, None, source), days.get(trade.book, source.start or date.min))
    return days


def _real_listing(source: MarketSource, state: MarketState) -> Listing | None:
    listing = source.real_listing(source.start) if source.is_synthetic and source.start else None
    if listing is None:
        return None
    alive = listing.maturity > state.day
    if not alive.any():
        return None
    volumes = (None if volume is None else volume[alive] for volume in (listing.volume, listing.previous_volume))
    return Listing(listing.maturity[alive], *volumes)


def _start(trade: TradeSpec, day: date | None, source: MarketSource) -> date:
    """Return a trade's start date. Of rolling starts it is `day`, or else the first of them."""
    if isinstance(trade.start, RollingStarts):
        return day or next(iter(trade.start.days(source)), trade.start.first)
    start = trade.start or source.start or day
    if start is None:
        raise InputError(
            f"trade '{trade.id}': it has no start; give it one, set market.start, or give {option('date')}"
        )
    return start

"""`daily`: the morning sheet of each book, from its P&L to its ticket."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import SkipValidation

from simulator.arrays import DAY, Floats, grid
from simulator.conventions import sessions
from simulator.data import DataDirectory
from simulator.desk.book_var import book_var, holds_copom_options
from simulator.desk.books import book_risk
from simulator.desk.decisions import DecisionGrid
from simulator.desk.overnight import DayPnl, LastSession
from simulator.desk.past_moves import PastMoves
from simulator.desk.records import BookDay, Event, Member
from simulator.desk.sheet import MorningSheet
from simulator.desk.snapshot import Snapshot, bond_marks, run_through, working_on
from simulator.desk.var import RiskPlan
from simulator.engine.marks import cs01, greeks
from simulator.engine.portfolio import Portfolio, ScheduledTrade
from simulator.engine.position import Position
from simulator.errors import InputError, Notice, Warnings, located, option
from simulator.instruments import RollingStarts, TradeSpec
from simulator.market import Context, MarketState
from simulator.market.meetings import decision_day
from simulator.market.source import ONE_DAY
from simulator.market.sources.history import HistorySource
from simulator.pricing import PricingMethod
from simulator.pricing.hjm.method import Hjm
from simulator.reporting.language import Language
from simulator.scenario.case import (
    assumptions,
    data_directory,
    marker_of,
    open_source,
    prepared_methods,
    sizer_of,
    with_quotes_if_covered,
)
from simulator.scenario.scenario import AnyScenario, Scenario, as_scenario
from simulator.scenario.schedule import by_book, scheduled_through, stated_end, still_alive
from simulator.spec import Day
from simulator.spec.keywords import checked

_SESSIONS_AHEAD = 21
_DEFAULT_BOOK = "book"
"""The book of the trades that name none."""

Lanes = dict[str, list[ScheduledTrade]]


@checked
def daily(
    scenario: SkipValidation[AnyScenario],
    *,
    date: Day | None = None,
    out: str | Path | None = None,
    language: Literal["en", "pt-BR"] | None = None,
    data: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
) -> MorningSheet:
    """Each book on `date`, or else on the data's last session: P&L, risks, VaR, stresses, ticket and coming payments.

    With `out`, daily.html, daily.xlsx and ticket.csv are written in that directory.
    """
    scenario = as_scenario(scenario, set)
    warnings: Warnings = Counter()
    with working_on(scenario):
        if scenario.sweep:
            raise InputError(
                "the morning sheet is of one set of settings, and this scenario has a [sweep]; remove that table, "
                f"or give each of {', '.join(scenario.sweep)} one value with {option('set')}"
            )
        tables = data_directory(scenario, data)
        scenario, source = open_source(scenario, tables, warnings)
        if not isinstance(source, HistorySource):
            raise InputError('the morning sheet needs real sessions; give it a market of kind = "history"')
        day = date or source.settlements.days[-1]
        session = source.settlements.find(day)
        last_two = source.settlements.dates[max(session - 1, 0) : session + 1]
        scenario, source = with_quotes_if_covered(scenario, source, tables, last_two)
        assert isinstance(source, HistorySource)
        morning = _Morning(scenario, tables, source, day, warnings)
        books = list(morning.books())
    return MorningSheet(
        name=scenario.name,
        books=books,
        notices=warnings,
        assumptions=assumptions(scenario, source) | {"marks": ["settlements", *bond_marks(morning.snapshots)]},
        language=Language(language or scenario.output.language),
    ).delivered(out=out)


class _Morning:
    """Follows a scenario's books up to one day, and works out the figures of their morning sheet."""

    def __init__(
        self, scenario: Scenario, tables: DataDirectory, source: HistorySource, day: datetime.date, warnings: Warnings
    ) -> None:
        self._scenario = scenario
        self._source = source
        self._day = day
        self._warnings = warnings
        self.snapshots: list[Snapshot] = []
        self._plan = RiskPlan.of(scenario.risk, source.settlements, day)
        first = int(self._plan.after[self._plan.past - self._plan.window])
        if missing := int(source.settlements.missing_before[first : source.settlements.find(day) + 1].sum()):
            lack = Notice(
                "The data lacks {number} sessions within the VaR's window, which therefore reaches back to {day}.",
                number=missing,
                day=source.settlements.days[first],
            )
            warnings[lack] = 1
        self._previous = self._eve(day)
        if source.start and source.start > day:
            raise InputError(
                f"market.start, {source.start}, is after {day}; start earlier, or give a later {option('date')}"
            )
        self._trades = [
            trade.model_copy(update={"start": trade.start or source.start, "book": trade.book or _DEFAULT_BOOK})
            for trade in scenario.trades
        ]
        lanes = self._scheduled(self._trades, source.start, day, Counter())
        if not lanes:
            raise InputError(f"no trade is alive on {day}; give a {option('date')} within a trade's life")
        self._methods = prepared_methods(scenario, tables, _first_day(lanes), warnings)
        for method in self._methods:
            if isinstance(method, Hjm) and not method.gaussian and method.mark in (None, method.id):
                raise InputError(
                    f"method '{method.id}' would simulate anew for every move of the VaR; set gaussian = true"
                )
        self._horizon = source.calendar(day).add(day, _SESSIONS_AHEAD)
        self._meetings = self._decisions()

    def books(self) -> Iterator[BookDay]:
        source = self._source
        lanes, followed = self._followed()
        state = next(source.states(self._day, self._day, Context(warnings=self._warnings)))
        first_sheet = self._before_first_close()
        moves = PastMoves(source, state, self._plan.before, self._plan.after)
        for name, last in followed.items():
            ends = [stated_end(trade.spec, trade.start, source.calendar(trade.start)) for trade in lanes[name]]
            is_sold = np.array([end <= self._day for end in ends])[:, None]  # at today's close, at the latest
            held = last.group.portfolio.positions.values()
            positions = [kept for position in held if (kept := position.without(is_sold[position.members]))]
            book = Snapshot(state, [trade.spec for trade in lanes[name]], positions, self._methods)
            self.snapshots.append(book)
            to_date = {}
            for period, first in ("month", self._day.replace(day=1)), ("year", self._day.replace(month=1, day=1)):
                since = max(first, source.start or first)
                to_date[period] = last.made_since(since) + (
                    first_sheet.get(name, 0.0) if since == source.start else 0.0
                )
            with located(f"book '{name}'"):
                decisions = _decision_grid(book)
                for number, (method, pnl) in enumerate(zip(self._methods, last.pnl(), strict=True)):
                    pnl.members["value"][is_sold[:, 0]] = 0.0
                    sums = {period: float(amounts[number]) for period, amounts in to_date.items()}
                    yield self._sheet(name, book, method, pnl, sums, moves, ends, decisions)

    def _before_first_close(self) -> dict[str, Floats]:
        """By book, what the sheet of market.start shows for older trades. Later sheets take those in at that close."""
        source, start = self._source, self._source.start
        if not (start and start < self._day and start.year == self._day.year and source.settlements.has(start)):
            return {}
        older = [trade for trade in self._trades if isinstance(trade.start, datetime.date) and trade.start < start]
        if not older or (
            source.vol_origin == "quoted" and not source.has_quotes(source.sessions(self._eve(start), start))
        ):
            return {}
        followed = self._follow(self._scheduled(older, start, start, Counter()), start, Context())
        return {name: last.made_since(start) for name, last in followed.items()}

    def _eve(self, day: datetime.date) -> datetime.date:
        return self._source.settlements.days[max(self._source.settlements.find(day) - 1, 0)]

    def _followed(self) -> tuple[Lanes, dict[str, LastSession]]:
        """Follow each book from the market's start; or, if it needs quotes from before they begin, from then."""
        source = self._source
        try:
            return self._followed_from(source.start)
        except InputError:
            lanes = self._scheduled(self._trades, source.start, self._day, Counter())
            days = source.sessions(_first_day(lanes), self._previous)
            quoted = list(takewhile(source.has_quotes, days[::-1, None])) if source.vol_origin == "quoted" else []
            if not 0 < len(quoted) < len(days):
                raise
        first = quoted[-1].item()
        self._warnings[
            Notice("The quotes begin on {day}, so the carry and the P&L to date count from then.", day=first)
        ] = 1
        return self._followed_from(first)

    def _followed_from(self, start: datetime.date | None) -> tuple[Lanes, dict[str, LastSession]]:
        context = Context()
        lanes = self._scheduled(self._trades, start, self._day, context.warnings)
        followed = self._follow(lanes, self._day, context)
        self._warnings.update(context.warnings)
        return lanes, followed

    def _follow(self, lanes: Lanes, day: datetime.date, context: Context) -> dict[str, LastSession]:
        sizer = sizer_of(self._methods)
        followed = {
            name: LastSession(Portfolio([lane], 1, self._source, sizer), self._methods, self._eve(day))
            for name, lane in lanes.items()
        }
        if observers := list(followed.values()):
            run_through(day, self._source, [observer.group for observer in observers], context, observers)
        return followed

    def _scheduled(
        self, trades: list[TradeSpec], start: datetime.date | None, day: datetime.date, warnings: Warnings
    ) -> Lanes:
        """Schedule the books that have a trade alive on the day, from `start` on."""
        lanes, previous = {}, self._eve(day)
        # What was held last night has a P&L today, even if the market starts today.
        overnight_start = start and min(start, previous)
        for name, members in by_book(still_alive(trades, self._source, overnight_start, warnings)).items():
            lane = []
            for trade in members:
                if isinstance(trade.start, RollingStarts):
                    raise InputError(
                        f"trade '{trade.id}': a book on one day has no rolling starts; give one start date"
                    )
                if trade.start and trade.start > day:
                    warnings[Notice("Trades that start after {day} are left out: {count} of them.", day=day)] += 1
                    continue
                since = overnight_start if trade.start and trade.start <= previous else start
                lane.append(scheduled_through(day, trade, trade.start, self._source, since))
            if any(trade.last >= day for trade in lane):
                lanes[name] = lane
        return lanes

    def _sheet(
        self,
        name: str,
        book: Snapshot,
        method: PricingMethod,
        pnl: DayPnl,
        to_date: dict[str, float],
        moves: PastMoves,
        ends: list[datetime.date],
        decisions: DecisionGrid | None,
    ) -> BookDay:
        """Work out one book's figures under one method."""
        risk, ladder = book_risk(name, book, method, self._scenario)
        var, shares = book_var(book, marker_of(method, book.methods), ladder, self._plan, moves)
        before = self._source.settlements.curve_on(self._previous)
        rows = [replace(row, rate_change=row.rate - before.rate(row.maturity).item()) for row in risk.ladder]
        risk = replace(risk, ladder=rows, trades=sum(len(position.quantity) for position in book.positions))
        columns = pnl.members | {"pnl": pnl.members["mtm"] + pnl.members["carry"]} | _risks(book, method) | shares
        members = [
            Member(member=trade.id, kind=trade.kind, **{key: column[row].item() for key, column in columns.items()})
            for row, trade in enumerate(book.trades)
        ]
        return BookDay(
            risk=decisions.added_to(risk, method, ladder.maturity, ladder.ticket) if decisions else risk,
            var=var,
            previous=self._previous,
            next=sessions(self._day + ONE_DAY, self._horizon)[0].item(),
            pnl=pnl.book,
            pnl_to_date=to_date,
            members=members,
            events=sorted([*_payments(book, self._horizon, ends), *self._meetings], key=lambda event: event.date),
        )

    def _decisions(self) -> list[Event]:
        """Return an event for each COPOM decision up to the horizon, dated the evening before it takes effect."""
        meetings = self._source.copom.meetings
        self._warnings.update(meetings.doubts(self._day, self._horizon))
        return [
            Event(day, "copom", None, np.nan)
            for day in decision_day(meetings.ahead(self._day)).tolist()
            if self._day <= day <= self._horizon
        ]


def _first_day(lanes: Lanes) -> datetime.date:
    return min(trade.entry for lane in lanes.values() for trade in lane)


def _decision_grid(book: Snapshot) -> DecisionGrid | None:
    """For a book with Copom options, follow the next decision, or the next two if an option is on a later one."""
    if not holds_copom_options(book):
        return None
    next_meeting = book.state.meetings[book.state.meetings > book.state.day][0]
    options = (held.instrument for held in book.positions if held.instrument.settles_on_copom)
    return DecisionGrid(book, 2 if any((option.maturity > next_meeting).any() for option in options) else 1)


def _risks(book: Snapshot, method: PricingMethod) -> dict[str, Floats]:
    """Return each member's DV01, CS01 and vega."""
    risks = {name: np.zeros(len(book.trades)) for name in ("dv01", "cs01", "vega")}
    for position in book.positions:
        measured = greeks(method, position, book.state)
        spread_risk = cs01(method, position, book.state)
        for name, rows in (("dv01", measured.dv01), ("cs01", spread_risk), ("vega", measured.vegas()["vega"])):
            risks[name][position.members] = 0.0 if rows is None else rows[:, 0]
    return risks


def _payments(book: Snapshot, horizon: datetime.date, ends: list[datetime.date]) -> Iterator[Event]:
    """Yield an event for each coupon and maturity up to the horizon, or up to the trade's `end` if that is earlier."""
    for position in book.positions:
        assert position.members is not None
        for (row, day), amount in _amounts_due(position, book.state, horizon).items():
            member = position.members[row]
            if day <= ends[member]:
                is_last = day == position.instrument.expiry[row, 0].item()
                paid_on = book.state.calendar.following(day)
                yield Event(paid_on, "maturity" if is_last else "coupon", book.trades[member].id, amount)


def _amounts_due(
    position: Position, state: MarketState, horizon: datetime.date
) -> dict[tuple[int, datetime.date], float]:
    """Sum a position's projected cash flows by row and date. An amount that cannot be projected is NaN."""
    totals: dict[tuple[int, datetime.date], float] = defaultdict(float)
    for due, amount in position.instrument.projected_cash_flows(position.fixings, state):
        amounts = position.quantity * (np.nan if amount is None else amount)
        dates = np.broadcast_to(grid(due, DAY), amounts.shape)
        for row in np.flatnonzero(dates <= np.datetime64(horizon)).tolist():
            totals[row, dates[row, 0].item()] += amounts[row, 0].item()
    return totals

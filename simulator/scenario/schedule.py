"""From trade specs to lanes: which trades are hedged together, and on which sessions each lives."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from simulator.conventions import Calendar
from simulator.engine.portfolio import ScheduledTrade
from simulator.errors import InputError, Notice, Warnings, located
from simulator.instruments import RollingStarts, TradeSpec
from simulator.instruments.base import NoTrade
from simulator.market import MarketSource, MissingData
from simulator.market.source import ONE_DAY
from simulator.spec import resolve_maturity


@dataclass(frozen=True, eq=False)
class BookPlan:
    """A trade hedged alone, or a book."""

    name: str
    members: Sequence[TradeSpec]
    is_book: bool
    starts: Sequence[Sequence[ScheduledTrade]]
    """The members as scheduled, for each start date. On history these are the lanes."""
    longest_life: int
    """Sessions from a lane's first day to its last, at most."""


class Window(NamedTuple):
    """The days over which trades are followed. None leaves that side open."""

    start: date | None
    end: date | None


def life(lane: Sequence[ScheduledTrade]) -> tuple[date, date]:
    """Return the first and the last session on which any of these trades is held."""
    return min(trade.entry for trade in lane), max(trade.last for trade in lane)


def stated_end(trade: TradeSpec, start: date, calendar: Calendar) -> date:
    """The trade's `end` as a date; `date.max` where it states none."""
    return date.max if trade.end is None else resolve_maturity(trade.end, start, calendar)


def by_book(trades: Sequence[TradeSpec]) -> dict[str, list[TradeSpec]]:
    """Group trades by book. A trade that names no book forms its own, under its id."""
    books: dict[str, list[TradeSpec]] = {}
    for trade in trades:
        members = books.setdefault(trade.book or trade.id, [])
        if members and not (trade.book and members[0].book):
            raise InputError(f"'{trade.book or trade.id}' names both a book and a trade; rename one of them")
        members.append(trade)
    return books


def still_alive(
    trades: Sequence[TradeSpec], source: MarketSource, first_day: date | None, warnings: Warnings
) -> Sequence[TradeSpec]:
    """Leave out the trades that matured or ended before `first_day`, unless that is all of them."""

    def is_over(trade: TradeSpec) -> bool:
        start = trade.start
        if not (isinstance(start, date) and first_day and start < first_day):
            return False
        with located(f"trade '{trade.id}'"):
            calendar = source.calendar(start)
            has_ended = start <= stated_end(trade, start, calendar) < first_day
            return has_ended or start < trade.expiry(start, calendar) <= first_day

    over = {trade.id: None for trade in trades if is_over(trade)}
    if not 0 < len(over) < len(trades):
        return trades
    message = Notice(
        "Trades that ended before the market's start, {day}, are left out: {count} of them, such as '{id}'.",
        day=first_day, count=len(over), id=next(iter(over)),
    )  # fmt: skip
    warnings[message] = 1
    return [trade for trade in trades if trade.id not in over]


def schedule(trades: Sequence[TradeSpec], source: MarketSource, warnings: Warnings) -> list[BookPlan]:
    """Plan each book of a run: its trades' sessions, for each start date."""
    if not trades:
        return [_without_trades(source)]
    plans = []
    for name, members in by_book(still_alive(trades, source, source.start, warnings)).items():
        starts = _starts(name, members, source, warnings)
        longest = max(len(source.sessions(*life(lane))) for lane in starts) - 1
        plans.append(BookPlan(name, members, members[0].book is not None, starts, longest))
    return plans


def _without_trades(source: MarketSource) -> BookPlan:
    """One lane from the market's start to its end, in which a strategy trades for itself."""
    if not (source.start and source.end):
        raise InputError("with no [[trades]], a run goes from market.start to market.end; give both, or add a trade")
    days = source.sessions(source.start, source.end).tolist()
    if len(days) < 2:
        raise InputError(f"the market has under two sessions from {source.start} to {source.end}; correct one of them")
    with located("market"):
        last = source.last_session(days[0], source.end + ONE_DAY, source.end)
    nothing = NoTrade(kind="none", id="book")
    lane = [ScheduledTrade(nothing, days[0], days[0], last, matures=False)]
    return BookPlan(nothing.id, [nothing], False, [lane], len(days) - 1)


def _starts(
    name: str, members: Sequence[TradeSpec], source: MarketSource, warnings: Warnings
) -> list[list[ScheduledTrade]]:
    rolling = next((trade.start for trade in members if isinstance(trade.start, RollingStarts)), None)
    if rolling is None:
        return [[scheduled(trade, trade.start, source) for trade in members]]  # type: ignore[arg-type]
    if any(trade.start != rolling for trade in members):
        raise InputError(f"book '{name}': its trades must all have fixed starts, or all the same rolling ones")
    if source.paths is not None:
        raise InputError(f"trade '{name}': rolling starts need history, as lanes here are paths; give one start date")
    first, last = max(rolling.first, source.start or date.min), min(rolling.to, source.end or date.max)
    days = rolling.days(source)
    if not days:
        raise InputError(f"trade '{name}': the market has no session from {first} to {last}; correct its start")
    if lacking := source.missing_sessions(first, last):
        message = Notice(
            "The data lacks {number} of the sessions from {first} to {last}; no trade starts on them.",
            number=lacking, first=first, last=last,
        )  # fmt: skip
        warnings[message] = 1
    starts, dropped = [], list[MissingData]()
    for day in days:
        try:
            starts.append([scheduled(trade, day, source) for trade in members])
        except MissingData as error:
            dropped.append(error)
    if not starts:
        raise InputError(f"all {len(days)} rolling starts fall short of data. For the first, {dropped[0]}")
    for reason, count in Counter(error.reason for error in dropped).items():
        message = Notice(
            "{number} of the {starts} rolling starts of '{id}' were dropped: {reason}.",
            number=count, starts=len(days), id=name, reason=reason,
        )  # fmt: skip
        warnings[message] = 1
    return starts


def scheduled(
    trade: TradeSpec, start: date | None, source: MarketSource, window: Window | None = None
) -> ScheduledTrade:
    """Find a trade's first and last sessions within a window, which defaults to the market's start and end."""
    window = window or Window(source.start, source.end)
    with located(f"trade '{trade.id}'"):
        start = start or window.start
        if start is None:
            raise InputError("it has no start; give it one, or set market.start")
        entry = max(start, window.start or start)
        calendar = source.calendar(start)
        expiry = trade.expiry(start, calendar)
        if expiry <= start or calendar.days(start, expiry) == 0:
            raise InputError(f"it matures on {expiry}, which is not after its start, {start}; correct one of them")
        if expiry <= entry:
            raise InputError(f"it matures on {expiry}, and the market starts on {entry}; remove it, or start earlier")
        own_end = trade.end and resolve_maturity(trade.end, start, calendar)
        ends = [end for end in (window.end, own_end) if end]
        if ends and min(ends) < entry:
            raise InputError(f"it starts on {entry}, after the end, {min(ends)}; correct one of them")
        last = source.last_session(entry, expiry, min(ends, default=None))
    is_sold = last < expiry and own_end == min(ends)
    return ScheduledTrade(trade, start, entry, last, last >= expiry, is_sold)


def scheduled_through(
    day: date, trade: TradeSpec, start: date | None, source: MarketSource, since: date | None
) -> ScheduledTrade:
    """Schedule a trade from `since` through the close of `day`, for the desk to look at what is then held.

    A run sells a trade on its last session. So one that is still alive is given a last session after `day`.
    """
    plan = scheduled(trade, start, source, Window(since, day))
    if plan.matures or stated_end(trade, plan.start, source.calendar(plan.start)) < day:
        return plan
    return replace(plan, last=day + ONE_DAY)

"""The observer that keeps the daily rows of a few lanes."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from simulator.arrays import DAY, ZERO, Floats, Ints, take_lanes, widen
from simulator.conventions import YEAR
from simulator.engine.account import Account
from simulator.engine.events import Close, Open
from simulator.engine.ledger import LINES
from simulator.engine.loop import AccountGroup
from simulator.engine.marks import Marks
from simulator.engine.position import Position
from simulator.engine.record.explain import Move
from simulator.engine.record.figures import (
    PARAMETER,
    DailyRiskTables,
    Task,
    described,
    explain,
    hedge_dv01_and_vega,
    trade_risks,
)
from simulator.engine.record.holdings import Holdings
from simulator.engine.record.outcomes import Table
from simulator.engine.record.side_by_side import Session, is_ordinary
from simulator.errors import InputError
from simulator.market import MarketState
from simulator.pricing import MARKET_METHOD

_PARTS = tuple(f"move_{part}" for part in Move._fields)
RISKS = ("delta", "dv01", "gamma", "vega", "hedge_dv01", "hedge_vega")
_SUMS = {*_PARTS, *RISKS, "move_spread", "margin", "last_mark"}
_EXPLAIN_HEDGE, _HEDGE_RISKS = (Task(explain, MARKET_METHOD),), (Task(hedge_dv01_and_vega, MARKET_METHOD),)


class KeptMarket:
    """An observer that steps the market of the kept paths alone, so that valuing them again costs next to nothing."""

    today: MarketState

    def __init__(self, states: Iterator[MarketState]) -> None:
        self._states = states

    def on_open(self, event: Open) -> None:
        self.today = next(self._states)


class Recorder:
    def __init__(
        self, group: AccountGroup, kept: Ints, market: KeptMarket | None = None, may_batch: bool = False
    ) -> None:
        """A random market needs a `market` of the kept paths, unless all are kept. Only ours `may_batch` its days."""
        self._may_batch = may_batch
        self._group, self._kept, self._market = group, kept, market
        self._of_trades, self._of_hedges = DailyRiskTables(len(group.marks)), DailyRiskTables(len(group.accounts))
        self._is_book, views = not group.portfolio.has_one_trade, list(enumerate(group.marks))
        measures = (trade_risks,) if self._is_book else (described, trade_risks)
        self._risks = tuple(Task(measure, marks.method, owner) for owner, marks in views for measure in measures)
        self._explains = tuple(Task(explain, marks.marker, owner) for owner, marks in views)
        self._dates: list[np.datetime64] = []
        self._lanes: list[Ints] = []
        self._rows = 0
        self._sums: dict[Account, list[Floats]] = {account: [] for account in group.accounts}
        self.holdings = {account: Holdings() for account in group.accounts}
        self._yesterday: MarketState | None = None
        self._overnight: dict[Marks | Account, tuple[list[Position], Floats]] = {}
        """Last night's positions, before any of them settled, and their mark."""
        self._cuts: dict[Position, Position] = {}

    def on_open(self, event: Open) -> None:
        if len(self._running_lanes()):
            for marks in self._group.marks:
                self._overnight[marks] = list(marks.portfolio.positions.values()), marks.value
            for account in self._group.accounts:
                held = [slot.position for slot in account.hedge.slots.values() if slot.position]
                self._overnight[account] = held, account.hedge_value

    def on_close(self, event: Close) -> None:
        yesterday = self._yesterday
        today = self._market.today if self._market else event.state
        lanes = self._running_lanes()
        self._yesterday = today
        if yesterday:
            yesterday.forget()
        if not len(lanes):
            return
        session = Session(yesterday, today, lanes, self._rows, self._may_batch and is_ordinary(yesterday, today))
        if not session.is_ordinary:  # what waits together must share a calendar
            self._of_trades.catch_up()
            self._of_hedges.catch_up()
        self._dates.append(today.day)
        self._lanes.append(lanes)
        self._rows += len(lanes)
        self._cuts = {}
        self._record_trades(session)
        for owner, account in enumerate(self._group.accounts):
            self._record_hedge(session, owner, account)

    def _running_lanes(self) -> Ints:
        return self._kept[widen(take_lanes(self._group.portfolio.running, self._kept), len(self._kept))[0]]

    def _cut(self, position: Position, lanes: Ints) -> Position:
        if len(lanes) < self._group.portfolio.lanes and position not in self._cuts:
            self._cuts[position] = position.in_lanes(lanes)
        return self._cuts.get(position, position)

    def _record_trades(self, session: Session) -> None:
        figures, today, lanes = self._of_trades, session.today, session.lanes
        held = self._group.portfolio.positions.values()
        for position in held:
            figures.measure(session, self._cut(position, lanes), self._risks)
        for position in self._overnight[self._group.marks[0]][0] if session.yesterday else ():
            if not position.is_margined:
                figures.measure(session, self._cut(position, lanes), self._explains)
        market = {"idi": _if_available(lambda: today.idi)}
        if self._is_book:  # a book has no one maturity, so it shows the one-year rate
            market["rate"] = _if_available(lambda: today.curve.rate(today.calendar.add(today.date, YEAR)))
        for owner, marks in enumerate(self._group.marks):
            columns = {"value": marks.value + marks.paid_out("redemption"), "inception": marks.inception + 0.0}
            if session.yesterday:
                columns |= {"margin": marks.paid_out("margin"), "last_mark": self._overnight[marks][1]}
            figures.add(session, owner, market | {name: take_lanes(row, lanes) for name, row in columns.items()})

    def _record_hedge(self, session: Session, owner: int, account: Account) -> None:
        figures, lanes = self._of_hedges, session.lanes
        for slot in account.hedge.slots.values():
            if position := slot.position:
                cut = self._cut(position, lanes)
                self.holdings[account].add(session.today.day, lanes, cut, slot.prices(cut, session.today))
                figures.measure(session, cut, _HEDGE_RISKS, owner)
        overnight, last_mark = self._overnight[account] if session.yesterday else ([], ZERO)
        for position in overnight:
            if not position.is_margined:
                figures.measure(session, self._cut(position, lanes), _EXPLAIN_HEDGE, owner)
        if last_mark is not ZERO:
            figures.add(session, owner, {"last_mark": take_lanes(last_mark, lanes)})
        self._sums[account].append(account.ledger.lines.take(lanes, axis=1))

    @cached_property
    def _tables(self) -> tuple[Ints, dict[Marks, Table], dict[Account, Table]]:
        """The order of the rows, lane by lane, and the figures in that order."""
        order = np.concatenate(self._lanes).argsort(kind="stable")
        of_trades = dict(zip(self._group.marks, self._of_trades.tables(order, _SUMS), strict=True))
        return order, of_trades, dict(zip(self._group.accounts, self._of_hedges.tables(order, _SUMS), strict=True))

    def ledger(self, account: Account) -> Table:
        """One row for each kept lane and session, lane by lane."""
        order, of_trades, of_hedges = self._tables
        lanes = np.concatenate(self._lanes)[order]
        first_days = np.diff(lanes, prepend=-1) != 0

        def daily(sums: Floats) -> Floats:
            return np.where(first_days, sums, np.diff(sums, prepend=0.0))

        def total(name: str) -> Floats:
            """Of the trades and the hedge, taken out of both. What neither has is 0."""
            return trade.pop(name, 0.0) + hedge.pop(name, np.zeros(len(lanes)))

        lines = daily(np.concatenate(self._sums[account], axis=1)[:, order])
        trade, hedge = dict(of_trades[account.marks]), dict(of_hedges[account])
        named, inception = dict(zip(LINES, lines, strict=True)), daily(trade.pop("inception"))
        theta, whole, delta, gamma, vega, cross, higher = (total(part) for part in _PARTS)
        margin = total("margin") + named["hedge_futures"]  # it is 100,000·(P − P_previous·a): all delta
        theta, whole, delta = theta - total("last_mark"), whole + margin, delta + margin
        of_spreads = total("move_spread")
        risks = {name: total(name) for name in RISKS}
        table = {
            "lane": lanes,
            "date": np.repeat(np.array(self._dates, DAY), [len(day) for day in self._lanes])[order],
            **named,
            "total": lines.sum(axis=0),
            **trade,
            **risks,
            "explain_theta": theta + named["carry"] + named["hedge_carry"],
            "explain_delta": delta,
            "explain_gamma": gamma,
            "explain_vega": vega,
            "explain_cross": cross,
            "explain_higher": higher,
            "explain_spread": of_spreads,
            "explain_costs": named["costs"],
            "explain_inception": inception,
            "explain_residual": whole - delta - gamma - vega - cross - higher,
        }
        taken = {*table, "case", "trade", "method", "strategy"}
        return {name if (bare := name.removeprefix(PARAMETER)) in taken else bare: row for name, row in table.items()}


def _if_available(read: Callable[[], Floats]) -> Floats | None:
    """Read a figure that is only shown. A run may well have a curve too short for it, or no index."""
    try:
        return read()
    except InputError:
        return None

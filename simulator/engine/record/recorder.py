"""The observer that keeps the daily rows of a few lanes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from simulator.arrays import DAY, ZERO, Floats, Ints, add_up, take_lanes, widen
from simulator.conventions import YEAR
from simulator.engine.account import Account
from simulator.engine.events import Close, Open
from simulator.engine.ledger import LINES
from simulator.engine.loop import AccountGroup
from simulator.engine.marks import Marks, greeks
from simulator.engine.position import Position
from simulator.engine.record.explain import Explainer, Move
from simulator.engine.record.holdings import Holdings
from simulator.engine.record.outcomes import Table
from simulator.errors import InputError
from simulator.kernels.risk import sum_rows
from simulator.market import MarketState
from simulator.pricing import MARKET_METHOD, PricingMethod
from simulator.pricing.greeks import Greeks

_PARTS = tuple(f"move_{part}" for part in ("theta", *Move._fields))


class _Days:
    """Named `(1, lanes)` columns, a day at a time. A column that a day lacks is empty on that day."""

    def __init__(self) -> None:
        self._columns: dict[str, list[tuple[int, int, Any]]] = defaultdict(list)
        self._size = 0

    def add(self, count: int, columns: Mapping[str, Any]) -> None:
        start, self._size = self._size, self._size + count
        for name, values in columns.items():
            if values is not None:
                self._columns[name].append((start, self._size, values))

    def table(self, order: Ints) -> Table:
        table = {name: np.full((1, self._size), np.nan) for name in self._columns}
        for name, days in self._columns.items():
            column = table[name]
            for start, stop, values in days:
                column[:, start:stop] = values
        return {name: column[0, order] for name, column in table.items()}


class _Lens:
    """Narrows a day to its kept lanes.

    History has one lane, so positions are cut down before they are valued again. On a random market the state is as
    wide as the chunk, so the answers are cut down instead.
    """

    def __init__(self, lanes: Ints, cuts_positions: bool) -> None:
        self.lanes, self._cuts_positions = lanes, cuts_positions
        self._cut: dict[Position, Position] = {}

    def position(self, held: Position) -> Position:
        if self._cuts_positions and held not in self._cut:
            self._cut[held] = held.in_lanes(self.lanes)
        return self._cut.get(held, held)

    def amount(self, amount: Floats) -> Floats:
        """An amount for every lane, made as wide as a `position`."""
        return take_lanes(amount, self.lanes) if self._cuts_positions else amount

    def answers(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        if self._cuts_positions:
            return dict(columns)
        return {name: take_lanes(x, self.lanes) if type(x) is np.ndarray else x for name, x in columns.items()}


class Recorder:
    def __init__(self, group: AccountGroup, kept: Ints) -> None:
        self._group, self._kept = group, kept
        self._dates: list[np.datetime64] = []
        self._lanes: list[Ints] = []
        self._days = {owner: _Days() for owner in (*group.marks, *group.accounts)}
        self._sums: dict[Account, list[Floats]] = {account: [] for account in group.accounts}
        self.holdings = {account: Holdings() for account in group.accounts}
        self._yesterday: MarketState | None = None
        self._overnight: dict[Marks | Account, tuple[list[Position], Floats]] = {}
        """Last night's positions, before any of them settled, and their mark."""

    def on_open(self, event: Open) -> None:
        for marks in self._group.marks:
            self._overnight[marks] = list(marks.portfolio.positions.values()), marks.value
        for account in self._group.accounts:
            held = [slot.position for slot in account.hedge.slots.values() if slot.position]
            self._overnight[account] = held, account.hedge_value

    def on_close(self, event: Close) -> None:
        state, portfolio = event.state, self._group.portfolio
        yesterday, self._yesterday = self._yesterday, state
        lanes = self._kept[widen(take_lanes(portfolio.running, self._kept), len(self._kept))[0]]
        if not len(lanes):
            return
        lens = _Lens(lanes, state.context.paths is None and len(lanes) < portfolio.lanes)
        explainer = Explainer(yesterday, state) if yesterday else None

        def explained(owner: Marks | Account, method: PricingMethod, margin: Floats) -> dict[str, Floats]:
            if explainer is None:
                return dict.fromkeys(_PARTS, ZERO)
            positions, mark = self._overnight[owner]
            positions = [lens.position(each) for each in positions if not each.is_margined]
            theta = explainer.expected(method, positions) - lens.amount(mark)
            return dict(zip(_PARTS, (theta, *explainer.move(method, positions, lens.amount(margin))), strict=True))

        held, idi = list(map(lens.position, portfolio.positions.values())), _idi(state, lanes)
        for marks in self._group.marks:
            parts = explained(marks, marks.marker, marks.paid_out("margin"))
            columns = lens.answers(_trade_risks(marks, held, state) | parts)
            value = take_lanes(marks.value + marks.paid_out("redemption"), lanes)
            columns |= {"value": value, "idi": idi, "inception": marks.inception.take(lanes, axis=1)}
            self._days[marks].add(len(lanes), columns)
        for account in self._group.accounts:
            parts = explained(account, MARKET_METHOD, account.margin)
            self._days[account].add(len(lanes), lens.answers(self._hedge(account, lens, state) | parts))
            self._sums[account].append(account.ledger.lines.take(lanes, axis=1))
        self._dates.append(state.day)
        self._lanes.append(lanes)

    def _hedge(self, account: Account, lens: _Lens, state: MarketState) -> dict[str, Any]:
        """Record what is held, and return its risks."""
        dv01s, vegas = [], []
        for slot in account.hedge.slots.values():
            if slot.position:
                self.holdings[account].add(state.day, lens.lanes, slot.position, slot.prices(slot.position, state))
                held = lens.position(slot.position)
                risks = Greeks(partial(slot.valuation, held), held.quantity, state)
                dv01s.append(sum_rows(risks.dv01))
                vegas.append(sum_rows(risks.vegas()["vega"]))
        return {"hedge_dv01": add_up(dv01s), "hedge_vega": add_up(vegas)}

    def ledger(self, account: Account) -> Table:
        """One row for each kept lane and session, lane by lane."""
        lanes = np.concatenate(self._lanes)
        order = lanes.argsort(kind="stable")
        lanes = lanes[order]
        first_days = np.diff(lanes, prepend=-1) != 0

        def daily(sums: Floats) -> Floats:
            return np.where(first_days, sums, np.diff(sums, prepend=0.0))

        lines = daily(np.concatenate(self._sums[account], axis=1)[:, order])
        trade, hedge = self._days[account.marks].table(order), self._days[account].table(order)
        theta, whole, delta, gamma, vega, cross, higher = (trade.pop(part) + hedge.pop(part) for part in _PARTS)
        named, inception = dict(zip(LINES, lines, strict=True)), daily(trade.pop("inception"))
        return {
            "lane": lanes,
            "date": np.repeat(np.array(self._dates, DAY), [len(day) for day in self._lanes])[order],
            **named,
            "total": lines.sum(axis=0),
            **trade,
            **hedge,
            "explain_theta": theta + named["carry"] + named["hedge_carry"],
            "explain_delta": delta,
            "explain_gamma": gamma,
            "explain_vega": vega,
            "explain_cross": cross,
            "explain_higher": higher,
            "explain_costs": named["costs"],
            "explain_inception": inception,
            "explain_residual": whole - delta - gamma - vega - cross - higher,
        }


def _trade_risks(marks: Marks, positions: list[Position], state: MarketState) -> dict[str, Any]:
    curve, risks = state.curve, dict.fromkeys(("delta", "dv01", "gamma", "vega"), ZERO)
    for held in positions:
        own = greeks(marks.method, held, state)
        unit = own.unit
        for name, rows in own.named().items():
            risks[name] = risks.get(name, ZERO) + sum_rows(rows)
    columns: dict[str, Any] = {}
    if positions:
        maturity = held.instrument.maturity
        if len(marks.portfolio.trades[0]) > 1:  # a book has no one maturity, so it shows the one-year rate
            columns = {"rate": _one_year_rate(state)}
        else:
            vol = None if unit.deviation is None else unit.deviation * np.sqrt(YEAR / curve.days(maturity))
            columns = {"rate": curve.rate(maturity), "vol": vol, **unit.parameters()}
            if len(marks.portfolio.trades) > 1:  # on a lane's last day these would describe another lane's trade
                live = held.quantity != 0
                columns = {name: np.where(live, x, np.nan) for name, x in columns.items() if x is not None}
    return columns | risks


def _one_year_rate(state: MarketState) -> Floats | None:
    try:
        return state.curve.rate(state.calendar.add(state.date, YEAR))
    except InputError:  # the curve is shorter than that
        return None


def _idi(state: MarketState, lanes: Ints) -> Floats | None:
    try:
        return take_lanes(state.idi, lanes)
    except InputError:  # a run of notes needs no index, and its CDI need not reach back to the anchor
        return None

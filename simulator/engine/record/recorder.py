"""The observer that keeps the daily rows of a few lanes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from simulator.arrays import DAY, ZERO, Floats, Ints, add_up, take_lanes, widen
from simulator.conventions import FACE, YEAR
from simulator.engine.account import Account
from simulator.engine.events import Close, Settle
from simulator.engine.ledger import LINES
from simulator.engine.loop import AccountGroup
from simulator.engine.marks import Marks, is_margined, valuation
from simulator.engine.position import Position
from simulator.engine.record.explain import Explainer, Move
from simulator.engine.record.holdings import Holdings
from simulator.engine.record.outcomes import Table
from simulator.errors import InputError
from simulator.kernels.risk import sum_rows
from simulator.market import MarketState
from simulator.pricing import MARKET_METHOD, greeks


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

    def positions(self, held: Iterable[Position | None]) -> list[Position]:
        return [each.in_lanes(self.lanes) if self._cuts_positions else each for each in held if each]

    def amount(self, amount: Floats) -> Floats:
        """An amount for every lane, made as wide as `positions`."""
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
        self._overnight: list[Position] = []
        self._overnight_hedges: dict[Account, list[Position | None]] = {}

    def on_settle(self, event: Settle) -> None:
        self._overnight = list(self._group.portfolio.positions.values())
        for account in self._group.accounts:
            held = (slot.position for slot in account.hedge.slots.values())
            self._overnight_hedges[account] = [each for each in held if each and not is_margined(each)]

    def on_close(self, event: Close) -> None:
        state, portfolio = event.state, self._group.portfolio
        yesterday, self._yesterday = self._yesterday, state
        lanes = self._kept[widen(take_lanes(portfolio.running, self._kept), len(self._kept))[0]]
        if not len(lanes):
            return
        lens = _Lens(lanes, state.context.paths is None and len(lanes) < portfolio.lanes)
        explainer = Explainer(yesterday, state) if yesterday else None
        held, overnight = lens.positions(portfolio.positions.values()), lens.positions(self._overnight)
        margin = lens.amount(add_up([sum_rows(flow.amount) for flow in portfolio.flows if is_margined(flow.position)]))
        idi = _idi(state, lanes)
        for marks in self._group.marks:
            move = explainer.move(marks.marker, overnight, margin) if explainer else Move()
            columns = lens.answers(_trade_risks(marks, held, state) | _named(move))
            value = take_lanes(add_up([marks.value, *map(sum_rows, marks.paid_out)]), lanes)
            columns |= {"value": value, "idi": idi, "inception": marks.inception.take(lanes, axis=1)}
            self._days[marks].add(len(lanes), columns)
        for account in self._group.accounts:
            hedges = lens.positions(self._overnight_hedges[account])
            move = explainer.move(MARKET_METHOD, hedges, lens.amount(account.margin)) if explainer else Move()
            self._days[account].add(len(lanes), lens.answers(self._hedge(account, lens, state) | _named(move)))
            self._sums[account].append(account.ledger.lines.take(lanes, axis=1))
        self._dates.append(state.day)
        self._lanes.append(lanes)

    def _hedge(self, account: Account, lens: _Lens, state: MarketState) -> dict[str, Any]:
        """Record what is held, and return its risks."""
        dv01s, vegas = [], []
        for slot in account.hedge.slots.values():
            if slot.position:
                self.holdings[account].add(state.day, lens.lanes, slot.position, slot.prices(slot.position, state))
                (held,) = lens.positions([slot.position])
                unit = slot.valuation(held, state)
                dv01s.append(greeks.dv01(unit.deltas.scaled(held.quantity), state.curve))
                if unit.vegas:
                    vegas.append(greeks.vega(unit.vegas.scaled(held.quantity), state.curve))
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
        move = Move(*(trade.pop(part) + hedge.pop(part) for part in _named(Move())))
        total, costs, inception = lines.sum(axis=0), lines[LINES.index("costs")], daily(trade.pop("inception"))
        return {
            "lane": lanes,
            "date": np.repeat(np.array(self._dates, DAY), [len(day) for day in self._lanes])[order],
            **dict(zip(LINES, lines, strict=True)),
            "total": total,
            **trade,
            **hedge,
            # What is left once the move is taken out is the revaluation on the expected market, with all carry.
            "explain_theta": total - move.whole - costs - inception,
            "explain_delta": move.delta,
            "explain_gamma": move.gamma,
            "explain_vega": move.vega,
            "explain_costs": costs,
            "explain_inception": inception,
            "explain_residual": move.whole - move.delta - move.gamma - move.vega,
        }


def _named(move: Move) -> dict[str, Floats]:
    return {f"move_{part}": amount for part, amount in zip(Move._fields, move, strict=True)}


def _trade_risks(marks: Marks, positions: list[Position], state: MarketState) -> dict[str, Any]:
    curve, shifted = state.curve, state.once("gamma", lambda: state.shifted(greeks.GAMMA_SHIFT))
    delta = dv01 = shifted_dv01 = vega = ZERO
    other_vegas: dict[str, Any] = {}
    for held in positions:
        unit, bumped = valuation(marks.method, held, state), valuation(marks.method, held, shifted)
        deltas = unit.deltas.scaled(held.quantity)
        delta, dv01 = delta + sum_rows(deltas.amount) / FACE, dv01 + greeks.dv01(deltas, curve)
        shifted_dv01 = shifted_dv01 + greeks.dv01(bumped.deltas.scaled(held.quantity), shifted.curve)
        if unit.vegas is not None:
            vega = vega + greeks.vega(unit.vegas.scaled(held.quantity), curve)
        for surface, risk in unit.other_vegas.items():
            name = f"{surface}_vega"
            other_vegas[name] = other_vegas.get(name, ZERO) + greeks.vega(risk.scaled(held.quantity), curve)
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
    gamma = greeks.gamma(dv01, shifted_dv01)
    return columns | other_vegas | {"delta": delta, "dv01": dv01, "gamma": gamma, "vega": vega}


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

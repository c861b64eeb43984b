"""The trades of a set of lanes, as they enter, accrue and leave. Every method and strategy shares them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import DAY, Floats, Mask, frozen, grid
from simulator.engine.position import Arrival, Flow, Position, admit
from simulator.errors import InputError, located
from simulator.instruments import Instrument, TradeSpec
from simulator.instruments.base import NoTrade, Size
from simulator.kernels.ledger import compound
from simulator.market import MarketSource, MarketState

REPORTED_TERMS = ("maturity", "strike", "fixed_rate")

Sizer = Callable[[Size, Instrument, MarketState], Floats]
"""Returns how many units have a size."""


@dataclass(frozen=True, slots=True)
class ScheduledTrade:
    """One trade in one lane."""

    spec: TradeSpec
    start: date
    entry: date
    """Its first session in the run. It is later than the start for a seasoned trade."""
    last: date
    matures: bool
    """False if it is still alive on its last session."""
    is_sold: bool = False
    """Whether its own `end` closes it. At the market's end it is only marked."""


class Entry(NamedTuple):
    position: Position
    quantity: Floats
    """What entered today."""
    cost: Floats
    """R$ for one unit; NaN where the trade enters at its value."""


class Portfolio:
    """`trades[column][member]`. On history each column is a lane; on a random market one column serves every path."""

    def __init__(
        self, trades: Sequence[Sequence[ScheduledTrade]], lanes: int, source: MarketSource, sizer: Sizer
    ) -> None:
        self.trades, self.lanes, self._source, self._sizer = trades, lanes, source, sizer
        self._arriving: dict[date, list[tuple[int, int]]] = defaultdict(list)
        self._leaving_early: dict[date, list[tuple[int, int]]] = defaultdict(list)
        self._changing: dict[date, list[int]] = defaultdict(list)
        self._cut_short = np.zeros((1, len(trades)), bool)  # the lanes that end with a trade still alive
        firsts = [min(trade.entry for trade in column) for column in trades]
        lasts = [max(trade.last for trade in column) for column in trades]
        for column, members in enumerate(trades):
            for member, trade in enumerate(members):
                if not isinstance(trade.spec, NoTrade):
                    self._arriving[trade.entry].append((member, column))
                for day in (trade.entry, trade.last):
                    if firsts[column] < day < lasts[column]:
                        self._changing[day].append(column)
                if not trade.matures and trade.last < lasts[column]:
                    self._leaving_early[trade.last].append((member, column))
                elif not trade.matures:
                    self._cut_short[0, column] = True
        self.first_day, self.last_day = min(firsts), max(lasts)
        self.firsts, self.lasts = np.array([firsts], DAY), np.array([lasts], DAY)
        self._first_days, self._last_days = set(firsts), set(lasts)
        self._lives = list(zip(firsts, lasts, strict=True))
        self.matured = np.array([[all(trade.matures for trade in column) for column in trades]])
        self._nowhere = frozen(np.zeros((1, len(trades)), bool))

        self.positions: dict[type[Instrument], Position] = {}
        self.growth = np.ones((1, lanes))
        """The CDI accrual over each lane's life so far."""
        self.age = np.full((1, len(trades)), -1)
        """Sessions since each lane began: 0 on its first day."""
        self.notional = np.zeros((1, lanes))
        """The mean that is outstanding over each lane's life, futures left out."""
        self.terms: dict[str, NDArray[Any]] = {}
        """The terms that outcomes report, for lanes of one trade."""

        # Today's.
        self.opening: Mask = self._nowhere
        self.running: Mask = self._nowhere
        self._all_running = False
        self.hedging: Mask | None = None
        """The lanes that may hold a hedge overnight, or at their last mark; None if all may."""
        self.maturing: Mask | None = None
        self.ending: Mask | None = None
        """The lanes that stop today with a trade still alive."""
        self.flows: list[Flow] = []
        self.entries: list[Entry] = []
        self.sales: list[Position] = []

    @property
    def has_one_trade(self) -> bool:
        """Whether each lane is a single trade, with one maturity."""
        return len(self.trades[0]) == 1 and bool(self._arriving)

    @cached_property
    def enters_at_market(self) -> Mask:
        """`(members, columns)`: the trades that are struck within the run, with no stated price."""
        return np.array([[not one.spec.has_price and one.start == one.entry for one in lane] for lane in self.trades]).T

    @cached_property
    def exits_at_market(self) -> Mask:
        """`(members, columns)`: the trades with no stated price that are sold before they mature."""
        return np.array([[not one.spec.has_price and one.is_sold for one in lane] for lane in self.trades]).T

    def open(self, state: MarketState) -> Floats:
        """Move to a new day, and return the accrual on each lane's cash."""
        accrual = state.accrual.factor if self._all_running else np.where(self.running, state.accrual.factor, 1.0)
        if accrual.shape not in ((1, 1), self.growth.shape):
            raise InputError(f"the market's accrual has the shape {accrual.shape}; make it (1, {self.lanes})")
        compound(self.growth, accrual)
        self.opening = self._nowhere
        if state.date in self._first_days:
            self.opening = frozen(self.firsts == state.day)
            self._set_running(self.running | self.opening)
        self.age = frozen(self.age + self.running)
        self.maturing = self.ending = None
        self.hedging = None if self._all_running else self.running
        if state.date in self._last_days:
            finishing = self.lasts == state.day
            maturing, ending = finishing & ~self._cut_short, finishing & self._cut_short
            self.maturing, self.ending = (lanes if lanes.any() else None for lanes in (maturing, ending))
            if self.maturing is not None:
                self.hedging = self.running & ~maturing
        self.flows, self.entries, self.sales = [], [], []
        return accrual

    def due_every(self, sessions: int, state: MarketState) -> Mask:
        """The lanes that a strategy with this interval rebalances today: on its days, and when a book changes."""
        due = self.age % sessions == 0
        due[0, self._changing.get(state.date, [])] = True
        return due

    def settle(self, state: MarketState) -> None:
        for kind, held in list(self.positions.items()):
            position, flows = held.settle(state)
            self.flows += flows
            self._keep(kind, position)

    def trade(self, state: MarketState) -> None:
        """Let in the trades that start today, and set aside those whose own end comes before their book's."""
        if state.date in self._arriving:
            arrivals: dict[type[Instrument], list[Arrival]] = defaultdict(list)
            for member, column in self._arriving[state.date]:
                arrival = self._arrival(member, column, state)
                arrivals[type(arrival.instrument)].append(arrival)
            for kind, batch in arrivals.items():
                self.entries.append(Entry(*admit(self.positions.get(kind), batch, len(self.trades))))
                self.positions[kind] = self.entries[-1].position
        if state.date in self._leaving_early:
            leaving = np.zeros((len(self.trades[0]), len(self.trades)), bool)
            leaving[tuple(np.transpose(self._leaving_early[state.date]))] = True
            for kind, held in list(self.positions.items()):
                if sold := held.without(~leaving[held.members]):
                    self.sales.append(sold)
                    self._keep(kind, held.without(leaving[held.members]))

    def close(self, state: MarketState) -> None:
        if state.date in self._last_days:
            self._set_running(self.running & (self.lasts != state.day))
        if self.ending is not None:
            for kind, held in list(self.positions.items()):
                self._keep(kind, held.without(self.ending))

    def _set_running(self, lanes: Mask) -> None:
        self.running, self._all_running = frozen(lanes), bool(lanes.all())

    def _keep(self, kind: type[Instrument], position: Position | None) -> None:
        if position:
            self.positions[kind] = position
        else:
            del self.positions[kind]

    def _arrival(self, member: int, column: int, state: MarketState) -> Arrival:
        trade = self.trades[column][member]
        lanes = slice(None) if len(self.trades) == 1 else slice(column, column + 1)
        with located(f"trade '{trade.spec.id}'"):
            if trade.start < trade.entry:
                first, today = self._since(trade.start, state)
                instrument, cost = _resolved(trade.spec, first), None
                fixings = instrument.seasoned_fixings(first, today)
                if trade.spec.price is not None:
                    state.warn("A trade that began before the run enters at its accrued value; its price is not used.")
            else:
                first, instrument = state, _resolved(trade.spec, state)
                fixings, cost = instrument.first_fixings(state), trade.spec.entry_cost(instrument, state)
            instrument = trade.spec.entered(instrument, trade.start, partial(self._state_on, today=state))
            state.curve.discount(instrument.maturity)  # a maturity beyond the curve is refused under the trade's name
            trade.spec.check(instrument, first)
            quantity = grid(trade.spec.quantity)
            if size := trade.spec.stated_size:
                quantity = np.sign(quantity) * self._sizer(size, instrument, self._state_on(trade.start, state))
            if not instrument.is_margined:
                face = np.abs(quantity) * instrument.face(state)
                self.notional[:, lanes] += face * self._mean_share(trade, column, instrument, state)
        if len(self.trades[column]) == 1:
            for name in REPORTED_TERMS:
                if (term := instrument.terms.get(name)) is not None:
                    if name not in self.terms:
                        self.terms[name] = np.zeros(self.lanes, term.dtype)
                    self.terms[name][lanes] = term[0]
        return Arrival(member, lanes, instrument, fixings, quantity, cost)

    def _mean_share(self, trade: ScheduledTrade, column: int, instrument: Instrument, state: MarketState) -> Floats:
        """The share of a trade's face that is outstanding, on average over the life of its lane."""
        share = instrument.mean_outstanding(trade.entry, trade.last, state.calendar)
        if (trade.entry, trade.last) == self._lives[column]:
            return share
        return share * state.calendar.days(trade.entry, trade.last) / state.calendar.days(*self._lives[column])

    def _state_on(self, day: date, today: MarketState) -> MarketState:
        if day == today.date:
            return today
        return today.once(("state on", day), lambda: self._source.state_on(day, today.context))

    def _since(self, start: date, state: MarketState) -> tuple[MarketState, MarketState]:
        """That day's state, and today's with the accrual of all the days since. Many trades share a start."""
        first, accrual = state.once(("since", start), lambda: self._source.since(start, state.date, state.context))
        return first, replace(state, accrual=accrual)


def _resolved(spec: TradeSpec, state: MarketState) -> Instrument:
    instrument = spec.resolve(state)
    if type(instrument) is not spec.instrument or instrument.rows != 1:
        raise InputError(f"`resolve` must return one row of {spec.instrument.__name__}")
    return instrument

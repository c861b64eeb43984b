"""The book: all that a strategy sees of its trades and its hedge."""

from functools import reduce
from typing import Any

import numpy as np

from simulator.arrays import ONE, Dates, Floats, Ints, Mask, frozen
from simulator.engine.hedge import Hedge, Proposal
from simulator.engine.ledger import Ledger
from simulator.engine.marks import net_risk, valuation
from simulator.engine.orders import Order
from simulator.engine.position import Position
from simulator.engine.slots import quote
from simulator.engine.split import futures_against
from simulator.engine.tradable import tradable
from simulator.instruments import Di1Future, Instrument
from simulator.market.state import listed_maturities
from simulator.pricing import MARKET_METHOD, Risk, Valuation

FUTURES = "futures"
"""The slot that `futures_against` fills."""


class Book:
    """Arrays are `(rows, lanes)`, and an axis of length 1 broadcasts. Each lane is an independent copy of the book."""

    def __init__(self, hedge: Hedge, ledger: Ledger) -> None:
        self._hedge, self._ledger = hedge, ledger
        self.memory: dict[str, Any] = {}
        """The strategy's own, kept from day to day."""

    @property
    def lanes(self) -> int:
        return self._hedge.marks.portfolio.lanes

    @property
    def opening(self) -> Mask:
        """The lanes whose first day is today."""
        return self._hedge.marks.portfolio.opening

    @property
    def age(self) -> Ints:
        """Sessions since each lane's first day."""
        return self._hedge.marks.portfolio.age

    @property
    def pnl(self) -> Floats:
        """Each lane's total P&L so far, in R$, at today's close and before today's orders."""
        return frozen(self._ledger.total_at(self._hedge.marks.value))

    @property
    def deltas(self) -> Risk:
        """The trades' ∂V/∂P by maturity, before any hedge."""
        return self._hedge.marks.deltas

    @property
    def vegas(self) -> Risk:
        """The trades' ∂V/∂√W by maturity, before any hedge."""
        return self._hedge.marks.vegas

    @property
    def trades(self) -> list[tuple[Position, Valuation]]:
        """The live trades, a position for each kind of instrument, with one unit's valuation by the method."""
        marks, state = self._hedge.marks, self._hedge.state
        return [(each, valuation(marks.method, each, state)) for each in marks.portfolio.positions.values()]

    @property
    def paid_vol_spread(self) -> bool:
        """Whether any order for options has been charged a spread so far."""
        return self._hedge.paid_vol_spread

    @property
    def listed(self) -> Dates:
        """Today's listed maturities, `(contracts,)`; on a synthetic market, each month's first banking day."""
        return listed_maturities(self._hedge.state)

    @property
    def tradable(self) -> Dates | None:
        """The DI1 maturities that this strategy may trade today, `(contracts,)`. None stands for every business day."""
        return tradable(self._hedge.strategy, self._hedge.state)

    def held(self, slot: str) -> Position | None:
        """What a slot holds, before today's orders."""
        return self._hedge.slots[slot].position if slot in self._hedge.slots else None

    def quote(self, instrument: Instrument, slot: str | None = None) -> Valuation:
        """One unit at today's price for hedges: on the market's surface, whatever the method.

        A contract that is already held, in `slot` or else in any, is quoted with what it has accrued, as it would fill.
        """
        state, names = self._hedge.state, self._hedge.slots if slot is None else [slot]
        held = [
            each
            for each in map(self.held, names)
            if each and each.fixings and type(each.instrument) is type(instrument)
        ]
        if not held:
            return quote(instrument, state)
        unit = Position(instrument, np.ones((instrument.rows, 1)), instrument.first_fixings(state))
        return valuation(MARKET_METHOD, reduce(Position.seasoned_as, reversed(held), unit), state)

    def deltas_with(self, *orders: Order) -> Risk:
        """The deltas of the trades and of every slot but "futures", as they would be once these orders filled."""
        hedge = self._hedge
        wanted = {name: Proposal(slot, slot.position) for name, slot in hedge.slots.items()}
        wanted |= {order.slot: hedge.proposal(order) for order in orders}
        risks = [(self.deltas, ONE)]
        for name, (slot, position, _) in wanted.items():
            if name != FUTURES and position:
                risks.append((slot.valuation(position, hedge.state).deltas, position.quantity))
        return net_risk(risks, hedge.state)

    def futures_against(self, risk: Risk) -> Order:
        """The order for the DI1s that cancel these deltas. A maturity that is not tradable goes to its neighbours."""
        if self._hedge.strategy.limits_contracts and not risk.amount.any():  # needs no contract, even if none is left
            return Order(FUTURES, Di1Future.from_terms({"maturity": risk.maturity}), 0.0)
        future, contracts = futures_against(risk, self._hedge.state, self.tradable, self._hedge.strategy)
        return Order(FUTURES, future, frozen(contracts))

"""An account: one portfolio, priced by one method and hedged by one strategy."""

import copy

import numpy as np

from simulator.arrays import ZERO, Floats, Mask, add_up
from simulator.engine.book import Book
from simulator.engine.costs import Costs
from simulator.engine.hedge import Hedge
from simulator.engine.ledger import Ledger
from simulator.engine.marks import Marks
from simulator.engine.orders import Order
from simulator.engine.strategy import HedgeStrategy
from simulator.errors import InputError
from simulator.market import MarketState
from simulator.pricing.greeks import nudged
from simulator.spec.user_code import describe_failure, is_shipped

LARGEST_AMOUNT = 1e100
TOO_LARGE = "the amounts are too large to be meant; check the trade's percent and maturity, and the market's vols"


class Account:
    def __init__(self, marks: Marks, strategy: HedgeStrategy, costs: Costs) -> None:
        self.marks, self.strategy, self._costs = marks, strategy, costs
        self.ledger = Ledger(marks.portfolio.lanes, marks.portfolio.growth)
        self.hedge = Hedge(strategy, marks, costs)
        self.book = Book(self.hedge, self.ledger)

    @property
    def hedge_value(self) -> Floats:
        return add_up([slot.value for slot in self.hedge.slots.values()])

    def settle(self, state: MarketState) -> None:
        for slot in self.hedge.slots.values():
            slot.settle(self._costs, state, self.ledger)

    def mark(self, state: MarketState) -> None:
        if self.marks.flows:
            self.ledger.trade_paid(self.marks.paid, self.marks.interest)
        if self.marks.exit_cost is not ZERO:
            self.ledger.charge(self.marks.exit_cost)
        for slot in self.hedge.slots.values():
            slot.mark(state, self.ledger)

    def rebalance(self, state: MarketState) -> None:
        portfolio, hedge = self.marks.portfolio, self.hedge
        if portfolio.hedging is None or portfolio.hedging.any():
            hedge.begin(state)
            try:
                if hedge.needs_gammas:
                    hedge.moved_orders = {order.slot: order for order in self._moved_orders(nudged(state))}
                for order in self._orders(self.book, state):
                    hedge.fill(order, self.ledger)
            except InputError as error:
                raise InputError(f"strategy '{self.strategy.id}' on {state.date}: {error}") from error.__cause__
        if portfolio.maturing is not None:
            self._unwind(portfolio.maturing, self._costs, state)

    def close(self, state: MarketState) -> None:
        value, hedge_value = self.marks.value, self.hedge_value
        if self.ledger.close(value, hedge_value):
            return
        state.require(np.isfinite(value), f"method '{self.marks.marker.id}' gave a value that is not finite; check it")
        state.require(
            np.isfinite(self.ledger.lines) & np.isfinite(hedge_value),
            f"the P&L under strategy '{self.strategy.id}' is not finite; check its orders and the market's parameters",
        )
        state.require(np.abs(value) + np.abs(self.ledger.lines) < LARGEST_AMOUNT, TOO_LARGE)
        raise RuntimeError(f"the ledger of strategy '{self.strategy.id}' does not balance on {state.date}")

    def release(self, lanes: Mask, state: MarketState) -> None:
        """After the last mark of lanes that end early. Nothing is traded, so nothing is charged."""
        self.ledger.release(lanes)
        self._unwind(lanes, None, state)

    def _unwind(self, lanes: Mask, costs: Costs | None, state: MarketState) -> None:
        for slot in self.hedge.slots.values():
            if slot.position and np.logical_and(slot.position.quantity, lanes).any():
                slot.fill(slot.position.without(lanes), costs, state, self.ledger)

    def _moved_orders(self, moved: MarketState) -> list[Order]:
        """The strategy is asked twice, so that the band follows the gamma of its own target, whatever that is."""
        book = Book(self.hedge.what_if(moved), self.ledger)
        try:
            book.memory = copy.deepcopy(self.book.memory)
        except TypeError as error:
            raise InputError(f"`risk_aversion` must copy book.memory ({error}); keep plain data in it") from error
        return self._orders(book, moved)

    def _orders(self, book: Book, state: MarketState) -> list[Order]:
        try:
            orders = self.strategy.rebalance(book, state)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            if is_shipped(type(self.strategy)):  # a fault of ours, unless it met a class of the user's
                raise
            raise InputError(f"it raised {describe_failure(error)}; correct its `rebalance`") from error
        if not isinstance(orders, list | tuple) or not all(isinstance(order, Order) for order in orders):
            raise InputError("`rebalance` must return a list of Order; return [] to keep what is held")
        if len(orders) > 1 and len({order.slot for order in orders}) < len(orders):
            raise InputError("it gave two orders for one slot; give each its own slot")
        return orders

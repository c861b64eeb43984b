"""Strategies: what gives orders."""

from abc import abstractmethod

from simulator.engine.book import Book
from simulator.engine.orders import Order, OrderRules
from simulator.market import MarketState
from simulator.spec import Registry


class HedgeStrategy(OrderRules):
    """Says what to hold, given the book's risks. It is frozen: keep any state in `book.memory`.

    One that reads `state.past` on a synthetic market defines `past_sessions()`, as a PricingMethod does.
    """

    @property
    def hedge_rows(self) -> int:
        """About how many contracts it holds for one trade. It only sizes the chunks of a run."""
        return 1

    @abstractmethod
    def rebalance(self, book: Book, state: MarketState) -> list[Order]:
        """Today's orders, at most one for each slot."""


STRATEGIES = Registry(HedgeStrategy, "strategies", {})  # type: ignore[type-abstract]

"""The event loop, and the objects that it moves."""

from simulator.engine.account import Account
from simulator.engine.book import Book
from simulator.engine.costs import Costs
from simulator.engine.events import Close, Event, Mark, Open, Rebalance, Settle, Trade
from simulator.engine.ledger import Ledger
from simulator.engine.orders import Order
from simulator.engine.position import Position
from simulator.engine.strategy import STRATEGIES, HedgeStrategy

__all__ = [
    "STRATEGIES", "Account", "Book", "Close", "Costs", "Event", "HedgeStrategy", "Ledger", "Mark", "Open", "Order",
    "Position", "Rebalance", "Settle", "Trade",
]  # fmt: skip

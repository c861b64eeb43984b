"""A book's P&L over its last session, by the same engine and explain as a run's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from simulator.arrays import Floats
from simulator.engine import Book, HedgeStrategy, Order
from simulator.engine.account import Account
from simulator.engine.costs import Costs
from simulator.engine.events import Close, Open
from simulator.engine.loop import AccountGroup
from simulator.engine.marks import Marks, valuation
from simulator.engine.portfolio import Portfolio
from simulator.engine.record.recorder import Recorder
from simulator.market import MarketState
from simulator.pricing import PricingMethod
from simulator.scenario.case import marker_of

CAUSES = ("theta", "delta", "gamma", "vega", "cross", "higher", "spread", "inception", "residual")


class _AsBooked(HedgeStrategy):
    """A desk's DI1s are among its trades, so nothing more is held."""

    def rebalance(self, book: Book, state: MarketState) -> list[Order]:
        return []


@dataclass(frozen=True, eq=False)
class DayPnl:
    book: dict[str, float]
    members: dict[str, Floats]
    """`value`, `mtm` and `carry`, with an entry for each member."""


class LastSession:
    """Follows one book's accounts, and records only from the session `previous` on."""

    def __init__(self, portfolio: Portfolio, methods: Sequence[PricingMethod], previous: date) -> None:
        strategy, costs = _AsBooked.model_construct(id="as booked"), Costs.model_construct()
        views = [Marks(portfolio, method, marker_of(method, methods), costs, by_member=True) for method in methods]
        self.group = AccountGroup(portfolio, views, [Account(marks, strategy, costs) for marks in views])
        self._recorder, self._previous = Recorder(self.group, np.zeros(1, np.int64)), max(previous, portfolio.first_day)
        self._closes: list[list[Floats]] = []
        self._totals: dict[date, Floats] = {}

    def on_open(self, event: Open) -> None:
        if event.state.date >= self._previous:
            self._recorder.on_open(event)

    def on_close(self, event: Close) -> None:
        self._totals[event.state.date] = np.array([account.ledger.lines.sum() for account in self.group.accounts])
        if event.state.date >= self._previous:
            self._recorder.on_close(event)
            self._closes.append([self._so_far(marks, event.state) for marks in self.group.marks])

    def made_since(self, first: date) -> Floats:
        """For each method, the P&L of the sessions from `first` on."""
        earlier = [day for day in self._totals if day < first]
        return self._totals[max(self._totals)] - (self._totals[earlier[-1]] if earlier else 0.0)

    def pnl(self) -> Iterable[DayPnl]:
        """For each method."""
        for number, account in enumerate(self.group.accounts):
            row = {name: column[-1] for name, column in self._recorder.ledger(account).items()}
            today = self._closes[-1][number]
            change = today - (self._closes[-2][number] if len(self._closes) > 1 else 0.0)
            book = {name: float(row[name]) for name in ("total", "mtm", "carry")}
            book["margin"] = float(account.marks.paid_out("margin").sum())
            book |= {cause: float(row[f"explain_{cause}"]) for cause in CAUSES}
            yield DayPnl(book, {"value": today[0], "mtm": change[1], "carry": change[2]})

    def _so_far(self, marks: Marks, state: MarketState) -> Floats:
        """Each member's value, and its `mtm` and `carry` since it entered."""
        assert marks.members is not None
        value = np.zeros(marks.members.mtm.shape)
        for held in marks.portfolio.positions.values():
            value[held.members] = held.quantity * valuation(marks.marker, held, state).value
        return np.array([value, marks.members.mtm + value, marks.members.carry(marks.portfolio.growth)])[:, :, 0]

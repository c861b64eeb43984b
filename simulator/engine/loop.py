"""The event loop."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from simulator.engine.account import Account
from simulator.engine.events import Close, Mark, Open, Rebalance, Settle, Subscriptions, Trade
from simulator.engine.marks import Marks
from simulator.engine.portfolio import Portfolio
from simulator.market import MarketState


@dataclass(frozen=True, eq=False)
class AccountGroup:
    """A portfolio, its marks under each method, and an account for each method and strategy."""

    portfolio: Portfolio
    marks: Sequence[Marks]
    accounts: Sequence[Account]


def simulate(states: Iterable[MarketState], groups: Sequence[AccountGroup], observers: Iterable[object] = ()) -> None:
    subscriptions = Subscriptions(observers)
    # Formulas may overflow or divide by zero in a lane that is then discarded; each close checks what is booked.
    with np.errstate(all="ignore"):
        for state in states:
            live = [group for group in groups if group.portfolio.first_day <= state.date <= group.portfolio.last_day]
            _day(state, live, subscriptions)
            state.forget()


def _day(state: MarketState, groups: Sequence[AccountGroup], subscriptions: Subscriptions) -> None:
    accounts = [account for group in groups for account in group.accounts]

    for group in groups:
        accrual = group.portfolio.open(state)
        for account in group.accounts:
            account.ledger.accrue(accrual)
    subscriptions.send(Open, state, accounts)

    for group in groups:
        group.portfolio.settle(state)
    for account in accounts:
        account.settle(state)
    subscriptions.send(Settle, state, accounts)

    for group in groups:
        group.portfolio.trade(state)
    subscriptions.send(Trade, state, accounts)

    for group in groups:
        for marks in group.marks:
            marks.mark(state)
    for account in accounts:
        account.mark(state)
    subscriptions.send(Mark, state, accounts)

    for account in accounts:
        account.rebalance(state)
    subscriptions.send(Rebalance, state, accounts)

    for account in accounts:
        account.close(state)
    subscriptions.send(Close, state, accounts)

    for group in groups:
        if group.portfolio.ending is not None and state.date < group.portfolio.last_day:
            for account in group.accounts:
                account.release(group.portfolio.ending, state)
        group.portfolio.close(state)

"""The observer that sums each day's P&L over all the lanes of a trade, for its equity curve."""

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.engine.account import Account
from simulator.engine.events import Close
from simulator.engine.loop import AccountGroup
from simulator.engine.record.outcomes import Table
from simulator.kernels.ledger import sum_by_trade


class DailyTotals:
    """Keeps one number for each trade and session, however many lanes there are. `trades` is each lane's trade."""

    def __init__(self, group: AccountGroup, trades: Ints) -> None:
        self._portfolio = group.portfolio
        self._names, self._numbers = np.unique(trades, return_inverse=True)
        self._before = {account: np.zeros((1, len(trades))) for account in group.accounts}
        self._days: list[np.datetime64] = []
        self._alive: list[Ints] = []
        self._open: list[Ints] = []
        self._pnl: dict[Account, list[Floats]] = {account: [] for account in group.accounts}

    def on_close(self, event: Close) -> None:
        lanes = self._portfolio.running[0].nonzero()[0]
        counts = np.bincount(self._numbers[lanes])
        alive = counts.nonzero()[0]
        self._days.append(event.state.day)
        self._alive.append(alive)
        self._open.append(counts[alive])
        for account, before in self._before.items():
            sums = np.zeros((1, len(counts)))
            sum_by_trade(account.ledger.rows, lanes, self._numbers, before, sums)
            self._pnl[account].append(sums[0, alive])

    def table(self, account: Account) -> Table:
        """A row for each trade and each session on which it had a lane alive."""
        return {
            "trade": self._names[np.concatenate(self._alive)].astype(np.int32),
            "date": np.repeat(self._days, [len(alive) for alive in self._alive]),
            "pnl": np.concatenate(self._pnl.pop(account)),
            "open": np.concatenate(self._open),
        }

"""The observer that samples cumulative P&L by age, for the report's lines and quantile bands."""

from typing import Any

import numpy as np

from simulator.arrays import Floats, Ints, take_lanes
from simulator.engine.account import Account
from simulator.engine.events import Close
from simulator.engine.ledger import LINES
from simulator.engine.loop import AccountGroup


class PnlSampler:
    """Reads the P&L of some lanes, each once in every so many sessions of its life, at up to `points` ages.

    It keeps each lane's total, and each line's sum over the lanes of a trade. `trades` numbers those from 0.
    """

    def __init__(self, group: AccountGroup, lanes: Ints, strides: Ints, points: int, trades: Ints) -> None:
        self._portfolio, self.lanes, self._strides, self._trades = group.portfolio, lanes, strides, trades
        self._samples = {
            account: (np.zeros((points, trades.max() + 1, len(LINES))), np.zeros((points, len(lanes))))
            for account in group.accounts
        }

    def on_close(self, event: Close) -> None:
        portfolio = self._portfolio
        if portfolio.age.size == 1 and not self._trades.any():  # one clock and one trade for every lane
            point, remainder = divmod(int(portfolio.age[0, 0]), int(self._strides[0]))
            for account, (sums, totals) in self._samples.items() if portfolio.running[0, 0] and not remainder else ():
                lines = account.ledger.lines.take(self.lanes, axis=1)
                sums[point, 0], totals[point] = lines.sum(axis=1), lines.sum(axis=0)
            return
        points, remainders = np.divmod(self._of_lanes(portfolio.age), self._strides)
        (due,) = (self._of_lanes(portfolio.running) & (remainders == 0)).nonzero()
        for account, (sums, totals) in self._samples.items():
            lines = account.ledger.lines.take(self.lanes[due], axis=1)
            np.add.at(sums, (points[due], self._trades[due]), lines.T)
            totals[points[due], due] = lines.sum(axis=0)

    def samples(self, account: Account) -> tuple[Floats, Floats]:
        """The sums, `(points, trades, lines)`, and the totals, `(points, lanes)`. A finished lane stays as it ended."""
        (sums, totals), final = self._samples.pop(account), account.ledger.lines[:, self.lanes]
        unreached = self._of_lanes(self._portfolio.age) // self._strides + 1
        np.copyto(totals, final.sum(axis=0), where=np.arange(len(totals))[:, None] >= unreached)
        ended = np.zeros((len(sums) + 1, *sums.shape[1:]))
        np.add.at(ended, (unreached, self._trades), final.T)
        return sums + ended[:-1].cumsum(axis=0), totals

    def _of_lanes(self, row: Any) -> Any:
        return np.broadcast_to(take_lanes(row, self.lanes)[0], self.lanes.shape)

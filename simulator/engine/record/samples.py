"""The observer that reads cumulative P&L by age, for the report's lines and quantile bands."""

import numpy as np

from simulator.arrays import Floats, Ints, widen
from simulator.engine.account import Account
from simulator.engine.events import Close
from simulator.engine.ledger import LINES
from simulator.engine.loop import AccountGroup
from simulator.kernels.ledger import sample_lines


class PnlSampler:
    """Reads every lane's P&L once in every so many sessions of its life, at up to `points` ages.

    It keeps each line's sum over all the lanes of a trade, and the totals of the `sampled` ones. `trades` numbers each
    lane's trade from 0, and `strides` are by trade.
    """

    def __init__(self, group: AccountGroup, sampled: Ints, strides: Ints, points: int, trades: Ints) -> None:
        self._portfolio, self.sampled, self._trades = group.portfolio, sampled, trades
        self._strides, self._places = strides, np.full(len(trades), -1)
        self._places[sampled] = np.arange(len(sampled))
        self._samples = {
            account: (np.zeros((points, len(strides), len(LINES))), np.zeros((points, len(sampled))))
            for account in group.accounts
        }
        self._has_one_clock = group.portfolio.age.size == strides.size == 1

    def on_close(self, event: Close) -> None:
        portfolio = self._portfolio
        if self._has_one_clock:
            point, remainder = divmod(int(portfolio.age[0, 0]), int(self._strides[0]))
            for account, (sums, totals) in self._samples.items() if portfolio.running[0, 0] and not remainder else ():
                lines = account.ledger.lines
                sums[point, 0], totals[point] = lines.sum(axis=1), lines.take(self.sampled, axis=1).sum(axis=0)
            return
        ages = widen(np.where(portfolio.running, portfolio.age, -1), len(self._trades))[0]
        for account, (sums, totals) in self._samples.items():
            sample_lines(account.ledger.rows, ages, self._trades, self._strides, self._places, sums, totals)

    def samples(self, account: Account) -> tuple[Floats, Floats]:
        """The sums, `(points, trades, lines)`, and the totals, `(points, sampled)`. A finished lane stays put."""
        (sums, totals), final = self._samples.pop(account), account.ledger.lines
        unreached = self._portfolio.age[0] // self._strides[self._trades] + 1
        late = np.arange(len(totals))[:, None] >= unreached[self.sampled]
        np.copyto(totals, final[:, self.sampled].sum(axis=0), where=late)
        ended = np.zeros((len(sums) + 1, *sums.shape[1:]))
        if self._has_one_clock:
            ended[unreached[0], 0] = final.sum(axis=1)
        else:
            np.add.at(ended, (unreached, self._trades), final.T)
        return sums + ended[:-1].cumsum(axis=0), totals

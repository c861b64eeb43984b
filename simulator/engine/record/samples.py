"""The observer that samples cumulative P&L by age, for the report's lines and quantile bands."""

import numpy as np

from simulator.arrays import Floats, Ints, take_lanes
from simulator.engine.account import Account
from simulator.engine.events import Close
from simulator.engine.ledger import LINES
from simulator.engine.loop import AccountGroup


class PnlSampler:
    """Reads the lines of some lanes, each once in every so many sessions of its life, at up to `points` ages."""

    def __init__(self, group: AccountGroup, lanes: Ints, strides: Ints, points: int) -> None:
        self._portfolio, self.lanes, self._strides = group.portfolio, lanes, strides
        self._samples = {account: np.zeros((points, len(LINES), len(lanes))) for account in group.accounts}

    def on_close(self, event: Close) -> None:
        portfolio = self._portfolio
        if portfolio.age.size == 1:  # one clock for every lane
            point, remainder = divmod(int(portfolio.age[0, 0]), int(self._strides[0]))
            if portfolio.running[0, 0] and not remainder:
                for account, samples in self._samples.items():
                    account.ledger.lines.take(self.lanes, axis=1, out=samples[point], mode="clip")
            return
        points, remainders = np.divmod(portfolio.age[0, self.lanes], self._strides)
        (due,) = (portfolio.running[0, self.lanes] & (remainders == 0)).nonzero()
        for account, samples in self._samples.items():
            samples[points[due], :, due] = account.ledger.lines.take(self.lanes[due], axis=1).T

    def samples(self, account: Account) -> Floats:
        """`(points, lines, lanes)`. A lane that has finished stays at its final P&L."""
        samples = self._samples.pop(account)
        unreached = take_lanes(self._portfolio.age, self.lanes) // self._strides + 1
        first = int(unreached.min())
        finished = np.arange(first, len(samples))[:, None, None] >= unreached
        np.copyto(samples[first:], account.ledger.lines[:, self.lanes], where=finished)
        return samples

"""The ledger: two cash accounts and the P&L lines, in R$, positive for a gain."""

import numpy as np

from simulator.arrays import ONE, ZERO, Floats, Mask
from simulator.kernels import ledger as passes
from simulator.kernels.ledger import (
    CARRY,
    COSTS,
    HEDGE_CARRY,
    HEDGE_CASH,
    HEDGE_OPTIONS,
    MTM,
    TRADE_CASH,
)

LINES = ("mtm", "carry", "hedge_futures", "hedge_options", "hedge_carry", "costs")
"""In the order of `Ledger.lines`. The seventh, `total`, is their sum."""

# Rows a power of two apart would share the same few cache lines, which nearly doubles the time of a close.
_PADDING = 72


class Ledger:
    """It books amounts, each `(1, lanes)`, and does not know why a trade was made."""

    def __init__(self, lanes: int, growth: Floats = ONE) -> None:
        """`growth` is each lane's CDI accrual so far, which its owner keeps up to date."""
        self._growth, self.costs_pv = growth, ZERO
        self._lanes, self._padded = lanes, np.zeros((HEDGE_CASH + 1, lanes + _PADDING))
        self._books = self._padded[:, :lanes]
        self._trade_value = ZERO

    @property
    def lines(self) -> Floats:
        """Each line summed so far, as `(6, lanes)`."""
        return self._books[: len(LINES)]

    @property
    def trade_cash(self) -> Floats:
        return self._books[TRADE_CASH : TRADE_CASH + 1]

    @property
    def hedge_cash(self) -> Floats:
        return self._books[HEDGE_CASH : HEDGE_CASH + 1]

    def accrue(self, accrual: Floats) -> None:
        passes.accrue(self._padded, self._lanes, accrual)

    def trade_paid(self, amount: Floats, interest: Floats | None = None) -> None:
        """The trade paid out, or was paid for."""
        self._post(amount, MTM, TRADE_CASH)
        if interest is not None:
            self._post(interest, CARRY, TRADE_CASH)

    def options_paid(self, amount: Floats, interest: Floats | None = None) -> None:
        self._post(amount, HEDGE_OPTIONS, HEDGE_CASH)
        if interest is not None:
            self._post(interest, HEDGE_CARRY, HEDGE_CASH)

    def options_marked(self, change: Floats) -> None:
        self._post(change, HEDGE_OPTIONS)

    def options_sold(self, proceeds: Floats) -> None:
        self._post(proceeds, HEDGE_CASH)

    def charge(self, cost: Floats) -> None:
        self._post(-cost, COSTS, HEDGE_CASH)
        self.costs_pv = self.costs_pv - cost / self._growth

    def close(self, trade_value: Floats, margin: Floats, hedge_value: Floats) -> bool:
        """Book the day. True if the lines so far equal all that is held plus both accounts, in every lane."""
        lanes = self._lanes
        if not {trade_value.shape, margin.shape, hedge_value.shape} <= {(1, 1), (1, lanes)}:
            raise ValueError(f"a value must have one row, and one lane or {lanes}")
        faults = passes.close(self._padded, lanes, trade_value, self._trade_value, margin, hedge_value)
        self._trade_value = trade_value
        return faults == 0

    def release(self, lanes: Mask) -> None:
        """Turn the trade into cash at its last mark, in lanes that end before it matures."""
        self._post(np.where(lanes, self._trade_value, 0.0), TRADE_CASH)
        self._trade_value = np.where(lanes, 0.0, self._trade_value)

    def _post(self, amount: Floats, *rows: int) -> None:
        for row in rows:
            self._books[row] += amount[0]

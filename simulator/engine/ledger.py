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

_NO_CHANGE: tuple[Floats, ...] = ZERO, ZERO


class Ledger:
    """It books amounts, each `(1, lanes)`, and does not know why a trade was made.

    Interest and the options' daily changes wait for the close, which books them in its one pass over the lanes. Any
    other entry, or a reader, has them booked first, so the wait never shows.
    """

    def __init__(self, lanes: int, growth: Floats = ONE) -> None:
        """`growth` is each lane's CDI accrual so far, which its owner keeps up to date."""
        self._growth, self.costs_pv = growth, ZERO
        self._lanes, self._padded = lanes, np.zeros((HEDGE_CASH + 1, lanes + passes.PADDING))
        self._trade_value = ZERO
        self._accrual, self._marks, self._trades = ONE, _NO_CHANGE, _NO_CHANGE

    @property
    def rows(self) -> Floats:
        """For a kernel: the lines and then the cash, contiguous, with padding after the last lane."""
        self._catch_up()
        return self._padded

    @property
    def _books(self) -> Floats:
        return self.rows[:, : self._lanes]

    def _catch_up(self) -> None:
        if self._accrual is not ONE or self._marks is not _NO_CHANGE or self._trades is not _NO_CHANGE:
            passes.catch_up(self._padded, self._lanes, *self._take_waiting())

    def _checked(self, *values: Floats) -> tuple[Floats, ...]:
        for value in values:
            if value.shape != (1, self._lanes) and value.shape != (1, 1):
                raise ValueError(f"a value must have one row, and one lane or {self._lanes}")
        return values

    def _take_waiting(self) -> tuple[Floats, ...]:
        waiting = self._accrual, *self._marks, *self._trades
        self._accrual, self._marks, self._trades = ONE, _NO_CHANGE, _NO_CHANGE
        return waiting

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
        self._catch_up()
        self._accrual = accrual

    def trade_paid(self, amount: Floats, interest: Floats | None = None) -> None:
        """The trade paid out, or was paid for."""
        self._post(amount, MTM, TRADE_CASH)
        if interest is not None:
            self._post(interest, CARRY, TRADE_CASH)

    def options_paid(self, amount: Floats, interest: Floats | None = None) -> None:
        self._post(amount, HEDGE_OPTIONS, HEDGE_CASH)
        if interest is not None:
            self._post(interest, HEDGE_CARRY, HEDGE_CASH)

    def options_marked(self, value: Floats, before: Floats) -> None:
        if self._marks is not _NO_CHANGE:
            self._catch_up()
        self._marks = self._checked(value, before)

    def options_traded(self, sold: Floats, bought: Floats) -> None:
        if self._trades is not _NO_CHANGE:
            self._catch_up()
        self._trades = self._checked(sold, bought)

    def charge(self, cost: Floats) -> None:
        self._post(-cost, COSTS, HEDGE_CASH)
        self.costs_pv = self.costs_pv - cost / self._growth

    def close(self, trade_value: Floats, margin: Floats, hedge_value: Floats) -> bool:
        """Book the day. True if the lines so far equal all that is held plus both accounts, in every lane."""
        day = self._checked(trade_value, self._trade_value, margin, hedge_value)
        faults = passes.close(self._padded, self._lanes, *self._take_waiting(), *day)
        self._trade_value = trade_value
        return faults == 0

    def release(self, lanes: Mask) -> None:
        """Turn the trade into cash at its last mark, in lanes that end before it matures."""
        self._post(np.where(lanes, self._trade_value, 0.0), TRADE_CASH)
        self._trade_value = np.where(lanes, 0.0, self._trade_value)

    def _post(self, amount: Floats, *rows: int) -> None:
        for row in rows:
            self._books[row] += amount[0]

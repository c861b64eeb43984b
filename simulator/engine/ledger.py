"""The ledger: two cash accounts and the P&L lines, in R$, positive for a gain."""

import numpy as np

from simulator.arrays import ONE, ZERO, Floats, Mask
from simulator.conventions import FACE
from simulator.kernels.ledger import (
    CARRY,
    COSTS_PV,
    HEDGE_CARRY,
    HEDGE_CASH,
    HEDGE_OPTIONS,
    PADDING,
    TRADE_CASH,
    Grids,
    book_the_day,
)
from simulator.kernels.risk import sum_rows

LINES = ("mtm", "carry", "hedge_futures", "hedge_options", "hedge_carry", "costs")
"""In the order of `Ledger.lines`. The seventh, `total`, is their sum."""

_NO_ENTRIES: dict[str, Grids] = {
    "accrual": (ONE,),
    "paid": (ZERO,),
    "charge": (ZERO,),
    "futures": (ZERO, ZERO, ZERO, ONE),
    "turnover": (ZERO,) * 5,
    "option_marks": (ZERO, ZERO),
    "option_trades": (ZERO, ZERO),
}


class Ledger:
    """It books amounts, each `(1, lanes)`, and does not know why a trade was made.

    A day's entries wait for the close, which books them in one pass over the lanes. A second entry of one kind, or a
    reader, has them booked first, so the wait never shows.
    """

    def __init__(self, lanes: int, growth: Floats = ONE) -> None:
        """`growth` is each lane's CDI accrual so far, which its owner keeps up to date."""
        self._growth, self._lanes = growth, lanes
        self._padded = np.zeros((COSTS_PV + 1, lanes + PADDING))
        self._trade_value = ZERO
        self._waiting: dict[str, Grids] = {}

    @property
    def rows(self) -> Floats:
        """For a kernel: the lines and then the cash, contiguous, with padding after the last lane."""
        self._catch_up()
        return self._padded

    @property
    def lines(self) -> Floats:
        """Each line summed so far, as `(6, lanes)`."""
        return self.rows[: len(LINES), : self._lanes]

    @property
    def trade_cash(self) -> Floats:
        return self._row(TRADE_CASH)

    @property
    def hedge_cash(self) -> Floats:
        return self._row(HEDGE_CASH)

    @property
    def costs_pv(self) -> Floats:
        return self._row(COSTS_PV)

    def total_at(self, trade_value: Floats) -> Floats:
        """The P&L so far, if the trade were marked at this value."""
        return sum_rows(self.lines) + (trade_value - self._trade_value)

    def accrue(self, accrual: Floats) -> None:
        self._catch_up()  # interest is booked before all else in a pass
        self._enter("accrual", accrual)

    def trade_paid(self, amount: Floats, interest: Floats | None = None) -> None:
        """The trade paid out, or was paid for."""
        self._enter("paid", amount)
        if interest is not None:
            self._post(interest, CARRY, TRADE_CASH)

    def margin(self, quantity: Floats, discount: Floats, last_discount: Floats, accrual: Floats) -> None:
        """Rows of DI1s each pay 100,000·(discount − last_discount·accrual)."""
        self._enter("futures", quantity, discount, last_discount, accrual)

    def futures_traded(self, held: Floats, wanted: Floats, unit_cost: Grids) -> None:
        """`unit_cost` is a `UnitCost`."""
        self._enter("turnover", held, wanted, *unit_cost)

    def options_paid(self, amount: Floats, interest: Floats | None = None) -> None:
        self._post(amount, HEDGE_OPTIONS, HEDGE_CASH)
        if interest is not None:
            self._post(interest, HEDGE_CARRY, HEDGE_CASH)

    def options_marked(self, value: Floats, before: Floats) -> None:
        self._enter("option_marks", value, before)

    def options_traded(self, sold: Floats, bought: Floats) -> None:
        self._enter("option_trades", sold, bought)

    def charge(self, cost: Floats) -> None:
        earlier = self._waiting.pop("charge", None)
        self._enter("charge", cost if earlier is None else earlier[0] + cost)

    def close(self, trade_value: Floats, hedge_value: Floats) -> bool:
        """Book the day. True if the lines so far equal all that is held plus both accounts, in every lane."""
        last_value, self._trade_value = self._trade_value, trade_value
        return self._book(trade_value, last_value, hedge_value) == 0

    def release(self, lanes: Mask) -> None:
        """Turn the trade into cash at its last mark, in lanes that end before it matures."""
        self._post(np.where(lanes, self._trade_value, 0.0), TRADE_CASH)
        self._trade_value = np.where(lanes, 0.0, self._trade_value)

    def _enter(self, kind: str, *grids: Floats) -> None:
        if kind in self._waiting:
            self._catch_up()
        self._waiting[kind] = grids

    def _catch_up(self) -> None:
        if self._waiting:
            self._book(ZERO, ZERO, ZERO)

    def _book(self, *values: Floats) -> int:
        accrual, paid, charge, futures, turnover, marks, trades = (_NO_ENTRIES | self._waiting).values()
        self._waiting.clear()
        cash = accrual + paid + charge
        return book_the_day(self._padded, self._growth, cash, futures, FACE, turnover, marks, trades, values)

    def _row(self, row: int) -> Floats:
        return self.rows[row : row + 1, : self._lanes]

    def _post(self, amount: Floats, *rows: int) -> None:
        for row in rows:
            self._row(row)[:] += amount

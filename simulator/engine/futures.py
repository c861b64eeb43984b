"""The slot that holds DI1 futures."""

from functools import lru_cache
from typing import Any, cast

import numpy as np

from simulator.arrays import DAY, ONE, ZERO, Dates, Floats, Ints, Mask, frozen, widen
from simulator.conventions import FACE
from simulator.engine.costs import Costs
from simulator.engine.ledger import Ledger
from simulator.engine.position import Position
from simulator.engine.slots import Slot
from simulator.instruments import Di1Future, Instrument
from simulator.kernels.risk import sum_rows
from simulator.market import MarketState
from simulator.pricing import MARKET_METHOD, Risk, Valuation


class FuturesSlot(Slot):
    """One row for each maturity, shortest first and the same in every lane."""

    _last_discount = ZERO

    def settle(self, costs: Costs, state: MarketState, ledger: Ledger) -> None:
        held = self.position
        if held is None:
            return
        future = cast(Di1Future, held.instrument)
        discount, first, today = state.curve.discount(future.maturity), future.maturity[0, 0], state.day
        if state.exchange_rounding or first < today:
            ledger.margin(held.quantity / FACE, future.margin(FACE * self._last_discount, state), ZERO, ONE)
        else:
            ledger.margin(held.quantity, discount, self._last_discount, state.accrual.factor)
        self._last_discount = discount
        if costs.holding:
            ledger.charge(costs.holding * sum_rows(np.abs(held.quantity)))
        if first <= today:
            self._hold(in_rows(future, held.quantity, future.maturity[:, 0] > today), state)
        if self.position and unlisted(self.position.instrument.maturity, state):
            state.warn("On {count} occasions a DI1 held as a hedge had no price in the data, and was interpolated.")

    def mark(self, state: MarketState, ledger: Ledger) -> None:
        """A future is worth nothing once its margin is paid."""

    def fill(self, wanted: Position | None, costs: Costs | None, state: MarketState, ledger: Ledger) -> None:
        if costs and costs.on_futures and (wanted or self.position):
            future, held, quantity = aligned(self.position, wanted)
            ledger.futures_traded(held, quantity, costs.of_future(future, state.curve))
        self._hold(wanted, state)

    def valuation(self, position: Position, state: MarketState) -> Valuation:
        return MARKET_METHOD.value(position.instrument, {}, state)

    def prices(self, position: Position, state: MarketState) -> Floats:
        return cast(Di1Future, position.instrument).settlement(state)

    def _hold(self, position: Position | None, state: MarketState) -> None:
        self.position = position
        if position:
            self._last_discount = state.curve.discount(position.instrument.maturity)


def by_maturity(future: Instrument, quantity: Floats) -> Position:
    """One row for each maturity, shortest first."""
    maturity = future.maturity
    if maturity.shape[1] > 1:
        quantity = widen(quantity, maturity.shape[1])
        rows, lanes = np.nonzero(quantity) if quantity.any() else (np.zeros(1, np.int64),) * 2
        dates, dense_rows = np.unique(maturity[rows, lanes], return_inverse=True)
        dense = np.zeros((len(dates), maturity.shape[1]))
        np.add.at(dense, (dense_rows, lanes), quantity[rows, lanes])
        future, quantity = Di1Future(dates[:, None]), dense
    elif len(maturity) > 1 and not _is_rising(maturity.tobytes()):
        netted = Risk(maturity, quantity).netted()
        future, quantity = Di1Future(netted.maturity), netted.amount
    return Position(future, quantity, {})


def in_rows(future: Instrument, quantity: Floats, is_held: Mask) -> Position | None:
    count = np.count_nonzero(is_held)
    if 0 < count < len(is_held):
        future, quantity = _future(future.maturity[is_held].tobytes()), quantity[is_held]
    return Position(future, frozen(quantity), {}) if count else None


def aligned(*sides: Position | None) -> tuple[Any, ...]:
    """The DI1s of any of them, then each one's quantities on those."""
    future, places = _union(*(side.instrument.maturity.tobytes() if side else b"" for side in sides))

    def spread(quantity: Floats, rows: Ints) -> Floats:
        if len(rows) == future.rows:
            return quantity
        wider = np.zeros((future.rows, quantity.shape[1]))
        wider[rows] = quantity
        return wider

    return future, *(spread(side.quantity, rows) if side else ZERO for side, rows in zip(sides, places, strict=True))


def increased(held: Position | None, wanted: Position) -> Dates:
    """The DI1 maturities in which some lane opens, adds to or reverses a position."""
    future, old, new = aligned(held, wanted)
    return future.maturity[((new > np.maximum(old, 0)) | (new < np.minimum(old, 0))).any(axis=1), 0]


def unlisted(maturity: Dates, state: MarketState) -> tuple[int, ...]:
    """The rows that have no contract today."""
    return () if state.listed is None else _absent(maturity.tobytes(), state.listed.maturity.tobytes())


# The same few contracts come back day after day, so these are remembered by the bytes of their dates.


@lru_cache(maxsize=1024)
def _future(dates: bytes) -> Di1Future:
    return Di1Future(np.frombuffer(dates, DAY)[:, None])


@lru_cache(maxsize=1024)
def _is_rising(dates: bytes) -> bool:
    return bool((np.diff(np.frombuffer(dates, np.int64)) > 0).all())


@lru_cache(maxsize=1024)
def _union(*sides: bytes) -> tuple[Di1Future, list[Ints]]:
    dates = np.unique(np.frombuffer(b"".join(sides), DAY))
    return _future(dates.tobytes()), [dates.searchsorted(np.frombuffer(side, DAY)) for side in sides]


@lru_cache(maxsize=1024)
def _absent(dates: bytes, listed: bytes) -> tuple[int, ...]:
    known = set(np.frombuffer(listed, np.int64).tolist())
    return tuple(row for row, day in enumerate(np.frombuffer(dates, np.int64).tolist()) if day not in known)

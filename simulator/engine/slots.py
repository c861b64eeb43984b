"""Slots: the named parts of a hedge. One holds DI1 futures by maturity; the other, any instrument that has a price."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from simulator.arrays import ZERO, Dates, Floats, Mask, frozen, stack_rows, widen
from simulator.conventions import FACE
from simulator.engine.costs import Costs
from simulator.engine.ledger import Ledger
from simulator.engine.marks import priced, valuation
from simulator.engine.orders import Order, OrderRules, risk_aversion
from simulator.engine.position import Position, first_date
from simulator.errors import InputError
from simulator.instruments import Di1Future, Instrument
from simulator.kernels.ledger import futures_margin
from simulator.kernels.risk import net_matching_rows, sum_rows, worth
from simulator.market import MarketState
from simulator.pricing import MARKET_METHOD, Risk, Valuation


def quote(instrument: Instrument, state: MarketState) -> Valuation:
    """One unit bought today, on the market's own surface."""
    return state.once(instrument, lambda: priced(MARKET_METHOD, instrument, instrument.first_fixings(state), state))


class Slot(ABC):
    def __init__(self) -> None:
        self.position: Position | None = None
        self.value = ZERO
        """What it holds is worth this, at its last mark."""

    @abstractmethod
    def settle(self, costs: Costs, state: MarketState, ledger: Ledger) -> Floats | None:
        """Pay what is due, and return any margin."""

    @abstractmethod
    def mark(self, state: MarketState, ledger: Ledger) -> None: ...

    @abstractmethod
    def proposal(
        self, instrument: Instrument, target: Floats, where: Mask | None, band: float, state: MarketState
    ) -> Position | None:
        """What it would hold after an order."""

    @abstractmethod
    def fill(self, wanted: Position | None, costs: Costs | None, state: MarketState, ledger: Ledger) -> None:
        """Trade to a position at today's closing prices."""

    @abstractmethod
    def valuation(self, position: Position, state: MarketState) -> Valuation: ...

    @abstractmethod
    def prices(self, position: Position, state: MarketState) -> Floats:
        """As the exchange would show them."""


class PricedSlot(Slot):
    def settle(self, costs: Costs, state: MarketState, ledger: Ledger) -> None:
        if self.position:
            self.position, flows = self.position.settle(state)
            for flow in flows:
                ledger.options_paid(sum_rows(flow.amount), None if flow.interest is None else sum_rows(flow.interest))
                expired = flow.position
                if flow.kind == "redemption" and (fee := costs.option_fee(expired.instrument, state.curve)) is not None:
                    ledger.charge(sum_rows(np.abs(expired.quantity) * (flow.amount != 0) * fee))

    def mark(self, state: MarketState, ledger: Ledger) -> None:
        before, self.value = self.value, self._worth(self.position, state)
        if self.value is not before:
            ledger.options_marked(self.value, before)

    def proposal(
        self, instrument: Instrument, target: Floats, where: Mask | None, band: float, state: MarketState
    ) -> Position | None:
        held = self.position
        wanted: Position | None = Position(instrument, frozen(target), instrument.first_fixings(state))
        if wanted and held and type(held.instrument) is type(instrument):
            wanted = wanted.seasoned_as(held) if where is None else held.replaced(where, wanted.seasoned_as(held))
        elif held and where is not None:
            raise InputError(f"it mixes {type(instrument).__name__} into another instrument's slot; use a new slot")
        if wanted and (where is not None or first_date(instrument.expiry) <= state.day):
            wanted = wanted.tidied()
            if wanted and (expiry := first_date(wanted.instrument.expiry)) <= state.day:
                raise InputError(f"it orders a contract that expired on {expiry}; give it a target of 0")
        return wanted if wanted and (wanted.quantity[0, 0] or wanted.quantity.any()) else None

    def fill(self, wanted: Position | None, costs: Costs | None, state: MarketState, ledger: Ledger) -> None:
        if costs and (cost := self._cost(wanted, costs, state)) is not None:
            ledger.charge(cost)
        sold, self.position, self.value = self.value, wanted, self._worth(wanted, state)
        ledger.options_traded(sold, self.value)

    def valuation(self, position: Position, state: MarketState) -> Valuation:
        if not position.fixings:
            return quote(position.instrument, state)
        return valuation(MARKET_METHOD, position, state)

    def prices(self, position: Position, state: MarketState) -> Floats:
        return self.valuation(position, state).value

    def _worth(self, position: Position | None, state: MarketState) -> Floats:
        if position is None:
            return ZERO
        return state.once((position, "worth"), lambda: worth(position.quantity, self.prices(position, state)))

    def _cost(self, wanted: Position | None, costs: Costs, state: MarketState) -> Floats | None:
        """The spread on the difference: rows with the same terms, old or new, net first."""
        sides, amounts = [], []
        for side, sign in ((self.position, -1), (wanted, 1)):
            if side and (unit := costs.per_unit(side.instrument, self.valuation(side, state), state)) is not None:
                sides.append(side)
                amounts.append(sign * side.quantity * unit)
        if not sides:
            return None
        if len({type(side.instrument) for side in sides}) > 1:
            return sum_rows(np.abs(stack_rows(amounts)))
        terms = [stack_rows([side.instrument.terms[name] for side in sides]) for name in sides[0].instrument.terms]
        amount = stack_rows(amounts)
        lanes = max(part.shape[1] for part in (amount, *terms))
        return net_matching_rows(np.array([widen(term.astype(float), lanes) for term in terms]), widen(amount, lanes))


class FuturesSlot(Slot):
    """One row for each maturity, shortest first and the same in every lane."""

    def __init__(self) -> None:
        super().__init__()
        self._last_discount = ZERO

    def settle(self, costs: Costs, state: MarketState, ledger: Ledger) -> Floats | None:
        held = self.position
        if held is None:
            return None
        future = held.instrument
        assert isinstance(future, Di1Future)
        discount, first, today = state.curve.discount(future.maturity), future.maturity[0, 0], state.day
        if state.exchange_rounding or first < today:
            margin = worth(held.quantity, future.margin(FACE * self._last_discount, state))
        else:
            margin = futures_margin(held.quantity, discount, self._last_discount, state.accrual.factor, FACE)
        self._last_discount = discount
        if costs.holding:
            ledger.charge(costs.holding * sum_rows(np.abs(held.quantity)))
        if first <= today:
            self._hold(held.without(future.maturity <= today), state)
        if self.position and _unlisted(self.position.instrument.maturity, state) is not None:
            state.warn("On {count} occasions a DI1 held as a hedge had no price in the data, and was interpolated.")
        return margin

    def mark(self, state: MarketState, ledger: Ledger) -> None:
        """A future is worth nothing once its margin is paid."""

    def proposal(
        self, instrument: Instrument, target: Floats, where: Mask | None, band: float, state: MarketState
    ) -> Position | None:
        assert isinstance(instrument, Di1Future)
        wanted = _by_maturity(instrument, target)
        if wanted and (where is not None or band):
            future, held, quantity = _aligned(self.position, wanted)
            trades = True if where is None else where
            if band:
                trades = trades & (np.abs(quantity - held) > band)
            wanted = _by_maturity(future, np.where(trades, quantity, held))
        elif self.position and (where is not None or band):
            held = self.position.quantity
            wanted = self.position.without((np.abs(held) > band) & (True if where is None else where))
        return _checked(wanted, instrument, target, state)

    def to_the_edge(
        self, order: Order, moved: Order, where: Mask | None, rules: OrderRules, costs: Costs, state: MarketState
    ) -> tuple[Position | None, Floats]:
        """What it would hold under `risk_aversion`, and the same unrounded. `moved` is the order on `nudged`."""
        now, later = (
            _by_maturity(each.instrument, each.target if where is None else np.where(where, each.target, 0.0))
            for each in (order, moved)
        )
        if not (now or self.position):
            return None, ZERO
        future, held, target, shifted = _aligned(self.position, now, later)
        reach = costs.half_band(future, shifted - target, risk_aversion(rules) or np.inf, state)
        reach = np.where(np.isfinite(reach), reach, 0.0)  # in lanes that have ended
        unrounded = np.minimum(np.maximum(held, target - reach), target + reach)
        quantity = np.rint(unrounded) if rules.whole_contracts else unrounded
        if rules.band:
            quantity = np.where(np.abs(target - held) > rules.band, quantity, held)
        wanted = _by_maturity(future, quantity if where is None else np.where(where, quantity, held))
        return _checked(wanted, now.instrument, now.quantity, state) if now else wanted, unrounded

    def fill(self, wanted: Position | None, costs: Costs | None, state: MarketState, ledger: Ledger) -> None:
        if costs and costs.on_futures and (wanted or self.position):
            future, held, quantity = _aligned(self.position, wanted)
            key = ("cost", id(costs), future.maturity.tobytes())
            ledger.charge(
                worth(np.abs(quantity - held), state.once(key, lambda: costs.per_future(future, state.curve)))
            )
        self._hold(wanted, state)

    def valuation(self, position: Position, state: MarketState) -> Valuation:
        return MARKET_METHOD.value(position.instrument, {}, state)

    def prices(self, position: Position, state: MarketState) -> Floats:
        assert isinstance(position.instrument, Di1Future)
        return position.instrument.settlement(state)

    def _hold(self, position: Position | None, state: MarketState) -> None:
        self.position = position
        if position:
            self._last_discount = state.curve.discount(position.instrument.maturity)


def _checked(wanted: Position | None, ordered: Instrument, target: Floats, state: MarketState) -> Position | None:
    if wanted and wanted.instrument.maturity[0, 0] <= state.day:
        raise InputError(f"it orders a DI1 that matured on {wanted.instrument.maturity[0, 0]}; give it a target of 0")
    if (unlisted := _unlisted(ordered.maturity, state, target)) is not None:
        raise InputError(f"it orders a DI1 maturing on {unlisted}, which is not listed; use book.futures_against")
    return wanted


def increased(held: Position | None, wanted: Position) -> Dates:
    """The DI1 maturities in which some lane opens, adds to or reverses a position."""
    future, old, new = _aligned(held, wanted)
    return future.maturity[((new > np.maximum(old, 0)) | (new < np.minimum(old, 0))).any(axis=1), 0]


def _by_maturity(future: Instrument, quantity: Floats) -> Position | None:
    maturity = future.maturity
    if maturity.shape[1] > 1:
        rows, lanes = np.nonzero(widen(quantity, maturity.shape[1]))
        dates, dense_rows = np.unique(maturity[rows, lanes], return_inverse=True)
        dense = np.zeros((len(dates), maturity.shape[1]))
        np.add.at(dense, (dense_rows, lanes), widen(quantity, maturity.shape[1])[rows, lanes])
        future, quantity = Di1Future(dates[:, None]), dense
    elif len(maturity) > 1 and not (maturity[1:] > maturity[:-1]).all():
        netted = Risk(maturity, quantity).netted()
        future, quantity = Di1Future(netted.maturity), netted.amount
    if len(quantity) != 1 or not quantity[0, 0]:
        held = quantity.any(axis=1)
        if not held.any():
            return None
        if not held.all():
            future, quantity = Di1Future.from_terms({"maturity": future.maturity[held]}), quantity[held]
    return Position(future, frozen(quantity), {})


def _aligned(*sides: Position | None) -> tuple[Any, ...]:
    """The DI1s of any of them, then each one's quantities on those."""
    futures = [side.instrument for side in sides if side]
    if len({future.maturity.tobytes() for future in futures}) == 1:
        return futures[0], *(side.quantity if side else ZERO for side in sides)
    dates = np.unique(np.concatenate([future.maturity for future in futures]))

    def spread(side: Position) -> Floats:
        quantity = np.zeros((len(dates), side.quantity.shape[1]))
        quantity[dates.searchsorted(side.instrument.maturity[:, 0])] = side.quantity
        return quantity

    return Di1Future.from_terms({"maturity": dates[:, None]}), *(spread(side) if side else ZERO for side in sides)


def _unlisted(maturity: Dates, state: MarketState, quantity: Floats | None = None) -> np.datetime64 | None:
    """A maturity that is held or wanted, but has no contract today."""
    if state.listed is None:
        return None
    listed = state.listed.maturity
    absent = listed.take(listed.searchsorted(maturity), mode="clip") != maturity
    if absent.any() and quantity is not None:
        absent = absent & (quantity != 0)
    return np.broadcast_to(maturity, absent.shape)[absent][0] if absent.any() else None

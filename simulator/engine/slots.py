"""Slots: the named parts of a hedge, and the kind that holds any instrument with a price."""

from abc import ABC, abstractmethod
from functools import reduce
from operator import and_
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import ZERO, Floats, Mask, frozen, grid, stack_rows
from simulator.engine.costs import Costs, UnitCost
from simulator.engine.ledger import Ledger
from simulator.engine.marks import priced, valuation
from simulator.engine.position import Position, first_date
from simulator.errors import InputError
from simulator.instruments import Instrument
from simulator.kernels.orders import replacement_cost
from simulator.kernels.risk import sum_rows, worth
from simulator.market import MarketState
from simulator.pricing import MARKET_METHOD, Valuation

_NO_KEY = frozen(grid(np.nan))  # which equals no other
_FREE = UnitCost(ZERO)
_NOTHING = (_NO_KEY, ZERO, *_FREE)


def quote(instrument: Instrument, state: MarketState) -> Valuation:
    """One unit bought today, on the market's own surface."""
    return state.once(instrument, lambda: priced(MARKET_METHOD, instrument, instrument.first_fixings(state), state))


class Slot(ABC):
    def __init__(self) -> None:
        self.position: Position | None = None
        self.value = ZERO
        """What it holds is worth this, at its last mark."""

    @abstractmethod
    def settle(self, costs: Costs, state: MarketState, ledger: Ledger) -> None:
        """Pay what is due."""

    @abstractmethod
    def mark(self, state: MarketState, ledger: Ledger) -> None: ...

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
        self, instrument: Instrument, target: Floats, where: Mask | None, state: MarketState
    ) -> Position | None:
        """What it would hold after an order."""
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
        """The transaction cost of trading to the wanted position, after netting identical contracts."""
        sides = [side for side in (self.position, wanted) if side]
        units = [costs.per_unit(side.instrument, self.valuation(side, state), state) for side in sides]
        if not any(units):
            return None
        parts = [
            (key, side.quantity, *(unit or _FREE))
            for key, side, unit in zip(_keys([side.instrument for side in sides]), sides, units, strict=True)
        ]
        return replacement_cost(parts[0], parts[1] if len(parts) > 1 else _NOTHING)


def _keys(sides: list[Instrument]) -> list[Floats]:
    """For each side, a number in each row and lane that two contracts share only if all their terms are equal."""
    if type(sides[0]) is not type(sides[-1]):
        return [_NO_KEY, _NO_KEY]
    terms = [[side.terms[name] for side in sides] for name in sides[0].terms]
    varying = [parts for parts in terms if not _is_one_value(parts)] or terms[:1]
    if len(varying) == 1:  # as when a strike is rolled
        return [part.astype(float, copy=False) for part in varying[0]]
    return np.split(_first_equal_rows([stack_rows(parts) for parts in varying]), [sides[0].rows])[: len(sides)]


def _is_one_value(parts: list[NDArray[Any]]) -> bool:
    first = parts[0][0, :1].tobytes()
    return all(part.shape[1] == 1 and part.tobytes() == first * len(part) for part in parts)


def _first_equal_rows(terms: list[NDArray[Any]]) -> Floats:
    """For each row and lane, the first row with equal terms. A row with a NaN term equals no other."""
    firsts = np.indices(np.broadcast_shapes(*(term.shape for term in terms)), float)[0]
    for row in reversed(range(len(firsts))):
        firsts[reduce(and_, (term == term[row] for term in terms))] = row
    return firsts

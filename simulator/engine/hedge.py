"""A hedge: its slots, and the filter that every order passes."""

import copy
from typing import NamedTuple

import numpy as np

from simulator.arrays import ZERO, Dates, Floats, Mask
from simulator.conventions import di1_ticker
from simulator.engine.costs import Costs
from simulator.engine.futures import FuturesSlot, aligned, by_maturity, in_rows, increased, unlisted
from simulator.engine.ledger import Ledger
from simulator.engine.marks import Marks
from simulator.engine.orders import Order, OrderRules, band_centre
from simulator.engine.position import Position
from simulator.engine.slots import PricedSlot, Slot
from simulator.engine.tradable import tradable
from simulator.errors import InputError
from simulator.instruments import Di1Future, Instrument
from simulator.kernels.orders import ALL_TRADE, CLOSE, KEEP, TRADE, filtered
from simulator.kernels.risk import all_finite, held_rows
from simulator.market import MarketState
from simulator.spec.user_code import is_shipped

DUST = 1e-9
"""Contracts: what is left when equal and opposite risks are netted."""


class Proposal(NamedTuple):
    """What a slot would hold if an order were given. The slot is new if the order's own is empty."""

    slot: Slot
    position: Position | None
    unrounded: Floats | None = None


class Hedge:
    """The slots, and the one filter that a strategy's shared settings put on all orders."""

    def __init__(self, strategy: OrderRules, marks: Marks, costs: Costs) -> None:
        self.strategy, self.marks, self.costs = strategy, marks, costs
        self.slots: dict[str, Slot] = {}
        self.state: MarketState
        self.paid_vol_spread = False
        self._ordered: dict[str, Mask] = {}  # by slot, the lanes that have had an order for something
        self._due: Mask | None = None
        self._proposals: dict[Order, Proposal] = {}
        self.moved_orders: dict[str, Order] = {}
        """By slot: what the strategy would order today on `nudged`, where the no-trade band needs it."""

    def begin(self, state: MarketState) -> None:
        portfolio, every = self.marks.portfolio, self.strategy.every
        self.state, self._proposals, self.moved_orders = state, {}, {}
        self._due = portfolio.hedging if every == 1 else _both(portfolio.hedging, portfolio.due_every(every, state))

    @property
    def needs_gammas(self) -> bool:
        return bool(self.strategy.risk_aversion and self.costs.on_futures and (self._due is None or self._due.any()))

    def what_if(self, state: MarketState) -> "Hedge":
        """Return a copy on another state of today, whose orders can be proposed but must not be filled."""
        hedge = copy.copy(self)
        hedge.state, hedge.marks, hedge._proposals = state, self.marks.what_if(state), {}
        return hedge

    def proposal(self, order: Order) -> Proposal:
        if order not in self._proposals:
            self._proposals[order] = self._filter(order)
        return self._proposals[order]

    def fill(self, order: Order, ledger: Ledger) -> None:
        costs = self.costs
        slot, wanted, unrounded = self.proposal(order)
        self.slots[order.slot] = slot
        if unrounded is not None:
            self._check_rounding(order, unrounded)
        if wanted is not slot.position:
            slot.fill(wanted, costs, self.state, ledger)
            if wanted and costs.vol_spread and not self.paid_vol_spread:
                quoted = slot.valuation(wanted, self.state)
                self.paid_vol_spread = quoted.has_vega and quoted.half_spread is None

    def _check_rounding(self, order: Order, unrounded: Floats) -> None:
        """Warn if a lane's first order rounds to 0. Later ones may, since the hedge of an option can dwindle."""
        before = self._ordered.get(order.slot, np.zeros(1, bool))
        if before.all():
            return
        largest = np.abs(unrounded).max(axis=0)
        self._ordered[order.slot] = before | (largest > DUST)
        if (~before & (largest > DUST) & (np.rint(largest) == 0)).any():
            self.state.warn(
                "whole_contracts rounds the first order of strategy '{id}' for {instrument} to 0, so that "
                "part of the hedge is not held. Hedge a larger trade, or turn whole_contracts off.",
                id=self.strategy.id, instrument=type(order.instrument).__name__,
            )  # fmt: skip

    def _filter(self, order: Order) -> Proposal:
        if not is_shipped(type(self.strategy)):
            self._check_users_order(order)
        slot, instrument, target = self.slots.get(order.slot), order.instrument, order.target
        if slot is None or slot.position is None:
            slot = FuturesSlot() if instrument.is_margined else PricedSlot()
        where = _both(self._due, order.where)
        if where is not None and not where.any():
            return Proposal(slot, slot.position)
        if slot.position and slot.position.is_margined != instrument.is_margined:
            if self._masked(order, target, where).any():
                held = "futures" if slot.position.is_margined else type(slot.position.instrument).__name__
                raise InputError(f"it puts {type(instrument).__name__} into a slot of {held}; use a new slot")
            instrument, target = slot.position.instrument, np.zeros((slot.position.instrument.rows, 1))
        if not isinstance(slot, PricedSlot):
            return self._filter_futures(slot, order, instrument, target, where)
        target, is_whole = self._masked(order, target, where), self.strategy.whole_contracts
        wanted = slot.proposal(instrument, np.rint(target) if is_whole else target, where, self.state)
        return Proposal(slot, wanted, target if is_whole else None)

    def _filter_futures(
        self, slot: Slot, order: Order, future: Instrument, target: Floats, where: Mask | None
    ) -> Proposal:
        """Apply the strategy's bands and rounding to an order for DI1s."""
        rules, state, maturing = self.strategy, self.state, self.marks.portfolio.maturing
        moved = self.moved_orders.get(order.slot)
        is_whole = rules.whole_contracts
        has_gamma = moved is not None and type(moved.instrument) is type(order.instrument) is Di1Future
        if is_whole or has_gamma or future.maturity.shape[1] > 1:
            target = self._masked(order, target, where)
        unrounded = target if is_whole else None
        ordered = by_maturity(future, band_centre(rules, target, has_gamma))
        if moved and has_gamma:
            later = by_maturity(moved.instrument, self._masked(moved, moved.target, where))
            future, held, target, shifted = aligned(slot.position, ordered, later)
            reach = self.costs.half_band(future, shifted - target, rules.risk_aversion or np.inf, state)
            reach = np.where(np.isfinite(reach), reach, 0.0)  # in lanes that have ended
            unrounded = np.clip(held, target - reach, target + reach) if is_whole else None
        else:
            (future, held, target), reach = aligned(slot.position, ordered), ZERO
        if where is None and not (rules.band or has_gamma):
            quantity, is_held, faults = target, held_rows(target), int(not all_finite(target))
        else:
            otherwise = KEEP if maturing is None else maturing * CLOSE
            action = ALL_TRADE if where is None else np.where(where, TRADE, otherwise)
            quantity, is_held, faults = filtered((held, target, reach, action), rules.band, is_whole)
        if faults:
            raise self._not_finite(order, target if where is None else np.where(where, target, 0.0))
        wanted = in_rows(future, quantity, is_held)
        self._check_contracts(slot.position, wanted, ordered, where)
        return Proposal(slot, wanted, unrounded)

    def _masked(self, order: Order, target: Floats, where: Mask | None) -> Floats:
        """The target in the lanes that trade, which must be finite there."""
        target = target if where is None else np.where(where, target, 0.0)
        if not all_finite(target):
            raise self._not_finite(order, target)
        return target

    def _check_contracts(
        self, held: Position | None, wanted: Position | None, ordered: Position, where: Mask | None
    ) -> None:
        if wanted and (first := wanted.instrument.maturity[0, 0]) <= self.state.day:
            raise InputError(f"it orders a DI1 that matured on {first}; give it a target of 0")
        for row in unlisted(ordered.instrument.maturity, self.state):
            if np.any((ordered.quantity[row] != 0) & (True if where is None else where)):
                raise InputError(
                    f"it orders a DI1 maturing on {ordered.instrument.maturity[row, 0]}, which is not listed; "
                    "use book.futures_against"
                )
        if wanted and self.strategy.limits_contracts:
            self._check_allowed(increased(held, wanted))

    def _check_allowed(self, maturities: Dates) -> None:
        if len(maturities) and (allowed := tradable(self.strategy, self.state)) is not None:
            refused = maturities[allowed.take(allowed.searchsorted(maturities), mode="clip") != maturities]
            if len(refused):
                raise InputError(
                    f"it orders {di1_ticker(refused[0])}, which its `contracts` and `min_volume` do not allow today; "
                    "choose from book.tradable, or use book.futures_against"
                )

    def _check_users_order(self, order: Order) -> None:
        kind = type(order.instrument)
        if kind.is_margined and not issubclass(kind, Di1Future):
            raise InputError(f"it orders {kind.__name__}, but a hedge is margined only in DI1s; order a Di1Future")
        lanes = self.marks.portfolio.lanes
        for part in (order.target, order.where, *order.instrument.terms.values()):
            if part is not None and part.shape[1] != 1 and part.shape[1] != lanes:
                raise InputError(
                    f"its order for slot '{order.slot}' has an array of shape {part.shape}, but the book has {lanes} "
                    "lanes; arrays are (rows, lanes), so write one value a row as [[1], [-1]]"
                )

    def _not_finite(self, order: Order, target: Floats) -> InputError:
        if not all(np.isfinite(risk.amount).all() for risk in (self.marks.deltas, self.marks.vegas)):
            return InputError(f"method '{self.marks.method.id}' gave it risks that are not finite; check the method")
        fault = "NaN" if np.isnan(target).any() else "an infinite quantity"
        return InputError(f"it ordered {fault} for slot '{order.slot}'; every target must be a finite number")


def _both(first: Mask | None, second: Mask | None) -> Mask | None:
    """The lanes in both; None stands for all lanes."""
    both = second if first is None else first if second is None else first & second
    return None if both is None or both.all() else both

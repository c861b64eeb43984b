"""The book: all that a strategy sees of its trades and its hedge."""

from typing import Any

import numpy as np

from simulator.arrays import Dates, Floats, Ints, Mask, frozen
from simulator.conventions import FACE, di1_ticker
from simulator.engine.marks import Marks, net_risk, valuation
from simulator.engine.orders import Order, OrderRules
from simulator.engine.position import Position
from simulator.engine.slots import FuturesSlot, PricedSlot, Slot, increased, quote
from simulator.engine.tradable import listed_maturities, tradable
from simulator.errors import InputError
from simulator.instruments import Di1Future, Instrument
from simulator.kernels.risk import all_finite, split_over_contracts, times
from simulator.market import MarketState
from simulator.pricing import Risk, Valuation

FUTURES = "futures"
"""The slot that `futures_against` fills."""


class Hedge:
    """The slots, and the one filter that a strategy's shared settings put on all orders."""

    def __init__(self, strategy: OrderRules, marks: Marks) -> None:
        self.strategy, self.marks = strategy, marks
        self.slots: dict[str, Slot] = {}
        self.state: MarketState
        self._due: Mask | None = None
        self._proposals: dict[Order, Position | None] = {}

    def begin(self, state: MarketState) -> None:
        portfolio, every = self.marks.portfolio, self.strategy.every
        self.state, self._proposals = state, {}
        self._due = portfolio.hedging if every == 1 else _both(portfolio.hedging, portfolio.age % every == 0)

    def proposal(self, order: Order) -> Position | None:
        """What the order's slot would hold if the order were given."""
        if order not in self._proposals:
            self._proposals[order] = self._filter(order)
        return self._proposals[order]

    def _filter(self, order: Order) -> Position | None:
        slot = self.slots.get(order.slot)
        if slot is None:
            slot = self.slots[order.slot] = FuturesSlot() if isinstance(order.instrument, Di1Future) else PricedSlot()
        self._check_lanes(order)
        where = _both(self._due, order.where)
        if where is not None and not where.any():
            return slot.position
        target = order.target if where is None else np.where(where, order.target, 0.0)
        if not all_finite(target):
            raise self._not_finite(order, target)
        if self.strategy.whole_contracts:
            target = np.rint(target)
        wanted = slot.proposal(order.instrument, target, where, self.strategy.band, self.state)
        if wanted and self.strategy.limits_contracts and isinstance(slot, FuturesSlot):
            self._check_allowed(increased(slot.position, wanted))
        return wanted

    def _check_allowed(self, maturities: Dates) -> None:
        if len(maturities) and (allowed := tradable(self.strategy, self.state)) is not None:
            refused = maturities[allowed.take(allowed.searchsorted(maturities), mode="clip") != maturities]
            if len(refused):
                raise InputError(
                    f"it orders {di1_ticker(refused[0])}, which its `contracts` and `min_volume` do not allow today; "
                    "choose from book.tradable, or use book.futures_against"
                )

    def _check_lanes(self, order: Order) -> None:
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
        found = "NaN" if np.isnan(target).any() else "an infinite quantity"
        return InputError(f"it ordered {found} for slot '{order.slot}'; every target must be a finite number")


def _both(first: Mask | None, second: Mask | None) -> Mask | None:
    """The lanes in both; None stands for all lanes."""
    both = second if first is None else first if second is None else first & second
    return None if both is None or both.all() else both


class Book:
    """Arrays are `(rows, lanes)`, and an axis of length 1 broadcasts. Each lane is an independent copy of the book."""

    def __init__(self, hedge: Hedge) -> None:
        self._hedge = hedge
        self.memory: dict[str, Any] = {}
        """The strategy's own, kept from day to day."""

    @property
    def lanes(self) -> int:
        return self._hedge.marks.portfolio.lanes

    @property
    def opening(self) -> Mask:
        """The lanes whose first day is today."""
        return self._hedge.marks.portfolio.opening

    @property
    def age(self) -> Ints:
        """Sessions since each lane's first day."""
        return self._hedge.marks.portfolio.age

    @property
    def deltas(self) -> Risk:
        """The trades' ∂V/∂P by maturity, before any hedge."""
        return self._hedge.marks.deltas

    @property
    def vegas(self) -> Risk:
        """The trades' ∂V/∂√W by maturity, before any hedge."""
        return self._hedge.marks.vegas

    @property
    def trades(self) -> list[tuple[Position, Valuation]]:
        """The live trades, a position for each kind of instrument, with one unit's valuation by the method."""
        marks, state = self._hedge.marks, self._hedge.state
        return [(each, valuation(marks.method, each, state)) for each in marks.portfolio.positions.values()]

    @property
    def paid_vol_spread(self) -> bool:
        """Whether any order for options has been charged a spread so far."""
        return any(slot.paid_vol_spread for slot in self._hedge.slots.values())

    @property
    def listed(self) -> Dates:
        """Today's listed maturities, `(contracts,)`; on a synthetic market, each month's first banking day."""
        return listed_maturities(self._hedge.state)

    @property
    def tradable(self) -> Dates | None:
        """The DI1 maturities that this strategy may trade today, `(contracts,)`. None stands for every business day."""
        return tradable(self._hedge.strategy, self._hedge.state)

    def held(self, slot: str) -> Position | None:
        """What a slot holds, before today's orders."""
        return self._hedge.slots[slot].position if slot in self._hedge.slots else None

    def quote(self, instrument: Instrument) -> Valuation:
        """One unit at today's price for hedges: on the market's surface, whatever the method."""
        return quote(instrument, self._hedge.state)

    def deltas_with(self, *orders: Order) -> Risk:
        """The deltas of the trades and of every slot but "futures", as they would be once these orders filled."""
        hedge = self._hedge
        wanted = {order.slot: hedge.proposal(order) for order in orders}
        risks = [(self.deltas, np.ones((1, 1)))]
        for name, slot in hedge.slots.items():
            if name != FUTURES and (position := wanted.get(name, slot.position)):
                risks.append((slot.valuation(position, hedge.state).deltas, position.quantity))
        return net_risk(risks, hedge.state)

    def futures_against(self, risk: Risk) -> Order:
        """The order for the DI1s that cancel these deltas. A maturity that is not tradable goes to its neighbours."""
        if self._hedge.strategy.limits_contracts and not risk.amount.any():  # needs no contract, even if none is left
            return Order(FUTURES, Di1Future.from_terms({"maturity": risk.maturity}), 0.0)
        future, contracts = futures_against(risk, self._hedge.state, self.tradable)
        return Order(FUTURES, future, frozen(contracts))


def futures_against(risk: Risk, state: MarketState, maturities: Dates | None) -> tuple[Di1Future, Floats]:
    """The DI1s, among the `tradable` maturities, and how many of each cancel these deltas."""
    if maturities is None:
        return Di1Future.from_terms({"maturity": risk.maturity}), times(risk.amount, -1 / FACE)
    curve, allowed = state.curve, maturities[:, None]
    days, allowed_days = curve.days(risk.maturity), curve.days(allowed)[:, 0]
    exposure, longest = risk.amount * curve.discount(risk.maturity), allowed_days[-1]
    # Past the whole listing the curve is itself the line through the last two contracts, and the split is exact.
    # Past a chosen few that line would be a large spread against a guess, so the last one takes the same duration.
    if days.max() > longest and (state.listed is None or maturities is not state.listed.maturity):
        if np.any((days > longest) & (exposure != 0)):
            state.warn(
                "Some risk lies beyond the last DI1 that `contracts` and `min_volume` allow. That contract hedges it "
                "against a parallel move, but not against a change of slope."
            )
        days, exposure = np.minimum(days, longest), exposure * np.maximum(days / longest, 1.0)
    # Only the contracts that can take a share: from the one before the shortest risk to the one after the longest.
    low, high = np.minimum(allowed_days.searchsorted((days.min(), days.max())), len(allowed) - 1).tolist()
    near = slice(max(low - 1, 0), high + 1)
    exposures = split_over_contracts(days, exposure, allowed_days[near].copy())
    return Di1Future.from_terms({"maturity": allowed[near]}), exposures / (-FACE * curve.discount(allowed[near]))

"""Why positions held overnight changed in value."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from simulator.arrays import ZERO, Floats, Ints, add_up
from simulator.engine.marks import valuation
from simulator.engine.position import Position
from simulator.kernels.risk import sum_rows, worth
from simulator.market import MarketState
from simulator.market.ageing import unsurprised
from simulator.pricing import PricingMethod, Risk

# Gamma is the change in delta over this share of the day's move, which counts cross-gammas too.
_NUDGE = 1e-3


class Move(NamedTuple):
    """R$ for each lane. What the three parts leave of `whole` is the residual."""

    whole: Floats = ZERO
    delta: Floats = ZERO
    gamma: Floats = ZERO
    vega: Floats = ZERO


class Explainer:
    """Revalues in full on the market that yesterday expected, then measures the day's surprise from there."""

    def __init__(self, yesterday: MarketState, today: MarketState) -> None:
        self._today = today
        self._expected = today.once("expected", lambda: unsurprised(yesterday, today))
        expected, actual = self._expected.curve, today.curve

        def nudged(days: Ints) -> Floats:
            discount = expected.discount_after(days)
            return discount + _NUDGE * (actual.discount_after(days) - discount)

        self._nudged = today.once("nudged", lambda: self._expected.what_if(nudged))
        self._new_vols = today.once("new vols", lambda: today.what_if(expected.discount_after))
        # A smile moves with the forward even if its quotes do not, and on history any method may read the past.
        flat = not today.forward_vols and len(today.vols.deltas) == 1
        self._same_vols = flat and today.vols is self._expected.vols and today.context.paths is not None

    def expected(self, method: PricingMethod, positions: Iterable[Position]) -> Floats:
        """What last night's positions would have paid today, and be worth, had nothing happened."""
        return add_up([_worth(method, each, self._expected) for each in positions if not each.is_margined])

    def move(self, method: PricingMethod, positions: Iterable[Position], margin: Floats) -> Move:
        """`margin` is that of any futures. It is 100,000·(P − P_previous·a): all delta."""
        moves = [self._move(method, each) for each in positions if not each.is_margined]
        return Move(*map(add_up, zip(Move(margin, margin), *moves, strict=True)))

    def _move(self, method: PricingMethod, position: Position) -> Move:
        expected = _worth(method, position, self._expected)
        vega = gamma = ZERO
        if not self._same_vols or method.past_sessions():
            vega = _worth(method, position, self._new_vols) - expected
        delta = self._payments_delta(position)
        alive, nudged = (position.settle(state).position for state in (self._expected, self._nudged))
        if alive and nudged:
            unit, quantity = valuation(method, alive, self._expected), alive.quantity
            maturity = unit.deltas.maturity
            surprise = self._today.curve.discount(maturity) - self._expected.curve.discount(maturity)
            delta = delta + sum_rows(unit.deltas.scaled(quantity).amount * surprise)
            if unit.deviation is not None and not unit.deviation.all():
                quantity = quantity * (unit.deviation > 0)  # with no vol left a payoff has a kink, not a gamma
            bend = Risk(maturity, valuation(method, nudged, self._nudged).deltas.amount - unit.deltas.amount)
            gamma = sum_rows(bend.scaled(quantity).amount * surprise) * (0.5 / _NUDGE)
        return Move(_worth(method, position, self._today) - expected, delta, gamma, vega)

    def _payments_delta(self, position: Position) -> Floats:
        """No method gives the deltas of what pays today, so they are measured, without the exchange's cents."""
        if not position.settle(self._expected).flows:
            return ZERO
        nudged, expected = (replace(state, exchange_rounding=False) for state in (self._nudged, self._expected))
        return (_paid(position, nudged) - _paid(position, expected)) / _NUDGE


def _paid(position: Position, state: MarketState) -> Floats:
    return add_up([sum_rows(flow.amount) for flow in position.settle(state).flows])


def _worth(method: PricingMethod, position: Position, state: MarketState) -> Floats:
    alive, paid = position.settle(state).position, _paid(position, state)
    return paid + worth(alive.quantity, valuation(method, alive, state).value) if alive else paid

"""Why positions held overnight changed in value."""

from dataclasses import replace
from typing import NamedTuple

from simulator.arrays import ZERO, Floats, Ints, add_up
from simulator.engine.marks import valuation
from simulator.engine.position import Position
from simulator.kernels.risk import sum_rows, worth
from simulator.market import MarketState
from simulator.market.ageing import unsurprised
from simulator.pricing import PricingMethod
from simulator.pricing.risk import sum_blocks

# Gamma is the change in delta over this share of the day's move, which counts cross-gammas too.
_NUDGE = 1e-3


class Move(NamedTuple):
    """R$ for each lane. Only `whole` and `vega` come from values, and the rest from deltas: what they leave of it is
    the residual, which tests the one against the other.
    """

    whole: Floats = ZERO
    delta: Floats = ZERO
    gamma: Floats = ZERO
    vega: Floats = ZERO
    cross: Floats = ZERO
    higher: Floats = ZERO


class Explainer:
    """Revalues in full on the market that yesterday expected, then measures the day's surprise from there."""

    def __init__(self, yesterday: MarketState, today: MarketState) -> None:
        self._today = today
        self._expected = today.once("expected", lambda: unsurprised(yesterday, today))
        expected, actual = self._expected.curve, today.curve

        def part_way(share: float, vols_of: MarketState) -> MarketState:
            def discount_after(days: Ints) -> Floats:
                discount = expected.discount_after(days)
                return discount + share * (actual.discount_after(days) - discount)

            return today.once(("part way", share, vols_of is today), lambda: vols_of.what_if(discount_after))

        self._part_way, self._nudged = part_way, part_way(_NUDGE, self._expected)
        self._new_vols = today.once("new vols", lambda: today.what_if(expected.discount_after))
        self._same_vols = today.vols is self._expected.vols and today.forward_vols is self._expected.forward_vols

    def expected(self, method: PricingMethod, position: Position) -> Floats:
        """What last night's position would have paid today, and be worth, had nothing happened."""
        return _worth(method, position, self._expected)

    def move(self, method: PricingMethod, position: Position) -> Move:
        expected, today = _worth(method, position, self._expected), self._today
        # Even on the same vols: a smile moves with the forward, and a method may read the past or COPOM's news.
        vega = _worth(method, position, self._new_vols) - expected
        # A value that has no new vol and ignored the rest has no cross term, which would take two more valuations.
        vols_moved = vega.any() or (not self._same_vols and self._reads_vols(method, position))
        whole, paid = _worth(method, position, today) - expected, self._payments_delta(position)
        if not (alive := position.settle(self._expected).position):
            return Move(whole, paid, vega=vega)

        def slope(state: MarketState) -> Floats:
            """Each row's deltas there, times the day's whole surprise."""
            own = position.settle(state).position
            assert own is not None
            deltas = valuation(method, own, state).deltas
            surprise = today.curve.discount(deltas.maturity) - self._expected.curve.discount(deltas.maturity)
            return sum_blocks(deltas.scaled(own.quantity).amount * surprise, own.instrument.rows)

        first, deviation = slope(self._expected), valuation(method, alive, self._expected).deviation
        gamma = (slope(self._nudged) - first) * (0.5 / _NUDGE)
        if deviation is not None and not deviation.all():
            gamma = gamma * (deviation > 0)  # with no vol left a payoff has a kink, not a gamma
        # Simpson's rule, over the deltas along the move: at yesterday's vols, then at today's.
        last = slope(self._part_way(1.0, self._expected) if vols_moved else today)
        by_rates = (first + 4 * slope(self._part_way(0.5, self._expected)) + last) / 6
        cross = ZERO
        if vols_moved:
            cross = sum_rows(
                (slope(self._new_vols) + 4 * slope(self._part_way(0.5, today)) + slope(today)) / 6 - by_rates
            )
        return Move(whole, paid + sum_rows(first), sum_rows(gamma), vega, cross, sum_rows(by_rates - first - gamma))

    def _reads_vols(self, method: PricingMethod, position: Position) -> bool:
        if not (alive := position.settle(self._expected).position):
            return False
        unit = valuation(method, alive, self._expected)
        return unit.has_vega or unit.deviation is not None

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

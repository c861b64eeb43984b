"""Why positions held overnight changed in value."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulator.arrays import ZERO, Floats, Ints, add_up
from simulator.engine.marks import valuation
from simulator.engine.position import Position
from simulator.kernels.risk import sum_rows
from simulator.market import MarketState
from simulator.market.ageing import unsurprised
from simulator.pricing import PricingMethod
from simulator.pricing.risk import sum_blocks

# Gamma is the change in delta over this share of the day's move, which counts cross-gammas too.
_NUDGE = 1e-3


class Move(NamedTuple):
    """A day's P&L by cause, in R$ for each lane.

    `theta` is the `carried_value` on the expected market, and `whole` is the surprise beyond it. Those and `vega` come
    from values, and the rest from deltas, so the residual tests the one against the other.
    """

    theta: Floats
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

    def move(self, method: PricingMethod, position: Position) -> Move:
        def worth(state: MarketState) -> Floats:
            return sum_rows(carried_value(method, position, state))

        today = self._today
        expected = worth(self._expected)
        # Even on the same vols: a smile moves with the forward, and a method may read the past or COPOM's news.
        vega = worth(self._new_vols) - expected
        whole = worth(today) - expected
        paid = self._payments_delta(position)
        if not (alive := position.settle(self._expected).position):
            return Move(expected, whole, paid, vega=vega)
        unit = valuation(method, alive, self._expected)
        # A value that has no new vol and ignored the rest has no cross term, which would take two more valuations.
        vols_moved = vega.any() or (not self._same_vols and (unit.has_vega or unit.deviation is not None))

        def slope(state: MarketState) -> Floats:
            """Each row's deltas there, times the day's whole surprise."""
            held = position.settle(state).position
            assert held is not None
            deltas = valuation(method, held, state).deltas
            surprise = today.curve.discount(deltas.maturity) - self._expected.curve.discount(deltas.maturity)
            return sum_blocks(deltas.scaled(held.quantity).amount * surprise, held.instrument.rows)

        first = slope(self._expected)
        gamma = (slope(self._nudged) - first) * (0.5 / _NUDGE)
        if unit.deviation is not None and not unit.deviation.all():
            gamma = gamma * (unit.deviation > 0)  # with no vol left a payoff has a kink, not a gamma
        # Simpson's rule, over the deltas along the move: at yesterday's vols, then at today's.
        last = slope(self._part_way(1.0, self._expected) if vols_moved else today)
        by_rates = (first + 4 * slope(self._part_way(0.5, self._expected)) + last) / 6
        cross = ZERO
        if vols_moved:
            cross = sum_rows(
                (slope(self._new_vols) + 4 * slope(self._part_way(0.5, today)) + slope(today)) / 6 - by_rates
            )
        higher = sum_rows(by_rates - first - gamma)
        return Move(expected, whole, paid + sum_rows(first), sum_rows(gamma), vega, cross, higher)

    def _payments_delta(self, position: Position) -> Floats:
        """No method gives the deltas of what pays today, so they are measured, without the exchange's cents."""
        if not position.settle(self._expected).flows:
            return ZERO
        nudged, expected = (replace(state, exchange_rounding=False) for state in (self._nudged, self._expected))
        return sum_rows(_paid(position, nudged) - _paid(position, expected)) / _NUDGE


def _paid(position: Position, state: MarketState) -> Floats:
    return add_up([flow.amount for flow in position.settle(state).flows])


def carried_value(method: PricingMethod, position: Position, state: MarketState) -> Floats:
    """Return what each row of last night's position pays on a state, plus the value of what is left of it.

    On a market that has aged by one day and held no surprise, this less last night's funded value is theta.
    """
    paid = _paid(position, state)
    if (alive := position.settle(state).position) is None:
        return paid
    value = alive.quantity * valuation(method, alive, state).value
    if len(value) == position.instrument.rows:
        return paid + value
    by_row = np.zeros((position.instrument.rows, value.shape[1]))  # the rows that expired in every lane have left
    by_row[((position.quantity != 0) & (position.instrument.expiry > state.day)).any(axis=1)] = value
    return paid + by_row

"""Why positions held overnight changed in value, beyond the passing of time."""

from collections.abc import Iterable
from typing import NamedTuple

from simulator.arrays import ZERO, Floats, Ints
from simulator.engine.marks import is_margined, valuation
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

    def move(self, method: PricingMethod, positions: Iterable[Position], margin: Floats) -> Move:
        """`margin` is that of any futures. It is 100,000·(P − P_previous·a): all delta."""
        move = Move(margin, margin)
        for position in positions:
            if not is_margined(position):
                move = Move(*(total + part for total, part in zip(move, self._move(method, position), strict=True)))
        return move

    def _move(self, method: PricingMethod, position: Position) -> Move:
        expected, nudged, actual = (
            valuation(method, position, state) for state in (self._expected, self._nudged, self._today)
        )
        vega = ZERO
        if not self._same_vols or method.past_sessions():
            vega = worth(position.quantity, valuation(method, position, self._new_vols).value - expected.value)
        quantity, maturity = position.quantity, expected.deltas.maturity
        surprise = self._today.curve.discount(maturity) - self._expected.curve.discount(maturity)
        bent = quantity
        if expected.deviation is not None and not expected.deviation.all():
            bent = quantity * (expected.deviation > 0)  # with no vol left a payoff has a kink, not a gamma
        bend = Risk(maturity, nudged.deltas.amount - expected.deltas.amount).scaled(bent)
        return Move(
            whole=worth(quantity, actual.value - expected.value),
            delta=sum_rows(expected.deltas.scaled(quantity).amount * surprise),
            gamma=sum_rows(bend.amount * surprise) * (0.5 / _NUDGE),
            vega=vega,
        )

"""The `replication` method: a note's convexity as the price of a strip of options (Carr and Madan, 1998)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from simulator.arrays import ONE, Dates, Floats
from simulator.conventions import YEAR
from simulator.instruments import CouponNote, Fixings, PercentCdi, PercentCdiNote, PercentCdiSwap
from simulator.kernels.black import black
from simulator.market import MarketState
from simulator.market.vols.surface import ATM_ONLY
from simulator.models.deltas import strike_at_delta
from simulator.models.forward_vols import ratio
from simulator.pricing.base import PricingMethod, Valuation
from simulator.pricing.bonds import CouponLegs
from simulator.pricing.gaussian import convex_percent_cdi
from simulator.pricing.risk import Risk

_REACH = 10.0  # times the smile's largest √W
_SIDES = np.array([-1.0, 1.0]).reshape(2, 1, 1, 1)  # puts, then calls
_NARROWEST = 1e-12  # stands for a √W of zero
_POINTS, _WEIGHTS = ((part[:, None, None] + shift) / 2 for part, shift in zip(leggauss(64), (1, 0), strict=True))


class Replication(PricingMethod):
    """Prices notes and swaps from the whole smile, with no model. Options are left to `market`."""


@Replication.prices(PercentCdiNote, PercentCdiSwap)
def _note(method: Replication, note: PercentCdi, fixings: Fixings, state: MarketState) -> Valuation:
    if len(state.vols.deltas) == 1:  # the integral has a closed form
        return convex_percent_cdi(note, fixings, state.idi_variance(note.maturity), state)
    convexity, discount = _Convexity(note.maturity, note.power, state), state.curve.discount(note.maturity)
    factor, (plain, delta) = 1 + convexity.premium, note.projected(fixings, state)
    fixed = note.fixed_payment * discount
    deltas = Risk(note.maturity, delta * factor - plain * convexity.by_log_forward / discount - note.fixed_payment)

    def parameters() -> dict[str, Any]:
        years = state.curve.days(note.maturity) / YEAR
        return {"vol": np.sqrt(ratio(convexity.variance, years)), "wing_share": convexity.wing_share()}

    # The √W at which a flat smile has this vega. A strip that is sized from it holds exactly −g″(K)·ΔK.
    deviation = convexity.vega / factor
    vegas = Risk(note.maturity, plain * convexity.curvature * convexity.vega)
    return Valuation(plain * factor - fixed, deltas, vegas, deviation, plain - fixed, plain, parameters)


@Replication.prices(CouponNote)
def _coupon_note(method: Replication, note: CouponNote, fixings: Fixings, state: MarketState) -> Valuation:
    """The Gaussian formula, with each W as the variance that would give the smile's own convexity."""
    legs = CouponLegs.of(note, fixings, state)
    if not note.has_convexity:
        return legs.valuation()
    ahead, has_smile = legs.projection, len(state.vols.deltas) > 1
    # Only the running period pays on today's index, so the others keep their variances in a what-if.
    as_quoted = replace(state, curve=state.quoted_curve) if state.quoted_curve else state

    def variance(maturity: Dates) -> Floats:
        return _Convexity(maturity, note.power, as_quoted).variance if has_smile else as_quoted.idi_variance(maturity)

    running = _Convexity(ahead.dates[0], note.power, state) if has_smile else None
    to_ends = [running.variance if running else variance(ahead.dates[0]), *map(variance, ahead.dates[1:])]
    within = to_ends[:1]
    for start, end, days in zip(ahead.dates, ahead.dates[1:], (ahead.far - ahead.near)[1:], strict=False):
        # A shorter schedule is padded with empty periods, which have no forward.
        of_forward_pu = as_quoted.forward_pu_smile(np.where(days > 0, start, state.day), end, ATM_ONLY)[0]
        within.append(of_forward_pu + variance(state.calendar.add(state.date, np.maximum(days, 1))))
    last, between = np.split(np.stack(np.broadcast_arrays(*to_ends, *within)), 2)
    first = np.concatenate((np.zeros_like(last[:1]), last[:-1]))
    valuation = legs.gaussian(first, last, between)
    if running:
        # As for a note without coupons, the vega is to a parallel move of the smile of its maturity.
        whole = _Convexity(ahead.dates[-1], note.power, as_quoted) if len(ahead.dates) > 1 else running
        valuation.deviation = whole.vega / (1 + whole.premium)
        valuation.vegas = Risk(note.maturity, valuation.vega * ratio(valuation.deviation, np.sqrt(last[-1])))
        valuation.parameters = lambda: {"vol": np.sqrt(ratio(last[-1], state.curve.days(note.maturity) / YEAR))}
        by_discount = -legs.floating[0] * running.by_log_forward / ahead.discount[0]
        valuation.deltas = Risk.join([valuation.deltas, Risk(ahead.dates[0], by_discount)])
    return valuation


class _Convexity:
    """The convexity of a payoff in the index to a power, from the smile of its maturity."""

    def __init__(self, maturity: Dates, power: Floats, state: MarketState) -> None:
        self._strip, self.curvature = _Strip(maturity, power, state), power * (power - 1)
        moved = self._strip.moved
        # E(I/κ)^ρ is 1 + ρ(F/κ − 1) + ρ(ρ−1)·(the options out of the money at κ), for any κ.
        self._options, by_forward, vega = self._strip.integrals(0.0, 0.0)
        excess = power * (moved - 1) - np.expm1(power * np.log(moved)) + self.curvature * self._options
        self.premium = excess * moved**-power
        """f − 1."""
        self.by_log_forward = moved ** (1 - power) * (power + self.curvature * by_forward) - power * (1 + self.premium)
        self.vega = vega * moved**-power
        """The slope of f in a parallel move of √W, over the curvature."""

    @property
    def variance(self) -> Floats:
        """The W at which a flat smile gives the same premium."""
        is_linear = self.curvature == 0
        half = np.where(is_linear, self._options, np.log1p(self.premium) / (self.curvature + is_linear))
        return np.maximum(2 * half, 0.0)

    def wing_share(self) -> Floats:
        return ratio(self._strip.wings(self._options), self._options)


class _Strip:
    """Integrals in x = ln(K/κ) of e^((ρ−1)x) times an option's undiscounted premium over κ.

    κ is the forward at which the vols were quoted. The strikes and their vols then stay put in a what-if, so the delta
    is the derivative of the very sum that gives the value. After a large move κ follows the forward.
    """

    def __init__(self, maturity: Dates, power: Floats, state: MarketState) -> None:
        self._maturity, self._power, self._state = maturity, power, state
        self._scale = np.maximum(np.sqrt(state.idi_variance(maturity)), _NARROWEST)
        self._low, self._high, largest = _reach(maturity, state)
        self._end = _REACH * np.maximum(np.sqrt(largest), self._scale)
        forward, quoted = (
            state.idi_forward(maturity),
            state.idi / (state.quoted_curve or state.curve).discount(maturity),
        )
        self._centre = np.where(np.abs(np.log(forward / quoted)) < self._scale, quoted, forward)
        self.moved, self._quoted = forward / self._centre, quoted / self._centre

    def integrals(self, below: Floats | float, above: Floats | float) -> tuple[Floats, Floats, Floats]:
        """Of the puts under x = `below` and the calls over `above`: premiums, their slopes in F/κ, and in √W."""
        # x = √W·sinh(u) crowds the points near the money, however far a wing with a high vol reaches.
        end, starts = (
            np.arcsinh(self._end / self._scale),
            np.broadcast_arrays(-below / self._scale, above / self._scale),
        )
        first = np.minimum(np.arcsinh(starts), end)[:, None]
        points = first + (end - first) * _POINTS
        return self._sums(
            _SIDES * self._scale * np.sinh(points), (end - first) * _WEIGHTS * self._scale * np.cosh(points)
        )

    def wings(self, whole: Floats) -> Floats:
        """The part of the premiums that lies beyond the last quoted strikes."""
        below, above = (np.log(edge * self._quoted) for edge in (self._low, self._high))
        beyond = self.integrals(np.minimum(below, 0.0), np.maximum(above, 0.0))[0]
        if not (crossed := (below > 0) | (above < 0)).any():
            return beyond
        # Where all the quotes lie to one side of the forward, the wing on the other side runs through it.
        return beyond + crossed * (whole - self.integrals(np.minimum(above, 0.0), np.maximum(below, 0.0))[0])

    def _sums(self, x: Floats, widths: Floats) -> tuple[Floats, Floats, Floats]:
        """`x` is `(sides, points, rows, lanes)`. Sides and points are priced as further rows."""
        shape = np.broadcast_shapes(x.shape, self.moved.shape, self._power.shape)

        def as_rows(values: Any) -> Any:
            return np.full((*shape[:3], values.shape[-1]), values).reshape(-1, values.shape[-1])

        strike, moved = np.exp(x), as_rows(self.moved)
        deviation = np.sqrt(self._state.idi_variance(as_rows(self._maturity), as_rows(strike * self._centre)))
        premium, by_discount, vega = black(moved, ONE, as_rows(strike), deviation, as_rows(_SIDES))
        weighted = np.stack((premium, (premium - by_discount) / moved, vega)) * as_rows(
            np.exp((self._power - 1) * x) * widths
        )
        # A running sum adds in order, so no lane depends on its neighbours.
        premiums, slopes, vegas = weighted.reshape(3, -1, *shape[2:]).cumsum(axis=1)[:, -1].copy()
        return premiums, slopes, vegas


def _reach(maturity: Dates, state: MarketState) -> tuple[Floats, Floats, Floats]:
    """The lowest and the highest K/F that are quoted, and the smile's largest W."""
    if by_strike := state.vols.reach(state.curve.days(maturity)):
        return by_strike
    deltas = state.vols.deltas
    smile = np.broadcast_arrays(*state.idi_smile(maturity, deltas))
    discount = (state.quoted_curve or state.curve).discount(maturity) if state.delta_convention == "discounted" else ONE
    strikes = [
        strike_at_delta(ONE, each, np.where(delta < discount, delta / discount, np.nan))
        for each, delta in zip(smile, deltas, strict=True)
    ]
    return np.fmin.reduce(strikes), np.fmax.reduce(strikes), np.max(smile, axis=0)

"""Contracts that pay by a schedule: fixed flows, and notes on the CDI with coupons."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simulator.arrays import ZERO, Dates, Floats
from simulator.conventions import YEAR
from simulator.conventions.bonds import added
from simulator.instruments import CouponNote, FixedNote, Fixings, Lft, Ltn, Ntnf
from simulator.instruments.percent_cdi import Projection, par_rounding
from simulator.instruments.schedule import by_layer
from simulator.market import MarketState
from simulator.pricing.base import PricingMethod, Valuation
from simulator.pricing.risk import Risk


@PricingMethod.prices(FixedNote, Ltn, Ntnf)
def _fixed(method: PricingMethod, bond: FixedNote, fixings: Fixings, state: MarketState) -> Valuation:
    """The same under every method, since nothing in it is convex in a discount factor."""
    dates, days, amounts = bond.flows(state)
    spread = bond.spread(state)
    deltas = amounts * (1 + spread) ** (-days / YEAR)
    value = added(deltas * by_layer(state.curve.discount, dates))

    def parameters() -> dict[str, Any]:
        return {"yield": bond.yield_at(value, state), "spread": spread}

    shown = bond.published(value, state) if state.exchange_rounding else value
    return Valuation(shown, _risk(dates, deltas), parameters=parameters)


@PricingMethod.prices(Lft)
def _lft(method: PricingMethod, bond: Lft, fixings: Fixings, state: MarketState) -> Valuation:
    rate = bond.spread(state)
    return Valuation(bond.value_at(rate, state), Risk(bond.maturity, ZERO), parameters=lambda: {"yield": rate})


def _risk(dates: Dates, amounts: Floats) -> Risk:
    return Risk(dates.reshape(-1, dates.shape[2]), amounts.reshape(-1, amounts.shape[2]))


@dataclass(frozen=True, eq=False)
class CouponLegs:
    """The present values of a coupon note's periods, as `(periods, rows, lanes)`. Each pays `floating` less `fixed`."""

    note: CouponNote
    projection: Projection
    floating: Floats
    fixed: Floats
    plain_value: Floats
    """By the market formula."""

    @classmethod
    def of(cls, note: CouponNote, fixings: Fixings, state: MarketState) -> "CouponLegs":
        """The market formula, period by period."""
        ahead = note.projected_periods(fixings, state)
        by_cdi = np.cumsum((ahead.near - ahead.far) * np.log1p(note.discount_percent * ahead.daily_rate), axis=0)
        present = np.exp(by_cdi - ahead.far / YEAR * np.log1p(note.discount_spread))
        if state.exchange_rounding:
            period = note.remaining(state.day)
            nominal, days = note.notional * period.outstanding[0], period.days[0]
            present = present * par_rounding(nominal, fixings["accrued"], period.growth[0], days - ahead.far[0], days)
        floating, fixed = ahead.accrued * present, ahead.kept * present
        return cls(note, ahead, floating, fixed, added((floating - fixed)[::-1]))

    def with_convexity(self, log_floating: Floats, log_fixed: Floats) -> "CouponLegs":
        """Each leg times its convexity factor, which is given as a logarithm."""
        return replace(self, floating=self.floating * np.exp(log_floating), fixed=self.fixed * np.exp(log_fixed))

    def gaussian(
        self, first: Floats, last: Floats, between: Floats, daily_variance: Callable[[Floats], Floats] | None = None
    ) -> Valuation:
        """Value the note, given the variances of ln I at each period's ends and of their difference.

        `daily_variance` gives X by years, where the percentages scale a simple daily rate. The vega is to the √W of
        the maturity, with every vol moving in proportion.
        """
        ahead, percent, discounting = self.projection, self.note.percent, self.note.discount_percent
        earning, paying = percent, discounting
        if daily_variance:
            daily = ahead.daily_rate
            earning, paying = (share * (1 + daily) / (1 + share * daily) for share in (percent, discounting))
        u, v, cross = -earning, earning - paying, first + last - between
        log_floating = (u * (u + 1) * first + v * (v + 1) * last + u * v * cross) / 2
        log_fixed = paying * (paying - 1) * last / 2
        if daily_variance:
            before, by_the_end = daily_variance(ahead.near / YEAR), daily_variance(ahead.far / YEAR)
            of_discount = discounting * (discounting - 1) * by_the_end / 2
            log_floating = log_floating + of_discount - percent * (percent - 1) * (by_the_end - before) / 2
            log_fixed = log_fixed + of_discount
        convex, by_factors = self.with_convexity(log_floating, log_fixed), ZERO
        if daily_variance:
            # Each effective percentage s moves with its period's forward by s(1 − s)/days.
            d_earning, d_paying = (s * (1 - s) / np.maximum(ahead.far - ahead.near, 1) for s in (earning, paying))
            by_u, by_v = (2 * u + 1) * first + v * cross, (2 * v + 1) * last + u * cross
            of_floating = (d_earning - d_paying) * by_v - d_earning * by_u
            by_factors = (convex.floating * of_floating - convex.fixed * (2 * paying - 1) * last * d_paying) / 2
        valuation, deviation = convex.valuation(by_factors), np.sqrt(last[-1])
        by_log_vol = 2 * added(convex.floating * log_floating - convex.fixed * log_fixed)
        valuation.vegas = Risk(self.note.maturity, by_log_vol / np.where(deviation > 0, deviation, np.inf))
        valuation.deviation = deviation
        return valuation

    @cached_property
    def _from_each_period(self) -> Floats:
        return np.cumsum((self.floating - self.fixed)[::-1], axis=0)[::-1]

    @property
    def value(self) -> Floats:
        return self._from_each_period[0]

    def valuation(self, by_factors: Floats = ZERO) -> Valuation:
        """The value and its deltas. `by_factors` is what each period's forward adds through the convexity factors."""
        ahead, percent, discounting = self.projection, self.note.percent, self.note.discount_percent
        daily = ahead.daily_rate
        # A period's forward, ln(P₁/P₂), raises its own interest, and lowers its own and every later discount.
        by_forward = by_factors + (1 + daily) * (
            percent / (1 + percent * daily) * self.floating
            - discounting / (1 + discounting * daily) * self._from_each_period
        )
        deltas = _risk(ahead.dates, np.diff(by_forward, axis=0, append=0.0) / ahead.discount)
        return Valuation(self.value, deltas, plain_value=self.plain_value, plain_floating_leg=self.plain_value)

"""Contracts that pay by a schedule: fixed flows, and notes on the CDI with coupons."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Dates, Floats
from simulator.conventions import YEAR
from simulator.instruments import CouponNote, FixedNote, Fixings, Ltn, Ntnf
from simulator.instruments.bonds import added, by_layer
from simulator.instruments.percent_cdi import par_rounding
from simulator.market import MarketState
from simulator.pricing.base import PricingMethod, Valuation
from simulator.pricing.risk import Risk

Variances = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]
"""From the years to a period's start and end: the variances of ln I at each, and of their difference."""


@PricingMethod.prices(FixedNote, Ltn, Ntnf)
def _fixed(method: PricingMethod, bond: FixedNote, fixings: Fixings, state: MarketState) -> Valuation:
    """The same under every method, since nothing in it is convex in a discount factor."""
    dates, days, amounts = bond.flows(state)
    deltas = amounts * (1 + bond.discount_spread) ** (-days / YEAR)
    value = added(deltas * by_layer(state.curve.discount, dates))

    def parameters() -> dict[str, Any]:
        return {"yield": bond.yield_at(value, state)}

    shown = bond.published(value, state) if state.exchange_rounding else value
    return Valuation(shown, _risk(dates, deltas), parameters=parameters)


def _risk(dates: Dates, amounts: Floats) -> Risk:
    return Risk(dates.reshape(-1, dates.shape[2]), amounts.reshape(-1, amounts.shape[2]))


class Projection(NamedTuple):
    """A coupon note's remaining periods if the forwards came true, as `(periods, rows, lanes)`."""

    dates: Dates
    near: Floats
    far: Floats
    """Business days to each period's start, 0 once it runs, and to its end."""
    discount: Floats
    daily_rate: Floats
    accrued: Floats
    """The outstanding amount with the period's interest."""
    kept: Floats
    """What stays outstanding. A period pays `accrued` less this."""


def projected(note: CouponNote, fixings: Fixings, state: MarketState) -> Projection:
    periods = note.remaining(state.day)
    far, discount = by_layer(state.curve.days, periods.end), by_layer(state.curve.discount, periods.end)
    near = np.concatenate((np.zeros_like(far[:1]), far[:-1]))
    daily = np.expm1(-np.diff(np.log(discount), axis=0, prepend=0.0) / np.maximum(far - near, 1))
    growth = np.exp((far - near) * np.log1p(note.percent * daily)) * periods.growth
    first = growth[0] * fixings["accrued"]
    growth = np.concatenate((first[None], np.broadcast_to(growth[1:], (len(growth) - 1, *first.shape))))
    outstanding = note.notional * periods.outstanding
    kept = outstanding - note.notional * periods.repaid
    return Projection(periods.end, near, far, discount, daily, outstanding * growth, kept)


def coupon_note(
    note: CouponNote,
    fixings: Fixings,
    state: MarketState,
    variances: Variances | None = None,
    daily_variance: Callable[[Floats], Floats] | None = None,
) -> Valuation:
    """The market formula, period by period. With `variances`, ln I is Gaussian, and its vega is to the last date.

    `daily_variance` gives X by years, where the percentages scale a simple daily rate.
    """
    dates, near, far, discount, daily, accrued, kept = projected(note, fixings, state)
    percent, discounting = note.percent, note.discount_percent
    logs = np.cumsum((near - far) * np.log1p(discounting * daily), axis=0) - far / YEAR * np.log1p(note.discount_spread)
    present = np.exp(logs)
    if state.exchange_rounding:
        period = note.remaining(state.day)
        nominal, days = note.notional * period.outstanding[0], period.days[0]
        present = present * par_rounding(nominal, fixings["accrued"], period.growth[0], days - far[0], days)
    floating, fixed = accrued * present, kept * present
    plain, vegas, deviation = added((floating - fixed)[::-1]), None, None
    if variances:
        first, last, between = variances(near / YEAR, far / YEAR)
        earning, paying = (
            each * (1 + daily) / (1 + each * daily) if daily_variance else each for each in (percent, discounting)
        )
        u, v = -earning, earning - paying
        of_floating = u * (u + 1) * first + v * (v + 1) * last + u * v * (first + last - between)
        of_fixed = paying * (paying - 1) * last
        if daily_variance:
            before, by_the_end = daily_variance(near / YEAR), daily_variance(far / YEAR)
            of_discount = discounting * (discounting - 1) * by_the_end
            of_floating = of_floating + of_discount - percent * (percent - 1) * (by_the_end - before)
            of_fixed = of_fixed + of_discount
        floating, fixed, deviation = floating * np.exp(of_floating / 2), fixed * np.exp(of_fixed / 2), np.sqrt(last[-1])
        by_log_vol = added(floating * of_floating - fixed * of_fixed)
        vegas = Risk(note.maturity, by_log_vol / np.where(deviation > 0, deviation, np.inf))

    # A period's forward, ln(P₁/P₂), raises its own interest, and lowers its own and every later discount.
    from_here = np.cumsum((floating - fixed)[::-1], axis=0)[::-1]
    by_forward = (1 + daily) * (
        percent / (1 + percent * daily) * floating - discounting / (1 + discounting * daily) * from_here
    )
    deltas = np.diff(by_forward, axis=0, append=0.0) / discount
    return Valuation(from_here[0], _risk(dates, deltas), vegas, deviation, plain, plain)

"""A leg that accrues one percentage of the CDI and is discounted at another."""

import math

import numpy as np

from simulator.arrays import ZERO, Floats
from simulator.kernels.broadcast import TILE, blank, elementwise, flat_tile, scratch, target
from simulator.kernels.compile import kernel
from simulator.kernels.elementary import exp, expm1_tile, log, log1p_tile
from simulator.kernels.intrinsics import muladd, select


def floating_leg(
    amount: Floats, discount: Floats, days: Floats, percent: Floats, discount_percent: Floats
) -> tuple[Floats, Floats]:
    """amount·((1 + percent·y)/(1 + discount_percent·y))^days, and its derivative in `discount`.

    y = discount^(−1/days) − 1 is the daily rate to maturity, and a percentage of 1 is the whole CDI.
    """
    _, value, delta, _ = convex_leg(amount, discount, days, percent, discount_percent, ZERO, None)
    return value, delta


def convex_leg(
    amount: Floats,
    discount: Floats,
    days: Floats,
    percent: Floats,
    discount_percent: Floats,
    variance: Floats,
    daily_share: Floats | None,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return `floating_leg`'s value; that times exp(curvature·W/2); and the latter's derivatives in P and in √W.

    The curvature is ρ(ρ − 1), with ρ = 1 + percent − discount_percent. With `daily_share`, X/W, the percentages scale a
    simple daily rate: each acts on the log of a day's growth g as ρₑ = ρg/(1 + ρ(g − 1)), and adds ρ(1 − ρ)·X/W.
    """
    grids = amount, discount, days, percent, discount_percent, variance, ZERO if daily_share is None else daily_share
    return elementwise(_convex_leg, grids, daily_share is not None)


@kernel("grid, grid, grid, grid, grid, grid, grid, bool -> out, out, out, out")
def _convex_leg(
    amount: Floats,
    discount: Floats,
    days: Floats,
    percent: Floats,
    discount_percent: Floats,
    variance: Floats,
    daily_share: Floats,
    is_daily: bool,
) -> tuple[Floats, Floats, Floats, Floats]:
    plain = blank((amount, discount, days, percent, discount_percent, variance, daily_share))
    is_convex = variance.size > 1 or variance[0, 0] != 0.0
    value = np.empty(plain.shape) if is_convex else plain
    discount_delta, vega = np.empty(plain.shape), np.empty(plain.shape) if is_convex else np.zeros((len(plain), 1))
    steps, rates, logs, slopes, per_days = scratch(), scratch(), scratch(), scratch(), scratch()
    reciprocals, curvatures, deviations = scratch(), scratch(), scratch()
    for start in range(0, plain.size, TILE):
        count = min(TILE, plain.size - start)
        amounts, discounts = flat_tile(amount, plain, start, count), flat_tile(discount, plain, start, count)
        terms, earning = flat_tile(days, plain, start, count), flat_tile(percent, plain, start, count)
        paying = flat_tile(discount_percent, plain, start, count)
        plains, deltas = target(plain, start), target(discount_delta, start)

        # One function a loop, which lets the processor overlap successive lanes.
        for i in range(count if start == 0 or days.size > 1 else 0):
            per_days[i] = select(terms[i] == 0.0, 0.0, 1.0 / terms[i])
        for i in range(count):
            steps[i] = select(terms[i] == 0.0, 0.0, -log(discounts[i]) * per_days[i])
        expm1_tile(steps, rates, count)
        for i in range(count):
            rate = rates[i]
            earned = muladd(earning[i], rate, 1.0) * discounts[i]
            reciprocals[i] = 1.0 / (muladd(paying[i], rate, 1.0) * earned)
            share = (earning[i] - paying[i]) * reciprocals[i]
            slopes[i] = select(terms[i] == 0.0, 0.0, -share * (1.0 + rate))
            # The daily ratio less 1: the ratio's own rounding would be multiplied by the days.
            steps[i] = share * earned * rate
        log1p_tile(steps, logs, count)
        for i in range(count):
            worth = amounts[i] * exp(terms[i] * logs[i])
            plains[i], deltas[i] = worth, muladd(worth, slopes[i], 0.0)
        if not is_convex:
            continue

        variances, shares = flat_tile(variance, plain, start, count), flat_tile(daily_share, plain, start, count)
        for i in range(count if start == 0 or variance.size > 1 else 0):
            deviations[i] = math.sqrt(variances[i])
        for i in range(count if is_daily else 0):
            rate, own, other = rates[i], earning[i], paying[i]
            earned, paid = muladd(own, rate, 1.0), muladd(other, rate, 1.0)
            per_own, per_other = paid * discounts[i] * reciprocals[i], earned * discounts[i] * reciprocals[i]
            excess = (1.0 + rate) * muladd(own, per_own, -(other * per_other))  # the power, less 1
            bend, other_bend = own * (1.0 - own), other * (1.0 - other)
            by_growth = muladd(bend * per_own, per_own, -(other_bend * per_other * per_other))
            curvatures[i] = muladd(excess, excess + 1.0, muladd(own, 1.0 - own, -other_bend) * shares[i])
            per_discount = earned * paid * reciprocals[i]
            slopes[i] = -muladd(2.0, excess, 1.0) * by_growth * (1.0 + rate) * per_days[i] * per_discount
        for i in range(0 if is_daily else count):
            excess = earning[i] - paying[i]
            curvatures[i], slopes[i] = excess * (excess + 1.0), 0.0
        for i in range(count):
            steps[i] = curvatures[i] * variances[i] / 2
        expm1_tile(steps, logs, count)
        values, vegas = target(value, start), target(vega, start)
        for i in range(count):
            factor = 1.0 + logs[i]
            worth = plains[i] * factor
            deltas[i] = muladd(plains[i] * slopes[i], variances[i] / 2, deltas[i]) * factor
            values[i], vegas[i] = worth, worth * curvatures[i] * deviations[i]
    return plain, value, discount_delta, vega


def accrued_a_day(accrued: Floats, factor: Floats, percent: Floats) -> Floats:
    """accrued·(1 + percent·(factor − 1))."""
    return elementwise(_accrued_a_day, (accrued, factor, percent))


@kernel("grid, grid, grid -> out", brief=True)
def _accrued_a_day(accrued: Floats, factor: Floats, percent: Floats) -> Floats:
    grown = blank((accrued, factor, percent))
    for start in range(0, grown.size, TILE):
        count = min(TILE, grown.size - start)
        before, factors = flat_tile(accrued, grown, start, count), flat_tile(factor, grown, start, count)
        percents, after = flat_tile(percent, grown, start, count), target(grown, start)
        for i in range(count):
            after[i] = before[i] * muladd(percents[i], factors[i] - 1.0, 1.0)
    return grown

"""A leg that accrues one percentage of the CDI and is discounted at another."""

import math

import numpy as np

from simulator.arrays import Floats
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
    return elementwise(_floating_leg, (amount, discount, days, percent, discount_percent))


@kernel("grid, grid, grid, grid, grid -> out, out")
def _floating_leg(
    amount: Floats, discount: Floats, days: Floats, percent: Floats, discount_percent: Floats
) -> tuple[Floats, Floats]:
    value = blank((amount, discount, days, percent, discount_percent))
    discount_delta = np.empty(value.shape)
    steps, rates, slopes = scratch(), scratch(), scratch()
    for start in range(0, value.size, TILE):
        count = min(TILE, value.size - start)
        amounts = flat_tile(amount, value, start, count)
        discounts = flat_tile(discount, value, start, count)
        terms = flat_tile(days, value, start, count)
        earning = flat_tile(percent, value, start, count)
        paying = flat_tile(discount_percent, value, start, count)
        values, deltas = target(value, start), target(discount_delta, start)

        # One function a loop, which lets the processor overlap successive lanes.
        for i in range(count):
            steps[i] = select(terms[i] == 0.0, 0.0, -log(discounts[i]) / terms[i])
        expm1_tile(steps, rates, count)
        for i in range(count):
            rate = rates[i]
            earned = muladd(earning[i], rate, 1.0) * discounts[i]
            share = (earning[i] - paying[i]) / (muladd(paying[i], rate, 1.0) * earned)
            margin, slope = share * earned, -share * (1.0 + rate)
            slopes[i] = select(terms[i] == 0.0, 0.0, slope)
            # The daily ratio less 1: the ratio's own rounding would be multiplied by the days.
            steps[i] = margin * rate
        log1p_tile(steps, rates, count)
        for i in range(count):
            worth = amounts[i] * exp(terms[i] * rates[i])
            values[i] = worth
            deltas[i] = muladd(worth, slopes[i], 0.0)
    return value, discount_delta


def daily_curvature(
    discount: Floats, days: Floats, percent: Floats, discount_percent: Floats, share: Floats
) -> tuple[Floats, Floats]:
    """2·ln f/W when the percentages scale a simple daily rate, and its derivative in `discount`. `share` is X/W.

    Each acts on the log of a day's growth g as ρₑ = ρg/(1 + ρ(g − 1)).
    """
    return elementwise(_daily_curvature, (discount, days, percent, discount_percent, share))


@kernel("grid, grid, grid, grid, grid -> out, out")
def _daily_curvature(
    discount: Floats, days: Floats, percent: Floats, discount_percent: Floats, share: Floats
) -> tuple[Floats, Floats]:
    curvature = blank((discount, days, percent, discount_percent, share))
    slope, steps, rates = np.empty(curvature.shape), scratch(), scratch()
    for start in range(0, curvature.size, TILE):
        count = min(TILE, curvature.size - start)
        discounts, terms = flat_tile(discount, curvature, start, count), flat_tile(days, curvature, start, count)
        earning = flat_tile(percent, curvature, start, count)
        paying = flat_tile(discount_percent, curvature, start, count)
        shares = flat_tile(share, curvature, start, count)
        curvatures, slopes = target(curvature, start), target(slope, start)
        for i in range(count):
            steps[i] = -log(discounts[i]) / max(terms[i], 1.0)
        expm1_tile(steps, rates, count)
        for i in range(count):
            rate, own, other = rates[i], earning[i], paying[i]
            per_own, per_other = 1.0 / muladd(own, rate, 1.0), 1.0 / muladd(other, rate, 1.0)
            excess = (1.0 + rate) * (own * per_own - other * per_other)  # the power, less 1
            bend, other_bend = own * (1.0 - own), other * (1.0 - other)
            by_growth = bend * per_own * per_own - other_bend * per_other * per_other
            curvatures[i] = excess * (excess + 1.0) + (bend - other_bend) * shares[i]
            slopes[i] = -(2.0 * excess + 1.0) * by_growth * (1.0 + rate) / (max(terms[i], 1.0) * discounts[i])
    return curvature, slope


def accrued_a_day(accrued: Floats, factor: Floats, percent: Floats) -> Floats:
    """accrued·(1 + percent·(factor − 1))."""
    return elementwise(_accrued_a_day, (accrued, factor, percent))


@kernel("grid, grid, grid -> out")
def _accrued_a_day(accrued: Floats, factor: Floats, percent: Floats) -> Floats:
    grown = blank((accrued, factor, percent))
    for start in range(0, grown.size, TILE):
        count = min(TILE, grown.size - start)
        before, factors = flat_tile(accrued, grown, start, count), flat_tile(factor, grown, start, count)
        percents, after = flat_tile(percent, grown, start, count), target(grown, start)
        for i in range(count):
            after[i] = before[i] * muladd(percents[i], factors[i] - 1.0, 1.0)
    return grown


def with_convexity(
    plain: Floats, delta: Floats, curvature: Floats, slope: Floats, variance: Floats
) -> tuple[Floats, Floats, Floats]:
    """The leg times exp(curvature·W/2), and its derivatives in P and in √W. `slope` is the curvature's in P."""
    return elementwise(_with_convexity, (plain, delta, curvature, slope, variance))


@kernel("grid, grid, grid, grid, grid -> out, out, out")
def _with_convexity(
    plain: Floats, delta: Floats, curvature: Floats, slope: Floats, variance: Floats
) -> tuple[Floats, Floats, Floats]:
    value = blank((plain, delta, curvature, slope, variance))
    discount_delta, vega = np.empty(value.shape), np.empty(value.shape)
    factors, shares = scratch(), scratch()
    is_shared = curvature.size == 1 and variance.size == 1  # then the first tile's serve all
    for start in range(0, value.size, TILE):
        count = min(TILE, value.size - start)
        plains, plain_deltas = flat_tile(plain, value, start, count), flat_tile(delta, value, start, count)
        slopes, variances = flat_tile(slope, value, start, count), flat_tile(variance, value, start, count)
        values, deltas, vegas = target(value, start), target(discount_delta, start), target(vega, start)
        if start == 0 or not is_shared:
            curvatures = flat_tile(curvature, value, start, count)
            for i in range(1 if is_shared else count):
                factors[i] = exp(curvatures[i] * variances[i] / 2)
                shares[i] = curvatures[i] * math.sqrt(variances[i])
            factor, share = factors[0], shares[0]
            for i in range(count if is_shared else 0):
                factors[i], shares[i] = factor, share
        for i in range(count):
            values[i] = plains[i] * factors[i]
            deltas[i] = muladd(plains[i] * slopes[i], variances[i] / 2, plain_deltas[i]) * factors[i]
            vegas[i] = plains[i] * factors[i] * shares[i]
    return value, discount_delta, vega

"""Black's formula for an option to exchange `strike·discount` for `asset`, both in today's money.

With h = |ln(asset/(strike·discount))|/deviation, near = h − deviation/2 and far = h + deviation/2, the time value of
a call or a put is

    lesser·exp(−near²/2)·(R(near) − R(far)),   R(x) = N(−x)·exp(x²/2),

where `lesser` is the smaller leg. R is a ratio of polynomials, so the difference is taken term by term and loses no
digits however small the deviation.

An IDI option has a small deviation and legs of nearly one size. Such lanes take a shorter way to the same formula, and
each lane's way depends on its own inputs alone.
"""

import math

import numpy as np

from simulator.arrays import Floats
from simulator.kernels.broadcast import TILE, blank, elementwise, flat_tile, scratch, target
from simulator.kernels.compile import kernel
from simulator.kernels.elementary import (
    PEAK_DENSITY,
    TAIL_DENOMINATOR,
    TAIL_END,
    TAIL_NUMERATOR,
    TAIL_START,
    at_least,
    at_most,
    bell,
    log_near_one,
    log_ratio,
)
from simulator.kernels.intrinsics import fma, muladd, polynomial_secant, select

_SMALL_DEVIATION = -2 * TAIL_START
_NEAR_LEGS = 0.2  # their difference over their sum


def black(
    asset: Floats, discount: Floats, strike: Floats, deviation: Floats, sign: Floats
) -> tuple[Floats, Floats, Floats]:
    """The value, and its derivatives in `discount` and in `deviation`; `sign` is +1 for a call and −1 for a put.

    With no deviation, or a leg that is not positive, the value is intrinsic. A negative deviation gives NaN.
    """
    return elementwise(_black, (asset, discount, strike, deviation, sign))


@kernel("grid, grid, grid, grid, grid -> out, out, out")
def _black(
    asset: Floats, discount: Floats, strike: Floats, deviation: Floats, sign: Floats
) -> tuple[Floats, Floats, Floats]:
    value = blank((asset, discount, strike, deviation, sign))
    discount_delta, vega = np.empty(value.shape), np.empty(value.shape)
    # Several short loops beat one long one, whose chain of dependent steps would leave the processor waiting.
    gaps, logs, nears, bells = scratch(), scratch(), scratch(), scratch()
    points, widths, near_ratios, drops = scratch(), scratch(), scratch(), scratch()
    usual = scratch()
    for start in range(0, value.size, TILE):
        count = min(TILE, value.size - start)
        assets = flat_tile(asset, value, start, count)
        discounts = flat_tile(discount, value, start, count)
        strikes = flat_tile(strike, value, start, count)
        deviations = flat_tile(deviation, value, start, count)
        signs = flat_tile(sign, value, start, count)
        values, deltas, vegas = target(value, start), target(discount_delta, start), target(vega, start)

        others = 0
        for i in range(count):
            gap, spread = fma(-strikes[i], discounts[i], assets[i]), deviations[i]
            both = muladd(strikes[i], discounts[i], assets[i])
            is_usual = (abs(gap) < _NEAR_LEGS * both) & (spread > 1e-100) & (spread <= _SMALL_DEVIATION)
            is_usual &= abs(signs[i]) == 1.0
            others += not is_usual
            gaps[i], usual[i], logs[i] = gap, select(is_usual, 1.0, 0.0), abs(gap) / both
        if others < count:
            # Here R is taken at |d2|, and at |d1|, which lies a `width` from it.
            for i in range(count):
                widths[i] = select(gaps[i] >= 0.0, deviations[i], -deviations[i])
                points[i] = at_most(muladd(widths[i], -0.5, log_near_one(logs[i]) / deviations[i]), TAIL_END)
            for i in range(count):
                bells[i] = bell(points[i])
            for i in range(count):
                point, width = points[i], widths[i]
                top, top_slope = polynomial_secant(point, point + width, TAIL_NUMERATOR)
                bottom, bottom_slope = polynomial_secant(point, point + width, TAIL_DENOMINATOR)
                other_bottom = muladd(width, bottom_slope, bottom)
                scale = 1.0 / (bottom * other_bottom)  # times a far tail's bell it would be subnormal, which is slow
                near_ratios[i] = top * other_bottom * scale * bells[i]
                drops[i] = muladd(top, bottom_slope, -(top_slope * bottom)) * scale * bells[i]
            for i in range(count):
                paid, gap, side = strikes[i] * discounts[i], gaps[i], signs[i]
                values[i] = muladd(paid * deviations[i], drops[i], at_least(side * gap, 0.0))
                vegas[i] = paid * bells[i] * PEAK_DENSITY
                exercised = select((side > 0.0) == (gap >= 0.0), 1.0 - near_ratios[i], near_ratios[i])
                deltas[i] = -side * strikes[i] * exercised
        if not others:
            continue

        for i in range(count):
            paid = strikes[i] * discounts[i]
            # The gap is taken from the unrounded product, except that legs which compare equal at expiry are a tie.
            tie = (deviations[i] == 0.0) & (paid == assets[i])
            gap = select(tie, 0.0, fma(-strikes[i], discounts[i], assets[i]))
            gaps[i] = gap
            logs[i] = select(at_most(paid, assets[i]) <= 0.0, math.inf, abs(log_ratio(assets[i], paid, gap)))

        for i in range(count):
            spread = select(deviations[i] >= 0.0, abs(deviations[i]), math.nan)
            distance = select(logs[i] == 0.0, 0.0, logs[i] / spread)
            # The product with 0 carries a NaN in any input to every output.
            near = muladd(gaps[i] * signs[i], 0.0, muladd(spread, -0.5, distance))
            # Below the range of R, which takes a deviation above 0.25, N(−near) is 1 − N(near).
            reflected = near < TAIL_START
            nears[i] = near
            points[i] = at_most(select(reflected, -near, near), TAIL_END)
            widths[i] = at_most(select(reflected, distance + distance, spread), 1e9)

        for i in range(count):
            bells[i] = bell(points[i])

        for i in range(count):
            point, width = points[i], widths[i]
            top, top_slope = polynomial_secant(point, point + width, TAIL_NUMERATOR)
            bottom, bottom_slope = polynomial_secant(point, point + width, TAIL_DENOMINATOR)
            near_ratio = top / bottom
            near_ratios[i] = near_ratio
            drops[i] = width * muladd(near_ratio, bottom_slope, -top_slope) / muladd(width, bottom_slope, bottom)

        for i in range(count):
            paid, gap, side, drop = strikes[i] * discounts[i], gaps[i], signs[i], drops[i]
            reflected = nears[i] < TAIL_START
            lesser = at_least(at_most(paid, assets[i]), 0.0)
            weight = lesser * bells[i]
            far_ratio = near_ratios[i] - drop
            spent = select(reflected, -(near_ratios[i] + far_ratio), drop)
            worth = muladd(weight, spent, select(reflected, lesser, 0.0)) + at_least(side * gap, 0.0)
            values[i] = select(usual[i] > 0.0, values[i], worth)
            vegas[i] = select(usual[i] > 0.0, vegas[i], weight * select(deviations[i] == 0.0, 0.0, PEAK_DENSITY))
            # d2 is `near` when the asset is the greater leg, else −`far`. `tail` is the smaller side of N there.
            above = gap >= 0.0
            tail = select(above, near_ratios[i], far_ratio * select(lesser > 0.0, lesser / paid, 0.0))
            beyond = (side > 0.0) == (above & ~reflected)
            exercised = muladd(bells[i], select(beyond, -tail, tail), select(beyond, 1.0, 0.0))
            deltas[i] = select(usual[i] > 0.0, deltas[i], -side * strikes[i] * exercised)
    return value, discount_delta, vega

"""Values when ln IDI at maturity is Gaussian with variance W. Methods differ only in where W comes from."""

import numpy as np

from simulator.arrays import ZERO, Floats
from simulator.conventions import FACE
from simulator.instruments import Di1Option, Fixings, ForwardRateOption, IdiOption, PercentCdi
from simulator.kernels.black import black
from simulator.kernels.note import convex_leg
from simulator.market import MarketState
from simulator.pricing.base import Valuation
from simulator.pricing.risk import Risk


def black_idi_option(option: IdiOption, variance: Floats, state: MarketState) -> Valuation:
    deviation, maturity = np.sqrt(variance), option.maturity
    if len(maturity) > 1 and maturity.tobytes() == maturity[0].tobytes() * len(option.strike):
        maturity = maturity[:1]  # a strip needs its discount once
    value, delta, vega = black(state.idi, state.curve.discount(maturity), option.strike, deviation, option.sign)
    return Valuation(value, Risk(option.maturity, delta), Risk(option.maturity, vega), deviation)


def convex_percent_cdi(
    note: PercentCdi, fixings: Fixings, variance: Floats | None, state: MarketState, daily_share: Floats | None = None
) -> Valuation:
    """The market formula, with its floating leg times f = exp(ρ(ρ−1)·W/2). ρ is the note's `power`.

    Without a W there is no convexity. With `daily_share`, X/W, the percentage scales a simple daily rate:
    f = exp(ρₑ(ρₑ−1)·W/2 − ρ(ρ−1)·X/2).
    """
    leg = note.leg(fixings, state)
    plain, floating, delta, vega = convex_leg(*leg, ZERO if variance is None else variance, daily_share)
    vegas, deviation = (None, None) if variance is None else (Risk(note.maturity, vega), np.sqrt(variance))
    if not np.count_nonzero(note.fixed_payment):
        return Valuation(floating, Risk(note.maturity, delta), vegas, deviation, plain, plain)
    fixed = note.fixed_payment * state.curve.discount(note.maturity)
    deltas = Risk(note.maturity, delta - note.fixed_payment)
    return Valuation(floating - fixed, deltas, vegas, deviation, plain - fixed, plain)


def black_forward_rate(
    option: ForwardRateOption, fixings: Fixings, deviation: Floats, state: MarketState
) -> tuple[Valuation, Floats, Floats]:
    """The value and deltas at a given √W; then ∂value/∂√W, and N(d₁)."""
    curve, fixing, maturity = state.curve, option.fixing, option.maturity
    fixed, discount = fixing <= state.day, curve.discount(maturity)
    asset = FACE * fixings["accrued"] * curve.discount(fixing)
    value, delta, vega = black(asset, discount, option.strike, deviation, option.sign)
    by_asset = (value - discount * delta) / asset
    deltas = Risk(maturity, delta)
    if not fixed.all():  # a date that has passed cannot carry a risk, so its zero goes to the maturity
        deltas = Risk.join([Risk(np.where(fixed, maturity, fixing), ~fixed * FACE * by_asset), deltas])
    return Valuation(value, deltas, None, deviation), vega, by_asset + (option.sign < 0)


def black_di1_option(option: Di1Option, deviation: Floats, state: MarketState) -> tuple[Valuation, Floats]:
    """The value and deltas at a given deviation of the log forward PU; then the value's slope in that deviation."""
    near, far = state.curve.discount(option.fixing), state.curve.discount(option.maturity)
    value, by_near, vega = black(FACE * far, near, FACE / option.strike_growth(state), deviation, -option.sign)
    deltas = Risk.join([Risk(option.fixing, by_near), Risk(option.maturity, (value - near * by_near) / far)])
    return Valuation(value, deltas, None, deviation), vega

"""The baselines: two hedges of a year under Hull-White, as a quant would write them in NumPy."""

from collections.abc import Callable, Iterator

import numpy as np
from harness import ALPHA, DAYS, RATE, SIGMA
from scipy.special import ndtr

STEP, SHORT = 1 / 252, np.log1p(RATE)
DECAY = np.exp(-ALPHA * STEP)
SHOCK = SIGMA * np.sqrt((1 - DECAY**2) / (2 * ALPHA))
LOADING = STEP * (1 - DECAY ** np.arange(DAYS + 1)) / (1 - DECAY)
DEVIATION = SHOCK * np.sqrt(np.append(0, np.cumsum(LOADING**2)))

Hedger = Callable[[int, np.random.Generator], np.ndarray]


def hedging_errors(hedger: Hedger, paths: int, batch: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return np.concatenate([hedger(min(batch, paths - done), rng) for done in range(0, paths, batch)])


def _market(paths: int, rng: np.random.Generator) -> Iterator[tuple]:
    """Each day's days to run, discount to the maturity, index, and growth since yesterday."""
    factor, index, growth = np.zeros(paths), np.full(paths, 1e5), None
    variance = covariance = 0.0
    for days in range(DAYS, -1, -1):
        b = LOADING[days]
        yield days, np.exp(-SHORT * days * STEP - b * covariance - b * b * variance / 2 - b * factor), index, growth
        if days:
            growth = np.exp(STEP * (SHORT + covariance + STEP * variance / 2) + STEP * factor)
            index *= growth
            factor = DECAY * factor + SHOCK * rng.standard_normal(paths)
            variance, covariance = DECAY**2 * variance + SHOCK**2, DECAY * (covariance + STEP * variance)


def _call(index: np.ndarray, paid: np.ndarray, deviation: float) -> tuple[np.ndarray, np.ndarray]:
    """Its value, and N(d₂)."""
    if deviation > 0:
        d1 = np.log(index / paid) / deviation + deviation / 2
        exercised = ndtr(d1 - deviation)
        return index * ndtr(d1) - paid * exercised, exercised
    exercised = (index > paid) * 1.0
    return (index - paid) * exercised, exercised


def call_under_delta(paths: int, rng: np.random.Generator) -> np.ndarray:
    strike = 1e5 * np.exp(SHORT * DAYS * STEP)
    mtm, carry, futures, hedge_carry, trade_cash, hedge_cash = np.zeros((6, paths))
    last_value = last_pu = contracts = None
    for days, discount, index, growth in _market(paths, rng):
        value, exercised = _call(index, strike * discount, DEVIATION[days])
        pu = 1e5 * discount
        if last_value is None:
            trade_cash -= value
        else:
            interest, hedge_interest = trade_cash * (growth - 1), hedge_cash * (growth - 1)
            margin = contracts * (pu - last_pu * growth)
            mtm += value - last_value
            carry += interest
            futures += margin
            hedge_carry += hedge_interest
            trade_cash += interest
            hedge_cash += hedge_interest + margin
        last_value, last_pu, contracts = value, pu, exercised * (strike / 1e5)
    return (mtm + carry + futures + hedge_carry) / (index / 1e5)


def note_under_delta_vega(paths: int, rng: np.random.Generator) -> np.ndarray:
    """A note of R$ 1 million at 200% of the CDI, under Vasicek. Each day's new call has a closed form at the money."""
    percent, years = 2.0, np.arange(DAYS + 1) * STEP
    x = ALPHA * years
    variance = np.maximum(SIGMA**2 / (2 * ALPHA**3) * (2 * x - 3 + 4 * np.exp(-x) - np.exp(-2 * x)), 0)
    curvature = percent * (percent - 1)
    mtm, carry, futures, options, hedge_carry, trade_cash, hedge_cash, held_value = np.zeros((8, paths))
    accrued = np.full(paths, 1e6)
    last_value = last_pu = contracts = calls = strike = None
    for days, discount, index, growth in _market(paths, rng):
        pu, deviation = 1e5 * discount, DEVIATION[days]
        if growth is not None:
            cdi = growth - 1
            accrued *= 1 + percent * cdi
        daily = discount ** (-1 / max(days, 1))
        earning = 1 + percent * (daily - 1)
        value = accrued * earning**days * discount * np.exp(curvature * variance[days] / 2)
        if growth is None:
            trade_cash -= value
        else:
            interest, hedge_interest = trade_cash * cdi, hedge_cash * cdi
            margin = contracts * (pu - last_pu * growth)
            sold = 0.0 if calls is None else calls * _call(index, strike * discount, deviation)[0]
            mtm += value - last_value
            carry += interest
            futures += margin
            options += sold - held_value
            hedge_carry += hedge_interest
            trade_cash += interest
            hedge_cash += hedge_interest + margin + sold
        delta = value * (1 - percent * daily / earning) / discount
        calls, held_value = None, 0.0
        if days >= 3:
            strike, density = index / discount, np.exp(-(deviation**2) / 8) / np.sqrt(2 * np.pi)
            calls = value * (-curvature * np.sqrt(variance[days]) / density) / index
            held_value = calls * index * (2 * ndtr(deviation / 2) - 1)
            hedge_cash -= held_value
            delta -= calls * strike * ndtr(-deviation / 2)
        last_value, last_pu, contracts = value, pu, delta / -1e5
    return (mtm + carry + futures + options + hedge_carry) / (index / 1e5)

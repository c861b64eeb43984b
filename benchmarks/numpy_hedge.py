"""The baselines: two hedges of a year under Hull-White, with costs and a ledger, in NumPy as an expert writes it.

They keep ln P from the model, take no power, share every term that they can, and strike each new call in closed form.
"""

from collections.abc import Callable, Iterator

import numpy as np
from harness import ALPHA, DAYS, FEE, RATE, RATE_SPREAD, SIGMA, VOL_SPREAD
from scipy.special import ndtr

STEP, SHORT, FACE = 1 / 252, np.log1p(RATE), 1e5
DECAY = np.exp(-ALPHA * STEP)
SHOCK = SIGMA * np.sqrt((1 - DECAY**2) / (2 * ALPHA))
LOADING = STEP * (1 - DECAY ** np.arange(DAYS + 1)) / (1 - DECAY)
DEVIATION = SHOCK * np.sqrt(np.append(0, np.cumsum(LOADING**2)))
PEAK = 1 / np.sqrt(2 * np.pi)

# Vasicek's W and X by days to run, for a CDI that is fixed daily.
_B = (1 - DECAY ** np.arange(DAYS + 1)) / ALPHA
VARIANCE = SIGMA**2 * STEP * np.append(0, np.cumsum(_B**2))
_FACTOR_VARIANCES = np.append(0, np.cumsum(DECAY ** (2 * np.arange(DAYS))))
DAILY_VARIANCE = _B[1] ** 2 * SIGMA**2 * STEP * np.append(0, np.cumsum(_FACTOR_VARIANCES))

Draw = Callable[[], np.ndarray]
Hedger = Callable[[int, Draw], np.ndarray]


def hedging_errors(hedger: Hedger, paths: int, batch: int) -> np.ndarray:
    rng = np.random.Generator(np.random.SFC64(0))
    sizes = [min(batch, paths - done) for done in range(0, paths, batch)]
    return np.concatenate([hedger(size, lambda size=size: rng.standard_normal(size)) for size in sizes])


def _market(paths: int, draw: Draw) -> Iterator[tuple]:
    """Each day's days to run, ln P to the maturity, the index and its logarithm, and the CDI since yesterday."""
    factor, log_index, index, cdi = np.zeros(paths), np.full(paths, np.log(FACE)), np.full(paths, FACE), 0.0
    variance = covariance = 0.0
    for days in range(DAYS, -1, -1):
        b = LOADING[days]
        yield days, -(SHORT * days * STEP + b * covariance + b * b * variance / 2) - b * factor, index, log_index, cdi
        if days:
            log_growth = STEP * factor + STEP * (SHORT + covariance + STEP * variance / 2)
            cdi = np.expm1(log_growth)
            log_index += log_growth
            index += index * cdi
            factor *= DECAY
            factor += SHOCK * draw()
            variance, covariance = DECAY**2 * variance + SHOCK**2, DECAY * (covariance + STEP * variance)


class _Books:
    """The six lines and the two cash accounts, and the DI1 hedge."""

    def __init__(self, paths: int) -> None:
        self.mtm, self.carry, self.futures, self.options, self.hedge_carry, self.costs = np.zeros((6, paths))
        self.trade_cash, self.hedge_cash, self.contracts, self.last_pu = np.zeros((4, paths))
        self.last_value = None

    def book(
        self, days: int, log_discount: np.ndarray, pu: np.ndarray, cdi, value, contracts, option_cost=None
    ) -> None:
        if self.last_value is None:
            self.trade_cash -= value
        else:
            self.mtm += value - self.last_value
        interest, hedge_interest = self.trade_cash * cdi, self.hedge_cash * cdi
        margin = self.contracts * (pu - self.last_pu - self.last_pu * cdi)
        cost = 0.0
        if days:
            unit = FEE + (RATE_SPREAD * FACE * days * STEP) * np.exp((1 + 1 / (days * STEP)) * log_discount)
            cost = np.abs(contracts - self.contracts) * unit
        if option_cost is not None:
            cost += option_cost
        self.carry += interest
        self.futures += margin
        self.hedge_carry += hedge_interest
        self.costs -= cost
        self.trade_cash += interest
        self.hedge_cash += hedge_interest + margin - cost
        self.last_value, self.last_pu, self.contracts = value, pu, contracts

    def error(self, index: np.ndarray) -> np.ndarray:
        return (self.mtm + self.carry + self.futures + self.options + self.hedge_carry + self.costs) * FACE / index


def call_under_delta(paths: int, draw: Draw) -> np.ndarray:
    log_strike, books = np.log(FACE) + SHORT * DAYS * STEP, _Books(paths)
    share = np.exp(log_strike) / FACE
    for days, log_discount, index, log_index, cdi in _market(paths, draw):
        pu, deviation = FACE * np.exp(log_discount), DEVIATION[days]
        if deviation:
            d2 = (log_index - log_discount) * (1 / deviation) - (log_strike / deviation + deviation / 2)
            contracts = share * ndtr(d2)
            value = index * ndtr(d2 + deviation) - pu * contracts
        else:
            value = np.maximum(index - share * pu, 0.0)
            contracts = share * (value > 0)
        books.book(days, log_discount, pu, cdi, value, contracts)
    return books.error(index)


def note_under_delta_vega(paths: int, draw: Draw) -> np.ndarray:
    """A note of R$ 1 million at 200% of the CDI, under Vasicek."""
    percent, books, accrued = 2.0, _Books(paths), np.full(paths, 1e6)
    calls = held_value = strike = log_strike = None
    for days, log_discount, index, log_index, cdi in _market(paths, draw):
        discount, deviation, variance = np.exp(log_discount), DEVIATION[days], VARIANCE[days]
        accrued *= 1 + percent * cdi
        daily = np.expm1(log_discount * (-1 / max(days, 1)))
        earning = 1 + percent * daily
        power = (earning + (percent - 1)) / earning
        curvature = power * (power - 1)
        convexity = curvature * (variance / 2) - percent * (percent - 1) * DAILY_VARIANCE[days] / 2
        value = accrued * np.exp(days * np.log(earning) + log_discount + convexity)
        # Of ln V in ln P, with the convexity's own slope through the effective percentage.
        elasticity = (1 - power) + curvature * (power - 0.5) * (variance / max(days, 1))
        contracts = value * elasticity / discount * (-1 / FACE)

        log_forward, flow, cost = log_index - log_discount, 0.0, 0.0
        if calls is not None:
            d1 = (log_forward - log_strike) * (1 / deviation) + deviation / 2
            flow = calls * (index * ndtr(d1) - strike * discount * ndtr(d1 - deviation))
            cost = calls * index * np.exp(-0.5 * d1 * d1) * (-PEAK * deviation * VOL_SPREAD)
            books.options += flow - held_value
        calls = None
        if days >= 3:
            vega = value * convexity * (2 / np.sqrt(variance))
            density = PEAK * np.exp(-(deviation**2) / 8)
            strike, log_strike, calls = index / discount, log_forward, vega / index * (-1 / density)
            held_value = vega * ((1 - 2 * ndtr(deviation / 2)) / density)
            flow, cost = flow - held_value, cost + vega * (deviation * VOL_SPREAD)
            contracts += calls * strike * (ndtr(-deviation / 2) / FACE)
        books.book(days, log_discount, FACE * discount, cdi, value, contracts, cost)
        books.hedge_cash += flow
    return books.error(index)

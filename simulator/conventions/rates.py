"""Rates on 252 business days, DI1 prices (PU) and the daily margin. Arguments are floats or arrays."""

from typing import Any

import numpy as np

from simulator.conventions.rounding import round_half_up
from simulator.errors import InputError

YEAR = 252  # business days
FACE = 100_000.0  # a DI1's PU at maturity, in points of R$ 1


def _plain(values: Any) -> Any:
    return values if values.ndim else float(values)


def log_growth(annual: Any) -> Any:
    """ln(1 + rate), for annual rates that can compound."""
    rates = np.asarray(annual, dtype=np.float64)
    usable = (rates > -1.0) & (rates < np.inf)
    if not usable.all():
        raise InputError(f"a rate of {rates[~usable][0]} cannot compound; give a finite decimal above -1")
    return np.log1p(rates)


def pu_from_rate(rate: Any, days: Any) -> Any:
    """100,000 / (1 + rate)^(days/252), unrounded."""
    return _plain(FACE * np.exp(-log_growth(rate) * np.asarray(days) / YEAR))


def rate_from_pu(pu: Any, days: Any) -> Any:
    """The annual rate of a PU with `days` business days to run, unrounded."""
    prices, terms = np.asarray(pu, dtype=np.float64), np.asarray(days)
    if not (prices > 0).all():
        raise InputError(f"a PU of {prices[~(prices > 0)][0]} has no rate; give a positive PU")
    if not (terms > 0).all():
        raise InputError("a PU with no business days to run has no rate; leave out contracts that have matured")
    return _plain(np.expm1(np.log(FACE / prices) * YEAR / terms))


def daily_rate(annual: Any) -> Any:
    """(1 + annual)^(1/252) − 1, unrounded."""
    return _plain(np.expm1(log_growth(annual) / YEAR))


def exchange_pu(rate: Any, days: Any) -> Any:
    """The PU as B3 publishes it, to the cent. The rate is used as given."""
    return round_half_up(pu_from_rate(rate, days), 2)


def exchange_margin(pu: Any, previous_pu: Any, correction: Any) -> Any:
    """R$ due to one long-PU contract: today's PU less the previous one, corrected by FC and rounded to the cent."""
    return round_half_up(np.asarray(pu) - round_half_up(np.multiply(previous_pu, correction), 2), 2)


def strike_rate(strike: Any, idi: Any, days: Any) -> Any:
    """The annual CDI at which the index would end on an IDI option's strike."""
    return (strike / idi) ** (YEAR / days) - 1


def daily_rate_vol(deviation: Any, days: Any, rate: Any) -> Any:
    """The daily standard deviation of a rate that gives an IDI option this √W, if the curve moves in parallel."""
    # A move with k days left changes ln P by k/252 of it, and Σk² runs over k below `days`.
    squares = (days - 1) * days * (2 * days - 1) / 6
    return (1 + rate) * deviation * YEAR / np.sqrt(np.maximum(squares, 1))

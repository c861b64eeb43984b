"""ANBIMA's arithmetic for federal bonds and for debentures on the CDI."""

import re
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from simulator.conventions.rates import YEAR
from simulator.conventions.rounding import round_half_up, truncate

BOND_FACE = 1000.0
NTNF_COUPON = 48.80885
"""10% a year, paid each half."""
LFT_BASE_DAY = date(2000, 7, 1)
"""The day on which an LFT's VNA was its face."""

_NAMES = {"LTN": "LTN", "NTNF": "NTN-F", "LFT": "LFT"}
_NEWTON_STEPS = 6


@lru_cache(maxsize=64)
def bond_named(text: str) -> str | None:
    """ANBIMA's spelling of LTN, NTN-F or LFT; None for anything else."""
    return _NAMES.get(re.sub(r"[\s_-]", "", text.upper()))


def added(layers: Any) -> Any:
    """Sum over the first axis in order, so that a lane's rounding does not depend on the number of lanes."""
    return sum(layers[1:], layers[0])


def flat_rate(amounts: Any, days: Any, value: Any) -> Any:
    """The annual rate that discounts these amounts to this value. Their first axis runs over the payments."""
    years, rate = days / YEAR, np.zeros(value.shape)
    for _ in range(_NEWTON_STEPS):  # on the logarithm of the value, which is nearly straight in the continuous rate
        present = amounts * np.exp(-rate * years)
        total = added(present)
        rate = rate + np.log(total / value) * total / added(present * years)
    return np.expm1(rate)


def lft_vnas(selic: Any) -> Any:
    """The VNA on the base day, and after each of these banking days' annual Selic rates."""
    return truncate(BOND_FACE * np.append(1.0, round_half_up((1 + selic) ** (1 / YEAR), 8)).cumprod(), 6)


def lft_pu(vna: Any, rate: Any, days: Any) -> Any:
    """The price of an LFT: its VNA times its quote, which is cut to four decimals of a percent."""
    return truncate(vna * truncate(100 / (1 + rate) ** _years(days), 4) / 100, 6)


def ltn_pu(rate: Any, days: Any) -> Any:
    """The price of an LTN with so many business days to run, cut to six decimals."""
    return truncate(BOND_FACE / (1 + rate) ** _years(days), 6)


def ntnf_pu(rate: Any, days: Any, payments: Any) -> Any:
    """The price of an NTN-F. The first axis of `days` and `payments` runs over what it still pays."""
    billionths = np.rint(1e9 * round_half_up(payments / (1 + rate) ** _years(days), 9))  # whole, so they add exactly
    return billionths.sum(axis=0) // 1000 / 1e6


def par_value(nominal: Any, cdi_factor: Any, spread_factor: Any, elapsed: Any, days: Any) -> Any:
    """A debenture's nominal and interest, `elapsed` business days into a period of `days`.

    `cdi_factor` is the accrual so far, and `spread_factor` is (1 + spread)^(days/252), for the whole period.
    """
    days = np.maximum(days, 1)
    whole = round_half_up(spread_factor ** (truncate(days / YEAR, 9) * YEAR / days), 9)
    so_far = round_half_up(whole ** truncate(elapsed / days, 9), 9)
    billionths = np.rint(1e9 * round_half_up(round_half_up(cdi_factor, 8) * so_far, 9)) - 1e9
    return nominal + truncate(nominal * billionths / 1e9, 6)


def _years(days: Any) -> Any:
    return np.asarray(days, np.int64) * 10**14 // YEAR / 1e14

"""ANBIMA's arithmetic for federal bonds and for debentures on the CDI."""

from typing import Any

import numpy as np

from simulator.conventions.rates import YEAR
from simulator.conventions.rounding import round_half_up, truncate

BOND_FACE = 1000.0
NTNF_COUPON = 48.80885
"""10% a year, paid each half."""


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

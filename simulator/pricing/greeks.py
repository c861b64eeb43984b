"""Risks in the units that a desk quotes."""

import numpy as np

from simulator.arrays import ZERO, Floats
from simulator.conventions import YEAR
from simulator.kernels.risk import sum_rows
from simulator.market import Curve
from simulator.pricing.risk import Risk

BASIS_POINT = 1e-4
VOL_POINT = 1e-2
GAMMA_SHIFT = 1e-3 * BASIS_POINT
"""Gamma is the change in DV01 over a shift small beside any option's deviation, and large beside rounding."""


def dv01_rows(deltas: Risk, curve: Curve) -> Floats:
    """R$ for +1 bp in each row's zero rate."""
    return deltas.amount * (curve.rate_slope(deltas.maturity) * BASIS_POINT)


def dv01(deltas: Risk, curve: Curve) -> Floats:
    """R$ for +1 bp in every zero rate."""
    return sum_rows(dv01_rows(deltas, curve))


def vega_rows(vegas: Risk, curve: Curve) -> Floats:
    """R$ for one point (0.01) of each row's vol."""
    return vegas.amount * (np.sqrt(curve.days(vegas.maturity) / YEAR) * VOL_POINT)


def vega(vegas: Risk | None, curve: Curve) -> Floats:
    return ZERO if vegas is None else sum_rows(vega_rows(vegas, curve))


def gamma(dv01_today: Floats, dv01_shifted: Floats) -> Floats:
    """The change in DV01 for +1 bp, given the DV01 after GAMMA_SHIFT."""
    return (dv01_shifted - dv01_today) * (BASIS_POINT / GAMMA_SHIFT)

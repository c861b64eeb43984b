"""Least squares of a short-rate model on one day's at-the-money IDI vols."""

from collections.abc import Callable

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.conventions import YEAR
from simulator.market import MarketState
from simulator.models import vasicek

MOST_ALPHA = 20.0
"""A flat term structure of vols asks for an infinite α."""

_DAYS = 21 * np.array([[1], [2], [3], [6], [9], [12], [18], [24], [36], [48]])
_SCAN = np.linspace(0, 1, 21)[:, None]
_ZOOMS = 7  # each narrows α tenfold
_MOST_THETA = 1.0


def atm_vols(state: MarketState) -> tuple[Ints, Floats]:
    """Days to run and their vols: up to the last DI1, and within the quotes where two or more lie there."""
    days = _DAYS
    if state.listed is not None:
        days = days[days[:, 0] <= state.curve.days(state.listed.maturity[-1]).item()]
    state.require(len(days) > 1, 'estimate = "calibrated" needs a DI1 of two months or more; add longer contracts')
    if span := state.vols.quoted_days:
        is_quoted = (span[0] <= days[:, 0]) & (days[:, 0] <= span[1])
        if is_quoted.sum() > 1:
            days = days[is_quoted]
    return days, np.sqrt(state.idi_variance(state.calendar.add(state.day, days)) * YEAR / days)


def calibrate_vasicek(
    days: Ints, vols: Floats, variance: Callable[..., Floats] = vasicek.variance
) -> tuple[Floats, Floats]:
    """α and σ for each lane. Vols are linear in σ, so only α is searched."""
    years, lanes = days[:, :, None] / YEAR, np.arange(vols.shape[1])
    low, high = np.zeros(len(lanes)), np.full(len(lanes), MOST_ALPHA)
    for _ in range(_ZOOMS):
        alphas = low + (high - low) * _SCAN
        units = np.sqrt(variance(alphas, 1.0, years) / years)  # (maturities, scan, lanes)
        sigmas = (units * vols[:, None]).sum(axis=0) / np.square(units).sum(axis=0)
        best = np.square(sigmas * units - vols[:, None]).sum(axis=0).argmin(axis=0)
        low, high = alphas[np.maximum(best - 1, 0), lanes], alphas[np.minimum(best + 1, len(_SCAN) - 1), lanes]
    return alphas[best, lanes][None], sigmas[best, lanes][None]


def calibrate_cir(
    model_vols: Callable[[float, float, float], Floats], days: Ints, vols: Floats, rate: float, theta: float | None
) -> tuple[float, float, float]:
    """α, θ and σ for one lane, from Vasicek's fit at the level `rate`. A given θ is held."""
    from scipy.optimize import least_squares

    alpha, gaussian_sigma = (fitted.item() for fitted in calibrate_vasicek(days, vols))
    level = min(max(rate, 1e-4), _MOST_THETA)
    if gaussian_sigma == 0:
        return alpha, level if theta is None else theta, 0.0

    def parameters(point: Floats) -> tuple[float, float, float]:
        return point[0], point[2] if theta is None else theta, point[1]

    free = 3 if theta is None else 2
    start = np.array([alpha, gaussian_sigma / np.sqrt(level), level])
    found = least_squares(
        lambda point: (model_vols(*parameters(point)) - vols)[:, 0] / vols.max(),
        start[:free],
        bounds=(0, [MOST_ALPHA, np.inf, _MOST_THETA][:free]),
        method="dogbox",
        x_scale=np.array([1.0, start[1], level])[:free],
        diff_step=1e-5,
        ftol=1e-6,
        xtol=1e-6,
    )
    return parameters(found.x)

"""Vasicek (1977): dr = α(θ − r)dt + σ dW. Arguments broadcast; τ is in years."""

from functools import lru_cache
from math import factorial

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Floats
from simulator.conventions import YEAR

_DAY = 1 / YEAR
# Below this ατ the closed form of V cancels; its series is exact to rounding with these terms.
_SERIES_LIMIT = 0.1
_SERIES = [(-1) ** k * (2 ** (k + 2) - 2) / factorial(k + 3) for k in reversed(range(11))]


def loading(alpha: ArrayLike, tau: ArrayLike) -> Floats:
    """B(τ) = (1 − e^(−ατ))/α, which is τ at α = 0."""
    x = np.maximum(np.multiply(alpha, tau), 1e-300)
    return np.multiply(tau, -np.expm1(-x) / x)


def variance(alpha: ArrayLike, sigma: ArrayLike, tau: ArrayLike) -> Floats:
    """V(τ) = σ²∫B², the variance of the integral of r, and so of ln IDI."""
    x = np.multiply(alpha, tau)
    shape = np.full(x.shape, _one_shape(x.item())) if x.size == 1 else _shape(x)
    return np.square(sigma) * np.power(tau, 3.0) * shape


def _shape(x: Floats) -> Floats:
    """V/(σ²τ³) at x = ατ."""
    large = np.maximum(x, _SERIES_LIMIT)
    decayed = np.expm1(-large)
    shape = (large + decayed - decayed * decayed / 2) / large**3
    if np.any(x < _SERIES_LIMIT):
        shape = np.where(x < _SERIES_LIMIT, np.polyval(_SERIES, np.minimum(x, _SERIES_LIMIT)), shape)
    return shape


@lru_cache(maxsize=4096)
def _one_shape(x: float) -> float:
    return _shape(np.array([x])).item()


def log_variance_slope(alpha: ArrayLike, tau: ArrayLike) -> Floats:
    """∂ln V/∂α, which is −3τ/4 at α = 0."""
    x = np.multiply(alpha, tau)
    small, large = np.minimum(x, _SERIES_LIMIT), np.maximum(x, _SERIES_LIMIT)
    decayed = np.expm1(-large)
    closed = decayed * decayed / (large + decayed - decayed * decayed / 2) - 3 / large
    series = np.polyval(np.polyder(_SERIES), small) / np.polyval(_SERIES, small)
    return np.multiply(tau, np.where(x < _SERIES_LIMIT, series, closed))


def daily_variance(alpha: ArrayLike, sigma: ArrayLike, tau: ArrayLike) -> Floats:
    """W = σ²δ·Σ B(kδ)² over k < n = τ/δ: the CDI is fixed once a day.

    Here and below, a sum is its integral with the corrections of Euler and Maclaurin, since its closed form cancels.
    """
    slope, load = np.exp(-np.multiply(alpha, tau)), loading(alpha, tau)
    third = 2 * np.multiply(alpha, np.multiply(alpha, load) * slope - 3 * slope**2 + 3)
    unit = variance(alpha, 1.0, tau) - _DAY * load**2 / 2 + _DAY**2 * load * slope / 6 - _DAY**4 * third / 720
    return np.square(sigma) * np.where(np.greater(tau, 1.5 * _DAY), unit, 0.0)


def daily_factor_variance(alpha: ArrayLike, sigma: ArrayLike, tau: ArrayLike) -> Floats:
    """X = B(δ)²σ²δ·Σ_(d<n) Σ_(j<d) e^(−2αjδ): the variances of the daily log factors, summed."""
    twice = np.multiply(2, alpha)
    integral = (loading(alpha, tau) ** 2 + np.multiply(alpha, variance(alpha, 1.0, tau))) / 2  # of B at 2α
    ends = loading(twice, tau) * (_DAY / 2 + twice * _DAY**2 / 12 - twice**3 * _DAY**4 / 720)
    unit = (integral - ends) * loading(alpha, _DAY) ** 2 / loading(twice, _DAY)
    return np.square(sigma) * np.where(np.greater(tau, 1.5 * _DAY), unit, 0.0)


def bond_variance(
    alpha: ArrayLike, sigma: ArrayLike, start: ArrayLike, period: ArrayLike, daily: bool = False
) -> Floats:
    """Of the log price, at τ₁, of the bond that matures a period later: σ²B(τ₂ − τ₁)²(1 − e^(−2ατ₁))/(2α)."""
    twice = np.multiply(2, alpha)
    continuous = (np.multiply(sigma, loading(alpha, period))) ** 2 * loading(twice, start)
    return continuous * _DAY / loading(twice, _DAY) if daily else continuous


def period_variance(
    alpha: ArrayLike, sigma: ArrayLike, start: ArrayLike, period: ArrayLike, daily: bool = False
) -> Floats:
    """Of ln(I₂/I₁), for a period that starts later: the bond's variance at its start, plus V(τ₂ − τ₁)."""
    within = (daily_variance if daily else variance)(alpha, sigma, period)
    return bond_variance(alpha, sigma, start, period, daily) + within

"""Cox, Ingersoll and Ross (1985): dr = (drift − αr)dt + σ√r dW, with drift = αθ. Arguments broadcast; τ is in years."""

from itertools import accumulate
from math import exp
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Floats, grid
from simulator.conventions import YEAR
from simulator.kernels.cir import exponents
from simulator.models import vasicek

# Below this σ a day's noise is under 1e-9, and the Poisson mean of its law overflows.
_LEAST_SIGMA = 1e-8
_LEAST_WEIGHT = 1e-12
_NORMAL_FROM = 1e8  # a χ² with this mean has a skewness of 0.0003, and its series is slow


class Transform(NamedTuple):
    """L(λ) = E exp(−λ∫r) = exp(level − slope·r), with the derivatives of both in σ."""

    level: Floats
    slope: Floats
    level_by_sigma: Floats
    slope_by_sigma: Floats

    def log(self, rate: Floats | float) -> Floats:
        return self.level - self.slope * rate

    def log_by_sigma(self, rate: Floats | float) -> Floats:
        return self.level_by_sigma - self.slope_by_sigma * rate


def transform(alpha: ArrayLike, drift: ArrayLike, sigma: ArrayLike, tau: ArrayLike, weight: ArrayLike = 1) -> Transform:
    """L(weight), as grids; L(1) is the bond. It holds for τ below `explosion_time`."""
    return Transform(*exponents(grid(alpha), grid(drift), grid(sigma), grid(tau), grid(weight)))


def log_convexity(bond: Transform, note: Transform, weight: Floats | float) -> Transform:
    """f = L(1−ρ)/L(1)^(1−ρ), from `note` = L(weight) with weight = 1 − ρ. Its logarithm is affine in r as well."""
    return Transform(*(own - weight * plain for own, plain in zip(note, bond, strict=True)))


def _tilted_law(alpha: Floats, sigma: Floats, loading: Floats, weight: Floats | float) -> tuple[Floats, Floats]:
    """Weighted by exp(−weight·∫r), the final r is scale·χ²(4·drift/σ², decay·r₀/scale); return scale and decay.

    `loading` is the slope of that transform over its weight.
    """
    return sigma**2 * loading / 4, np.maximum(1 - alpha * loading - sigma**2 * weight * loading**2 / 2, 0.0)


def two_period_log_transform(
    parameters: tuple[Floats, Floats, Floats], near: Floats, far: Floats, weights: tuple[Floats, Floats], rate: Floats
) -> Floats:
    """ln E exp(−λ₁∫r up to `near` − λ₂∫r from there to `far`), for λ₁ ≥ 0; NaN where it is infinite."""
    alpha, drift, sigma = parameters
    weight = np.maximum(weights[0], _LEAST_WEIGHT)
    first, second = transform(*parameters, near, weight), transform(*parameters, far - near, weights[1])
    loading = first.slope / weight
    scale, decay = _tilted_law(alpha, sigma, loading, weight)
    spread = 2 * second.slope * scale
    per_spread = np.where(spread == 0, 1.0, np.log1p(spread) / np.where(spread == 0, 1.0, spread))
    of_final_rate = -second.slope * (drift * loading * per_spread + rate * decay / (1 + spread))
    is_finite = far - near < explosion_time(alpha, sigma, weights[1])
    return np.where(is_finite, first.log(rate) + second.level + of_final_rate, np.nan)


def bond_put_chances(
    parameters: tuple[Floats, Floats, Floats], near: Floats, far: Floats, moneyness: Floats, rate: Floats
) -> tuple[Floats, Floats]:
    """Return the chances that the bond of `far` is under its strike at `near`, under each date's forward measure.

    `moneyness` is the log of the strike over the bond's forward price.
    """
    alpha, drift, sigma = parameters
    short, long, later = (transform(*parameters, years) for years in (near, far, far - near))
    critical_rate = (later.level - moneyness - long.log(rate) + short.log(rate)) / later.slope
    scale, decay = _tilted_law(alpha, np.maximum(sigma, _LEAST_SIGMA), short.slope, 1.0)
    freedom, tilt = 4 * drift / np.maximum(sigma, _LEAST_SIGMA) ** 2, 1 + 2 * later.slope * scale
    centre = decay * rate / scale
    return (
        _chi_squared_tail(critical_rate / scale, freedom, centre),
        _chi_squared_tail(critical_rate * tilt / scale, freedom, centre / tilt),
    )


def _chi_squared_tail(level: Floats, freedom: Floats, centre: Floats) -> Floats:
    """The chance that a non-central χ² is above `level`."""
    from scipy.special import ndtr
    from scipy.stats import ncx2

    level, freedom, centre = np.broadcast_arrays(level, np.maximum(freedom, 1e-12), centre)
    tail = ndtr((freedom + centre - level) / np.sqrt(2 * freedom + 4 * centre))
    skewed = freedom + centre < _NORMAL_FROM
    tail[skewed] = 1 - ncx2.cdf(level[skewed], freedom[skewed], centre[skewed])
    return tail


def explosion_time(alpha: ArrayLike, sigma: ArrayLike, weight: ArrayLike) -> Floats:
    """The τ from which L(weight) is infinite: (2/ω)(π − arctan(ω/α)) where ω² = −α² − 2σ²·weight is positive."""
    omega = np.sqrt(np.maximum(-np.square(alpha) - 2 * np.square(sigma) * np.asarray(weight), 0.0))
    return np.where(omega > 0, 2 * (np.pi - np.arctan2(omega, alpha)) / np.maximum(omega, 1e-300), np.inf)


def next_rates(rates: Floats, alpha: float, drift: float, sigma: float, generator: np.random.Generator) -> Floats:
    """A day later, by the exact law: a scaled non-central χ², whether or not the Feller condition holds."""
    decay, loading = exp(-alpha / YEAR), float(vasicek.loading(alpha, 1 / YEAR))
    if sigma < _LEAST_SIGMA:
        return rates * decay + drift * loading
    scale, freedom = sigma**2 * loading / 4, 4 * drift / sigma**2
    centre = rates * (decay / scale)
    if freedom > 1:
        return scale * generator.noncentral_chisquare(freedom, centre)
    # The Poisson mixture also covers no degrees of freedom, where zero absorbs the rate.
    return 2 * scale * generator.standard_gamma(freedom / 2 + generator.poisson(centre / 2))


def daily_index_variance(alpha: float, drift: float, sigma: float, days: int) -> tuple[Floats, Floats]:
    """The variance of ln IDI after n = 0..days days, as level[n] + slope[n]·r, when each day pays the one-day rate."""
    decay, one_day = exp(-alpha / YEAR), float(vasicek.loading(alpha, 1 / YEAR))
    # What a move in r adds to ln IDI over the k days after it, squared, for k = 0..days−1.
    daily_slope = transform(alpha, drift, sigma, 1 / YEAR).slope.item()
    effects = (vasicek.loading(alpha, np.arange(days) / YEAR) * (daily_slope / one_day)) ** 2
    decayed = np.array(list(accumulate(effects.tolist(), lambda total, effect: decay * total + effect, initial=0.0)))
    # A move's variance is σ²·B·(decay·r + drift·B/2), with B = `one_day`, at the r expected for its day.
    slope = sigma**2 * one_day * decay * decayed
    level = drift * one_day * np.append(0.0, np.cumsum(slope[:-1] + sigma**2 * one_day / 2 * effects))
    return level, slope

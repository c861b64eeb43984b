"""Ways to build the variance of an option on a forward rate from quoted ones (Honório, 2016).

Every W is a total variance, σ²τ. `short` and `long` are the IDI's, to the fixing and to the maturity; `pu` is the
forward PU's, up to the fixing; `share` is τ₁/τ₂. Arguments broadcast.
"""

from typing import NamedTuple

import numpy as np

from simulator.arrays import ZERO, Floats


class Blend(NamedTuple):
    """The option's W, and ½·∂W/∂√W of each quote that it is built from. None marks a quote that plays no part."""

    variance: Floats
    by_short: Floats = ZERO
    by_long: Floats = ZERO
    by_pu: Floats | None = None
    standard_error: Floats | None = None
    """Of the variance, where it is simulated."""


def forward_variance(short: Floats, long: Floats, share: Floats) -> Blend:
    """σ₁² = (σ_L²τ₂ − σ_S²τ₁)/(τ₂ − τ₁), over the whole life."""
    stretch = 1 / (1 - share)
    return Blend((long - short) * stretch, -np.sqrt(short) * stretch, np.sqrt(long) * stretch)


def variance_blend(short: Floats, long: Floats, pu: Floats) -> Blend:
    """σ²τ₂ = σ₁²(τ₂ − τ₁) + σ_P²τ₁."""
    return Blend(long - short + pu, -np.sqrt(short), np.sqrt(long), np.sqrt(pu))


def correlated(short: Floats, long: Floats, correlation: Floats) -> Blend:
    """σ²τ₂ = σ_L²τ₂ + σ_S²τ₁ − 2c·σ_Lσ_S√(τ₁τ₂), in a form that rounding cannot make negative."""
    near, far = np.sqrt(short), np.sqrt(long)
    variance = (far - near) ** 2 + 2 * (1 - correlation) * near * far
    return Blend(variance, near - correlation * far, far - correlation * near)


def swaption(pu: Floats, share: Floats) -> Blend:
    """σ = σ_P."""
    return Blend(pu / share, by_pu=np.sqrt(pu) / share)


def vol_blend(short: Floats, long: Floats, pu: Floats, share: Floats) -> Blend:
    """σ = (σ_P·τ₁ + σ₁(τ₂ − τ₁))/τ₂."""
    before, after, gap = np.sqrt(share), np.sqrt(1 - share), np.sqrt(long - short)
    deviation = before * np.sqrt(pu) + after * gap
    slope = ratio(deviation * after, gap)
    return Blend(deviation**2, -np.sqrt(short) * slope, np.sqrt(long) * slope, deviation * before)


def frozen_short(short: Floats, long: Floats, correlation: Floats, share: Floats) -> Blend:
    """σ²τ₂ = σ_L²τ₂ + σ_S²τ₁ − 2c·σ_Lσ_Sτ₁: two correlated lognormals, of which the short one stops at the fixing."""
    return correlated(short, long, correlation * np.sqrt(share))


def decomposition(tenor: Floats, pu: Floats) -> Blend:
    """σ²τ₂ = σ_P²τ₁ + W(τ₂ − τ₁). `by_long` is to `tenor`, the IDI's W over τ₂ − τ₁ from today."""
    return Blend(pu + tenor, by_long=np.sqrt(tenor), by_pu=np.sqrt(pu))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top/bottom, and 0 where there is no variance to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)

"""The law of X = ∫r under Cox, Ingersoll and Ross (1985): dr = (drift − αr)dt + σ√r dW.

Its Laplace transform is L(λ) = E exp(−λX) = exp(m − b·r). Work that depends only on the parameters is kept from one
element to the next, and is the same whichever elements run together.
"""

import cmath
import math

import numpy as np

from simulator.arrays import Floats
from simulator.kernels.broadcast import blank, cell, elementwise
from simulator.kernels.compile import inline, kernel

_SMALL = 0.05  # below this size of their argument, series replace the forms that cancel
_LOG_TAIL = 28.0  # the series ignores a probability, and terms, below e^−28
_MOST_TERMS = 2**16
_KEPT_TERMS = 2048
_KEPT_PERIODS = 16
_PERIODS_PER_DOUBLING = 4


def exponents(alpha: Floats, drift: Floats, sigma: Floats, tau: Floats, weight: Floats) -> tuple[Floats, ...]:
    """m and b of L(weight), then their derivatives in σ. They mean nothing from the time at which L explodes."""
    return elementwise(_exponents, (alpha, drift, sigma, tau, weight))


def unit_call(
    alpha: Floats, drift: Floats, sigma: Floats, tau: Floats, rate: Floats, moneyness: Floats
) -> tuple[Floats, ...]:
    """E(1 − exp(moneyness − X)/L(1))⁺, its derivatives in `moneyness`, `rate` and σ, and a bound on its error."""
    return elementwise(_unit_call, (alpha, drift, sigma, tau, rate, moneyness))


@inline
def _size(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def _decay_shapes(z: complex) -> tuple[complex, complex]:
    """(1 − e^−z)/z and (z − 1 + e^−z)/z²."""
    if _size(z) > _SMALL**2:
        first = (1 - cmath.exp(-z)) / z
        return first, (1 - first) / z
    second = 1 + 0j
    for k in range(10, 2, -1):
        second = 1 - z * second * (1 / k)
    return 1 - z * second * 0.5, second * 0.5


@inline
def _log_shape(x: complex) -> complex:
    """(−ln(1 − x) − x)/x²."""
    if _size(x) > _SMALL**2:
        return -(complex(0.5 * math.log(_size(1 - x)), math.atan2(-x.imag, 1 - x.real)) + x) / (x * x)
    shape = 0j
    for k in range(13, 1, -1):
        shape = shape * x + 1 / k
    return shape


@inline
def _transform(alpha: float, drift: float, square: float, tau: float, weight: complex) -> tuple[complex, ...]:
    """m and b for σ² = `square`, in a form that holds at α = 0, σ = 0 and h = 0; then h, ∂b/∂h and ∂ln A/∂h.

    A is the base of the textbook form, m = (2·drift/σ²)·ln A.
    """
    h = cmath.sqrt(alpha * alpha + 2 * square * weight)
    first, second = _decay_shapes(h * tau)
    span, span_slope = tau * first, tau * tau * (second - first)
    x, x_slope = (h - alpha) * span * 0.5, (span + (h - alpha) * span_slope) * 0.5
    share = h / (alpha + h) if _size(alpha + h) > 0 else 0.5 + 0j
    m = -2 * drift * weight * (share * tau * tau * second - (share - 0.5) * span * span * _log_shape(x))
    inverse = 1 / (1 - x)
    b_slope = weight * inverse * (span_slope + span * x_slope * inverse)
    return m, weight * span * inverse, h, b_slope, x_slope * inverse - tau / 2


@inline
def _real_transform(
    alpha: float, drift: float, sigma: float, tau: float, weight: float
) -> tuple[float, float, float, float]:
    """m, b and their derivatives in σ. The chain rule through h fails at h = 0 and σ = 0; a difference in σ² holds."""
    if tau == 0 or weight == 0:
        return 0.0, 0.0, 0.0, 0.0
    step = 1e-5 * (alpha * alpha + 1 / (tau * tau)) / max(abs(weight), 1.0)
    m = b = m_slope = b_slope = 0.0
    for side in range(-1, 2):
        terms = _transform(alpha, drift, sigma * sigma + side * step, tau, complex(weight, 0.0))
        m_slope, b_slope = m_slope + side * terms[0].real, b_slope + side * terms[1].real
        if side == 0:
            m, b = terms[0].real, terms[1].real
    return m, b, m_slope * sigma / step, b_slope * sigma / step


@kernel("grid, grid, grid, grid, grid -> out, out, out, out")
def _exponents(alpha: Floats, drift: Floats, sigma: Floats, tau: Floats, weight: Floats) -> tuple[Floats, ...]:
    m = blank((alpha, drift, sigma, tau, weight))
    b, m_slope, b_slope = np.empty(m.shape), np.empty(m.shape), np.empty(m.shape)
    known, terms = (math.nan, 0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    for i in range(m.shape[0]):
        for j in range(m.shape[1]):
            key = (cell(alpha, i, j), cell(drift, i, j), cell(sigma, i, j), cell(tau, i, j), cell(weight, i, j))
            if key != known:
                known, terms = key, _real_transform(key[0], key[1], key[2], key[3], key[4])
            m[i, j], b[i, j], m_slope[i, j], b_slope[i, j] = terms
    return m, b, m_slope, b_slope


@kernel("grid, grid, grid, grid, grid, grid -> out, out, out, out, out")
def _unit_call(
    alpha: Floats, drift: Floats, sigma: Floats, tau: Floats, rate: Floats, moneyness: Floats
) -> tuple[Floats, ...]:
    """With Z = X + ln L(1) − moneyness inside ±H, and φ its characteristic function at u = (n + ½)·2π/H,

    P(Z > 0) = ½ + (2/H)·Σ Re φ/(iu),    E[e^−Z; Z > 0] = e^moneyness/(1 + e^H) + (2/H)·Σ Re φ/(1 + iu).

    H is rounded up to a fixed ladder, so that lanes with different rates and strikes share their frequencies.
    """
    value = blank((alpha, drift, sigma, tau, rate, moneyness))
    by_moneyness, by_rate = np.zeros(value.shape), np.zeros(value.shape)
    by_sigma, error = np.zeros(value.shape), np.zeros(value.shape)
    kept = np.empty((_KEPT_PERIODS, _KEPT_TERMS, 4), np.complex128)
    kept_rung, kept_terms = np.zeros(_KEPT_PERIODS, np.int64), np.zeros(_KEPT_PERIODS, np.int64)
    known, bond = (math.nan, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    loading = drifted = unit_variance = tail_scale = 0.0
    for i in range(value.shape[0]):
        for j in range(value.shape[1]):
            key = (cell(alpha, i, j), cell(drift, i, j), cell(sigma, i, j), cell(tau, i, j))
            a, d, s, t = key
            r, log_strike = cell(rate, i, j), cell(moneyness, i, j)
            if key != known:
                known, bond = key, _real_transform(a, d, s, t, 1.0)
                kept_terms[:] = 0
                first, second = _decay_shapes(complex(a * t, 0.0))
                loading, drifted = t * first.real, d * t * t * second.real
                # Upper bounds: on σ²∫B², and on the scale of X's exponential tail.
                unit_variance = s * s * t * loading * loading * min(1.0, 1 / 3 + a * t / 9)
                tail_scale = 2 * (s * t) ** 2 / ((a * t) ** 2 + math.pi**2)

            variance = unit_variance * max(r, r + (d - a * r) * loading)
            reach = math.sqrt(2 * _LOG_TAIL * variance) + _LOG_TAIL * tail_scale
            boundary = log_strike - (bond[0] - bond[1] * r)  # the X at which the call starts to pay
            distance = abs(boundary - (r * loading + drifted))
            excess = math.expm1(log_strike)
            if not (variance > 1e-26 and distance < reach and boundary > 0):
                value[i, j] = max(-excess, 0.0)
                by_moneyness[i, j] = -0.5 if excess == 0 else -(1 + excess) if excess < 0 else 0.0
                continue

            rung = math.ceil(_PERIODS_PER_DOUBLING * math.log2(distance + reach))
            period, slot = 2.0 ** (rung / _PERIODS_PER_DOUBLING), rung % _KEPT_PERIODS
            if kept_rung[slot] != rung:
                kept_rung[slot], kept_terms[slot] = rung, 0
            table, spacing = kept[slot], 2 * math.pi / period
            # Far past the Feller bound X has a spike near zero, and φ decays slowly. A smooth taper ends the series
            # early: it blurs the density only on a scale far below the distance from that spike to the boundary.
            per_cutoff = 1 / max(512 * spacing, 250 / boundary)
            total = exercised = rate_total = sigma_total = size = u = 0.0
            for n in range(_MOST_TERMS):
                u = (n + 0.5) * spacing
                if n < kept_terms[slot]:
                    m, b, m_slope, b_slope = table[n, 0], table[n, 1], table[n, 2], table[n, 3]
                else:
                    iu = complex(0.0, u)
                    m, b, h, b_by_h, base_by_h = _transform(a, d, s * s, t, -iu)
                    h_slope = -2 * s * iu / h
                    m_slope = base_by_h * h_slope * (2 * d / (s * s)) - m * (2 / s) + iu * bond[2]
                    m, b, b_slope = m + iu * bond[0], b + iu * bond[1], b_by_h * h_slope + iu * bond[3]
                    if n < _KEPT_TERMS:
                        table[n, 0], table[n, 1], table[n, 2], table[n, 3] = m, b, m_slope, b_slope
                        kept_terms[slot] = n + 1
                log_size, angle = m.real - b.real * r, m.imag - b.imag * r - u * log_strike
                log_size -= _LOG_TAIL * (u * per_cutoff) ** 16
                size = math.exp(log_size)
                discounted = complex(math.cos(angle), math.sin(angle)) * complex(1.0, -u) * (size / (1 + u * u))
                term = complex(discounted.imag, -discounted.real) * (1 / u)
                total += term.real
                exercised += discounted.real
                rate_total -= (term * b).real
                sigma_total += (term * (m_slope - b_slope * r)).real
                if log_size < -_LOG_TAIL:
                    break

            weight, half_gap = 2 / period, math.tanh(period / 2) / 2
            value[i, j] = max(weight * total + half_gap - excess * (0.5 - half_gap), -excess, 0.0)
            by_moneyness[i, j] = -weight * exercised - (1 + excess) * (0.5 - half_gap)
            by_rate[i, j], by_sigma[i, j] = weight * rate_total, weight * sigma_total
            error[i, j] = size / (math.pi * u)
    return value, by_moneyness, by_rate, by_sigma, error

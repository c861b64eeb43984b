"""An option on exp(∫r) under CIR, on the binomial tree of Nelson and Ramaswamy (1990).

The tree recombines in 2√r/σ, but ∫r depends on the path. So each node holds the value on a grid of integrals around
its own mean, and interpolates between them, as Hull and White (1993) do for averages.
"""

import math

import numpy as np

from simulator.arrays import Floats
from simulator.kernels.broadcast import blank, cell, elementwise
from simulator.kernels.compile import inline, kernel

_POINTS, _REACH = 61, 6.0  # of a node's grid, and its standard deviations each side
_NEGLIGIBLE = 1e-13  # a node's probability
_BUMP = 0.02  # of the rate, and of σ


def tree_call(
    alpha: Floats, drift: Floats, sigma: Floats, tau: Floats, rate: Floats, moneyness: Floats, steps: Floats
) -> tuple[Floats, ...]:
    """As `unit_call`, but the last result is the share of the variance that the tree loses to the drift."""
    return elementwise(_tree_call, (alpha, drift, sigma, tau, rate, moneyness, steps))


@inline
def _read(values: Floats, node: int, place: float) -> float:
    """Cubic within the grid, and linear beyond it."""
    if not 1 <= place < _POINTS - 2:
        at = 0 if place < 1 else _POINTS - 2
        return values[node, at] + (place - at) * (values[node, at + 1] - values[node, at])
    at = int(place)
    t = place - at
    outer = t * (t - 1) * ((t + 1) * values[node, at + 2] - (t - 2) * values[node, at - 1]) / 6
    return outer + (t + 1) * (t - 2) * ((t - 1) * values[node, at] - t * values[node, at + 1]) / 2


@inline
def _priced(
    alpha: float, drift: float, sigma: float, tau: float, rate: float, moneyness: float, steps: int
) -> tuple[float, float, float]:
    """The value, its slope in the moneyness, and the variance lost."""
    step = tau / steps
    rates = np.maximum(math.sqrt(rate) + sigma * math.sqrt(step) / 2 * np.arange(-steps, steps + 1), 0.0) ** 2
    pull = step if alpha * step < 1e-12 else -math.expm1(-alpha * step) / alpha
    up = np.ones(2 * steps + 1)  # by level, from the lowest
    for level in range(1, 2 * steps):
        if rates[level + 1] > 0:
            rise = rates[level] + (drift - alpha * rates[level]) * pull - rates[level - 1]
            up[level] = min(max(rise / (rates[level + 1] - rates[level - 1]), 0.0), 1.0)

    # Forward: each node's probability, the mean and variance of the integral there, and its discounted weight.
    chance = np.zeros((steps + 1, steps + 1))
    mean = np.zeros_like(chance)
    spread = np.zeros_like(chance)
    bonds = np.zeros_like(chance)
    chance[0, 0], bonds[0, 0], lost = 1.0, 1.0, 0.0
    for time in range(steps):
        for node in range(time + 1):
            level = steps - time + 2 * node
            lost += chance[time, node] * (2 * up[level] - 1) ** 2 / steps
            for side in range(2):
                share = up[level] if side else 1 - up[level]
                weight, added = share * chance[time, node], (rates[level] + rates[level - 1 + 2 * side]) * step / 2
                if weight > 0:
                    total = chance[time + 1, node + side] + weight
                    gap, part = mean[time, node] + added - mean[time + 1, node + side], weight / total
                    spread[time + 1, node + side] += part * (
                        spread[time, node] + (1 - part) * gap * gap - spread[time + 1, node + side]
                    )
                    mean[time + 1, node + side] += part * gap
                    chance[time + 1, node + side] = total
                    bonds[time + 1, node + side] += share * bonds[time, node] * math.exp(-added)
    middle = (chance[steps] * mean[steps]).sum()
    deviation = math.sqrt((chance[steps] * (spread[steps] + (mean[steps] - middle) ** 2)).sum())
    # No grid is narrower than a part of the whole spread, so that the first node's gives the slope.
    spacing = np.sqrt(spread + (deviation / 20) ** 2 + 1e-300) * (2 * _REACH / (_POINTS - 1))

    centre, strike = _POINTS // 2, math.exp(moneyness) / bonds[steps].sum()
    values, later = np.zeros((steps + 1, _POINTS)), np.zeros((steps + 1, _POINTS))
    for time in range(steps, -1, -1):
        values, later = later, values
        for node in range(time + 1):
            level = steps - time + 2 * node
            for point in range(_POINTS if chance[time, node] > _NEGLIGIBLE else 0):
                integral, value = mean[time, node] + (point - centre) * spacing[time, node], 0.0
                if time == steps:
                    value = max(1 - strike * math.exp(-integral), 0.0)
                for side in range(2 if time < steps else 0):
                    if chance[time + 1, node + side] > _NEGLIGIBLE:
                        added = (rates[level] + rates[level - 1 + 2 * side]) * step / 2
                        place = (
                            centre + (integral + added - mean[time + 1, node + side]) / spacing[time + 1, node + side]
                        )
                        value += (up[level] if side else 1 - up[level]) * _read(later, node + side, place)
                values[node, point] = value
    slope = (values[0, centre - 1] - values[0, centre + 1]) / (2 * spacing[0, 0])
    return values[0, centre], slope, lost


@kernel("grid, grid, grid, grid, grid, grid, grid -> out, out, out, out, out")
def _tree_call(
    alpha: Floats, drift: Floats, sigma: Floats, tau: Floats, rate: Floats, moneyness: Floats, steps: Floats
) -> tuple[Floats, ...]:
    value = blank((alpha, drift, sigma, tau, rate, moneyness))
    by_moneyness, by_rate, by_sigma = np.zeros(value.shape), np.zeros(value.shape), np.zeros(value.shape)
    lost, trials = np.zeros(value.shape), np.zeros(5)
    for i in range(value.shape[0]):
        for j in range(value.shape[1]):
            a, d, s = cell(alpha, i, j), cell(drift, i, j), cell(sigma, i, j)
            t, r, m = cell(tau, i, j), cell(rate, i, j), cell(moneyness, i, j)
            if s * t * (r + d) == 0:
                value[i, j] = max(-math.expm1(m), 0.0)
                by_moneyness[i, j] = -0.5 if m == 0 else -math.exp(m) if m < 0 else 0.0
                continue
            rates = (r, r, r, r * (1 + _BUMP) + 1e-5, r * (1 - _BUMP))
            sigmas = (s, s * (1 + _BUMP), s * (1 - _BUMP), s, s)
            for trial in range(4, -1, -1):
                trials[trial], by_moneyness[i, j], lost[i, j] = _priced(
                    a, d, sigmas[trial], t, rates[trial], m, int(steps[0, 0])
                )
            value[i, j] = trials[0]
            by_sigma[i, j] = (trials[1] - trials[2]) / (sigmas[1] - sigmas[2])
            by_rate[i, j] = (trials[3] - trials[4]) / (rates[3] - rates[4])
    return value, by_moneyness, by_rate, by_sigma, lost

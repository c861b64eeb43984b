"""Discount factors whose log is linear, in days or in a model's one factor, and that factor's daily step."""

import math

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.conventions import YEAR
from simulator.kernels.broadcast import TILE, blank, elementwise, flat_tile, scratch, target
from simulator.kernels.compile import kernel
from simulator.kernels.elementary import exp, expm1_tile, log
from simulator.kernels.intrinsics import muladd


def affine_exp(level: Floats, slope: Floats, factor: Floats) -> Floats:
    """exp(level − slope·factor)."""
    return elementwise(_affine_exp, (level, slope, factor))


def discount_slope(discount: Floats, days: Ints) -> Floats:
    """∂P/∂r for the annual zero rate: −τ·P/(1 + r)."""
    return elementwise(_discount_slope, (discount, days / YEAR))


def flat_forward(days: Ints, vertex_days: Floats, discounts: Floats, slopes: Floats) -> tuple[Floats, float]:
    """P at each number of days, given ln P's slope after each vertex; and the most days asked for."""
    result = np.empty(np.shape(days))
    return result, _flat_forward(np.asarray(days, float).ravel(), vertex_days, discounts, slopes, result.ravel())


def gaussian_step(
    factor: Floats, index: Floats, normals: Floats, decay: float, scale: float, level: float, slope: float
) -> tuple[Floats, Floats, Floats]:
    """One day on: the factor decay·factor + scale·normals, the growth exp(level + slope·factor), and index·growth."""
    return elementwise(_gaussian_step, (factor, index, normals), decay, scale, level, slope)


@kernel("vector, vector, vector, vector, out_vector -> f8", brief=True)
def _flat_forward(days: Floats, vertex_days: Floats, discounts: Floats, slopes: Floats, result: Floats) -> float:
    left, longest = 0, 0.0
    for i in range(len(days)):
        if i and days[i] == days[i - 1]:
            result[i] = result[i - 1]
            continue
        # Neighbours mature close together, so the search goes on from the last answer.
        while left + 1 < len(vertex_days) and vertex_days[left + 1] <= days[i]:
            left += 1
        while left and vertex_days[left] > days[i]:
            left -= 1
        # From the vertex on the left, so that a contract's own PU comes back untouched.
        result[i] = discounts[left] * math.exp(slopes[left] * (days[i] - vertex_days[left]))
        longest = max(longest, days[i])
    return longest


@kernel("grid, grid, grid -> out")
def _affine_exp(level: Floats, slope: Floats, factor: Floats) -> Floats:
    result = blank((level, slope, factor))
    for start in range(0, result.size, TILE):
        count = min(TILE, result.size - start)
        levels = flat_tile(level, result, start, count)
        slopes = flat_tile(slope, result, start, count)
        factors = flat_tile(factor, result, start, count)
        results = target(result, start)
        for i in range(count):
            results[i] = exp(muladd(-slopes[i], factors[i], levels[i]))
    return result


@kernel("grid, grid -> out")
def _discount_slope(discount: Floats, years: Floats) -> Floats:
    slope, rates = blank((discount, years)), scratch()
    for start in range(0, slope.size, TILE):
        count = min(TILE, slope.size - start)
        discounts, terms = flat_tile(discount, slope, start, count), flat_tile(years, slope, start, count)
        slopes = target(slope, start)
        for i in range(count):
            rates[i] = log(discounts[i]) / max(terms[i], 1 / YEAR)
        for i in range(count):
            slopes[i] = -terms[i] * discounts[i] * exp(rates[i])
    return slope


@kernel("grid, grid, grid, f8, f8, f8, f8 -> out, out, out")
def _gaussian_step(
    factor: Floats, index: Floats, normals: Floats, decay: float, scale: float, level: float, slope: float
) -> tuple[Floats, Floats, Floats]:
    growth = blank((factor, index, normals))
    next_factor, next_index, logs = np.empty(growth.shape), np.empty(growth.shape), scratch()
    for start in range(0, growth.size, TILE):
        count = min(TILE, growth.size - start)
        factors = flat_tile(factor, growth, start, count)
        indices = flat_tile(index, growth, start, count)
        shocks = flat_tile(normals, growth, start, count)
        next_factors, next_indices = target(next_factor, start), target(next_index, start)
        growths = target(growth, start)
        for i in range(count):
            logs[i] = muladd(slope, factors[i], level)
        expm1_tile(logs, growths, count)
        for i in range(count):
            growths[i] += 1.0
            next_indices[i] = indices[i] * growths[i]
            next_factors[i] = muladd(decay, factors[i], scale * shocks[i])
    return next_factor, growth, next_index

"""Discount factors and daily steps of one-factor affine models."""

import numpy as np

from simulator.arrays import Floats
from simulator.kernels.broadcast import TILE, blank, elementwise, flat_tile, scratch, target
from simulator.kernels.compile import kernel
from simulator.kernels.elementary import exp, expm1_tile
from simulator.kernels.intrinsics import muladd


def affine_exp(level: Floats, slope: Floats, factor: Floats) -> Floats:
    """exp(level − slope·factor)."""
    return elementwise(_affine_exp, (level, slope, factor))


def gaussian_step(
    factor: Floats, index: Floats, normals: Floats, decay: float, scale: float, level: float, slope: float
) -> tuple[Floats, Floats, Floats]:
    """One day on: the factor decay·factor + scale·normals, the growth exp(level + slope·factor), and index·growth."""
    return elementwise(_gaussian_step, (factor, index, normals), decay, scale, level, slope)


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

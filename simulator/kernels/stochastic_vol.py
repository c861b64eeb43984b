"""A day's step of the `stochastic_vol` market, and reading its smile from a table."""

import numpy as np

from simulator.arrays import Floats
from simulator.kernels.broadcast import TILE, blank, flat_tile, scratch, target, tile
from simulator.kernels.compile import inline, kernel
from simulator.kernels.elementary import at_least, at_most, exp, log
from simulator.kernels.intrinsics import muladd, select

LARGEST_BURST_NORMAL = 4.0

# A smile's table has a row for each log vol z, and a column for each u = x/(1 + |x|/3), where x is ln(K/F) over the
# root of the expected variance. That crowds the columns near the money.
LOG_VOL_STEP, LEAST_LOG_VOL, LOG_VOL_ROWS = 0.05, -7.0, 241
STRIKE_STEP, STRIKE_COLUMNS, STRIKE_SQUEEZE = 0.2, 23, 3.0


@kernel("grid*3, grid*2, grid, vector, i8, vector, f8 -> out, out, out, out")
def step(
    today: tuple[Floats, ...],
    normals: tuple[Floats, ...],
    transition: Floats,
    overnight: Floats,
    factors: int,
    parameters: Floats,
    log_growth: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """From today's curve state, log vol and index, return tomorrow's, and then the CDI's growth.

    `normals` are the curve's, and then the vol's and the burst's as two rows. The state's first `factors` rows take
    the shock, and the others its variance. The growth is exp(`log_growth` + `overnight`·state).
    """
    state, log_vol, index = today
    decay, vol_shock, correlation, log_cap, burst, scale = parameters
    independent = np.sqrt(1 - correlation**2)
    rows, lanes = len(transition), normals[0].shape[1]
    next_state = np.empty((rows, lanes))
    next_log_vol, next_index, growth = np.empty((1, lanes)), np.empty((1, lanes)), np.empty((1, lanes))
    shocks, variances = scratch(), scratch()
    for start in range(0, lanes, TILE):
        count = min(TILE, lanes - start)
        of_curve, log_vols = tile(normals[0], 0, start, count), tile(log_vol, 0, start, count)
        of_vol, of_burst = tile(normals[1], 0, start, count), tile(normals[1], 1, start, count)
        next_log_vols, growths = target(next_log_vol, start), target(growth, start)
        for i in range(count):
            clipped = at_most(at_least(of_burst[i], -LARGEST_BURST_NORMAL), LARGEST_BURST_NORMAL)
            multiplier = scale * exp(at_most(log_vols[i], log_cap) + burst * (clipped - burst))
            shocks[i], variances[i] = multiplier * of_curve[i], multiplier * multiplier
        for i in range(count):
            noise = muladd(correlation, of_curve[i], independent * of_vol[i])
            next_log_vols[i] = muladd(decay, log_vols[i], vol_shock * noise)
            growths[i] = log_growth
        for row in range(rows):
            moved = target(next_state, row * lanes + start)
            values = tile(state, row, start, count)
            for i in range(count):
                moved[i] = select(row < factors, shocks[i], variances[i])
                growths[i] = muladd(overnight[row], values[i], growths[i])
            for source in range(rows):
                weight = transition[row, source]
                if weight != 0.0:
                    sources = tile(state, source, start, count)
                    for i in range(count):
                        moved[i] = muladd(weight, sources[i], moved[i])
        indices = tile(index, 0, start, count)
        next_indices = target(next_index, start)
        for i in range(count):
            growths[i] = exp(growths[i])
            next_indices[i] = indices[i] * growths[i]
    return next_state, next_log_vol, next_index, growth


@inline
def _between(position: float, size: int) -> tuple[int, float]:
    """The node below a position on a grid of so many nodes, and the weight of the next. It is flat beyond the ends."""
    inside = min(position, size - 1.0) if position > 0.0 else 0.0
    below = min(int(inside), size - 2)
    return below, inside - below


@kernel("grid, grid, vector, grid, f8 -> out")
def smile_variance(
    log_vol: Floats, moneyness: Floats, log_expected: Floats, log_ratios: Floats, scale: float
) -> Floats:
    """W at each K/F, interpolated in ln of the expected variance and in ln of W over that. `scale` multiplies vols."""
    variance = blank((log_vol, moneyness))
    levels, distances = scratch(), scratch()
    for start in range(0, variance.size, TILE):
        count = min(TILE, variance.size - start)
        log_vols, strikes = flat_tile(log_vol, variance, start, count), flat_tile(moneyness, variance, start, count)
        variances = target(variance, start)
        for i in range(count):
            row, up = _between((log_vols[i] - LEAST_LOG_VOL) / LOG_VOL_STEP, LOG_VOL_ROWS)
            levels[i] = muladd(up, log_expected[row + 1] - log_expected[row], log_expected[row])
        for i in range(count):
            distances[i] = log(strikes[i])
        for i in range(count):
            x = distances[i] * exp(-levels[i] / 2) / scale
            distances[i] = x / (1 + abs(x) / STRIKE_SQUEEZE)
        for i in range(count):
            row, up = _between((log_vols[i] - LEAST_LOG_VOL) / LOG_VOL_STEP, LOG_VOL_ROWS)
            left, right = _between(distances[i] / STRIKE_STEP + STRIKE_COLUMNS // 2, STRIKE_COLUMNS)
            low = muladd(right, log_ratios[row, left + 1] - log_ratios[row, left], log_ratios[row, left])
            high = muladd(right, log_ratios[row + 1, left + 1] - log_ratios[row + 1, left], log_ratios[row + 1, left])
            levels[i] += muladd(up, high - low, low)
        for i in range(count):
            variances[i] = scale * scale * exp(levels[i])
    return variance

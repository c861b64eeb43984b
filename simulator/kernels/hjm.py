"""The HJM step and its curve. `simulator.models.hjm` describes the state and checks the shapes.

Rates here are per day. Row r of `levels` and `slopes` is the calendar bucket `first + r`.
"""

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.kernels.broadcast import TILE, scratch, target, tile
from simulator.kernels.compile import inline, kernel
from simulator.kernels.elementary import at_least, at_most

WIDTH = 21  # business days in a bucket


@inline
def _extended(table: Floats, day: int) -> float:
    """A cumulative table, continued beyond its end at its last slope."""
    last = len(table) - 1
    if day <= last:
        return float(table[day])
    return float(table[last] + (day - last) * (table[last] - table[last - 1]))


@kernel("out, out, out_vector, i8, i8, grid, grid, vector, grid, f8 -> void")
def advance(
    levels: Floats,
    slopes: Floats,
    accrued: Floats,
    first: int,
    today: int,
    normals: Floats,
    gamma: Floats,
    curve: Floats,
    summed_loadings: Floats,
    cap: float,
) -> None:
    """Take one step for each row of `gamma`, in place. `accrued` gains the overnight rate's moves from `curve`.

    `normals` is `(steps·factors, drawn)`. With twice `drawn` lanes, the second half takes the opposite shocks.
    """
    buckets, lanes = levels.shape
    factors, drawn = len(summed_loadings), normals.shape[1]
    # For each factor, its shock plus the volatility of the bond that ends where the bucket starts.
    pushes, loadings = np.empty((factors, TILE)), np.empty(factors)
    scales, moves = scratch(), scratch()
    for offset in range(0, lanes, drawn):
        sign = 1.0 if offset == 0 else -1.0
        for start in range(0, drawn, TILE):
            count, lane = min(TILE, drawn - start), offset + start
            account = target(accrued, lane)
            for step in range(len(gamma)):
                day = today + step
                at = (day // WIDTH - first) * lanes + lane
                level, slope, middle = target(levels, at), target(slopes, at), day % WIDTH + 0.5
                for i in range(count):
                    account[i] += level[i] + slope[i] * middle
                for k in range(factors):
                    push, shocks = target(pushes, k * TILE), tile(normals, step * factors + k, start, count)
                    for i in range(count):
                        push[i] = sign * shocks[i]
                gammas = tile(gamma, step, lane, count)
                for row in range((day + 1) // WIDTH - first, buckets):
                    end = (first + row + 1) * WIDTH
                    begin = max(end - WIDTH, day + 1)
                    gone = begin - (end - WIDTH)
                    known = max(min(end, len(curve) - 1), begin + 1)
                    base = (_extended(curve, begin) - _extended(curve, known)) / (known - begin)
                    level, slope = target(levels, row * lanes + lane), target(slopes, row * lanes + lane)
                    middle = 0.5 * (gone + WIDTH)
                    squares = 0.0
                    for k in range(factors):
                        table = summed_loadings[k]
                        total = _extended(table, end - day - 1) - _extended(table, begin - day - 1)
                        loadings[k] = total / (end - begin)
                        squares += loadings[k] * loadings[k]
                    length = float(end - begin)
                    if factors == 3:  # the usual count: the passes below in one
                        a, b, c = loadings[0], loadings[1], loadings[2]
                        push = target(pushes, 0)
                        for i in range(count):
                            scale = gammas[i] * at_least(at_most(base + level[i] + slope[i] * middle, cap), 0.0)
                            x, y, z = push[i], push[i + TILE], push[i + 2 * TILE]
                            push[i] = x + length * a * scale
                            push[i + TILE] = y + length * b * scale
                            push[i + 2 * TILE] = z + length * c * scale
                            variance = squares * scale * scale
                            level[i] += scale * (a * x + b * y + c * z) - gone * variance
                            slope[i] += variance
                        continue
                    for i in range(count):
                        scales[i] = gammas[i] * at_least(at_most(base + level[i] + slope[i] * middle, cap), 0.0)
                        moves[i] = 0.0
                    for k in range(factors):
                        loading, push = loadings[k], target(pushes, k * TILE)
                        for i in range(count):
                            moves[i] += loading * push[i]
                            push[i] += length * loading * scales[i]
                    for i in range(count):
                        variance = squares * scales[i] * scales[i]
                        level[i] += scales[i] * moves[i] - gone * variance
                        slope[i] += variance


@kernel("grid, grid, i8, i8, vector, int_grid -> out")
def read(levels: Floats, slopes: Floats, first: int, today: int, curve: Floats, days: Ints) -> Floats:
    """ln P(today, today + days), for `days` of shape `(rows, lanes|1)` and not negative."""
    buckets, lanes = levels.shape
    logs = np.empty((len(days), lanes))
    front = today // WIDTH - first
    needed = min((today + days.max()) // WIDTH - first + 1, buckets)
    before = np.zeros((needed, TILE))  # the moves summed over the days from today to each bucket's start
    origin = _extended(curve, today)
    for start in range(0, lanes, TILE):
        count = min(TILE, lanes - start)
        for bucket in range(front, needed - 1):
            low = today % WIDTH if bucket == front else 0
            level, slope = tile(levels, bucket, start, count), tile(slopes, bucket, start, count)
            earlier, later = target(before, bucket * TILE), target(before, (bucket + 1) * TILE)
            for i in range(count):
                later[i] = earlier[i] + (WIDTH - low) * (level[i] + slope[i] * (0.5 * (WIDTH + low)))
        run = count if days.shape[1] == 1 else 1
        for row in range(len(days)):
            for lane in range(start, start + count, run):
                maturity = today + days[row, 0 if days.shape[1] == 1 else lane]
                bucket = min(maturity // WIDTH - first, buckets - 1)
                low, high = today % WIDTH if bucket == front else 0, maturity - (first + bucket) * WIDTH
                base = _extended(curve, maturity) - origin
                level, slope = tile(levels, bucket, lane, run), tile(slopes, bucket, lane, run)
                earlier, results = target(before, bucket * TILE + lane - start), target(logs, row * lanes + lane)
                for i in range(run):
                    results[i] = base - earlier[i] - (high - low) * (level[i] + slope[i] * (0.5 * (high + low)))
    return logs


@kernel("grid, f8 -> out")
def running_sums(forwards: Floats, cap: float) -> Floats:
    """Over the first 0, 1, … days, of each forward held between 0 and `cap`."""
    days, lanes = forwards.shape
    sums = np.zeros((days + 1, lanes))
    for day in range(days):
        for lane in range(lanes):
            sums[day + 1, lane] = sums[day, lane] + min(max(forwards[day, lane], 0.0), cap)
    return sums


@kernel("grid, ints, grid, vector, int_grid, int_grid, int_grid -> out")
def frozen_variance(
    summed_forwards: Floats, tenors: Ints, loadings: Floats, gamma: Floats, expiries: Ints, starts: Ints, ends: Ints
) -> Floats:
    """Σ over the steps before the expiry, and over factors, of the squared volatility of the days [start, end)."""
    rows, lanes = expiries.shape
    factors = len(loadings)
    variances = np.zeros((rows, lanes))
    vols = np.empty((factors, TILE))
    for row in range(rows):
        lane = 0
        while lane < lanes:
            expiry, start, end = expiries[row, lane], starts[row, lane], ends[row, lane]
            count = 1  # neighbours with the same days are taken together
            while count < min(TILE, lanes - lane):
                other = lane + count
                if expiries[row, other] != expiry or starts[row, other] != start or ends[row, other] != end:
                    break
                count += 1
            variance = target(variances, row * lanes + lane)
            for step in range(min(expiry, end - 1)):
                vols[:, :count] = 0.0
                low = max(start, step + 1)
                for bucket in range(len(tenors)):
                    high = end if bucket == len(tenors) - 1 else min(end, step + 1 + tenors[bucket])
                    if high <= low:
                        continue
                    near, far = tile(summed_forwards, low, lane, count), tile(summed_forwards, high, lane, count)
                    for k in range(factors):
                        vol, loading = target(vols, k * TILE), gamma[step] * loadings[k, bucket]
                        for i in range(count):
                            vol[i] += loading * (far[i] - near[i])
                    low = high
                    if high == end:
                        break
                for k in range(factors):
                    vol = target(vols, k * TILE)
                    for i in range(count):
                        variance[i] += vol[i] * vol[i]
            lane += count
    return variances

"""What an order trades, and what that costs."""

import numpy as np

from simulator.arrays import Floats, Mask, frozen, grid
from simulator.kernels.broadcast import TILE, blank, shape_of, target, tile
from simulator.kernels.compile import kernel
from simulator.kernels.elementary import at_least, at_most
from simulator.kernels.intrinsics import muladd, select

KEEP, TRADE, CLOSE = 0.0, 1.0, 2.0
"""What a lane does with its futures today."""
ALL_TRADE = frozen(grid(TRADE))


@kernel("grid*4, f8, bool -> out, out_flags, i8")
def filtered(order: tuple[Floats, ...], band: float, is_whole: bool) -> tuple[Floats, Mask, int]:
    """Apply the bands and the rounding to `(held, target, reach, action)`.

    A lane that trades moves to within `reach` of its target, if it is over `band` away. Return the new quantities,
    the rows that any lane then holds, and how many targets are not finite.
    """
    wanted = blank(order)
    rows, lanes = wanted.shape
    is_held, faults = np.zeros(rows, np.bool_), 0
    for start in range(0, lanes, TILE):
        count = min(TILE, lanes - start)
        actions = tile(order[3], 0, start, count)
        for row in range(rows):
            held, targets = tile(order[0], row, start, count), tile(order[1], row, start, count)
            reaches, quantities = tile(order[2], row, start, count), target(wanted, row * lanes + start)
            holders = 0
            for i in range(count):
                edge = at_most(at_least(held[i], targets[i] - reaches[i]), targets[i] + reaches[i])
                is_due = actions[i] == TRADE
                trades = is_due & ((band == 0.0) | (abs(targets[i] - held[i]) > band))
                kept = select(actions[i] == CLOSE, 0.0, held[i])
                quantities[i] = select(trades, select(is_whole, np.rint(edge), edge), kept)
                holders += quantities[i] != 0.0
                faults += is_due & (targets[i] - targets[i] != 0.0)
            is_held[row] |= holders > 0
    return wanted, is_held, faults


@kernel("grid*5, grid*5 -> out")
def replacement_cost(old: tuple[Floats, ...], new: tuple[Floats, ...]) -> Floats:
    """Σ|quantity·unit cost| over two positions, once rows with equal keys have been netted.

    Each is `(key, quantity, exposure, spread, fee)`, and a unit costs |exposure|·spread + fee.
    """
    (old_rows, old_lanes), (new_rows, new_lanes) = shape_of(old), shape_of(new)
    rows, lanes = old_rows + new_rows, max(old_lanes, new_lanes)
    if min(old_lanes, new_lanes) not in (1, lanes):
        raise ValueError("the grids do not broadcast")
    total, amounts, keys = np.zeros((1, lanes)), np.empty((rows, TILE)), np.empty((rows, TILE))
    for start in range(0, lanes, TILE):
        count, totals = min(TILE, lanes - start), target(total, start)
        for row in range(rows):
            side, side_row, sign = (old, row, -1.0) if row < old_rows else (new, row - old_rows, 1.0)
            side_keys, quantities = tile(side[0], side_row, start, count), tile(side[1], side_row, start, count)
            exposures, spreads = tile(side[2], side_row, start, count), tile(side[3], side_row, start, count)
            fees = tile(side[4], side_row, start, count)
            amount = target(amounts, row * TILE)
            key = target(keys, row * TILE)
            for i in range(count):
                amount[i] = sign * quantities[i] * muladd(abs(exposures[i]), spreads[i], fees[i])
            for i in range(count):
                key[i] = side_keys[i]
        for row in range(rows):
            amount, key = target(amounts, row * TILE), target(keys, row * TILE)
            for later in range(row + 1, rows):
                other, other_key = target(amounts, later * TILE), target(keys, later * TILE)
                for i in range(count):
                    is_same = key[i] == other_key[i]
                    amount[i] += select(is_same, other[i], 0.0)
                    other[i] = select(is_same, 0.0, other[i])
            for i in range(count):
                totals[i] += abs(amount[i])
    return total

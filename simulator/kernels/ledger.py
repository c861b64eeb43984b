"""The daily passes over a ledger."""

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.kernels.broadcast import TILE, broadcast_shape, target, tile
from simulator.kernels.compile import kernel, tile_helper
from simulator.kernels.intrinsics import muladd

# The rows of a ledger's array: the lines summed so far, then the two cash accounts.
MTM, CARRY, HEDGE_FUTURES, HEDGE_OPTIONS, HEDGE_CARRY, COSTS, TRADE_CASH, HEDGE_CASH = range(8)

# Rows a power of two apart would share the same few cache lines, which nearly doubles the time of a close.
PADDING = 72

# Rounding adds up over thousands of days; a booking fault is far larger than this.
_RELATIVE_SLACK = 1e-9
_ABSOLUTE_SLACK = 1e-5  # R$


def futures_margin(quantity: Floats, discount: Floats, previous: Floats, accrual: Floats, face: float) -> Floats:
    """Σ quantity·face·(P − P_previous·a) over the rows."""
    rows, lanes = broadcast_shape(quantity, discount, previous, accrual)
    margin = np.empty((1, lanes))
    _futures_margin(quantity, discount, previous, accrual, face, rows, margin)
    return margin


@kernel("grid, grid, grid, grid, f8, i8, out -> void")
def _futures_margin(
    quantity: Floats, discount: Floats, previous: Floats, accrual: Floats, face: float, rows: int, margin: Floats
) -> None:
    lanes = margin.shape[1]
    for start in range(0, lanes, TILE):
        count = min(TILE, lanes - start)
        margins, accruals = target(margin, start), tile(accrual, 0, start, count)
        for i in range(count):
            margins[i] = 0.0
        for row in range(rows):
            quantities = tile(quantity, row, start, count)
            todays, yesterdays = tile(discount, row, start, count), tile(previous, row, start, count)
            for i in range(count):
                margins[i] = muladd(face * quantities[i], muladd(-yesterdays[i], accruals[i], todays[i]), margins[i])


@tile_helper
def _accrue(books: Floats, accrual: Floats, start: int, count: int) -> None:
    stride, accruals = books.shape[1], tile(accrual, 0, start, count)
    for account, line in ((TRADE_CASH, CARRY), (HEDGE_CASH, HEDGE_CARRY)):
        cash, earned = target(books, account * stride + start), target(books, line * stride + start)
        for i in range(count):
            earned[i] = muladd(cash[i], accruals[i] - 1, earned[i])
            cash[i] = muladd(cash[i], accruals[i] - 1, cash[i])


@tile_helper
def _add_change(books: Floats, row: int, new: Floats, old: Floats, start: int, count: int) -> None:
    if new.size > 1 or old.size > 1 or new[0, 0] != old[0, 0]:
        amounts = target(books, row * books.shape[1] + start)
        news, olds = tile(new, 0, start, count), tile(old, 0, start, count)
        for i in range(count):
            amounts[i] += news[i] - olds[i]


@tile_helper
def _catch_up(books: Floats, accrual: Floats, options: tuple[Floats, ...], start: int, count: int) -> None:
    marked, last_mark, sold, bought = options
    if accrual.size > 1 or accrual[0, 0] != 1.0:
        _accrue(books, accrual, start, count)
    _add_change(books, HEDGE_OPTIONS, marked, last_mark, start, count)
    _add_change(books, HEDGE_CASH, sold, bought, start, count)


@kernel("out, i8, grid, grid, grid, grid, grid -> void")
def catch_up(
    books: Floats, lanes: int, accrual: Floats, marked: Floats, last_mark: Floats, sold: Floats, bought: Floats
) -> None:
    """Both accounts earn the CDI, and the hedge's options are marked and traded."""
    for start in range(0, lanes, TILE):
        _catch_up(books, accrual, (marked, last_mark, sold, bought), start, min(TILE, lanes - start))


@kernel("out, i8, grid, grid, grid, grid, grid, grid, grid, grid, grid -> i8")
def close(
    books: Floats, lanes: int, accrual: Floats, marked: Floats, last_mark: Floats, sold: Floats, bought: Floats,
    value: Floats, previous_value: Floats, margin: Floats, hedge_value: Floats,
) -> int:  # fmt: skip
    """`catch_up`, then the trade's change in value and the margin. Return how many lanes do not balance."""
    stride = books.shape[1]
    faults = 0
    for start in range(0, lanes, TILE):
        count = min(TILE, lanes - start)
        _catch_up(books, accrual, (marked, last_mark, sold, bought), start, count)
        values, previous = tile(value, 0, start, count), tile(previous_value, 0, start, count)
        margins, hedges = tile(margin, 0, start, count), tile(hedge_value, 0, start, count)
        mtm, carry = target(books, MTM * stride + start), target(books, CARRY * stride + start)
        futures = target(books, HEDGE_FUTURES * stride + start)
        options = target(books, HEDGE_OPTIONS * stride + start)
        hedge_carry, costs = target(books, HEDGE_CARRY * stride + start), target(books, COSTS * stride + start)
        trade_cash = target(books, TRADE_CASH * stride + start)
        hedge_cash = target(books, HEDGE_CASH * stride + start)
        for i in range(count):
            mtm[i] += values[i] - previous[i]
        for i in range(count):
            futures[i] += margins[i]
            hedge_cash[i] += margins[i]
        for i in range(count):
            total = mtm[i] + carry[i] + futures[i] + options[i] + hedge_carry[i] + costs[i]
            wealth = values[i] + hedges[i] + trade_cash[i] + hedge_cash[i]
            size = abs(values[i]) + abs(hedges[i]) + abs(mtm[i]) + abs(carry[i]) + abs(futures[i]) + abs(options[i])
            faults += not (abs(total - wealth) <= _RELATIVE_SLACK * size + _ABSOLUTE_SLACK)
    return faults


@kernel("out, grid -> void", brief=True)
def compound(growth: Floats, accrual: Floats) -> None:
    lanes = growth.shape[1]
    for start in range(0, lanes, TILE):
        count = min(TILE, lanes - start)
        growths, accruals = target(growth, start), tile(accrual, 0, start, count)
        for i in range(count):
            growths[i] *= accruals[i]


@kernel("grid, ints, ints, ints, ints, out_cube, out -> void", brief=True)
def sample_lines(
    books: Floats, ages: Ints, trades: Ints, strides: Ints, places: Ints, sums: Floats, totals: Floats
) -> None:
    """Add each lane whose age is a multiple of its trade's stride to `sums`, which is `(points, trades, lines)`.

    Its total goes to its place in `totals`. A negative age or place stands for none.
    """
    for lane in range(len(ages)):
        if ages[lane] < 0:
            continue
        point, remainder = divmod(ages[lane], strides[trades[lane]])
        if remainder:
            continue
        if point >= len(sums):
            raise IndexError("a lane has outlived its points")
        total = 0.0
        for line in range(sums.shape[2]):
            sums[point, trades[lane], line] += books[line, lane]
            total += books[line, lane]
        if places[lane] >= 0:
            totals[point, places[lane]] = total

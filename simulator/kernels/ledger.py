"""The daily pass over a ledger."""

from typing import Any

from simulator.arrays import Floats, Ints
from simulator.kernels.broadcast import TILE, scratch, shape_of, target, tile
from simulator.kernels.compile import inline, kernel, tile_helper
from simulator.kernels.intrinsics import muladd

# The rows of a ledger's array: the lines summed so far, the two cash accounts, and the costs in present value.
MTM, CARRY, HEDGE_FUTURES, HEDGE_OPTIONS, HEDGE_CARRY, COSTS, TRADE_CASH, HEDGE_CASH, COSTS_PV = range(9)

# Rows a power of two apart would share the same few cache lines, which nearly doubles the time of a close.
PADDING = 72

# Rounding adds up over thousands of days; a booking fault is far larger than this.
_RELATIVE_SLACK = 1e-9
_ABSOLUTE_SLACK = 1e-5  # R$

Grids = tuple[Floats, ...]


@kernel("out, grid, grid*3, grid*4, f8, grid*5, grid*2, grid*2, grid*3 -> i8")
def book_the_day(
    books: Floats,
    growth: Floats,
    cash: Grids,
    futures: Grids,
    face: float,
    turnover: Grids,
    option_marks: Grids,
    option_trades: Grids,
    values: Grids,
) -> int:
    """Book interest, margin, costs and marks, and return how many lanes do not balance. `Ledger` names the grids."""
    lanes, faults = books.shape[1] - PADDING, 0
    for row in (growth, *cash, *option_marks, *option_trades, *values):
        if _rows((row, row), lanes) != 1:
            raise ValueError("an amount must have one row")
    margins, costs = scratch(), scratch()
    for start in range(0, lanes, TILE):
        count = min(TILE, lanes - start)
        accruals = tile(cash[0], 0, start, count)
        _margin(futures, face, _rows(futures, lanes), margins, start, count)
        _cost(cash[2], turnover, _rows(turnover, lanes), costs, start, count)

        paid, value = tile(cash[1], 0, start, count), tile(values[0], 0, start, count)
        last_value = tile(values[1], 0, start, count)
        mtm, carry, trade_cash = _row(books, MTM, start), _row(books, CARRY, start), _row(books, TRADE_CASH, start)
        for i in range(count):
            mtm[i] = (mtm[i] + paid[i]) + (value[i] - last_value[i])
        for i in range(count):
            carry[i] = muladd(trade_cash[i], accruals[i] - 1, carry[i])
            trade_cash[i] = muladd(trade_cash[i], accruals[i] - 1, trade_cash[i]) + paid[i]

        sold, bought = tile(option_trades[0], 0, start, count), tile(option_trades[1], 0, start, count)
        hedge_carry, hedge_cash = _row(books, HEDGE_CARRY, start), _row(books, HEDGE_CASH, start)
        for i in range(count):
            flows = (margins[i] - costs[i]) + (sold[i] - bought[i])
            hedge_carry[i] = muladd(hedge_cash[i], accruals[i] - 1, hedge_carry[i])
            hedge_cash[i] = muladd(hedge_cash[i], accruals[i] - 1, hedge_cash[i]) + flows

        marked, last_mark = tile(option_marks[0], 0, start, count), tile(option_marks[1], 0, start, count)
        of_futures, of_options = _row(books, HEDGE_FUTURES, start), _row(books, HEDGE_OPTIONS, start)
        for i in range(count):
            of_futures[i] += margins[i]
            of_options[i] += marked[i] - last_mark[i]

        growths = tile(growth, 0, start, count)
        of_costs = _row(books, COSTS, start)
        present = _row(books, COSTS_PV, start)
        for i in range(count):
            of_costs[i] -= costs[i]
            present[i] -= costs[i] / growths[i]

        hedge = tile(values[2], 0, start, count)
        for i in range(count):
            total = mtm[i] + carry[i] + of_futures[i] + of_options[i] + hedge_carry[i] + of_costs[i]
            wealth = value[i] + hedge[i] + trade_cash[i] + hedge_cash[i]
            size = abs(value[i]) + abs(hedge[i]) + abs(mtm[i]) + abs(carry[i]) + abs(of_futures[i]) + abs(of_options[i])
            size += abs(hedge_carry[i]) + abs(of_costs[i])
            faults += not (abs(total - wealth) <= _RELATIVE_SLACK * size + _ABSOLUTE_SLACK)
    return faults


@inline
def _rows(grids: Grids, lanes: int) -> int:
    rows, width = shape_of(grids)
    if width != 1 and width != lanes:
        raise ValueError("an amount must have one lane, or as many as the ledger")
    return rows


@inline
def _row(books: Floats, row: int, start: int) -> Any:
    return target(books, row * books.shape[1] + start)


@tile_helper
def _margin(futures: Grids, face: float, rows: int, margins: Any, start: int, count: int) -> None:
    """Σ quantity·face·(P − P_previous·a) over the rows."""
    accruals = tile(futures[3], 0, start, count)
    for i in range(count):
        margins[i] = 0.0
    for row in range(rows):
        quantities = tile(futures[0], row, start, count)
        todays, yesterdays = tile(futures[1], row, start, count), tile(futures[2], row, start, count)
        for i in range(count):
            margins[i] = muladd(face * quantities[i], muladd(-yesterdays[i], accruals[i], todays[i]), margins[i])


@tile_helper
def _cost(charged: Floats, turnover: Grids, rows: int, costs: Any, start: int, count: int) -> None:
    """What was charged outright, plus Σ |wanted − held|·(the cost of one) over the rows."""
    charges = tile(charged, 0, start, count)
    for i in range(count):
        costs[i] = charges[i]
    for row in range(rows):
        held, wanted = tile(turnover[0], row, start, count), tile(turnover[1], row, start, count)
        slopes, spreads = tile(turnover[2], row, start, count), tile(turnover[3], row, start, count)
        fees = tile(turnover[4], row, start, count)
        for i in range(count):
            costs[i] = muladd(abs(wanted[i] - held[i]), muladd(abs(slopes[i]), spreads[i], fees[i]), costs[i])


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


@kernel("grid, ints, ints, out, out -> void", brief=True)
def sum_by_trade(books: Floats, lanes: Ints, trades: Ints, before: Floats, sums: Floats) -> None:
    """Add what each of these lanes has made since `before` to its trade's sum, and bring `before` up to date."""
    for lane in lanes:
        total = 0.0
        for line in range(COSTS + 1):
            total += books[line, lane]
        sums[0, trades[lane]] += total - before[0, lane]
        before[0, lane] = total

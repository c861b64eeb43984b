"""All the days of a few blocks of Hull-White paths in one call, while they stay in the processor's cache.

It calls the kernels that the event loop calls, in the loop's order, so each lane gets the same bits.
"""

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Floats, Ints
from simulator.kernels import affine, black, ledger, normals, note
from simulator.kernels.compile import as_part, inline, kernel, tile_helper
from simulator.kernels.intrinsics import muladd, select
from simulator.kernels.ledger import HEDGE_CASH, MTM, PADDING, TRADE_CASH
from simulator.kernels.normals import BLOCK

UNHEDGED, DELTA, DELTA_VEGA = range(3)
# The columns of `days`: the market's step and the bond to the maturity; the method's W and X/W; the market's √W;
# whether a new option may be opened; and which of the sampler's points the day is, or −1.
DECAY, SCALE, LEVEL, SLOPE, BOND_LEVEL, LOADING, DAYS, VARIANCE, SHARE, QUOTED, OPENS, POINT = range(12)
# The entries of `trade`. A note has no sign, and NaN stands for no convexity, or none from the daily grid.
QUANTITY, STRIKE, SIGN, AMOUNT, PERCENT, DISCOUNT_PERCENT, CURVATURE, FACE, IDI, VALUE, DISCOUNT = range(11)
# The columns of `starts`, after the ledger's own rows.
CONTRACTS, OPTIONS, OPTION_STRIKE, HEDGE_VALUE = range(HEDGE_CASH + 1, HEDGE_CASH + 5)
_LINES = TRADE_CASH
_WIDTH = 16  # sums that run side by side

_draw = as_part(normals._draw)
_step = as_part(affine._gaussian_step)
_discount = as_part(affine._affine_exp)
_black = as_part(black._black)
_accrued = as_part(note._accrued_a_day)
_leg = as_part(note._floating_leg)
_curvature = as_part(note._daily_curvature)
_convex = as_part(note._with_convexity)
_margin = as_part(ledger._futures_margin)
_catch_up = as_part(ledger.catch_up)
_close = as_part(ledger.close)


@inline
def _one(number: float) -> Floats:
    return np.full((1, 1), number)


@tile_helper
def _times(values: Floats, factor: float) -> Floats:
    if factor == 1.0:
        return values
    product = np.empty(values.shape)
    for i in range(values.shape[1]):
        product[0, i] = values[0, i] * factor
    return product


@as_part
def _unit(trade: Floats, day: Floats, idi: Floats, discount: Floats, accrued: Floats) -> tuple[Floats, Floats, Floats]:
    """The trade's value, delta and vega."""
    if trade[SIGN]:
        return _black(idi, discount, _one(trade[STRIKE]), _one(np.sqrt(day[VARIANCE])), _one(trade[SIGN]))
    days, percent, other = _one(day[DAYS]), _one(trade[PERCENT]), _one(trade[DISCOUNT_PERCENT])
    plain, delta = _leg(_times(accrued, trade[AMOUNT]), discount, days, percent, other)
    if np.isnan(day[VARIANCE]):
        return plain, delta, np.zeros(plain.shape)
    curvature, slope = _one(trade[CURVATURE]), _one(0.0)
    if not np.isnan(day[SHARE]):
        curvature, slope = _curvature(discount, days, percent, other, _one(day[SHARE]))
    return _convex(plain, delta, curvature, slope, _one(day[VARIANCE]))


@as_part
def _roll(
    idi: Floats, discount: Floats, quoted: float, deltas: Floats, vegas: Floats, held: Floats
) -> tuple[Floats, Floats]:
    """Hold the calls at the forward that cancel `vegas`. Give their value, and the delta with them."""
    strike, worth, net = np.empty(idi.shape), np.empty(idi.shape), np.empty(idi.shape)
    for i in range(idi.shape[1]):
        strike[0, i] = idi[0, i] / discount[0, i]
    price, delta, vega = _black(idi, discount, strike, _one(quoted), _one(1.0))
    calls = held[0]
    for i in range(idi.shape[1]):
        calls[i] = select(vega[0, i] > 0.0, -(vegas[0, i] / vega[0, i]), 0.0)
    for i in range(idi.shape[1]):
        worth[0, i], net[0, i] = muladd(calls[i], price[0, i], 0.0), muladd(calls[i], delta[0, i], deltas[0, i])
    for i in range(idi.shape[1]):
        held[1, i] = strike[0, i]
    return worth, net


@as_part
def _add_lines(books: Floats, count: int, sums: Floats) -> None:
    partial = np.empty(_WIDTH)
    whole = count - count % _WIDTH
    for line in range(_LINES):
        amounts = books[line]
        partial[:] = 0.0
        for first in range(0, whole, _WIDTH):
            for i in range(_WIDTH):
                partial[i] += amounts[first + i]
        sums[line] += partial.sum() + amounts[whole:count].sum()


@kernel("out_words, i8, vector, grid, int_grid, grid, bool, out_cube, out, out_cube -> i8")
def hedge_blocks(
    states: NDArray[np.uint64], first: int, trade: Floats, days: Floats, strategies: Ints, starts: Floats,
    matures: bool, lines: Floats, growths: Floats, sums: Floats,
) -> int:  # fmt: skip
    """From the close of the first day, which is the same on every path. Return how many closes did not balance.

    `strategies` has each one's kind and `every`. It fills these blocks' lanes, from `first`, of `lines`, which is
    `(strategies, 6, lanes)`, and of `growths`; and adds to `sums`, `(strategies, points, 6)`.
    """
    width = len(states) * BLOCK
    count, faults, zero, face = min(width, growths.shape[1] - first), 0, _one(0.0), trade[FACE]
    bounds, offsets, shocks = np.arange(0, width + 1, BLOCK), np.arange(width) % BLOCK, np.full((1, width), 0.0)
    factor, idi, growth, accrued = (
        np.full((1, width), 0.0),
        np.full((1, width), trade[IDI]),
        np.full((1, width), 1.0),
        np.full((1, width), 1.0),
    )
    last_value, last_discount, margin = (
        np.full((1, width), trade[VALUE]),
        np.full((1, width), trade[DISCOUNT]),
        np.full((1, width), 0.0),
    )
    books, options = np.empty((len(starts), HEDGE_CASH + 1, width + PADDING)), np.empty((len(starts), 2, width))
    for s in range(len(starts)):
        for row in range(HEDGE_CASH + 1):
            books[s, row] = starts[s, row]
        options[s, 0], options[s, 1] = starts[s, OPTIONS], starts[s, OPTION_STRIKE]
    contracts = [np.full((1, width), start[CONTRACTS]) for start in starts]
    hedge_values = [np.full((1, width), start[HEDGE_VALUE]) if start[OPTIONS] else zero for start in starts]

    for age in range(1, len(days) + 1):
        day, pays = days[age - 1], matures and age == len(days)
        _draw(states, bounds, offsets, shocks)
        factor, accrual, idi = _step(factor, idi, shocks, day[DECAY], day[SCALE], day[LEVEL], day[SLOPE])
        for i in range(accrual.shape[1]):
            growth[0, i] *= accrual[0, i]
        discount = _discount(_one(day[BOND_LEVEL]), _one(day[LOADING]), factor)
        if not trade[SIGN]:
            accrued = _accrued(accrued, accrual, _one(trade[PERCENT]))
        price, delta, vega = _unit(trade, day, idi, discount, accrued)
        value, deltas = _times(price, trade[QUANTITY]), _times(delta, trade[QUANTITY])

        for s in range(len(starts)):
            kind, own, before = strategies[s, 0], books[s], hedge_values[s]
            if kind != UNHEDGED:
                _margin(contracts[s], discount, last_discount, accrual, face, 1, margin)
            marked, bought, net = zero, zero, deltas
            if before.size > 1:
                marked = _black(idi, discount, options[s, 1:], _one(day[QUOTED]), _one(1.0))[0]
                for i in range(marked.shape[1]):
                    marked[0, i] = muladd(options[s, 0, i], marked[0, i], 0.0)
            if kind == DELTA_VEGA and day[OPENS]:
                bought, net = _roll(idi, discount, day[QUOTED], deltas, _times(vega, trade[QUANTITY]), options[s])
            if kind != UNHEDGED and age % strategies[s, 1] == 0:
                contracts[s] = _times(net, -1 / face)
            booked, hedge_values[s] = zero if kind == UNHEDGED else margin, bought
            if pays:
                _catch_up(own, width, accrual, marked, before, marked, bought)
                own[MTM, :width] += value[0]
                own[TRADE_CASH, :width] += value[0]
                faults += _close(own, width, _one(1.0), zero, zero, zero, zero, zero, last_value, booked, bought)
            else:
                faults += _close(own, width, accrual, marked, before, marked, bought, value, last_value, booked, bought)
            if day[POINT] >= 0:
                _add_lines(own, count, sums[s, int(day[POINT])])
        last_value, last_discount = value, discount

    lines[:, :, first : first + count] = books[:, :_LINES, :count]
    growths[:, first : first + count] = growth[:, :count]
    return faults

"""Sums over rows, always in row order, and the split of a risk over listed contracts."""

import numpy as np

from simulator.arrays import ZERO, Floats, Ints, Mask
from simulator.kernels.broadcast import TILE, shape_of, target, tile
from simulator.kernels.compile import kernel
from simulator.kernels.intrinsics import muladd


def sum_rows(amount: Floats) -> Floats:
    return amount if len(amount) == 1 else sum_by_group(amount, np.zeros(len(amount), np.int64), 1)


def sum_by_group(amount: Floats, groups: Ints, count: int) -> Floats:
    """Row g of the result is the sum of the rows whose group is g."""
    sums = np.zeros((count, amount.shape[1]))
    _sum_by_group(np.ascontiguousarray(amount), groups, sums)
    return sums


def worth(quantity: Floats, price: Floats, plus: Floats = ZERO) -> Floats:
    """Σ quantity·price over the rows, added to one row `plus`."""
    if quantity.size == 1 == len(price) and quantity[0, 0] == 1 and plus is ZERO:
        return price
    return _worth((quantity, price, plus))


def split_over_contracts(days: Ints, exposure: Floats, contract_days: Ints) -> Floats:
    """Carry each ∂V/∂ln P to the two contracts around it, as `(contracts, lanes)`.

    ln P is linear in days, so the weights are the interpolation's. Before the first contract the other share is cash,
    and after the last the line through the last two goes on.
    """
    rows, lanes = np.broadcast(days, exposure).shape
    split = np.zeros((len(contract_days), lanes))
    _split(days, exposure, rows, contract_days, split)
    return split


@kernel("grid, ints, out -> void")
def _sum_by_group(amount: Floats, groups: Ints, sums: Floats) -> None:
    lanes = amount.shape[1]
    for row in range(len(amount)):
        group = groups[row]
        for lane in range(lanes):
            sums[group, lane] += amount[row, lane]


@kernel("grid*3 -> out", brief=True)
def _worth(grids: tuple[Floats, ...]) -> Floats:
    (quantity, price, plus), (rows, lanes) = grids, shape_of(grids)
    total = np.empty((1, lanes))
    for start in range(0, lanes, TILE):
        count = min(TILE, lanes - start)
        sums, firsts = target(total, start), tile(plus, 0, start, count)
        for i in range(count):
            sums[i] = firsts[i]
        for row in range(rows):
            quantities, prices = tile(quantity, row, start, count), tile(price, row, start, count)
            for i in range(count):
                sums[i] = muladd(quantities[i], prices[i], sums[i])
    return total


@kernel("int_grid, grid, i8, ints, out -> void")
def _split(days: Ints, exposure: Floats, rows: int, contract_days: Ints, split: Floats) -> None:
    last = len(contract_days) - 1
    right = 0
    for row in range(rows):
        for lane in range(split.shape[1]):
            amount = exposure[min(row, len(exposure) - 1), min(lane, exposure.shape[1] - 1)]
            if amount == 0:
                continue
            n = days[min(row, len(days) - 1), min(lane, days.shape[1] - 1)]
            # Neighbouring rows and lanes mature close together, so the search goes on from the last answer.
            while right < last and contract_days[right] < n:
                right += 1
            while right > 0 and contract_days[right - 1] >= n:
                right -= 1
            left_days = contract_days[right - 1] if right > 0 else 0
            weight = (n - left_days) / (contract_days[right] - left_days)
            split[right, lane] += weight * amount
            if right > 0:
                split[right - 1, lane] += (1 - weight) * amount


@kernel("grid -> out_flags", brief=True)
def held_rows(quantity: Floats) -> Mask:
    is_held = np.zeros(len(quantity), np.bool_)
    for row in range(len(quantity)):
        for lane in range(quantity.shape[1]):
            if quantity[row, lane] != 0:
                is_held[row] = True
                break
    return is_held


@kernel("grid -> bool", brief=True)
def all_finite(amount: Floats) -> bool:
    faults = 0
    for row in range(len(amount)):
        for lane in range(amount.shape[1]):
            faults += amount[row, lane] - amount[row, lane] != 0
    return faults == 0


@kernel("grid, f8 -> out", brief=True)
def times(amount: Floats, factor: float) -> Floats:
    product = np.empty(amount.shape)
    for row in range(len(amount)):
        for lane in range(amount.shape[1]):
            product[row, lane] = amount[row, lane] * factor
    return product

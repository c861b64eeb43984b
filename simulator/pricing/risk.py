"""Risks: amounts by maturity."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from simulator.arrays import DAY, Dates, Floats, Ints, frozen, grid, stack_rows
from simulator.kernels.risk import sum_by_group


class Risk:
    """Rows of a sensitivity, each to one maturity. Both arrays are `(rows, lanes)` and read-only.

    An instrument that depends on several maturities gives one block of its rows for each, one block after another.
    """

    __slots__ = ("amount", "maturity")
    maturity: Dates
    amount: Floats

    def __init__(self, maturity: Any, amount: Any) -> None:
        maturity, amount = grid(maturity, DAY), grid(amount)
        if len(maturity) != len(amount):
            (rows,) = np.broadcast_shapes(maturity.shape[:1], amount.shape[:1])
            maturity, amount = (np.repeat(part, rows // len(part), axis=0) for part in (maturity, amount))
        self.maturity, self.amount = frozen(maturity), frozen(amount)

    def __repr__(self) -> str:
        return f"Risk({self.maturity!r}, {self.amount!r})"

    @classmethod
    def join(cls, risks: Sequence["Risk"]) -> "Risk":
        """The rows of all, one risk after another."""
        if len(risks) == 1:
            return risks[0]
        return cls(stack_rows([risk.maturity for risk in risks]), stack_rows([risk.amount for risk in risks]))

    def scaled(self, quantity: Floats) -> "Risk":
        """The risk of so many units of each of the instrument's rows."""
        if quantity.size == 1 and quantity[0, 0] == 1:
            return self
        if len(quantity) not in (1, len(self.amount)):
            quantity = np.tile(quantity, (len(self.amount) // len(quantity), 1))
        return Risk(self.maturity, self.amount * quantity)

    def netted(self) -> "Risk":
        """One row for each maturity."""
        if len(self.amount) == 1:
            return self
        if self.maturity.shape[1] == 1:
            firsts, groups = _group_dates(self.maturity.tobytes())
        else:
            firsts, groups = _group_rows(self.maturity)
        return Risk(self.maturity[firsts], sum_by_group(self.amount, groups, len(firsts)))


def sum_blocks(amount: Floats, rows: int) -> Floats:
    """For each of an instrument's rows, the sum over the maturities that it depends on."""
    return amount if len(amount) == rows else sum_by_group(amount, np.arange(len(amount)) % rows, rows)


@lru_cache(maxsize=64)
def _group_dates(dates: bytes) -> tuple[Ints, Ints]:
    _, firsts, groups = np.unique(np.frombuffer(dates, np.int64), return_index=True, return_inverse=True)
    return firsts, groups


def _group_rows(maturity: Dates) -> tuple[Ints, Ints]:
    """Where maturities differ by lane, the rows that agree in every lane."""
    seen: dict[bytes, int] = {}
    first_like = [seen.setdefault(dates.tobytes(), row) for row, dates in enumerate(maturity)]
    firsts = np.array(list(seen.values()))
    return firsts, firsts.searchsorted(first_like)

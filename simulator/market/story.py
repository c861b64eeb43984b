"""The days of a market in which the CDI moves only by given decisions, and the curve by their surprises."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import count

import numpy as np

from simulator.arrays import Floats, Ints, grid
from simulator.conventions import YEAR

_PRICED_DAYS = 21  # a month: short of the next meeting


class Story:
    """One in each lane. `levels` has the CDI that each decision sets, by the business days until its effect.

    `discounts` is the first curve, by business day. `priced` is the same curve as decisions are measured against it.
    """

    def __init__(self, discounts: Floats, priced: Floats, cdi: float, levels: Mapping[int, Floats]) -> None:
        self._discounts, self._priced, self._cdi, self._levels = discounts[:, None], priced[:, None], cdi, levels

    def days(self) -> Iterator[tuple[Callable[[Ints], Floats], Floats]]:
        """From the second day on: the curve, and what the CDI paid since the day before."""
        cdi, discounts = grid(self._cdi), self._discounts
        for step in count(1):
            growth = (1 + cdi) ** (1 / YEAR)
            if step in self._levels:
                cdi = self._levels[step]
                discounts = np.exp(np.pad(np.log1p(self.forwards(step)).cumsum(axis=0) / -YEAR, ((1, 0), (0, 0))))
            yield partial(_discount, discounts[step + 1 :], cdi), growth

    def forwards(self, step: int) -> Floats:
        """After a decision: the first curve's, moved by the surprises so far, which add up to this one gap."""
        first = self._priced
        priced = (first[step] / first[step + _PRICED_DAYS]) ** (YEAR / _PRICED_DAYS) - 1
        return (first[:-1] / first[1:]) ** YEAR - 1 + (self._levels[step] - priced)


def _discount(from_tomorrow: Floats, cdi: Floats, days: Ints) -> Floats:
    """One day at today's CDI, then the forwards, which stay with their dates."""
    later = np.take_along_axis(from_tomorrow, np.maximum(grid(days, days.dtype) - 1, 0), axis=0) / from_tomorrow[0]
    return np.where(days > 0, later * (1 + cdi) ** (-1 / YEAR), 1.0)

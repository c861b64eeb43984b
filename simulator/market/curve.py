"""Discount curves."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import date
from typing import Any, Protocol

import numpy as np

from simulator.arrays import DAY, Dates, Floats, Ints, frozen, grid
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError, Notice
from simulator.kernels.affine import discount_slope, flat_forward

LONGEST_DAYS = 110 * YEAR
"""More business days than the calendar holds: the length of tables by tenor."""
FAR_FORWARD = 0.08
"""A forward rate that is further than this from both of its neighbours may come from a mistyped price."""


class Curve(Protocol):
    """One day's DI1 curve. A maturity is a date or an array of dates, and every answer is `(rows, lanes)`."""

    def days(self, maturity: Any) -> Ints:
        """Business days to run; 0 from the maturity on."""

    def discount(self, maturity: Any) -> Floats:
        """P = PU/100,000."""

    def rate(self, maturity: Any) -> Floats:
        """The zero rate, annual on 252 days."""

    def rate_slope(self, maturity: Any) -> Floats:
        """∂P/∂ that rate."""

    def discount_after(self, days: Ints) -> Floats:
        """P at a `(rows, lanes)` grid of business days."""


class DayCountedCurve(ABC):
    """A Curve given by its discount at each number of days. It remembers its answers, as many ask the same."""

    def __init__(self, day: date, calendar: Calendar) -> None:
        self.date = day
        self.calendar = calendar
        self._days: dict[Any, Ints] = {}
        self._discounts: dict[Any, Floats] = {}
        self._slopes_in_rate: dict[Any, Floats] = {}

    @abstractmethod
    def discount_after(self, days: Ints) -> Floats: ...

    def days(self, maturity: Any) -> Ints:
        return _remembered(self._days, maturity, lambda dates: np.maximum(self.calendar.days(self.date, dates), 0))

    def discount(self, maturity: Any) -> Floats:
        return _remembered(self._discounts, maturity, lambda dates: self.discount_after(self.days(dates)))

    def rate(self, maturity: Any) -> Floats:
        days = self.days(maturity)
        discount = self.discount(maturity) if days.all() else self.discount_after(np.maximum(days, 1))
        return discount ** (-YEAR / np.maximum(days, 1)) - 1

    def rate_slope(self, maturity: Any) -> Floats:
        return _remembered(
            self._slopes_in_rate, maturity, lambda dates: discount_slope(self.discount(dates), self.days(dates))
        )


def _remembered(answers: dict[Any, Any], maturity: Any, compute: Callable[[Dates], Any]) -> Any:
    if known := answers.get(id(maturity)):
        return known[1]
    dates = grid(maturity, DAY)
    key = (len(dates), dates.tobytes())
    answer = answers.get(key)
    if answer is None:
        answer = answers[key] = frozen(compute(dates))
    if dates is maturity and not dates.flags.writeable:  # kept, so that no other array can take over its id
        answers[id(dates)] = dates, answer
    return answer


class FlatForwardCurve(DayCountedCurve):
    """ln P linear in business days between vertices, from P = 1 today: the exchange's interpolation."""

    def __init__(self, day: date, calendar: Calendar, days: Ints, discounts: Floats, extrapolate: bool = False) -> None:
        super().__init__(day, calendar)
        self._extrapolate = extrapolate
        self._vertex_days = np.concatenate(([0.0], days))
        self._vertex_discounts = np.concatenate(([1.0], discounts))
        slopes = np.log(discounts / self._vertex_discounts[:-1]) / (days - self._vertex_days[:-1])
        self._slopes = np.concatenate((slopes, slopes[-1:]))
        self.last_day = int(days[-1])
        """The business days of the last vertex."""

    def doubt(self) -> Notice | None:
        """Of a forward rate that stands out from its neighbours, and is negative or far from the median one."""
        forwards = np.expm1(np.minimum(-YEAR * self._slopes[:-1], 700))
        if forwards.max() - forwards.min() <= FAR_FORWARD:
            return None
        typical, spans = np.sort(forwards)[(len(forwards) - 1) // 2], np.diff(self._vertex_days)
        gaps = np.abs(forwards - typical)
        is_far = (gaps > FAR_FORWARD) & ((forwards > 2 * typical) | (2 * forwards < typical))
        jumps = np.pad(np.abs(np.diff(forwards)) > FAR_FORWARD, 1, constant_values=True)
        if not (absurd := (is_far | (forwards < 0)) & jumps[:-1] & jumps[1:]).any():
            return None
        at = int(np.argmax((1 + gaps * spans) * absurd))
        first, last = (self.calendar.add(self.date, int(days)) for days in self._vertex_days[at : at + 2])
        return Notice(
            "The curve has an absurd forward rate on {cases} of the days used. The worst is {rate:.1%} a year from "
            "{first} to {last}, on {day}; check the rates of those two dates.",
            rate=float(forwards[at]), size=float(gaps[at]), first=first, last=last, day=self.date,
        )  # fmt: skip

    def discount_after(self, days: Ints) -> Floats:
        discounts, longest = flat_forward(days, self._vertex_days, self._vertex_discounts, self._slopes)
        if not self._extrapolate and longest > self.last_day:
            wanted, last = (self.calendar.add(self.date, int(n)) for n in (longest, self.last_day))
            raise InputError(
                f"the maturity {wanted} is beyond the last DI1 listed on {self.date}, which matures on {last}; "
                "shorten the trade, or set market.extrapolate = true to extend the last forward rate"
            )
        return discounts


class FormulaCurve(DayCountedCurve):
    """A curve computed on demand from a function of the days to run."""

    def __init__(self, day: date, calendar: Calendar, formula: Callable[[Ints], Floats]) -> None:
        super().__init__(day, calendar)
        self._formula = formula

    def discount_after(self, days: Ints) -> Floats:
        return self._formula(days)


def shift_discount(discount: Floats, days: Ints, shift: Floats | float) -> Floats:
    """The discount once `shift` is added to its annual zero rate."""
    return discount * (1 + shift * discount ** (YEAR / np.maximum(days, 1))) ** (-days / YEAR)

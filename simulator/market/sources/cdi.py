"""The history of the CDI, and the IDI chained from it."""

from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Dates, Floats, frozen, grid
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError
from simulator.market.accrual import Accrual
from simulator.market.sources.settlements import Settlements
from simulator.spec import Day, Positive, Spec

_FIRST, _LAST = date(1990, 1, 2), date(2099, 12, 1)
_HARMLESS_GAP = 0.015  # between the CDI and the shortest DI1
_WIDEST_RATIO = 2.5  # between them; the crises of 1997 and 1999 took it to 2.2
_DAILY_RATIO = 20  # far from any session, only a daily rate in place of an annual one can be told
_NEAR = np.timedelta64(7, "D")


class IndexAnchor(Spec):
    """A day on which the IDI is known."""

    date: Day
    """The day."""
    value: Positive
    """The index on that day."""


IDI_2009 = IndexAnchor.model_construct(date=date(2009, 1, 2), value=100_000.0)
_IDI_2026 = IndexAnchor.model_construct(date=date(2026, 1, 2), value=483_031.7588)
"""The same index, for a CDI that does not reach back to 2009."""


class CdiHistory:
    """The CDI of every banking day. A day that the table lacks, or has wrong, is an error only when it is needed."""

    def __init__(self, table: pd.DataFrame, anchor: IndexAnchor, settlements: Settlements | None = None) -> None:
        self._calendar = Calendar.latest()
        self._anchors = (
            [anchor, _IDI_2026] if (anchor.date, anchor.value) == (IDI_2009.date, IDI_2009.value) else [anchor]
        )
        self._days = self._calendar.business_days(_FIRST, _LAST)
        given = table["date"].to_numpy().astype(DAY)
        on_banking_day = np.isin(given, self._days)
        self._strays = given[~on_banking_day]
        self._rates = np.full(len(self._days), np.nan)
        self._rates[self._days.searchsorted(given[on_banking_day])] = table["rate"].to_numpy(float)[on_banking_day]
        self._absurd = self._set_aside_absurd(settlements) if settlements else {}
        self._factors = frozen((1 + self._rates[:, None]) ** (1 / YEAR))
        self._missing_so_far = np.append(0, np.isnan(self._rates).cumsum())
        first, *later = map(self._chained, self._anchors)
        self._levels = np.where(np.isnan(first), later[0], first) if later else first

    def _set_aside_absurd(self, settlements: Settlements) -> dict[date, tuple[float, float]]:
        """Treat as missing each rate that the DI1s contradict, and return it with the DI1's rate by its day."""
        session = np.maximum(settlements.dates.searchsorted(self._days, side="right") - 1, 0)
        cdi, di1 = self._rates, settlements.first_rates[session]
        is_near = np.abs(self._days - settlements.dates[session]) <= _NEAR
        is_apart = np.where(
            is_near, (cdi > _WIDEST_RATIO * di1) | (di1 > _WIDEST_RATIO * cdi), di1 > _DAILY_RATIO * cdi
        )
        is_checked = (di1 < 1) & ~np.isin(session, list(settlements.absurd_curves))  # hyperinflation has no usual gap
        wrong = np.flatnonzero(is_apart & is_checked & (np.abs(cdi - di1) > _HARMLESS_GAP))
        absurd = dict(zip(self._days[wrong].tolist(), zip(cdi[wrong], di1[wrong], strict=True), strict=True))
        self._rates[wrong] = np.nan
        return absurd

    def refuse_absurd(self, day: date | None) -> None:
        """Give the true cause where a day that counts as missing has a rate that cannot be the CDI."""
        if day in self._absurd:
            cdi, di1 = self._absurd[day]
            raise InputError(
                f"the cdi table has {cdi:.4%} for {day}, where the shortest DI1 pays {di1:.2%} a year; "
                "the table takes annual decimals, so import the CDI again with `dihedge data import --replace`"
            )

    def _chained(self, anchor: IndexAnchor) -> Floats:
        """Outward from the anchor, so a missing day spoils only what lies beyond it."""
        origin, factors = self._position(anchor.date), self._factors[:, 0]
        backward = np.divide.accumulate(np.append(anchor.value, factors[:origin][::-1]))
        return np.concatenate((backward[:0:-1], np.append(anchor.value, factors[origin:]).cumprod()))

    def last_anchor(self, day: date) -> date:
        return max((each.date for each in self._anchors if each.date <= day), default=self._anchors[0].date)

    def lacking_for_index(self, day: date) -> date | None:
        """A day whose CDI is missing, if the index of `day` cannot be had."""
        if not np.isnan(self._levels[self._position(day)]):
            return None
        missing = self.first_missing(*sorted((day, self.last_anchor(day))))
        self.refuse_absurd(missing)
        return missing

    def first_missing(self, start: date, end: date) -> date | None:
        """The first banking day of [start, end) without a CDI."""
        low, high = self._position(start), self._position(end)
        if self._missing_so_far[high] == self._missing_so_far[low]:
            return None
        return self._days[low + np.isnan(self._rates[low:high]).argmax()].item()

    def check(self, start: date, end: date) -> None:
        if missing := self.first_missing(start, end):
            self.refuse_absurd(missing)
            raise InputError(f"the CDI of {missing} is missing; add it to the cdi table, or end the run by that day")
        if len(self._strays):
            strays = self._strays[(self._strays >= np.datetime64(start)) & (self._strays < np.datetime64(end))]
            if len(strays):
                raise InputError(f"the cdi table has a rate on {strays[0]}, which is no banking day; remove that row")

    def accrual(self, start: date, end: date) -> Accrual:
        self.check(start, end)
        days = slice(self._position(start), self._position(end))
        return Accrual.over(self._days[days], self._factors[days])

    def log_growth(self, starts: Dates, ends: Dates) -> Floats:
        """ln of the accrual over each [start, end); NaN where a day is missing."""
        low, high = self._days.searchsorted(starts), self._days.searchsorted(ends)
        logs = self._log_levels
        return np.where(self._missing_so_far[high] == self._missing_so_far[low], logs[high] - logs[low], np.nan)

    @cached_property
    def _log_levels(self) -> Floats:
        return np.append(0, np.nancumsum(np.log(self._factors[:, 0])))

    def rate_of(self, day: date) -> float:
        """The one last published before a day, or NaN."""
        return float(self._rates[self._position(day) - 1])

    def last_published(self, day: date) -> Floats:
        self.check(self._calendar.add(day, -1), day)
        return grid(self._rates[self._position(day) - 1])

    def index(self, day: date) -> Floats:
        level = self._levels[self._position(day)]
        if level != level:
            raise InputError(
                f"the IDI of {day} cannot be chained from its anchor of {self.last_anchor(day)}, since the CDI of "
                f"{self.lacking_for_index(day)} is missing; add the CDI, or give a nearer anchor: "
                "market.idi = { date = …, value = … }"
            )
        return grid(level)

    def _position(self, day: date) -> int:
        return min(max(self._calendar.days(_FIRST, day), 0), len(self._days))

"""Banking days, which count time and accrue interest, and B3's sessions, which have prices."""

from __future__ import annotations

from datetime import date
from functools import cache
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import DAY, Dates, Ints, Mask
from simulator.conventions.dates import (
    FIRST,
    FIRST_YEAR,
    LAST,
    LAST_YEAR,
    Day,
    day_numbers,
    from_day_numbers,
    outside_calendar,
)
from simulator.conventions.holidays import BLACK_CONSCIOUSNESS_KNOWN_FROM, banking_holidays, exchange_closures
from simulator.errors import InputError

_INT = np.dtype(np.int64)
_YEARS = range(FIRST_YEAR, LAST_YEAR + 1)
_LATEST_FROM = day_numbers(BLACK_CONSCIOUSNESS_KNOWN_FROM)


class Calendar:
    """The banking days as known on a valuation date. Get one from `as_of` or `latest`.

    Dates that know the same holidays share one object, so calendars compare and hash by identity.
    One date is a `datetime.date` or `np.datetime64`; arrays are datetime64[D] of any shape, and broadcast.
    """

    __slots__ = ("_before", "_black_consciousness", "_is_open", "_open_days")

    def __init__(self, black_consciousness: bool) -> None:
        self._black_consciousness = black_consciousness
        holidays = [day for year in _YEARS for day in banking_holidays(year, black_consciousness)]
        # Tables start at day number 0, so that a date indexes them with no subtraction.
        self._is_open = np.is_busday(np.arange(LAST + 1, dtype=np.int64).view(DAY), holidays=holidays)
        self._is_open[:FIRST] = False
        self._before = np.cumsum(self._is_open, dtype=np.int64) - self._is_open  # banking days before each day
        self._open_days = np.flatnonzero(self._is_open).astype(np.int64)

    @staticmethod
    def as_of(day: Day) -> Calendar:
        """The calendar that the market used on the valuation date `day`."""
        return _calendar(day_numbers(day) >= _LATEST_FROM)

    @staticmethod
    def latest() -> Calendar:
        """The calendar with every known holiday: the one that realised accrual follows."""
        return _calendar(True)

    def __reduce__(self) -> tuple[Any, ...]:
        return _calendar, (self._black_consciousness,)

    def __repr__(self) -> str:
        return (
            f"<Calendar as known {'from' if self._black_consciousness else 'before'} {BLACK_CONSCIOUSNESS_KNOWN_FROM}>"
        )

    @overload
    def days(self, start: Day, end: Day) -> int: ...
    @overload
    def days(self, start: Day | Dates, end: Dates) -> Ints: ...
    @overload
    def days(self, start: Dates, end: Day) -> Ints: ...
    def days(self, start: Any, end: Any) -> Any:
        """du: the banking days in [start, end), with neither end rolled; negative if `end` comes first."""
        if type(start) is date and type(end) is np.ndarray and end.dtype == DAY and end.ndim and end.size:
            # The event loop's case. The table's own bounds check stands in for a search for the latest date.
            numbers = end.view(_INT)
            if numbers.item(numbers.argmin()) >= FIRST:
                try:
                    return self._before[numbers] - self._before[day_numbers(start), ...]
                except IndexError:
                    pass  # the general case below names the date
        count = self._before[day_numbers(end)] - self._before[day_numbers(start)]
        return count if type(count) is np.ndarray else int(count)

    @overload
    def add(self, day: Day, n: int) -> date: ...
    @overload
    def add(self, day: Day | Dates, n: NDArray[np.integer]) -> Dates: ...
    @overload
    def add(self, day: Dates, n: int) -> Dates: ...
    def add(self, day: Any, n: Any) -> Any:
        """The banking day for which `days(day, result) == n`.

        From a holiday, 0 gives the next banking day, 1 the one after it, and -1 the previous one.
        """
        steps = np.asarray(n)
        if steps.dtype.kind not in "iu":
            raise InputError(f"cannot move a date by {n!r} business days; give a whole number")
        rank = self._before[day_numbers(day)] + steps.astype(np.int64)
        outside = (rank < 0) | (rank >= len(self._open_days))
        if outside.any() if outside.ndim else outside:
            days, steps = np.broadcast_arrays(np.asarray(day, dtype=DAY), steps)
            raise outside_calendar(f"{days[outside][0]} moved by {steps[outside][0]} business days")
        return from_day_numbers(self._open_days[rank])

    @overload
    def is_business_day(self, day: Day) -> bool: ...
    @overload
    def is_business_day(self, day: Dates) -> Mask: ...
    def is_business_day(self, day: Any) -> Any:
        return _look_up(self._is_open, day)

    @overload
    def following(self, day: Day) -> date: ...
    @overload
    def following(self, day: Dates) -> Dates: ...
    def following(self, day: Any) -> Any:
        """`day` if it is a banking day, else the next one."""
        return self.add(day, 0)

    def business_days(self, start: Day, end: Day) -> Dates:
        """The banking days in [start, end)."""
        return _between(self._is_open, start, end)


_CALENDARS: dict[bool, Calendar] = {}


def _calendar(black_consciousness: bool) -> Calendar:
    # setdefault, unlike functools.cache, leaves one object even when two threads build it at once.
    known = _CALENDARS.get(black_consciousness)
    return known or _CALENDARS.setdefault(black_consciousness, Calendar(black_consciousness))


def days_as_known(dates: Dates, maturities: Dates) -> Ints:
    """du of each pair, on the calendar known on its own date."""
    known = day_numbers(dates) >= _LATEST_FROM
    return np.where(known, _calendar(True).days(dates, maturities), _calendar(False).days(dates, maturities))


@cache
def _session_table() -> Mask:
    table = Calendar.latest()._is_open.copy()
    table[[day_numbers(day) for year in _YEARS for day in exchange_closures(year)]] = False
    return table


@overload
def is_session(day: Day) -> bool: ...
@overload
def is_session(day: Dates) -> Mask: ...
def is_session(day: Any) -> Any:
    """Whether B3 trades on `day`."""
    return _look_up(_session_table(), day)


def sessions(start: Day, end: Day) -> Dates:
    """B3's trading days in [start, end)."""
    return _between(_session_table(), start, end)


def _look_up(table: Mask, day: Any) -> Any:
    entries = table[day_numbers(day)]
    return entries if type(entries) is np.ndarray else bool(entries)


def _between(table: Mask, start: Day, end: Day) -> Dates:
    first = day_numbers(start)
    return from_day_numbers(np.flatnonzero(table[first : day_numbers(end)]).astype(np.int64) + first)

"""The history of DI1 curves."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Dates, Floats, Ints, frozen
from simulator.conventions import FACE, YEAR, Calendar, sessions
from simulator.conventions.calendar import days_as_known
from simulator.errors import InputError, Notice
from simulator.market.curve import FAR_FORWARD, FlatForwardCurve
from simulator.market.past import Past
from simulator.market.state import Listing

# Each session's curve has this many business days to itself on one long axis, so one np.interp serves them all.
_SPAN = 30_000
_SOUND_SINCE = date(2001, 1, 2)  # before it the exchange's own curves hold absurd forwards, from stale prices


class Settlements:
    """Every session's contracts. A session is known by its position in `dates`."""

    def __init__(self, table: pd.DataFrame, max_gap: int) -> None:
        table = table[table["maturity"] > table["date"]]  # a contract leaves the curve on its maturity date
        if table.empty:
            raise InputError("the di1_settlements table has no live contract; add settlement prices to it")
        self.max_gap = max_gap
        self._row_dates = table["date"].to_numpy().astype(DAY)
        self._maturities = frozen(table["maturity"].to_numpy().astype(DAY))
        self._discounts = table["settlement_pu"].to_numpy(float) / FACE
        self._volumes = frozen(table["volume"].to_numpy(float, copy=True))
        self.dates, firsts = np.unique(self._row_dates, return_index=True)
        self._bounds = np.append(firsts, len(table))
        self.days: list[date] = self.dates.tolist()
        self._row_days = days_as_known(self._row_dates, self._maturities)

        expected = sessions(self.days[0], self.days[-1])
        self.missing: Dates = np.setdiff1d(expected, self.dates, assume_unique=True)
        self.missing_before: Ints = np.diff(self.missing.searchsorted(self.dates), prepend=0)
        """How many of the exchange's sessions the data lacks just before each of its own."""
        steps = np.append(0, Calendar.latest().days(self.dates[:-1], self.dates[1:]))
        self.steps: Ints = frozen(np.where(self.missing_before > max_gap, 0, steps))

        forwards = self._forward_rates()
        self.first_rates: Floats = forwards[firsts]
        """The rate of each session's shortest contract."""
        self.absurd_curves = self._absurd_curves(forwards)
        """What is wrong with each session that has a mistyped price. Reading its curve is refused."""

    def _forward_rates(self) -> Floats:
        """From the contract before each row's, or from the session itself."""
        logs, firsts = np.log(self._discounts), self._bounds[:-1]
        changes, spans = np.diff(logs, prepend=0.0), np.diff(self._row_days, prepend=0)
        changes[firsts], spans[firsts] = logs[firsts], self._row_days[firsts]
        return np.expm1(np.minimum(-YEAR * changes / np.maximum(spans, 1), 700))

    def _absurd_curves(self, forwards: Floats) -> dict[int, Notice]:
        jumps = (np.abs(np.diff(forwards)) > FAR_FORWARD) & (self._row_dates[1:] == self._row_dates[:-1])
        suspects = np.unique(self.dates.searchsorted(self._row_dates[1:][jumps]))
        suspects = suspects[suspects >= self.position(_SOUND_SINCE)]
        return {session: doubt for session in suspects.tolist() if (doubt := self._curve(session).doubt())}

    def check(self, positions: Sequence[int] | Ints) -> None:
        """Refuse to read these sessions if one has a mistyped price."""
        for session, doubt in self.absurd_curves.items():
            if session in positions:
                raise InputError(
                    "the DI1 prices of {day} give a forward rate of {rate:.1%} a year from {first} to {last}; "
                    "correct the price of one of those two contracts in the di1_settlements table".format_map(
                        doubt.values
                    )
                )

    def position(self, day: date) -> int:
        """The first session on or after a day."""
        return bisect_left(self.days, day)

    def has(self, day: date) -> bool:
        position = self.position(day)
        return position < len(self.days) and self.days[position] == day

    def find(self, day: date) -> int:
        """The position of a day that must be a session."""
        if self.has(day):
            return self.position(day)
        if not self.days[0] < day < self.days[-1]:
            raise InputError(
                f"there are no DI1 prices for {day}: the data runs from {self.days[0]} to {self.days[-1]}; "
                "choose a day within it, or add data"
            )
        before, after = self.days[self.position(day) - 1 : self.position(day) + 1]
        raise InputError(f"there are no DI1 prices for {day}; use one of the nearest sessions, {before} or {after}")

    def gap_before(self, session: int) -> Notice:
        last = int(self.missing.searchsorted(self.dates[session]))
        days = self.missing[last - self.missing_before[session] : last]
        if len(days) == 1:
            return Notice("the session of {day}", day=days[0])
        return Notice("{number} sessions from {first} to {last}", number=len(days), first=days[0], last=days[-1])

    def curve(self, session: int, extrapolate: bool = False) -> FlatForwardCurve:
        self.check([session])
        return self._curve(session, extrapolate)

    def _curve(self, session: int, extrapolate: bool = False) -> FlatForwardCurve:
        rows, day = self._rows(session), self.days[session]
        return FlatForwardCurve(day, Calendar.as_of(day), self._row_days[rows], self._discounts[rows], extrapolate)

    def curve_on(self, day: date) -> FlatForwardCurve:
        """Extended past its last contract."""
        return self.curve(self.find(day), extrapolate=True)

    def doubts(self, days: Iterable[date]) -> list[Notice]:
        """Of the absurd forward rates in the exchange's early curves, which are used as they are."""
        return [doubt for day in days if day < _SOUND_SINCE and (doubt := self.curve_on(day).doubt())]

    def listing(self, session: int) -> Listing:
        rows = self._rows(session)
        return Listing(self._maturities[rows], self._volumes[rows], self._previous_volumes[rows])

    @cached_property
    def _previous_volumes(self) -> Floats:
        """Of each row's contract: 0 if it is new, and NaN on the first session and after a long gap."""
        session = np.repeat(np.arange(len(self.days)), np.diff(self._bounds))
        keys = (session << 32) + self._maturities.view(np.int64)
        at = keys.searchsorted(keys - (1 << 32))
        previous = np.where(keys[at] == keys - (1 << 32), self._volumes[at], 0.0)
        return frozen(np.where(self.steps[session] != 0, previous, np.nan))

    def past(self, session: int) -> Past:
        """Every session up to this one."""

        def log_discounts(days: Ints, low: int, high: int) -> Floats:
            return self.log_discounts(np.arange(low, min(high, session + 1)), days)[:, :, None]

        def vertices(day: date) -> Ints:
            return self._row_days[self._rows(min(self.position(day), session))]

        return Past(self.dates[: session + 1], self.steps[: session + 1], log_discounts, _vertices=vertices)

    def log_discounts(self, positions: Ints, days: Ints) -> Floats:
        """ln P as `(sessions, tenors)`, with the last forward extended. `days` broadcasts to that shape."""
        self.check(positions)
        return np.interp(positions[:, None] * float(_SPAN) + days, *self._one_axis)

    def _rows(self, session: int) -> slice:
        return slice(self._bounds[session], self._bounds[session + 1])

    @cached_property
    def _one_axis(self) -> tuple[Floats, Floats]:
        origins, counts = np.arange(len(self.days)) * float(_SPAN), np.diff(self._bounds)
        logs, days, last = np.log(self._discounts), self._row_days, self._bounds[1:] - 1
        has_two = counts > 1
        slope = (logs[last] - logs[last - 1] * has_two) / (days[last] - days[last - 1] * has_two)
        x = np.concatenate((origins, np.repeat(origins, counts) + days, origins + _SPAN - 1))
        y = np.concatenate((np.zeros(len(origins)), logs, logs[last] + slope * (_SPAN - 1 - days[last])))
        order = x.argsort(kind="stable")
        return x[order].astype(float), y[order]

"""COPOM's calendar, and what is known of its meetings on one day."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import DAY, Dates, Floats, Mask, frozen
from simulator.conventions import YEAR, Calendar
from simulator.conventions.copom import DECISION_DATES, UNSCHEDULED
from simulator.conventions.dates import FIRST_YEAR, LAST_YEAR
from simulator.errors import InputError, Notice
from simulator.market.tables import MarketTables

MEETINGS_A_YEAR = 8
_HALF_A_CYCLE = np.timedelta64(23, "D")
_A_MOVE = np.timedelta64(14, "D")


@dataclass(frozen=True, eq=False)
class Meetings:
    """Every meeting, by the day on which its decision takes effect. Methods see it through a `CopomDay` alone."""

    dates: Dates
    is_scheduled: Mask
    guessed: Dates
    """Those of `dates` that are neither published nor in the copom table."""
    dropped: Dates
    """The published ones that the copom table has neither kept nor moved."""
    added: Dates
    """The copom table's scheduled ones that the published calendar has on no such day."""

    @classmethod
    def read(cls, tables: MarketTables) -> "Meetings":
        """The copom table takes the place of the published calendar, from its first row to its last."""
        if not tables.has("copom"):
            return cls.published()
        try:
            table = tables.table("copom")
        except InputError:  # a fault in another column is for whoever needs it
            table = tables.keys("copom")
        dates = Calendar.latest().following(table["effective_date"].to_numpy().astype(DAY))
        stated = table["decision_date"].notna().to_numpy()
        between_meetings = ~stated & (stated.cumsum() > 0) & (stated[::-1].cumsum()[::-1] > 0)
        return cls._of(dates, dates[between_meetings])

    @classmethod
    @cache
    def published(cls) -> "Meetings":
        return cls._of(np.empty(0, DAY), np.empty(0, DAY))

    @classmethod
    def _of(cls, own: Dates, between_meetings: Dates) -> "Meetings":
        published = Calendar.latest().following(DECISION_DATES + 1)
        unscheduled = np.union1d(UNSCHEDULED, np.setdiff1d(between_meetings, published))
        scheduled = np.setdiff1d(own, unscheduled)
        known = np.union1d(scheduled, _outside(published, scheduled))
        guessed = _outside(_even_thursdays(), known)
        dates = np.unique(np.concatenate((known, guessed, own, _outside(UNSCHEDULED, own))))
        dropped = published[np.abs(published[:, None] - known).min(axis=1) > _A_MOVE]
        added = np.setdiff1d(scheduled, np.r_[published, _outside(scheduled, published)])
        return cls(frozen(dates), ~np.isin(dates, unscheduled), guessed, dropped, added)

    def ahead(self, day: date) -> Dates:
        """From this day on, as they were known on it: an unscheduled meeting is not, until it takes effect."""
        today = np.datetime64(day, "D")
        return self.dates[(self.dates == today) | ((self.dates > today) & self.is_scheduled)]

    def in_month(self, month: np.datetime64) -> date | None:
        """When the decision of a month's scheduled meeting takes effect."""
        dates = np.setdiff1d(self.dates[self.is_scheduled], self.guessed)
        found = dates[decision_day(dates).astype("datetime64[M]") == month]
        if len(found) > 1:  # an added one takes no ticker from the published one
            found = found[np.abs(found[:, None] - DECISION_DATES).min(axis=1).argsort(kind="stable")]
        return found[0].item() if len(found) else None

    def doubts(self, first: date, last: date) -> Iterator[Notice]:
        """Of the meetings that take effect in these days."""

        def within(dates: Dates) -> Dates:
            return dates[(dates >= np.datetime64(first, "D")) & (dates <= np.datetime64(last, "D"))]

        if len(within(self.guessed)):
            known = np.setdiff1d(self.dates, self.guessed)
            remedy = Notice(
                "eight evenly spaced Thursdays a year stand in for the meetings. "
                "Add their effective dates to the copom table."
            )
            yield Notice(
                "The COPOM dates run from {first} to {last}; outside them {remedy}",
                first=known[0], last=known[-1], remedy=remedy,
            )  # fmt: skip
        for day in decision_day(within(self.dropped)):
            yield Notice(
                "The copom table lacks published meetings, which are left out; add them if they stand: {each}.",
                each=day,
            )
        for day in within(self.added):
            yield Notice(
                "The copom table has effective dates that the published calendar lacks, which count as scheduled "
                "meetings; check them: {each}.", each=day,
            )  # fmt: skip

    def weights(self, share: float, start: date, calendar: Calendar, days: int) -> Floats:
        """The variance of the move from each day to the next, over that of a day if meetings did not matter."""
        dates = self.dates[self.is_scheduled]
        _, year, counts = np.unique(dates.astype("datetime64[Y]"), return_inverse=True, return_counts=True)
        # Until 2005 the meetings were monthly. Fewer than eight is a table that covers part of a year.
        jumps = share * YEAR / np.maximum(counts[year], MEETINGS_A_YEAR)
        moves = calendar.days(start, calendar.following(dates)) - 1
        weights = np.full(days, 1 - share)
        weights[moves[moves >= 0]] += jumps[moves >= 0]
        return weights


def decision_day(effective: Any) -> Any:
    """The last day of a meeting, or of each."""
    return Calendar.latest().add(effective, -1)


def _outside(dates: Dates, covered: Dates) -> Dates:
    if not len(covered):
        return dates
    return dates[(dates < covered.min() - _HALF_A_CYCLE) | (dates > covered.max() + _HALF_A_CYCLE)]


def _even_thursdays() -> Dates:
    years = np.arange(np.datetime64(str(FIRST_YEAR)), np.datetime64(str(LAST_YEAR + 1))).astype(DAY)
    middles = ((np.arange(MEETINGS_A_YEAR) + 0.5) * 365 / MEETINGS_A_YEAR).astype(np.int64)
    thursdays = np.busday_offset((years[:, None] + middles - 3).ravel(), 0, roll="forward", weekmask="Thu")
    return Calendar.latest().following(thursdays)


class CopomQuotes(NamedTuple):
    """The premiums of one meeting's options, in points, by the change that each pays on."""

    day: date
    premiums: Mapping[float, float]

    @property
    def total(self) -> float:
        return sum(self.premiums.values())

    @property
    def chances(self) -> dict[float, float]:
        total = self.total
        return {change: premium / total for change, premium in self.premiums.items()}

    @property
    def mean(self) -> float:
        return sum(change * chance for change, chance in self.chances.items())


@dataclass(frozen=True, eq=False)
class CopomDay:
    """What a session knows. Each function takes a meeting's effective date."""

    day: date
    meetings: Meetings
    last_quotes: Callable[[date], CopomQuotes | None] = field(default=lambda effective: None)
    """The day's, or else the latest that are not too old."""
    decided: Callable[[date], Any] = field(default=lambda effective: None)
    """The change in the Selic target, which a what-if may give for each lane; None until it takes effect."""
    is_imagined: bool = False
    """Whether it is a day of a what-if."""

    def quotes(self, effective: date) -> CopomQuotes | None:
        """Of the day itself."""
        found = self.last_quotes(effective)
        return found if found and found.day == self.day else None

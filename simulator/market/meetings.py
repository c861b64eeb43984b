"""COPOM's calendar, and the variance that gathers on it."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from simulator.arrays import DAY, Dates, Floats
from simulator.conventions import YEAR, Calendar
from simulator.conventions.dates import FIRST_YEAR, LAST_YEAR
from simulator.errors import Notice
from simulator.market.tables import MarketTables

MEETINGS_A_YEAR = 8
_HALF_A_CYCLE = np.timedelta64(23, "D")
_REMEDY = Notice(
    "eight evenly spaced Thursdays a year stand in for the meetings. Add their effective dates to the copom table."
)


@dataclass(frozen=True, eq=False)
class Meetings:
    """The days on which decisions take effect."""

    dates: Dates
    first_guess: date | None
    """The first of them, after the market's start, that is not from the copom table."""
    warning: Notice

    @classmethod
    def read(cls, start: date, calendar: Calendar, tables: MarketTables) -> "Meetings":
        known, guessed = np.empty(0, DAY), _even_thursdays()
        if tables.has("copom"):
            known = tables.table("copom")["effective_date"].to_numpy().astype(DAY)
        warning = Notice("There are no COPOM dates in the data, so {remedy}", remedy=_REMEDY)
        if len(known):
            guessed = guessed[(guessed < known.min() - _HALF_A_CYCLE) | (guessed > known.max() + _HALF_A_CYCLE)]
            warning = Notice(
                "The COPOM dates run from {first} to {last}; outside them {remedy}",
                first=known.min(),
                last=known.max(),
                remedy=_REMEDY,
            )
        ahead = guessed[guessed > np.datetime64(start)]
        dates = np.unique(calendar.following(np.concatenate((known, guessed))))
        return cls(dates, ahead[0].item() if len(ahead) else None, warning)

    def weights(self, share: float, start: date, calendar: Calendar, days: int) -> Floats:
        """The variance of the move from each day to the next, over that of a day if meetings did not matter."""
        years = self.dates.astype("datetime64[Y]")
        _, year, counts = np.unique(years, return_inverse=True, return_counts=True)
        # Until 2005 the meetings were monthly. Fewer than eight is a table that covers part of a year.
        jumps = share * YEAR / np.maximum(counts[year], MEETINGS_A_YEAR)
        moves = calendar.days(start, self.dates) - 1
        weights = np.full(days, 1 - share)
        weights[moves[moves >= 0]] += jumps[moves >= 0]
        return weights


def _even_thursdays() -> Dates:
    years = np.arange(np.datetime64(str(FIRST_YEAR)), np.datetime64(str(LAST_YEAR + 1))).astype(DAY)
    middles = ((np.arange(MEETINGS_A_YEAR) + 0.5) * 365 / MEETINGS_A_YEAR).astype(np.int64)
    return np.busday_offset((years[:, None] + middles - 3).ravel(), 0, roll="forward", weekmask="Thu")

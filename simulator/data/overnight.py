"""What a column of CDI or Selic values is, judged by the values: a rate in which unit, or no rate at all."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from simulator.arrays import DAY, Dates, Floats, Mask
from simulator.conventions import YEAR, Calendar
from simulator.conventions.copom import DECISION_DATES, STEP, UNSCHEDULED
from simulator.data.notation import from_percent, plain_words, rate_period, with_flag
from simulator.data.raw import RawTable
from simulator.data.schemas import REAL_PLAN, highest_rate
from simulator.errors import InputError

UNITS = {
    "decimal": "a decimal a year",
    "percent": "a percentage a year",
    "percent-daily": "a percentage a day",
    "decimal-daily": "a decimal a day",
    "factor-daily": "a day's factor",
}
_LOWEST = 0.01  # believable rates, as decimals a year
_HIGHEST = 0.5
_HIGHEST_BEFORE_1996 = 1.75
_LOWEST_UNSTATED = 0.015  # the record low is 1.9%, and a rate a month is about 1%
_MONTH = 21  # business days
_DAILY_FROM_ANNUAL = np.datetime64("1998-01-01")  # since then the daily figure comes from an annual one of 4 decimals
_NAMES = {"cdi": r"\b(cdi|di|cetip)\b", "selic": r"\bselic\b"}
_DERIVED = re.compile(r"\b(futuros?|futures?|di1\w*|swap|meta|target|(di ?)?[fghjkmnquvxz]\d\d)\b")
_LOWEST_LEVEL = 1000  # of an index or a price
_THE_SERIES = "import the daily rate itself, such as SGS series 12 (CDI) or 11 (Selic)"

# From each month on, the whole percentages a year between which the CDI and Selic lay. They tell a year's rate from
# a day's, which is about 2.6 times smaller as a number, and from another series. The last is wide, for days to come.
_RANGES = {
    "1990-01": (18, 50),
    "2000-01": (13, 27),
    "2007-01": (8, 14),
    "2012-01": (6, 12),
    "2015-01": (11, 15),
    "2017-01": (6, 14),
    "2019-01": (4, 7),
    "2020-02": (2, 5),
    "2020-06": (2, 3),
    "2021-05": (3, 5),
    "2021-08": (4, 10),
    "2022-01": (9, 15),
    "2027-01": (2, 20),
}
_RANGE_STARTS = np.array(list(_RANGES), DAY)
_RANGE_MARGIN = 0.5  # percentage points

# The most days in a row for which the CDI or Selic has stood on a multiple of the target's step, up to each date.
_ROUND_RUNS = {np.datetime64("2006-01-01"): 10, np.datetime64("2014-01-01"): 2}
_STEADY_FROM = np.datetime64("2015-01-01")  # since then they have hardly moved but by COPOM's decisions
_STEADY_MOVE = 0.5e-4
_FEWEST_MOVES = 5
_LONGEST_LONE_GAP = 15  # banking days between the only two rows; meetings and months are further apart

_SGS_FROM, _BELIEVABLE_FROM = "1986", "1991"


class NoRate(InputError):
    """The column as a whole is something else."""


class SelicTarget(InputError):
    """The column is COPOM's target, at which nothing accrues."""


class UnitInDoubt(InputError):
    """The values are rates, in a unit that a flag must state."""


class WrongUnit(NoRate, UnitInDoubt):
    """The values are rates, but not in the unit that the title or a flag states."""


def too_old(source: str, days: Sequence[str]) -> tuple[Mask, list[str]]:
    """Mark, among ISO dates, the rows to leave out of a whole history, and return a note that counts them.

    The central bank's series start in 1986, before the calendar does and with rates beyond any check.
    """
    if not any(_SGS_FROM <= day < _BELIEVABLE_FROM for day in days):
        return np.zeros(len(days), bool), []
    is_old = np.array([_SGS_FROM <= day < str(REAL_PLAN) for day in days])
    if is_old.all():
        raise InputError(f"{source}: ends before the real began, on {REAL_PLAN}; download a later period")
    return is_old, [f"rows left out for being older than the real ({REAL_PLAN}): {is_old.sum():,}"]


def series_in(text: str) -> list[str]:
    """Return the series, cdi or selic, that a title or a file's name mentions, unless as a contract or a target."""
    words = re.sub(r"(?<=[a-z]{3})(?=[0-9])", " ", plain_words(text))
    return [] if _DERIVED.search(words) else [table for table, pattern in _NAMES.items() if re.search(pattern, words)]


def usual_percents(dates: Dates) -> tuple[Floats, Floats]:
    """Return the lowest and the highest overnight rate of each date's time, in percent a year."""
    periods = np.maximum(_RANGE_STARTS.searchsorted(dates, side="right") - 1, 0)
    lowest, highest = np.array(list(_RANGES.values()), float)[periods].T
    return lowest, np.where(dates < np.datetime64("1996-01-01"), np.inf, highest)


def annual(values: Floats, unit: str, dates: Dates) -> Floats:
    """Convert to decimals a year. A daily figure becomes the published annual rate that gives it, if one does."""
    values = from_percent(values) if unit.startswith("percent") else values - (unit == "factor-daily")
    if not unit.endswith("daily"):
        return values
    with np.errstate(all="ignore"):
        exact = np.where(values > -1, (1 + values) ** YEAR - 1, values)
        published = exact.round(4)
        gives_it = abs((1 + published) ** (1 / YEAR) - 1 - values) < 1e-8
    return np.where(gives_it & (dates >= _DAILY_FROM_ANNUAL), published, exact)


@dataclass(frozen=True)
class Overnight:
    """A column as written, with no row blank. `is_signed` says that its cells had % signs.

    `is_tidy` says that its title is the tidy table's own, which promises decimals.
    """

    raw: RawTable
    table: str
    title: str
    dates: Dates
    values: Floats
    cell: Callable[[int], str]
    is_signed: bool = False
    is_tidy: bool = False

    def unit_of_true_series(self, stated: str | None) -> str:
        """Return the unit of values that behave as an overnight rate does, and refuse any others."""
        # These come first, so that no advice on units or dates is given for another series.
        self._refuse_the_target()
        self._refuse_missing_days()
        unit = self.unit(stated)
        self._refuse_daily_moves(annual(self.values, unit, self.dates))
        if not stated:
            self._refuse_another_level(unit)
        return unit

    def unit(self, stated: str | None) -> str:
        """Return the unit in which the values are believable rates, and refuse a stated unit in which they are not."""
        may_be_daily = not stated and self._may_be_daily()
        stated = stated or ("decimal" if self.is_tidy else None)
        fits = self._fits(stated)
        allowed = [stated] if stated else self._allowed()
        most = max(fits[unit].mean() for unit in allowed)
        fitting = [unit for unit in allowed if fits[unit].mean() == most >= 0.5]
        if self._is_index(fitting):
            raise NoRate(
                f"{self.raw.source}: {self.title} climbs every day by about a day's interest, so it is an "
                f"accumulated index, not a rate ({self.raw.place(0)} has {self.cell(0)}); {_THE_SERIES}"
            )
        if may_be_daily and fitting in ([], ["decimal"]):
            raise UnitInDoubt(f"{self._first_cell()} may be {self._choice(['percent-daily', *fitting])}")
        if not fitting:
            raise self._misfit(stated, [unit for unit in UNITS if fits[unit].all()])
        if len(fitting) > 1 and most == 1:
            raise UnitInDoubt(f"{self._first_cell()} may be {self._choice(fitting)}")
        rates = annual(self.values, fitting[0], self.dates)
        self.raw.refuse(
            ~fits[fitting[0]],
            lambda row: (
                f"{self.title} {self.cell(row)} is {100 * rates[row]:.4g}% a year as {UNITS[fitting[0]]}, the "
                "unit of the other rows, which is not believable; correct it or delete the row"
            ),
        )
        return fitting[0]

    def _allowed(self) -> list[str]:
        period = rate_period(self.title)
        if period == "month":
            raise NoRate(f"{self.raw.source}: {self.title} is a rate a month; {_THE_SERIES}")
        units = [unit for unit in UNITS if unit.startswith("percent") or not self.is_signed]
        if period == "year":
            return [unit for unit in units if not unit.endswith("daily")]
        if period == "day" and "%" in self.title:  # a bare "CDI diário" may as well be each day's annual rate
            return [unit for unit in units if unit != "decimal"]
        return units

    def _fits(self, stated: str | None) -> dict[str, Mask]:
        dates, values = self.dates, self.values
        highest = np.where(dates < np.datetime64("1996-01-01"), _HIGHEST_BEFORE_1996, _HIGHEST)
        highest = np.where(dates < REAL_PLAN, highest_rate(dates), highest)
        rates = {unit: annual(values, unit, dates) for unit in UNITS}
        lowest = {unit: _LOWEST if unit == stated else _LOWEST_UNSTATED for unit in UNITS}
        fits = {unit: (rates[unit] >= lowest[unit]) & (rates[unit] <= highest) for unit in UNITS}
        fits["percent"] &= ~fits["factor-daily"]
        # 0.0437 is believable both a year and in percent a day. The digits tell which was published.
        if _is_published(values).all():
            is_said = stated == "percent-daily" or self.is_signed or "%" in self.title or rate_period(self.title)
            is_annual = self._share_in_range("decimal") > self._share_in_range("percent-daily")
            fits["percent-daily"] &= bool(is_said) and not (stated and is_annual)
        elif _is_published(rates["percent-daily"]).mean() > 0.9:
            fits["decimal"] &= ~fits["percent-daily"]
        return fits

    def _may_be_daily(self) -> bool:
        """Tell whether the values are as near to the rates of their time when read in percent a day as in decimals."""
        daily = self._share_in_range("percent-daily")
        return rate_period(self.title) != "year" and daily >= max(self._share_in_range("decimal"), 0.5)

    def _share_in_range(self, unit: str) -> float:
        return float(self._in_range(unit).mean())

    def _in_range(self, unit: str) -> Mask:
        (lowest, highest), percents = usual_percents(self.dates), 100 * annual(self.values, unit, self.dates)
        return (percents >= lowest - _RANGE_MARGIN) & (percents <= highest + _RANGE_MARGIN)

    def _refuse_another_level(self, unit: str) -> None:
        if (in_range := self._in_range(unit)).mean() >= 0.5:
            return
        row = int(in_range.argmin())
        raise NoRate(
            f"{self.raw.source}, {self.raw.place(row)}: {self.title} {self.cell(row)} would be "
            f"{annual(self.values, unit, self.dates)[row]:.2%} a year, far from the overnight rate of "
            f"{self.dates[row]}, so it may be a rate a month or another series; {_THE_SERIES}, or if the rates are "
            f"invented, use {with_flag(f'--table {self.table} --unit {unit}')}"
        )

    def _refuse_the_target(self) -> None:
        if self.values.min() >= 100 * _LOWEST and self.values.max() <= 100 * _HIGHEST:
            rates = self.values / 100
        elif self._share_in_range("decimal") > self._share_in_range("percent-daily"):
            rates = self.values
        else:
            return
        longest_run = next((run for until, run in _ROUND_RUNS.items() if self.dates.max() < until), 0)
        is_round = np.isclose(rates / STEP, (rates / STEP).round(), rtol=0, atol=1e-6).all()
        has_days_off = not Calendar.latest().is_business_day(self.dates).all()
        if is_round and (len(rates) > longest_run or has_days_off):
            raise SelicTarget(
                f"{self.raw.source}: {self.title} has only multiples of {STEP:.2%}"
                f"{', and rows for days on which banks are shut' if has_days_off else ''}, so it looks like the Selic "
                f"target, not the overnight rate; {_THE_SERIES}"
            )

    def _refuse_missing_days(self) -> None:
        days, calendar = np.unique(self.dates), Calendar.latest()
        gaps = calendar.days(days[:-1], days[1:])
        if not len(gaps) or np.mean(gaps <= 1) >= 0.5 or (len(gaps) == 1 and gaps[0] <= _LONGEST_LONE_GAP):
            return
        meetings = np.concatenate([DECISION_DATES, calendar.following(DECISION_DATES + 1), UNSCHEDULED])
        if np.isin(days, meetings).mean() > 0.5:
            raise InputError(
                f"{self.raw.source}: is a list of COPOM's decisions, not a daily rate; for the copom table, title its "
                "dates decision_date or effective_date, and the target, if it has one, target_rate"
            )
        raise InputError(
            f"{self.raw.source}: its rows are about {np.median(gaps):.0f} banking days apart, while an overnight rate "
            f"has one for each; {_THE_SERIES}"
        )

    def _refuse_daily_moves(self, rates: Floats) -> None:
        days, rows = np.unique(self.dates, return_index=True)
        moves = np.abs(np.diff(rates[rows][days >= _STEADY_FROM]))
        if len(moves) >= _FEWEST_MOVES and np.mean(moves > _STEADY_MOVE) > 0.75:
            raise InputError(
                f"{self.raw.source}: {self.title} changes nearly every day, as a future's or a bond's rate does, while "
                f"the overnight rate stands still between COPOM's meetings; {_THE_SERIES}"
            )

    def _is_index(self, fitting: list[str]) -> bool:
        dates, firsts = np.unique(self.dates, return_index=True)
        if len(dates) < 3 or self.values.min() <= 0:
            return False
        steps = np.maximum(Calendar.latest().days(dates[:-1], dates[1:]), 1)
        growth = np.diff(np.log(self.values[firsts])) * YEAR / steps
        climbs = (growth > _LOWEST / 2) & (growth < _HIGHEST_BEFORE_1996)
        is_rounded = len(dates) > _MONTH and (climbs | (growth == 0)).all() and climbs.mean() > 0.3
        if climbs.mean() < 0.9 and not is_rounded:
            return False
        # A true rate may also rise by a basis point on a few days in a row.
        return len(dates) > 8 or not any(_is_published(annual(self.values, u, self.dates)).all() for u in fitting)

    def _first_cell(self) -> str:
        return f"{self.raw.source}, {self.raw.place(0)}: {self.title} {self.cell(0)}"

    def _misfit(self, stated: str | None, others: list[str]) -> NoRate:
        first = self._first_cell()
        if others:
            unbelievable = f" is not believable as {UNITS[stated]}, and" if stated else ""
            return WrongUnit(f"{first}{unbelievable} looks like {self._choice(others)}")
        if self.values.min() >= _LOWEST_LEVEL:
            return NoRate(f"{first} is the level of an accumulated index or a price, not a rate; {_THE_SERIES}")
        return NoRate(
            f"{first} is no believable overnight rate in any unit, which is {_LOWEST:.0%} to {_HIGHEST:.0%} a year; "
            "check that this is the right column and series"
        )

    def _choice(self, units: list[str]) -> str:
        meanings = (f"{UNITS[unit]} ({annual(self.values, unit, self.dates)[0]:.2%} a year)" for unit in units)
        flags = ", or ".join([with_flag(f"--table {self.table} --unit {units[0]}"), *units[1:]])
        return f"{' or '.join(meanings)}; use {flags}"


def _is_published(rates: Floats) -> Mask:
    return np.isclose(rates, rates.round(4), rtol=0, atol=1e-9)

"""What a column of CDI or Selic values is, judged by the values: a rate in which unit, or no rate at all."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Dates, Floats, Mask
from simulator.conventions import YEAR, Calendar
from simulator.data.notation import from_percent, rate_period, with_flag, words_of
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
_LOWEST, _HIGHEST, _HIGHEST_BEFORE_1996 = 0.01, 0.5, 1.75
_LOWEST_UNSTATED = 0.015  # the record low is 1.9%, and a rate a month is about 1%
_MONTH = 21  # business days
_DAILY_FROM_ANNUAL = np.datetime64("1998-01-01")  # since then the daily figure comes from an annual one of 4 decimals
_NAMES = {"cdi": r"\b(cdi|di|cetip)\b", "selic": r"\bselic\b"}
_DERIVED = re.compile(r"\b(futuros?|futures?|di1\w*|swap|meta|target|(di ?)?[fghjkmnquvxz]\d\d)\b")


class NoRate(InputError):
    """The column as a whole is something else."""


def series_in(text: str) -> list[str]:
    """Those that a title or a file's name speaks of, unless it is of a contract on them or of their target."""
    words = re.sub(r"(?<=[a-z]{3})(?=[0-9])", " ", " ".join(words_of(text)))
    return [] if _DERIVED.search(words) else [table for table, pattern in _NAMES.items() if re.search(pattern, words)]


def annual(values: Floats, unit: str, dates: Dates) -> Floats:
    """From a daily figure, the published annual rate that gives it, if one does; else the exact equivalent."""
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
    """A column as written, with no row blank. `is_signed` says that its cells had % signs."""

    raw: RawTable
    table: str
    title: str
    dates: Dates
    values: Floats
    cell: Callable[[int], str]
    is_signed: bool = False

    def unit(self, stated: str | None) -> str:
        """The one in which the values are believable rates. A stated unit must be such a one."""
        fits = self._fits(stated)
        allowed = [stated] if stated else self._allowed()
        most = max(fits[unit].mean() for unit in allowed)
        fitting = [unit for unit in allowed if fits[unit].mean() == most >= 0.5]
        if self._is_index(fitting):
            raise NoRate(
                f"{self.raw.source}: {self.title} climbs every day by about a day's interest, so it is an "
                f"accumulated index, not a rate ({self.raw.place(0)} has {self.cell(0)}); import each day's rate"
            )
        if not fitting:
            raise NoRate(self._misfit(stated, [unit for unit in UNITS if fits[unit].all()]))
        if len(fitting) > 1 and most == 1:
            raise self.raw.error(0, f"{self.title} {self.cell(0)} may be {self._choice(fitting)}")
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
            raise NoRate(f"{self.raw.source}: {self.title} is a rate a month; give annual rates")
        units = [unit for unit in UNITS if unit.startswith("percent") or not self.is_signed]
        # "CDI diário" may as well be each day's annual rate.
        excluded = {"year": "daily", "day": "decimal" * ("%" in self.title)}.get(period or "")
        return [unit for unit in units if not (excluded and unit.endswith(excluded))]

    def _fits(self, stated: str | None) -> dict[str, Mask]:
        dates, values = self.dates, self.values
        highest = np.where(dates < np.datetime64("1996-01-01"), _HIGHEST_BEFORE_1996, _HIGHEST)
        highest = np.where(dates < REAL_PLAN, highest_rate(dates), highest)
        rates = {unit: annual(values, unit, dates) for unit in UNITS}
        lowest = {unit: _LOWEST if unit == stated else _LOWEST_UNSTATED for unit in UNITS}
        fits = {unit: (each >= lowest[unit]) & (each <= highest) for unit, each in rates.items()}
        fits["percent"] &= ~fits["factor-daily"]
        # 0.0437 is believable both a year and in percent a day. The digits tell which was published.
        if _is_published(values).all():
            is_said = stated == "percent-daily" or self.is_signed or "%" in self.title or rate_period(self.title)
            fits["percent-daily"] &= bool(is_said)
        elif _is_published(rates["percent-daily"]).mean() > 0.9:
            fits["decimal"] &= ~fits["percent-daily"]
        return fits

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

    def _misfit(self, stated: str | None, others: list[str]) -> str:
        first = f"{self.raw.source}, {self.raw.place(0)}: {self.title} {self.cell(0)}"
        if not others:
            return (
                f"{first} is no believable {self.table} rate in any unit, which is {_LOWEST:.0%} to {_HIGHEST:.0%} a "
                "year; check that this is the right column and series"
            )
        if stated:
            first += f" is not believable as {UNITS[stated]}, and"
        return f"{first} looks like {self._choice(others)}"

    def _choice(self, units: list[str]) -> str:
        meanings = (f"{UNITS[unit]} ({annual(self.values, unit, self.dates)[0]:.2%} a year)" for unit in units)
        flags = ", or ".join([with_flag(f"--table {self.table} --unit {units[0]}"), *units[1:]])
        return f"{' or '.join(meanings)}; use {flags}"


def _is_published(rates: Floats) -> Mask:
    return np.isclose(rates, rates.round(4), rtol=0, atol=1e-9)

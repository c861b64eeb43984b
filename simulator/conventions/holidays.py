"""The rules that shut the banks, and those that shut only the exchange."""

from datetime import date, timedelta

from dateutil.easter import easter

# Law 14,759 is dated 2023-12-21; B3's prices count 20 November as a holiday from this day on.
BLACK_CONSCIOUSNESS_KNOWN_FROM = date(2023, 12, 26)

_FIXED = (
    (1, 1),  # New Year
    (4, 21),  # Tiradentes
    (5, 1),  # Labour Day
    (9, 7),  # Independence
    (10, 12),  # Our Lady of Aparecida
    (11, 2),  # All Souls
    (11, 15),  # Republic
    (12, 25),  # Christmas
)
_FROM_EASTER = (-48, -47, -2, 60)  # Carnival Monday and Tuesday, Good Friday, Corpus Christi
_HOLY_THURSDAY = -3
_ONE_OFF_HOLIDAYS = (date(1994, 7, 1), date(1994, 10, 3), date(1996, 10, 3))  # the real's launch; two elections

_ASH_WEDNESDAY = -46
_ONE_OFF_CLOSURES = (date(2014, 6, 12),)  # the opening of the World Cup
_ONE_OFF_OPENINGS = (date(2020, 7, 9), date(2020, 11, 20))


def banking_holidays(year: int, black_consciousness: bool) -> list[date]:
    """A year's national holidays, weekends included. The flag says whether 20 November is known to be one."""
    sunday = easter(year)
    days = [date(year, month, day) for month, day in _FIXED]
    days += [sunday + timedelta(offset) for offset in _FROM_EASTER]
    days += [day for day in _ONE_OFF_HOLIDAYS if day.year == year]
    if year <= 1999:
        days.append(sunday + timedelta(_HOLY_THURSDAY))
    if black_consciousness and year >= 2024:
        days.append(date(year, 11, 20))
    return days


def exchange_closures(year: int) -> list[date]:
    """The days of a year when B3 is shut whether or not the banks are."""
    new_years_eve = date(year, 12, 31)
    last_weekday = new_years_eve - timedelta(max(new_years_eve.weekday() - 4, 0))
    days = [date(year, 12, 24), last_weekday]
    days += [day for day in _ONE_OFF_CLOSURES if day.year == year]
    if year <= 1996:  # inferred from the DI1 history, which has no price on any of them
        days.append(easter(year) + timedelta(_ASH_WEDNESDAY))
    if year <= 2021:  # São Paulo's holidays
        days.append(date(year, 1, 25))
        if year >= 1997:
            days.append(date(year, 7, 9))
        if year >= 2006:
            days.append(date(year, 11, 20))
    return [day for day in days if day not in _ONE_OFF_OPENINGS]

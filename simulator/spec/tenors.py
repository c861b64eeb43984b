"""Maturities: a date, a DI1 ticker, business days from a start, or the next DI1 beyond those."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from itertools import count, pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from simulator.conventions import YEAR, Calendar, di1_maturity, is_di1_ticker
from simulator.spec.fields import looks_like_day, parse_day, parse_rate

_TENOR = re.compile(r"(\d+(?:[.,]\d+)?)\s*([dmy])", re.IGNORECASE)
_NEXT_CONTRACT = re.compile(r"(january|quarter|month)\s+after\s+(.+)", re.IGNORECASE)
_MONTHS_APART = {"january": 12, "quarter": 3, "month": 1}
_BUSINESS_DAYS = {"d": 1, "m": YEAR // 12, "y": YEAR}
_LONGEST = 100 * YEAR


def tenor_days(tenor: Any) -> int:
    """Business days in "378d", "6m" or "2y"."""
    match = _TENOR.fullmatch(tenor.strip()) if isinstance(tenor, str) else None
    if not match:
        raise ValueError(f'{tenor!r} is not a tenor; write business days, months or years: "378d", "6m", "2y"')
    days = float(match[1].replace(",", ".")) * _BUSINESS_DAYS[match[2].lower()]
    if abs(days - round(days)) > 1e-9:
        raise ValueError(f'{tenor!r} is {days:g} business days; write a whole number of them, like "{round(days)}d"')
    if not 0 < days <= _LONGEST:
        raise ValueError(f"{tenor!r} is out of range; use a tenor from one business day to 100 years")
    return round(days)


def is_tenor(maturity: Any) -> bool:
    """Whether a maturity is counted from the start, and so is never in the past."""
    return isinstance(maturity, str) and any(form.fullmatch(maturity.strip()) for form in (_TENOR, _NEXT_CONTRACT))


def parse_maturity(value: Any) -> date | str:
    if looks_like_day(value):
        return parse_day(value)
    if isinstance(value, str) and is_di1_ticker(value.strip()):
        return value.strip().upper()
    if is_tenor(value):
        tenor_days(match[2] if (match := _NEXT_CONTRACT.fullmatch(value.strip())) else value)
        return value.strip().lower()
    raise ValueError(
        f'{value!r} is not a maturity; write a date, a ticker ("F27"), a tenor ("378d", "6m", "2y"), '
        'or the next contract ("january after 2y", "quarter after 6m")'
    )


def resolve_maturity(maturity: date | str, start: date, calendar: Calendar) -> date:
    """The date that a maturity means to a trade that starts on `start`."""
    if isinstance(maturity, date):
        return maturity
    if is_di1_ticker(maturity):
        return di1_maturity(maturity, start)
    if match := _NEXT_CONTRACT.fullmatch(maturity):
        return _next_contract(calendar.add(start, tenor_days(match[2])), _MONTHS_APART[match[1]], calendar)
    return calendar.add(start, tenor_days(maturity))


def _next_contract(earliest: date, months_apart: int, calendar: Calendar) -> date:
    """The first DI1 maturity from `earliest` on, among the months so far apart that include January."""
    months = (month for month in count(12 * earliest.year + earliest.month - 1) if month % months_apart == 0)
    maturities = (calendar.following(date(month // 12, month % 12 + 1, 1)) for month in months)
    return next(day for day in maturities if day >= earliest)


def parse_term_rates(value: Any, parse: Callable[[Any], float] = parse_rate) -> dict[str, float]:
    """Rates by tenor, shortest first."""
    if not isinstance(value, Mapping) or not value:
        raise ValueError(f'expected rates by tenor, like {{ "1y" = "12%", "5y" = "13%" }}, not {value!r}')
    if len({tenor_days(tenor) for tenor in value}) < len(value):
        raise ValueError("two of the tenors are the same number of days; keep one")
    return {tenor: parse(value[tenor]) for tenor in sorted(value, key=tenor_days)}


Maturity = Annotated[date | str, BeforeValidator(parse_maturity), WithJsonSchema({"type": "string"})]


def _parse_tenors(value: Any) -> tuple[int, ...]:
    words = [value] if isinstance(value, str) else value
    if not isinstance(words, Iterable) or isinstance(words, Mapping) or not (words := list(words)):
        raise ValueError(f'{value!r} lists no tenors; give business days or tenors, like [21, 42, "6m", "1y", "2y"]')
    words = [part for word in words for part in re.findall(r"[^\s,;]+", str(word))]
    days = tuple(tenor_days(f"{word}d" if word.isdigit() else word) for word in words)
    if any(later <= earlier for earlier, later in pairwise(days)):
        raise ValueError(f"the tenors {list(days)} do not rise; list each once, shortest first")
    return days


Tenors = Annotated[tuple[int, ...], BeforeValidator(_parse_tenors), WithJsonSchema({"type": ["array", "string"]})]
"""Business days, rising."""

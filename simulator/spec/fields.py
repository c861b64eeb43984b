"""Field types for numbers and dates, as Brazilian desks type them."""

import math
import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, WithJsonSchema

_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,3})?)\s*(%?)")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_THOUSANDS_UNQUOTED = re.compile(r"[+-]?[1-9]\d{0,2}\.\d\d0")
_DAY_FIRST = re.compile(r"(\d{1,2})/(\d{1,2})/(\d{4})")
_ISO = re.compile(r"(\d{4})-(\d{2})-(\d{2})")
_YEARS = range(1990, 2100)
_LARGEST_AMOUNT = 1e18
_LARGEST_BARE_MULTIPLE = 20
LARGEST_BARE_RATE = 0.5  # the Selic has been lower since 1995
LARGEST_BARE_IDI_VOL = 0.06  # about that of a five-year option


class _MaybeThousands(float):
    """A number typed like 100.000, which is a hundred to TOML and a hundred thousand in Brazil."""


def read_float(text: str) -> float:
    """TOML's floats. Only the trailing zero betrays a thousands separator, so it is noted before it is lost."""
    return _MaybeThousands(text) if _THOUSANDS_UNQUOTED.fullmatch(text) else float(text)


def _refuse_thousands(value: Any) -> None:
    if isinstance(value, _MaybeThousands):
        raise ValueError(f"{value:.3f} is ambiguous; write {value * 1000:.0f} or {value:g}")
    if isinstance(value, str) and _THOUSANDS_OR_DECIMAL.fullmatch(value.strip()):
        raise ValueError(f"{value!r} is ambiguous; write the number without quotes or a thousands separator")


def _number(value: Any, example: str) -> tuple[float, bool]:
    """The number, and whether it was written with a % sign."""
    number, in_percent = math.nan, False
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
    elif isinstance(value, str) and (match := _NUMBER.fullmatch(value.strip().replace("−", "-"))):
        in_percent = bool(match[2])
        # Through Decimal, so that "12.3%" and 0.123 are the same float.
        number = float(Decimal(match[1].replace(",", ".")).scaleb(-2 if in_percent else 0))
    if not abs(number) < _LARGEST_AMOUNT:
        raise ValueError(f"{value!r} is not a usable number; write it like {example}")
    return number, in_percent


def ambiguous(number: float, bare_limit: float) -> str:
    """Of a number without a % sign that is absurd as a decimal."""
    if abs(number) >= 1 and abs(number) / 100 < bare_limit:
        return f'{number:.10g} is ambiguous; write "{number:.10g}%" or the decimal {number / 100:.10g}'
    return (
        f"{number:.10g} is ambiguous: it would be {100 * number:.10g}%, so it looks like a percentage; "
        f'write "{number:.10g}%", or "{100 * number:.10g}%" if that is meant'
    )


def decimal_below(bare_limit: float, example: str) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        number, in_percent = _number(value, example)
        if not in_percent and abs(number) >= bare_limit:
            raise ValueError(ambiguous(number, bare_limit))
        return number

    return parse


parse_rate = decimal_below(1.0, '"12.5%" or 0.125')
parse_interest_rate = decimal_below(LARGEST_BARE_RATE, '"12.5%" or 0.125')
parse_idi_vol = decimal_below(LARGEST_BARE_IDI_VOL, '"0.35%" or 0.0035')
parse_percent = decimal_below(5.0, '"110%" or 1.1')


def _parse_multiple(value: Any) -> float:
    number, in_percent = _number(value, '2 or "200%"')
    if not in_percent and number >= _LARGEST_BARE_MULTIPLE:
        raise ValueError(f'{number:g} is ambiguous; write "{number:g}%", or "{100 * number:g}%" for {number:g} times')
    return number


def with_sign(value: Any, bare_limit: float) -> Any:
    """A value that needs its % sign keeps it when the scenario is written out."""
    if isinstance(value, dict):
        return {key: with_sign(each, bare_limit) for key, each in value.items()}
    return f"{Decimal(repr(value)).scaleb(2):f}%" if isinstance(value, float) and abs(value) >= bare_limit else value


def signed_from(bare_limit: float) -> PlainSerializer:
    return PlainSerializer(lambda value: with_sign(value, bare_limit), when_used="json")


def _bare_below(limit: float) -> tuple[Any, ...]:
    return BeforeValidator(decimal_below(limit, '"1.5%" or 0.015')), signed_from(limit), NUMBER_OR_TEXT


def parse_amount(value: Any) -> float:
    _refuse_thousands(value)
    number, in_percent = _number(value, "1000000 or 12.5")
    if in_percent:
        raise ValueError(f"{value!r} is a percentage, but this is a plain number; remove the % sign")
    return number


def looks_like_day(value: Any) -> bool:
    if isinstance(value, str):
        return bool(_ISO.fullmatch(value.strip()) or _DAY_FIRST.fullmatch(value.strip()))
    return isinstance(value, date | np.datetime64) and value == value  # NaT is no day


def parse_day(value: Any) -> date:
    if isinstance(value, np.datetime64) and not np.isnat(value):
        value = value.astype("datetime64[D]").item()
    if not looks_like_day(value):
        raise ValueError(f'{value!r} is not a date; write 2015-04-07 or "07/04/2015"')
    if isinstance(value, str):
        parts = [int(part) for part in re.split("[-/]", value.strip())]
        if "/" in value and len(value.strip()) < len("dd/mm/yyyy") and parts[0] != parts[1] and max(parts[:2]) <= 12:
            raise ValueError(f"{value!r} could be month first, as US programs write it; write dd/mm/yyyy in full")
        try:
            value = date(*(parts[::-1] if "/" in value else parts))
        except ValueError:
            raise ValueError(f"{value!r} does not exist; write yyyy-mm-dd or dd/mm/yyyy, day first") from None
    if value.year not in _YEARS:
        raise ValueError(f"{value} is outside the calendar; use a date from {_YEARS[0]} to {_YEARS[-1]}")
    return value.date() if isinstance(value, datetime) else value


def _check_window(window: tuple[date, date]) -> tuple[date, date]:
    first, last = window
    if first >= last:
        raise ValueError(f"the window is empty: it starts on {first}, not before its end, {last}; write [from, to]")
    return window


def _check_whole(value: Any) -> Any:
    _refuse_thousands(value)
    if isinstance(value, float) and not abs(value) < _LARGEST_AMOUNT:
        raise ValueError(f"{value:g} is too large; give a smaller whole number")
    if isinstance(value, bool):
        raise ValueError(f"expected a whole number, not {str(value).lower()}")
    return value


def _parse_name(value: Any) -> Any:
    name = str(value) if type(value) is int else value
    if not isinstance(name, str):
        raise ValueError(f"{value} is not text; put the name in quotes")
    name = "".join(" " if unicodedata.category(char) == "Zs" else char for char in name)  # such as a no-break space
    if not (name.strip() and re.sub("[\u200c\u200d]", "", name).isprintable()):  # joiners make emoji and some scripts
        raise ValueError(f"{value!r} is blank or holds a control character; give a plain name")
    return unicodedata.normalize("NFC", name)


NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})

Rate = Annotated[float, Field(gt=-1), BeforeValidator(parse_rate), NUMBER_OR_TEXT]
"""A decimal: "12.5%", "12,5%" or 0.125."""
Vol = Annotated[float, Field(ge=0), BeforeValidator(parse_rate), NUMBER_OR_TEXT]
# Each takes a bare number only below the size at which it is far likelier to be a percentage without its sign.
InterestRate = Annotated[
    float, Field(gt=-1), BeforeValidator(parse_interest_rate), signed_from(LARGEST_BARE_RATE), NUMBER_OR_TEXT
]
IdiVol = Annotated[float, Field(ge=0), *_bare_below(LARGEST_BARE_IDI_VOL)]
RateSigma = Annotated[float, Field(ge=0), *_bare_below(0.3)]
CirSigma = Annotated[float, Field(ge=0), *_bare_below(0.75)]
Spread = Annotated[float, Field(gt=-1), *_bare_below(0.1)]
RateMove = Annotated[float, Field(gt=-1), *_bare_below(0.2)]
Multiple = Annotated[
    float, Field(ge=0, le=100), BeforeValidator(_parse_multiple), signed_from(_LARGEST_BARE_MULTIPLE), NUMBER_OR_TEXT
]
Percent = Annotated[float, Field(ge=0), BeforeValidator(parse_percent), NUMBER_OR_TEXT]
"""A multiple of the CDI, or any share that may pass 100%."""
CorrelationCoefficient = Annotated[float, Field(ge=-1, le=1), BeforeValidator(parse_percent), NUMBER_OR_TEXT]
Speed = Annotated[float, Field(ge=0), BeforeValidator(lambda value: _number(value, "0.3")[0]), NUMBER_OR_TEXT]
"""A speed of mean reversion, per year."""
Amount = Annotated[float, BeforeValidator(parse_amount)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(parse_amount)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(parse_amount)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_check_whole)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_check_whole)]
Day = Annotated[date, BeforeValidator(parse_day), WithJsonSchema({"type": "string"})]
Window = Annotated[tuple[Day, Day], AfterValidator(_check_window)]
"""The first and last day of a stretch of history."""
Name = Annotated[str, BeforeValidator(_parse_name)]

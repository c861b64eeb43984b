"""Coupon and amortisation schedules, and the contracts that pay by one."""

import hashlib
import re
from calendar import monthrange
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import count, takewhile
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

from simulator.arrays import DAY, Dates, Floats, frozen
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError
from simulator.instruments.base import Fixings, Instrument
from simulator.market import MarketState
from simulator.spec.fields import looks_like_day, parse_day, parse_percent

_WHOLE = 1e-9


class Periods(NamedTuple):
    """A period a layer: `(periods,)` for one contract, and `(periods, rows, lanes)` for an instrument."""

    start: Dates
    end: Dates
    outstanding: Floats
    """A share of the notional, as is `repaid`."""
    repaid: Floats
    growth: Floats
    """What the fixed rate or the spread makes of 1 over the period."""
    days: Floats

    def taken(self, layers: np.ndarray) -> "Periods":
        parts: Any = self
        return Periods(*(np.take_along_axis(part, layers, axis=0) for part in parts))


def by_layer(of_dates: Callable[[Dates], np.ndarray], dates: Dates) -> np.ndarray:
    """Apply a curve's function, such as `discount`, to dates of the shape `(periods, rows, lanes)`."""
    answer = of_dates(dates.reshape(-1, dates.shape[2]))
    return answer.reshape(*dates.shape[:2], answer.shape[1])


def _parse_coupons(value: Any) -> int | tuple[date, ...]:
    if isinstance(value, str) and (match := re.fullmatch(r"([1-9]\d?)([my])", value.strip().lower())):
        return int(match[1]) * (12 if match[2] == "y" else 1)
    if looks_like_day(value) or (isinstance(value, list | tuple) and value):
        return tuple(sorted(set(map(parse_day, [value] if looks_like_day(value) else value))))
    raise ValueError(f'{value!r} is no schedule; give a period in calendar months, such as "6m", or a list of dates')


def _parse_amortisation(value: Any) -> dict[date, float]:
    if not isinstance(value, Mapping):
        raise ValueError(f'expected shares by date, like {{ 2027-01-04 = "50%", 2028-01-03 = "50%" }}, not {value!r}')
    shares = {parse_day(day): parse_percent(share) for day, share in value.items()}
    if len(shares) < len(value) or min(shares.values(), default=0) <= 0:
        raise ValueError("each date must appear once, with a share above zero; correct them")
    if abs((total := sum(shares.values())) - 1) > _WHOLE:
        raise ValueError(
            f"the shares add up to {100 * total:.10g}%, not 100%; give each as a share of the first notional, "
            "the last repayment included"
        )
    return dict(sorted(shares.items()))


Coupons = Annotated[
    int | tuple[date, ...],
    BeforeValidator(_parse_coupons),
    PlainSerializer(lambda value: f"{value}m" if isinstance(value, int) else list(map(str, value)), when_used="json"),
    WithJsonSchema({"type": ["string", "array"]}),
]
Amortisation = Annotated[dict[date, float], BeforeValidator(_parse_amortisation), WithJsonSchema({"type": "object"})]


def months_before(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 - months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def periods_of(
    start: date,
    maturity: date,
    calendar: Calendar,
    rate: float,
    coupons: int | tuple[date, ...] | None = None,
    amortisation: Mapping[date, float] | None = None,
) -> Periods:
    """Build a schedule. Every repayment also pays interest, and dates that fall on one banking day are merged."""
    last = calendar.following(maturity)
    if isinstance(coupons, int):
        coupons = tuple(takewhile(start.__lt__, (months_before(maturity, n) for n in count(coupons, coupons))))
    for name, given in (("coupon", coupons or ()), ("amortisation", amortisation or ())):
        for day in given:
            if calendar.following(day) > last:
                raise InputError(f"the {name} of {day} is after the maturity, {maturity}; correct one of them")
            if day <= start:
                raise InputError(
                    f"the {name} of {day} is not after the start, {start}; give the day of issue as `start`"
                )
    repaid = dict.fromkeys(map(calendar.following, (*(coupons or ()), maturity)), 0.0)
    for day, share in (amortisation or {maturity: 1.0}).items():
        repaid[calendar.following(day)] = repaid.get(calendar.following(day), 0.0) + share
    if not repaid[last]:
        raise InputError(f"the amortisation ends before the maturity, {maturity}; make its last date the maturity")
    dates = [day for day in sorted(repaid) if calendar.days(start, day) > 0]
    shares = np.array([repaid[day] for day in dates])
    edges = np.array([start, *dates[:-1], maturity], DAY)
    days = calendar.days(edges[:-1], edges[1:]).astype(float)
    return Periods(edges[:-1], edges[1:], shares[::-1].cumsum()[::-1], shares, (1 + rate) ** (days / YEAR), days)


_SCHEDULES: dict[float, Periods] = {}


def number_of(periods: Periods) -> float:
    """Register a schedule under a hash of its contents, since each term of an instrument must be one number."""
    digest = hashlib.blake2b(b"".join(part.tobytes() for part in periods), digest_size=7).digest()
    number = float(int.from_bytes(digest) >> 3)
    _SCHEDULES.setdefault(number, periods)
    return number


@lru_cache(maxsize=16)
def _stacked(numbers: bytes, shape: tuple[int, ...]) -> Periods:
    """Stack the schedules with these numbers, padding each with at least one empty period at its maturity."""
    distinct, places = np.unique(np.frombuffer(numbers), return_inverse=True)
    schedules = [_SCHEDULES[number] for number in distinct.tolist()]
    sizes = np.array([len(periods.end) for periods in schedules])
    layers = np.arange(sizes.max() + 1)[:, None]
    flat = np.minimum(layers, sizes - 1) + sizes.cumsum() - sizes
    start, end, *rest = (np.concatenate(parts)[flat] for parts in zip(*schedules, strict=True))
    is_real = layers < sizes
    blanks = zip(rest, (0.0, 0.0, 1.0, 0.0), strict=True)
    parts = (np.where(is_real, start, end), end, *(np.where(is_real, part, blank) for part, blank in blanks))
    return Periods(*(frozen(part[:, places].reshape(-1, *shape)) for part in parts))


@dataclass(frozen=True, eq=False)
class Scheduled(Instrument):
    """Each period pays interest on what is outstanding, and any repayment. The last does so as the payoff."""

    notional: Floats
    schedule: Floats
    """From `number_of`."""
    discount_spread: Floats = 0.0  # type: ignore[assignment]
    """An annual rate by which its payments are discounted, on top of the curve."""

    @property
    def periods(self) -> Periods:
        return _stacked(self.schedule.tobytes(), self.schedule.shape)

    def remaining(self, day: np.datetime64) -> Periods:
        """Return the period that is running on this day and all later ones. Shorter rows end in empty periods."""
        periods = self.periods
        first, sizes = (periods.end <= day).sum(axis=0), (periods.outstanding > 0).sum(axis=0)
        layers = first + np.arange(max((sizes - first).max(), 1))[:, None, None]
        return periods.taken(np.minimum(layers, len(periods.end) - 1))

    def mean_outstanding(self, first: date, last: date, calendar: Calendar) -> Floats:
        periods, span = self.periods, np.array([first, last], DAY)
        days = calendar.days(periods.start.clip(*span), periods.end.clip(*span))
        if not days.any():
            return self.remaining(span[0]).outstanding[0]
        return (periods.outstanding * days).sum(axis=0) / days.sum(axis=0)

    def accrual(self, since: Dates, until: Dates, state: MarketState) -> Floats:
        """What the CDI adds to the interest, over those of today's accrual days that lie between these."""
        return np.ones((1, 1))

    def payment(self, period: Periods, accrued: Floats, state: MarketState) -> Floats:
        return self.notional * (period.outstanding * (accrued * period.growth - 1) + period.repaid)

    def first_fixings(self, state: MarketState) -> Fixings:
        return {
            name: np.full((self.rows, 1), start) for name, start in (("accrued", 1.0), ("paid", 0.0), ("late", 0.0))
        }

    def fix(self, fixings: Fixings, state: MarketState) -> Fixings:
        periods, accrued = self.periods, fixings["accrued"]
        paid = late = np.zeros((self.rows, 1))
        if not len(state.accrual.days):
            return fixings
        layer = (periods.end <= state.accrual.days[0]).sum(axis=0, keepdims=True)
        while True:
            period = Periods(*(part[0] for part in periods.taken(layer)))
            grown = accrued * self.accrual(period.start, period.end, state)
            if not (due := (period.end <= state.day) & (period.end < self.maturity)).any():
                return {"accrued": grown, "paid": paid, "late": late}
            amount = np.where(due, self.payment(period, grown, state), 0.0)
            paid, late = paid + amount, late + amount * (state.accrual.growth(since=period.end) - 1)
            accrued, layer = np.where(due, 1.0, accrued), layer + due

    def seasoned_fixings(self, first: MarketState, today: MarketState) -> Fixings:
        """Accrue only the running period, since earlier coupons were paid before the run began."""
        running = self.remaining(today.day)
        return {**self.first_fixings(today), "accrued": self.accrual(running.start[0], running.end[0], today)}

    def daily_flow(self, fixings: Fixings) -> Floats:
        return fixings["paid"]

    def interest_on_flow(self, fixings: Fixings) -> Floats:
        return fixings["late"]

    def payoff(self, fixings: Fixings, state: MarketState) -> Floats:
        last = self.periods.taken((self.periods.outstanding > 0).sum(axis=0, keepdims=True) - 1)
        return self.payment(Periods(*(part[0] for part in last)), fixings["accrued"], state)

"""Stress tests: lasting moves of the curve and of vols, laid over any market's states."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from math import prod
from typing import Self

import numpy as np
from pydantic import model_validator

from simulator.arrays import Dates, Floats, Ints, frozen
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError, Notice
from simulator.market.accrual import Accrual
from simulator.market.curve import Curve, FormulaCurve
from simulator.market.past import Past
from simulator.market.state import MarketState
from simulator.spec import Maturity, Spec, resolve_maturity
from simulator.spec.fields import Multiple, RateMove, Spread

Discounts = Callable[[Ints], Floats]


class Shock(Spec):
    """A move that comes unannounced, and lasts."""

    date: Maturity
    """The first day that shows it: a date, or business days from the market's start."""
    parallel: RateMove = 0.0
    """Added to every annual zero rate."""
    slope: Spread = 0.0
    """Added to the zero rates for each year of tenor past the first."""
    vol: Multiple = 1.0
    """Multiplies the quoted vols and, on a synthetic market, the true ones."""

    @model_validator(mode="after")
    def _check_moves(self) -> Self:
        if not self.model_fields_set - {"date"}:
            raise ValueError("the shock moves nothing; give it `parallel`, `slope` or `vol`")
        return self


Schedule = Sequence[tuple[date, Shock]]


def schedule(shocks: Sequence[Shock], start: date | None, session_from: Callable[[date], date]) -> Schedule:
    """Each shock with the session that first shows it, in order."""
    dated = []
    for number, shock in enumerate(shocks):
        if isinstance(shock.date, date):
            day = shock.date
        elif start:
            day = resolve_maturity(shock.date, start, Calendar.as_of(start))
        else:
            raise InputError(f'shocks.{number}.date = "{shock.date}" counts from market.start; give a start, or a date')
        if start and day < start:
            raise InputError(f"shocks.{number}.date, {day}, is before the market's start, {start}; move it later")
        dated.append((session_from(day), shock))
    return sorted(dated, key=lambda entry: entry[0])


def idle_shocks(shocks: Schedule, last: date) -> Iterator[Notice]:
    for day, _ in shocks:
        if day > last:
            yield Notice("The shock of {day} comes after every trade has ended, and changes nothing.", day=day)


def vol_multiple(shocks: Schedule, day: date) -> float:
    return prod((shock.vol for first, shock in shocks if first <= day), start=1.0)


@dataclass(frozen=True, eq=False)
class _Move:
    """What a shock did to each forward rate on its day. That forward keeps the change until it is paid as the CDI."""

    day: date
    shock: Shock
    before: Discounts

    def factor(self, days: Ints) -> Floats:
        """D: P after the shock over P before it, at so many business days from its day."""
        years = days / YEAR
        shift = self.shock.parallel + self.shock.slope * (years - 1)
        growth = 1 + shift * self.before(days) ** (YEAR / np.maximum(days, 1))
        if (growth <= 0).any():
            raise InputError(f"the shock of {self.day} takes a rate to −100% or lower; make it smaller")
        return growth**-years

    def elapsed(self, day: object, calendar: Calendar) -> Ints:
        return np.reshape(calendar.days(self.day, day), (-1, 1))  # type: ignore[call-overload,arg-type,unused-ignore]

    def discounts(self, unmoved: Discounts, elapsed: Ints) -> Discounts:
        realised = self.factor(elapsed)
        return lambda days: unmoved(days) * self.factor(days + elapsed) / realised

    def apply(self, state: MarketState) -> MarketState:
        calendar, accrual = state.calendar, state.accrual
        elapsed = self.elapsed(state.date, calendar)
        if len(accrual.days):
            accrual = Accrual.over(accrual.days, accrual.factors * self._extra(self.elapsed(accrual.days, calendar)))
        return replace(
            state,
            curve=FormulaCurve(state.date, calendar, self.discounts(state.curve.discount_after, elapsed)),
            accrual=accrual,
            get_idi=cache(lambda: frozen(state.idi / self.factor(elapsed))),
            get_cdi=lambda: (1 + state.cdi) * self._extra(elapsed - 1) ** YEAR - 1,
            get_past=partial(self._past, state.get_past, calendar),
        )

    def _extra(self, elapsed: Ints) -> Floats:
        """What it multiplies the CDI factor of each of these days by: 1 before the shock."""
        return self.factor(np.maximum(elapsed, 0)) / self.factor(np.maximum(elapsed + 1, 0))

    def _past(self, get_past: Callable[[], Past], calendar: Calendar) -> Past:
        past = get_past()
        elapsed = self.elapsed(past.dates, calendar)

        def log_discounts(days: Ints, low: int, high: int) -> Floats:
            if low >= high:
                return past.last(0).log_discounts(days)
            logs = past.between(past.dates[low], past.dates[high - 1]).log_discounts(days)
            since = np.maximum(elapsed[low:high], 0)
            moved = self.factor((since + days).reshape(-1, 1)).reshape(high - low, len(days), -1)
            return logs + np.log(moved / self.factor(since)[:, None]) * (elapsed[low:high, None] >= 0)

        def log_accruals(starts: Dates, ends: Dates) -> Floats:
            assert past._log_accruals is not None
            before, after = (self.factor(np.maximum(self.elapsed(days, calendar), 0))[:, 0] for days in (starts, ends))
            return past._log_accruals(starts, ends) + np.log(before / after)

        return replace(past, _log_discounts=log_discounts, _first=0, _log_accruals=past._log_accruals and log_accruals)


def with_rate_shocks(
    states: Iterable[MarketState], shocks: Schedule, curve_on: Callable[[date], Curve]
) -> Iterator[MarketState]:
    """The states, with the curve, the CDI, the IDI and the past moved. `curve_on` gives a shock's day, unshocked."""
    waiting = [(day, shock) for day, shock in shocks if shock.parallel or shock.slope]
    moves: list[_Move] = []
    for state in states:
        while waiting and waiting[0][0] <= state.date:
            day, shock = waiting.pop(0)
            before: Discounts = curve_on(day).discount_after
            for earlier in moves:
                before = earlier.discounts(before, earlier.elapsed(day, state.calendar))
            moves.append(_Move(day, shock, before))
        shocked = state
        for move in moves:
            shocked = move.apply(shocked)
        yield shocked

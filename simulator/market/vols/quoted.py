"""Surfaces that interpolate a sheet of quotes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from simulator.arrays import DAY, Floats, Ints, grid
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError
from simulator.market.curve import Curve
from simulator.market.vols.quotes import Ageing, Clock, QuoteSheet, ShortEnd, Smile, butterfly, calendar_spreads
from simulator.market.vols.surface import ATM_ONLY, VolSurface, decayed, extended, interpolate_variance
from simulator.models.smile import vols_at_deltas


@dataclass(frozen=True, eq=False)
class _Quoted:
    """A sheet as seen from a day. It is read only when a vol is asked for."""

    get_sheet: Callable[[], QuoteSheet]
    day: date
    calendar: Calendar
    ageing: Ageing
    scale: float
    delta_curve: Curve | None
    """The curve that discounts the deltas, under that convention."""

    def aged(self, day: date, calendar: Calendar) -> Self:
        return replace(self, get_sheet=lambda: self.sheet, day=day, calendar=calendar)

    @cached_property
    def deltas(self) -> tuple[float, ...]:
        return tuple(sorted({delta for smile, _, _ in self._alive for delta in smile.deltas})) or ATM_ONLY

    @cached_property
    def sheet(self) -> QuoteSheet:
        return self.get_sheet()

    @cached_property
    def _alive(self) -> list[tuple[Smile, int, int]]:
        """Each unexpired smile, with the days to expiry and to maturity that it stands for today."""
        sheet = self.sheet
        origin, calendar = (sheet.day, sheet.calendar) if self.ageing == "tenor" else (self.day, self.calendar)
        terms = np.array([(smile.expiry, smile.maturity) for smile in sheet.smiles], DAY).reshape(-1, 2)
        days = calendar.days(origin, terms).tolist() if len(terms) else []
        return [(smile, near, far) for smile, (near, far) in zip(sheet.smiles, days, strict=True) if near > 0]

    @cached_property
    def _vols_by_deltas(self) -> dict[tuple[float, ...], Floats]:
        return {}

    def _vols(self, deltas: Sequence[float]) -> Floats:
        """As `(smiles, deltas)`."""
        if not self._alive:
            raise InputError(self.sheet.lack)
        if (key := tuple(deltas)) not in self._vols_by_deltas:
            vols = [vols_at_deltas(smile.deltas, smile.vols, deltas) for smile, _, _ in self._alive]
            self._vols_by_deltas[key] = self.scale * np.array(vols)
        return self._vols_by_deltas[key]

    def _discount(self, days: int) -> float:
        try:
            return float(self.delta_curve.discount_after(np.array([[days]])).mean()) if self.delta_curve else 1.0
        except InputError:  # a quote past the last contract must not stop a shorter trade
            return 1.0


@dataclass(frozen=True, eq=False)
class QuotedVols(_Quoted, VolSurface):
    """IDI options. At each delta, W is linear in business days between quotes."""

    unquoted: VolSurface | None = None
    """The market's own surface, which gives the shape beyond the longest quote, and any correlation."""
    short_end: ShortEnd = "decay"

    def aged(self, day: date, calendar: Calendar) -> Self:
        return replace(super().aged(day, calendar), unquoted=self.unquoted and self.unquoted.aged(day, calendar))

    @property
    def quoted_days(self) -> tuple[int, int] | None:
        return (self._alive[0][1], self._alive[-1][1]) if self._alive else None

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        smiles, days = tuple(smile for smile, _, _ in self._alive), tuple(days for _, days, _ in self._alive)
        butterflies = (butterfly(smile, n / YEAR, self._discount(n)) for smile, n, _ in self._alive)
        return (*self.sheet.warnings, *calendar_spreads(smiles, days), *filter(None, butterflies))

    def variance(self, days: Ints) -> Floats:
        return self.smile(days, ATM_ONLY)[0]

    def smile(self, days: Ints, deltas: Sequence[float]) -> list[Floats]:
        if not days.any():
            return [np.zeros(days.shape)] * len(deltas)
        quote_days = np.array([days for _, days, _ in self._alive])
        smile = [interpolate_variance(days, quote_days, vols) for vols in self._vols(deltas).T]
        shape = extended(days, int(quote_days[-1]), self.unquoted)
        if self.short_end == "decay":
            shape = shape * decayed(days, self._shortest)
        return [variance * shape for variance in smile]

    def warnings_at(self, days: Ints) -> Iterable[str]:
        if self.unquoted and self.quoted_days and days.max() > self.quoted_days[1]:
            return (*self.warnings, *self.unquoted.warnings)
        return self.warnings

    @cached_property
    def _shortest(self) -> int:
        """The days of the shortest smile, when it was quoted."""
        days = (self.sheet.calendar.days(self.sheet.day, smile.expiry) for smile in self.sheet.smiles)
        return next(each for each in days if each > 0)

    def correlation(self, short_days: Ints, long_days: Ints) -> Floats | None:
        return self.unquoted.correlation(short_days, long_days) if self.unquoted else None


class QuotedRateVols(_Quoted):
    """Options on DI1, in the vol of the simple forward rate.

    At each delta σ² is linear in the length of the rate's period within an expiry, and σ²·days is linear in business
    days between expiries. The vol is flat outside, and each quote counts time on its own clock.
    """

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        butterflies = (
            butterfly(smile, self._years(smile.clock, np.array([near])).item(), self._discount(far))
            for smile, near, far in self._alive
            if not self.sheet.is_checked
        )
        return (*self.sheet.warnings, *filter(None, butterflies))

    def rate_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        """w² at each delta of the call on the rate."""
        expiry_days, periods = np.broadcast_arrays(expiry_days, maturity_days - expiry_days)
        if not expiry_days.any():
            return [np.zeros(periods.shape)] * len(deltas)
        squares = self._vols(deltas) ** 2
        expiries = sorted({near for _, near, _ in self._alive})
        inside = np.clip(expiry_days, expiries[0], expiries[-1])
        years = {clock: self._years(clock, expiry_days) for clock in {smile.clock for smile, _, _ in self._alive}}
        variances = np.zeros((len(deltas), *periods.shape))
        for (smile, near, far), square in zip(self._alive, squares, strict=True):
            if (share := _hat(inside, expiries, near)).any():
                lengths = [end - start for _, start, end in self._alive if start == near]
                weight = share * near / inside * _hat(periods, lengths, far - near)
                variances += square[:, None, None] * (weight * years[smile.clock])
        return [grid(variance) for variance in variances]

    def _years(self, clock: Clock, days: Ints) -> Floats:
        if clock == "business_252":
            return days / YEAR
        return (self.calendar.add(self.day, days) - np.datetime64(self.day, "D")).astype(float) / 360


def _hat(points: Ints, nodes: list[int], node: int) -> Floats:
    """The weight that linear interpolation gives to one of the nodes."""
    return np.interp(points, nodes, [float(other == node) for other in nodes])

"""The IDI surface that listed options' premiums give."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simulator.arrays import DAY, Floats, Ints, Mask
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError, Notice
from simulator.market.curve import Curve
from simulator.market.vols.quotes import Ageing, ShortEnd
from simulator.market.vols.surface import VolSurface, decayed, extended, interpolate_variance

EXCHANGE_DELTAS = (0.01, 0.1, 0.25, 0.37, 0.5, 0.63, 0.75, 0.9, 0.99)
_ROUNDING = 0.01  # of a vol: half a tick in the least premium that gives one


class StrikeSmile(NamedTuple):
    expiry: date
    moneyness: Floats
    """K/F, rising."""
    vols: Floats
    arbitrage: Callable[[], Notice | None]


class StrikeSheet(NamedTuple):
    """The smiles that stand on a day, shortest first."""

    day: date
    calendar: Calendar
    smiles: Sequence[StrikeSmile]
    warnings: tuple[Notice, ...] = ()
    lack: str = ""
    """The error for whoever needs a vol when no smile is alive."""


class _Nodes(NamedTuple):
    """A smile at one tenor: ln W is linear in K/F between its nodes, and flat outside."""

    moneyness: Floats
    logs: Floats

    @classmethod
    def by_delta(cls, d1: Floats, variance: Floats) -> "_Nodes":
        moneyness = np.exp(variance / 2 - np.sqrt(variance) * d1)
        return cls(np.maximum.accumulate(moneyness), np.log(variance))

    @property
    def d1(self) -> Floats:
        variance = np.exp(self.logs)
        return (variance / 2 - np.log(self.moneyness)) / np.sqrt(variance)

    def at_strikes(self, moneyness: Floats | float) -> Floats:
        return np.exp(np.interp(moneyness, self.moneyness, self.logs))

    def at_deltas(self, d1: Floats) -> Floats:
        """Where a steep wing makes a delta come back, the strike nearest the money has it."""
        own, middle = self.d1, int(np.abs(self.moneyness - 1).argmin())
        below, above = np.maximum.accumulate(own[middle::-1])[:0:-1], np.minimum.accumulate(own[middle:])
        kept = own == np.concatenate((below, above))
        return np.exp(np.interp(-d1, -own[kept], self.logs[kept]))


@dataclass(frozen=True, eq=False)
class PricedVols(VolSurface):
    """Each listed expiry has its own smile by strike. At other tenors, W at each delta is linear in business days."""

    get_sheet: Callable[[], StrikeSheet]
    day: date
    calendar: Calendar
    ageing: Ageing
    scale: float
    delta_curve: Curve | None
    """The curve that discounts the deltas, under that convention."""
    unquoted: VolSurface | None
    """The market's own surface, which gives the shape beyond the last expiry."""
    short_end: ShortEnd

    def aged(self, day: date, calendar: Calendar) -> "PricedVols":
        unquoted = self.unquoted and self.unquoted.aged(day, calendar)
        return replace(self, get_sheet=lambda: self.sheet, day=day, calendar=calendar, unquoted=unquoted)

    @cached_property
    def sheet(self) -> StrikeSheet:
        return self.get_sheet()

    @property
    def deltas(self) -> tuple[float, ...]:
        return EXCHANGE_DELTAS

    @property
    def quoted_days(self) -> tuple[int, int]:
        tenors = self._alive[0]
        return int(tenors[0]), int(tenors[-1])

    def warnings_at(self, days: Ints) -> Iterable[str]:
        """The sheet's own, and any arbitrage in the smiles that these tenors rest on."""
        return [*self.sheet.warnings, *(each for tenor in _distinct(days) if tenor for each in self._faults(tenor))]

    def _faults(self, days: int) -> list[str]:
        if days not in self._faults_by_days:
            tenors, smiles = self._alive
            around = {max(bisect_right(tenors, days) - 1, 0), min(bisect_left(tenors, days), len(tenors) - 1)}
            found = (each for at in sorted(around) for each in (smiles[at].arbitrage(), self._calendar_spread(at)))
            of_extension = self.unquoted.warnings if self.unquoted and days > tenors[-1] else ()
            self._faults_by_days[days] = [*filter(None, found), *of_extension]
        return self._faults_by_days[days]

    @cached_property
    def _faults_by_days(self) -> dict[int, list[str]]:
        return {}

    def variance(self, days: Ints) -> Floats:
        """At the forward."""
        if not days.any():
            return np.zeros(days.shape)
        flat_outside = interpolate_variance(days, self._alive[0], self._atm_vols)
        return flat_outside * self._decay(days) * self._extension(days)

    def smile(self, days: Ints, deltas: Sequence[float]) -> list[Floats]:
        from scipy.special import ndtri

        variances = np.zeros((len(deltas), *days.shape))
        for tenor, chosen in self._by_tenor(days):
            discount = self.delta_curve.discount_after(np.array([[tenor]])).mean() if self.delta_curve else 1.0
            d1 = ndtri(np.minimum(np.array(deltas) / discount, 1.0))
            variances[:, chosen] = self._nodes(tenor).at_deltas(d1)[:, None]
        return list(variances)

    def strike_variance(self, days: Ints, moneyness: Floats) -> Floats:
        spread, moneyness = np.broadcast_arrays(days, moneyness)
        variance = np.zeros(spread.shape)
        for tenor, _ in self._by_tenor(days):
            chosen = spread == tenor
            variance[chosen] = self._nodes(tenor).at_strikes(moneyness[chosen])
        return variance

    def reach(self, days: Ints) -> tuple[Floats, Floats, Floats]:
        low, high, largest = np.ones(days.shape), np.ones(days.shape), np.zeros(days.shape)
        for tenor, chosen in self._by_tenor(days):
            moneyness, logs = self._nodes(tenor)
            low[chosen], high[chosen], largest[chosen] = moneyness[0], moneyness[-1], np.exp(logs.max())
        return low, high, largest

    def _by_tenor(self, days: Ints) -> Iterator[tuple[int, Mask]]:
        """Those that have any variance left."""
        for tenor in _distinct(days):
            if tenor and (tenor >= self._shortest or self._decay(np.array(tenor))):
                yield tenor, days == tenor

    @cached_property
    def _shortest(self) -> int:
        """The days of the shortest smile, when it was quoted."""
        return self.sheet.calendar.days(self.sheet.day, self._quoted()[0].expiry)

    def _quoted(self) -> Sequence[StrikeSmile]:
        if not self.sheet.smiles:
            raise InputError(self.sheet.lack)
        return self.sheet.smiles

    @cached_property
    def _alive(self) -> tuple[Ints, Sequence[StrikeSmile]]:
        """Each unexpired smile, with the days that it stands for today."""
        sheet = self.sheet
        origin, calendar = (sheet.day, sheet.calendar) if self.ageing == "tenor" else (self.day, self.calendar)
        days = calendar.days(origin, np.array([smile.expiry for smile in self._quoted()], DAY))
        if days[-1] <= 0:
            raise InputError(f'every option of {sheet.day} has expired; set market.quote_ageing = "tenor"')
        return days[days > 0], sheet.smiles[int((days <= 0).sum()) :]

    @cached_property
    def _atm_vols(self) -> Floats:
        logs = [np.interp(1.0, smile.moneyness, np.log(smile.vols)) for smile in self._alive[1]]
        return self.scale * np.exp(logs)

    def _decay(self, days: Ints) -> Floats | float:
        return 1.0 if self.short_end == "flat" else decayed(days, self._shortest)

    def _extension(self, days: Ints) -> Floats | float:
        return extended(days, self.quoted_days[1], self.unquoted)

    def _own(self, number: int) -> _Nodes:
        tenors, smiles = self._alive
        variances = (self.scale * smiles[number].vols) ** 2 * (tenors[number] / YEAR)
        return _Nodes(smiles[number].moneyness, np.log(variances))

    @cached_property
    def _by_days(self) -> dict[int, _Nodes]:
        return {}

    def _nodes(self, days: int) -> _Nodes:
        if days not in self._by_days:
            self._by_days[days] = self._interpolated(days)
        return self._by_days[days]

    def _interpolated(self, days: int) -> _Nodes:
        tenors = self._alive[0]
        nearest = int(np.abs(tenors - days).argmin())
        own, other = self._own(nearest), nearest + int(np.sign(days - tenors[nearest]))
        decay = self._decay(np.array(days))
        if other == nearest and decay == 1:
            return own
        d1, variance = own.d1, np.exp(own.logs)
        if other == nearest or not 0 <= other < len(tenors):
            extension = np.ravel(self._extension(np.array([[days]])))
            return _Nodes.by_delta(d1, variance * (days / tenors[nearest] * decay * extension))
        # On the nearer smile's own nodes, so that it is met exactly; the other's join them where they can be ordered.
        second, share = self._own(other), (days - tenors[nearest]) / (tenors[other] - tenors[nearest])
        if (np.diff(d1) < 0).all():
            d1 = np.union1d(d1, second.d1)[::-1]
            variance = own.at_deltas(d1)
        return _Nodes.by_delta(d1, ((1 - share) * variance + share * second.at_deltas(d1)) * decay)

    def _calendar_spread(self, number: int) -> Notice | None:
        """Whether an expiry has less variance at the money than the one before it, by more than rounding."""
        tenors, smiles = self._alive
        near, far = (self._atm_vols[at] * np.sqrt(tenors[at] / YEAR) for at in (max(number - 1, 0), number))
        if far >= near * (1 - _ROUNDING):
            return None
        return Notice(
            "In {cases} of the smiles used, the option prices give less variance than the expiry before, and were "
            "taken as given. The worst is {size:.1%} less, for {expiry} on {day}.",
            size=float(1 - (far / near) ** 2), expiry=smiles[number].expiry, day=self.sheet.day,
        )  # fmt: skip


def _distinct(days: Ints) -> list[int]:
    return np.flatnonzero(np.bincount(days.ravel())).tolist()

"""Vol surfaces. They answer in W, the variance of ln IDI at maturity: a Black vol is √(W/τ)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from simulator.arrays import ONE, Floats, Ints, take_lanes
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError

ATM_ONLY = (0.5,)
SKEW_DELTAS = (0.1, 0.25, 0.35, 0.5, 0.65, 0.75, 0.9)

ByTwoTenors = Callable[[Ints, Ints], Floats]


class VolSurface(ABC):
    """One day's option vols, by business days to maturity. A flat smile needs only `variance`."""

    caveat: str | None = None
    """A warning for every run that uses this surface."""

    @property
    def deltas(self) -> tuple[float, ...]:
        """The call deltas that define the smile, rising, in the market's convention."""
        return ATM_ONLY

    @property
    def warnings(self) -> tuple[str, ...]:
        """The caveat, and whatever is wrong with today's quotes."""
        return (self.caveat,) if self.caveat else ()

    def warnings_at(self, days: Ints) -> Iterable[str]:
        """The warnings that apply to an option with `days` business days to maturity."""
        return self.warnings

    @abstractmethod
    def variance(self, days: Ints) -> Floats:
        """The at-the-money (50-delta) total variance of ln IDI at maturity."""

    def variance_in(self, lanes: Ints, days: Ints) -> Floats:
        """The at-the-money total variance in the given lanes only, to override where computing every lane is slow."""
        return take_lanes(self.variance(days), lanes)

    def smile(self, days: Ints, deltas: Sequence[float]) -> list[Floats]:
        """W at each call delta."""
        return [self.variance(days)] * len(deltas)

    def strike_variance(self, days: Ints, moneyness: Floats) -> Floats | None:
        """W at each K/F, if the smile is quoted by strike. None leaves it to be read from the deltas."""
        return None

    def reach(self, days: Ints) -> tuple[Floats, Floats, Floats] | None:
        """The lowest K/F, highest K/F and largest total variance of a smile by strike, or None if there is none."""
        return None

    @property
    def quoted_days(self) -> tuple[int, int] | None:
        """The days to run of the shortest and the longest quote; None for a surface that comes from a formula."""
        return None

    def forward_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        """The variance of ln(forward PU) up to the expiry, at each delta of the call on the rate."""
        raise InputError('this market has no vol for a forward rate; add [[market.quotes]] with product = "di1_option"')

    def correlation(self, short_days: Ints, long_days: Ints) -> Floats | None:
        """A model's own correlation between the moves of two discount factors; None where there is no model."""
        return None

    def aged(self, day: date, calendar: Calendar) -> "VolSurface":
        """The surface on a later day, had no quote moved."""
        return self


@dataclass(frozen=True)
class FlatVol(VolSurface):
    vol: float

    def variance(self, days: Ints) -> Floats:
        return days.astype(float) * (self.vol**2 / YEAR)


@dataclass(frozen=True)
class FormulaVols(VolSurface):
    """A flat smile that is computed on demand from the days to run."""

    formula: Callable[[Ints], Floats]
    caveat: str | None = None
    forward_formula: ByTwoTenors | None = None
    """The variance of ln(forward PU), from the days to expiry and to maturity."""
    correlation_formula: ByTwoTenors | None = None

    def variance(self, days: Ints) -> Floats:
        return self.formula(days)

    def forward_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        if self.forward_formula is None:
            return super().forward_smile(expiry_days, maturity_days, deltas)
        return [self.forward_formula(expiry_days, maturity_days)] * len(deltas)

    def correlation(self, short_days: Ints, long_days: Ints) -> Floats | None:
        return self.correlation_formula(short_days, long_days) if self.correlation_formula else None


def one_factor(short_days: Ints, long_days: Ints) -> Floats:
    """The correlation in a model with a single source of risk."""
    return ONE


@dataclass(frozen=True)
class ScaledVols(VolSurface):
    """Another surface, with the vol at call delta Δ multiplied by scale·(1 + skew·(1 − 2Δ))."""

    surface: VolSurface
    scale: float
    skew: float = 0.0

    @property
    def caveat(self) -> str | None:  # type: ignore[override]
        return self.surface.caveat

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.surface.warnings

    def warnings_at(self, days: Ints) -> Iterable[str]:
        return self.surface.warnings_at(days)

    @property
    def quoted_days(self) -> tuple[int, int] | None:
        return self.surface.quoted_days

    @property
    def deltas(self) -> tuple[float, ...]:
        return SKEW_DELTAS if self.skew else self.surface.deltas

    def variance(self, days: Ints) -> Floats:
        return self.surface.variance(days) * self.scale**2

    def variance_in(self, lanes: Ints, days: Ints) -> Floats:
        return self.surface.variance_in(lanes, days) * self.scale**2

    def smile(self, days: Ints, deltas: Sequence[float]) -> list[Floats]:
        return self._with_scale_and_skew(self.surface.smile(days, deltas), deltas)

    def strike_variance(self, days: Ints, moneyness: Floats) -> Floats | None:
        """The scaled total variance at each K/F, with no skew, since no surface quoted by strike is given one."""
        variance = self.surface.strike_variance(days, moneyness)
        return None if variance is None else variance * self.scale**2

    def reach(self, days: Ints) -> tuple[Floats, Floats, Floats] | None:
        if (unscaled := self.surface.reach(days)) is None:
            return None
        lowest, highest, largest_variance = unscaled
        return lowest, highest, largest_variance * self.scale**2

    def forward_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        return self._with_scale_and_skew(self.surface.forward_smile(expiry_days, maturity_days, deltas), deltas)

    def correlation(self, short_days: Ints, long_days: Ints) -> Floats | None:
        return self.surface.correlation(short_days, long_days)

    def aged(self, day: date, calendar: Calendar) -> VolSurface:
        return replace(self, surface=self.surface.aged(day, calendar))

    def _with_scale_and_skew(self, variances: list[Floats], deltas: Sequence[float]) -> list[Floats]:
        inside = (min(max(delta, SKEW_DELTAS[0]), SKEW_DELTAS[-1]) for delta in deltas)
        factors = (self.scale * (1 + self.skew * (1 - 2 * delta)) for delta in inside)
        return [variance * factor**2 for variance, factor in zip(variances, factors, strict=True)]


def scaled(surface: VolSurface, scale: float, skew: float = 0.0) -> VolSurface:
    return surface if scale == 1 and not skew else ScaledVols(surface, scale, skew)


def interpolate_variance(days: Ints, quote_days: Ints, quote_vols: Floats) -> Floats:
    """W linear in days between quoted maturities, and at a flat vol outside them."""
    inside = np.clip(days, quote_days[0], quote_days[-1])
    return np.interp(inside, quote_days, quote_vols**2 * quote_days / YEAR) * days / inside


def decayed(days: Ints, shortest: int) -> Floats:
    """The factor on flat-vol variance below the shortest quoted maturity that makes it follow 1² + … + (n − 1)².

    The index is an average of rates, and the CDI of its last day is already known.
    """
    inside = np.clip(days, 1, shortest)
    return (
        (inside - 1) * (2 * inside - 1) / ((shortest - 1) * (2 * shortest - 1))
        if shortest > 1
        else np.ones(inside.shape)
    )


def extended(days: Ints, longest: int, unquoted: VolSurface | None) -> Floats | float:
    """The factor on flat-vol variance beyond the longest quoted maturity that makes it grow as `unquoted`'s does."""
    if unquoted is None or days.max() <= longest:
        return 1.0
    beyond = np.maximum(days, longest)
    at_the_quote = unquoted.variance(np.array([[longest]]))
    growth = unquoted.variance(beyond) / np.where(at_the_quote > 0, at_the_quote, np.nan)
    return np.where(at_the_quote > 0, growth * (longest / beyond), 1.0)


def by_period(expiry_days: Ints, maturity_days: Ints, daily: Callable[[int, int], Floats]) -> Floats:
    """The variance of ln(forward PU) up to expiry, as a sum of one-day variances.

    `daily(period, count)` gives those for a forward period of `period` days, at 0..count−1 days to expiry.
    """
    expiry_days, periods = np.broadcast_arrays(expiry_days, maturity_days - expiry_days)
    variance = np.zeros(periods.shape)
    for period in np.unique(periods[expiry_days > 0]).tolist():
        chosen = periods == period
        days = expiry_days[chosen]
        variance[chosen] = np.append(0.0, daily(period, int(days.max())).cumsum())[days]
    return variance

"""Notes and swaps that pay a percentage of the CDI."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import ONE, ZERO, Dates, Floats, grid
from simulator.conventions import YEAR, round_half_up, truncate
from simulator.conventions.bonds import par_value
from simulator.errors import InputError
from simulator.instruments.base import CashFlow, Fixings, Instrument, MaturingTrade, Revalue
from simulator.instruments.schedule import Amortisation, Coupons, Periods, Scheduled, by_layer, number_of, periods_of
from simulator.kernels.note import accrued_a_day, floating_leg
from simulator.market import MarketState
from simulator.spec import Percent, Positive
from simulator.spec.fields import InterestRate, Spread


@dataclass(frozen=True, eq=False)
class PercentCdi(Instrument):
    """Pays notional·∏(1 + percent·daily CDI)·spread_factor at maturity, less a fixed payment."""

    notional: Floats
    percent: Floats
    fixed_payment: Floats = 0.0  # type: ignore[assignment]
    spread_factor: Floats = field(default=1.0, kw_only=True)  # type: ignore[arg-type]
    """(1 + spread)^(days/252), over its whole life."""
    discount_percent: Floats = field(default=1.0, kw_only=True)  # type: ignore[arg-type]
    """The percentage of the CDI at which the floating leg is discounted."""
    discount_spread: Floats = field(default=0.0, kw_only=True)  # type: ignore[arg-type]
    """An annual rate by which it is discounted too."""
    days: Floats = field(default=0.0, kw_only=True)  # type: ignore[arg-type]
    """The business days of its whole life, where it is marked as ANBIMA marks a debenture."""

    @property
    def power(self) -> Floats:
        """The floating leg is worth what a payoff in the index to this power is, which sets its convexity."""
        return self.percent - (self.discount_percent - 1)

    def first_fixings(self, state: MarketState) -> Fixings:
        return {"accrued": np.ones((self.rows, 1))}

    def fix(self, fixings: Fixings, state: MarketState) -> Fixings:
        days = state.accrual.days
        if len(days) == 1 and not state.exchange_rounding:
            return {
                "accrued": accrued_a_day(
                    fixings["accrued"], state.accrual.factor, self.percent * (self.maturity > days[0])
                )
            }
        growth = state.accrual.growth(self.percent, until=self.maturity, exchange_rounding=state.exchange_rounding)
        return {"accrued": fixings["accrued"] * growth}

    def payoff(self, fixings: Fixings, state: MarketState) -> Floats:
        if state.exchange_rounding:
            factor = round_half_up(round_half_up(fixings["accrued"], 8) * round_half_up(self.spread_factor, 9), 9)
            return truncate(self.notional * factor, 2) - truncate(self.fixed_payment, 2)
        return self.notional * self.spread_factor * fixings["accrued"] - self.fixed_payment

    def projected(self, fixings: Fixings, state: MarketState) -> tuple[Floats, Floats]:
        """The floating leg's value if the curve's rate came true, and its derivative in P: the market formula."""
        return floating_leg(*self.leg(fixings, state))

    def projected_cash_flows(self, fixings: Fixings, state: MarketState) -> list[CashFlow]:
        undiscounted = replace(self, discount_percent=ONE, discount_spread=ZERO)
        floating = undiscounted.projected(fixings, state)[0] / state.curve.discount(self.maturity)
        return [CashFlow(self.maturity, floating - self.fixed_payment)]

    def leg(self, fixings: Fixings, state: MarketState) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The arguments of `floating_leg`."""
        curve = state.curve
        days = curve.days(self.maturity).astype(float)
        amount = self.notional * self.spread_factor * fixings["accrued"]
        if np.count_nonzero(self.discount_spread):
            amount = amount * (1 + self.discount_spread) ** (-days / YEAR)
        if state.exchange_rounding and self.days.any():
            rounding = par_rounding(self.notional, fixings["accrued"], self.spread_factor, self.days - days, self.days)
            amount = amount * np.where(self.days > 0, rounding, 1.0)
        return amount, curve.discount(self.maturity), days, self.percent, self.discount_percent


@dataclass(frozen=True, eq=False)
class PercentCdiNote(PercentCdi):
    """A zero-coupon note."""

    def spread_slope(self, revalue: Revalue, state: MarketState) -> Floats:
        """Use the closed form for a single payment, which spares a simulated method two valuations."""
        years = state.curve.days(self.maturity) / YEAR
        return -revalue(self, state) * years / (1 + self.discount_spread)


@dataclass(frozen=True, eq=False)
class PercentCdiSwap(PercentCdi):
    """Receives the floating leg and pays the fixed one. Both capitalise to maturity."""

    fixed_rate: Floats = 0.0  # type: ignore[assignment]

    def spread_slope(self, revalue: Revalue, state: MarketState) -> None:
        """A swap is discounted on the curve alone."""


class Projection(NamedTuple):
    """A coupon note's remaining periods if the forwards came true, as `(periods, rows, lanes)`."""

    dates: Dates
    near: Floats
    far: Floats
    """Business days to each period's start, 0 once it runs, and to its end."""
    discount: Floats
    daily_rate: Floats
    accrued: Floats
    """The outstanding amount with the period's interest."""
    kept: Floats
    """What stays outstanding. A period pays `accrued` less this."""


@dataclass(frozen=True, eq=False)
class CouponNote(Scheduled):
    """A note on the CDI with coupons or amortisation. Each period accrues anew."""

    percent: Floats = 1.0  # type: ignore[assignment]
    discount_percent: Floats = 1.0  # type: ignore[assignment]

    @property
    def power(self) -> Floats:
        return self.percent - (self.discount_percent - 1)

    @property
    def has_convexity(self) -> bool:
        return bool((self.percent != self.discount_percent).any())

    def projected_periods(self, fixings: Fixings, state: MarketState) -> Projection:
        """Project the remaining periods at the curve's forward rates."""
        periods = self.remaining(state.day)
        far, discount = by_layer(state.curve.days, periods.end), by_layer(state.curve.discount, periods.end)
        near = np.concatenate((np.zeros_like(far[:1]), far[:-1]))
        daily = np.expm1(-np.diff(np.log(discount), axis=0, prepend=0.0) / np.maximum(far - near, 1))
        growth = np.exp((far - near) * np.log1p(self.percent * daily)) * periods.growth
        first = growth[0] * fixings["accrued"]
        growth = np.concatenate((first[None], np.broadcast_to(growth[1:], (len(growth) - 1, *first.shape))))
        outstanding = self.notional * periods.outstanding
        kept = outstanding - self.notional * periods.repaid
        return Projection(periods.end, near, far, discount, daily, outstanding * growth, kept)

    def projected_cash_flows(self, fixings: Fixings, state: MarketState) -> list[CashFlow]:
        periods = self.projected_periods(fixings, state)
        return list(map(CashFlow, periods.dates, periods.accrued - periods.kept))

    def accrual(self, since: Dates, until: Dates, state: MarketState) -> Floats:
        return state.accrual.growth(self.percent, since, until, state.exchange_rounding)

    def payment(self, period: Periods, accrued: Floats, state: MarketState) -> Floats:
        if not state.exchange_rounding:
            return super().payment(period, accrued, state)
        nominal = self.notional * period.outstanding
        owed = par_value(nominal, accrued, period.growth, period.days, period.days)
        return owed - nominal + self.notional * period.repaid


def par_rounding(nominal: Floats, accrued: Floats, spread_factor: Floats, elapsed: Floats, days: Floats) -> Floats:
    """The published accrued value over the exact one. ANBIMA marks a debenture at a share of the first."""
    exact = nominal * accrued * spread_factor ** (elapsed / np.maximum(days, 1))
    return par_value(nominal, accrued, spread_factor, elapsed, days) / exact


class _FloatingTrade(MaturingTrade):
    percent: Percent
    """The percentage of each day's CDI that it pays."""
    notional: Positive = 1_000_000.0
    """R$ at the start."""
    spread: Spread = 0.0
    """An annual rate that compounds on top of the CDI."""

    @property
    def has_convexity(self) -> bool:
        return self.percent != getattr(self, "discount_percent", 1.0)

    def floating_terms(self, state: MarketState) -> dict[str, Any]:
        maturity = self.expiry(state.date, state.calendar)
        factor = (1 + self.spread) ** (state.curve.days(maturity) / YEAR)
        return {"maturity": maturity, "notional": self.notional, "percent": self.percent, "spread_factor": factor}


class PercentCdiNoteTrade(_FloatingTrade):
    """A note that pays a percentage of the CDI, at maturity or by coupons."""

    discount_percent: Percent = 1.0
    """The percentage of the CDI at which it is discounted."""
    discount_spread: Spread = 0.0
    """An annual rate by which it is discounted too."""
    coupons: Coupons | None = None
    """When interest is paid: calendar months counted back from the maturity, such as "6m", or a list of dates."""
    amortisation: Amortisation | None = None
    """The share of the notional that is repaid on each date."""

    @property
    def instrument(self) -> type[Instrument]:  # type: ignore[override]
        return CouponNote if self.coupons or self.amortisation else PercentCdiNote

    def resolve(self, state: MarketState) -> Instrument:
        terms: dict[str, Any] = {"discount_percent": self.discount_percent, "discount_spread": self.discount_spread}
        maturity = self.expiry(state.date, state.calendar)
        if self.instrument is CouponNote:
            periods = periods_of(state.date, maturity, state.calendar, self.spread, self.coupons, self.amortisation)
            terms |= {"maturity": maturity, "notional": self.notional, "percent": self.percent}
            return CouponNote(schedule=grid(number_of(periods)), **terms)
        if self.discount_spread or self.discount_percent != 1:
            terms["days"] = state.curve.days(maturity)
        return PercentCdiNote(**self.floating_terms(state), **terms)


class PercentCdiSwapTrade(_FloatingTrade):
    """A percentage of the CDI against a fixed rate. Long receives the CDI."""

    instrument = PercentCdiSwap

    percent: Percent = 1.0
    """The percentage of each day's CDI that it receives."""
    fixed_rate: InterestRate | None = None
    """It defaults to par under the market formula, unless the swap began before the market's start."""

    def check_seasoned(self) -> None:
        if self.fixed_rate is None:
            raise InputError(f"it began on {self.start}, before the market's start; give the `fixed_rate` that it pays")

    def resolve(self, state: MarketState) -> PercentCdiSwap:
        terms = self.floating_terms(state)
        years = state.curve.days(terms["maturity"]) / YEAR
        if self.fixed_rate is None:
            note = PercentCdiNote(**terms)
            payment = note.projected(note.first_fixings(state), state)[0] / state.curve.discount(note.maturity)
            rate = (payment / self.notional) ** (1 / years) - 1
        else:
            rate, payment = grid(self.fixed_rate), self.notional * (1 + self.fixed_rate) ** years
        return PercentCdiSwap(**terms, fixed_payment=payment, fixed_rate=rate)

"""Fixed flows: the LTN, the NTN-F, and notes at a fixed rate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Dates, Floats, Ints
from simulator.conventions import YEAR, round_half_up
from simulator.conventions.bonds import BOND_FACE, NTNF_COUPON, ltn_pu, ntnf_pu
from simulator.errors import InputError
from simulator.instruments.base import CashFlow, Fixings, Instrument, MaturingTrade
from simulator.instruments.schedule import Amortisation, Coupons, Periods, Scheduled, by_layer, number_of, periods_of
from simulator.market import MarketState
from simulator.spec import Day, Positive
from simulator.spec.fields import InterestRate, Spread

_NEWTON_STEPS = 6
_YIELD_DECIMALS = 11  # more than anybody types, and fewer than a float's noise reaches


@dataclass(frozen=True, eq=False)
class FixedNote(Scheduled):
    def flows(self, state: MarketState) -> tuple[Dates, Ints, Floats]:
        """The dates, business days and amounts of what one unit still pays, as `(payments, rows, lanes)`."""
        periods = self.remaining(state.day)
        return periods.end, by_layer(state.curve.days, periods.end), self.payment(periods, np.ones((1, 1)), state)

    def projected_cash_flows(self, fixings: Fixings, state: MarketState) -> list[CashFlow]:
        dates, _, amounts = self.flows(state)
        return list(map(CashFlow, dates, amounts))

    def yield_at(self, value: Floats, state: MarketState) -> Floats:
        _, days, amounts = self.flows(state)
        return flat_rate(amounts, days, value)

    def published(self, value: Floats, state: MarketState) -> Floats:
        """The value under the exchange's rounding."""
        return value


@dataclass(frozen=True, eq=False)
class Ltn(FixedNote):
    def published(self, value: Floats, state: MarketState) -> Floats:
        return ltn_pu(round_half_up(self.yield_at(value, state), _YIELD_DECIMALS), state.curve.days(self.maturity))


@dataclass(frozen=True, eq=False)
class Ntnf(FixedNote):
    def published(self, value: Floats, state: MarketState) -> Floats:
        _, days, amounts = self.flows(state)
        return ntnf_pu(round_half_up(flat_rate(amounts, days, value), _YIELD_DECIMALS), days, amounts.round(5))


def flat_rate(amounts: Floats, days: Ints, value: Floats) -> Floats:
    """The annual rate that discounts these amounts to this value."""
    years, rate = days / YEAR, np.zeros(value.shape)
    for _ in range(_NEWTON_STEPS):  # on the logarithm of the value, which is nearly straight in the continuous rate
        present = amounts * np.exp(-rate * years)
        total = added(present)
        rate = rate + np.log(total / value) * total / added(present * years)
    return np.expm1(rate)


def added(layers: Floats) -> Floats:
    """Sum over the first axis in order, so that a lane's rounding does not depend on the number of lanes."""
    return sum(layers[1:], layers[0])


class _FixedTrade(MaturingTrade):
    market_yield: InterestRate | None = Field(None, alias="yield")
    """The market's on `yield_date`. It fixes the discount spread, which then stays."""
    yield_date: Day | None = None
    """The day of the `yield`. It defaults to the trade's start."""
    discount_spread: Spread | None = None
    """An annual rate by which it is discounted, on top of the DI1 curve."""

    @model_validator(mode="after")
    def _check_discounting(self) -> Self:
        if self.market_yield is not None and self.discount_spread is not None:
            raise ValueError("both `yield` and `discount_spread` say how it is discounted; remove one of them")
        if self.yield_date and self.market_yield is None:
            raise ValueError("`yield_date` is the day of a `yield`, and there is none; add it, or remove the date")
        return self

    def _built(self, notional: float, periods: Periods) -> Instrument:
        return self.instrument(periods.end[-1], notional, number_of(periods), self.discount_spread or 0.0)  # type: ignore[call-arg]

    def entered(self, instrument: Instrument, start: date, state_on: Callable[[date], MarketState]) -> Instrument:
        if self.market_yield is None:
            return instrument
        day = self.yield_date or start
        if np.datetime64(day) >= instrument.maturity.min():
            raise InputError(f"its yield_date, {day}, is not before its maturity; correct one of them")
        try:
            state = state_on(day)
            state.curve.discount_after(np.ones((1, 1), np.int64))
        except InputError:
            raise InputError(
                f"its yield is that of {day}, and the market has no curve for that day; give the yield of a session "
                "that it has, with that `yield_date`, or give a `discount_spread`"
            ) from None
        # Before its start a bond may have had a coupon more to pay.
        quoted = instrument if day >= start else self.resolve(state)
        assert isinstance(quoted, FixedNote) and isinstance(instrument, FixedNote)
        dates, days, amounts = quoted.flows(state)
        value = added(amounts * (1 + self.market_yield) ** (-days / YEAR))
        on_the_curve = amounts * by_layer(state.curve.discount, dates)
        return replace(instrument, discount_spread=flat_rate(on_the_curve, days, value + 0 * on_the_curve[0]))


class LtnTrade(_FixedTrade):
    """The Treasury's zero-coupon bond. One unit pays R$ 1,000."""

    instrument = Ltn

    def resolve(self, state: MarketState) -> Instrument:
        return self._built(
            BOND_FACE, periods_of(state.date, self.expiry(state.date, state.calendar), state.calendar, 0)
        )


class NtnfTrade(_FixedTrade):
    """The Treasury's fixed-rate bond. One unit pays R$ 48.80885 each 1 January and 1 July, and R$ 1,000 at the end."""

    instrument = Ntnf

    def resolve(self, state: MarketState) -> Instrument:
        maturity = self.expiry(state.date, state.calendar)
        first = date(maturity.year, maturity.month, 1)
        if first.month not in (1, 7) or state.calendar.days(first, maturity):
            raise InputError(f"an NTN-F matures on 1 January or 1 July, not on {maturity}; correct its maturity")
        periods = periods_of(state.date, first, state.calendar, 0, 6)
        periods.end[-1], periods.growth[:] = maturity, 1 + NTNF_COUPON / BOND_FACE
        return self._built(BOND_FACE, periods)


class FixedNoteTrade(_FixedTrade):
    """A CDB, debenture or loan at a fixed rate."""

    instrument = FixedNote

    fixed_rate: InterestRate
    """Annual, compounded over the business days of each period."""
    notional: Positive = 1_000_000.0
    """R$ at the start."""
    coupons: Coupons | None = None
    """When interest is paid: calendar months counted back from the maturity, such as "6m", or a list of dates."""
    amortisation: Amortisation | None = None
    """The share of the notional that is repaid on each date."""

    def resolve(self, state: MarketState) -> Instrument:
        maturity = self.expiry(state.date, state.calendar)
        terms = self.fixed_rate, self.coupons, self.amortisation
        return self._built(self.notional, periods_of(state.date, maturity, state.calendar, *terms))

"""Federal bonds, which are the LTN, the NTN-F and the LFT, and notes at a fixed rate."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from simulator.arrays import Dates, Floats, Ints, grid
from simulator.conventions import YEAR, round_half_up
from simulator.conventions.bonds import BOND_FACE, NTNF_COUPON, added, flat_rate, lft_pu, ltn_pu, ntnf_pu
from simulator.errors import InputError
from simulator.instruments.base import CashFlow, Fixings, Instrument, MaturingTrade
from simulator.instruments.schedule import Amortisation, Coupons, Periods, Scheduled, by_layer, number_of, periods_of
from simulator.market import MarketState
from simulator.spec import Day, Positive
from simulator.spec.fields import NUMBER_OR_TEXT, InterestRate, Spread, decimal_below, signed_from

_YIELD_DECIMALS = 11  # more than anybody types, and fewer than a float's noise reaches
_LARGEST_BARE_LFT_YIELD = 0.003  # ANBIMA prints 0.0344 for 0.0344%

LftYield = Annotated[
    float,
    BeforeValidator(decimal_below(_LARGEST_BARE_LFT_YIELD, '"0.05%"')),
    Field(gt=-0.1, lt=0.1),
    signed_from(_LARGEST_BARE_LFT_YIELD),
    NUMBER_OR_TEXT,
]


@dataclass(frozen=True, eq=False)
class FederalBond(Instrument):
    """A bond for which ANBIMA publishes a rate."""

    kind: ClassVar[str]

    discount_spread: Floats = field(default=0.0, kw_only=True)  # type: ignore[arg-type]
    follows_marks: Floats = field(default=1.0, kw_only=True)  # type: ignore[arg-type]
    """1 if ANBIMA's rate, where there is one, takes the place of its own spread."""
    own_spread: Floats = field(default=0.0, kw_only=True)  # type: ignore[arg-type]
    """`discount_spread` before any bump, so that a bump moves a marked spread too."""

    def labels(self) -> list[str]:
        return [f"{self.kind} {maturity}" for maturity in self.maturity[0].tolist()]

    def marked_spread(self, state: MarketState) -> Floats:
        """The spread that ANBIMA's rate gives, and NaN where the bond is not marked."""
        return state.bonds.spreads(self.kind, self.maturity, self.follows_marks != 0)

    def spread(self, state: MarketState) -> Floats:
        marked = self.marked_spread(state)
        return np.where(np.isnan(marked), self.discount_spread, marked + (self.discount_spread - self.own_spread))

    def value_at(self, rate: Floats | float, state: MarketState) -> Floats:
        """The price at a yield."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class FixedNote(Scheduled):
    def spread(self, state: MarketState) -> Floats:
        return self.discount_spread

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
class _FixedFederalBond(FederalBond, FixedNote):
    def value_at(self, rate: Floats | float, state: MarketState) -> Floats:
        _, days, amounts = self.flows(state)
        value = added(amounts * (1 + rate) ** (-days / YEAR))
        return self.published(value, state) if state.exchange_rounding else value


@dataclass(frozen=True, eq=False)
class Ltn(_FixedFederalBond):
    kind = "LTN"

    def published(self, value: Floats, state: MarketState) -> Floats:
        return ltn_pu(round_half_up(self.yield_at(value, state), _YIELD_DECIMALS), state.curve.days(self.maturity))


@dataclass(frozen=True, eq=False)
class Ntnf(_FixedFederalBond):
    kind = "NTN-F"

    def published(self, value: Floats, state: MarketState) -> Floats:
        _, days, amounts = self.flows(state)
        return ntnf_pu(round_half_up(flat_rate(amounts, days, value), _YIELD_DECIMALS), days, amounts.round(5))


@dataclass(frozen=True, eq=False)
class Lft(FederalBond):
    """It pays its VNA. Its spread is its whole yield, since the Selic accrues and discounts alike."""

    kind = "LFT"

    def face(self, state: MarketState) -> Floats:
        return state.vna

    def value_at(self, rate: Floats | float, state: MarketState) -> Floats:
        days = state.curve.days(self.maturity)
        return lft_pu(state.vna, rate, days) if state.exchange_rounding else state.vna * (1 + rate) ** (-days / YEAR)

    def payoff(self, fixings: Fixings, state: MarketState) -> Floats:
        return state.vna / state.accrual.growth(since=self.maturity)  # 1, unless it matured between two sessions

    def projected_cash_flows(self, fixings: Fixings, state: MarketState) -> list[CashFlow]:
        return [CashFlow(self.maturity, state.vna / state.curve.discount(self.maturity))]


class _BondTrade(MaturingTrade):
    market_yield: InterestRate | None = Field(None, alias="yield")
    """The market's on `yield_date`. It fixes the discount spread; on a bond that ANBIMA marks, it is the rate paid."""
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

    @property
    def has_price(self) -> bool:
        return self.price is not None or (self.market_yield is not None and self.yield_date in (None, self.start))

    def entry_cost(self, instrument: Instrument, state: MarketState) -> Floats | None:
        is_rate_paid = self.price is None and self.market_yield is not None and self.yield_date in (None, state.date)
        if is_rate_paid and isinstance(instrument, FederalBond):
            return instrument.value_at(grid(self.market_yield), state)
        return super().entry_cost(instrument, state)

    def _at_spread(self, bond: Instrument, spread: Floats | float) -> Instrument:
        """A stated `discount_spread` stays fixed, and any other gives way to ANBIMA's marks."""
        terms: dict[str, Any] = {"discount_spread": spread}
        if isinstance(bond, FederalBond):
            terms |= {"follows_marks": float(self.discount_spread is None), "own_spread": spread}
        return replace(bond, **terms)


class _FixedTrade(_BondTrade):
    def _built(self, notional: float, periods: Periods) -> Instrument:
        bond = self.instrument(periods.end[-1], notional, number_of(periods))  # type: ignore[call-arg]
        return self._at_spread(bond, self.discount_spread or 0.0)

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
        return self._at_spread(instrument, flat_rate(on_the_curve, days, value + 0 * on_the_curve[0]))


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


class LftTrade(_BondTrade):
    """The Treasury's floating bond. One unit pays R$ 1,000 of July 2000, with the Selic accrued since."""

    instrument = Lft

    market_yield: LftYield | None = Field(None, alias="yield")
    """Over the Selic. On a bond that ANBIMA marks, it is the rate paid."""
    discount_spread: Spread | None = None
    """Its whole yield over the Selic, held fixed whatever ANBIMA marks."""

    def resolve(self, state: MarketState) -> Instrument:
        bond = Lft(np.array(self.expiry(state.date, state.calendar), "datetime64[D]"))
        return self._at_spread(bond, self.discount_spread or self.market_yield or 0.0)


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

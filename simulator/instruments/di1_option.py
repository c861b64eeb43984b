"""European options on a DI1 future. A call is on the rate, and so is a put on the PU."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from simulator.arrays import DAY, Dates, Floats, grid
from simulator.conventions import FACE, YEAR, Calendar, round_half_up
from simulator.conventions.options import ListedOption, di1_option_product, option_ticker
from simulator.errors import InputError
from simulator.instruments.base import Fixings, Instrument
from simulator.instruments.listed import ListedTrade
from simulator.instruments.strikes import ATM, OptionType, call_delta, sign_of, strike_delta
from simulator.market import MarketState
from simulator.models.deltas import strike_at_delta
from simulator.spec import Maturity, resolve_maturity
from simulator.spec.fields import LARGEST_BARE_RATE, NUMBER_OR_TEXT, parse_interest_rate, signed_from

_SMILE_ITERATIONS = 50


@dataclass(frozen=True, eq=False)
class Di1Option(Instrument):
    """It expires on `fixing` into the DI1 of `maturity`, which is closed out at that day's settlement."""

    fixing: Dates
    strike: Floats
    """An annual rate."""
    sign: Floats = 1.0  # type: ignore[assignment]
    """+1 for a call on the rate, −1 for a put."""

    @property
    def expiry(self) -> Dates:
        return self.fixing

    def strike_growth(self, state: MarketState) -> Floats:
        """g: the strike rate compounded over the future's life."""
        return (1 + self.strike) ** (state.calendar.days(self.fixing, self.maturity) / YEAR)

    def quote_years(self, state: MarketState) -> Floats:
        """The time to expiry on the exchange's clock for a forward rate's vol: calendar days over 360."""
        return (self.fixing - state.day).astype(float) / 360

    def rate_vol(self, pu_deviation: Floats, state: MarketState) -> Floats:
        """The forward rate's vol, as the exchange quotes it, that matches this deviation of the log forward PU."""
        forward_pu = state.curve.discount(self.maturity) / state.curve.discount(self.fixing)
        return pu_deviation / (1 - forward_pu) / np.sqrt(self.quote_years(state))

    def payoff(self, fixings: Fixings, state: MarketState) -> Floats:
        strike_pu, pu = FACE / self.strike_growth(state), FACE * state.curve.discount(self.maturity)
        pu = pu / state.accrual.growth(since=self.fixing)  # 1, unless it expired on a day without prices
        if state.exchange_rounding:
            strike_pu, pu = round_half_up(strike_pu, 2), round_half_up(pu, 2)
        return np.maximum(self.sign * (strike_pu - pu), 0.0)

    def face(self, state: MarketState) -> Floats:
        return grid(FACE)


def _parse_strike(value: Any) -> float | str:
    text = value.strip().lower() if isinstance(value, str) else ""
    if text == ATM or 0 < strike_delta(text) < 1:
        return text
    if text.endswith("d") or (rate := parse_interest_rate(value)) <= 0:
        raise ValueError(f'{value!r} is out of range; write a positive rate ("13.5%"), "atm" or a delta ("25d")')
    return rate


class Di1OptionTrade(ListedTrade):
    """An option on a DI1 future. `maturity` is the future's."""

    instrument = Di1Option

    fixing: Maturity
    """The option's expiry."""
    type: OptionType = "call"
    """On the rate."""
    strike: Annotated[float | str, BeforeValidator(_parse_strike), signed_from(LARGEST_BARE_RATE), NUMBER_OR_TEXT] = ATM
    """An annual rate, "atm" (the forward rate) or the option's own delta ("25d")."""
    ticker: str | None = None
    """The exchange's name, "D13F27C001275", in place of the other terms. D14 to D19 also need their `maturity`."""

    @classmethod
    def ticker_terms(cls, option: ListedOption | None) -> dict[str, Any]:
        if option is None or not option.product.startswith("D1"):
            raise ValueError('is not that of an option on DI1; write it like "D13F27C001275"')
        return {"fixing": option.month, "strike": option.strike} | (
            {"maturity": option.future} if option.future else {}
        )

    def listed_as(self, instrument: Instrument) -> str | None:
        terms = {name: term.item() for name, term in instrument.terms.items()}
        product = (
            self.ticker.strip().upper()[:3] if self.ticker else di1_option_product(terms["fixing"], terms["maturity"])
        )
        return product and option_ticker(product, terms["fixing"], terms["sign"], terms["strike"])

    def expiry(self, start: date, calendar: Calendar) -> date:
        fixing, maturity = resolve_maturity(self.fixing, start, calendar), super().expiry(start, calendar)
        if calendar.days(fixing, maturity) <= 0:
            raise InputError(f"its fixing, {fixing}, must come before its maturity, {maturity}; correct one of them")
        return fixing

    def resolve(self, state: MarketState) -> Di1Option:
        fixing = grid(self.expiry(state.date, state.calendar), DAY)
        maturity = grid(super().expiry(state.date, state.calendar), DAY)
        return Di1Option(maturity, fixing, self._rate(fixing, maturity, state), grid(sign_of(self.type)))

    def _rate(self, fixing: Dates, maturity: Dates, state: MarketState) -> Floats:
        if isinstance(self.strike, float):
            return grid(self.strike)
        discount = state.curve.discount(maturity)
        strike = forward = state.curve.discount(fixing) / discount - 1  # simple, over the period
        if delta := strike_delta(self.strike):
            wanted = call_delta(delta, sign_of(self.type), discount, state)
            for _ in range(_SMILE_ITERATIONS):  # the strike depends on its own vol
                strike = strike_at_delta(forward, state.rate_variance(fixing, maturity, strike), wanted)
        return (1 + strike) ** (YEAR / state.calendar.days(fixing, maturity)) - 1

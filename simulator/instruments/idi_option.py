"""European options on the IDI index, settled in cash at R$ 1 a point."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from simulator.arrays import Floats, grid
from simulator.conventions import YEAR, di1_ticker, round_half_up
from simulator.conventions.options import ListedOption, option_ticker
from simulator.errors import InputError
from simulator.instruments.base import Fixings, Instrument
from simulator.instruments.listed import ListedTrade
from simulator.instruments.strikes import (
    ATM,
    OptionType,
    Strike,
    call_delta,
    refuse_if_absurd,
    refuse_if_far,
    sign_of,
    strike_delta,
    warn_if_far,
)
from simulator.market import MarketState
from simulator.spec.fields import parse_rate


@dataclass(frozen=True, eq=False)
class IdiOption(Instrument):
    strike: Floats
    sign: Floats = 1.0  # type: ignore[assignment]
    """+1 for a call, −1 for a put."""

    def payoff(self, fixings: Fixings, state: MarketState) -> Floats:
        index = state.idi_at(self.maturity)
        if state.exchange_rounding:
            index = round_half_up(index, 2)
        return np.maximum(self.sign * (index - self.strike), 0.0)

    def face(self, state: MarketState) -> Floats:
        return state.idi

    def labels(self) -> list[str]:
        """The exchange's ticker, where there can be one: IDIF16C197000."""
        maturities = self.maturity[0].tolist()
        stems = {}
        for maturity in set(maturities):
            stem = di1_ticker(maturity).replace("DI1", "IDI")
            stems[maturity] = f"{stem} " if " " in stem else stem  # an unlisted maturity is spelt as a date
        return [
            f"{stems[maturity]}{'C' if sign > 0 else 'P'}{strike:.2f}".removesuffix(".00")
            for maturity, strike, sign in zip(maturities, self.strike[0].tolist(), self.sign[0].tolist(), strict=True)
        ]


@dataclass(frozen=True, eq=False)
class ListedIdiOption(IdiOption):
    """As a hedge it trades and is marked at the exchange's premium, on the days that have one."""


class IdiOptionTrade(ListedTrade):
    """An option on the IDI."""

    instrument = IdiOption

    type: OptionType = "call"
    """A call gains when rates rise."""
    strike: Strike = ATM
    """Index points, "atm" (the forward), a rate from the start to maturity, or the option's own delta ("25d")."""
    ticker: str | None = None
    """The exchange's name, "IDIF16C197000", in place of the maturity, type and strike."""

    @classmethod
    def ticker_terms(cls, option: ListedOption | None) -> dict[str, Any]:
        if option is None or option.product != "IDI":
            raise ValueError('is not an IDI option\'s; write it like "IDIF16C197000"')
        return {"maturity": option.month, "strike": option.strike}

    def listed_as(self, instrument: Instrument) -> str | None:
        terms = {name: term.item() for name, term in instrument.terms.items()}
        return option_ticker("IDI", terms["maturity"], terms["sign"], terms["strike"])

    def contract_size(self, instrument: Instrument) -> float:
        return instrument.terms["strike"].item()

    def resolve(self, state: MarketState) -> IdiOption:
        maturity = self.expiry(state.date, state.calendar)
        if isinstance(self.strike, float):
            base = "write it in full index points, or set market.idi to the index that it is on"
            refuse_if_absurd(self.strike, state.idi, state.curve.days(maturity) / YEAR, state, base)
        return IdiOption(np.array(maturity, "datetime64[D]"), self._points(maturity, state), grid(sign_of(self.type)))

    def check(self, instrument: Instrument, state: MarketState) -> None:
        if self.strike == ATM:
            return
        maturity, strike = instrument.maturity, instrument.terms["strike"]
        # A method with its own vol needs no surface, so this check may neither require one nor raise its caveat.
        try:
            forward, variance = state.idi_forward(maturity), state.vols.variance(state.curve.days(maturity))
        except InputError:
            return
        if state.is_idi_assumed and isinstance(self.strike, float):
            refuse_if_far(strike, forward, variance)
        warn_if_far(self.id, strike, forward, variance, state)

    def _points(self, maturity: date, state: MarketState) -> Floats:
        if isinstance(self.strike, float):
            return grid(self.strike)
        if self.strike == ATM:
            return state.idi_forward(maturity)
        if delta := strike_delta(self.strike):
            wanted = call_delta(delta, sign_of(self.type), state.curve.discount(maturity), state)
            return state.idi_strike(maturity, wanted)
        return state.idi * (1 + parse_rate(self.strike)) ** (state.curve.days(maturity) / YEAR)

"""European options on the CDI that accrues between two future dates."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import DAY, Dates, Floats, grid
from simulator.conventions import FACE, YEAR
from simulator.errors import InputError, Notice
from simulator.instruments.base import Fixings, Instrument, MaturingTrade
from simulator.instruments.strikes import (
    ATM,
    OptionType,
    Strike,
    call_delta,
    refuse_if_absurd,
    sign_of,
    strike_delta,
    warn_if_far,
)
from simulator.market import MarketState
from simulator.market.smiles import on_smile, rising_smiles
from simulator.models import forward_vols
from simulator.models.deltas import strike_at_delta
from simulator.models.roots import bracketed_root
from simulator.spec import Maturity, resolve_maturity
from simulator.spec.fields import parse_rate


@dataclass(frozen=True, eq=False)
class ForwardRateOption(Instrument):
    """A call pays (100,000·IDI at maturity/IDI at the fixing − strike)⁺ at maturity."""

    fixing: Dates
    strike: Floats
    sign: Floats = 1.0  # type: ignore[assignment]
    """+1 for a call, −1 for a put."""

    def first_fixings(self, state: MarketState) -> Fixings:
        return {"accrued": np.ones((self.rows, 1))}

    def fix(self, fixings: Fixings, state: MarketState) -> Fixings:
        if self.fixing.min() >= state.day:
            return fixings
        return {"accrued": fixings["accrued"] * state.accrual.growth(since=self.fixing, until=self.maturity)}

    def payoff(self, fixings: Fixings, state: MarketState) -> Floats:
        return np.maximum(self.sign * (FACE * fixings["accrued"] - self.strike), 0.0)

    def face(self, state: MarketState) -> Floats:
        return grid(FACE)


class ForwardRateOptionTrade(MaturingTrade):
    """An option on the CDI from a fixing date to maturity, on 100,000 points."""

    instrument = ForwardRateOption

    fixing: Maturity
    """When the CDI starts to count: a date, a DI1 ticker, or a tenor from the start."""
    type: OptionType = "call"
    """A call gains when rates rise."""
    strike: Strike = ATM
    """Points, "atm" (the forward), a rate from the fixing to maturity, or the option's own delta ("25d")."""

    def resolve(self, state: MarketState) -> ForwardRateOption:
        first, last = resolve_maturity(self.fixing, state.date, state.calendar), self.expiry(state.date, state.calendar)
        if first <= state.date:
            raise InputError(
                f"it fixes on {first}, which is not after its start, {state.date}; give it an earlier start, "
                "which may precede the market's"
            )
        if last <= first or state.calendar.days(first, last) == 0:
            raise InputError(f"it matures on {last}, which is not after its fixing, {first}; correct one of them")
        fixing, maturity = grid(first, DAY), grid(last, DAY)
        return ForwardRateOption(maturity, fixing, self._points(fixing, maturity, state), grid(sign_of(self.type)))

    def check(self, instrument: Instrument, state: MarketState) -> None:
        if self.strike == ATM:
            return
        fixing, maturity, curve = instrument.terms["fixing"], instrument.maturity, state.curve
        try:  # a method with its own vol needs no surface
            variance = state.vols.variance(curve.days(maturity))
        except InputError:
            return
        forward = FACE * curve.discount(fixing) / curve.discount(maturity)
        hint = Notice("which is on 100,000 points at the fixing")
        warn_if_far(self.id, instrument.terms["strike"], forward, variance, state, hint)

    def _points(self, fixing: Dates, maturity: Dates, state: MarketState) -> Floats:
        if isinstance(self.strike, float):
            years = state.calendar.days(fixing, maturity) / YEAR
            refuse_if_absurd(self.strike, grid(FACE), years, state, "write it on 100,000 points at the fixing")
            return grid(self.strike)
        curve = state.curve
        near, far, discount = curve.days(fixing), curve.days(maturity), curve.discount(maturity)
        forward = FACE * curve.discount(fixing) / discount
        if self.strike == ATM:
            return forward
        if not (delta := strike_delta(self.strike)):
            return FACE * (1 + parse_rate(self.strike)) ** ((far - near) / YEAR)
        # One strike serves every method: that of the `forward_variance` smile, whose W lies among its nodes'.
        wanted = call_delta(delta, sign_of(self.type), discount, state)
        smile = forward_vols.forward_variance(*rising_smiles(fixing, maturity, state), near / far).variance
        if len(smile) == 1:
            return strike_at_delta(forward, smile[0], wanted)

        def excess_variance(variance: Floats) -> Floats:
            return on_smile(smile, forward, strike_at_delta(forward, variance, wanted), discount, state) - variance

        return strike_at_delta(forward, bracketed_root(excess_variance, smile.min(axis=0), smile.max(axis=0)), wanted)

"""Copom options: 100 points if a meeting changes the Selic target by exactly the strike."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from simulator.arrays import DAY, Floats, frozen, grid
from simulator.conventions import Calendar, di1_maturity
from simulator.conventions.copom import PAYOFF_POINTS, STEP, looks_like_a_level, point_value
from simulator.conventions.options import copom_ticker, parse_option
from simulator.errors import InputError
from simulator.instruments.base import ExchangePremium, Fixings, Instrument, TradeSpec
from simulator.market import MarketState
from simulator.market.decisions import chance_of
from simulator.market.meetings import Meetings, decision_day
from simulator.spec import Day
from simulator.spec.fields import NUMBER_OR_TEXT, decimal_below

_LARGEST_CHANGE = 0.05
_IN_BP = re.compile(r"([+-]?\d{1,4}) ?(bps?|pb)", re.IGNORECASE)
_REMEDY = 'give the change in the Selic target, like "-0.50%" or "0%"'


@dataclass(frozen=True, eq=False)
class CopomOption(Instrument):
    """A digital option on one COPOM decision. Its `maturity` is the day on which the decision takes effect."""

    settles_on_copom = True

    strike: Floats
    """The change in the target that it pays on."""
    point: Floats = 0.0  # type: ignore[assignment]
    """R$ for each point. It defaults to what a point is worth at the maturity."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.point.any():
            self.__dict__["point"] = frozen(np.vectorize(point_value)(self.maturity.astype(object)))

    def payoff(self, fixings: Fixings, state: MarketState) -> Floats:
        paid = np.zeros((1, 1))
        for effective in np.unique(self.maturity[self.maturity <= state.day]).tolist():
            paid = np.where(self.maturity == np.datetime64(effective), self._share_paid(effective, state), paid)
        return self.face(state) * paid

    def _share_paid(self, effective: date, state: MarketState) -> Floats:
        """Theta looks a day ahead, to a decision that is not known: there it pays what was expected of it."""
        if (decided := state.copom.decided(effective)) is not None:
            return np.abs(self.strike - decided) < 1e-9
        if quotes := state.copom.quotes(effective):
            chances = [quotes.chances.get(round(change, 8), 0.0) for change in self.strike.flat]
            return np.reshape(chances, self.strike.shape)
        chance = chance_of(state, effective, self.strike.ravel())
        return grid(0.0) if chance is None else chance[0, :, 0].reshape(self.strike.shape)

    def face(self, state: MarketState) -> Floats:
        return PAYOFF_POINTS * self.point

    def labels(self) -> list[str]:
        return list(map(copom_ticker, decision_day(self.maturity[0]).tolist(), self.strike[0].tolist()))


def _parse_change(value: Any) -> float:
    if isinstance(value, str) and (points := _IN_BP.fullmatch(value.strip())):
        value = f"{int(points[1]) / 100}%"
    change = decimal_below(_LARGEST_CHANGE, '"-0.50%" or -0.005')(value)
    if abs(change) >= _LARGEST_CHANGE:
        raise ValueError(f"{change:.2%} looks like the new level; {_REMEDY}")
    return _on_the_grid(change)


def _on_the_grid(change: float) -> float:
    if abs(change / STEP - round(change / STEP)) > 1e-6:
        below = STEP * np.floor(change / STEP)
        raise ValueError(
            f"a change of {100 * change:g}% is off the grid of 25 bp, and could never pay; "
            f"use {below:z.2%} or {below + STEP:z.2%}"
        )
    return round(change, 8) + 0.0


class CopomOptionTrade(TradeSpec):
    """An option on one decision of COPOM."""

    instrument = CopomOption
    reads_copom: ClassVar[bool] = True

    meeting: Day | None = None
    """The meeting's last day."""
    change: Annotated[float, BeforeValidator(_parse_change), NUMBER_OR_TEXT] | None = None
    """The change in the Selic target that it pays on: "-0.50%"."""
    ticker: str | None = None
    """The exchange's name, "CPMH26C099500", in place of both."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.ticker is None:
            if self.meeting is None and self.change is None:
                raise ValueError('give a `ticker`, like "CPMH26C099500", or both `meeting` and `change`')
            if self.meeting is None or self.change is None:
                raise ValueError(f"{'change' if self.meeting else 'meeting'}: this key is required; add it")
            return self
        option = parse_option(self.ticker)
        if option is None or option.product != "CPM" or option.sign < 0 or abs(option.strike) >= _LARGEST_CHANGE:
            raise ValueError(f'ticker {self.ticker!r} is not a Copom option\'s; write it like "CPMH26C099500"')
        if self.change not in (None, _on_the_grid(option.strike)):
            raise ValueError(
                f"change is {self.change:.2%}, but the ticker says {option.strike:.2%}; remove one of them"
            )
        return self

    @property
    def strike(self) -> float:
        option = parse_option(self.ticker)
        return _on_the_grid(option.strike) if option else self.change or 0.0

    def on_calendar(self, meetings: Meetings) -> Self:
        """With `meeting` as the last day of one that exists. The day on which it takes effect names it too."""
        named, option = self.meeting, parse_option(self.ticker)
        if option:
            month = np.datetime64(di1_maturity(option.month, date(2050, 1, 1)), "M")
            if (effective := meetings.in_month(month)) is None:
                raise InputError(
                    f"{self.ticker} is on a meeting of {month}, and COPOM has none in that month; "
                    "correct the ticker, or add the meeting to the copom table"
                )
            dates = np.array([effective], DAY)
        else:
            dates = np.setdiff1d(meetings.dates[meetings.is_scheduled], meetings.guessed)
        decisions = decision_day(dates)
        nearest = np.abs(decisions - np.datetime64(named or dates[0], "D")).argmin()
        if named not in (None, decisions[nearest].item(), dates[nearest].item()):
            if option:
                raise InputError(f"meeting is {named}, but the ticker's ends on {decisions[0]}; remove one of them")
            raise InputError(
                f"no COPOM meeting ends on {named}; the nearest ends on {decisions[nearest]}. "
                "Use that day, or add the meeting to the copom table"
            )
        return self.model_copy(update={"meeting": decisions[nearest].item()})

    def expiry(self, start: date, calendar: Calendar) -> date:
        return Calendar.latest().add(self.meeting or self.on_calendar(Meetings.published()).meeting or start, 1)

    def resolve(self, state: MarketState) -> CopomOption:
        if self.ticker is None and looks_like_a_level(self.strike, cdi := state.cdi.item()):
            raise InputError(
                f"its change, {self.strike:.2%}, looks like the new level, as the CDI is {cdi:.2%}; {_REMEDY}"
            )
        maturity = grid(self.expiry(state.date, state.calendar), DAY)
        if point_value(state.date) != point_value(self.expiry(state.date, state.calendar)):
            state.warn(
                "Trade '{id}' began when a point was worth R$ 100, and keeps that size: give the contracts that were "
                "traded, not the 100 times as many that the exchange made of them.", id=self.id,
            )  # fmt: skip
        return CopomOption(maturity, grid(self.strike), grid(point_value(state.date)))

    def exchange_premium(
        self, instrument: Instrument, state: MarketState, premium_of: Callable[[str], float | None]
    ) -> ExchangePremium | None:
        quotes = state.copom.quotes(instrument.terms["maturity"].item())
        if not quotes or (points := quotes.premiums.get(instrument.terms["strike"].item())) is None:
            return None
        return ExchangePremium(points * instrument.terms["point"].item())

    def entry_cost(self, instrument: Instrument, state: MarketState) -> Floats | None:
        face = instrument.face(state).item()
        if self.price is not None and not 0 <= self.price <= face:
            raise InputError(f"its price, {self.price:g}, is R$ for a contract that pays R$ {face:,.0f}; correct it")
        if self.price and self.price <= PAYOFF_POINTS < face:
            state.warn(
                "The price of '{id}' is R$ for one contract, and a point was then worth R$ 100. "
                "If it is in points, multiply it by 100.", id=self.id,
            )  # fmt: skip
        return super().entry_cost(instrument, state)

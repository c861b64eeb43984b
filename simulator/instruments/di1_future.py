"""The DI1 future. A long position is long PU, and gains when rates fall."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from pydantic import field_validator

from simulator.arrays import Floats, grid
from simulator.conventions import FACE, di1_ticker, exchange_margin, exchange_pu, pu_from_rate, round_half_up
from simulator.instruments.base import Fixings, Instrument, MaturingTrade
from simulator.market import MarketState
from simulator.spec.fields import InterestRate

_LOWEST_PU = 1000


@dataclass(frozen=True, eq=False)
class Di1Future(Instrument):
    is_margined = True

    def margin_price(self, state: MarketState) -> Floats:
        return FACE * state.curve.discount(self.maturity)

    def settlement(self, state: MarketState) -> Floats:
        """Today's PU."""
        pu = self.margin_price(state)
        return round_half_up(pu, 2) if state.exchange_rounding else pu

    def margin(self, previous_pu: Floats, state: MarketState) -> Floats:
        """Today's margin on one contract."""
        pu = self.settlement(state)
        if self.maturity.min() < state.day:  # it matured between sessions, and its 100,000 have earned the CDI since
            pu = pu * state.accrual.growth(since=self.maturity)
        if state.exchange_rounding:
            return exchange_margin(pu, previous_pu, state.accrual.correction())
        return pu - previous_pu * state.accrual.factor

    def first_fixings(self, state: MarketState) -> Fixings:
        return {"pu": self.settlement(state), "margin": np.zeros((self.rows, 1))}

    def fix(self, fixings: Fixings, state: MarketState) -> Fixings:
        return {"pu": self.settlement(state), "margin": self.margin(fixings["pu"], state)}

    def seasoned_fixings(self, first: MarketState, today: MarketState) -> Fixings:
        return self.first_fixings(today)  # every earlier margin has been paid

    def daily_flow(self, fixings: Fixings) -> Floats:
        return fixings["margin"]

    def payoff(self, fixings: Fixings, state: MarketState) -> Floats:
        return grid(0.0)

    def face(self, state: MarketState) -> Floats:
        return grid(FACE)

    def labels(self) -> list[str]:
        return [di1_ticker(maturity) for maturity in self.maturity[0].tolist()]


class Di1FutureTrade(MaturingTrade):
    """DI1 futures. Long is long PU."""

    instrument = Di1Future

    price: InterestRate | None = None
    """The rate traded. It defaults to the settlement rate."""

    @field_validator("price", mode="before")
    @classmethod
    def _refuse_a_pu(cls, price: Any) -> Any:
        if isinstance(price, Real) and float(price) > _LOWEST_PU:
            raise ValueError(
                f'{price:.10g} looks like a PU, but a DI1\'s price is the rate traded; give that, like "13.5%": '
                "it is (100,000/PU)^(252/business days) − 1"
            )
        return price

    def resolve(self, state: MarketState) -> Di1Future:
        future = Di1Future(np.array(self.expiry(state.date, state.calendar), "datetime64[D]"))
        if state.listed is not None and future.maturity[0, 0] not in state.listed.maturity:
            state.warn(
                "Trade '{id}' is a DI1 that was not listed on its first day; its PU is interpolated.", id=self.id
            )
        return future

    def entry_cost(self, instrument: Instrument, state: MarketState) -> Floats | None:
        """The first day's margin, with its sign reversed."""
        if self.price is None:
            return None
        to_pu = exchange_pu if state.exchange_rounding else pu_from_rate
        return to_pu(self.price, state.curve.days(instrument.maturity)) - instrument.first_fixings(state)["pu"]

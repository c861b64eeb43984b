"""A bond that pays a fixed coupon on the first day of every sixth month, counted back from its maturity."""

from dataclasses import dataclass

import numpy as np

from simulator import Instrument, MarketMethod, MaturingTrade, Rate, Risk, Valuation


@dataclass(frozen=True, eq=False)
class Bond(Instrument):
    notional: np.ndarray
    coupon: np.ndarray
    discount_spread: np.ndarray

    def fixed_cash_flows(self, state):
        last = self.maturity.astype("datetime64[M]")
        months = range(6, (last.max() - np.datetime64(state.date, "M")).astype(int) + 1, 6)
        return [(self.maturity, self.notional + self.coupon), *((last - back, self.coupon) for back in months)]


class BondTrade(MaturingTrade):
    instrument = Bond
    fixed_rate: Rate
    discount_spread: Rate = 0.0

    def resolve(self, state):
        coupon = 1000 * ((1 + self.fixed_rate) ** 0.5 - 1)
        return Bond(self.expiry(state.date, state.calendar), 1000, coupon, self.discount_spread)


@MarketMethod.prices(Bond)
def price(method, bond, fixings, state):
    value, deltas = 0.0, []
    for day, amount in bond.projected_cash_flows(fixings, state):
        delta = amount / (1 + bond.discount_spread) ** (state.curve.days(day) / 252)
        value = value + delta * state.curve.discount(day)
        deltas.append(Risk(day, delta))
    return Valuation(value, Risk.join(deltas))

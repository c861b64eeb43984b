"""A digital option on the IDI: its terms, its table in a scenario, and its market price."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

from simulator import Instrument, MarketMethod, MaturingTrade, Risk, Valuation


@dataclass(frozen=True, eq=False)
class Digital(Instrument):
    strike: np.ndarray

    def payoff(self, fixings, state):
        return 1000.0 * (state.idi_at(self.maturity) > self.strike)

    def face(self, state):
        return 1000.0


class DigitalTrade(MaturingTrade):
    instrument = Digital

    def resolve(self, state):
        maturity = self.expiry(state.date, state.calendar)
        return Digital(maturity, strike=state.idi_forward(maturity))


@MarketMethod.prices(Digital)
def price(method, digital, fixings, state):
    discount = state.curve.discount(digital.maturity)
    deviation = np.sqrt(np.maximum(state.idi_variance(digital.maturity), 1e-24))
    d2 = np.log(state.idi / (digital.strike * discount)) / deviation - deviation / 2
    delta = 1000 * (norm.cdf(d2) - norm.pdf(d2) / deviation)
    vega = -1000 * discount * norm.pdf(d2) * (d2 / deviation + 1)
    return Valuation(1000 * discount * norm.cdf(d2), Risk(digital.maturity, delta), Risk(digital.maturity, vega))

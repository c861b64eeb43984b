"""The quantity that gives a trade its stated DV01, vega or premium."""

import numpy as np

from simulator.arrays import ONE, Floats
from simulator.engine.marks import greeks, valuation
from simulator.engine.position import Position
from simulator.instruments import Instrument
from simulator.instruments.base import Size
from simulator.market import MarketState
from simulator.pricing import PricingMethod

_NOISE = 1e-10  # of one unit's face


def sized_quantity(
    method: PricingMethod, marker: PricingMethod, size: Size, instrument: Instrument, state: MarketState
) -> Floats:
    """The units to hold, as a positive number. Risks are the method's, and the premium is its marker's."""
    unit = Position(instrument, ONE, instrument.first_fixings(state))
    name, amount = next((name, amount) for name, amount in size if amount)
    if name == "premium":
        of_one = valuation(marker, unit, state).value
    elif name == "dv01":
        of_one = greeks(method, unit, state).dv01
    else:  # an option on DI1 has its vega on another surface than the IDI's
        vegas = greeks(method, unit, state).vegas()
        of_one = next((vega for vega in vegas.values() if vega.any()), vegas["vega"])
    state.require(
        np.abs(of_one) > _NOISE * np.fmax(instrument.face(state), 1.0),
        f"its size cannot be met, since it has no {name} under method '{method.id}'; size it by another measure, "
        "or give a `quantity` alone",
    )
    return amount / np.abs(of_one)

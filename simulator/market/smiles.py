"""A day's IDI smiles as arrays with one layer for each of the market's deltas."""

from typing import Any

import numpy as np

from simulator.arrays import Dates, Floats
from simulator.conventions import YEAR
from simulator.market.state import MarketState
from simulator.models.smile import variance_at_strike


def stacked_idi_smile(maturity: Dates, state: MarketState) -> Floats:
    """The IDI's W at each of the market's deltas, as `(deltas, rows, lanes)`."""

    def stacked() -> Floats:
        return np.stack(np.broadcast_arrays(*state.idi_smile(maturity, state.smile_deltas())))

    return state.once(("stacked idi smile", maturity.shape, maturity.tobytes()), stacked)


def rising_smiles(fixing: Dates, maturity: Dates, state: MarketState) -> tuple[Floats, Floats]:
    """The IDI's smiles to both dates, where their difference is to be taken as a variance."""
    short, long = stacked_idi_smile(fixing, state), stacked_idi_smile(maturity, state)
    if (falls := long < short).any():
        place = np.unravel_index(falls.argmax(), falls.shape)

        def at(values: Any) -> Any:
            return np.broadcast_to(values, falls.shape)[place]

        near, far = (
            f"{np.sqrt(at(variance) * YEAR / at(state.curve.days(day))):.4%} to {at(day)}"
            for variance, day in ((short, fixing), (long, maturity))
        )
        state.require(
            ~falls[place[0]],
            f"the IDI vols of {near} and {far}, at a delta of {state.smile_deltas()[place[0]]:.0%}, leave a negative "
            "variance between those dates; correct the quotes",
        )
    return short, long


def on_smile(smile: Floats, forward: Floats, strike: Floats, discount: Floats, state: MarketState) -> Floats:
    """W at a strike, given W at each of the market's deltas."""
    if len(smile) == 1:
        return smile[0]
    discounted = state.delta_convention == "discounted"
    return variance_at_strike(state.smile_deltas(), list(smile), forward, strike, discount if discounted else None)

"""Curves, vol surfaces and states, and the markets that yield them."""

from simulator.market.accrual import Accrual
from simulator.market.curve import Curve, FlatForwardCurve
from simulator.market.past import Past
from simulator.market.source import MARKETS, Market, MarketSource, MissingData
from simulator.market.state import Context, Listing, MarketState
from simulator.market.tables import MarketTables
from simulator.market.vols.surface import FlatVol, VolSurface

__all__ = [
    "MARKETS", "Accrual", "Context", "Curve", "FlatForwardCurve", "FlatVol", "Listing", "Market", "MarketSource",
    "MarketState", "MarketTables", "MissingData", "Past", "VolSurface",
]  # fmt: skip

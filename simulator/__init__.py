"""dihedge: an event-driven hedging simulator for Brazilian interest-rate derivatives.

`__all__` is the public API, and is kept working in later releases. Names are imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulator.conventions import Calendar
    from simulator.desk.daily import daily
    from simulator.desk.price import price
    from simulator.engine import Book, HedgeStrategy, Ledger, Order, Position
    from simulator.errors import DihedgeWarning, InputError
    from simulator.instruments import (
        CopomOption,
        CouponNote,
        Di1Future,
        Di1Option,
        FixedNote,
        ForwardRateOption,
        IdiOption,
        Instrument,
        ListedIdiOption,
        Ltn,
        MaturingTrade,
        Ntnf,
        PercentCdiNote,
        PercentCdiSwap,
        TradeSpec,
    )
    from simulator.kernels.normals import Normals
    from simulator.market import Curve, Market, MarketSource, MarketState, VolSurface
    from simulator.market.sources.synthetic import ModelDay, RandomMarket, SyntheticSource
    from simulator.market.vols.premiums import Board
    from simulator.market.vols.surface import FormulaVols
    from simulator.pricing import MarketMethod, PricingMethod, Risk, Valuation
    from simulator.reporting.readout import Readout
    from simulator.runner.result import Result, load
    from simulator.runner.run import run
    from simulator.scenario.scenario import Scenario
    from simulator.spec import Maturity, Percent, Rate, Vol
    from simulator.studies.copom import copom
    from simulator.studies.estimate import estimate
    from simulator.studies.fit import fit
    from simulator.studies.forecast import forecast
    from simulator.studies.hedges.optimise import optimise
    from simulator.studies.smile import smile

_EXPORTS = {
    "conventions": ("Calendar",),
    "desk.daily": ("daily",),
    "desk.price": ("price",),
    "engine": ("Book", "HedgeStrategy", "Ledger", "Order", "Position"),
    "errors": ("DihedgeWarning", "InputError"),
    "instruments": (
        "Di1Future", "Di1Option", "ForwardRateOption", "IdiOption", "Instrument", "ListedIdiOption", "MaturingTrade",
        "PercentCdiNote", "PercentCdiSwap", "TradeSpec", "CouponNote", "FixedNote", "Ltn", "Ntnf", "CopomOption",
    ),
    "kernels.normals": ("Normals",),
    "market": ("Curve", "Market", "MarketSource", "MarketState", "VolSurface"),
    "market.sources.synthetic": ("ModelDay", "RandomMarket", "SyntheticSource"),
    "market.vols.premiums": ("Board",),
    "market.vols.surface": ("FormulaVols",),
    "pricing": ("MarketMethod", "PricingMethod", "Risk", "Valuation"),
    "reporting.readout": ("Readout",),
    "runner.result": ("Result", "load"),
    "runner.run": ("run",),
    "scenario.scenario": ("Scenario",),
    "spec": ("Maturity", "Percent", "Rate", "Vol"),
    "studies.copom": ("copom",),
    "studies.estimate": ("estimate",),
    "studies.fit": ("fit",),
    "studies.forecast": ("forecast",),
    "studies.hedges.optimise": ("optimise",),
    "studies.smile": ("smile",),
}  # fmt: skip

__all__ = [
    "Board",
    "Book",
    "Calendar",
    "CopomOption",
    "CouponNote",
    "Curve",
    "Di1Future",
    "Di1Option",
    "DihedgeWarning",
    "FixedNote",
    "FormulaVols",
    "ForwardRateOption",
    "HedgeStrategy",
    "IdiOption",
    "InputError",
    "Instrument",
    "Ledger",
    "ListedIdiOption",
    "Ltn",
    "Market",
    "MarketMethod",
    "MarketSource",
    "MarketState",
    "MaturingTrade",
    "Maturity",
    "ModelDay",
    "Normals",
    "Ntnf",
    "Order",
    "Percent",
    "PercentCdiNote",
    "PercentCdiSwap",
    "Position",
    "PricingMethod",
    "RandomMarket",
    "Rate",
    "Readout",
    "Result",
    "Risk",
    "Scenario",
    "SyntheticSource",
    "TradeSpec",
    "Valuation",
    "Vol",
    "VolSurface",
    "copom",
    "daily",
    "estimate",
    "fit",
    "forecast",
    "load",
    "optimise",
    "price",
    "run",
    "smile",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _EXPORTS.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

"""Contract terms and cash flows. No model lives here."""

from simulator.instruments.base import TRADES, Fixings, Instrument, MaturingTrade, RollingStarts, TradeSpec
from simulator.instruments.bonds import FederalBond, FixedNote, Lft, Ltn, Ntnf
from simulator.instruments.copom_option import CopomOption
from simulator.instruments.di1_future import Di1Future
from simulator.instruments.di1_option import Di1Option
from simulator.instruments.forward_rate_option import ForwardRateOption
from simulator.instruments.idi_option import IdiOption, ListedIdiOption
from simulator.instruments.percent_cdi import CouponNote, PercentCdi, PercentCdiNote, PercentCdiSwap

__all__ = [
    "TRADES",
    "CopomOption",
    "CouponNote",
    "Di1Future",
    "Di1Option",
    "FederalBond",
    "FixedNote",
    "Fixings",
    "ForwardRateOption",
    "IdiOption",
    "Instrument",
    "Lft",
    "ListedIdiOption",
    "Ltn",
    "MaturingTrade",
    "Ntnf",
    "PercentCdi",
    "PercentCdiNote",
    "PercentCdiSwap",
    "RollingStarts",
    "TradeSpec",
]  # fmt: skip

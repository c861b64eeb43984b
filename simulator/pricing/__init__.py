"""Pricing methods, one to a file."""

from simulator.pricing.base import METHODS, PricingMethod, Valuation
from simulator.pricing.market import MARKET_METHOD, MarketMethod
from simulator.pricing.risk import Risk

__all__ = ["MARKET_METHOD", "METHODS", "MarketMethod", "PricingMethod", "Risk", "Valuation"]

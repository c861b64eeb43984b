"""A trade beside its price in the market: the quote, the vol that it implies, and the edge."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from simulator.arrays import ZERO, grid
from simulator.conventions import FACE, YEAR
from simulator.conventions.options import parity_tolerance
from simulator.engine.position import Position
from simulator.instruments import CopomOption, Di1Option, IdiOption, PercentCdi, TradeSpec
from simulator.instruments.listed import ListedTrade
from simulator.market import MarketState
from simulator.pricing import MarketMethod
from simulator.pricing.gaussian import convex_percent_cdi
from simulator.pricing.short_rate.vasicek import daily_share

_HIGHEST_IDI_VOL, _HIGHEST_RATE_VOL = 0.5, 10.0


class Quote(NamedTuple):
    price: float
    source: Literal["trade", "exchange"]
    cost: float
    """R$ for one unit. For a DI1, whose price is a rate, it is the first margin reversed."""
    vol: float | None


def quote_of(
    trade: TradeSpec, position: Position, state: MarketState, is_new: bool, premium_of: Callable[[str], float | None]
) -> Quote | None:
    """The stated price on the trade's first day, else the exchange's premium, else the price that it once stated."""
    option = position.instrument
    if isinstance(option, CopomOption) and not (is_new and trade.price is not None):
        quotes = state.copom.quotes(option.maturity.tolist()[0][0])
        if quotes and (points := quotes.premiums.get(option.strike.item())) is not None:
            return Quote(points * option.point.item(), "exchange", points * option.point.item(), None)
    ticker = trade.listed_as(position.instrument) if isinstance(trade, ListedTrade) else None
    if ticker and not (is_new and trade.price is not None) and (premium := premium_of(ticker)) is not None:
        size = position.instrument.terms["strike"].item() if isinstance(position.instrument, IdiOption) else FACE
        return Quote(
            premium, "exchange", premium, _implied_vol(trade, premium, position, state, parity_tolerance(size))
        )
    if trade.price is None or (cost := trade.entry_cost(position.instrument, state)) is None:
        return None
    vol = _implied_vol(trade, cost.item(), position, state) if is_new else None
    return Quote(trade.price, "trade", cost.item(), vol)


def _implied_vol(
    trade: TradeSpec, cost: float, position: Position, state: MarketState, rounding: float = 0.0
) -> float | None:
    """The flat vol that gives this price: the IDI's, or the forward rate's for an option on DI1.

    A note is priced as `vasicek` does by default, on a CDI that is fixed once a day.
    None where the time value is no more than `rounding`.
    """
    from scipy.optimize import brentq

    instrument, fixings = position.instrument, position.fixings
    years = state.curve.days(instrument.maturity) / YEAR

    def excess(vol: float) -> float:
        if isinstance(instrument, PercentCdi):
            variance, share = grid(vol**2) * years, daily_share(ZERO, years)
            return convex_percent_cdi(instrument, fixings, variance, state, share).value.item() - cost
        method = MarketMethod.model_construct(kind="market", id="market", vol=vol, rate_vol=vol)
        return method.value(instrument, fixings, state).value.item() - cost

    highest = _HIGHEST_RATE_VOL if isinstance(instrument, Di1Option) else _HIGHEST_IDI_VOL
    if not isinstance(instrument, PercentCdi | IdiOption | Di1Option) or excess(0.0) == excess(highest):
        return None
    if rounding and abs(excess(0.0)) <= rounding:
        return None
    if excess(0.0) * excess(highest) > 0:
        state.warn("No vol gives the quote of trade '{id}', so it has no implied vol.", id=trade.id)
        return None
    return brentq(excess, 0.0, highest, xtol=1e-14)

"""A trade beside its price in the market: the quote, the vol that it implies, and the edge."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from simulator.arrays import ZERO, grid
from simulator.conventions import YEAR
from simulator.engine.position import Position
from simulator.instruments import Di1Option, Fixings, IdiOption, Instrument, PercentCdi, TradeSpec
from simulator.market import MarketState
from simulator.pricing import MarketMethod
from simulator.pricing.gaussian import convex_percent_cdi
from simulator.pricing.short_rate.vasicek import daily_share


class Quote(NamedTuple):
    price: float
    source: Literal["trade", "exchange"]
    cost: float
    """R$ for one unit. For a DI1, whose price is a rate, it is the first margin reversed."""
    vol: float | None


def quote_of(
    trade: TradeSpec, position: Position, state: MarketState, is_new: bool, premium_of: Callable[[str], float | None]
) -> Quote | None:
    """Return the stated price on the trade's first day; later, the exchange's premium, or else the stated price."""
    is_stated_today = is_new and trade.price is not None
    if not is_stated_today and (premium := trade.exchange_premium(position.instrument, state, premium_of)):
        vol = _implied_vol(trade, premium.quoted, position, state, premium.tolerance)
        return Quote(premium.quoted, "exchange", premium.quoted, vol)
    if trade.price is None or (cost := trade.entry_cost(position.instrument, state)) is None:
        return None
    vol = _implied_vol(trade, cost.item(), position, state) if is_new else None
    return Quote(trade.price, "trade", cost.item(), vol)


def _black_value(option: Instrument, fixings: Fixings, vol: float, state: MarketState) -> float:
    method = MarketMethod.model_construct(kind="market", id="market", vol=vol, rate_vol=vol)
    return method.value(option, fixings, state).value.item()


def _convex_value(note: PercentCdi, fixings: Fixings, vol: float, state: MarketState) -> float:
    """Value a note or swap as `vasicek` does by default, on a CDI that is fixed once a day."""
    years = state.curve.days(note.maturity) / YEAR
    return convex_percent_cdi(note, fixings, grid(vol**2) * years, state, daily_share(ZERO, years)).value.item()


class _FlatVolModel(NamedTuple):
    value: Callable[[Any, Fixings, float, MarketState], float]
    highest_vol: float


_FLAT_VOL_MODELS: dict[type, _FlatVolModel] = {
    IdiOption: _FlatVolModel(_black_value, 0.5),
    Di1Option: _FlatVolModel(_black_value, 10.0),  # the vol of the forward rate, not of the IDI
    PercentCdi: _FlatVolModel(_convex_value, 0.5),
}


def _implied_vol(
    trade: TradeSpec, cost: float, position: Position, state: MarketState, rounding: float = 0.0
) -> float | None:
    """Solve for the flat vol that gives this price. Return None if the time value is no more than `rounding`."""
    from scipy.optimize import brentq

    kinds = type(position.instrument).__mro__
    model = next((_FLAT_VOL_MODELS[kind] for kind in kinds if kind in _FLAT_VOL_MODELS), None)
    if model is None:
        return None

    def excess(vol: float) -> float:
        return model.value(position.instrument, position.fixings, vol, state) - cost

    at_zero = excess(0.0)
    at_highest = excess(model.highest_vol)
    if at_zero == at_highest or (rounding and abs(at_zero) <= rounding):
        return None
    if at_zero * at_highest > 0:
        state.warn("No vol gives the quote of trade '{id}', so it has no implied vol.", id=trade.id)
        return None
    return brentq(excess, 0.0, model.highest_vol, xtol=1e-14)

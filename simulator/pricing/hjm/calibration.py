"""Calibration of the `hjm` method: the vol multiplier γ at which it reproduces quoted option prices."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np

from simulator.errors import InputError, located
from simulator.instruments import ForwardRateOption, IdiOption, Instrument, TradeSpec
from simulator.instruments.di1_option import Di1Option
from simulator.market import MarketState
from simulator.pricing.base import Preparation
from simulator.pricing.hjm.paths import Gamma
from simulator.pricing.market import MARKET_METHOD
from simulator.spec import Day, Positive, Spec, suggestion
from simulator.spec.fields import parse_amount, parse_rate

OPTIONS = (IdiOption, Di1Option, ForwardRateOption)
_HIGHEST_GAMMA = 16.0
_TRIALS = (1.0, 2.0, 4.0, 8.0, _HIGHEST_GAMMA)


class Calibrate(Spec):
    """Option prices on one day, which set γ."""

    date: Day
    """The day of the prices."""
    price: Positive | dict[str, Positive] | None = None
    """R$ for one unit of the only option, or a table by trade id or strike. It defaults to the market's prices."""
    by: Literal["strike", "expiry"] = "strike"
    """One γ for each option, or one γ that changes at each option's expiry."""


class Quote(NamedTuple):
    name: str
    option: Instrument
    price: float


class Fit(NamedTuple):
    """A calibrated vol multiplier: by strike for each quoted series of options, and `otherwise` for the rest."""

    otherwise: Gamma
    smiles: Mapping[tuple[Any, ...], Mapping[float, float]] = {}

    def gamma(self, series: tuple[Any, ...], strike: float) -> Gamma:
        """Return an option's vol multiplier: linear between its series' quoted strikes, and flat beyond them."""
        if not (smile := self.smiles.get(series)):
            return self.otherwise
        strikes = sorted(smile)
        return Gamma((float(np.interp(strike, strikes, [smile[quoted] for quoted in strikes])),))


Pricer = Callable[[Instrument, Gamma], float]


def quotes(calibrate: Calibrate, preparation: Preparation, state: MarketState) -> list[Quote]:
    """Return the scenario's options with the prices to calibrate to: those given, or else the market's."""
    trades = [trade for trade in preparation.trades if trade.instrument in OPTIONS]
    if not trades:
        raise InputError("there is no option among the trades; add one, or give `gamma` instead")
    quoted = []
    for trade, price in _prices(calibrate.price, trades):
        start = (trade.start or preparation.source().start) if not hasattr(trade.start, "every") else None
        with located(f"trade '{trade.id}'"):
            option = trade.resolve(
                preparation.state(start) if isinstance(start, date) and start < state.date else state
            )
            if (last := option.terms.get("fixing", option.maturity)[0, 0]) <= state.day:
                raise InputError(f"it fixes or expires on {last}, by {state.date}; calibrate on an earlier day")
            if price is None:
                if not MARKET_METHOD.covers(type(option)):
                    raise InputError("the market has no price of its own for it; give `price`")
                price = MARKET_METHOD.value(option, option.first_fixings(state), state).value.item()
        quoted.append(Quote(trade.id, option, price))
    return quoted


def _prices(prices: Any, trades: Sequence[TradeSpec]) -> list[tuple[TradeSpec, float | None]]:
    """Match the `price` setting to the trades that it names. A price of None stands for the market's."""
    if not isinstance(prices, Mapping):
        if prices is not None and len(trades) > 1:
            raise InputError(f"one price cannot serve {len(trades)} options; give a table by trade id or strike")
        return [(trade, prices) for trade in trades]
    if not prices:
        raise InputError("`price` is empty; give a price for a trade id or a strike")
    pairs: list[tuple[TradeSpec, float | None]] = []
    for key, price in prices.items():
        named = [trade for trade in trades if trade.id == key] or [trade for trade in trades if _struck_at(trade, key)]
        if not named:
            raise InputError(f"'{key}' is no option's id or strike; {suggestion(key, [trade.id for trade in trades])}")
        if len(named) > 1:
            raise InputError(f"'{key}' is the strike of {len(named)} trades; name one by its id, '{named[0].id}'")
        pairs.append((named[0], price))
    return pairs


def _struck_at(trade: Any, key: str) -> bool:
    """Return whether a key of the `price` table spells this trade's strike."""
    if isinstance(trade.strike, str):
        return trade.strike == key.strip().lower()
    try:
        strike = parse_rate(key) if trade.instrument is Di1Option else parse_amount(key)
    except ValueError:
        return False
    return bool(abs(strike - trade.strike) < 1e-12)


def by_strike(quoted: Sequence[Quote], price: Pricer, distance: Callable[[Instrument], float]) -> Fit:
    """Solve for one vol multiplier for each option. Unquoted series take that of the option nearest to the money."""
    smiles: dict[tuple[Any, ...], dict[float, float]] = {}
    levels = [_solve(quote, price, Gamma(())) for quote in quoted]
    for (name, option, _), level in zip(quoted, levels, strict=True):
        smile = smiles.setdefault((type(option), _date(option, "fixing"), _date(option, "maturity")), {})
        if abs(smile.setdefault(option.terms["strike"].item(), level) - level) > 1e-6:
            raise InputError(f"trade '{name}' needs another γ than an option of the same strike; price only one")
    nearest_the_money = int(np.argmin([distance(quote.option) for quote in quoted]))
    return Fit(Gamma((levels[nearest_the_money],)), smiles)


def by_expiry(quoted: Sequence[Quote], price: Pricer) -> Fit:
    """Bootstrap a piecewise constant vol multiplier, one option's expiry at a time."""
    gamma = Gamma(())
    for quote in sorted(quoted, key=lambda quote: quote.option.expiry[0, 0]):
        if (expiry := quote.option.expiry[0, 0]) in gamma.until:
            raise InputError(f'by = "expiry" takes one option for each, and several expire on {expiry}; price only one')
        gamma = Gamma(gamma.levels, (*gamma.until, expiry))
        gamma = Gamma((*gamma.levels, _solve(quote, price, gamma)), gamma.until)
    return Fit(gamma)


def _date(option: Instrument, name: str) -> date:
    """Return the option's date of this name, or its maturity if it has none."""
    day: date = option.terms.get(name, option.maturity).item()
    return day


def _solve(quote: Quote, price: Pricer, earlier: Gamma) -> float:
    """Solve for the vol multiplier of the next expiry, holding the earlier ones fixed."""
    from scipy.optimize import brentq

    def excess(level: float) -> float:
        return price(quote.option, Gamma((*earlier.levels, level), earlier.until)) - quote.price

    with located(f"trade '{quote.name}'"):
        if (least := excess(0.0)) > 0:
            raise InputError(
                f"its price, {quote.price:,.2f}, is below the {least + quote.price:,.2f} that it is worth at γ = 0; "
                "correct the price"
            )
        high = next((level for level in _TRIALS if excess(level) > 0), None)
        if high is None:
            raise InputError(f"no γ up to {_HIGHEST_GAMMA:g} gives its price, {quote.price:,.2f}; correct the price")
        return float(brentq(excess, 0.0, high, xtol=1e-9))

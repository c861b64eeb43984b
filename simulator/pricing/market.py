"""The `market` method: what a desk's screen shows. Black on the quoted surface, and no convexity."""

from functools import partial

import numpy as np

from simulator.arrays import ZERO, Floats
from simulator.conventions import FACE
from simulator.instruments import (
    CopomOption,
    CouponNote,
    Di1Future,
    Fixings,
    IdiOption,
    Instrument,
    ListedIdiOption,
    PercentCdi,
    PercentCdiNote,
    PercentCdiSwap,
)
from simulator.instruments.di1_option import Di1Option
from simulator.kernels.black import black
from simulator.market import FlatVol, MarketState
from simulator.pricing.base import PricingMethod, Valuation
from simulator.pricing.bonds import CouponLegs
from simulator.pricing.decisions import copom_option, quoted_shares
from simulator.pricing.gaussian import black_idi_option, convex_percent_cdi
from simulator.pricing.risk import Risk
from simulator.spec import Vol
from simulator.spec.fields import IdiVol


class MarketMethod(PricingMethod):
    """The market's own formulas."""

    vol: IdiVol | None = None
    """One vol for every IDI option, in place of the surface."""
    rate_vol: Vol | None = None
    """One vol for every option on DI1, of its forward rate and on the exchange's clock."""

    def needs_only_days_to_run(self, instrument: type[Instrument]) -> bool:
        return instrument in (Di1Future, IdiOption, PercentCdiNote, PercentCdiSwap)

    def variance(self, option: IdiOption, state: MarketState) -> Floats:
        if self.vol is not None:
            return FlatVol(self.vol).variance(state.curve.days(option.maturity))
        return state.idi_variance(option.maturity, option.strike)


MARKET_METHOD = MarketMethod.model_construct(kind="market", id="market")
"""Marks every hedge, and prices whatever another method does not cover."""


@MarketMethod.prices(Di1Future)
def _future(method: MarketMethod, future: Di1Future, fixings: Fixings, state: MarketState) -> Valuation:
    return Valuation(ZERO, Risk(future.maturity, FACE))


@MarketMethod.prices(PercentCdiNote, PercentCdiSwap)
def _note(method: MarketMethod, note: PercentCdi, fixings: Fixings, state: MarketState) -> Valuation:
    return convex_percent_cdi(note, fixings, None, state)


@MarketMethod.prices(CouponNote)
def _coupon_note(method: MarketMethod, note: CouponNote, fixings: Fixings, state: MarketState) -> Valuation:
    return CouponLegs.of(note, fixings, state).valuation()


@MarketMethod.prices(IdiOption)
def _idi_option(method: MarketMethod, option: IdiOption, fixings: Fixings, state: MarketState) -> Valuation:
    return black_idi_option(option, method.variance(option, state), state)


@MarketMethod.prices(ListedIdiOption)
def _listed_option(method: MarketMethod, option: IdiOption, fixings: Fixings, state: MarketState) -> Valuation:
    """The smile gives its risks, and its value in a what-if."""
    valuation = _idi_option(method, option, fixings, state)
    if state.quoted_curve is None and (board := state.option_prices):
        premium = board.premium(option.maturity, option.strike, option.sign)
        valuation.value = np.where(np.isnan(premium), valuation.value, premium)
    return valuation


@MarketMethod.prices(CopomOption)
def _copom_option(method: MarketMethod, option: CopomOption, fixings: Fixings, state: MarketState) -> Valuation:
    return copom_option(option, state, partial(quoted_shares, state))


@MarketMethod.prices(Di1Option)
def _di1_option(method: MarketMethod, option: Di1Option, fixings: Fixings, state: MarketState) -> Valuation:
    """The exchange's formula: (PU₂/g)·Black(S, g − 1), on the simple forward rate S = PU₁/PU₂ − 1."""
    near, far = state.curve.discount(option.fixing), state.curve.discount(option.maturity)
    growth = option.strike_growth(state)
    state.require(near > far, "a forward rate is zero or negative, so it has no lognormal vol; change the market")
    years = option.quote_years(state)
    if method.rate_vol is not None:
        deviation = method.rate_vol * np.sqrt(years)
    else:
        if method.vol is not None:
            state.warn(
                "The `vol` of method '{id}' is for IDI options; give `rate_vol` for options on DI1.", id=method.id
            )
        deviation = np.sqrt(state.rate_variance(option.fixing, option.maturity, growth - 1))
    asset = (near - far) * (FACE / growth)
    value, by_far, vega = black(asset, far, FACE - FACE / growth, deviation, option.sign)
    by_near = (value - far * by_far) / (near - far)  # the value is homogeneous in the asset and the discount
    return Valuation(
        value,
        Risk.join([Risk(option.fixing, by_near), Risk(option.maturity, by_far - by_near)]),
        parameters=lambda: {"vol": deviation / np.sqrt(years)},
        other_vegas={"di1_option": Risk(option.fixing, vega / (1 - far / near))},  # to the forward PU's deviation
        other_deviations={"di1_option": deviation * (1 - far / near)},
    )

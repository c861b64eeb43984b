"""The `vasicek` method: the convexity of a note, and the prices of options, under a Gaussian short rate."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from simulator.arrays import Dates, Floats, grid
from simulator.conventions import YEAR
from simulator.errors import InputError
from simulator.instruments import (
    CouponNote,
    Di1Option,
    Fixings,
    ForwardRateOption,
    IdiOption,
    Instrument,
    PercentCdi,
    PercentCdiNote,
    PercentCdiSwap,
)
from simulator.market import MarketState
from simulator.market.curve import LONGEST_DAYS
from simulator.models import vasicek
from simulator.models.forward_vols import ratio
from simulator.pricing.base import Valuation
from simulator.pricing.bonds import CouponLegs
from simulator.pricing.gaussian import black_di1_option, black_forward_rate, black_idi_option, convex_percent_cdi
from simulator.pricing.risk import Risk
from simulator.pricing.short_rate.base import Parameters, ShortRateMethod
from simulator.pricing.short_rate.refit import FEWEST_SESSIONS

_ALPHA_STEP = 1e-5


class Vasicek(ShortRateMethod):
    """Vasicek (1977) on the market's own curve, so θ plays no part in a price."""

    model: ClassVar[str] = "vasicek"

    daily: bool = True
    """Whether the CDI is fixed once a day and a percentage scales its simple rate, rather than in continuous time."""

    def model_variance(self, alpha: Floats, sigma: Floats | float, years: Floats) -> Floats:
        return (vasicek.daily_variance if self.daily else super().model_variance)(alpha, sigma, years)

    def daily_share(self, maturity: Dates, state: MarketState) -> Floats | None:
        """X/W. It hardly depends on α, so an implied σ does not have one fitted for it."""
        if not self.daily:
            return None
        days = state.curve.days(maturity)
        if self.estimate in (None, "implied"):
            return _by_days_to_run(self.alpha or 0.0, self.daily).daily_share[days]
        return daily_share(self.parameters(maturity, state).alpha, days / YEAR)

    def atm_variance(self, parameters: Parameters, maturity: Dates, state: MarketState) -> Floats:
        return self.model_variance(parameters.alpha, parameters.sigma, state.curve.days(maturity) / YEAR)

    def implied_sigma(
        self, alpha: Floats, drift: Floats, variance: Floats, maturity: Dates, state: MarketState
    ) -> Floats:
        return np.sqrt(
            ratio(variance, self.model_variance(alpha, 1.0, np.maximum(state.curve.days(maturity), 1) / YEAR))
        )

    def variance(self, maturity: Dates, state: MarketState) -> Floats:
        if self.estimate == "implied":  # whatever α is
            return state.idi_variance(maturity)
        if self.estimate is None and self.sigma is not None:
            return self.sigma**2 * _by_days_to_run(self.alpha, self.daily).unit_variance[state.curve.days(maturity)]
        return self.atm_variance(self.parameters(maturity, state), maturity, state)

    def needs_only_days_to_run(self, instrument: type[Instrument]) -> bool:
        return self.alpha is not None and instrument in (IdiOption, PercentCdiNote, PercentCdiSwap)

    def past_sessions(self) -> int:
        return 0 if self.estimate == "implied" else super().past_sessions()

    def _has_alpha(self, state: MarketState) -> bool:
        """An implied price needs no α, so it is fitted only to be reported, and only on a long enough real past."""
        if self.estimate != "implied" or self.alpha is not None or self.window:
            return True
        return state.context.paths is None and len(self._sample(state)) >= FEWEST_SESSIONS

    def _named(self, maturity: Dates, state: MarketState) -> dict[str, Any]:
        if not self._has_alpha(state):
            return {"alpha": None, "theta": self.theta, "sigma": None}
        named = self.parameters(maturity, state).named()
        return named if self._is_fitted() and self.theta is None else named | {"theta": self.theta}

    def _greeks(self, vega: Floats, maturity: Dates, state: MarketState) -> dict[str, Floats]:
        """Both act through √W = σ·√V₁(α), with V₁ the variance at σ = 1."""
        if not self._has_alpha(state):
            return {}
        alpha, _, sigma = self.parameters(maturity, state)
        years = state.curve.days(maturity) / YEAR
        by_sigma = vega * np.sqrt(self.model_variance(alpha, 1.0, years))
        if self.daily:
            slope = _in_alpha(lambda speed: np.sqrt(self.model_variance(speed, sigma, years)), alpha)
            return {"alpha": vega * slope, "sigma": by_sigma}
        return {"alpha": by_sigma * sigma * vasicek.log_variance_slope(alpha, years) / 2, "sigma": by_sigma}

    def _described(self, valuation: Valuation, maturity: Dates, state: MarketState) -> Valuation:
        valuation.parameters = partial(self._named, maturity, state)
        valuation.parameter_greeks = partial(self._greeks, valuation.vega, maturity, state)
        return valuation


def _in_alpha(function: Callable[[Floats], Floats], alpha: Floats) -> Floats:
    """The derivative: one-sided, since α may be 0, and of second order."""
    return (4 * function(alpha + _ALPHA_STEP) - function(alpha + 2 * _ALPHA_STEP) - 3 * function(alpha)) / (
        2 * _ALPHA_STEP
    )


def daily_share(alpha: Floats, years: Floats) -> Floats:
    """Return X/W, the variance that the daily simple rate takes from a note over that of the index."""
    return ratio(vasicek.daily_factor_variance(alpha, 1.0, years), vasicek.daily_variance(alpha, 1.0, years))


class _Tables(NamedTuple):
    unit_variance: Floats
    """W at σ = 1."""
    daily_share: Floats


@lru_cache(maxsize=16)
def _by_days_to_run(alpha: float, is_daily: bool) -> _Tables:
    """With a given α the same numbers are needed every day, in every chunk."""
    years = np.arange(LONGEST_DAYS + 1) / YEAR
    variance = (vasicek.daily_variance if is_daily else vasicek.variance)(alpha, 1.0, years)
    return _Tables(variance, daily_share(grid(alpha), years)[0])


@Vasicek.prices(PercentCdiNote, PercentCdiSwap)
def _note(method: Vasicek, note: PercentCdi, fixings: Fixings, state: MarketState) -> Valuation:
    variance, share = method.variance(note.maturity, state), method.daily_share(note.maturity, state)
    valuation = method._described(convex_percent_cdi(note, fixings, variance, state, share), note.maturity, state)
    through_variance = valuation.parameter_greeks

    def greeks() -> dict[str, Floats]:
        """α also acts through X/W."""
        if not (slopes := dict(through_variance())) or share is None:
            return slopes
        years = state.curve.days(note.maturity) / YEAR

        def value(alpha: Floats) -> Floats:
            return convex_percent_cdi(note, fixings, variance, state, daily_share(alpha, years)).value

        return slopes | {"alpha": slopes["alpha"] + _in_alpha(value, method.parameters(note.maturity, state).alpha)}

    valuation.parameter_greeks = greeks
    return valuation


@Vasicek.prices(CouponNote)
def _coupon_note(method: Vasicek, note: CouponNote, fixings: Fixings, state: MarketState) -> Valuation:
    legs = CouponLegs.of(note, fixings, state)
    if not method._has_alpha(state):
        if note.has_convexity:
            raise InputError("the convexity of a note with coupons depends on mean reversion; give it an `alpha`")
        return legs.valuation()
    alpha, _, sigma = method.parameters(note.maturity, state)
    near, far = legs.projection.near / YEAR, legs.projection.far / YEAR
    first, last = (method.model_variance(alpha, sigma, years) for years in (near, far))
    between = vasicek.period_variance(alpha, sigma, near, far - near, method.daily)
    daily = partial(vasicek.daily_factor_variance, alpha, sigma) if method.daily else None
    valuation = legs.gaussian(first, last, between, daily)
    valuation.parameters = partial(method._named, note.maturity, state)
    return valuation


@Vasicek.prices(IdiOption)
def _idi_option(method: Vasicek, option: IdiOption, fixings: Fixings, state: MarketState) -> Valuation:
    valuation = black_idi_option(option, method.variance(option.maturity, state), state)
    return method._described(valuation, option.maturity, state)


@Vasicek.prices(ForwardRateOption)
def _forward_rate_option(method: Vasicek, option: ForwardRateOption, fixings: Fixings, state: MarketState) -> Valuation:
    def variance(alpha: Floats, near: Floats, far: Floats) -> Floats:
        return vasicek.period_variance(alpha, 1.0, near, far - near, method.daily)

    def black(deviation: Floats) -> tuple[Valuation, Floats]:
        return black_forward_rate(option, fixings, deviation, state)[:2]

    return _on_a_period(method, option, variance, black, state)


@Vasicek.prices(Di1Option)
def _di1_option(method: Vasicek, option: Di1Option, fixings: Fixings, state: MarketState) -> Valuation:
    """An option on a zero-coupon bond, whose forward price is lognormal."""

    def variance(alpha: Floats, near: Floats, far: Floats) -> Floats:
        return vasicek.bond_variance(alpha, 1.0, near, far - near, method.daily)

    valuation = _on_a_period(method, option, variance, partial(black_di1_option, option, state=state), state)
    assert valuation.deviation is not None
    rate_vol, parameters = option.rate_vol(valuation.deviation, state), valuation.parameters
    valuation.deviation, valuation.parameters = None, lambda: {**parameters(), "vol": rate_vol}
    return valuation


def _on_a_period(
    method: Vasicek,
    option: ForwardRateOption | Di1Option,
    unit_variance: Callable[[Floats, Floats, Floats], Floats],
    black: Callable[[Floats], tuple[Valuation, Floats]],
    state: MarketState,
) -> Valuation:
    """Value an option by `black`, at the variance that α and the years to its two dates give for σ = 1."""
    maturity = option.maturity
    near, far = state.curve.days(option.fixing) / YEAR, state.curve.days(maturity) / YEAR
    alpha, _, sigma = method.parameters(maturity, state)

    def unit_deviation(speed: Floats) -> Floats:
        return np.sqrt(unit_variance(speed, near, far))

    unit = unit_deviation(alpha)
    valuation, vega = black(sigma * unit)

    def greeks() -> dict[str, Floats]:
        return {"alpha": vega * sigma * _in_alpha(unit_deviation, alpha), "sigma": vega * unit}

    # One σ moves every vol in proportion, so the whole vega can be put on the IDI option of the same maturity.
    valuation.vegas = Risk(maturity, vega * ratio(unit, np.sqrt(method.model_variance(alpha, 1.0, far))))
    valuation.parameters, valuation.parameter_greeks = partial(method._named, maturity, state), greeks
    return valuation

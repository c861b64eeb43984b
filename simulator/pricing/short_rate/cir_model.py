"""CIR on one day's curve, and the valuation that follows from a price's slopes in r and σ."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import pi, sqrt
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from simulator.arrays import ZERO, Dates, Floats, grid
from simulator.conventions import YEAR
from simulator.kernels.cir import unit_call
from simulator.kernels.cir_tree import tree_call
from simulator.market import MarketState
from simulator.models import cir
from simulator.pricing.base import Valuation
from simulator.pricing.risk import Risk
from simulator.pricing.short_rate.base import Parameters, ShortRateMethod
from simulator.spec import Count
from simulator.spec.fields import CirSigma

_PRICE_ERROR = 1e-7  # of the index: R$ 0.01 on 100,000 points
_BUMP = 1e-4
_TREE_STEPS = 400
_MOST_LOST = 0.03  # of the variance; a price at the money loses half as much


class CirSettings(ShortRateMethod):
    model: ClassVar[str] = "cir"

    sigma: CirSigma | None = None
    """The short rate's vol, over the square root of the rate."""
    short_rate: Literal["curve", "cdi"] = "curve"
    """Today's r: the one at which the model's bond is the curve's, or the last published ln(1 + CDI)."""
    solver: Literal["series", "tree"] = "series"
    """What prices an option: the exact series, or the tree of Nelson and Ramaswamy (1990)."""
    steps: Annotated[Count, Field(ge=10, le=2000)] | None = None
    """Of the tree, whatever the maturity: 400."""


class Sensitive(NamedTuple):
    """An amount, and its derivatives in P and in σ, each with the other held fixed."""

    value: Floats
    by_discount: Floats
    by_sigma: Floats


@dataclass(frozen=True, eq=False)
class CirModel:
    """CIR on one day's curve, up to a maturity."""

    method: CirSettings
    parameters: Parameters
    state: MarketState
    years: Floats
    discount: Floats
    bond: cir.Transform
    rate: Sensitive
    floored: int

    @classmethod
    def fit(cls, method: CirSettings, parameters: Parameters, maturity: Dates, state: MarketState) -> "CirModel":
        years, discount = state.curve.days(maturity) / YEAR, state.curve.discount(maturity)
        bond = cir.transform(*parameters, years)
        if method.short_rate == "cdi":
            free = np.log1p(state.cdi)
            rate = Sensitive(np.maximum(free, 0.0), ZERO, ZERO)
        else:
            per_slope = safe_ratio(1.0, bond.slope)
            free = (bond.level - np.log(discount)) * per_slope
            per_slope = per_slope * (free > 0)
            rate = Sensitive(np.maximum(free, 0.0), -per_slope / discount, bond.log_by_sigma(free) * per_slope)
        return cls(method, parameters, state, years, discount, bond, rate, int(np.count_nonzero(free < 0)))

    def call(self, moneyness: Floats) -> tuple[Sensitive, Floats]:
        """A call per index point at a fixed ln(K·P/I), and its derivative in that."""
        value, by_moneyness, by_rate, by_sigma, error = unit_call(
            *self.parameters, self.years, self.rate.value, moneyness
        )
        self.state.require(
            error < _PRICE_ERROR,
            f"the CIR option price of method '{self.method.id}' does not settle, since the rate clings to zero; "
            "lower sigma, or raise alpha or theta",
        )
        return self._through_rate(value, by_rate, by_sigma), by_moneyness

    def call_on_the_tree(self, moneyness: Floats) -> tuple[Sensitive, Floats]:
        steps = grid(self.method.steps or _TREE_STEPS)
        value, by_moneyness, by_rate, by_sigma, lost = tree_call(
            *self.parameters, self.years, self.rate.value, moneyness, steps
        )
        self.state.require(
            lost < _MOST_LOST,
            f"the tree of method '{self.method.id}' is too coarse, since the drift takes much of each step; "
            'raise `steps`, or use solver = "series"',
        )
        return self._through_rate(value, by_rate, by_sigma), by_moneyness

    def deviation(self) -> Sensitive:
        """Black's √W for the option struck at the forward, which is worth erf(√(W/8)) per index point."""
        from scipy.special import erfinv

        call, _ = self.call(ZERO)
        deviation = sqrt(8) * erfinv(call.value)
        per_price = sqrt(2 * pi) * np.exp(deviation * deviation / 8)
        return Sensitive(deviation, call.by_discount * per_price, call.by_sigma * per_price)

    def convexity(self, power: Floats) -> Sensitive:
        """f, by which the market formula is multiplied."""
        weight, rate = 1 - power, self.rate.value
        limit = cir.explosion_time(self.parameters.alpha, self.parameters.sigma, weight)
        if (beyond := self.years >= limit).any():
            self.state.require(
                ~beyond,
                f"under method '{self.method.id}' a note at this percentage has no finite CIR value from "
                f"{np.where(beyond, limit, np.inf).min():.3f} years on; shorten it, or lower sigma or the percentage",
            )
        exponent = cir.log_convexity(self.bond, cir.transform(*self.parameters, self.years, weight), weight)
        factor = np.exp(exponent.log(rate))
        return self._through_rate(factor, -exponent.slope * factor, exponent.log_by_sigma(rate) * factor)

    def differentiated(self, value_of: Callable[[Parameters, Floats], Floats]) -> Sensitive:
        """A function of the parameters and today's r, with one-sided differences, since σ and r may be zero."""
        parameters, rate = self.parameters, self.rate.value
        value = value_of(parameters, rate)

        def slope(moved: Callable[[float], Floats]) -> Floats:
            return (4 * (moved(_BUMP) - value) - (moved(2 * _BUMP) - value)) / (2 * _BUMP)

        by_rate = slope(lambda step: value_of(parameters, rate + step))
        by_sigma = slope(lambda step: value_of(parameters._replace(sigma=parameters.sigma + step), rate))
        return self._through_rate(value, by_rate, by_sigma)

    def _through_rate(self, value: Floats, by_rate: Floats, by_sigma: Floats) -> Sensitive:
        return Sensitive(value, by_rate * self.rate.by_discount, by_sigma + by_rate * self.rate.by_sigma)


def safe_ratio(top: Floats | float, bottom: Floats) -> Floats:
    """top/bottom, and 0 where the bottom is 0: nothing is left to vary at maturity, or without vol."""
    return top / np.where(bottom == 0, np.inf, bottom)


class _LateVegas(Valuation):
    """Its vega and deviation take an option's price, which costs many times a note's, so they wait to be read."""

    late: dict[str, Callable[[], Any]]

    def __getattr__(self, name: str) -> Any:
        if name not in ("vegas", "deviation"):
            raise AttributeError(name)
        with np.errstate(all="ignore"):
            return self.late[name]()


def cir_valuation(
    method: CirSettings, worth: Callable[[CirModel], Sensitive], maturity: Dates, state: MarketState
) -> tuple[Valuation, CirModel]:
    parameters = method.parameters(maturity, state)
    model = CirModel.fit(method, parameters, maturity, state)
    if model.floored:
        state.warn(
            "method '{id}': CIR's short rate was negative, and was floored at zero, in {count} valuations",
            model.floored,
            id=method.id,
        )
    price, deviation = worth(model), cache(model.deviation)

    @cache
    def vegas() -> Risk:
        """To the ATM option's √W, so that the calls which cancel it also cancel a move in σ."""
        return Risk(maturity, safe_ratio(price.by_sigma, deviation().by_sigma))

    delta = price.by_discount
    if method.estimate == "implied":
        # Here σ follows the quotes, and a delta holds those fixed.
        delta = delta - vegas().amount * deviation().by_discount

    def slope(alpha: float, drift: Floats | float) -> Floats:
        """The derivative along this direction. It is one-sided, since α and αθ may be zero."""
        near, far = (
            worth(CirModel.fit(method, moved, maturity, state)).value
            for size in (_BUMP, 2 * _BUMP)
            for moved in [
                Parameters(parameters.alpha + size * alpha, parameters.drift + size * drift, parameters.sigma)
            ]
        )
        return (4 * (near - price.value) - (far - price.value)) / (2 * _BUMP)

    def greeks() -> dict[str, Floats]:
        theta = np.where(parameters.alpha > 0, safe_ratio(parameters.drift, parameters.alpha), method.theta or 0.0)
        return {"sigma": price.by_sigma, "alpha": slope(1.0, theta), "theta": slope(0.0, parameters.alpha)}

    valuation = _LateVegas(price.value, Risk(maturity, delta), parameters=parameters.named, parameter_greeks=greeks)
    del valuation.vegas, valuation.deviation
    valuation.late = {"vegas": vegas, "deviation": lambda: deviation().value}
    return valuation, model

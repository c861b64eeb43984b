"""The `cir` method: the convexity of a note, and the price of an IDI option, under a square-root short rate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from math import pi, sqrt
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import ZERO, Dates, Floats, grid
from simulator.conventions import YEAR
from simulator.errors import InputError
from simulator.instruments import Fixings, IdiOption, PercentCdi, PercentCdiNote, PercentCdiSwap
from simulator.kernels.cir import unit_call
from simulator.kernels.cir_tree import tree_call
from simulator.market import MarketState
from simulator.models import cir, vasicek
from simulator.pricing.base import Valuation
from simulator.pricing.risk import Risk
from simulator.pricing.short_rate.base import Parameters, ShortRateMethod
from simulator.spec import Count
from simulator.spec.fields import CirSigma

_PRICE_ERROR = 1e-7  # of the index: R$ 0.01 on 100,000 points
_NEWTON_STEPS = 40
_BUMP = 1e-4
_TREE_STEPS, _MOST_TREE_PATHS = 400, 8
_MOST_LOST = 0.03  # of the variance; a price at the money loses half as much


class _Sensitive(NamedTuple):
    """An amount, and its derivatives in P and in σ, each with the other held fixed."""

    value: Floats
    by_discount: Floats
    by_sigma: Floats


@dataclass(frozen=True, eq=False)
class _Model:
    """CIR on one day's curve, up to a maturity."""

    method: "Cir"
    parameters: Parameters
    state: MarketState
    years: Floats
    discount: Floats
    bond: cir.Transform
    rate: _Sensitive
    floored: int

    @classmethod
    def fit(cls, method: "Cir", parameters: Parameters, maturity: Dates, state: MarketState) -> "_Model":
        years, discount = state.curve.days(maturity) / YEAR, state.curve.discount(maturity)
        bond = cir.transform(*parameters, years)
        if method.short_rate == "cdi":
            free = np.log1p(state.cdi)
            rate = _Sensitive(np.maximum(free, 0.0), ZERO, ZERO)
        else:
            per_slope = _ratio(1.0, bond.slope)
            free = (bond.level - np.log(discount)) * per_slope
            per_slope = per_slope * (free > 0)
            rate = _Sensitive(np.maximum(free, 0.0), -per_slope / discount, bond.log_by_sigma(free) * per_slope)
        return cls(method, parameters, state, years, discount, bond, rate, int(np.count_nonzero(free < 0)))

    def call(self, moneyness: Floats) -> tuple[_Sensitive, Floats]:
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

    def call_on_the_tree(self, moneyness: Floats) -> tuple[_Sensitive, Floats]:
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

    def deviation(self) -> _Sensitive:
        """Black's √W for the option struck at the forward, which is worth erf(√(W/8)) per index point."""
        from scipy.special import erfinv

        call, _ = self.call(ZERO)
        deviation = sqrt(8) * erfinv(call.value)
        per_price = sqrt(2 * pi) * np.exp(deviation * deviation / 8)
        return _Sensitive(deviation, call.by_discount * per_price, call.by_sigma * per_price)

    def convexity(self, power: Floats) -> _Sensitive:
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

    def _through_rate(self, value: Floats, by_rate: Floats, by_sigma: Floats) -> _Sensitive:
        return _Sensitive(value, by_rate * self.rate.by_discount, by_sigma + by_rate * self.rate.by_sigma)


class Cir(ShortRateMethod):
    """Cox, Ingersoll and Ross (1985), made to agree with the market's curve at each trade's maturity."""

    model: ClassVar[str] = "cir"

    sigma: CirSigma | None = None
    """The short rate's vol, over the square root of the rate."""
    short_rate: Literal["curve", "cdi"] = "curve"
    """Today's r: the one at which the model's bond is the curve's, or the last published ln(1 + CDI)."""
    solver: Literal["series", "tree"] = "series"
    """What prices an option: the exact series, or the tree of Nelson and Ramaswamy (1990)."""
    steps: Annotated[Count, Field(ge=10, le=2000)] | None = None
    """Of the tree, whatever the maturity: 400."""

    @model_validator(mode="after")
    def _check_solver(self) -> Self:
        if self.steps and self.solver != "tree":
            raise ValueError('`steps` are the tree\'s; add solver = "tree", or remove them')
        return self

    def check_paths(self, paths: int) -> None:
        if self.solver == "tree" and paths > _MOST_TREE_PATHS:
            raise InputError(
                f"a tree for each of {paths:,} paths on each day would take hours; "
                f'set market.paths to {_MOST_TREE_PATHS} or fewer, or use solver = "series"'
            )
        super().check_paths(paths)

    def atm_variance(self, parameters: Parameters, maturity: Dates, state: MarketState) -> Floats:
        return _Model.fit(self, parameters, maturity, state).deviation().value ** 2

    def implied_sigma(
        self, alpha: Floats, drift: Floats, variance: Floats, maturity: Dates, state: MarketState
    ) -> Floats:
        days, wanted = state.curve.days(maturity), np.sqrt(variance)
        years = np.maximum(days, 1) / YEAR
        mean_rate = np.maximum(-np.log(state.curve.discount(maturity)) / years, 1e-3)
        sigma = np.sqrt(variance * (days > 0) / (vasicek.variance(alpha, 1.0, years) * mean_rate))
        # Newton's method on logarithms, in which √W is nearly linear. A lane stops on its own, whatever the others do.
        moving = sigma > 0
        for _ in range(_NEWTON_STEPS):
            if not moving.any():
                break
            found = _Model.fit(self, Parameters(alpha, drift, sigma), maturity, state).deviation()
            rising = (found.value > 0) & (found.by_sigma > 0)
            if (moving & ~rising).any():
                moving = moving & ~rising
                break
            gap = np.log(np.where(moving, _ratio(wanted, found.value), 1.0))
            step = np.clip(gap * _ratio(found.value, sigma * found.by_sigma), -0.5, 0.5)
            sigma, moving = sigma * np.exp(step), np.abs(step) > 1e-6
        state.require(
            ~moving,
            f"no CIR sigma gives method '{self.id}' the quoted ATM vol at this level of rates; "
            'check the vols, alpha and theta, or use kind = "vasicek"',
        )
        return sigma


def _ratio(top: Floats | float, bottom: Floats) -> Floats:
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


def _valuation(method: Cir, worth: Callable[[_Model], _Sensitive], maturity: Dates, state: MarketState) -> Valuation:
    parameters = method.parameters(maturity, state)
    model = _Model.fit(method, parameters, maturity, state)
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
        return Risk(maturity, _ratio(price.by_sigma, deviation().by_sigma))

    delta = price.by_discount
    if method.estimate == "implied":
        # Here σ follows the quotes, and a delta holds those fixed.
        delta = delta - vegas().amount * deviation().by_discount

    def slope(alpha: float, drift: Floats | float) -> Floats:
        """The derivative along this direction. It is one-sided, since α and αθ may be zero."""
        near, far = (
            worth(_Model.fit(method, moved, maturity, state)).value
            for size in (_BUMP, 2 * _BUMP)
            for moved in [
                Parameters(parameters.alpha + size * alpha, parameters.drift + size * drift, parameters.sigma)
            ]
        )
        return (4 * (near - price.value) - (far - price.value)) / (2 * _BUMP)

    def greeks() -> dict[str, Floats]:
        theta = np.where(parameters.alpha > 0, _ratio(parameters.drift, parameters.alpha), method.theta or 0.0)
        return {"sigma": price.by_sigma, "alpha": slope(1.0, theta), "theta": slope(0.0, parameters.alpha)}

    valuation = _LateVegas(price.value, Risk(maturity, delta), parameters=parameters.named, parameter_greeks=greeks)
    del valuation.vegas, valuation.deviation
    valuation.late = {"vegas": vegas, "deviation": lambda: deviation().value}
    return valuation


@Cir.prices(PercentCdiNote, PercentCdiSwap)
def _note(method: Cir, note: PercentCdi, fixings: Fixings, state: MarketState) -> Valuation:
    plain, plain_delta = note.projected(fixings, state)
    fixed = note.fixed_payment * state.curve.discount(note.maturity)

    def worth(model: _Model) -> _Sensitive:
        factor = model.convexity(note.power)
        delta = plain_delta * factor.value + plain * factor.by_discount - note.fixed_payment
        return _Sensitive(plain * factor.value - fixed, delta, plain * factor.by_sigma)

    valuation = _valuation(method, worth, note.maturity, state)
    valuation.plain_value, valuation.plain_floating_leg = plain - fixed, plain
    return valuation


@Cir.prices(IdiOption)
def _idi_option(method: Cir, option: IdiOption, fixings: Fixings, state: MarketState) -> Valuation:
    return _valuation(method, partial(_option_worth, option), option.maturity, state)


def _option_worth(option: IdiOption, model: _Model) -> _Sensitive:
    """The model's price at the strike K·P/L(1), which keeps put-call parity on the market's curve."""
    index, paid, put = model.state.idi, option.strike * model.discount, option.sign < 0
    solve = model.call_on_the_tree if model.method.solver == "tree" else model.call
    call, by_moneyness = solve(np.log(np.maximum(paid / index, 1e-300)))
    delta = index * (by_moneyness / model.discount + call.by_discount) + put * option.strike
    intrinsic = np.maximum(option.sign * (index - paid), 0.0)
    time_value = np.maximum(index * call.value - np.maximum(index - paid, 0.0), 0.0)
    return _Sensitive(intrinsic + time_value * (call.by_sigma != 0), delta, index * call.by_sigma)
